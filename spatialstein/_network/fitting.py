"""The rate along a network: a mixture of kernels, weighted by how they predict other points.

See docs/methods/networks.md.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from .._data.snapping import Snapped
from .._stats.mixture import BACKGROUND, mixture_weights
from .._utils.arrays import Floats, Integers, Mask, Progress, sample_indices, scramble
from .events import find_events
from .junctions import junction_boost
from .kernels import Kernel, Kernels

N_FOLDS = 8
_ENOUGH_HELD_OUT, _MOST_SCORED = 20_000, 40_000
_ROUNDS = 300
_PRIOR_EVENTS = 30
_STRAIGHT_SHARE, _STRAIGHT_REACH = 0.2, 2  # in the prior; and the doublings that those are wider
_SIGNIFICANT = 4  # standard errors


@dataclass(frozen=True)
class Fit:
    expected: Floats
    """In each piece."""
    held_out: list[tuple[Integers, Floats]]
    """For some folds: their points, and what the other points expect in each piece."""
    bandwidth: float
    """The median of the mixture; infinite if the even rate has most of the weight."""
    junction_ratio: float
    """The rate at junctions over that beside them. It is 1 unless points clearly gather there."""
    event_size: float = 1
    """The variance of a count or a sum of weights over its mean, if events are independent."""


def fit_rates(kernels: Kernels, points: Snapped, progress: Progress) -> Fit:
    overlap, n_points = kernels.pieces.overlap, len(points.places)
    weights = np.ones(n_points) if points.weights is None else points.weights
    if not weights.any():
        return Fit(np.zeros(len(kernels.pieces)), [], math.nan, 1)
    spread, (spot, event) = kernels.spread(points.places), find_events(points, kernels.mesh.network)
    in_events = weights * ((event.max() + 1) / weights.sum())
    boost: Floats = np.ones(len(kernels.mass))
    if len(kernels.items) > 1:
        boost = junction_boost(
            kernels, spread.T @ (1 / np.bincount(spot)[spot]), spread.T @ in_events
        )

    in_fold = _deal_folds(event)
    counts = spread.T @ (weights[:, None] * np.column_stack([np.ones(n_points), ~in_fold]))
    whole, maps = _smooth_all(kernels, counts, boost, progress)
    folds = [np.flatnonzero(own & (weights > 0)) for own in in_fold.T]
    scored = [own[np.argsort(event[own], kind="stable")] for own in folds]
    scored = [own[sample_indices(len(own), _MOST_SCORED // len(folds))] for own in scored]
    seen = [(spread[own] @ maps[:, k].T).T + BACKGROUND for k, own in enumerate(scored)]

    def mix(without: int | None = None) -> Floats:
        used = [k for k in range(len(folds)) if k != without]
        mass = np.concatenate([in_events[scored[k]] for k in used])
        return _mix(kernels.items, np.hstack([seen[k] for k in used]), mass)

    # A fold has no say in the mixture that it is to judge.
    held_out: list[tuple[Integers, Floats]] = [
        (own, overlap @ (mix(k).astype(np.float32) @ maps[:, k]))
        for k, own in enumerate(folds)
        if 0 < len(own) < sum(map(len, folds))
    ]
    shares, heaviest = mix(), np.zeros(len(counts))
    sizes = np.bincount(event, weights)
    np.maximum.at(heaviest, spread.indices, sizes[event].repeat(2))
    rates = shares @ whole + _sharpening(kernels, counts[:, 0], heaviest, whole, shares, boost)
    expected = overlap @ np.maximum(rates, 0)
    order = np.argsort([kernel.bandwidth for kernel in kernels.items], kind="stable")
    median = kernels.items[order[np.cumsum(shares[order]).searchsorted(0.5)]].bandwidth
    expected *= weights.sum() / expected.sum()
    return Fit(expected, held_out, median, float(boost.max()), float(sizes @ sizes / sizes.sum()))


def _deal_folds(event: Integers) -> Mask:
    """A column for each fold that is to be held out: of many events, a few folds are enough."""
    n_folds = int(np.clip(N_FOLDS * _ENOUGH_HELD_OUT / (event.max() + 1), 2, N_FOLDS))
    # As if at random. Taken in turn, an event's neighbours would never be held out with it.
    fold = scramble(event.astype(np.uint64) + np.uint64(1)) % np.uint64(N_FOLDS)
    return fold.astype(int)[:, None] == np.arange(n_folds)


def _smooth_all(
    kernels: Kernels, counts: Floats, boost: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """Each kernel's map of the first column, and its maps of the others. An even rate is 1."""
    n_kernels, totals = len(kernels.items), counts.sum(axis=0)
    counts = counts * (kernels.mass.sum() / np.where(totals > 0, totals, 1))
    whole = np.empty((n_kernels, len(counts)))
    maps = np.empty((n_kernels, len(totals) - 1, len(counts)), np.float32)
    for place, kernel in enumerate(kernels.items):
        rates = np.maximum(kernels.smooth(kernel, counts, boost), 0)
        whole[place], maps[place] = rates[:, 0], rates[:, 1:].T
        progress((place + 1) / n_kernels)
    return whole, maps


def _mix(kernels: list[Kernel], seen: Floats, mass: Floats) -> Floats:
    """The kernels' weights, from what each gave to held-out points of this mass.

    Few points cannot settle so many weights. So those are drawn toward a bell around one bandwidth,
    which has a single number to settle, with a fixed share for going straight on.
    """
    if len(kernels) == 1:
        return np.ones(1)
    bells = _bells(kernels)
    prior = softmax(np.log(bells @ seen) @ mass) @ bells
    return mixture_weights(seen, mass, _ROUNDS, _PRIOR_EVENTS * prior)


def _bells(kernels: list[Kernel]) -> Floats:
    """A row of weights for each centre, from the narrowest bandwidth to far beyond the widest."""
    doublings, straight = np.log2([k.bandwidth for k in kernels]), [k.straight for k in kernels]
    widest = doublings[np.isfinite(doublings)].max()
    doublings = np.minimum(doublings, widest + 1) - _STRAIGHT_REACH * np.array(straight)
    centres = np.arange(doublings[0], widest + 4, 0.5)[:, None]
    # The straight ones are half as many.
    bells = np.exp(-((doublings - centres) ** 2) / 2) * np.where(straight, 2 * _STRAIGHT_SHARE, 1)
    return bells / bells.sum(axis=1, keepdims=True)


def _sharpening(
    kernels: Kernels, counts: Floats, heaviest: Floats, maps: Floats, shares: Floats, boost: Floats
) -> Floats:
    """What the mixture gains if the points of a clear peak go to the kernels that show it.

    One set of `shares` would spread the worst spot as widely as a lone point. `heaviest` is the
    weight of the largest event at each node, since one event makes no peak.
    """
    nodes, scale = np.flatnonzero(counts), kernels.mass.sum() / counts.sum()
    widths = np.array([2 * kernel.bandwidth / kernels.step for kernel in kernels.items])[:, None]
    one = np.minimum(boost[nodes] / widths, 1) * (scale * heaviest / kernels.mass)[nodes]
    others, peaks = np.maximum(maps[:, nodes] - one, 0), np.zeros(len(nodes), bool)
    for place in range(sum(not kernel.straight for kernel in kernels.items) - 2):
        wider, own = maps[place + 2, nodes], one[place]
        peaks |= others[place] > wider + own + _SIGNIFICANT * np.sqrt(own * wider)
    gain, moved = np.zeros(len(counts)), np.zeros((len(counts), 1))
    if peaks.any():
        nodes, own = nodes[peaks], shares[:, None] * others[:, peaks] + 1e-300
        for kernel, share, new in zip(kernels.items, shares, own / own.sum(axis=0), strict=True):
            moved[nodes, 0] = scale * counts[nodes] * (new - share)
            if np.abs(new - share).max() > 1e-4:
                gain += kernels.smooth(kernel, moved, boost)[:, 0]
    return gain
