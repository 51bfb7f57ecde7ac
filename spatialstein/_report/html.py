"""One self-contained page with a result, to send to a colleague."""

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import copy_context
from dataclasses import replace
from html import escape
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from .._io.atomic import atomic_write, check_destination
from .._utils.notes import Note
from .columns import TABLE_STYLE, fitted_tables
from .plotting import IN_REPORT, get_sheet, render_figure
from .text import Report, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE_SUFFIXES = (".html", ".htm")
_MOST_IN_PLACE, _FIRST_ROWS = 40, 20  # the rest of a longer table goes last, not to bury the notes
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: white; max-width: 60rem;
       margin: 2rem auto; padding: 0 16px; overflow-wrap: anywhere }
h1 { font-size: 1.7em; line-height: 1.25; margin: 0 }
header p { margin: .3em 0 0 }
.answer { font-size: 1.25em; font-weight: 600; line-height: 1.3 }
.period, .remark, dt { color: #595959 }
h2 { font-size: 1.15em; margin: 1.8em 0 .5em; break-after: avoid }
.remark { margin: .5em 0; break-after: avoid }
figure { margin: 1em 0; break-inside: avoid; break-before: avoid }
img { display: block; max-width: 100%; max-height: 52rem }
#enlarge, #enlarge + label { display: none }
li { margin: .3em 0 }
li, dl div { break-inside: avoid }
dl div { display: grid; grid-template-columns: 11em 1fr; gap: 0 1.5em; margin: .3em 0 }
dd { margin: 0 }
@media screen and (max-width: 760px) {
  h1 { font-size: 1.35em }
  .answer { font-size: 1.1em }
  ul { padding-left: 1.2em }
  dl div { display: block }
  #enlarge, #enlarge + label { display: inline }
  #enlarge:checked ~ div { overflow-x: auto }
  #enlarge:checked ~ div img { max-width: none; max-height: none; width: 900px }
}
@page { size: A4; margin: 15mm;
        @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0 }
  img { max-height: 190mm }
  a { color: inherit; text-decoration: none }
}
"""


def report_page(
    report: Report,
    draw: "Callable[[], Figure]",
    tables: Iterable[Table],
    method: str,
    settings: Mapping[str, object],
) -> str:
    """The finding, its figure, the places, the notes and the method. The page fetches nothing."""
    version = import_module("..", __package__).__version__
    made = f"The analysis was made with spatialstein {version}."
    tables = [table for table in tables if len(table.rows) > 1]
    figure, finding = _figure(draw, tables)
    report = replace(report, headline=finding or report.headline)
    parts = [_table(table, number) for number, table in enumerate(tables)]
    said = {report.period, *(table.remark for table in tables)}
    facts = [(label, text) for label, text in report.all_facts if text not in said]
    sections = [
        f"<header>{heading(report, escape)}</header>",
        figure,
        *(first for first, _ in parts),
        f"<h2>Notes</h2>\n{_notes(report.notes)}",
        f"<h2>Method</h2>\n<p>{escape(f'{method} {made}'.strip())}</p>",
        _pairs("Facts", facts),
        _pairs("Settings", list(settings.items())),
        *(rest for _, rest in parts),
    ]
    return "\n".join([
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
        f"<title>{escape(report.title or report.headline)}</title>",
        f"<style>{_STYLE}{TABLE_STYLE}</style>",
        *filter(None, sections),
        "</html>\n",
    ])  # fmt: skip


def heading(report: Report, as_text: Callable[[str], str]) -> str:
    """The user's title, the finding and the period."""
    lines = {"answer": report.headline if report.title else "", "period": report.period}
    return f"<h1>{as_text(report.title or report.headline)}</h1>" + "".join(
        f'<p class="{kind}">{as_text(line)}</p>' for kind, line in lines.items() if line
    )


def _figure(draw: "Callable[[], Figure]", tables: Sequence[Table]) -> tuple[str, str]:
    """The figure, and the finding that it would have as its headline."""
    if find_spec("matplotlib") is None:
        return "<p>There is no figure, because Matplotlib is not installed.</p>", ""
    findings = []

    def draw_bare() -> "Figure":
        IN_REPORT.set(tables)
        findings.append(get_sheet(figure := draw()).headline)
        return figure

    data = base64.b64encode(copy_context().run(render_figure, draw_bare)).decode()
    return (
        '<figure><input type="checkbox" id="enlarge"><label for="enlarge"> Enlarge</label>'
        f'<div><img alt="{escape(findings[0])}" src="data:image/png;base64,{data}"></div></figure>'
    ), findings[0]


def _table(table: Table, number: int) -> tuple[str, str]:
    """The section in its place, and the one at the report's end with the rest of a long table."""
    header, *rows = table.rows
    title = escape(table.title)
    first = f"<h2>{title}</h2>\n"
    if table.remark:
        first += f'<p class="remark">{escape(table.remark)}</p>\n'
    if len(rows) <= _MOST_IN_PLACE:
        return first + fitted_tables(header, rows), ""
    rows, rest = rows[:_FIRST_ROWS], rows[_FIRST_ROWS:]
    link = f'<p><a href="#rest{number}">{len(rest):,} more rows are at the end.</a></p>'
    return (
        first + fitted_tables(header, rows) + link,
        f'<h2 id="rest{number}">{title}, continued</h2>\n{fitted_tables(header, rest)}',
    )


def _notes(notes: Sequence[Note]) -> str:
    if not notes:
        return "<p>Nothing was repaired, assumed or left out, and no check raised a doubt.</p>"
    doubts_first = sorted(notes, key=lambda note: note.warning is None)
    return "<ul>" + "".join(f"<li>{escape(note)}</li>" for note in doubts_first) + "</ul>"


def _pairs(title: str, pairs: Sequence[tuple[str, object]]) -> str:
    items = (f"<div><dt>{escape(k)}</dt><dd>{escape(str(v))}</dd></div>" for k, v in pairs)
    return f"<h2>{title}</h2>\n<dl>{''.join(items)}</dl>" if pairs else ""


def write_page(render: Callable[[], str], path: Path, *, overwrite: bool) -> None:
    check_destination(path, PAGE_SUFFIXES, overwrite=overwrite)
    with atomic_write(path, overwrite=overwrite) as draft:
        draft.write_text(render(), "utf-8")
