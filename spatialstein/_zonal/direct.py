"""Directly standardized rates: see docs/methods/zones.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from .._utils.arrays import Floats, Mask, present
from .._utils.formatting import format_list, pluralize
from .._utils.notes import InputError, Notes
from .cells import Cells
from .evidence import Evidence
from .standards import Weights

ADJUSTED = ("adj_rate", "adj_low", "adj_high")
_OLD = 85  # most agencies end their bands here


class DirectRates(NamedTuple):
    """For each row, sums over its bands, in which a case weighs its band's share per person."""

    weights: Weights
    least: Floats
    """The rate and its variance, with each suppressed count at its least. NaN if there is none."""
    most: Floats
    heaviest: Floats
    """The most that one case can weigh."""
    overall: Floats
    """For each group, the rate of all its zones together."""

    def columns(self, level: float, dispersion: Floats) -> dict[str, Floats]:
        """With the interval of Fay and Feuer. As with `raw`, a suppressed count leaves no rate."""
        (low, _), (_, high) = (
            self._ends(sums, level, dispersion) for sums in (self.least, self.most)
        )
        rate = np.where(self.least[0] == self.most[0], self.least[0], np.nan)
        return dict(zip(ADJUSTED, (rate, np.where(np.isnan(high), np.nan, low), high), strict=True))

    def _ends(self, sums: Floats, level: float, dispersion: Floats) -> tuple[Floats, Floats]:
        (rate, variance), ones = sums, np.ones(len(dispersion))
        scale = np.divide(variance, rate, out=ones.copy(), where=rate > 0) * dispersion
        evidence = Evidence(rate, rate, rate, scale, self.heaviest * dispersion, rate, ones)
        return evidence.raw_rates(ones, level)[2:]


def direct_rates(
    cells: Cells, weights: Weights, usable: Mask, labels: Sequence[str], notes: Notes
) -> DirectRates:
    """A zone with nobody in one of the bands has none."""
    band = weights.band[present(cells.stratum)]
    shape, kept = (len(usable), len(weights.shares)), band >= 0
    place = np.ravel_multi_index((cells.row[kept], band[kept]), shape)
    people, *counts = (
        np.bincount(place, values[kept], shape[0] * shape[1]).reshape(shape)
        for values in (cells.sizes, cells.least, cells.most)
    )
    group = np.zeros(shape[0], int)
    group[cells.row] = cells.group
    members = scipy.sparse.csr_matrix((usable * 1.0, (group, np.arange(len(group)))))
    # Each group's sums come last, as if they were further zones.
    people, *counts = (np.vstack([own, members @ own]) for own in (people, *counts))
    shares, joined = np.tile(weights.shares, (len(people), 1)), np.zeros(len(people), bool)
    for old in np.flatnonzero(weights.starts[1:] >= _OLD)[::-1] + 1:
        joined |= (empty := people[:, old] == 0)
        for values in shares, *counts:
            values[empty, old - 1] += values[empty, old]
            values[empty, old] = 0
    lacking = ((people == 0) & (shares > 0)).any(axis=1)
    zones = slice(len(usable))
    _note_empty(usable & lacking[zones], usable & (joined & ~lacking)[zones], usable, labels, notes)
    lacking[zones] |= ~usable
    each = np.divide(shares, people, out=np.zeros(people.shape), where=people > 0)
    each[lacking] = np.nan
    least, most = (np.array([(own * each**n).sum(axis=1) for n in (1, 2)]) for own in counts)
    overall = np.where(least[0] == most[0], least[0], np.nan)[zones.stop :]
    if (least[0] < most[0]).any():
        notes.add(
            "suppressed-strata",
            "A zone with a suppressed count has no directly standardized rate. Its interval spans "
            "all that the count can be.",
        )
    return DirectRates(weights, least[:, zones], most[:, zones], each[zones].max(axis=1), overall)


def _note_empty(
    lacking: Mask, joined: Mask, usable: Mask, labels: Sequence[str], notes: Notes
) -> None:
    def named(rows: Mask) -> str:
        names = dict.fromkeys(np.array(labels, object)[rows])
        return f"{pluralize(len(names), 'zone')} ({format_list(names, most=5)})"

    cause = "a stratum of the standard has no people, no count or no row"
    remedy = "Add the rows that are absent, or use wider bands."
    if (lacking == usable).all():
        raise InputError(f"No zone can be standardized directly: in each, {cause}. {remedy}")
    if lacking.any():
        notes.left_out(
            "no-direct-rate",
            f"No directly standardized rate (NaN) for {named(lacking)}, where {cause}. {remedy}",
        )
    if joined.any():
        notes.repaired(
            "old-ages-joined",
            f"In {named(joined)}, a band from the age of {_OLD} up has no people, no count or no "
            "row. It was joined to the band below it.",
        )
