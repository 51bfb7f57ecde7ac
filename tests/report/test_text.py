import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import spatialstein as ss

from ..awkward import quietly


def flat(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("unit", "answer"),
    [
        ("km2", "0.968 per 1,000 km²"),
        ("m2", "0.968 per 1,000,000,000 m²"),
        ("mi2", "2.51 per 1,000 mi²"),
    ],
)
def test_the_answer_is_on_a_readable_scale(airports, nebraska, unit, answer):
    with quietly():
        text = flat(ss.estimate_intensity(airports, nebraska, area_unit=unit))
    assert text.startswith(f"Intensity: {answer} 95% interval")
    assert "194 points" in text


def test_a_narrow_interval_gets_the_digits_that_show_it():
    xy = np.random.default_rng(1).random((1_000_000, 2))
    assert "0.9980 to 1.002 per unit²" in flat(
        ss.estimate_intensity(xy * 1000, box(0, 0, 1000, 1000))
    )


def test_zones_explain_themselves(airports, counties):
    text = flat(ss.zonal_intensity(airports, counties))
    for words in (
        "93 zones",
        "11 with none",
        "0.968 per 1,000 km²",
        "thinning score 0.5",
        "Douglas",
    ):
        assert words in text


def test_attribute_text_stays_text_in_html():
    zones = gpd.GeoDataFrame({"name": ["<script>alert(1)</script>"]}, geometry=[box(0, 0, 1, 1)])
    page = ss.zonal_intensity([(0.5, 0.5)], zones)._repr_html_()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page


def test_to_frame():
    result = ss.estimate_intensity([(1, 1)], ss.Window(box(0, 0, 2, 2), crs=3857), area_unit="ha")
    (row,) = result.to_frame().itertuples()
    assert (row.area_ha, row.intensity, row.notes) == (result.area, result.intensity, "")
    assert "Intensity" in result._repr_html_()


def test_the_ends_of_a_narrow_interval_differ_in_tables():
    table = pd.DataFrame({"n": [15_920_000, 9_000_000], "of": 1e6})
    assert "15.912 to 15.928" in str(ss.shrink_rates(table, count="n", exposure="of"))
