"""The user's words reach the report, and leave the layer's rates alone."""

import pytest
from driving import column, run
from qgis.core import QgsProcessingException

import spatialstein as ss

_SIDS = {"COUNT": "deaths74", "EXPOSURE": "births74"}


def test_a_report_in_the_users_words(tmp_path):
    page, zones = tmp_path / "page.html", str(ss.datasets.path("nc_sids"))
    words = {"TITLE": "A <b>", "LABEL": "infant deaths", "PER": 1000, "HIDE_BELOW": 5}
    named = run("shrink", ZONES=zones, REPORT=str(page), **_SIDS, **words)["OUTPUT"]
    text = page.read_text("utf-8")
    for expected in "<h1>A &lt;b&gt;", "2.02 infant deaths per 1,000 births", ">hidden<":
        assert expected in text
    plain = run("shrink", ZONES=zones, **_SIDS)["OUTPUT"]
    both = zip(column(named, "raw"), column(plain, "raw"), column(named, "hidden"), strict=True)
    assert all(raw == usual for raw, usual, hidden in both if not hidden)
    with pytest.raises(QgsProcessingException, match="PER='-1' is no scale"):
        run("shrink", ZONES=zones, PER="-1", **_SIDS)
