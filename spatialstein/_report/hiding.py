"""Hiding small counts: the rule that every result keeps to. See docs/hiding.md.

A result that hides is estimated afresh from the counts that it shows. It never sees a hidden count,
so nothing that is made from it can reveal one.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._tables.names import is_naming
from .._utils.arrays import Floats, Integers, Mask
from .._utils.notes import Advice, InputError, LeftOutWarning, Note, Notes, Option, send_warnings_to

# No count can change these notes, or appear in them. A new kind is withheld until it is listed.
_SAFE_NOTES = {
    "antimeridian-edge", "assumed-crs", "assumed-encoding", "assumed-order", "assumed-wgs84",
    "crs-overridden", "guessed-datum", "invalid-polygons", "missing-strata", "no-crs",
    "not-polygons", "one-standard", "possible-total", "prj-missing", "proj-grid-missing",
    "repeated-zones", "similar-groups", "similar-values", "spherical-edges", "total-row",
    "total-stratum", "unequal-cells", "value-not-found",
    "join-alike", "join-loose", "join-no-polygon", "join-no-row", "join-spellings", "join-united",
    "joined-exposure", "shapes-replaced", "fill-value", "far-covariate",
    "ages-as-dates", "ages-as-numbers", "no-direct-rate", "old-ages-joined", "standard-lacks",
    "standard-pools", "standard-split", "standard-truncated", "period", "partial-period",
    "lines-drawn-twice", "lines-joined", "network-parts", "not-lines", "twins-differ",
    "zones-united",
}  # fmt: skip
_LIKE_A_COUNT = r"(?i)(?:n\s*=)?\W*(?:0|[1-9]\d{0,2})(?:\W|$)"  # "3", "<5" or "3 (1%)"; not "01001"


@dataclass(frozen=True)
class Hiding:
    """Which rows are hidden, and the range that a reader can work out for each."""

    below: int
    rows: Mask
    most: Floats
    """The most that each hidden count can be. It is 0 in a group that is hidden whole."""

    @classmethod
    def find(cls, below: int, small: Mask, counts: Floats, group: Integers) -> "Hiding":
        """Hide the `small` rows, and those that would reveal them beside their group's total."""
        positive = pd.Series(counts).where(~small & (counts > 0))
        beside_one = positive[(np.bincount(group, small) == 1)[group]].dropna()
        rows = small.copy()
        rows[beside_one.groupby(group[beside_one.index]).idxmin().to_numpy(int)] = True
        smallest_shown = positive.mask(rows).groupby(group).transform("min").to_numpy()
        n_hidden = np.bincount(group, rows)[group]
        whole = (n_hidden > 0) & np.isnan(smallest_shown)
        if rows.any() and np.isnan(smallest_shown).all():
            raise InputError(
                f"{Option('hide_below', below)} would hide every count. Use larger zones."
            )
        # Of two, either may be the next smallest. To say which would narrow both down.
        most = np.select([whole, n_hidden == 2], [0, smallest_shown], below - 1)
        return cls(below, rows | whole, most)

    def safe_sum(self, counts: Floats) -> float | None:
        """The sum of the hidden counts, if it leaves every small count possible in each row.

        Two that add up to 2 are both 1, and three that add up to 12 under 5 are all 4.
        """
        n_others = np.count_nonzero(self.rows) - 1
        total = round(float(counts[self.rows].sum()), 6)  # its last bits depend on its terms
        most = self.most[self.rows].min(initial=np.inf)
        return total if n_others + self.below - 1 <= total <= n_others * most + 1 else None


def is_small(amounts: Floats, below: int) -> Mask:
    return (amounts > 0) & (amounts < below)


def describe_hiding(below: int) -> str:
    return (
        f"Counts under {below:,}, other than 0, are hidden with their rates. If only one is that "
        "small, the next smallest is hidden too."
    )


def naming_columns(table: pd.DataFrame, n_zones: int, shown_counts: Floats) -> list[Any]:
    """The columns that are called names or codes, and the first other text that names the zones.

    Any other column might hold the counts, or a rate that tells them.
    """
    called, texts = [], []
    for name, cells in table.select_dtypes(exclude=["geometry", "bool"]).items():
        kind = pd.api.types.infer_dtype(cells)
        if kind not in ("string", "integer", "categorical") or cells.nunique() <= n_zones / 2:
            continue
        if _repeats(cells, shown_counts):
            continue
        if is_naming(name):
            called.append(name)
        elif not any(re.match(_LIKE_A_COUNT, str(text)) for text in cells.dropna().unique()):
            texts += [name] * (kind != "integer")
    return called + texts[:1]


def _repeats(cells: pd.Series, counts: Floats) -> bool:
    """Whether the cells quote their rows' counts, as "Ash (12 cases)" does."""
    rows = np.flatnonzero(counts > 0)[:100]
    numbers = (re.findall(r"\d+(?:\.\d+)?", str(cell)) for cell in cells.iloc[rows])
    quoted = [count in map(float, own) for own, count in zip(numbers, counts[rows], strict=True)]
    return sum(quoted) > len(rows) / 2


def safe_notes(notes: Iterable[Note]) -> Notes:
    """Those that tell nothing of a count. Their warnings were issued already."""
    safe = Notes(quiet=True)
    for note in notes:
        if note.code in _SAFE_NOTES:
            safe.append(note)
        elif note.code == "zones-overlap":
            safe.warn(note.code, "Zones overlap, so the total counts some points more than once.")
        elif note.warning is LeftOutWarning:
            safe.left_out("rows-left-out", "Some rows were left out, or have no rate.")
    advice = "Notes on the records are withheld. Read them in a run without {hide_below}."
    safe.add("notes-withheld", Advice(advice))
    return safe


def run_hiding(job: Callable[[], Any], below: int | None) -> Any:
    """For a front end: the job's result, which warns only of what it keeps after hiding."""
    if below is None or below < 2:
        return job()
    with send_warnings_to(lambda note: None):
        result = job().labelled(hide_below=below)
    Notes().include(result.summary.notes)
    return result
