"""What the maps and reports of sites and patterns show."""

import numpy as np
import pytest
from pyproj import Transformer

import spatialstein as ss
from spatialstein._simulation.run import simulate_model

from .test_sites import herds


def test_every_site_is_numbered_and_spares_are_told_apart():
    zones = herds().set_crs(32633).replace({"herd": {"a": "$a$ <b>"}})
    zones["wanted"] = np.repeat([40, 2, 2], 20)  # some are too close for their numbers
    sites = ss.survey_sites(zones, "wanted", by="herd", spare=2, attributes="cell", rng=1)
    ax = sites.plot(over=zones[:1].centroid).axes[0]
    badges = {text.get_text(): text for text in ax.texts if text.get_weight() == "bold"}
    names = [*map(str, range(1, 45)), *(f"S{n}" for n in range(45, 51))]
    assert badges.keys() == set(names)
    assert any(hasattr(badge, "xy") for badge in badges.values())
    shapes = [type(badges[n].get_bbox_patch().get_boxstyle()).__name__ for n in names]
    assert shapes == np.where(sites.spare, "Square", "Circle").tolist()
    xy = np.array([getattr(b := badges[n], "xy", b.get_position()) for n in names])
    assert xy - xy[0] == pytest.approx(
        sites.get_coordinates().to_numpy() - sites.geometry[0].coords[0], abs=0.1
    )

    listed, strata = sites.summary._tables(None)
    assert listed.rows[0] == ["Site", "Spare", "Stratum", "Latitude", "Longitude", "cell"]
    last = sites.iloc[-1]
    lat, lon = Transformer.from_crs(32633, 4326).transform(last.geometry.x, last.geometry.y)
    assert listed.rows[-1] == ["50", "2", "c", f"{lat:.5f}", f"{lon:.5f}", str(last.cell)]
    assert [row[:2] for row in strata.rows[1:]] == [["$a$ <b>", "40"], ["b", "2"], ["c", "2"]]
    assert "Spares were drawn" in sites.summary._method()


def test_each_replicate_has_its_panel_and_each_zone_its_count():
    zones = herds().dissolve("herd").reset_index().assign(mean=[30, 0, 8])
    options = {"replicates": 3, "attributes": "herd", "area_unit": "km2", "planar": False}
    result = simulate_model(zones, "poisson", expected="mean", rng=1, **options)
    points = result.to_frame()
    for ax, (number, own) in zip(result.plot().axes, points.groupby("replicate"), strict=True):
        assert ax.get_title("left") == f"Replicate {number}: {len(own)} points"
        (dots,) = (c.get_offsets() for c in ax.collections if len(c.get_offsets()) > 1)
        assert np.ptp(dots - own.get_coordinates().to_numpy(), axis=0).max() < 1e-9
    by_zone, _ = result._tables(None)
    drawn = {name: float(count) for name, _, count in by_zone.rows[1:]}
    assert drawn == pytest.approx((points.herd.value_counts() / 3).to_dict(), rel=1e-3)
    assert "Poisson process" in result._method()
    assert "binomial" in simulate_model(zones, "poisson", n=5, **options)._method()
