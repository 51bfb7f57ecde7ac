"""The null models of `ripley_k`: independent points, a map's points, or a fitted model."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._data.pattern import PointPattern
from .._data.raster import Band, as_band, is_raster
from .._data.region import Region
from .._heatmap.estimate import Trend, own_trend
from .._heatmap.result import Heatmap
from .._model.prediction import Prediction
from .._model.result import IntensityModel
from .._processes.density import Density, check_per_cell
from .._processes.models import draw_patterns
from .._utils.arrays import Floats, Mask, present
from .._utils.formatting import format_length, pluralize
from .._utils.notes import Advice, Function, InputError, Notes, Option
from .._utils.validation import check_positive
from ..dpp import max_range
from .cluster_fit import ClusterFit
from .envelope import Draw, draw_random
from .fit import DPPFit
from .pattern import NoTestError

_RARE = 0.001
_PROBES, _MOST_STEPS = 50_000, 20
_IN_A_STEP, _AT_THE_TOP = 100, 15  # points
_MODEL_ERROR = 0.025


@dataclass(frozen=True)
class NullModel:
    kind: str
    """One of "random", "map", "cluster" and "dpp"."""
    label: str
    draw: Draw
    crowding: float = 1
    """The factor by which its trend multiplies the close pairs."""
    trend: Trend | None = None
    """If that was fitted to the points."""
    error: float = 0
    """The share by which the close pairs of a fitted trend may be off, as a standard deviation."""
    kept: Mask | slice = field(default_factory=lambda: slice(None))
    """The points that it describes."""


def check_bandwidth(bandwidth: float | None, null: Any) -> float | None:
    if bandwidth is not None and not is_named(null, "heatmap"):
        raise InputError(f"{Option('bandwidth')} is for {Option('null', 'heatmap')}. Leave it out.")
    return None if bandwidth is None else check_positive("bandwidth", bandwidth)


def is_named(null: Any, *names: str) -> bool:
    return isinstance(null, str) and null in names


def as_null_model(
    null: Any,
    pattern: PointPattern,
    xy: Floats,
    notes: Notes,
    *,
    bandwidth: float | None,
    per_cell: bool,
) -> NullModel:
    raster, region = as_band(null, "null") if is_raster(null) else None, pattern.region
    check_per_cell(per_cell, raster)
    if null is None or is_named(null, "random"):
        return NullModel("random", "independent points", partial(draw_random, region, len(xy)))
    if is_named(null, "heatmap"):
        return _fitted_trend(own_trend(region, xy, bandwidth), bandwidth, region, notes)
    if isinstance(null, ClusterFit | DPPFit):
        return _fitted_model(null, pattern, notes)
    if raster is not None and _is_modelled(null, raster):
        return _covariate_model(raster, pattern, notes)
    if raster is not None:
        return _map_model(null, raster, pattern, xy, notes, per_cell=per_cell)
    raise InputError(
        f"{Option('null', null) if isinstance(null, str) else Option('null')} is no null model. "
        "Give 'random', 'heatmap', 'cluster' or 'dpp'; or a heat map, a "
        f"raster file, or the result of {Function('fit_intensity')}, {Function('fit_cluster')} or "
        f"{Function('fit_dpp')}."
    )


def _fitted_model(fit: ClusterFit | DPPFit, pattern: PointPattern, notes: Notes) -> NullModel:
    region, n = pattern.region, pattern.n_inside
    if fit._in_metres != (region.crs is not None):
        raise InputError(
            f"Of this window and that of {Option('null')}, only one has a CRS, so their lengths "
            "cannot be compared. Fit the model in this window."
        )
    if isinstance(fit, ClusterFit):
        kind, label = "cluster", "the fitted clusters"
        settings = {"cluster_size": fit.cluster_size, "scale": fit.scale}
    else:
        kind, label = "dpp", "the fitted DPP"
        repulsion = fit.range / max_range(n / region.area)
        if repulsion > 1.05:
            raise InputError(
                f"The range of {Option('null')}, {fit._length(fit.range)}, is too long for points "
                "as dense as these. Fit the model to them."
            )
        settings = {"repulsion": float(np.clip(repulsion, 1e-6, 1))}
    notes.add(
        "fitted-null",
        "If the model was fitted to these points, the test is conservative: a small p-value "
        "refutes the model, but a large one is only weak support for it.",
    )

    def draw(runs: int, rng: np.random.Generator) -> list[Floats]:
        return [
            *map(region.projection.forward, draw_patterns(kind, region, n, runs, rng, **settings))
        ]

    return NullModel(kind, label, draw)


def _is_modelled(given: Any, raster: Band) -> bool:
    """A file says so in its unit, as "modelled points per km²"."""
    is_marked = raster.unit is not None and raster.measure.startswith("modelled")
    return is_marked or isinstance(given, IntensityModel | Prediction)


def _covariate_model(raster: Band, pattern: PointPattern, notes: Notes) -> NullModel:
    """Unlike those of a heat map, its small peaks are no clusters: they are the covariates'."""
    density = Density(raster, pattern.region, pattern.unit, notes, per_cell=False)
    at_points = density.at(np.column_stack([pattern.x, pattern.y])[pattern.inside])
    kept = at_points > 0
    if np.count_nonzero(kept) < 2:
        raise NoTestError(
            f"{Option('null')} has a value at {np.count_nonzero(kept)} of the points, and so at no "
            "pair. Give a model of this window."
        )
    if n_blank := np.count_nonzero(~kept):
        notes.left_out(
            "points-off-the-map",
            f"Left out: {pluralize(n_blank, 'point')} where the model has no value.",
        )
    notes.add(
        "model-as-trend",
        "A covariate that the model lacks counts as clustering too. The size of its effects is not "
        "tested: the model was scaled to the points at each of its heights.",
    )
    raster = _calibrated(raster, density, at_points[kept])
    density = Density(raster, pattern.region, pattern.unit, Notes(quiet=True), per_cell=False)
    return replace(
        _following(density, at_points[kept], pattern.region), error=_MODEL_ERROR, kept=kept
    )


def _calibrated(raster: Band, density: Density, at_points: Floats) -> Band:
    """The model, scaled to the points that lie in each of some steps of its height.

    A smooth fit flattens its peaks and blurs its edges, whose points would then seem clustered.
    """
    n, usual = len(at_points), density.at(density.draw(0, _PROBES, np.random.default_rng(0)))
    low, high = np.quantile(usual[usual > 0], [0.1, 1 - np.clip(_AT_THE_TOP / n, 0.005, 0.5)])
    edges = np.geomspace(high, low, min(n // _IN_A_STEP, _MOST_STEPS))[::-1] * (1 + 1e-6)
    seen, due = (
        np.bincount(edges.searchsorted(each), minlength=len(edges) + 1)
        for each in (at_points, usual)
    )
    factors = (seen + 1) / (due * n / _PROBES + 1)
    values = raster.values[0 : raster.size[1], 0 : raster.size[0]]  # which reads a file
    return replace(
        raster, values=values * factors[edges.searchsorted(values / present(raster.unit).size)]
    )


def _following(density: Density, at_points: Floats, region: Region) -> NullModel:
    """As many independent points, which follow a map exactly."""
    crowding = max(at_points.mean() * region.area / density.totals[0], 1)
    draw = partial(_draw_from_map, density, region, len(at_points))
    return NullModel("map", f"points that follow {density.name}", draw, crowding)


def _map_model(
    given: Any, raster: Band, pattern: PointPattern, xy: Floats, notes: Notes, *, per_cell: bool
) -> NullModel:
    """A heat map, or its file, is an estimate. Any other raster is taken as the true trend."""
    region, n = pattern.region, len(xy)
    bandwidth = given.bandwidth if isinstance(given, Heatmap) else None
    if isinstance(given, Heatmap) and given._is_map_of(region, xy):
        return _fitted_trend(own_trend(region, xy, bandwidth, given), bandwidth, region, notes)
    density = Density(raster, region, pattern.unit, notes, per_cell=per_cell)
    at_points = density.at(np.column_stack([pattern.x, pattern.y])[pattern.inside])
    if n_stray := np.count_nonzero(at_points == 0):
        notes.warn(
            "points-off-the-map",
            f"Where {density.name} is 0 or has no value, it allows no points, but the window "
            f"holds {pluralize(n_stray, 'point')} there. Check that the two belong together.",
        )
    if raster.unit is None:
        notes.add(
            "map-taken-as-true",
            "The raster is taken as the true trend. Where it is wrong, the points seem clustered.",
        )
        return _following(density, at_points, region)
    trend = Trend.of(region.outline, xy, lambda at: density.at(region.from_plane(at)[0]), bandwidth)
    # A file, or a map in another plane, is known for one of these points only by its total.
    is_in_plane = isinstance(given, Heatmap) and given.crs == region.projection.crs
    if not is_in_plane and math.isclose(density.totals[0], n, rel_tol=2e-3):
        trend = trend.without_clusters(xy)
    elif trend.chance_of_the_map() < _RARE:
        notes.warn(
            "trend-differs",
            f"Over wide areas the points do not follow {density.name}, which may only have blurred "
            "its peaks. That was not counted as clustering. ",
            Advice("To see where two sets of points differ, give {heatmap()} one as its controls."),
        )
    return _fitted_trend(trend, bandwidth, region, notes)


def _fitted_trend(trend: Trend, bandwidth: float | None, region: Region, notes: Notes) -> NullModel:
    if bandwidth is None:
        hidden: tuple[str, ...] = (
            f"A peak of over {trend.points_in_a_feature} points counts as trend, and a smaller one "
            "as a cluster. ",
            Advice("To divide them by their width, give {null='heatmap'} and a {bandwidth}."),
        )
    else:
        width = format_length(bandwidth, region.crs is not None)
        hidden = (f"A peak wider than about {width} counts as trend, and a narrower as a cluster.",)
    notes.add(
        "map-from-these-points",
        "The trend was fitted to these points, and the band allows for its error. ",
        *hidden,
    )
    crowding = max(region.area / trend.occupied_area, 1)
    return NullModel("map", "points with their trend", trend.draw, crowding, trend, trend.error)


def _draw_from_map(
    density: Density, region: Region, n: int, runs: int, rng: np.random.Generator
) -> list[Floats]:
    return np.split(region.projection.forward(density.draw(0, runs * n, rng)), runs)
