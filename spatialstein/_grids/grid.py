"""Square cells over a window in the equal-area plane, and images on them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage
from shapely import Geometry

from .._geometry.coverage import coverage_images
from .._geometry.shapes import directed_edges, polygons_in
from .._utils.arrays import Floats, Integers
from .._utils.notes import InputError, Option

MOST_CELLS = 25_000_000  # in all bands together: about 1.7 GB
_CELLS_ALONG, _CELLS_INSIDE, _MOST_BY_DEFAULT = 400, 50_000, 2_000_000
CELLS_IN_A_BANDWIDTH = 8
MARGIN = 0.25  # around points with no window, of their box's longer side
BANDWIDTHS_IN_A_MARGIN = 4
_SMALL = 1 / 5  # of the window's length
_SLIVER = 1e-9  # of the fullest cell


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows run from north to south."""

    outline: Geometry
    west: float
    north: float
    cell_size: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, outline: Geometry, cell_size: float) -> "Grid":
        """Its lines are at multiples of the cell size, so that a window has one grid in any CRS."""
        west, south, east, north = np.divide(outline.bounds, cell_size)
        west, south = math.floor(west + 1e-9), math.floor(south + 1e-9)
        east, north = math.ceil(east - 1e-9), math.ceil(north - 1e-9)
        shape = max(north - south, 1), max(east - west, 1)
        return cls(outline, west * cell_size, north * cell_size, cell_size, shape)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def transform(self) -> tuple[float, float, float, float, float, float]:
        return self.cell_size, 0.0, self.west, 0.0, -self.cell_size, self.north

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north."""
        height, width = np.multiply(self.shape, self.cell_size)
        return self.west, self.west + width, self.north - height, self.north

    @cached_property
    def cover(self) -> Floats:
        """Each cell's share of the window."""
        # Rows run south, which turns the edges round.
        end, start = (self.position(xy)[:, ::-1] for xy in directed_edges(self.outline)[:2])
        start, end = (np.clip(xy, 0, self.shape[::-1]) for xy in (start, end))
        (shares,) = coverage_images(start, end, (1, *self.shape))
        return np.where(shares > _SLIVER * shares.max(), np.minimum(shares, 1), 0)

    def halved(self, times: int) -> "Grid":
        """With the cells halved so many times, or doubled if that is negative."""
        if not times:
            return self
        if times not in self._halved:
            n_rows, n_columns = (math.ceil(n * 2.0**times) for n in self.shape)
            size = self.cell_size / 2.0**times
            self._halved[times] = replace(self, cell_size=size, shape=(n_rows, n_columns))
        return self._halved[times]

    @cached_property
    def _halved(self) -> dict[int, "Grid"]:
        return {}

    def position(self, xy: Floats) -> Floats:
        """The row and the column of points, with their fractions."""
        return np.column_stack([self.north - xy[:, 1], xy[:, 0] - self.west]) / self.cell_size

    def centres(self, rows: Integers, columns: Integers) -> tuple[Floats, Floats]:
        size = self.cell_size
        return self.west + (columns + 0.5) * size, self.north - (rows + 0.5) * size

    def cells_at(self, position: Floats) -> tuple[Integers, Integers]:
        rows, columns = np.clip(position, 0, np.subtract(self.shape, 1)).astype(np.int32).T
        return rows, columns

    def nearest_inside(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        """A point on the outline can fall in a cell that has none of the window."""
        if self.cover[rows, columns].all():
            return rows, columns
        return self._nearest[0][rows, columns], self._nearest[1][rows, columns]

    def filled(self, image: Floats) -> Floats:
        """The image with the value of the nearest cell of the window in each cell outside it."""
        return image if self.cover.all() else image[self._nearest[0], self._nearest[1]]

    @cached_property
    def _nearest(self) -> Integers:
        return ndimage.distance_transform_edt(
            self.cover == 0, return_distances=False, return_indices=True
        )

    def interpolate(self, image: Floats, xy: Floats) -> Floats:
        """Bilinear between the centres of cells, at points of the window."""
        position = self.position(xy)
        known = self.cover > 0
        total, weight = (
            ndimage.map_coordinates(each, position.T - 0.5, float, order=1, mode="nearest")
            for each in (np.where(known, image, 0), known.view(np.uint8))
        )
        if (lost := weight < _SLIVER).any():
            total[lost], weight[lost] = (
                image[self.nearest_inside(*self.cells_at(position[lost]))],
                1,
            )
        return total / weight

    def resample(self, image: Floats, source: "Grid", *, centres: bool = False) -> Floats:
        """An image from a grid that was `halved` from this one: its means, or central values."""
        times = round(math.log2(self.cell_size / source.cell_size))
        if times <= 0:
            for step in range(times + 1, 1):
                image = enlarge(image, self.halved(step).shape)
            return image
        side = 2**times
        blocks = self.shape[0], side, self.shape[1], side
        if centres:
            middle = slice(side // 2 - 1, side // 2 + 1)
            return image.reshape(blocks)[:, middle, :, middle].mean(axis=(1, 3))
        weights = source.cover.reshape(blocks) + _SLIVER**3
        return np.average(image.reshape(blocks), (1, 3), weights)

    def rebin(self, amounts: Floats, other: "Grid") -> Floats:
        """What the cells hold, shared out by area among those of any other grid."""
        offsets = self.north - other.north, other.west - self.west
        for offset, n in zip(offsets, other.shape, strict=True):
            lines = (offset + other.cell_size * np.arange(n + 1)) / self.cell_size
            lines = np.clip(lines, 0, len(amounts))
            row = np.minimum(lines.astype(int), len(amounts) - 1)
            before = np.cumsum(amounts, axis=0)[row] - (row + 1 - lines)[:, None] * amounts[row]
            amounts = np.diff(before, axis=0).T
        return np.maximum(amounts, 0)


def choose_grid(outline: Geometry, cell_size: float | None, bandwidth: float | None) -> Grid:
    if cell_size is None:
        west, south, east, north = shapely.bounds(outline)
        width, height = east - west, north - south
        wanted = min(
            max(width, height) / _CELLS_ALONG,
            math.sqrt(outline.area / _CELLS_INSIDE),
            (bandwidth or math.inf) / CELLS_IN_A_BANDWIDTH,
        )
        finest = max(math.sqrt(width * height / _MOST_BY_DEFAULT), max(width, height) / 20_000)
        cell_size = round_down(max(wanted, finest))
    check_size(outline, cell_size, 1)
    return Grid.over(outline, cell_size)


def crop(outline: Geometry, xy: Floats, bandwidth: float | None) -> Geometry:
    """The part of a window around some points, if that is small; or else the window itself."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    margin = (
        MARGIN * (high - low).max() if bandwidth is None else BANDWIDTHS_IN_A_MARGIN * bandwidth
    )
    length = np.ptp(np.reshape(outline.bounds, (2, 2)), axis=0).max()
    if not _SLIVER < ((high - low).max() + 2 * margin) / length < _SMALL:
        return outline
    box = shapely.box(*(low - margin), *(high + margin))
    part = shapely.multipolygons(polygons_in(outline.intersection(box)))
    return part if shapely.area(part) > 0 else outline


def check_size(outline: Geometry, cell_size: float, n_bands: int) -> None:
    west, south, east, north = outline.bounds
    n_rows, n_columns = (north - south) / cell_size + 1, (east - west) / cell_size + 1
    if n_bands * n_rows * n_columns > MOST_CELLS:
        enough = max(
            math.sqrt(n_bands * (north - south) * (east - west) / MOST_CELLS),
            n_bands * (north - south + east - west) / MOST_CELLS,
        )
        each = f" for each of {n_bands:,} groups" if n_bands > 1 else ""
        raise InputError(
            f"{Option('cell_size', cell_size)} makes {n_columns:,.0f} by {n_rows:,.0f} cells"
            f"{each}, and the limit is {MOST_CELLS:,} in all. Use {round_down(2.1 * enough):g} or "
            "more: it is in metres, or in coordinate units with no CRS."
        )


def round_down(length: float) -> float:
    """
    >>> round_down(347), round_down(0.0025)
    (250.0, 0.0025)
    """
    exponent = math.floor(math.log10(length) + 1e-9)
    steps = (float(f"{step}e{exponent}") for step in (1, 1.5, 2, 2.5, 4, 5, 8))
    return max(step for step in steps if step <= length * (1 + 1e-8))


def enlarge(images: Floats, shape: tuple[int, ...]) -> Floats:
    """Bilinear, onto cells of half the size."""
    for n in shape[:-3:-1]:
        images = images.swapaxes(-1, -2)
        padded = np.concatenate([images[..., :1, :], images, images[..., -1:, :]], -2) / 4
        finer = np.empty((*images.shape[:-2], 2 * images.shape[-2], images.shape[-1]), images.dtype)
        near = 3 * padded[..., 1:-1, :]
        np.add(near, padded[..., :-2, :], out=finer[..., 0::2, :])
        np.add(near, padded[..., 2:, :], out=finer[..., 1::2, :])
        images = finer[..., :n, :]
    return images


def blur(images: Floats, width: float) -> Floats:
    """The Gaussian filter whose peak is 1, so that counts become local counts."""
    reach = min(math.ceil(4 * width), max(images.shape[-2:]))
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    for axis in (-2, -1):
        images = ndimage.correlate1d(images, weights, axis, mode="constant")
    return images
