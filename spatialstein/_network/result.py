"""The intensity along a network, in words and on a map."""

import math
from collections.abc import Hashable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._io.style import LayerStyle
from .._report import plotting
from .._report.key import first_of_each
from .._report.layers import MapLayer
from .._report.legends import Legend, rate_legend
from .._report.maps import MOST_PANELS
from .._report.overlay import Over
from .._report.result import Result
from .._report.text import Report, Table
from .._tables.order import natural_order
from .._utils.arrays import Geometries
from .._utils.formatting import (
    format_length,
    format_list,
    format_number,
    pluralize,
    sentence,
    shorten,
)
from .._utils.notes import InputError, Note, years_in
from .._utils.units import Scale, Unit, get_unit
from .._utils.wording import count_events, name_events
from .figure import draw_network
from .fitting import Fit
from .listing import list_streets, list_stretches
from .pieces import Pieces
from .ranking import Ranking
from .stretches import Stretch, StretchFinder
from .style import piece_style
from .web import network_layers

TOP = 0.05
_ROWS_SHOWN, _MOST_LISTED, _LISTED_OF_A_GROUP, _MOST_EXPLORED = 5, 30, 3, 20_000
_HELD_OUT = "judged by points that had no say in the ranking. Expect that figure of new points."


@dataclass(frozen=True, kw_only=True)
class Found:
    """What was found for one group of points, or for all."""

    n_points: int
    """Those that were put on a line."""
    top_share: float | None
    """Of the points, on the worst 5% of the length."""
    held_out_share: float | None
    """The same for points that had no say in the ranking. Expect this of new points."""
    half_length: float | None
    """The share of the length that holds half of the points, the worst pieces first."""
    held_out_half_length: float | None
    bandwidth: float | None
    """That which was given, or the median of the mixture; infinite if that is an even rate."""
    junction_ratio: float | None
    """The rate at junctions over that beside them: 1 unless the points clearly gather there."""

    @classmethod
    def of(cls, ranking: Ranking, fit: Fit) -> "Found":
        (top, held_top), (half, held_half) = ranking.share_on(TOP), ranking.length_with(0.5)
        figures = {
            "top_share": top, "held_out_share": held_top, "half_length": half,
            "held_out_half_length": held_half, "bandwidth": fit.bandwidth,
            "junction_ratio": fit.junction_ratio,
        }  # fmt: skip
        known = {name: None if math.isnan(v) else float(v) for name, v in figures.items()}
        return cls(n_points=int(ranking.n_points.sum()), **known)


@dataclass(frozen=True, kw_only=True)
class NetworkSummary(Result, Found):
    """What holds for the network as a whole. With `by`, each group's figures are in `groups`."""

    n_outside: int
    """The points that are too far from any line."""
    length: float
    length_unit: str
    """"km", or "units" where there is no CRS."""
    n_parts: int
    """The parts of the network that are not connected to each other."""
    n_pieces: int
    weight: str | None
    exposure: str | None
    by: str | None
    groups: dict[Any, Found] | None = field(repr=False)
    columns: dict[str, str] = field(repr=False)
    """The name in the table of each new column, which differs where the lines had it already."""
    notes: tuple[Note, ...]
    _is_fixed: bool = field(repr=False, compare=False)
    _group_columns: list[str] = field(repr=False, compare=False)
    _figures: pd.DataFrame = field(repr=False, compare=False)
    """The new columns by their own names, and each row's `piece`."""
    _pieces: Pieces = field(repr=False, compare=False)
    _shapes: Geometries = field(repr=False, compare=False)
    _event_sizes: list[float] = field(repr=False, compare=False)
    _over: Over = field(default=None, repr=False, compare=False)

    @classmethod
    def of(  # type: ignore[override]
        cls, found: list[Found], groups: pd.Series | None, pieces: Pieces, **fields: Any
    ) -> "NetworkSummary":
        if groups is None:
            fields |= asdict(found[0]) | {"by": None, "groups": None}
        else:
            fields |= dict.fromkeys(Found.__annotations__)
            fields |= {"n_points": sum(each.n_points for each in found), "by": str(groups.name)}
            fields["groups"] = dict(zip(groups, found, strict=True))
        network, unit = pieces.lines.network, pieces.lines.length_unit
        return cls(
            length=network.length / unit.size,
            length_unit=unit.name,
            n_parts=int(network.parts.max()) + 1,
            n_pieces=len(pieces),
            _pieces=pieces,
            **fields,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, with those of each group."""
        groups = {name: asdict(own) for name, own in (self.groups or {}).items()}
        return super().to_dict() | {"groups": groups or None}

    def plot(self, group: Hashable = None, *, over: Over = None) -> "plotting.Figure":
        """Draw the pieces, the worst darkest and widest: for every group, or for one.

        `over` is a layer to add. If it has names, they say where the worst stretches are.
        """
        names = list(self._each)
        chosen = [k for k in natural_order(names) if group is None or names[k] == str(group)]
        if not chosen:
            raise InputError(f"There is no such group to draw. They are {format_list(names)}.")
        return draw_network(self._named_by(over), chosen, over)

    def _named_by(self, over: Over) -> "NetworkSummary":
        return replace(self, _over=over)

    @property
    def _each(self) -> dict[str, Found]:
        return {"": self} if self.groups is None else {str(k): v for k, v in self.groups.items()}

    def _rows_of(self, group: int) -> pd.DataFrame:
        return self._figures[group * self.n_pieces :][: self.n_pieces]

    def _stretches(self, group: int) -> list[Stretch]:
        return self._finder.worst(self._rows_of(group))

    @cached_property
    def _finder(self) -> StretchFinder:
        return StretchFinder(self._pieces)

    def _scale(self) -> Scale:
        unit: Unit = get_unit(self.length_unit)
        if self.exposure is not None:
            unit = Unit(f"{unit.symbol} × {self.exposure}")
        return Scale.suiting(self._mean, unit, None if self.exposure else years_in(self.notes))

    @cached_property
    def _size(self) -> float:
        """The length that has a rate, times its exposure."""
        return float(np.nansum(self._pieces.sizes) / self._pieces.lines.length_unit.size)

    @cached_property
    def _mean(self) -> float:
        return float(self._figures["expected"].sum() / len(self.groups or [0]) / self._size)

    def _legend(self) -> Legend:
        scale, values = self._scale(), self._figures["intensity"].to_numpy()
        title = f"{name_events(self.weight or 'points')} {scale.label}"
        return rate_legend(values, self._mean, title, scale.multiplier)

    def _headline(self, own: Found) -> str:
        what = name_events(self.weight or "points")
        if own.top_share is None:
            by = f", by {self.by}" * (self.by is not None and own is self)
            return f"{sentence(what)} {self._scale().label}{by}"
        held = "" if own.held_out_share is None else f" ({own.held_out_share:.0%} if held out)"
        return f"The worst {TOP:.0%} of the length has {own.top_share:.0%} of the {what}{held}"

    def _counted(self, own: Found) -> str:
        points = count_events(own.n_points, weighted=self.weight is not None)
        points += f", weighted by {self.weight}," * (self.weight is not None)
        outside = f"; {self.n_outside:,} too far from the lines" * (self.n_outside and own is self)
        return f"{points} on {format_number(self.length, 4)} {self.length_unit}{outside}"

    def _smoothing(self, own: Found) -> str:
        if own.bandwidth is None or math.isinf(own.bandwidth):
            return "none" if own.bandwidth is None else "mostly even"
        return "about " * (not self._is_fixed) + format_length(own.bandwidth, self._in_metres)

    @property
    def _in_metres(self) -> bool:
        return self.length_unit == "km"

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        return piece_style(self, table)

    def _report(self) -> Report:
        headline, facts = self._headline(self), [("Counted", self._counted(self))]
        per = get_unit(self.length_unit).per + f" and unit of {self.exposure}" * bool(self.exposure)
        whole = ", for the whole period" * bool(self._scale().years)
        longest = format_length(self._pieces.lengths.max(), self._in_metres)
        columns = (
            f"{pluralize(self.n_pieces, 'piece')} of up to {longest}, the worst first. "
            f"{self.columns['intensity']!r} is {per}{whole}."
        )
        if self.groups is not None:
            facts += [("Held out", _HELD_OUT), ("In the data", columns)]
            return Report(headline, facts, self.notes, self._group_rows())
        if self.half_length is None:
            return Report(headline, facts, self.notes)
        half = f"{_percent(self.half_length)} of the length"
        if self.held_out_half_length is not None:
            half += f" ({_percent(self.held_out_half_length)} if held out)"
        chosen = "" if self._is_fixed else ", in a mixture that held-out points chose"
        facts += [("Half lie on", half), ("Held out", _HELD_OUT)]
        facts.append(("Bandwidth", self._smoothing(self) + chosen))
        if (ratio := self.junction_ratio or 1) > 1:
            facts.append(("Junctions", f"{format_number(ratio, 2)} times the rate beside them"))
        facts.append(("In the data", columns))
        if not (worst := self._stretches(0)[:_ROWS_SHOWN]):
            return Report(headline, facts, self.notes)
        table = list_stretches(self, 0, worst)
        rows = [[shorten(cell, 22) for cell in row] for row in table.rows]
        return Report(headline, [*facts, ("Worst", table.remark)], self.notes, rows)

    def _group_rows(self) -> list[list[str]]:
        rows = [[str(self.by), "Points", f"On the worst {TOP:.0%}", "Held out", "Bandwidth"]]
        for name, own in self._each.items():
            shares = map(_percent, (own.top_share, own.held_out_share))
            rows.append([name, f"{own.n_points:,}", *shares, self._smoothing(own)])
        return rows

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        most = _MOST_LISTED if self.groups is None else _LISTED_OF_A_GROUP
        listed = [
            (name, list_stretches(self, k, found, in_full=True))
            for k, name in enumerate(list(self._each)[:MOST_PANELS])
            if (found := self._stretches(k)[:most])
        ]
        if self.groups is not None:
            places = [first_of_each(listed, most, listed[0][1].remark)] if listed else []
            return [*places, Table("Groups", self._group_rows())]
        if listed and self._pieces.lines.names is not None:
            return [listed[0][1], list_streets(self, TOP)]
        return [table for _, table in listed]

    def _method(self) -> str:
        snap = format_length(self._pieces.lines.max_snap, self._in_metres)
        how = (
            f"with a bandwidth of {self._smoothing(next(iter(self._each.values()), self))}"
            if self._is_fixed
            else "in a mixture of bandwidths that was weighted by how well it predicts held-out "
            "points, with more at junctions if points clearly gather there"
        )
        return (
            f"Each point was moved to the nearest line within {snap}: {self._counted(self)}. They "
            f"were smoothed along the lines{', group by group,' * bool(self.groups)} by the heat "
            f"kernel (after McSwiggan, Baddeley and Nair 2017), {how}."
            + f" Rates are for a unit of {self.exposure}."
            * bool(self.exposure)
            + " The held-out share ranks the lines without a fold of the points, and counts that "
            "fold. A stretch grows from its worst piece to a block's length, and on at half that "
            "rate or more. Its range spans negative binomial intervals around its count and its "
            "smoothed count, and takes the rates to stay as they were."
        )

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        return network_layers(self, table)


def _percent(share: float | None) -> str:
    return "n/a" if share is None else f"{format_number(100 * share, 2)}%"
