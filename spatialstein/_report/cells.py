"""A frame's cells, for people to read."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._utils.formatting import format_number, format_p
from .text import Table

MOST_ROWS = 1000
_P_VALUES = re.compile(r"(?i)p|p[-_ ](value|high|low)\b.*|p_value_.*")


def frame_table(title: str, frame: pd.DataFrame, remark: str = "") -> Table:
    """The frame's first rows, under its columns' names. Text is left as it is.

    A column that is headed "p", "p-value…", "p_high" or "p_low" holds p-values.

    >>> frame = pd.DataFrame({"Rate": [12345.678], "p-value": [1e-16], "Sure": [True]})
    >>> frame_table("Zones", frame).rows
    [['Rate', 'p-value', 'Sure'], ['12,346', '< 0.001', 'yes']]
    """
    shown, header = frame.iloc[:MOST_ROWS].astype(object).to_numpy(), list(map(str, frame))
    if len(shown) < len(frame):
        remark = f"{remark} These are the first {len(shown):,} of {len(frame):,} rows.".strip()
    are_p = [bool(_P_VALUES.fullmatch(name)) for name in header]
    return Table(title, [header, *(list(map(_cell, row, are_p)) for row in shown)], remark)


def _cell(value: Any, is_p: bool) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if not isinstance(value, float):
        return str(value)  # a whole number may be a year or an identifier
    if is_p and 0 <= value <= 1:
        return format_p(value)
    return format_number(value, 4) if value % 1 else f"{value:.15g}"
