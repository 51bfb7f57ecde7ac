"""Hot spots, rates from counts, ratios and grids, each beside its Python call."""

from functools import partial

import pandas as pd
import pytest
from cases import Case
from driving import Log, column, run
from qgis.core import QgsRenderContext
from test_styles import colours, legend, loaded  # noqa: F401

import spatialstein as ss
from spatialstein._report.legends import DIVERGING

_BIRTHS = {"count": "deaths74", "exposure": "births74"}
_STRATA = {"count": "deaths", "exposure": "births", "zone": "name", "strata": "year"}
_PERIODS = {"FIRST": "before", "SECOND": "after"}


def _case(algorithm, layers, function, **arguments):
    options = {name.upper(): value for name, value in arguments.items()}
    return Case(algorithm, layers, options, partial(function, **arguments))


CASES = {
    "shrink": _case("shrink", {"ZONES": "counties"}, ss.shrink_rates, **_BIRTHS),
    "strata": _case("shrink", {"ZONES": "long"}, ss.shrink_rates, **_STRATA),
    "covariates": _case(
        "shrink", {"ZONES": "counties"}, ss.shrink_rates, covariates=["births79"], **_BIRTHS
    ),
    "standard": _case("shrink", {"ZONES": "aged"}, ss.shrink_rates, standard="WHO", **_STRATA),
    "groups": _case("shrink", {"ZONES": "long"}, ss.shrink_rates, count="deaths", by="year"),
    "counts": _case("hotspots", {"ZONES": "counties"}, ss.find_hotspots, **_BIRTHS),
    "points": _case("hotspots", {"POINTS": "after", "ZONES": "counties"}, ss.find_hotspots),
    "controls": Case(
        "hotspots",
        {"POINTS": "after", "CONTROLS": "before"},
        {},
        lambda cases, controls: ss.find_hotspots(cases, controls=controls),
    ),
    "counted controls": Case(
        "hotspots",
        {"POINTS": "deaths", "CONTROLS": "births"},
        {"POINT_COUNT": "n"},
        lambda cases, controls: ss.find_hotspots(cases, count="n", controls=controls),
    ),
    "hot spots in a window": Case(
        "hotspots",
        {"POINTS": "after", "ZONES": "state", "CONTROLS": "before"},
        {},
        lambda cases, window, controls: ss.find_hotspots(cases, window, controls=controls),
    ),
    "ratio": _case(
        "ratio", {**_PERIODS, "WINDOW": "counties"}, ss.intensity_ratio, durations=[1, 2]
    ),
    "by zone": _case("zonal_ratio", {**_PERIODS, "ZONES": "counties"}, ss.zonal_ratio),
    "grid": _case("grid", {"WINDOW": "counties"}, ss.grid_zones, cell_size=50_000),
    "clustered": _case(
        "zonal", {"POINTS": "after", "ZONES": "counties"}, ss.zonal_intensity, variance="clustered"
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, counties = tmp_path_factory.mktemp("zones"), ss.datasets.load("nc_sids")
    years = [
        counties[["name", "geometry"]].assign(
            year=year, deaths=counties[f"deaths{year}"], births=counties[f"births{year}"]
        )
        for year in (74, 79)
    ]
    raised = counties.assign(mean=4 + 40 * (counties["name"] == "Wake"))
    seats = counties.representative_point()
    layers = {
        "state": counties[["geometry"]].dissolve(),
        "deaths": seats.to_frame("geometry").assign(n=counties.deaths74),
        "births": seats.to_frame("geometry").assign(n=counties.births74),
        "counties": counties,
        "long": pd.concat(years, ignore_index=True),
        "aged": pd.concat([years[0].assign(year="0-64"), years[1].assign(year="65+")]),
        "before": ss.simulate_poisson(raised.assign(mean=4), expected="mean", rng=1),
        "after": ss.simulate_poisson(raised, expected="mean", rng=2),
    }
    for name, layer in layers.items():
        layer.to_file(folder / f"{name}.gpkg")
    return folder


@pytest.mark.parametrize("name", CASES)
def test_an_algorithm_for_zones_equals_its_function(name, folder, tmp_path):
    case = CASES[name]
    parameters = case.parameters(folder)
    case.check(parameters, run(case.algorithm, **parameters, OUTPUT=str(tmp_path / "out.gpkg")))


def test_a_table_is_joined_and_held_against_a_standard_of_ones_own(folder, loaded):  # noqa: F811
    counties, weights = ss.datasets.load("nc_sids"), {"74": 1, "79": 3}
    table = ss.read_zones(folder / "long.gpkg").drop(columns="geometry")
    table = table.assign(name=table["name"].str.upper().replace("WAKE", "Woke"))
    table.rename(columns={"name": "county"}).to_csv(folder / "t.csv", index=False)
    pd.Series(weights, name="weight").rename_axis("year").to_csv(folder / "s.csv")
    files = {"ZONES": "t.csv", "JOIN": "counties.gpkg", "STANDARD_TABLE": "s.csv"}
    parameters = {name.upper(): value for name, value in _STRATA.items()}
    parameters |= {name: str(folder / file) for name, file in files.items()}
    parameters |= {"ZONE": "county", "ON": "county", "JOIN_ON": "name", "METHOD": "count"}
    layer = loaded("shrink", parameters)
    wanted = ss.shrink_rates(table, standard=weights, method="count", **_STRATA)
    assert column(layer, "adj_high") == pytest.approx(wanted.adj_high.tolist())
    assert "adj_rate" in layer.renderer().usedAttributes(QgsRenderContext())
    edges = [f.geometry().boundingBox().xMinimum() for f in layer.getFeatures() if f.hasGeometry()]
    assert edges == counties.bounds.minx[counties["name"] != "Wake"].tolist()
    run("shrink", log := Log(), **parameters, COVARIATES="births79", HIDE_BELOW=5)
    assert all(any(key in text for text in log.warnings) for key in ("'Woke'", "'Wake'"))


@pytest.mark.parametrize("algorithm", ["zonal", "hotspots"])
def test_points_are_counted_in_the_polygons_of_a_table(algorithm, folder):
    ss.datasets.load("nc_sids")[["fips", "births74"]].to_csv(folder / "b.csv", index=False)
    polygons = str(folder / "counties.gpkg")
    options = {"POINTS": str(folder / "after.gpkg"), "EXPOSURE": "births74"}
    options |= {"METHOD": "count"} if algorithm == "zonal" else {"RUNS": 19}
    found = run(algorithm, ZONES=str(folder / "b.csv"), JOIN=polygons, ON="fips", **options)
    wanted = run(algorithm, ZONES=polygons, **options)
    assert column(found["OUTPUT"], "rel_risk") == column(wanted["OUTPUT"], "rel_risk") != []
    assert found["OUTPUT"].extent() == wanted["OUTPUT"].extent()


@pytest.mark.parametrize("name", ["strata", "by zone"])
def test_a_ratio_is_white_at_one_and_signals_are_outlined(name, folder, loaded):  # noqa: F811
    layer = loaded(CASES[name].algorithm, CASES[name].parameters(folder))
    ratios = column(layer, "ratio" if name == "by zone" else "intensity")
    assert colours(layer)[min(range(len(ratios)), key=lambda n: abs(ratios[n] - 1))] == [
        DIVERGING[3]
    ]
    assert "signal" in layer.renderer().usedAttributes(QgsRenderContext())
    assert "high" in column(layer, "signal")


@pytest.mark.parametrize("name", ["shrink", "strata", "groups", "clustered"])
def test_the_layer_hides_what_the_report_hides(name, folder, loaded):  # noqa: F811
    case = CASES[name]
    parameters = case.parameters(folder)
    full = run(case.algorithm, **parameters)["OUTPUT"]
    layer = loaded(case.algorithm, {**parameters, "HIDE_BELOW": 5})
    shown = [not 0 < n < 5 for n in column(full, "n_points")]
    for field in "n_points", "intensity", "raw_low":
        assert [isinstance(value, int | float) for value in column(layer, field)] == shown
    assert not {"deaths", "deaths74"} & set(layer.fields().names())
    areas = ([feature.geometry().area() for feature in own.getFeatures()] for own in (full, layer))
    assert next(areas) == next(areas)
    assert any(line.startswith("hidden") for line in legend(layer))


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [("zonal", {"ZONE": "side"}), ("shrink", {"ZONE": "side", "COUNT": "deaths74"})],
)
def test_united_zones_come_back_with_their_whole_shapes(tmp_path, algorithm, options):
    rows = ss.datasets.load("nc_sids")[:4].assign(side=[1, 1, 2, 1])
    rows.to_file(zones := str(tmp_path / "rows.gpkg"))
    rows.representative_point().to_file(points := str(tmp_path / "points.gpkg"))
    layers = {"ZONES": zones, **({"POINTS": points} if algorithm == "zonal" else {})}
    output = str(tmp_path / "out.gpkg")
    run(algorithm, Log(), **layers, **options, METHOD="count", OUTPUT=output)
    found, whole = ss.read_zones(output), rows.dissolve("side", {"deaths74": "sum"})
    assert found.n_points.tolist() == ([3, 1] if algorithm == "zonal" else list(whole.deaths74))
    assert found.bounds.to_numpy() == pytest.approx(whole.bounds.to_numpy())
