"""What a table of rates is made from: the user's options, and the zones' data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data.line_layers import name_column
from .._data.lines import LineRegion
from .._data.names import Names, is_grid
from .._data.region import Region
from .._data.zone_counts import ZoneCounts
from .._tables.names import match_column
from .._utils.arrays import Floats, Integers, Mask, Seed, group_members
from .._utils.notes import Advice, InputError, Option
from .._utils.units import AreaUnit
from .._utils.validation import check_choice, check_level
from .cells import Cells
from .covariates import Covariates
from .direct import DirectRates
from .evidence import Evidence


@dataclass(frozen=True, kw_only=True)
class RateOptions:
    """What the user asked for."""

    method: str
    prior: str | None
    exposure: str | None
    variance: str
    level: float
    rng: Seed
    by: Any
    weight: str | None = None
    count: str | None = None
    strata: Any = None
    suppressed: tuple[int, int] | None = None
    standard: Any = None
    covariates: Any = None
    categorical: Any = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("shrink", "count", "stein"))
        for_points = ["auto"] * (self.count is None)
        check_choice("variance", self.variance, (*for_points, "poisson", "clustered"))
        self._check_prior()
        check_level(self.level)
        if self.categorical is not None and self.covariates is None:
            raise InputError(
                Advice("{categorical} names some of the {covariates}. Give those too.")
            )
        if self.standard is not None and self.strata is None:
            raise InputError(
                Advice("{standard} needs {strata}, the column of ages, with {zone} and {exposure}.")
            )
        beyond = {name: getattr(self, name) for name in ("weight", "suppressed", "covariates")}
        beyond["variance"] = self.variance if self.variance == "clustered" else None
        beyond["by"] = None if self.count is None else self.by
        for name, value in beyond.items():
            if self.method == "stein" and value is not None:
                raise InputError(
                    f"{Option('method', 'stein')} is for plain Poisson counts, and cannot take "
                    f"{Option(name, value)}. Use {Option('method', 'shrink')}."
                )

    def _check_prior(self) -> None:
        if self.prior is None:
            return
        if self.method != "stein":
            raise InputError(
                f"A prior is for the method 'stein', not {self.method!r}. Change one of them."
            )
        if not isinstance(self.prior, str):
            raise InputError(
                f"{Option('prior', self.prior)} is not the name of a column. Put each zone's "
                "earlier rate in a column of the zones, or leave the prior out to take it from the "
                "other zones."
            )
        if self.by is not None:
            raise InputError(
                f"One column, {self.prior!r}, cannot be the prior of every group of {self.by!r}. "
                "Estimate each group by itself with its own column, or leave the prior out."
            )


@dataclass(frozen=True, kw_only=True)
class ZoneRows:
    """A row for each zone in each group, and all that its rate is made of."""

    frame: pd.DataFrame
    """The user's own columns, with those of the groups."""
    labels: list[str]
    zones: Region | None
    unit: AreaUnit | None
    zone: Integers
    """Each row's number in `zones`, or else among the zones that the table names."""
    group: Integers
    groups: pd.Series | None
    group_columns: list[str]
    sizes: Floats
    """The area, the exposure or, with strata, the expected count; NaN where there is no rate."""
    counts: Floats
    """NaN where unknown, suppressed or hidden."""
    evidence: Evidence
    n_points: int
    n_outside: int | None = 0
    points: list[ZoneCounts] | None = None
    """Each group's, if points were given. Every group then has the same zones, in one order."""
    cells: Cells | None = None
    """The user's rows, if a table of counts was given."""
    zone_column: str | None = None
    covariates: Covariates | None = None
    direct: DirectRates | None = None
    total_groups: tuple[str, ...] = ()
    """Those that add up other groups, such as "All causes"."""
    hidden: Mask | None = None
    """The rows whose evidence only stands in for a count that is not to be shown."""
    is_partial: bool = False
    """Whether `n_points` leaves those out, so that the overall rates are estimates."""

    @property
    def usable(self) -> Mask:
        return np.isfinite(self.sizes)

    @property
    def n_groups(self) -> int:
        return 1 if self.groups is None else len(self.groups)

    @property
    def members(self) -> list[Integers]:
        """Each group's rows that can have a rate."""
        usable = np.flatnonzero(self.usable)
        return [usable[own] for own in group_members(self.group[usable], self.n_groups)]

    @property
    def mean_rate(self) -> float:
        """That of a row, whatever its group."""
        return float(self.evidence.total[self.usable].sum() / (self.sizes[self.usable].sum() or 1))


def find_names(frame: pd.DataFrame, group: Integers, zone_column: str | None) -> Names | None:
    """Each row's, from the column that names the rows of the largest group."""
    frame = frame.rename(columns=str)
    frame = frame.loc[:, ~frame.columns.duplicated()]
    found = Names.find(frame[group == np.bincount(group, minlength=1).argmax()], zone_column)
    return found and Names.of(frame[found.column])


def label_rows(
    frame: pd.DataFrame, group: Integers, zone_column: str | None, zones: Region | None = None
) -> list[str]:
    """What to call each row's zone. A street in many rows goes by its name and the row."""
    rows = [f"Row {row}" for row in frame.index]
    if zone_column is None and (zones.is_grid if zones else is_grid(frame)) and "cell" in frame:
        return [f"Cell {cell}" for cell in frame["cell"]]
    names = find_names(frame, group, zone_column)
    labels = [name or row for name, row in zip(names.spelled, rows, strict=True)] if names else rows
    if not isinstance(zones, LineRegion) or (column := name_column(frame)) is None:
        return labels
    pairs = zip(frame[column].fillna(""), labels, strict=True)
    return [f"{name} ({label})" if name and name != label else label for name, label in pairs]


def label_zones(frame: pd.DataFrame, zones: Region | None, zone: str | None = None) -> list[str]:
    """As `label_rows`, where each zone has one row. `zone` is the column as the user typed it."""
    column = zone and str(match_column(zone, frame))
    return label_rows(frame, np.zeros(len(frame), int), column, zones)
