import inspect
import re

import pytest

import spatialstein as ss
from spatialstein._report.html import report_page
from spatialstein._report.result import Result
from spatialstein._report.table import get_summary
from spatialstein._report.text import Report, Table

from ..kinds import KINDS, LONG, MARKUP, ZONES, made
from .reader import squeezed


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_reads_on_screens_and_on_paper(reader, kind):
    made(kind).labelled(title=f"{MARKUP} {LONG}").write_report(reader.path)
    assert reader.faults_on_screen() == []
    assert reader.page.locator("h1").text_content() == f"{MARKUP} {LONG}"
    assert reader.page.locator("img").count() == 1
    assert reader.page.locator("script").count() == 0
    assert reader.faults_on_paper() == []
    method = reader.page.locator("h2:text-is('Method') + p").text_content()
    assert re.fullmatch(rf"(?s).{{100,}}\. The analysis was .* {ss.__version__}\.", method)


def test_no_kind_of_result_is_left_out():
    def below(kind):
        return {kind}.union(*map(below, kind.__subclasses__()))

    tested = {type(get_summary(made(kind))) for kind in KINDS}
    public = {kind for kind in below(Result) if not inspect.isabstract(kind)}
    assert {kind.__name__ for kind in public - tested} <= {"Simulation"}  # only the command has it


def test_a_wide_and_long_table_keeps_each_cell_under_its_header(reader):
    header = ["Place", *(f"Column{n}of{LONG[: 3 * n]}" for n in range(15))]
    rows = [
        [f"place{row}.", *(f"{row + 100}{n:02},000.5" for n in range(13)), MARKUP, "W" * 50]
        for row in range(60)
    ]
    report = Report("The finding", [(LONG, LONG)])
    reader.path.write_text(
        report_page(report, made("blocks").plot, [Table(LONG, [header, *rows], LONG)], LONG, {}),
        "utf-8",
    )
    assert reader.faults_on_screen() == []
    label = "cell => getComputedStyle(cell, '::before').content"
    assert header[4] in reader.page.get_by_text("10003,000.5").evaluate(label)
    assert reader.faults_on_paper() == []
    for place, *cells in rows:
        for name, cell in zip(header[1:14], cells, strict=False):
            (sheet,) = (sheet for sheet in reader.printed if cell in sheet)
            assert name in sheet
            assert place in sheet
    before, _ = "".join(reader.printed).split("Method")
    assert "place19." in before
    assert "place20." not in before
    assert "".join(reader.printed).count(squeezed(MARKUP)) == 60


def test_a_figure_can_be_enlarged_on_a_phone(reader):
    ss.shrink_rates(ZONES, count="n", exposure="people").write_report(reader.path)
    page = reader.open(400)
    assert page.locator("img").bounding_box()["width"] < 400
    page.get_by_label("Enlarge").check()
    assert page.locator("img").bounding_box()["width"] > 800
    assert reader.faults() == []


@pytest.mark.parametrize(
    ("flaw", "fault"),
    [
        ("<style>h1 { white-space: nowrap }</style>", "400 px, the page is too wide"),
        ("<style>header { height: 9px; overflow: hidden }</style>", "1280 px, cut off"),
        ("<style>h1 { margin-bottom: -1em }</style>", "1280 px, overlap"),
        ("<style>table { width: 0 } th { min-width: 0 !important }</style>", "1280 px, broken"),
        ("<script>nothing()</script>", "1280 px, error"),
        ("<script>console.error(1)</script>", "1280 px, console"),
        ("<img src=missing.png>", "1280 px, request"),
        ("<style>@media print { table { width: 300mm } }</style>", "the page is too wide"),
        ("<style>@media print { td + td { display: none } }</style>", "not printed"),
        ("<style>@page { size: letter }</style>", "not A4"),
        ("<style>header { break-after: page }</style>", "the figure is not"),
    ],
)
def test_the_reader_notices(reader, sound_page, flaw, fault):
    reader.path.write_text(sound_page + flaw, "utf-8")
    faults = reader.faults_on_screen() + reader.faults_on_paper()
    assert any(own.startswith(fault) for own in faults), faults


@pytest.fixture(scope="module")
def sound_page():
    """Without the policy that would stop a script or a request."""
    table = Table("Places", [["Place", "Rate"], ["York", "12,345.678"]])
    page = report_page(Report("Finding", [], title=LONG), made("blocks").plot, [table], "", {})
    return page.replace("Content-Security-Policy", "")
