"""Points as sparse counts on a grid, which add up over chunks."""

import numpy as np
from scipy import sparse

from .._utils.arrays import Floats, Integers, scramble
from .grid import Grid

N_FOLDS = 8
_SPOTS_ALONG_A_CELL = 256


def bin_in_folds(grid: Grid, xy: Floats, weights: Floats) -> sparse.csr_matrix:
    """A row of cells for each fold. All the points at one spot are in one fold."""
    spots = np.rint(grid.position(xy) * _SPOTS_ALONG_A_CELL)
    return _counts(grid, spots / _SPOTS_ALONG_A_CELL, weights, _fold(spots), N_FOLDS)


def _fold(spots: Floats) -> Integers:
    """A hash, so that chunks and their order do not matter."""
    row, column = spots.astype(np.int64).view(np.uint64).T
    key = scramble((row << np.uint64(32)) + column)
    return ((key >> np.uint64(40)) % np.uint64(N_FOLDS)).astype(np.int32)


def bin_linearly(grid: Grid, xy: Floats, weights: Floats) -> sparse.csr_matrix:
    """Each point shared among the four nearest centres of cells, which keeps its mean place."""
    position = grid.position(xy) - 0.5
    corner = np.floor(position)
    down, right = (position - corner).T
    counts, fold = sparse.csr_matrix((1, grid.size)), np.zeros(len(xy), np.int32)
    for row, share in enumerate([1 - down, down]):
        for column, part in enumerate([1 - right, right]):
            beside = corner + np.array([row, column])
            counts += _counts(grid, beside, weights * share * part, fold, 1)
    return counts


def _counts(
    grid: Grid, position: Floats, weights: Floats, fold: Integers, n_folds: int
) -> sparse.csr_matrix:
    rows, columns = grid.cells_at(position)
    return sparse.csr_matrix(
        (weights, (fold, rows * grid.shape[1] + columns)), (n_folds, grid.size)
    )
