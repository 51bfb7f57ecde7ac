"""Where a figure's heading, key and caption go. It imports Matplotlib, so it is imported late."""

import textwrap
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.offsetbox import AnchoredOffsetbox, HPacker, VPacker
from matplotlib.text import Text

from .labels import hide_crowded
from .plotting import escape_math, get_sheet, get_title

_MARGIN, _INSET, _GAP = 0.15, 0.1, 0.07  # inches
_FULL = 0.97  # of a line's room, since letters are a little wider at some resolutions


class SheetLayout(ConstrainedLayoutEngine):
    """The axes get the room that the texts and the key leave, at any size of the figure."""

    def __init__(self, figure: Figure, above: list[Text], below: list[Text]) -> None:
        super().__init__()
        sheet = get_sheet(figure)
        self._above, self._below, self._is_beside = above, below, sheet.is_key_beside
        self._unwrapped = {text: text.get_text() for text in [*above, *below]}
        self._key: Any = None
        if sheet.symbols:
            sheet.key.append(VPacker(0, 4, align="left", children=sheet.symbols))
        if sheet.key:
            beside = VPacker(0, 16, align="left", children=sheet.key)
            parts = beside if self._is_beside else HPacker(0, 30, align="top", children=sheet.key)
            self._key = AnchoredOffsetbox("upper left", child=parts, pad=0, borderpad=0)
            self._key.patch.set_visible(False)
            self._key.set_bbox_to_anchor((0, 0), figure.dpi_scale_trans)
            figure.add_artist(self._key)

    def make_room(self, figure: Figure) -> None:
        """Grow the figure, so that the axes keep the size that was asked for."""
        (width, height), (key_width, key_height) = figure.get_size_inches(), self._key_size(figure)
        if self._is_beside:
            width, height = width + key_width, max(height, key_height)
        else:
            width, height = max(width, key_width + 2 * _MARGIN), height + key_height
        figure.set_figwidth(width)
        texts = sum(self._height(text, figure) for text in self._unwrapped)
        figure.set_figheight(height + texts + 2 * _MARGIN)

    def execute(self, figure: Figure) -> None:
        # A text measures itself at the resolution of its last drawing, which saving may change.
        renderer = figure._get_renderer()  # type: ignore[attr-defined]
        for text in [*self._unwrapped, *(own for ax in figure.axes for own in ax.texts)]:
            vars(text)["_renderer"] = renderer
        width, height = figure.get_size_inches()
        top, bottom, right = height - _MARGIN, _MARGIN, width
        for text in self._above:
            text.set_position((_MARGIN / width, top / height))
            top -= self._height(text, figure)
        for text in self._below:
            bottom += self._height(text, figure)
            text.set_position((_MARGIN / width, (bottom - _GAP) / height))
        if self._key is not None:
            key_width, key_height = self._key_size(figure)
            right -= key_width * self._is_beside
            bottom += key_height * (not self._is_beside)
            corner = (right, top - _MARGIN) if self._is_beside else (_MARGIN, bottom - _GAP)
            self._key.set_bbox_to_anchor(corner, figure.dpi_scale_trans)
        size = max((right - 2 * _INSET) / width, 0.2), max((top - bottom) / height, 0.2)
        self.set(rect=(_INSET / width, bottom / height, *size))
        super().execute(figure)
        for ax in figure.axes:
            ax.apply_aspect()
            hide_crowded(ax)

    def _key_size(self, figure: Figure) -> tuple[float, float]:
        if self._key is None:
            return 0, 0
        box = self._key.get_window_extent()
        return box.width / figure.dpi + _MARGIN, box.height / figure.dpi + _MARGIN

    def _height(self, text: Text, figure: Figure) -> float:
        text.set_text(self._unwrapped[text])
        _wrap(text, _FULL * (figure.bbox.width - 2 * _MARGIN * figure.dpi))
        return text.get_window_extent().height / figure.dpi + _GAP


def wrap_titles(figure: Figure) -> None:
    """Keep each panel's title clear of the next panel, and its label within the figure."""
    for ax in figure.axes:
        own = ax.get_position(original=True).transformed(figure.transFigure)
        _wrap(get_title(ax), _FULL * (own.x1 - ax.bbox.x0))
        middle = (own.x0 + own.x1) / 2
        _wrap(ax.xaxis.label, 2 * _FULL * min(middle, figure.bbox.x1 - middle))


def _wrap(text: Text, room: float) -> None:
    """Break the text into lines of at most `room` pixels."""
    lines = text.get_text().replace(r"\$", "$").split("\n")
    n_letters = max(map(len, lines))
    while n_letters > 8 and (width := text.get_window_extent().width) > room:
        n_letters = max(8, min(n_letters - 1, int(n_letters * room / width)))
        text.set_text(escape_math("\n".join(textwrap.fill(line, n_letters) for line in lines)))


def choose_fonts(*artists: Any) -> None:
    """Add a font for the user's letters that the usual one lacks, such as Japanese ones."""
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    for text in (text for artist in filter(None, artists) for text in artist.findobj(Text)):
        lacking = {ord(c) for c in text.get_text() if c.isalpha()}
        families = {_family_with(code) for code in lacking if not usual.get_char_index(code)}
        if families := families - {None}:
            text.set_fontfamily([*text.get_fontfamily(), *sorted(map(str, families))])


@cache
def _family_with(code: int) -> str | None:
    fonts = (font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name)
    return next(
        (f.name for f in fonts if font_manager.get_font(f.fname).get_char_index(code)), None
    )
