"""A table of rates as others get to see it: in the headline's scale, without its small counts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._utils.arrays import Mask

_RATES = ("raw", "intensity", "ci_low", "ci_high", "stderr", "raw_low", "raw_high")
_FIRST = ("n_points", "weight_sum", "expected", *_RATES[:4], "signal", "rel_risk", "p_high")
# Even a shrunk rate, with its interval and the exposure, would tell the count.
_TELLING = ("n_points", "weight_sum", *_RATES, "rel_risk", "p_high")


def find_small(counts: pd.Series, groups: pd.Series, below: int) -> Mask:
    """The counts from 1 to under `below`.

    The total would give away one that is alone in its group, so the next smallest goes with it.
    """
    positive = pd.Series(counts.to_numpy(float, na_value=np.nan)).where(lambda n: n > 0)
    small, codes = positive < below, groups.to_numpy()
    alone = small.groupby(codes).transform("sum") == 1
    next_smallest = positive.mask(small).groupby(codes).transform("min")
    return (small | (alone & (positive == next_smallest))).to_numpy()


def blank_rows(rates: pd.DataFrame, hidden: Mask) -> pd.DataFrame:
    """Our columns, by their own names, with nothing in these rows that tells their counts."""
    blanks = dict.fromkeys(_TELLING, np.nan) | {"signal": "", "conflict": False}
    return rates.assign(
        **{name: rates[name].mask(hidden, blank) for name, blank in blanks.items() if name in rates}
    )


def arrange_columns(
    names: pd.DataFrame, rates: pd.DataFrame, columns: Mapping[str, str], factor: int
) -> pd.DataFrame:
    """The columns that name the rows, and then ours, with the rates times `factor`."""
    rates = rates.assign(**{name: factor * rates[name] for name in _RATES if name in rates})
    order = dict.fromkeys(name for name in (*_FIRST, *columns) if name in columns)
    return pd.concat([names, rates[list(order)].rename(columns=columns)], axis=1)


def name_rows(table: pd.DataFrame, labels: Sequence[str], in_order: bool) -> pd.Series:
    """The column that the zones' labels came from or, failing that, the labels."""
    wanted = set(labels)
    for _, cells in table.select_dtypes(exclude="floating").items():
        if set(cells.astype(str)) == wanted:
            return cells
    return pd.Series(labels if in_order else table.index, table.index, name="zone")
