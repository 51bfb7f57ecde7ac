import base64
from html.parser import HTMLParser

import pytest
from matplotlib.text import Text

import spatialstein as ss
from spatialstein._report import html

from ..cli.conftest import AIRPORTS, BOROUGHS, COUNTIES, DOCKS
from ..cli.conftest import run as run
from .kinds import made

MARKUP = "<script>alert('Añasco')</script> & co"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f"{data}|"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["intensity", DOCKS, BOROUGHS], ["0.471 per km²", "are clustered", "--level|0.95"]),
        (["zonal", AIRPORTS, COUNTIES], ["0.968 per 1,000 km²", "|York|", "nebraska_airports.csv"]),
        (["area", AIRPORTS], ["Area: ", "--share|1.0"]),
        (["anomalies", AIRPORTS, COUNTIES], ["Anomalies: "]),
        (["blocks", COUNTIES, "-n", 4, "-o", "a.gpkg"], ["4 blocks of"]),
        (["compare", COUNTIES, "--expected", 50, "--runs", 5], ["--runs|5"]),
        (["simulate", COUNTIES, "--n", 9, "--seed", 3, "-o", "a.csv"], ["9 points", "--seed|3"]),
    ],
)
def test_a_report_is_one_page_with_all_of_the_result(run, tmp_path, arguments, expected):
    done = run(*arguments, "--report", "report.html")
    assert done.status == 0, done.err
    page = Page(tmp_path / "report.html")
    assert [text for text in expected if text not in page.text] == []
    (image,) = (link for link in page.links if not link.startswith("#"))
    assert base64.b64decode(image.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
    assert str(AIRPORTS.parent) not in page.text


def test_a_report_says_each_thing_once_and_in_order(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(html, "render_figure", lambda draw: drawn.append(draw()) or b"")
    result = made("heat map").labelled(title="Thefts")
    result.write_report(tmp_path / "report.html")
    text, report = Page(tmp_path / "report.html").text.partition("}\n|")[2], result._report()
    said = ["Thefts", report.headline, report.period, "Top places"]
    parts = [*(f"|{own}|" for own in (*said, "Notes", "Method")), ss.__version__, "|Facts|"]
    assert [text.count(part) for part in parts] == [1] * 8
    assert sorted(parts, key=text.index) == parts
    for figure, has_them in (result.plot(), True), (drawn[0], False):
        written = " ".join(own.get_text() for own in figure.findobj(Text))
        assert [own in written for own in said] == [has_them] * 4


def test_a_report_has_the_finding_where_the_printout_has_a_heading(tmp_path):
    made("areas").write_report(tmp_path / "report.html")
    assert (
        f"|Area by kind: {made('areas')['area_km2'].min():.3f} to"
        in Page(tmp_path / "report.html").text
    )


def test_text_stays_text_and_nothing_is_overwritten(run, tmp_path, counties):
    counties.assign(name=counties.name + MARKUP).to_file(tmp_path / "zones.gpkg")
    assert run("zonal", AIRPORTS, "zones.gpkg", "--report", "report.html").status == 0
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags
    assert f"Adams{MARKUP}" in page.text
    again = run("zonal", AIRPORTS, COUNTIES, "--report", "report.html")
    assert (again.status, Page(tmp_path / "report.html").text) == (2, page.text)
