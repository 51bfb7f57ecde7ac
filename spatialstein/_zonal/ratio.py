"""Where the intensity changed between two periods."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.grouping import note_grouping, split_dispersion
from .._data.layers import PointsLike, as_layer
from .._data.periods import open_periods
from .._data.region import Region
from .._data.window import WindowLike, as_zones, unwrap_window
from .._data.zone_counts import Quadrats, count_by_zone
from .._io.style import LayerStyle
from .._report import plotting, ratios
from .._report.cells import frame_table
from .._report.layers import MapLayer
from .._report.legends import Legend, ratio_legend
from .._report.result import Result
from .._report.table import with_summary
from .._report.text import Report, Table
from .._stats.binomial import odds_interval
from .._stats.change import compare_counts, format_ratio
from .._stats.dispersion import Dispersion, paired_dispersion
from .._tables.columns import row_labels, unused_names
from .._tables.roles import ZONES
from .._utils.arrays import Floats, Progress, sub_progress
from .._utils.formatting import format_number, format_percent, pluralize
from .._utils.notes import Advice, Note, Notes
from .._utils.validation import check_choice, check_level
from .._utils.wording import count_events
from .clustering import clustering_factor
from .disclosure import name_rows
from .rates import find_usable
from .shares import SharePosterior
from .signals import Signals, agreeing, describe_signals, exact_signals, posterior_signals
from .style import zone_style
from .web import zone_layers

_ROWS_SHOWN, _FEW_ZONES = 6, 10
_SIGNIFICANCE, _TOLERATED = 0.001, 1.2
_ESTIMATES = ("ratio", "ci_low", "ci_high", "p_high")


@dataclass(frozen=True, kw_only=True)
class ZonalRatioSummary(Result):
    """What holds for a table of ratios by zone."""

    ratio: float
    """That of all the zones together. Its interval allows for differences between them."""
    ci_low: float
    ci_high: float
    p_value: float
    verdict: str
    level: float
    n_zones: int
    n_first: int
    n_second: int
    n_outside: int
    n_high: int
    """The zones that rose by more than chance, as `n_low` those that fell."""
    n_low: int
    durations: tuple[float, float]
    periods: tuple[str, str] | None
    """The dates that were compared, in words."""
    unlike_seasons: bool
    """Whether the season may explain the ratio."""
    variance: str
    """Which was used: "poisson" or "clustered"."""
    dispersion: float | None
    """The factor on the variances. None where the points were taken to be independent."""
    columns: dict[str, str]
    """The name in the table of each new column, which differs where the zones had it already."""
    notes: tuple[Note, ...]
    _ratios: pd.DataFrame = field(repr=False, compare=False)
    """The new columns under their own names, with each row's `label`."""
    _zones: Region = field(repr=False, compare=False)
    _names: tuple[str, str] = field(repr=False, compare=False)

    def plot(self) -> "plotting.Figure":
        """Draw the raw and the shrunk ratios, on a scale that diverges at 1."""
        present = self._zones.present
        shapes, table = self._zones.projected[present], self._ratios[present]
        figure = plotting.new_figure(11, 2.3 + 5.5 * plotting.map_aspect(shapes))
        axes = figure.subplots(1, 2)
        values = [table[name].to_numpy() for name in ("raw", "ratio")]
        ratios.draw_ratios(list(axes), [shapes] * 2, values, "Second over first")
        for ax, title in zip(axes, ("Raw ratio", "Shrunk ratio"), strict=True):
            ax.set_title(title, loc="left", fontsize=11)
        ratios.draw_signals(axes[1], shapes, table["signal"].to_numpy())
        plotting.draw_scale_bar(axes[0], in_metres=self._zones.crs is not None)
        figure.suptitle(self._headline(), x=0.01, ha="left", fontsize=14, fontweight="bold")
        meaning = "High: it rose by more than chance. Low: it fell. Grey zones have no point."
        if self.unlike_seasons:
            meaning = "High and low are against the overall ratio. Grey zones have no point."
        plotting.add_caption(figure, [f"Overall: {self.verdict}", meaning, *self.notes[:3]])
        return figure

    def _legend(self) -> Legend:
        first, second = self._names
        return ratio_legend(self._ratios["ratio"].to_numpy(), f"{second} over {first}")

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        words = ("gained", "lost") if self.unlike_seasons else ("rose", "fell")
        signals = {"high": f"surely {words[0]}", "low": f"surely {words[1]}"}
        return zone_layers(self, table, "ratio", self._zones, signals, no_value="no point")

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if (table := frame) is None:
            return super()._tables(None)
        ours = list(self.columns.values())
        in_order = np.array_equal(table[self.columns["ratio"]], self._ratios["ratio"], True)
        names = name_rows(table.drop(columns=ours), list(self._ratios["label"]), in_order)
        rest = table.drop(columns=[*ours, names.name], errors="ignore")
        return [frame_table("Zones", pd.concat([names, table[ours], rest], axis=1))]

    def _headline(self) -> str:
        if self.unlike_seasons:
            return (
                f"The seasons differ. Of {pluralize(self.n_zones, 'zone')}, {self.n_high:,} "
                f"gained on the others and {self.n_low:,} lost"
            )
        return f"Of {pluralize(self.n_zones, 'zone')}, {self.n_high:,} rose and {self.n_low:,} fell"

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        meanings = {"high": "rose", "low": "fell"}
        return zone_style(table, self._legend(), self.columns, "ratio", self._zones, meanings)

    def _report(self) -> Report:
        table, name = self._ratios, self.columns
        signals = describe_signals(table["signal"], table["label"], table["ratio"], self.level)
        assumed = "takes points to fall independently (Poisson)"
        if self.dispersion is not None:
            times = format_number(self.dispersion**0.5, 2)
            assumed = f"allows for clusters ({times} times Poisson's error)"
        against = "the overall ratio" if self.unlike_seasons else "no change"
        facts = [
            ("Counted", f"{self.n_first:,} and then {count_events(self.n_second)}; "
             f"{self.n_outside:,} outside"),
            ("Overall", self.verdict),
            ("Signals", f"Against {against}: {signals}"),
            ("In the table", f"{name['ratio']!r} is second over first, drawn toward the overall "
             f"change where a zone's own counts say little. Its interval {assumed}."),
        ]  # fmt: skip
        heading = f"{format_percent(self.level)} interval"
        rows = [["Largest changes", "first", "second", "raw", "shrunk", heading, "signal"]]
        seen = table[table["raw"].notna() & (table["ratio"] > 0)]
        for row in (
            seen.iloc[np.argsort(-np.abs(np.log(seen["ratio"].values)))]
            .head(_ROWS_SHOWN)
            .itertuples()
        ):
            raw, ratio, low, high = map(format_ratio, (row.raw, row.ratio, row.ci_low, row.ci_high))
            counts = f"{row.n_first:,}", f"{row.n_second:,}"
            rows.append([row.label[:30], *counts, raw, ratio, f"{low} to {high}", row.signal])
        return Report(self._headline(), facts, self.notes, rows if len(seen) else [])


def zonal_ratio(
    first: PointsLike,
    second: PointsLike,
    zones: WindowLike,
    *,
    time: str | Sequence[str] | None = None,
    last: str | None = None,
    season: str = "match",
    durations: Sequence[float] | None = None,
    variance: str = "auto",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Estimate the second intensity over the first in every zone, and say which changed.

    Each zone's share of points in the second period is drawn toward that of the others, by
    beta-binomial empirical Bayes. Areas and populations cancel, if they stayed the same.

    Parameters
    ----------
    first : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points of the earlier period, or of the baseline.
    second : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        Those to compare with them.
    zones : GeoDataFrame, GeoSeries, list of polygons or path
        A polygon for each zone.
    time : str or list of str, optional
        The column of dates in both. By default, the one that they were chosen by, or the only one.
    last : str, optional
        Use only so much time up to the latest record, as "28d". If both are the same points, it
        is compared with the same days a year before.
    season : {"match", "ignore"}, default "match"
        With dates, "match" compares only the times of year that both periods have. If they have
        none in common, it says that the season may explain the ratio. "ignore" compares all.
    durations : (float, float), optional
        The lengths of the periods, or the effort in each, in any one unit. By default the days
        that their dates cover or, without dates, the same.
    variance : {"auto", "poisson", "clustered"}, default "auto"
        "poisson" takes the points to be independent. "auto" does so unless they come in groups or
        clusters that the two periods do not share, and then widens the intervals to match.
        "clustered" always widens them by as much as the ratio varies within the zones.
    level : float, default 0.95
        The confidence level of the interval. Of the signals, 1 − level are expected to be wrong.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        The zones, with `n_first`, `n_second`, the `raw` ratio, the shrunk `ratio` with `ci_low` and
        `ci_high`, the probability `p_high` that it is above 1, and `signal`: "high" where it rose,
        "low" where it fell, or "". Their `summary` is a `ZonalRatioSummary`.

    See Also
    --------
    intensity_ratio, grid_zones, zonal_intensity

    References
    ----------
    - Skellam, J. G. (1948). A probability distribution derived from the binomial distribution by
      regarding the probability of success as variable between the sets of trials.

    Examples
    --------
    >>> from shapely import box
    >>> before, after = np.random.default_rng(1).random((2, 200, 2))
    >>> halves = [box(0, 0, 0.5, 1), box(0.5, 0, 1, 1)]
    >>> zonal_ratio(before, after * [0.5, 1], halves)["signal"].tolist()
    ['high', 'low']
    """
    check_choice("variance", variance, ("auto", "poisson", "clustered"))
    check_level(level)
    notes = Notes()
    with open_periods(
        first, second, notes, durations=durations, time=time, last=last, season=season
    ) as periods:
        layer = as_layer(unwrap_window(zones), ZONES, notes)
        region = as_zones(layer, notes, planar=planar, beside=periods.head)
        layer = as_layer(layer, ZONES, notes, region.crs)
        periods.check_crs(layer, ZONES)
        count = partial(count_by_zone, quadrats=Quadrats(region), sampled=variance == "auto")
        found = periods.count(
            lambda chunks, own, watch: count(chunks, region, own, watch),
            sub_progress(progress, 0, 0.7),
        )
    totals, counted = [total for total, _ in found], [own.summaries[0] for _, own in found]
    counts = np.array([own.n_points for own in counted])
    usable = find_usable(layer.frame, counts.sum(axis=0), {"no area": region.areas == 0}, notes)
    between = paired_dispersion(*counts)
    within = paired_dispersion(*(own.quadrats.T for own in counted))
    grouped = split_dispersion(counted[0], counted[1], region) if variance == "auto" else 1
    factor = _choose_factor(variance, grouped, within, between, level, notes)

    comparison = periods.comparison
    durations = comparison.durations
    even = durations[1] / durations[0]
    table = pd.DataFrame(counts.T, columns=["n_first", "n_second"])
    table["raw"] = table["n_second"] / table["n_first"] / even
    table[list(_ESTIMATES)], table["signal"] = np.nan, ""
    earlier, later = counts[:, usable] / (factor or 1)
    # The season that moves all zones together says nothing of any one of them.
    is_relative = comparison.are_unlike and earlier.any() and later.any()
    usual = later.sum() / earlier.sum() if is_relative else even
    figures, signals = _estimate(earlier, later, even, usual, level)
    table.loc[usable, list(_ESTIMATES)], table.loc[usable, "signal"] = figures.T, signals
    names, result = unused_names(layer.frame, table, notes), layer.frame.copy()
    for ours, name in names.items():
        result[name] = table[ours].array
    n_first, n_second = (total.inside.n for total in totals)
    # Too few zones would say little of their own spread, and their quadrats stand in.
    widening = within if between is None or (within and between.freedom < _FEW_ZONES) else between
    summary = ZonalRatioSummary(
        **compare_counts(
            n_first, n_second, durations, level, widening, are_unlike=comparison.are_unlike
        ),
        level=level,
        n_zones=len(table),
        n_first=n_first,
        n_second=n_second,
        n_outside=sum(total.outside.n for total in totals),
        n_high=int((table["signal"] == "high").sum()),
        n_low=int((table["signal"] == "low").sum()),
        durations=durations,
        periods=comparison.periods,
        unlike_seasons=comparison.are_unlike,
        variance="poisson" if factor is None else "clustered",
        dispersion=factor,
        columns=names,
        notes=tuple(notes),
        _ratios=table.assign(label=row_labels(layer.frame)),
        _zones=region,
        _names=periods.names,
    )
    sub_progress(progress, 0, 1)(1.0)
    return with_summary(result, summary, names.values())


def _estimate(
    first: Floats, second: Floats, even: float, usual: float, level: float
) -> tuple[Floats, Signals]:
    """Rows of `_ESTIMATES`, and the signals.

    `even` is second over first if nothing changed, and `usual` what signals are held against.
    """
    tail = (1 - level) / 2
    if np.count_nonzero(first + second) > 1:
        posterior = SharePosterior(first, second)
        odds, p_high = posterior.odds(0.5), posterior.chance_above(usual)
        # A period with no point at all sets no bound on the ratio.
        low = np.minimum(posterior.odds(tail, broad=True), odds if second.any() else 0)
        high = np.maximum(posterior.odds(1 - tail, broad=True), odds if first.any() else np.inf)
        signals = posterior_signals(p_high, second - usual * first, level)
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            odds, (low, high) = second / first, odds_interval(first, second, tail)
        p_high, signals = exact_signals(second, first, usual / (1 + usual), level)
    figures = np.array([odds / even, low / even, high / even, p_high])
    return figures, agreeing(signals, low, high, usual)


def _choose_factor(
    variance: str,
    grouped: float,
    within: Dispersion | None,
    between: Dispersion | None,
    level: float,
    notes: Notes,
) -> float | None:
    """That on the variances: of the tight groups or, if it is plainly more, of wider clusters."""
    wide = clustering_factor(within, between, level)
    if variance == "clustered":
        return wide
    if within is not None and within.p_value < _SIGNIFICANCE and within.index > _TOLERATED:
        seen = (
            f"Within the zones the ratio varies {format_number(within.index, 2)} times as much as "
            "chance would make it, as when points come in clusters. "
        )
        if variance == "poisson":
            advice = Advice("The intervals are too narrow: use {variance='auto'}.")
            notes.warn("clustered-within-zones", seen, advice)
        elif wide > _TOLERATED * grouped:
            notes.add("clustering-allowed-for", seen, "The intervals and signals allow for that.")
            return wide
    note_grouping(grouped, notes)
    return grouped if grouped > 1 else None
