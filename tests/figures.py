"""What a reader sees in a figure."""

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.text import Text
from matplotlib.transforms import Bbox

_SLACK = np.array([[1, 2], [-1, -2]])  # pixels: the box of a line has room above and below


def _drawn(figure):
    """Each text that is drawn, with its box."""
    found, draw = {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text().strip():
            found[text] = Text.get_window_extent(text, renderer)
        draw(text, renderer)

    Text.draw = record
    try:
        figure.draw_without_rendering()
    finally:
        Text.draw = draw
    return found


def texts(figure):
    """Unwrapped, and as they are read."""
    return [
        " ".join(text.get_text().replace(r"\$", "$").replace("-\n", "-").split())
        for text in _drawn(figure)
    ]


def reading(figure):
    return "\n".join(texts(figure))


def assert_legible(figure):
    """No text is cut off or printed over another. A place's number may hide a name."""
    boxes = {text: box for text, box in _drawn(figure).items() if text.get_gid() != "number"}
    page = figure.bbox.padded(1)
    assert not [t for t, box in boxes.items() if not all(page.contains(*p) for p in box.corners())]
    inner = {text: Bbox(box.get_points() + _SLACK) for text, box in boxes.items()}
    level = {text: box for text, box in inner.items() if text.get_rotation() % 90 == 0}
    assert not [text for text, box in level.items() if box.count_overlaps(level.values()) > 1]


def colours_at(ax, xy):
    """Of the drawn map, at points of its plane."""
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    return [to_hex(pixels[int(y), int(x)] / 255) for x, y in ax.transData.transform(xy)]
