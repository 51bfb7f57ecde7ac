"""Patches with too many points, and gaps with too few."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._data.layers import PointsLike
from .._data.partition import Densifier, split_region
from .._data.pattern import PointPattern, load_pattern
from .._data.quadrats import describe_dispersion, note_trend, run_quadrat_test
from .._data.region import Region
from .._data.window import WindowLike
from .._io.style import LayerStyle
from .._report import maps, plotting
from .._report.layers import OUTLINE_STYLE, MapLayer, pattern_layers
from .._report.overlay import Over
from .._report.result import Result
from .._report.table import with_summary
from .._report.text import Report, Table
from .._utils.arrays import Floats, Geometries, Integers, Progress, Seed, no_progress
from .._utils.formatting import format_number, format_percent
from .._utils.notes import Advice, InputError, Note, Notes, Option, years_in
from .._utils.units import Scale
from .._utils.validation import as_generator, check_level
from .._utils.wording import count_events
from .patch_search import Anomaly, is_mild, scan_pattern
from .patches import SCAN_METHOD, anomaly_rows, describe_anomalies, draw_anomalies, list_anomalies
from .style import anomaly_style

_LEVELS = 0.5, 0.9999
_FEWEST_POINTS = 10
_BEYOND_NATURE = 6  # times denser or thinner than the rest: too stark for a high or a low
_WIDE = 0.05  # of the window's area
_ACCURACY = 1e-5  # of the smallest patch's width


@dataclass(frozen=True)
class AnomalySummary(Result):
    """What holds for a layer of anomalies."""

    n_points: int
    n_outside: int
    area: float
    area_unit: str
    background: float
    """The intensity behind `expected`: that of the rest or, if `uneven`, of the whole window."""
    level: float
    runs: int
    """The random patterns that were scanned. A plainly ordinary pattern needs few."""
    uneven: bool
    """Whether the patches are no exceptions, because the intensity varies all over."""
    notes: tuple[Note, ...]
    _anomalies: Sequence[Anomaly] = field(repr=False, compare=False)
    _pattern: PointPattern = field(repr=False, compare=False)

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw a map of the points, with the patches on it."""
        ax = draw_anomalies(None, self._pattern, self._anomalies, over)
        counted = maps.describe_pattern(self._pattern, self.n_points)
        return plotting.draw_title(ax, self._headline(), counted)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        return [list_anomalies(self._pattern, self._anomalies)] if self._anomalies else []

    def _method(self) -> str:
        return (
            f"{SCAN_METHOD} The {count_events(self.n_points)} were expected to be spread evenly. "
            f"Patches with a p-value up to {round(1 - self.level, 12):g} are reported, which "
            "allows for the search."
        )

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        patches = MapLayer("anomalies", table, {**OUTLINE_STYLE, "color": plotting.ALERT})
        return [*pattern_layers(self._pattern)[:2], patches]

    def _headline(self) -> str:
        return (
            "Anomalies: "
            f"{describe_anomalies(self._anomalies)}{' in an uneven pattern' * self.uneven}"
        )

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        return anomaly_style(self._headline())

    def _report(self) -> Report:
        unit = self._pattern.unit
        scale, symbol = Scale.suiting(self.background, unit), unit.symbol
        alarm = format_percent(round(1 - self.level, 12))
        points = f"{count_events(self.n_points)} in {format_number(self.area, 4)} {symbol}"
        where = "whole" if self.uneven or not self._anomalies else "rest of the"
        background = f"{scale.format(self.background)} {scale.named}"
        if (years := years_in(self.notes)) not in (None, 1):
            background += f" ({replace(scale, years=years).format(self.background)} a year)"
        facts = [
            ("Counted", f"{points}; {self.n_outside:,} outside the window"),
            ("Expected", f"{background}, as in the {where} window"),
            ("Meaning", "A p-value is the chance that random points show so odd a patch "
             f"anywhere in the window. They raise a false alarm {alarm} of the time, and "
             "clustered points more often. " + Advice("This checks the data, and knows no "
             "population: for hot spots against one, use {find_hotspots()}.")),
        ]  # fmt: skip
        return Report(
            self._headline(), facts, self.notes, anomaly_rows(self._pattern, self._anomalies)
        )


def note_mild_patches(pattern: PointPattern, anomalies: Sequence[Anomaly], notes: Notes) -> None:
    """Warn of patches that may be no more than the highs and lows of an uneven pattern."""
    area = sum(a.area for a in anomalies if is_mild(a.observed, a.expected))
    natural = any(
        1 / _BEYOND_NATURE < a.observed / a.expected < _BEYOND_NATURE
        for a in anomalies
        if a.expected
    )
    whole = run_quadrat_test(pattern) if natural else None
    if area > _WIDE * pattern.area or (whole and (whole.wide or whole.trend)):
        notes.warn(
            "mild-patches",
            "A patch is only somewhat denser or thinner than the rest. So the pattern may be "
            "simply uneven, and not damaged. ",
            Advice("{heatmap()} shows how the intensity varies."),
        )


def find_anomalies(
    points: PointsLike,
    window: WindowLike,
    *,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Find the patches with too many points, such as piles of duplicates, and the gaps.

    Rectangles of all sizes and directions are scored by the likelihood ratio of Kulldorff's scan
    statistic, n log(n/e) + (N − n) log((N − n)/(N − e)), for n points where e are expected. The
    best is compared with the best in each of 199 random patterns, so its p-value allows for the
    search. It is then given its own shape and taken out, and the rest is scanned again. If the rest
    is clustered, a patch must stand out from those clusters too.

    This is a check of data quality. It expects one intensity everywhere, and so flags every town:
    `find_hotspots` allows for where people live.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        Patches with a p-value up to 1 − level are returned. That is the share of random patterns in
        which any is found.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        A seed or a NumPy generator. Without one, the same points always get the same answer.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        A GeoDataFrame in the window's CRS, with a row for each patch: `kind` ("excess" or "gap"),
        `observed`, `expected`, `p_value` and the area, as `area_km2`. It warns if the pattern is
        simply uneven, as `summary.uneven` then says.

    See Also
    --------
    find_hotspots, trimmed_intensity

    References
    ----------
    - Kulldorff, M. (1997). A spatial scan statistic.

    Examples
    --------
    >>> points = np.random.default_rng(1).random((1000, 2))
    >>> surveyed = points[np.hypot(*(points - 0.3).T) > 0.2]
    >>> find_anomalies(surveyed, shapely.box(0, 0, 1, 1)).kind.tolist()
    ['gap']
    """
    check_level(level)
    if not _LEVELS[0] <= level <= _LEVELS[1]:
        raise InputError(
            f"{Option('level', level)} cannot be used for a scan. Give one from {_LEVELS[0]} to "
            f"{_LEVELS[1]}: 0.95 finds the patches with a p-value up to 0.05."
        )
    generator, notes = None if rng is None else as_generator(rng), Notes()
    progress = progress or no_progress
    pattern = load_pattern(points, window, notes, area_unit=area_unit, planar=planar)
    pattern.region.note_distortion(notes)
    found, doubts = scan_pattern(pattern, round(1 - level, 12), generator, progress), Notes()
    rest = found.dispersion if found.anomalies else run_quadrat_test(pattern)
    if found.uneven:
        doubts.include([found.uneven])
    elif rest is not None and rest.trend:
        note_trend(doubts, "The scan expects one intensity everywhere.")
    elif rest is not None and rest.clustered:
        doubts.warn(
            "clustered",
            f"{'Outside the patches too, the' if found.anomalies else 'The'} points are "
            f"clustered: {describe_dispersion(rest)}. Among clusters only stark damage can be "
            "found, and a patch may still be just one cluster among many.",
        )
    elif pattern.n_inside < _FEWEST_POINTS:
        doubts.add(
            "few-points", "There are too few points for any but the starkest patch to be found."
        )
    if not found.uneven:
        note_mild_patches(pattern, found.anomalies, doubts)

    kinds = {"kind": object, "observed": int, "expected": float, "p_value": float, "area": float}
    rows = [[getattr(anomaly, name) for name in kinds] for anomaly in found.anomalies]
    table = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
    layer = gpd.GeoDataFrame(
        table.rename(columns={"area": pattern.unit.column}),
        geometry=gpd.GeoSeries(_in_crs(found.anomalies, pattern.region), crs=pattern.region.crs),
    )
    progress(1.0)
    summary = AnomalySummary(
        n_points=pattern.n_inside,
        n_outside=pattern.n_outside,
        area=pattern.area,
        area_unit=pattern.unit.name,
        background=found.n_left / found.area_left,
        level=level,
        runs=found.runs,
        uneven=bool(found.uneven),
        notes=(*doubts, *notes),
        _anomalies=found.anomalies,
        _pattern=pattern.for_map(),
    )
    return with_summary(layer, summary)


def _in_crs(anomalies: Sequence[Anomaly], region: Region) -> Geometries:
    """Each patch's part of the window, in the window's CRS."""
    outlines = np.array([anomaly.outline for anomaly in anomalies], object)
    if not len(outlines):
        return outlines

    def label(xy: Floats) -> Integers:
        labels = np.full(len(xy), len(outlines))
        place, patch = shapely.STRtree(outlines).query(shapely.points(xy), predicate="intersects")
        smallest_last = np.argsort(-shapely.area(outlines)[patch])  # a pile can lie in a gap
        labels[place[smallest_last]] = patch[smallest_last]
        return labels

    tolerance = _ACCURACY * shapely.area(outlines).min() ** 0.5
    rings = shapely.get_parts(shapely.boundary(outlines))
    densifier = Densifier(region, tolerance)
    return split_region(densifier, rings, label, len(outlines), sliver=100 * tolerance**2)[0]
