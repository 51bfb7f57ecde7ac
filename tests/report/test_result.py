"""Records and tables behave as pandas users expect."""

import copy
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import spatialstein as ss
from spatialstein._report.result import Result

from ..awkward import quietly
from .results import all_results, layers

with quietly():
    RESULTS = {
        name: result
        for name, result in all_results(*layers()).items()
        if isinstance(getattr(result, "summary", result), Result)
    }


@pytest.fixture
def by_half(airports, counties):
    points = airports.assign(half=np.where(airports.lon < -99, "west", "east"))
    return ss.zonal_intensity(points, counties, by="half", method="count")


def test_only_simulators_return_plain_frames():
    with quietly():
        plain = set(all_results(*layers())) - set(RESULTS)
    assert all(name.startswith(("simulate_", "contaminate", "heatmap contours")) for name in plain)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_survives_pickling(name):
    result = RESULTS[name]
    again = pickle.loads(pickle.dumps(result))
    summary = getattr(again, "summary", again)
    assert type(again) is type(result)
    assert str(again) == str(summary) == str(result)
    assert "object at 0x" not in str(again) + again._repr_html_()
    assert [n.code for n in summary.notes] == [
        n.code for n in getattr(result, "summary", result).notes
    ]
    pd.testing.assert_frame_equal(again.to_frame(), result.to_frame())


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_a_paragraph_on_its_method(name):
    method = getattr(RESULTS[name], "summary", RESULTS[name])._method()
    assert re.fullmatch(r"[^\n{}]{100,}\.", method)
    assert not re.search(r"\b(None|nan)\b|  ", method)


def test_a_sort_in_place_keeps_the_summary_and_each_zone_in_its_group(by_half):
    folium, text = pytest.importorskip("folium"), str(by_half)
    by_half.sort_values("intensity", inplace=True)
    by_half["mine"] = 1
    shapes = [c for c in by_half.explore()._children.values() if isinstance(c, folium.GeoJson)]
    groups = {s.layer_name: [f["properties"]["half"] for f in s.data["features"]] for s in shapes}
    assert groups == {"east": ["east"] * 93, "west": ["west"] * 93}
    assert str(by_half) == text


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.drop(index=table.index[:3], inplace=True),
        lambda table: table.query("n_points > 0", inplace=True),
        lambda table: table.rename(columns={"intensity": "rate"}, inplace=True),
        lambda table: table.__setitem__("intensity", 1000 * table.intensity),
    ],
)
def test_a_table_that_was_changed_in_place_is_a_plain_frame(by_half, change):
    change(by_half)
    assert str(by_half) == repr(by_half)
    assert "93 zones" not in by_half._repr_html_()
    assert isinstance(by_half.plot(), Axes)
    assert by_half.summary.n_zones == 93  # still the record of the run


def test_plot_is_an_accessor_too(by_half):
    assert isinstance(by_half.plot(), Figure)
    bars = by_half.plot.hist(y="n_points", bins=4).patches
    assert sum(bar.get_height() for bar in bars) == 186
    assert isinstance(RESULTS["compare_methods"].plot.bar(x="method", y="rmse"), Axes)
    assert getattr(copy.deepcopy(by_half), "summary", None) is None


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "parquet"])
@pytest.mark.filterwarnings("ignore:.*'poisson_low' as 'poisson_lo'")
def test_an_intensity_is_written_on_its_window(suffix, tmp_path):
    result, path = RESULTS["estimate_intensity"], tmp_path / f"out.{suffix}"
    ss.write_file(result, path)
    saved = ss.read_zones(path)
    assert saved.intensity.tolist() == pytest.approx([result.intensity])
    assert saved.area.tolist() == [1e6]


@pytest.mark.filterwarnings("ignore:.*'poisson_low' as 'poisson_lo'")
def test_groups_get_their_window_where_the_format_needs_shapes(tmp_path):
    ss.write_file(RESULTS["estimate_intensity by"], tmp_path / "out.shp")
    assert ss.read_zones(tmp_path / "out.shp").kind.tolist() == ["a"]


def test_the_name_of_an_exposure_is_printed_as_it_is():
    farms = pd.DataFrame({"n_points": [3, 9, 4], "acres_farmed": [5, 8, 9], "units_let": [5, 8, 9]})
    for exposure in ("acres_farmed", "units_let"):
        assert f"per unit of {exposure}" in str(ss.shrink_rates(farms, exposure=exposure))
