"""A report's tables, laid out so that no column is lost on paper or on a phone.

A page without a script cannot measure its text, so widths are estimated here, in em, for a wide
font. A table too wide for A4 goes on in another one. On a phone, its rows become cards.
"""

import re
from collections.abc import Sequence
from html import escape

_PAPER, _PHONE = 61, 25  # 180 mm at 8.25 pt, and 328 px at 13 px
_GAP, _ROOM_FOR_TEXT, _LONGEST_WORD, _BOLD = 1.0, 8, 13, 1.15
_NUMBER = re.compile(r"([-+−–<>≤≥×%.,:()/\d\s]|to|of|in|e|inf|n/a|hidden|about|k?m²?)*")
TABLE_STYLE = """
table { border-collapse: collapse; font-size: 14px; line-height: 1.3; margin: .5em 0 1.2em;
        font-variant-numeric: tabular-nums }
th, td { padding: .3em 1em .3em 0; text-align: right; vertical-align: top;
         border-bottom: 1px solid #ddd }
th { vertical-align: bottom; border-color: #222; font-weight: 600 }
.text { text-align: left }
tr { break-inside: avoid }
@media screen and (max-width: 960px) { table { font-size: 11.5px } }
@media screen and (max-width: 760px) {
  table { font-size: 13px }
  .wide, .wide tbody { display: block }
  .wide thead, .wide td:empty { display: none }
  .wide tr { display: grid; grid-template-columns: 1fr 1fr; gap: .2em 1em; padding: .5em 0;
             border-bottom: 1px solid #bbb }
  .wide td { padding: 0; border: 0; text-align: left }
  .wide td::before { content: attr(data-label) " "; color: #595959; font-weight: normal }
  .wide .text:first-child, .wide .long { grid-column: 1 / -1 }
  .wide td:first-child, .wide td:first-child + .text { font-weight: 600 }
}
@media print { table { font-size: 8.25pt } }
"""


def fitted_tables(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """As many tables as the columns need. Each repeats the first, or a number and a name."""
    columns = list(map(_Column, header, zip(*rows, strict=True)))
    n = 2 if [column.is_text for column in columns[:2]] == [False, True] else 1
    parts = [columns[:n]]
    for column in columns[n:]:
        if _width([*parts[-1], column]) > _PAPER:
            parts.append(columns[:n])
        parts[-1].append(column)
    return "\n".join(map(_table, parts))


class _Column:
    def __init__(self, name: str, cells: Sequence[str]) -> None:
        is_text = not all(map(_NUMBER.fullmatch, cells))
        widest = max(map(_em, cells))
        words = [_BOLD * _em(word) for word in name.split()]
        words += map(_em, " ".join(cells).split() * is_text)
        word = min(max(words, default=0), _LONGEST_WORD)
        self.is_text = is_text
        self.width = max(word, min(widest, _ROOM_FOR_TEXT if is_text else _LONGEST_WORD))
        kind = f' class="text{" long" * (widest > _LONGEST_WORD)}"' * is_text
        self.head = f'<th{kind} style="min-width:{self.width:.1f}em">{escape(name)}</th>'
        self.cells = [f'<td{kind} data-label="{escape(name)}">{escape(c)}</td>' for c in cells]


def _em(text: str) -> float:
    return 0.1 + sum(0.35 if c in " .,:iltfjr" else 0.8 if c.isupper() or c in "%<>+mw" else 0.67
                     for c in text)  # fmt: skip


def _width(columns: Sequence[_Column]) -> float:
    return sum(column.width + _GAP for column in columns)


def _table(columns: Sequence[_Column]) -> str:
    kind = ' class="wide"' * (_width(columns) > _PHONE)
    head = "".join(column.head for column in columns)
    rows = zip(*(column.cells for column in columns), strict=True)
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return f"<table{kind}><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table>"
