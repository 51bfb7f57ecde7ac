import pickle
import re
from html import escape

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from shapely import box

import spatialstein as ss

from ..cli.conftest import run as run
from ..figures import assert_legible

pytestmark = pytest.mark.filterwarnings(
    "ignore::spatialstein.SpatialSteinWarning", "ignore:The inplace keyword"
)
SIDS = ["shrink", ss.datasets.path("nc_sids"), "--count", "deaths74", "--exposure", "births74"]
ODD = r"<b>$\nosuch$ {level}</b>"
LONG = f"{ODD} " + "A very long title, " * 8


@pytest.fixture(scope="module")
def deaths():
    return ss.shrink_rates(ss.datasets.load("nc_sids"), count="deaths74", exposure="births74")


@pytest.fixture(scope="module")
def london():
    docks = ss.datasets.load("london_cycle_docks")
    years = np.random.default_rng(0).integers(2015, 2023, len(docks))
    return docks.assign(year=years), ss.datasets.load("london_boroughs")


def page_table(result, tmp_path):
    result.write_report(tmp_path / "page.html", overwrite=True)
    page = (tmp_path / "page.html").read_text("utf-8")
    header = re.findall(r"<th\b[^>]*>(.*?)</th>", page.split("</thead>")[0])
    rows = (re.findall("<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr>(.*)</tr>", page))
    return pd.DataFrame(filter(None, rows), columns=header).set_index("Zone")


def test_the_command_speaks_in_the_users_words_and_keeps_its_numbers(run, tmp_path):
    words = ["--label", "infant deaths", "--per", 1000, "--title", ODD]
    done = run(*SIDS, *words, "--report", "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert done.out.startswith(f"{ODD}\nHighest: Anson, with 8.68 infant deaths per 1,000 births")
    assert "2.02 infant deaths per 1,000 births" in page
    assert f"<h1>{escape(ODD)}</h1>" in page
    assert ODD not in page
    assert "initial-scale=1" in page
    assert run(*SIDS, *words, "--json").json == run(*SIDS, "--json").json


def test_words_belong_to_one_copy(deaths):
    named = pickle.loads(pickle.dumps(deaths.labelled(per="100,000 births").labelled(label="cots")))
    assert "202 cots per 100,000 births" in str(named)
    assert "667 deaths" in str(deaths)
    pd.testing.assert_frame_equal(named.to_frame(), deaths.to_frame())


@pytest.mark.parametrize("per", [0, -5, 2.5, "1,5", "1.000 births", "", True, float("nan"), "1 2"])
def test_what_is_no_scale_is_refused(deaths, per):
    with pytest.raises(ss.InputError, match="is no scale"):
        deaths.labelled(per=per)


def test_an_area_is_never_renamed_and_counts_are_never_left_showing(london):
    result = ss.estimate_intensity(*london)
    assert "47.1 docks per 100 km²" in str(result.labelled(label="docks", per="100 km2"))
    with pytest.raises(ss.InputError, match="per km², and not per 'ha'"):
        result.labelled(per="100 ha")
    with pytest.raises(ss.InputError, match="Only rates by zone"):
        result.labelled(hide_below=5)


def test_the_table_starts_with_the_name_and_is_in_the_headlines_scale(deaths, tmp_path):
    named = deaths.labelled(per=100_000)
    named.sort_values("births79", inplace=True, ignore_index=True)
    table = page_table(named, tmp_path)
    assert list(table.index[:20]) == list(deaths.nlargest(20, "intensity").name)
    assert list(table.loc["Anson"][:4]) == ["1", "15", "1,570", "955"]
    with pytest.raises(ss.FileError):
        named.write_report(tmp_path / "page.html")
    named.drop(index=0, inplace=True)
    with pytest.raises(ss.InputError, match="were changed"):
        named.write_report(tmp_path / "other.html")


def test_small_counts_are_hidden_with_all_that_tells_them(deaths, tmp_path):
    hidden, small = deaths.labelled(hide_below=10), deaths["deaths74"].between(1, 9).to_numpy()
    table = page_table(hidden, tmp_path).loc[deaths.name]
    table = table.drop(columns=["No.", "Exposure (births74)"])
    assert set(table[small].to_numpy().ravel()) == {"", "hidden"}
    assert list(table["Count"][~small].astype(int)) == list(deaths["deaths74"][~small])
    assert "Northampton" in str(deaths)  # 9 deaths, and the second highest rate
    assert "Northampton" not in str(hidden) + hidden._repr_html_()


def test_an_interactive_map_hides_them_too(deaths):
    pytest.importorskip("folium")
    page = deaths.labelled(hide_below=10).explore().get_root().render()
    assert "deaths74" not in page
    assert min(set(map(float, re.findall(r'"n_points": ([\d.]+)', page))) - {0}) == 10


def test_with_weights_the_label_names_what_they_count(london):
    docks = london[0].assign(bikes=10)
    for function in ss.estimate_intensity, ss.zonal_intensity:
        text = str(function(docks, london[1], weight="bikes").labelled(label="bikes"))
        assert "741 points, standing for 7,410 bikes" in text


def test_the_total_does_not_give_away_a_lone_small_count(tmp_path):
    zones = pd.DataFrame({"name": list("abcde"), "n": [30, 2, 0, 8, 20], "size": 100})
    rates = ss.shrink_rates(zones, count="n", exposure="size", method="count")
    counts = page_table(rates.labelled(hide_below=5), tmp_path)["Count"]
    assert list(counts.sort_index()) == ["30", "hidden", "0", "hidden", "20"]
    with pytest.raises(ss.InputError, match="every count"):
        rates.labelled(hide_below=50)


@pytest.mark.parametrize(
    "name", ["estimate_intensity", "zonal_intensity", "estimate_area", "range_metrics", "heatmap"]
)
def test_eight_groups_print_in_25_lines_with_every_kind_of_note(london, name):
    layers = london[: 1 if name in ("estimate_area", "range_metrics") else 2]
    options = {"bandwidth": 2000} if name == "heatmap" else {}
    result = getattr(ss, name)(*layers, by="year", **options).labelled(title="Docks")
    text = str(result)
    assert len(text.splitlines()) <= 25
    summary = getattr(result, "summary", result)
    notes = [note for each in getattr(summary, "results", [summary]) for note in each.notes]
    printed = {note.code for note in notes if note in " ".join(text.split())}
    assert printed == {note.code for note in notes} != set()


def test_a_figure_has_the_doubts_of_the_printout(london):
    by_year = ss.estimate_area(london[0], by="year")
    caption = " ".join(" ".join(text.get_text() for text in by_year.plot().texts).split())
    assert "The points thin out toward the edge" in caption
    ax = Figure().add_subplot()
    ss.estimate_area(london[0]).plot(ax)
    assert re.match(r"95% interval: .* \(in doubt: see the notes\)", ax.texts[-1].get_text())


def test_no_text_is_cut_off_or_overprinted_beside_a_narrow_map():
    window = box(0, 0, 1, 8)
    points = ss.simulate_poisson(window.buffer(0.2), n=100, rng=1)
    result = ss.estimate_intensity(points, window).labelled(title=LONG, label=LONG[:70])
    assert_legible(result.plot())
