"""Someone who opens a page from disk, and says what is wrong with it."""

import io
import re
from pathlib import Path

from pypdf import PdfReader

_FAULTS = Path(__file__).with_name("faults.js").read_text("utf-8")
WIDTHS = (1280, 400)
A4 = (595, 842)  # points
_PRINTED_WIDTH = 680  # pixels between the margins


class Reader:
    def __init__(self, page):
        self.page, self.path, self.events = page, None, []
        page.set_default_timeout(10_000)
        page.on("pageerror", lambda error: self.events.append(f"error: {error.message}"))
        page.on("console", self._log)
        page.on("request", self._request)
        page.on("dialog", lambda dialog: (self.events.append("a dialog"), dialog.dismiss()))

    def _log(self, message):
        if message.type in ("error", "warning"):
            self.events.append(f"console: {message.text}")

    def _request(self, request):
        if request.url != self.path.as_uri() and not request.url.startswith("data:"):
            self.events.append(f"request: {request.url}")

    def open(self, width=1280):
        self.events.clear()
        self.page.emulate_media(media="null")
        self.page.set_viewport_size({"width": width, "height": 800})
        self.page.goto(self.path.as_uri())
        return self.page

    def faults(self):
        return [*self.page.evaluate(_FAULTS), *self.events]

    def faults_on_screen(self):
        return [f"{width} px, {fault}" for width in WIDTHS if self.open(width)
                for fault in self.faults()]  # fmt: skip

    def faults_on_paper(self):
        """Chromium shrinks a page that is too wide, so the layout is checked before the print."""
        self.page.emulate_media(media="print")
        self.page.set_viewport_size({"width": _PRINTED_WIDTH, "height": 1000})
        faults = self.faults()
        wanted = self.page.locator("header > *, th, tr:first-child td, tr:last-child td")
        self.sheets = PdfReader(io.BytesIO(self.page.pdf(prefer_css_page_size=True))).pages
        self.printed = [squeezed(sheet.extract_text()) for sheet in self.sheets]
        first, printed = self.sheets[0], "".join(self.printed)
        # The fonts at hand may have no other letters, and a PDF then has no text for them.
        texts = [text for text in wanted.all_text_contents() if max(text, default="") < "\u2400"]
        faults += [f"not printed: {text}" for text in texts if squeezed(text) not in printed]
        if (round(first.mediabox.width), round(first.mediabox.height)) != A4:
            faults.append("not A4")
        if [len(sheet.images) for sheet in self.sheets] != [1] + [0] * (len(self.sheets) - 1):
            faults.append("the figure is not on the first page alone")
        return faults


def squeezed(text):
    return re.sub(r"\s", "", text.replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff"))
