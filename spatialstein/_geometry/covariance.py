"""A polygon's set covariance, γ(h) = |W ∩ (W + h)|: the area that it shares with its own shift."""

from functools import lru_cache

import numpy as np
import scipy
import shapely
from shapely import Geometry, GeometryType

from .._utils.arrays import Floats, Geometries, Integers
from .coverage import coverage_images, cut_at_grid
from .shapes import directed_edges, simple_parts

_PIXELS = 24, 96  # along the longest lag of a grid: the more, the fewer its tiles
_STEP = 3  # each grid reaches so many times farther than the one before
_MOST_TILES = 600
_MOST_ALONG_OUTLINE = 100_000  # tiles
_GROWTH = 1.01  # from one distance of the mean over directions to the next
_DIRECTIONS = (np.arange(180) + 0.5) / 90 - 1


@lru_cache(maxsize=4)
def set_covariance(polygon: Geometry) -> "SetCovariance":
    """That of a valid polygon. It is kept, so that many patterns in one window share its grids."""
    return SetCovariance(polygon)


class SetCovariance:
    """γ by FFT, on a ladder of grids that are each made when a lag first needs them.

    A lag spans at least 8 pixels of its grid, so short lags are as accurate as long ones. Where the
    polygon is thinner than a pixel and not straight, as a river is, `at` gives the mean of γ over
    the pixel. That does no harm to `around` and `within`, so prefer those.
    """

    def __init__(self, polygon: Geometry) -> None:
        self.area = float(polygon.area)
        # Turned along its outline, a straight strip can have pixels as thin as it needs.
        start, end, _ = directed_edges(polygon)
        edges = (end - start) @ [1, 1j]
        angle = np.angle((np.abs(edges) * np.exp(2j * np.angle(edges))).sum().round(9)) / 2
        self._axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        low, high = np.sort((start - start[0]) @ self._axes, axis=0)[[0, -1]]
        self._polygon = shapely.transform(polygon, lambda xy: (xy - start[0]) @ self._axes - low)
        self._extent = high - low
        self._first_reach = max(
            self.area / polygon.length / 2, polygon.length / _MOST_ALONG_OUTLINE
        )
        self._shortest = self._first_reach / 8
        self._grids: dict[int, Floats] = {}
        self._known: tuple[Floats, Floats] = np.zeros(1), np.array([self.area])

    def at(self, lags: Floats) -> Floats:
        """γ for each row (dx, dy)."""
        return self._turned_at(np.asarray(lags, float).reshape(-1, 2) @ self._axes)

    def around(self, distances: Floats) -> Floats:
        """The mean of γ over all directions, at each distance."""
        distances = np.asarray(distances, float)
        radii, means = self._profile(distances.max(initial=0))
        return np.interp(distances, radii, means)

    def within(self, distances: Floats) -> Floats:
        """∫γ over a disc: |W|² times the chance that two uniform points are so close."""
        distances = np.asarray(distances, float)
        radii, means = self._profile(distances.max(initial=0))
        totals = np.pi * scipy.integrate.cumulative_trapezoid(means, radii**2, initial=0)
        return np.interp(np.minimum(distances, radii[-1]) ** 2, radii**2, totals)

    def _profile(self, longest: float) -> tuple[Floats, Floats]:
        """Distances up to `longest` or just beyond, and the mean of γ at each."""
        reach = min(max(longest, self._shortest), float(np.hypot(*self._extent)))
        known_radii, known_means = known = self._known
        if reach > known_radii[-1]:
            n_radii = np.log(8 * reach / self._shortest) / np.log(_GROWTH) + 2
            radii = self._shortest / 8 * _GROWTH ** np.arange(len(known_radii) - 1, n_radii)
            widest = np.arcsin(np.minimum(1, self._extent[1] / radii))  # γ is 0 beyond, and even
            lags = (radii[:, None] * np.exp(1j * widest[:, None] * _DIRECTIONS)).reshape(-1, 1)
            means = self._turned_at(lags.view(float)).reshape(len(radii), -1).mean(axis=1)
            means *= widest / (np.pi / 2)
            self._known = known = np.append(known_radii, radii), np.append(known_means, means)
        return known

    def _turned_at(self, lags: Floats) -> Floats:
        length = np.hypot(*lags.T)
        # Below what the finest grid resolves, γ falls linearly from the area.
        share = np.clip(length / self._shortest, 1e-100, 1)
        lags = lags / share[:, None]
        rungs = np.ceil(np.log(np.maximum(length / self._first_reach, 1)) / np.log(_STEP))
        rungs[(np.abs(lags) >= self._extent).any(axis=1)] = -1
        values = np.zeros(len(lags))
        for rung in np.unique(rungs[rungs >= 0]).astype(int):
            tile = np.minimum(self._first_reach * float(_STEP) ** rung, self._extent)
            if rung not in self._grids:
                in_tiles = shapely.transform(self._polygon, lambda xy, tile=tile: xy / tile)
                self._grids[rung] = tile.prod() * _covariance_grid(in_tiles)
            grid = self._grids[rung]
            pixels = len(grid) // 2 * (1 + lags[rungs == rung] / tile)
            values[rungs == rung] = scipy.ndimage.map_coordinates(
                grid, pixels.T, order=1, mode="nearest"
            )
        return np.where(length > 0, self.area * (1 - share) + values * share, self.area)


def _covariance_grid(polygon: Geometry) -> Floats:
    """γ for lags from -1 to 1, summed over unit tiles. Only those near the outline need an FFT."""
    if not polygon.is_valid:  # by rounding, when it was turned
        polygon = polygon.buffer(0)
    tiles, deep_area = _tiles_near_outline(polygon)
    if len(tiles) > _MOST_TILES:  # then the lags are short beside the outline, and a sample will do
        places = np.arange(_MOST_TILES) + np.random.default_rng(0).random(_MOST_TILES)
        tiles = tiles[(places * len(tiles) / _MOST_TILES).astype(int)]
    patches = shapely.intersection(polygon, shapely.box(*(tiles - 1).T, *(tiles + 2).T))
    n = int(np.clip(12 * round(24 / np.sqrt(len(tiles))), *_PIXELS))
    whole = _rasterize(patches, tiles - 1.0, n)
    middle = whole[:, n:-n, n:-n]
    size = whole.shape[1:]
    spectrum = (scipy.fft.rfft2(whole) * scipy.fft.rfft2(middle, size).conj()).sum(axis=0)
    shared = scipy.fft.irfft2(spectrum, size)[: 2 * n + 1, : 2 * n + 1]
    shared = (shared + shared[::-1, ::-1]) / (2 * middle.sum())
    shared[shared < 1e-12 * shared.max()] = 0  # the FFT's rounding
    return deep_area + (polygon.area - deep_area) * shared


def _rasterize(patches: Geometries, corners: Floats, n: int) -> Floats:
    """An image [x, y] of each patch of 3 × 3 tiles, with `n` pixels to a tile."""
    parts, owner = simple_parts(patches)
    polygonal = shapely.get_type_id(parts) == GeometryType.POLYGON
    start, end, part = directed_edges(parts[polygonal])
    image = owner[polygonal][part]
    start, end = (n * (xy - corners[image]) for xy in (start, end))
    return coverage_images(start, end, (len(patches), 3 * n, 3 * n), image).transpose(0, 2, 1)


def _tiles_near_outline(polygon: Geometry) -> tuple[Integers, float]:
    """The unit tiles that hold some of the polygon near its outline, and the area of the others."""
    start, end, _ = cut_at_grid(*directed_edges(polygon)[:2])
    height = int(polygon.bounds[3]) + 5
    crossed = np.unique((np.floor((start + end) / 2).astype(int) + 2) @ [height, 1])
    keys = np.unique(crossed[:, None] + np.add.outer([-height, 0, height], [-1, 0, 1]).ravel())
    tiles = np.column_stack(np.divmod(keys, height)) - 2
    shapely.prepare(polygon)
    inside = shapely.contains_xy(polygon, *(tiles.T + 0.5))
    # Between two such tiles of a column, all are inside or all are outside.
    n_deep = (np.diff(keys) - 1) @ inside[:-1]
    return tiles[inside | np.isin(keys, crossed)], float(n_deep)
