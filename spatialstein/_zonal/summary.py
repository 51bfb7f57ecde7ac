"""A table of rates by zone, in words and in figures."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.lines import LineRegion
from .._data.region import Region
from .._io.style import LayerStyle
from .._report import plotting
from .._report.cells import frame_table
from .._report.hiding import describe_hiding
from .._report.layers import MapLayer
from .._report.legends import Legend, rate_legend, ratio_legend
from .._report.result import Result
from .._report.text import Report, Table
from .._utils.formatting import (
    pluralize,
)
from .._utils.notes import InputError, Note, Option
from .._utils.units import Scale, Unit, get_unit
from .._utils.wording import count_events, name_events
from .direct import ADJUSTED
from .disclosure import arrange_columns, name_rows
from .effects import Effects
from .figures import draw_chart, draw_explained, draw_maps
from .printout import write_report
from .style import zone_style
from .web import zone_layers


@dataclass(frozen=True)
class SteinSummary:
    """What the Stein estimator did in a table of zones."""

    prior: str | None
    """The column, or None where it came from the other zones."""
    n_lowered: int
    n_conflicts: int
    gain: float | None
    """The share of the counts' squared error that was saved, as estimated from these counts."""
    gain_stderr: float | None


@dataclass(frozen=True, kw_only=True)
class ZonalSummary(Result):
    """What holds for the zones as a whole."""

    method: str
    level: float
    n_zones: int
    n_empty: int
    """The zones with no point of any group."""
    n_points: int
    """The points in any zone, each counted once. It may leave out hidden counts."""
    n_outside: int | None
    """None if it is small, and small counts are hidden."""
    n_high: int
    """The rows whose signal is "high", as `n_low` for "low"."""
    n_low: int
    n_hidden: int
    """The rows whose counts are hidden."""
    pooled: float
    """All the counts, of all groups, over all the area or exposure."""
    overall: dict[Any, float] | None
    """With groups, each one's own rate, which its zones are held against."""
    area_unit: str | None
    exposure: str | None
    weight: str | None
    standardized: bool
    """Whether there were strata, so that rates are observed over expected counts."""
    variance: str
    """The one that was used: "poisson" or "clustered"."""
    dispersion: float | None
    """With "clustered", the factor on the variances; with groups, the largest."""
    by: str | None
    columns: dict[str, str]
    """The name in the table of each new column, which differs where the zones had it already."""
    notes: tuple[Note, ...]
    stein: SteinSummary | None = None
    standard: str | None = None
    """The standard population of `adj_rate`: its name, or "custom"."""
    adj_overall: float | dict[Any, float] | None = None
    """That rate in all the zones together, or by group. None with suppressed or hidden counts."""
    _effects: tuple[Effects, ...] = field(default=(), repr=False, compare=False)
    _rates: pd.DataFrame = field(repr=False, compare=False)
    """The new columns by their own names; `label`, `zone`, `group`, its `code`, `overall`, the
    covariates' `tilt` on that and, with a standard, the `crude` rate."""
    _zones: Region | None = field(repr=False, compare=False)
    _typical: float = field(repr=False, compare=False)
    _crude: float | None = field(repr=False, compare=False)
    """With strata, the rate that a ratio of 1 stands for."""
    _is_partial: bool = field(repr=False, compare=False)
    """Whether `n_points` leaves out hidden counts, and the overall rates are estimates."""
    _group_columns: list[str] = field(repr=False, compare=False)
    _score: Callable[[], float | None] = field(repr=False, compare=False)
    _afresh: Callable[[int, Iterable[Note]], Any] | None = field(repr=False, compare=False)
    """It makes the table again without its small counts. A result that hides has none."""

    @cached_property
    def thinning_score(self) -> float | None:
        """How much shrinkage helped on this data: 1 is not at all, and about 0.5 is the most.

        It is the shrunk rates' squared error over the raw rates', when a random half of the points
        predicts the other half. It is worked out when first asked for, and is None for
        the other methods, with under 10 points, with covariates, or with hidden counts.
        """
        return self._score()

    @property
    def effects(self) -> pd.DataFrame | None:
        """With covariates, a row for the intercept and for each term; with `by`, for each group.

        `coef` and `se` are per unit of the covariate. `ratio` is the rate ratio for a `step` of it,
        or against the commonest class, with its interval `ci_low` to `ci_high`, and `p_value`.
        """
        if not self._effects:
            return None
        table = pd.concat([own.table for own in self._effects])
        if self.by is None:
            return table
        groups = pd.Series([own.group for own in self._effects for _ in own.table.index])
        return table.set_axis(pd.MultiIndex.from_arrays([groups.rename(self.by), table.index]))

    def to_frame(self) -> pd.DataFrame:
        """Return one row, without the `effects`."""
        return super().to_frame().drop(columns="effects")

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, the thinning score, and the rows of the effects."""
        stein = None if self.stein is None else asdict(self.stein)
        effects = [
            {"group": own.group, **row}
            for own in self._effects
            for row in own.table.reset_index().to_dict("records")
        ]
        more = {"stein": stein, "thinning_score": self.thinning_score, "effects": effects or None}
        return super().to_dict() | more

    def plot(self, group: Hashable = None, *, relative: bool = False) -> "plotting.Figure":
        """Draw raw and estimated rates on one colour scale, for every group or for one.

        If `relative`, they are drawn over the overall rate, on a scale that diverges at 1.
        Otherwise, covariates get their effects drawn beside a map of what they leave unexplained,
        and a standard gets the crude and the directly standardized rates.
        """
        title = (
            "Over " * self._is_partial
            + f"{self._counted()} in {pluralize(self.n_zones, self._noun)}"
        )
        rates, method, scale, hiding = self._rates, self.method, self._scale(), self._hiding()
        if self._effects and not relative:
            return draw_explained(rates, self._zones, self._effects, group, title, hiding)
        if self._mapped == "adj_rate" and not relative:
            (rates, scale), method = self._direct(), "direct"
        if self._zones is None:
            return draw_chart(rates, scale, method, self.level, hiding)
        is_ratio = relative or (self._shows_ratio and method != "direct")
        label = f"{name_events('Points' if self.weight is None else self.weight)} {scale.label}"
        if is_ratio:
            is_overall = relative and not self._effects
            label = "Over the overall rate" if is_overall else "Observed over expected"
        return draw_maps(
            rates,
            self._zones,
            group,
            method=method,
            factor=None if is_ratio else scale.multiplier,
            against="what the covariates explain" if self._effects else "the overall rate",
            relative=relative,
            label=label,
            title=title,
            hiding=hiding,
        )

    def _direct(self) -> tuple[pd.DataFrame, Scale]:
        """The crude and the directly standardized rates, in place of the others; their scale."""
        names = {
            "raw": "crude",
            "intensity": "adj_rate",
            "ci_low": "adj_low",
            "ci_high": "adj_high",
        }
        rates = self._rates.assign(signal="", **{k: self._rates[v] for k, v in names.items()})
        return rates, self._exposure_scale(self._crude or 0)

    def _without_small(self, below: int) -> Any:
        if self._afresh is None:
            raise InputError(
                f"This result hides counts already, and no longer has them. Give "
                f"{Option('hide_below', below)} to the result that it was made from."
            )
        return self._afresh(below, self.notes)

    @property
    def _on_lines(self) -> bool:
        return isinstance(self._zones, LineRegion)

    @property
    def _noun(self) -> str:
        return "line" if self._on_lines else "zone"

    def _counted(self) -> str:
        return count_events(self.n_points, weighted=self.weight is not None)

    def _hiding(self) -> str:
        return describe_hiding(self._wording.hide_below) if self._afresh is None else ""

    def _name_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """The zones' names, and their groups."""
        groups = [name for name in self._group_columns if name in table]
        theirs = table.drop(columns=[*self.columns.values(), *groups], errors="ignore")
        in_order = np.array_equal(table[self.columns["intensity"]], self._rates["intensity"], True)
        names = name_rows(theirs, list(self._rates["label"]), in_order)
        return pd.concat([names, table[groups]], axis=1)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if (table := frame) is None:
            return super()._tables(None)
        scale, names = self._scale(), self._name_rows(table)
        rates = pd.DataFrame({own: table[name] for own, name in self.columns.items()})
        if "hidden" in rates:
            rates["n_points"] = rates["n_points"].astype(object).mask(rates["hidden"], "hidden")
        adjusted = ""
        if self.standard is not None:
            direct = self._direct()[1]
            rates[list(ADJUSTED)] *= direct.multiplier
            adjusted = f" The directly standardized ones are {direct.named}."
        page = arrange_columns(names, rates, self.columns, scale.multiplier)
        page = pd.concat([page, table[[name for name in table if name not in page]]], axis=1)
        remark = f"In this table, rates are {scale.named}.{adjusted} {self._hiding()}".strip()
        return [frame_table("Zones", page.drop(columns=self.columns.get("hidden", [])), remark)]

    @property
    def _is_ratio(self) -> bool:
        """Whether the exposure is an expected count: by its total, or nearly so and by its name."""
        if self.exposure is None or self.standardized or self._on_lines:
            return self.standardized
        named = re.match(r"(?i)e$|exp($|[^o])|.*expected", str(self.exposure))
        return abs(self._typical - 1) < 1e-3 or bool(named and 0.5 < self._typical < 2)

    @property
    def _shows_ratio(self) -> bool:
        """A scale of the user's own turns a ratio into a rate, unless it is for `adj_rate`."""
        return self._is_ratio and (self._wording.factor is None or self.standard is not None)

    def _scale(self) -> Scale:
        typical = self._typical or self._rates["ci_high"].median()
        if self._shows_ratio:
            return Scale(1, Unit("expected"))
        if self._is_ratio and self._crude is None:
            return Scale.suiting(1, Unit("expected"))
        if self.exposure is None and self.area_unit is not None:
            return Scale.suiting(typical, get_unit(self.area_unit))
        if self._on_lines:
            return Scale.suiting(typical, Unit(f"{self.area_unit} × {self.exposure}"))
        return replace(self._exposure_scale(typical), standard=self._crude)

    def _exposure_scale(self, typical: float) -> Scale:
        # A column such as births74 says what its units are.
        word = re.fullmatch(r"([a-z]{3,}s|people)(\d\d|_?(19|20)\d\d)?", str(self.exposure))
        plural = word[1] if word and self._wording.factor else f"units of {self.exposure}"
        return Scale.suiting(typical, Unit(plural, singular=f"unit of {self.exposure}"))

    @property
    def _mapped(self) -> str:
        """Our own name for the column that a layer is coloured by."""
        is_direct = self.standard is not None and self._rates["adj_rate"].notna().any()
        return "rel_risk" if self._effects else "adj_rate" if is_direct else "intensity"

    def _legend(self) -> Legend:
        values = self._rates[self._mapped].to_numpy(float)
        if self._mapped == "rel_risk" or (self._mapped == "intensity" and self._shows_ratio):
            return ratio_legend(values, "observed over expected")
        is_direct = self._mapped == "adj_rate"
        scale, mean = (
            (self._direct()[1], np.nanmean(values)) if is_direct else (self._scale(), self._typical)
        )
        return rate_legend(values, mean, f"{name_events()} {scale.label}", scale.multiplier)

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        than = "expected" if self._effects else "the overall rate"
        words = {"high": f"surely above {than}", "low": f"surely below {than}"}
        blank = "hidden, or no rate" if self.n_hidden else "no rate"
        return zone_layers(
            self, table, self._mapped, self._zones, words, self._group_columns, blank
        )

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        meanings = {"high": "above the overall rate", "low": "below the overall rate"}
        return zone_style(
            table,
            self._legend(),
            self.columns,
            self._mapped,
            self._zones,
            meanings,
            self._group_columns,
        )

    def _report(self) -> Report:
        return write_report(self)
