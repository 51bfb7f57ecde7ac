import base64
from html.parser import HTMLParser

import pytest

from ..cli.conftest import AIRPORTS, BOROUGHS, COUNTIES, DOCKS
from ..cli.conftest import run as run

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


def test_text_stays_text_and_nothing_is_overwritten(run, tmp_path, counties):
    counties.assign(name=counties.name + MARKUP).to_file(tmp_path / "zones.gpkg")
    assert run("zonal", AIRPORTS, "zones.gpkg", "--report", "report.html").status == 0
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags
    assert f"Adams{MARKUP}" in page.text
    again = run("zonal", AIRPORTS, COUNTIES, "--report", "report.html")
    assert (again.status, Page(tmp_path / "report.html").text) == (2, page.text)
