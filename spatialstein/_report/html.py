"""One self-contained page with a result, to send to a colleague."""

import base64
from collections.abc import Callable, Iterable, Mapping
from html import escape
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from .._io.atomic import atomic_write, check_destination
from .plotting import render_figure
from .text import Report, Table, html_table

PAGE_SUFFIXES = (".html", ".htm")


if TYPE_CHECKING:
    from matplotlib.figure import Figure


_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 60rem; margin: 2rem auto;
       padding: 0 1rem }
h1 { font-size: 1.7rem; line-height: 1.2; overflow-wrap: anywhere }
.answer { font-size: 1.25rem; font-weight: 600 }
h2 { font-size: 1.1rem; margin-top: 2rem; border-bottom: 1px solid #ddd }
img { max-width: 100%; max-height: 46rem; margin-top: 1rem }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .3rem 1.5rem }
dt, footer { color: #666 }
dd { margin: 0; overflow-wrap: anywhere }
.rows { overflow: auto; max-height: 30rem; margin: 1rem 0 }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #eee;
         white-space: nowrap }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
th { position: sticky; top: 0; background: white }
footer { margin: 2rem 0; font-size: .85rem }
"""


def report_page(
    report: Report,
    draw: "Callable[[], Figure]",
    tables: Iterable[Table],
    method: str,
    settings: Mapping[str, object],
) -> str:
    """The answer, its figure, the checks and the settings. The page runs and fetches nothing."""
    version = import_module("..", __package__).__version__
    title = escape(report.title or report.headline)
    sections = [
        f"<h1>{title}</h1>",
        f'<p class="answer">{escape(report.headline)}</p>' if report.title else "",
        _pairs(report.all_facts),
        _image(draw, report),
        *map(_table, tables),
        "<h2>Checks</h2>",
        _checks(report),
        f"<h2>Method</h2><p>{escape(method)}</p>" if method else "",
        f"<h2>Settings</h2>\n{_pairs(settings.items())}" if settings else "",
        f"<footer>Made with spatialstein {version}.</footer>",
    ]
    return "\n".join([
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
        f"<title>{title}</title>\n<style>{_STYLE}</style>",
        *filter(None, sections),
        "</html>\n",
    ])  # fmt: skip


def _image(draw: "Callable[[], Figure]", report: Report) -> str:
    if find_spec("matplotlib") is None:
        return "<p>There is no figure, because Matplotlib is not installed.</p>"

    data = base64.b64encode(render_figure(draw)).decode()
    return f'<img alt="{escape(report.headline)}" src="data:image/png;base64,{data}">'


def _checks(report: Report) -> str:
    if not report.notes:
        return "<p>Nothing was repaired, assumed or left out, and no check raised a doubt.</p>"
    return "<ul>" + "".join(f"<li>{escape(note)}</li>" for note in report.notes) + "</ul>"


def _pairs(pairs: Iterable[tuple[str, object]]) -> str:
    items = (f"<dt>{escape(name)}</dt><dd>{escape(str(value))}</dd>" for name, value in pairs)
    return f"<dl>{''.join(items)}</dl>"


def _table(table: Table) -> str:
    if len(table.rows) < 2:
        return ""
    remark = f"<p>{escape(table.remark)}</p>" * bool(table.remark)
    rows = html_table(table.rows, has_header=True)
    return f'<h2>{escape(table.title)}</h2>{remark}<div class="rows">{rows}</div>'


def write_page(render: Callable[[], str], path: Path, *, overwrite: bool) -> None:
    check_destination(path, PAGE_SUFFIXES, overwrite=overwrite)
    with atomic_write(path, overwrite=overwrite) as draft:
        draft.write_text(render(), "utf-8")
