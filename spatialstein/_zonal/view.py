"""What the figure, the printout and the report of a table by zone have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._data.lines import LineRegion
from .._data.region import Region
from .._report.cells import MOST_ROWS
from .._report.key import MOST_PLACES, first_of_each, numbered_table
from .._report.legends import Legend
from .._report.text import Table
from .._utils.formatting import format_number, format_percent, sentence, shorten, significant_digits

FIGURES = ["raw", "value", "low", "high"]
_TOP_OF_A_GROUP, _MANY_ZONES = 3, 2000


@dataclass(frozen=True, kw_only=True)
class View:
    """One figure for each zone, with all the words that go with it."""

    rows: pd.DataFrame
    """`label`, `zone`, `n_points`, `signal` and the `FIGURES`, which the legend's factor brings
    into its unit. With groups, `code`; with hiding, `hidden`; with Stein's method, `conflict`."""
    zones: Region | None
    legend: Legend
    level: float
    estimate: str
    """What a `value` is called, such as "Shrunk rate", as `raw` is for the zone's own figure."""
    raw: str
    meanings: Mapping[str, str]
    """Of the signals."""
    counts: Mapping[str, pd.Series]
    """What the figures rest on, under their headings. A key has the first; of a change, two."""
    groups: Mapping[int, str] = field(default_factory=dict)
    """Their names by code, in their natural order."""
    reference: tuple[float, str] | None = None
    """What the values are held against, in the legend's unit, and its name."""
    remark: str = ""
    """What a reader must know of the values."""
    hiding: str = ""
    is_change: bool = False
    """Whether the lowest matter as much as the highest."""
    format: Callable[[float], str] | None = None

    @property
    def on_lines(self) -> bool:
        return isinstance(self.zones, LineRegion)

    @property
    def on_grid(self) -> bool:
        return self.zones is not None and self.zones.is_grid

    @property
    def noun(self) -> str:
        return "line" if self.on_lines else "cell" if self.on_grid else "zone"

    @property
    def outlined(self) -> dict[str, str]:
        """The signals that a map marks. Among small cells or streets, a low one is no news."""
        is_fine = len(self.rows) > _MANY_ZONES * max(len(self.groups), 1)
        is_plain = (self.on_grid or self.on_lines or is_fine) and not self.is_change
        return {
            kind: words for kind, words in self.meanings.items() if kind == "high" or not is_plain
        }

    @property
    def no_value(self) -> str:
        if "hidden" not in self.rows or not self.rows["hidden"].any():
            return "no estimate" if self.is_change else "no rate"
        are_others = (self.rows["value"].isna() & ~self.rows["hidden"]).any()
        return "hidden, or not known" if are_others else "hidden"

    @property
    def interval(self) -> str:
        return f"{format_percent(self.level)} interval"

    @cached_property
    def names(self) -> np.ndarray:
        """Streets go by their names alone, and cells by their window's zones, or by nothing."""
        labels = self.rows["label"].to_numpy(object)
        if self.zones is None or not (self.on_grid or self.on_lines):
            return labels
        if self.zones.names is None:
            return np.full(len(labels), "", object) if self.on_grid else labels
        names = np.array(self.zones.names.spelled, object)[self.rows["zone"]]
        return np.where(names == "", "unnamed", names)

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The highest first. A zone with no point has its figure from others, and leads no list."""
        rows = self.rows.assign(name=self.names)
        rows = rows.sort_values("value", ascending=False, kind="stable")
        has_points = (rows["n_points"] != 0).to_numpy(bool, na_value=True)
        is_early = ~has_points & (np.cumsum(has_points) < MOST_PLACES)
        rows = rows.iloc[np.lexsort((is_early, rows["value"].isna()))]
        return rows if "code" in rows else rows.assign(code=0)

    @cached_property
    def top(self) -> pd.DataFrame:
        """Those that are worth naming."""
        rows = self.ranked
        return rows[rows["value"].notna() & (rows["n_points"] != 0).to_numpy(bool, na_value=True)]

    def listed(self) -> list[tuple[str, pd.DataFrame]]:
        """The lists in the key of a single map, by their titles."""
        if not self.is_change or len(self.top) <= MOST_PLACES:
            return [("From the highest" if self.is_change else "Highest", self.top[:MOST_PLACES])]
        half = MOST_PLACES // 2
        return [("Highest", self.top[:half]), ("Lowest", self.top[: -half - 1 : -1])]

    def tally(self, kind: str, words: str) -> str:
        """For a headline: how many have this signal, and the farthest of them by name."""
        names = self.top["name"][self.top["signal"] == kind]
        told = f"{n:,} {words}" if (n := (self.rows["signal"] == kind).sum()) else f"none {words}"
        if not len(names) or not (name := names.iloc[0 if kind == "high" else -1]):
            return told
        return f"{told} ({'most: ' * (len(names) > 1)}{'in ' * self.on_grid}{shorten(name)})"

    def only(self, codes: list[int]) -> "View":
        rows = self.rows[self.rows["code"].isin(codes)]
        return replace(self, rows=rows, groups={code: self.groups[code] for code in codes})

    def figures(self, rows: pd.DataFrame) -> dict[str, list[str]]:
        """The raw figures, the estimates and their intervals, in words."""
        words: dict[str, list[str]] = {"raw": [], "value": [], "interval": []}
        for values in self.legend.factor * rows[FIGURES].to_numpy(float):
            digits = significant_digits(*values[1:])
            raw, value, low, high = (
                ""
                if np.isnan(own)
                else self.format(own)
                if self.format
                else format_number(own, digits)
                for own in values
            )
            for name, text in zip(words, (raw, value, low and f"{low} to {high}"), strict=True):
                words[name].append(text)
        return words

    def table(self, title: str, rows: pd.DataFrame, *, brief: bool = False) -> Table:
        """These rows, numbered. A `brief` one is for a figure's key."""
        figures = self.figures(rows)
        columns = {"Where" if self.on_grid else self.noun.capitalize(): list(rows["name"])}
        if not brief and (self.on_grid or self.on_lines):
            columns["In the data"] = list(rows["label"])
        for heading, amounts in list(self.counts.items())[: 1 + self.is_change if brief else None]:
            columns[heading] = list(map(_amount, amounts[rows.index]))
        if "hidden" in rows:
            first = next(iter(self.counts))
            columns[first] = np.where(rows["hidden"], "hidden", columns[first]).tolist()
        if not brief and self.raw != self.estimate:
            columns[self.raw] = figures["raw"]
        columns[self.estimate.split()[-1].capitalize() if brief else self.estimate] = figures[
            "value"
        ]
        columns[self.interval] = figures["interval"]
        columns["Signal"] = list(rows["signal"])
        if "conflict" in rows and not brief:
            columns["Conflicts with the prior"] = ["yes" * own for own in rows["conflict"]]
        return numbered_table(title, columns)

    def by_group(self, n_each: int, *, brief: bool = False) -> Table | None:
        """The highest of each group, in one table."""
        tops = dict(list(self.top.groupby("code").head(n_each).groupby("code")))
        tables = [
            (name, self.table("Highest", tops[code], brief=brief))
            for code, name in list(self.groups.items())[: MOST_ROWS // n_each]
            if code in tops
        ]
        return first_of_each(tables, n_each, "") if tables else None

    def report_tables(self) -> list[Table]:
        """All the zones with the highest on top; with groups, after the first few of each."""
        rows, title = self.ranked, f"{self.noun.capitalize()}s, from the highest"
        signals = "; ".join(f"{kind}, {words}" for kind, words in self.meanings.items())
        is_sorted = rows["value"].dropna().is_monotonic_decreasing
        told = (
            f"{sentence(self.legend.title)}.",
            self.remark,
            f"Signals: {signals}." * bool((rows["signal"] != "").any()),
            f"{self.noun.capitalize()}s with no point that would be on top come last."
            * (not is_sorted),
            self.hiding,
        )
        remark = " ".join(filter(None, told))
        some = f" These are the first {MOST_ROWS:,} of {len(rows):,} rows." * (
            len(rows) > MOST_ROWS
        )
        table = replace(self.table(title, rows := rows[:MOST_ROWS]), remark=remark + some)
        if not self.groups:
            return [table]
        groups = ["Group", *rows["code"].map(self.groups)]
        cells = [[row[1], group, *row[2:]] for row, group in zip(table.rows, groups, strict=True)]
        first = self.by_group(_TOP_OF_A_GROUP)
        return [replace(first, remark=remark), Table(title, cells, some.strip())] if first else []


def _amount(value: float) -> str:
    if pd.isna(value):
        return ""
    return format_number(value, 3) if value % 1 else f"{value:,.0f}"
