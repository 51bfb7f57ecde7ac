"""A result in words. This module stays light, for the QGIS plugin."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from html import escape

from .._utils.notes import Note

_WIDTH = 92
_MOST_LINES, _ROWS_AMONG_THEM = 25, 9


@dataclass(frozen=True)
class Table:
    """A table of a report."""

    title: str
    rows: Sequence[Sequence[str]]
    """The first row is the header, in words."""
    remark: str = ""


@dataclass(frozen=True)
class Report:
    """A result in words, for a terminal or a notebook."""

    headline: str
    facts: Sequence[tuple[str, str]]
    notes: Sequence[Note] = ()
    table: Sequence[Sequence[str]] = ()
    """Rows of cells, the first of them the header."""
    asides: Sequence[tuple[str, str]] = ()
    """More facts. Where notes make a printout too long, these give way, the last one first."""
    title: str = ""

    def with_period(self) -> "Report":
        """With the note that names the records' period as the first fact."""
        period, notes = split_period(self.notes)
        period = period.removeprefix("Records of ")
        return (
            replace(self, facts=[("Period", period), *self.facts], notes=notes) if period else self
        )

    @property
    def period(self) -> str:
        return dict(self.facts).get("Period", "")

    @property
    def all_facts(self) -> list[tuple[str, str]]:
        return [*self.facts, *self.asides]

    def __str__(self) -> str:
        facts, most = self.all_facts, _MOST_LINES + max(0, len(self.table) - _ROWS_AMONG_THEM)
        while (text := self._text(facts)).count("\n") >= most and len(facts) > len(self.facts):
            facts.pop()
        return text

    def _text(self, facts: Sequence[tuple[str, str]]) -> str:
        indent = max((len(label) for label, _ in facts), default=0) + 2
        headings = filter(None, [self.title, self.headline])
        blocks = [
            [*headings, *(_wrapped(f"  {label:{indent}}", text) for label, text in facts)],
            list(_aligned(self.table)),
            ["Notes", *(_wrapped("  - ", note) for note in self.notes)] if self.notes else [],
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def html(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        tables = html_table(self.all_facts, "left") + html_table(
            self.table, "right", has_header=True
        )
        heading = "<br>".join(map(escape, filter(None, [self.title, self.headline])))
        return f"<div><b>{heading}</b>{tables}<ul>{notes}</ul></div>"


def split_period(notes: Sequence[Note]) -> tuple[str, list[Note]]:
    """The period that the notes name, if they do, and the other notes."""
    named = (note.removesuffix(".") for note in notes if note.code == "period")
    return "; ".join(named), [note for note in notes if note.code != "period"]


def html_table(rows: Iterable[Iterable[str]], side: str = "", *, has_header: bool = False) -> str:
    """Cells of text, aligned to a `side` if one is given. pandas is too heavy for QGIS's thread."""
    style = f' style="text-align:{side}"' * bool(side)
    lines = [
        "<tr>" + "".join(f"<{tag}{style}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for number, row in enumerate(rows)
        for tag in ["th" if has_header and not number else "td"]
    ]
    return "<table>" + "\n".join(lines) + "</table>" if lines else ""


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
    )


def _aligned(table: Sequence[Sequence[str]]) -> Iterable[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for first, *rest in table:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        yield "  ".join(["", first.ljust(widths[0]), *cells])
