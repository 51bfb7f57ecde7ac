"""The intensity with no bandwidth: a cascade of shrunken corrections, from wide to fine."""

import numpy as np

from .binning import N_FOLDS
from .grid import block_sums, blur, enlarge

_PRIORS = np.append(2.0 ** np.arange(-3, 10), 1e12)


def adaptive_intensity(counts, grid, progress):
    entries = counts.tocoo()
    fold, rows = np.divmod(entries.row, grid.shape[0])
    rows, columns = grid.nearest_inside(rows, entries.col)
    mass = entries.data / entries.data.mean()
    levels = range(int(np.log2(max(grid.shape) / 4)), -1, -1)
    maps, idle, finest = None, 0, np.inf
    for level in levels:
        cover = block_sums(grid.cover, 2**level)
        maps = np.ones((N_FOLDS + 1, *cover.shape)) if maps is None else enlarge(maps, cover.shape)
        if idle >= 3:
            maps = maps[-1:]
            continue
        at = fold, rows >> level, columns >> level
        held = np.zeros(maps.shape)
        np.add.at(held, at, mass)
        train = held.sum(0) - held
        maps *= (train.sum((1, 2)) / (maps * cover).sum((1, 2)))[:, None, None] + 1e-30
        seen, expected = blur(train, 1.0), blur(maps * cover, 1.0)
        scores = []
        for a in _PRIORS:
            new = maps * (seen + a) / (expected + a)
            scores.append(mass @ np.log(new[at] / (new * cover).sum((1, 2))[fold]))
        weights = np.exp(scores - np.max(scores)) * np.where(_PRIORS > 1e9, 20, 1)
        weights /= weights.sum()
        maps *= sum(w * (seen + a) / (expected + a) for w, a in zip(weights, _PRIORS, strict=True))
        idle = idle + 1 if weights[-1] > 0.5 else 0
        finest = finest if idle else 2.0**level
    return maps[-1], 0.0, finest
