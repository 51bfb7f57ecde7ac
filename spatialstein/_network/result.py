"""The intensity along a network, in words and on a map."""

import math
from collections.abc import Hashable
from dataclasses import asdict, dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._report import plotting
from .._report.cells import frame_table
from .._report.explore import MOST_LAYERS, MapLayer
from .._report.legends import Legend, rate_legend
from .._report.rates import draw_rates
from .._report.result import Result
from .._report.text import Report, Table
from .._tables.groups import get_groups
from .._tables.roles import LINES
from .._utils.arrays import Geometries
from .._utils.formatting import format_length, format_list, format_number, pluralize, shorten
from .._utils.notes import InputError, Note, years_in
from .._utils.units import Scale, Unit, get_unit
from .._utils.wording import count_events, name_events
from .fitting import Fit
from .pieces import Pieces
from .ranking import Ranking

TOP = 0.05
_ROWS_SHOWN, _MOST_PANELS, _MOST_EXPLORED = 5, 6, 20_000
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
    _names: pd.Series = field(repr=False, compare=False)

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

    def plot(self, group: Hashable = None) -> "plotting.Figure":
        """Draw the pieces, the worst darkest and widest: for every group, or for one."""
        panels, scale = self._panels(group), self._scale()
        shapes = shapely.transform(self._shapes, self._pieces.lines.projection.forward)
        n_columns = min(len(panels), 2)
        n_rows, width = -(-len(panels) // n_columns), 5.5 + 2.75 * n_columns
        height = (width / n_columns * plotting.map_aspect(shapes) + 0.4) * n_rows
        figure = plotting.new_figure(width, height + 1.7)
        axes = [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(len(panels))]
        draw_rates(
            axes,
            [shapes[table["piece"]] for table in panels.values()],
            [scale.multiplier * table["intensity"].to_numpy() for table in panels.values()],
            f"{name_events(self.weight or 'Points')} {scale.label}",
        )
        for ax, name in zip(axes, panels, strict=True):
            ax.set_title(plotting.escape_math(name), loc="left", fontsize=11)
        plotting.draw_scale_bar(axes[-n_columns], in_metres=self.length_unit == "km")
        title = plotting.escape_math(self._headline())
        figure.suptitle(title, x=0.01, ha="left", fontsize=14, fontweight="bold")
        some = f" Shown: {len(panels)} of the groups." * (len(panels) < len(self.groups or ()))
        plotting.add_caption(figure, [f"{self._counted()}.{some}"])
        return figure

    def _panels(self, group: Hashable) -> dict[str, pd.DataFrame]:
        """The rows of each group that is to be drawn: of many, those with the most points."""
        each = {"": self} if self.groups is None else self.groups
        names, counts = [str(name) for name in each], [own.n_points for own in each.values()]
        chosen = [k for k, name in enumerate(names) if group is None or name == str(group)]
        if not chosen:
            raise InputError(f"There is no such group to draw. They are {format_list(names)}.")
        chosen = sorted(sorted(chosen, key=lambda k: -counts[k])[:_MOST_PANELS])
        return {names[k]: self._figures[k * self.n_pieces :][: self.n_pieces] for k in chosen}

    def _scale(self) -> Scale:
        unit: Unit = get_unit(self.length_unit)
        if self.exposure is not None:
            unit = Unit(f"{unit.symbol} × {self.exposure}")
        return Scale.suiting(self._mean, unit, None if self.exposure else years_in(self.notes))

    @property
    def _mean(self) -> float:
        """Over the lines that have a rate, and over the groups."""
        total = self._figures["expected"].sum() / len(self.groups or [0])
        return float(total / np.nansum(self._pieces.sizes) * self._pieces.lines.length_unit.size)

    def _legend(self) -> Legend:
        scale, values = self._scale(), self._figures["intensity"].to_numpy()
        title = f"{name_events(self.weight or 'points')} {scale.label}"
        return rate_legend(values, self._mean, title, scale.multiplier)

    def _headline(self) -> str:
        if self.groups is not None or self.top_share is None:
            return "Intensity along the lines" + f", by {self.by}" * (self.by is not None)
        held = "" if self.held_out_share is None else f" ({self.held_out_share:.0%} if held out)"
        what = name_events(self.weight or "points")
        return f"The worst {TOP:.0%} of the length has {self.top_share:.0%} of the {what}{held}"

    def _counted(self) -> str:
        points = count_events(self.n_points, weighted=self.weight is not None)
        length = f"{format_number(self.length, 4)} {self.length_unit}"
        return f"{points} on {length}; {self.n_outside:,} too far from the lines"

    def _smoothing(self, own: Found) -> str:
        if own.bandwidth is None or math.isinf(own.bandwidth):
            return "none" if own.bandwidth is None else "mostly even"
        return "about " * (not self._is_fixed) + format_length(own.bandwidth, self._in_metres)

    @property
    def _in_metres(self) -> bool:
        return self.length_unit == "km"

    def _report(self) -> Report:
        facts = [("Counted", self._counted())]
        per = get_unit(self.length_unit).per + f" and unit of {self.exposure}" * bool(self.exposure)
        longest = format_length(self._pieces.lengths.max(), self._in_metres)
        columns = (
            f"{pluralize(self.n_pieces, 'piece')} of up to {longest}, the worst first. "
            f"{self.columns['intensity']!r} is {per}."
        )
        if self.groups is not None:
            rows = [[str(self.by), "points", f"on the worst {TOP:.0%}", "held out", "bandwidth"]]
            for name, own in self.groups.items():
                shares = map(_percent, (own.top_share, own.held_out_share))
                rows.append([str(name), f"{own.n_points:,}", *shares, self._smoothing(own)])
            facts += [("Held out", _HELD_OUT), ("In the data", columns)]
            return Report(self._headline(), facts, self.notes, rows)
        if self.half_length is None:
            return Report(self._headline(), facts, self.notes)
        half = f"{_percent(self.half_length)} of the length"
        if self.held_out_half_length is not None:
            half += f" ({_percent(self.held_out_half_length)} if held out)"
        chosen = "" if self._is_fixed else ", in a mixture that held-out points chose"
        facts += [("Half lie on", half), ("Held out", _HELD_OUT)]
        facts.append(("Bandwidth", self._smoothing(self) + chosen))
        if (ratio := self.junction_ratio or 1) > 1:
            facts.append(("Junctions", f"{format_number(ratio, 2)} times the rate beside them"))
        return Report(self._headline(), [*facts, ("In the data", columns)], self.notes, self._top())

    def _top(self) -> list[list[str]]:
        """The streets that have the most of the worst length's points."""
        scale, length = self._scale(), get_unit(self.length_unit).column
        worst = self._figures[: self._figures["len_share"].searchsorted(TOP) + 1]
        names = self._names.iloc[self._pieces.rows[worst["piece"]]].astype(object)
        streets = worst.groupby(names.where(names.notna(), "(no name)").astype(str).to_numpy()).agg(
            {"expected": "sum", "n_points": "sum", length: "sum", "intensity": "max"}
        )
        first = f"In the worst {TOP:.0%}, by {self._names.name}"
        rows = [[first, "points", self.length_unit, f"peak {scale.label}"]]
        for name, _, count, size, peak in streets.nlargest(_ROWS_SHOWN, "expected").itertuples():
            rows.append([shorten(name), f"{count:,}", format_number(size, 2), scale.format(peak)])
        return rows

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if (table := frame) is None:
            return super()._tables(None)
        scale, name = self._scale(), self.columns["intensity"]
        table = table.assign(**{name: scale.multiplier * table[name]})
        return [frame_table("Pieces", table, f"In this table, {name!r} is {scale.named}.")]

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        scale, name = self._scale(), self.columns["intensity"]
        label = f"{name_events('intensity')} {scale.label}"
        is_shown = table[self.columns["rank"]] <= _MOST_EXPLORED  # a browser slows down with more
        table = gpd.GeoDataFrame(table[is_shown]).sort_values(name)
        table[label] = scale.multiplier * table[name]
        style = {"column": label, "cmap": "YlGnBu", "vmin": 0, "style_kwds": {"weight": 4}}
        style["vmax"] = table[label].quantile(0.995) or 1
        if not self._group_columns or not set(self._group_columns) <= set(table):
            return [MapLayer("pieces" if is_shown.all() else "the worst pieces", table, style)]
        codes, groups = get_groups(table, self._group_columns, LINES)
        return [
            MapLayer(str(group), table[codes == n], {**style, "show": not n, "legend": not n})
            for n, group in enumerate(groups[:MOST_LAYERS])
        ]


def _percent(share: float | None) -> str:
    return "n/a" if share is None else f"{format_number(100 * share, 2)}%"
