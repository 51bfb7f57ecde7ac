"""What every figure gets last: its heading, its period, and the one doubt that matters most."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._utils.notes import AssumptionWarning, LeftOutWarning, Note
from .labels import hide_crowded
from .plotting import IN_REPORT, INK, MUTED, SUBTITLE, escape_math, get_sheet, get_title
from .text import split_period

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# These are for whoever prepares the data. They do not change how a figure reads.
_OF_THE_DATA = {"duplicate-points", "assumed-crs", "assumed-wgs84", "guessed-datum", "not-polygons"}


def finish_figure(figure: "Figure", title: str, notes: Sequence[Note]) -> None:
    """Write the texts above and below the axes, and lay it all out."""
    from .layout import SheetLayout, choose_fonts, wrap_titles

    def write(text: str, **style: Any) -> list[Any]:
        return [figure.text(0, 0, escape_math(text), va="top", **style)] if text else []

    sheet, (period, notes) = get_sheet(figure), split_period(notes)
    period = period.removeprefix("Records of ")
    is_alone = IN_REPORT.get() is None
    is_told = not is_alone or any(period in text for text in (sheet.headline, sheet.below))
    below = " · ".join(filter(None, [sheet.below, "" if is_told else period]))
    above = [
        *write(title * is_alone, size=15, weight="bold", color=INK),
        *write(sheet.headline * is_alone, size=11.5 if title else 14, weight="bold", color=INK),
        *write(below, size=10, color=MUTED, gid=SUBTITLE),
    ]
    caption = " ".join(filter(None, [sheet.caption, main_doubt(notes)]))
    layout = SheetLayout(figure, above, write(caption, size=8, color=MUTED))
    for ax in figure.axes:  # a map's ticks are not drawn, and are slow to make
        choose_fonts(*[ax] if ax.axison else [*ax.texts, get_title(ax), ax.get_legend()])
    choose_fonts(*figure.texts, *figure.artists, *figure.legends)
    layout.make_room(figure)
    figure.set_layout_engine(layout)
    if any(get_title(ax).get_text() or ax.get_xlabel() for ax in figure.axes):
        layout.execute(figure)
        wrap_titles(figure)
    for ax in figure.axes:
        _clear_legend(ax)


def main_doubt(notes: Sequence[Note]) -> str:
    """The first sentence of the gravest warning. Its remedy, and the rest, are for the report."""
    doubts = [
        note
        for kind in (AssumptionWarning, LeftOutWarning)
        for note in notes
        if note.warning is kind and note.code not in _OF_THE_DATA
    ]
    if not doubts:
        return ""
    more = " The report has more cautions." * (len(doubts) > 1)
    return re.split(r"(?<=\.) (?=[A-Za-z])", doubts[0], maxsplit=1)[0] + more


def finish_axes(ax: "Axes", title: str, notes: Sequence[Note]) -> None:
    """The user's own figure has no room for a caption, so the doubt goes beside the interval."""
    from .layout import choose_fonts

    if above := "\n".join(
        filter(None, [title, split_period(notes)[0].removeprefix("Records of ")])
    ):
        get_title(ax).set_text(f"{escape_math(above)}\n{get_title(ax).get_text()}")
    if any(note.warning is AssumptionWarning for note in notes):
        text = next((text for text in ax.texts if text.get_gid() == SUBTITLE), ax.xaxis.label)
        first, *rest = text.get_text().split("\n")
        text.set_text("\n".join([f"{first} (in doubt: see the notes)", *rest]))
    choose_fonts(ax)
    _clear_legend(ax, room=1e9)  # the user's layout may yet narrow the map
    ax.apply_aspect()
    hide_crowded(ax)


def _clear_legend(ax: "Axes", room: float = 10) -> None:
    """Under a narrow map, the legend goes below the scale bar."""
    from matplotlib.offsetbox import AnchoredOffsetbox
    from matplotlib.transforms import offset_copy

    if (legend := ax.get_legend()) is None:
        return
    ax.apply_aspect()
    for bar in ax.artists:
        if isinstance(bar, AnchoredOffsetbox):
            box, figure = bar.get_window_extent(), ax.figure
            if box.padded(room).overlaps(legend.get_window_extent()):
                lower = offset_copy(ax.transAxes, figure, y=-box.height / figure.dpi)  # type: ignore[arg-type]
                legend.set_bbox_to_anchor((1, 0), lower)
