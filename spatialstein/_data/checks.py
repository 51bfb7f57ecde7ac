"""Which points were inside and which were not, and what about that looks like a mistake."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from .._crs.systems import crs_label, reproject
from .._tables.roles import Role
from .._utils.arrays import Floats, Mask
from .._utils.formatting import pluralize
from .._utils.mergeable import Mergeable, Sample, random_keys
from .._utils.notes import InputError, Notes
from .points import Points
from .region import Region

CHECK_SAMPLE_SIZE = 100_000
_MOST_OUTSIDE = 20_000
_PILE = 5  # points at one spot


@dataclass(frozen=True)
class WindowCounts(Mergeable):
    """The numbers of points inside and outside, with a sample of each in the points' own CRS."""

    inside: Sample
    outside: Sample

    @classmethod
    def draw(
        cls, x: Floats, y: Floats, sample_keys: Floats, found: Mask, size: float = 1
    ) -> "WindowCounts":
        """`size` scales the samples."""
        return cls(
            Sample.draw(x, y, sample_keys, found, int(size * CHECK_SAMPLE_SIZE)),
            Sample.draw(x, y, sample_keys, ~found, int(size * _MOST_OUTSIDE)),
        )

    @property
    def n(self) -> int:
        return self.inside.n + self.outside.n

    def mixed(self) -> tuple[Floats, Floats]:
        """One sample of all the points."""
        share = min(part.most / max(part.n, 1) for part in (self.inside, self.outside))
        (x, y), (far_x, far_y) = self.inside.thinned(share), self.outside.thinned(share)
        return np.append(x, far_x), np.append(y, far_y)


def check_counts(
    counts: WindowCounts, crs: CRS | None, region: Region, role: Role, notes: Notes
) -> None:
    """Tell what was left out, and what looks like a mistake. `crs` is that of the points."""
    if not counts.n:
        notes.add("no-points", "The points layer is empty.")
    elif counts.outside.n > counts.n / 2:
        _explain_misses(counts, crs, region, role, notes)
    elif counts.outside.n:
        n_outside = pluralize(counts.outside.n, "point")
        notes.add("points-outside", f"Left out: {n_outside} outside the {role.name}.")
    _note_piles(counts.inside, notes)


def _explain_misses(
    counts: WindowCounts, own: CRS | None, region: Region, role: Role, notes: Notes
) -> None:
    """Most points are outside: try the usual mistakes, and name one that would explain it."""
    x, y = counts.mixed()

    def n_inside(x: Floats, y: Floats, crs: CRS | None) -> int:
        return int(np.count_nonzero(region.locator.covers(*reproject(x, y, crs, region.crs))))

    tried = f"{len(x):,}" if len(x) == counts.n else f"a sample of {len(x):,}"
    swapped = n_inside(y, x, own)
    swap = f"With x and y swapped, {swapped:,} of {tried} would"
    if counts.inside.n:
        left_out = f"Left out: {pluralize(counts.outside.n, 'point')} outside the {role.name}."
        if swapped > 0.9 * len(x):
            notes.left_out(
                "points-outside", f"{left_out} {swap} be inside: check the column order."
            )
        else:
            notes.add("points-outside", left_out)
        return
    none = f"No point falls inside the {role.name}."
    if swapped >= len(x) / 2:
        raise InputError(f"{none} {swap}: check the column order.")
    if swapped:
        hint = f"{swap}: check the column order."
    elif region.crs is not None and (relabelled := n_inside(x, y, None)):
        hint = (
            f"Taken as {crs_label(region.crs)}, {relabelled:,} of {tried} would: check their CRS."
        )
    elif mirrored := max(n_inside(-x, y, own), n_inside(x, -y, own)):
        hint = f"With the sign of x or y reversed, {mirrored:,} of {tried} would: check the signs."
    else:
        hint = (
            f"{_how_far(*reproject(x, y, own, region.crs), region, role)}: check the CRS of each."
        )
    notes.left_out("no-points-inside", f"{none} {hint}")


def _how_far(x: Floats, y: Floats, region: Region, role: Role) -> str:
    """In the window's widths, since the points' own coordinates may be confidential."""
    west, south, east, north = shapely.total_bounds(region.shapes)
    distance = np.median(np.hypot(x - (west + east) / 2, y - (south + north) / 2))
    widths = float(f"{distance / max(east - west, north - south):.2g}")
    if not np.isfinite(widths):
        return f"The points have no place in the CRS of the {role.name}"
    return f"The points lie about {widths:,.10g} times the width of the {role.name} from its middle"


def _note_piles(sample: Sample, notes: Notes) -> None:
    """Tell how many points share a spot, but not where: it may be someone's home."""
    x, y = sample.x, sample.y
    # Sorting one hash of both coordinates is many times quicker than sorting the pairs.
    x_bits, y_bits = (x + 0.0).view(np.uint64), (y + 0.0).view(np.uint64)
    spot = (x_bits ^ (x_bits >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15) + y_bits
    spots, sizes = np.unique(spot, return_counts=True)
    if len(spots) == len(spot):
        return
    among = "" if len(x) == sample.n else f" of a random sample of {len(x):,}"
    text = (
        f"{sizes[sizes > 1].sum():,} points{among} share their spot with another, up to "
        f"{sizes.max():,} at one. Each counts as a point: "
        "check for duplicates, or for addresses geocoded to a centroid."
    )
    (notes.warn if sizes.max() >= _PILE else notes.add)("duplicate-points", text)


def check_points(points: Points, inside: Mask, region: Region, role: Role, notes: Notes) -> None:
    """As `check_counts`, for points that are all in memory."""
    counts = WindowCounts.draw(points.x, points.y, random_keys(0, len(points)), inside)
    check_counts(counts, points.crs, region, role, notes)
