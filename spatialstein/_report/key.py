"""The key beside a map: its classes of colour, and its list of places."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .._utils.formatting import sentence, shorten
from .legends import NO_VALUE, Legend
from .plotting import IN_REPORT, INK, MUTED, escape_math, get_sheet, wrap
from .text import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PLACES = 10
_SIZE, _SWATCH, _ROW = 8.5, 16, 13  # in typographic points
_LONGEST_CELL, _LETTERS = 36, 44


def add_legend(
    figure: "Figure", legend: Legend, *, no_value: str = "", no_colour: str = NO_VALUE
) -> None:
    """The classes as a bar, the highest on top. `no_value` says what `no_colour` stands for."""
    from matplotlib.offsetbox import DrawingArea
    from matplotlib.patches import Rectangle
    from matplotlib.text import Text

    colours, bottom = legend.colours, 1.4 * _ROW * bool(no_value)
    ticks = [(bottom + _ROW * place, tick) for place, tick in enumerate(legend.ticks, 1)]
    ticks = ticks or [(bottom + _ROW / 2, legend.labels[0])]
    swatches = [(bottom + _ROW * place, colour) for place, colour in enumerate(colours)]
    if no_value:
        ticks, swatches = [(_ROW / 2, no_value), *ticks], [(0, no_colour), *swatches]
    width = _SWATCH + 0.68 * _SIZE * max(len(tick) for _, tick in ticks)
    bar = DrawingArea(width, bottom + _ROW * len(colours))
    for y, colour in swatches:
        bar.add_artist(Rectangle((0, y), _SWATCH, _ROW, fc=colour, ec=MUTED, lw=0.4))
    for y, tick in ticks:
        bar.add_artist(Text(_SWATCH + 5, y, escape_math(tick), color=INK, size=_SIZE, va="center"))
    _add(figure, sentence(legend.title), bar, letters=26)


def add_table(figure: "Figure", table: Table, most: int = MOST_PLACES) -> None:
    """Its first rows. Columns of numbers are aligned on the right."""
    from matplotlib.offsetbox import HPacker, VPacker

    if any("No." in own.rows[0][:2] for own in IN_REPORT.get() or ()):
        return  # the report lists the numbered places right below
    columns: list[Any] = []
    for column in zip(*table.rows[: most + 1], strict=True):
        header, *cells = (" ".join(cell.split()) for cell in column)  # two lines would shift rows
        are_numbers = all(not cell[:1].isalpha() for cell in cells)
        texts = [_text(shorten(cell, _LONGEST_CELL)) for cell in cells]
        rows = [_text(shorten(header, _LONGEST_CELL), color=MUTED), *texts]
        columns.append(VPacker(0, 3, align="right" if are_numbers else "left", children=rows))
    parts = [HPacker(0, 8, align="top", children=columns)] * (len(table.rows) > 1)
    if table.remark:
        parts.append(_text(wrap(table.remark, _LETTERS + 10), color=MUTED, size=_SIZE - 1))
    _add(figure, table.title, *parts)


def add_symbol(figure: "Figure", name: str, colour: str, marker: str) -> None:
    """That of one of the user's layers."""
    from matplotlib.lines import Line2D
    from matplotlib.offsetbox import DrawingArea, HPacker

    symbol = DrawingArea(_SWATCH, _SIZE)
    size = _SWATCH if marker == "_" else 5
    symbol.add_artist(Line2D([_SWATCH / 2], [_SIZE / 2], color=colour, marker=marker, ms=size))
    entry = HPacker(0, 5, align="center", children=[symbol, _text(shorten(name, _LONGEST_CELL))])
    get_sheet(figure).symbols.append(entry)


def _add(figure: "Figure", title: str, *parts: Any, letters: int = _LETTERS) -> None:
    from matplotlib.offsetbox import VPacker

    heading = _text(wrap(title, letters), weight="bold", size=_SIZE + 0.5)
    get_sheet(figure).key.append(VPacker(0, 6, align="left", children=[heading, *parts]))


def _text(text: str, **style: Any) -> Any:
    from matplotlib.offsetbox import TextArea

    text = text if text.strip() else "\N{NO-BREAK SPACE}"  # which is as high as a line
    return TextArea(escape_math(text), textprops={"size": _SIZE, "color": INK, **style})


def numbered(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """A header and rows, each with the number that it has on the map."""
    return [[str(number or "No."), *row] for number, row in enumerate(rows)]


def numbered_table(title: str, columns: Mapping[str, Sequence[str]], remark: str = "") -> Table:
    """Of places. A column with nothing in it is left out."""
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    return Table(title, numbered([list(filled), *zip(*filled.values(), strict=True)]), remark)


def first_of_each(groups: Sequence[tuple[str, Table]], n_each: int, remark: str) -> Table:
    """The first rows of each group's table, in one."""
    columns = list(dict.fromkeys(column for _, table in groups for column in table.rows[0]))
    rows = [
        [name, *(dict(zip(table.rows[0], row, strict=True)).get(column, "") for column in columns)]
        for name, table in groups
        for row in table.rows[1 : n_each + 1]
    ]
    return Table(f"{groups[0][1].title}, by group", [["Group", *columns], *rows], remark)
