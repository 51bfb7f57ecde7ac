"""A table of rates by zone, in words and in figures."""

from collections.abc import Callable, Hashable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.columns import groups_in
from .._data.region import Region
from .._report import plotting
from .._report.explore import MOST_LAYERS, MapLayer
from .._report.result import Result
from .._report.text import Report
from .._utils.arrays import Floats, Mask
from .._utils.formatting import format_list, format_percent, pluralize, significant_digits
from .._utils.notes import InputError, Note
from .._utils.units import Scale, Unit, get_area_unit

if TYPE_CHECKING:
    from matplotlib.colors import Normalize


_ROWS_SHOWN = 5
RATE_NAMES = {"count": "raw", "shrink": "shrunk", "stein": "Stein"}
_MOST_GROUPS = 6
_TITLES = {"count": "Raw rate", "shrink": "Shrunk rate", "stein": "Stein rate"}
_MEANINGS = {
    "shrink": "Shrunk: drawn toward similar and nearby zones where a zone's own count says little.",
    "stein": "Stein: lowered where the count is above the prior, which helps only if the prior is "
    "about right. The table's intervals are the raw count's.",
}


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
    """The points in any zone, each counted once."""
    n_outside: int
    pooled: float
    """All the counts over all the area or exposure."""
    area_unit: str | None
    exposure: str | None
    by: str | None
    columns: dict[str, str]
    """The name in the table of each new column, which differs where the zones had it already."""
    notes: tuple[Note, ...]
    stein: SteinSummary | None = None
    _rates: pd.DataFrame = field(repr=False, compare=False)
    """The new columns under their own names, with each row's `label` and `group`."""
    _zones: Region | None = field(repr=False, compare=False)
    _group_column: str | None = field(repr=False, compare=False)
    _score: Callable[[], float | None] = field(repr=False, compare=False)

    @cached_property
    def thinning_score(self) -> float | None:
        """How much shrinkage helped on this data: 1 is not at all, and about 0.5 is the most.

        It is the shrunk rates' squared error over the raw rates', when a random half of the points
        predicts the other half. It is worked out when first asked for, and is None for
        the other methods or with under 10 points.
        """
        return self._score()

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, and the thinning score."""
        stein = None if self.stein is None else asdict(self.stein)
        return {**super().to_dict(), "stein": stein, "thinning_score": self.thinning_score}

    def plot(self, group: Hashable = None) -> "plotting.Figure":
        """Draw raw and estimated rates on one colour scale, for every group or for one."""
        if self._zones is None:
            return _chart(self)
        return _maps(self, self._zones, *_choose(self._rates, self._zones, group))

    def _scale(self) -> Scale:
        rates = self._rates
        typical = self.pooled / max(1, rates["group"].nunique()) or rates["ci_high"].median()
        if self.exposure is None and self.area_unit is not None:
            return Scale.suiting(typical, get_area_unit(self.area_unit))
        unit = Unit(f"units of {self.exposure}", singular=f"unit of {self.exposure}")
        return Scale.suiting(typical, unit)

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        if not isinstance(table, gpd.GeoDataFrame):
            return []
        scale = self._scale()
        label = f"intensity {scale.label}"
        rates = scale.factor * table[self.columns["intensity"]].to_numpy(float)
        table = gpd.GeoDataFrame(table).assign(**{label: rates})
        style = {"column": label, "cmap": "YlGnBu", "vmin": 0, "vmax": np.nanmax(rates) or 1}
        style["style_kwds"] = {"weight": 0.5, "color": plotting.MUTED, "fillOpacity": 0.75}
        if self._group_column not in table:
            return [MapLayer("zones", table, style)]
        codes, groups = groups_in(table[self._group_column])
        return [
            MapLayer(str(group), table[codes == n], {**style, "show": not n, "legend": not n})
            for n, group in enumerate(groups[:MOST_LAYERS])
        ]

    def _report(self) -> Report:
        return _write_report(self)


def _write_report(summary: ZonalSummary) -> Report:
    rates, scale = summary._rates.dropna(subset="intensity"), summary._scale()
    per_one = scale.unit.per

    def spread(column: str) -> str:
        values = rates[column].astype(float)
        return f"{scale.format(values.min())} to {scale.format(values.max())} {scale.label}"

    points = pluralize(summary.n_points, "point")
    empty = f"{pluralize(summary.n_empty, 'zone')} with none"
    facts = [
        ("Counted", f"{points}; {empty}; {summary.n_outside:,} outside"),
        ("Overall", f"{scale.format(summary.pooled)} {scale.label}"),
        ("Raw rates", f"{spread('raw')}: each zone's own count over its size"),
    ]
    if summary.method == "shrink":
        meaning = "drawn toward similar and nearby zones where a zone's own count says little"
        facts += [
            ("Shrunk rates", f"{spread('intensity')}: {meaning}"),
            ("Did it help?", _verdict(summary.thinning_score)),
        ]
    name, whose = summary.columns, "its"
    if summary.stein is not None:
        facts += _stein_facts(summary.stein, spread("intensity"), len(rates))
        whose = "the raw count's exact"
    facts.append((
        "In the table",
        f"{name['intensity']!r} is the {RATE_NAMES[summary.method]} rate {per_one}, and "
        f"{name['ci_low']!r} to {name['ci_high']!r} {whose} {format_percent(summary.level)} "
        "interval, which assumes that the points in a zone fall independently of each other."
        + (f" Where {name['conflict']!r} is true, use {name['raw']!r}." if summary.stein else ""),
    ))  # fmt: skip
    by = "" if summary.by is None else f", by {summary.by}"
    headline = f"Intensity in {pluralize(summary.n_zones, 'zone')}{by}"
    return Report(headline, facts, summary.notes, _highest(summary, rates, scale))


def _stein_facts(stein: SteinSummary, spread: str, n_rates: int) -> list[tuple[str, str]]:
    source = "the rate of the other zones" if stein.prior is None else f"the column {stein.prior!r}"
    lowered = f"lowered where the count is above the prior ({stein.n_lowered:,} of {n_rates:,})"
    condition = "Stein's estimate gains only where it is about right, and loses where it is too low"
    return [
        ("Stein rates", f"{spread}: {lowered} and never raised, so their total errs low"),
        ("Prior", f"{source}. {condition}."),
        ("Did it help?", _stein_verdict(stein)),
    ]


def _stein_verdict(stein: SteinSummary) -> str:
    if not stein.n_lowered:
        return "No: every rate is the raw one."
    if stein.gain is None or stein.gain_stderr is None:
        return "There are too few points or zones to tell."
    margin = 2 * stein.gain_stderr
    answer = "Yes" if stein.gain > margin else "No" if stein.gain < -margin else "Unclear"
    change = f"{abs(stein.gain):.0%} {'less' if stein.gain >= 0 else 'more'}"
    advice = " Prefer the raw rates here." if stein.gain < -min(margin, 0.1) else ""
    return (
        f"{answer}. Judged from these counts, it has {change} squared error than they do, give or "
        f"take {100 * margin:.0f} percentage points.{advice}"
    )


def _verdict(score: float | None) -> str:
    if score is None:
        return "There are too few points or zones to tell."
    answer = (
        "Yes" if score < 0.9 else "A little" if score < 0.97 else "No" if score > 1.03 else "Hardly"
    )
    change = f"{abs(1 - score):.0%} {'less' if score < 1 else 'more'}"
    advice = " Prefer the raw rates here." if score > 1.1 else ""
    return (
        f"{answer}. Predicting a random half of the points from the other half, shrunk rates had "
        f"{change} squared error than raw ones (thinning score {score:.2f}; 1 is no help, and "
        f"about 0.5 is the best possible).{advice}"
    )


def _highest(summary: ZonalSummary, rates: pd.DataFrame, scale: Scale) -> list[list[str]]:
    heading = ("count's " if summary.stein else "") + f"{format_percent(summary.level)} interval"
    rows = [[f"Highest, {scale.label}", "points", "raw", RATE_NAMES[summary.method], heading]]
    for row in rates.iloc[
        np.argsort(-rates["intensity"].to_numpy(), kind="stable")[:_ROWS_SHOWN]
    ].itertuples():
        values = row.raw, row.intensity, row.ci_low, row.ci_high
        raw, estimate, low, high = (
            scale.format(v, significant_digits(*values[1:])) for v in values
        )
        label = row.label if summary.by is None else f"{row.label}, {row.group}"
        rows.append([label[:40], f"{row.n_points:,}", raw, estimate, f"{low} to {high}"])
    return rows if summary.method != "count" else [[*row[:3], row[4]] for row in rows]


def _choose(
    rates: pd.DataFrame, zones: Region, group: Hashable
) -> tuple[list[pd.DataFrame], list[str]]:
    """The rates of each group that is to be drawn, and a remark if some are not."""
    n = len(zones.shapes)
    tables = [rates.iloc[start : start + n] for start in range(0, len(rates), n)]
    groups = [table["group"].iloc[0] for table in tables]
    if group is not None:
        tables = [t for t, own in zip(tables, groups, strict=True) if str(own) == str(group)]
    if not tables:
        raise InputError(
            f"There is no group {group!r} to draw. The groups are {format_list(groups)}."
        )
    remarks = []
    if len(tables) > _MOST_GROUPS:
        remarks.append(
            f"Shown: the {_MOST_GROUPS} groups with the most points, of {len(tables):,}."
        )
        tables = sorted(tables, key=lambda table: -table["n_points"].sum())[:_MOST_GROUPS]
    return tables, remarks


def _maps(
    summary: ZonalSummary, zones: Region, tables: list[pd.DataFrame], remarks: list[str]
) -> "plotting.Figure":
    from matplotlib import colormaps
    from matplotlib.ticker import FuncFormatter

    columns = ["raw"] if summary.method == "count" else ["raw", "intensity"]
    scale, present = summary._scale(), zones.present
    values = scale.factor * np.array(
        [table[columns].to_numpy(float).T[:, present] for table in tables]
    )
    norm, clipped = _colour_scale(values)
    width = 7.5 if len(columns) == 1 else 11
    height = (width / len(columns) * plotting.map_aspect(zones.projected) + 0.4) * len(tables)
    figure = plotting.new_figure(width, height + 1.55)
    axes = figure.subplots(len(tables), len(columns), squeeze=False)
    style = {
        "cmap": colormaps["YlGnBu"].with_extremes(bad="0.75"),
        "edgecolor": "0.45",
        "linewidth": min(0.4, 4 / present.sum() ** 0.5) if present.sum() < 5000 else 0,
    }
    for (row, column), ax in np.ndenumerate(axes):
        shapes = plotting.draw_polygons(
            ax, zones.projected[present], array=values[row, column], norm=norm, **style
        )
        group = f": {tables[row]['group'].iloc[0]}" * (summary.by is not None)
        title = _TITLES[summary.method if column else "count"]
        ax.set_title(plotting.escape_math(title + group), loc="left", fontsize=11)
        if column and summary.method == "stein":
            _outline(ax, zones, tables[row]["conflict"].to_numpy())
    plotting.draw_scale_bar(axes[-1, 0], in_metres=zones.crs is not None)
    bar = figure.colorbar(
        shapes,
        ax=axes,
        location="bottom",
        shrink=0.5,
        aspect=35,
        fraction=0.3 / height,
        pad=0.05 / height,
        extend="max" if clipped else "neither",
        format=FuncFormatter(lambda value, _: f"{value:,g}"),
    )
    bar.set_label(plotting.escape_math(f"Points {scale.label}"))
    title = f"{pluralize(summary.n_points, 'point')} in {pluralize(len(zones.shapes), 'zone')}"
    figure.suptitle(title, x=0.01, ha="left", fontsize=14, fontweight="bold")
    if len(columns) == 2:
        remarks.append(f"Raw: each zone's own count over its size. {_MEANINGS[summary.method]}")
    if summary.method == "stein" and any(table["conflict"].any() for table in tables):
        remarks.append("Outlined in red: the count conflicts with the prior, so use the raw rate.")
    if np.isnan(values).any():
        remarks.append("Grey zones have no rate.")
    plotting.add_caption(figure, remarks)
    return figure


def _outline(ax: "plotting.Axes", zones: Region, marked: Mask) -> None:
    if marked.any():
        frame = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        plotting.draw_polygons(
            ax, zones.projected[marked], facecolor="none", edgecolor=plotting.ALERT, linewidth=1.2
        )
        ax.set(**frame)


def _colour_scale(values: Floats) -> tuple["Normalize", bool]:
    """One scale for all the maps, and whether it stops short of the highest value."""
    from matplotlib.colors import Normalize, PowerNorm

    positive = values[values > 0]
    if not len(positive):
        return Normalize(0, 1), False
    # One tiny zone with a point in it would otherwise leave all the others pale.
    top = float(min(positive.max(), 3 * np.quantile(positive, 0.98)))
    skewed = top > 4 * np.median(positive)
    return PowerNorm(0.5 if skewed else 1, 0, top), bool(top < positive.max())


def _chart(summary: ZonalSummary) -> "plotting.Figure":
    scale, rates = summary._scale(), summary._rates.dropna(subset="intensity")
    values = scale.factor * rates[["intensity", "ci_low", "ci_high", "raw"]].to_numpy(float)
    ax, shown = plotting.new_interval_chart(rates["label"].tolist(), values, f"Rate {scale.label}")
    ax.lines[0].set_label(f"shrunk, with its {format_percent(summary.level)} interval")
    ax.plot(
        values[shown, 3], range(len(shown)), "x", color=plotting.ALERT, clip_on=False, label="raw"
    )
    ax.set_xlim(0, 1.05 * values[shown].max())
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    highest, figure = (
        f"The highest {len(shown)} of " * (len(shown) < len(rates)),
        plotting.get_figure(ax),
    )
    figure.suptitle(f"{highest}{pluralize(len(rates), 'rate')}", x=0.01, ha="left", weight="bold")
    return figure
