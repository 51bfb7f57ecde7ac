"""The cells of a grid that points occupy."""

import numpy as np

from .._utils.arrays import Floats
from .._utils.notes import InputError, Option

_STEPS = 4  # origins along each side of a cell
_SHIFTS = np.arange(_STEPS)[:, None]


def fewest_cells(xy: Floats, cell_size: float) -> tuple[int, Floats]:
    """The least number of occupied cells over 16 grids, and a corner of that grid.

    The first has lines through the westmost and the southmost point, so that points which fit in
    one cell count as one.
    """
    x, y = xy.T
    low = np.array([x.min(), y.min()])
    column, row = (x - low[0]) * (_STEPS / cell_size), (y - low[1]) * (_STEPS / cell_size)
    n_columns, n_rows = (float(steps.max()) // _STEPS + 2 for steps in (column, row))
    if n_columns * n_rows >= 2.0**62:
        raise InputError(f"{Option('cell_size', cell_size)} makes too many cells. Raise it.")
    kind = np.int32 if n_columns * n_rows < 2**29 else np.int64  # the first sorts twice as fast
    column, row = ((steps.astype(kind) + _SHIFTS.astype(kind)) // _STEPS for steps in (column, row))
    cells = (column * kind(n_rows))[:, None] + row
    cells.sort()
    counts = 1 + np.count_nonzero(cells[..., 1:] != cells[..., :-1], axis=-1)
    best = np.array(divmod(counts.argmin(), _STEPS))
    return int(counts.min()), low - best * cell_size / _STEPS
