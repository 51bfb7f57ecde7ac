"""What a map of risk rests on: where it is surely raised, and where nobody is at risk."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage, signal
from scipy.spatial import KDTree
from scipy.special import betainc

from .._data.region import Region
from .._grids.contours import clip_to_window, outline_cells
from .._grids.grid import Grid
from .._utils.arrays import Floats, Integers, Mask
from .._utils.mergeable import Sample
from .._utils.units import AreaUnit

FALSE_ALARM = 0.05  # the chance of an outline anywhere, on a map of even risk
_RAISED = 1.1
_OWN_PART = 0.75  # of a disc's log risk, which a cell of it must have on the map
_OWN_EXCESS = 0.01
_OVERLAP = 4  # discs that count as separate tests, in the area of one


@dataclass(frozen=True)
class Tally:
    """The cases or the controls in each cell."""

    counts: Floats
    group_size: float
    """How many count as one independent point, since they share a spot or a row."""

    @classmethod
    def of(cls, counts: Floats, sample: Sample, squared_weights: float) -> "Tally":
        sizes = np.unique(sample.x + 1j * sample.y, return_counts=True)[1]
        others = (sizes @ (sizes - 1)) * sample.n / max(len(sample), 1) ** 2
        return cls(counts, float(1 + others) * (squared_weights / (counts.sum() or 1) or 1))

    @property
    def independent(self) -> Floats:
        return self.counts / self.group_size


@dataclass(frozen=True, eq=False)
class Support:
    grid: Grid
    risk: Floats
    cases: Tally
    controls: Tally

    @cached_property
    def patches(self) -> Integers:
        """The areas of surely raised risk, numbered from 1. Each has an excess of its own too."""
        patches, n = ndimage.label(self._in_sure_discs() & ~self.uninhabited, np.ones((3, 3)))
        own = (_sums(tally.independent, patches, n) for tally in (self.cases, self.controls))
        is_kept = np.append(False, self._chance(*own) < _OWN_EXCESS)
        return (np.cumsum(is_kept) * is_kept)[patches]

    def _in_sure_discs(self) -> Mask:
        """The cells of discs with more cases than chance explains anywhere on the map.

        Nothing is to be outlined for its neighbours. So a cell must share the disc's risk on the
        map, and a disc gets no credit for what smaller ones have found.
        """
        found, risk = np.zeros(self.grid.shape, bool), np.nan_to_num(self.risk)
        if not (suspects := risk > _RAISED).any():
            return found
        cases, controls = self.cases.independent, self.controls.independent
        radii = 2.0 ** np.arange(-1, max(math.log2(max(self.grid.shape) / 4), 0))
        for radius in radii:
            own, others = (_in_discs(each * ~found, radius)[suspects] for each in (cases, controls))
            n_discs = min(_OVERLAP * self.grid.cover.sum() / (math.pi * radius**2), cases.sum())
            is_sure = self._chance(own, others) < FALSE_ALARM / len(radii) / max(n_discs, 1)
            needed = np.full(risk.shape, np.inf)
            needed[suspects] = np.where(is_sure, own / (others + 1) / self._odds, np.inf)
            found |= suspects & (
                risk > ndimage.minimum_filter(needed, 2 * int(0.7 * radius) + 1) ** _OWN_PART
            )
        return found

    def _chance(self, cases: Floats, controls: Floats) -> Floats:
        """That of so many cases among these points, if the risk is even."""
        return betainc(np.maximum(cases, 1e-9), controls + 1, self._odds / (1 + self._odds))

    @cached_property
    def _odds(self) -> float:
        return float(self.cases.independent.sum() / self.controls.independent.sum())

    @cached_property
    def areas(self) -> pd.DataFrame:
        """Each raised area's cases, controls, risk and highest cell. By excess cases."""
        patches, n = self.patches, self.patches.max()
        cases, controls = self.cases.counts, self.controls.counts
        own, others = (_sums(counts, patches, n) for counts in (cases, controls))
        table = pd.DataFrame({"cases": own, "controls": others})
        table["risk"] = own / np.maximum(others, 1) * controls.sum() / cases.sum()
        risk = np.nan_to_num(self.risk)
        peaks = ndimage.maximum_position(risk, patches, range(1, n + 1)) if n else []
        table["x"], table["y"] = self.grid.centres(*np.reshape(peaks, (-1, 2)).T)
        excess = own - others * cases.sum() / controls.sum()
        return table.iloc[np.argsort(-excess, kind="stable")]

    def outlined(self, region: Region, unit: AreaUnit) -> pd.DataFrame:
        """The `areas` with their ranks and their cells, as polygons in the window's CRS."""
        patches = np.pad(self.patches, 1)
        cells = (outline_cells(patches == n + 1, self.grid, whole=True) for n in self.areas.index)
        table = self.areas[["cases", "controls", "risk"]].reset_index(drop=True)
        table.insert(0, "rank", np.arange(len(table)) + 1)
        return table.join(clip_to_window(cells, region, self.grid, unit))

    @cached_property
    def peak(self) -> tuple[float, float, float]:
        """The highest risk at a case, and the cases and controls around it, down to its root."""
        risk, cases = self.grid.filled(self.risk), self.cases.counts
        top = np.unravel_index(np.argmax(np.where(cases > 1e-9, risk, 0)), risk.shape)
        patches, _ = ndimage.label(risk >= min(risk[top] ** 0.5, risk[top]))
        near = patches == patches[top]
        return risk[top], float(cases[near].sum()), float(self.controls.counts[near].sum())

    @cached_property
    def uninhabited(self) -> Mask:
        """The cells that are much farther from any case or control than those are from another."""
        is_empty = self.cases.counts + self.controls.counts < 1e-9
        cells, length = np.argwhere(~is_empty), max(self.grid.shape)
        usual = np.quantile(KDTree(cells).query(cells, [2])[0].clip(max=length), 0.95)
        reach = np.clip(2 * usual, max(length / 100, 1), max(length / 10, 1))
        return ndimage.distance_transform_edt(is_empty) > reach


def _sums(image: Floats, patches: Integers, n: int) -> Floats:
    return np.bincount(patches.ravel(), np.nan_to_num(image).ravel(), n + 1)[1:].astype(float)


def _in_discs(counts: Floats, radius: float) -> Floats:
    steps = np.arange(-int(radius), int(radius) + 1)
    disc = np.hypot(*np.meshgrid(steps, steps)) <= radius
    return np.maximum(signal.fftconvolve(counts, 1.0 * disc, "same"), 0)
