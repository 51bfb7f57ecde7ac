"""The concave area, the plain hull and the Red List's metrics."""

import pytest
from driving import column, run

import spatialstein as ss


@pytest.mark.parametrize(("polygon", "figure"), [("enlarged", "AREA"), ("plain", "HULL_AREA")])
def test_a_concave_area_with_either_polygon(files, tmp_path, polygon, figure):
    points, output = str(files / "airports.gpkg"), str(tmp_path / "out.gpkg")
    results = run("area", POINTS=points, SHAPE="concave", POLYGON=polygon, OUTPUT=output)
    assert results["AREA"] == pytest.approx(ss.estimate_area(points, shape="concave").area)
    assert ss.Window(output).area() == pytest.approx(results[figure], rel=1e-4)


def test_range_metrics_equal_pythons(files, tmp_path):
    points = str(files / "airports.gpkg")
    results = run("range", POINTS=points, CELL_SIZE=50_000, REPORT=str(tmp_path / "report.html"))
    (wanted,) = ss.range_metrics(points, cell_size=50_000).itertuples()
    assert (results["EOO"], results["AOO"]) == pytest.approx((wanted.eoo_km2, wanted.aoo_km2))
    output, table = (
        run("range", POINTS=points, BY="side")["OUTPUT"],
        ss.range_metrics(points, by="side"),
    )
    assert column(output, "eoo_km2") == pytest.approx(table.eoo_km2.tolist())
    assert column(output, "b2_under") == table.b2_under.tolist()
