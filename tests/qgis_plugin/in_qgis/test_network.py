"""Lines in place of polygons, and how they look."""

import pytest
from cases import Case
from driving import column, run
from test_styles import colours
from test_styles import loaded as loaded

import spatialstein as ss


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder, streets = tmp_path_factory.mktemp("town"), ss.datasets.load("simulated_streets")[:90]
    crashes = ss.datasets.load("simulated_crashes")
    streets.to_file(folder / "streets.gpkg")
    crashes[crashes.distance(streets.union_all()) < 20].to_file(folder / "crashes.gpkg")
    return folder


def case(algorithm, lines, function, **options):
    layers = {"POINTS": "crashes", lines: "streets"}
    arguments = {key.lower(): value for key, value in options.items()}
    return Case(algorithm, layers, options, lambda *files: function(*files, **arguments))


NETWORK = case("network", "LINES", ss.network_intensity)
CASES = [
    NETWORK,
    case("network", "LINES", ss.network_intensity, BY="mode", EXPOSURE="traffic", PIECE_LENGTH=70),
    case("intensity", "WINDOW", ss.estimate_intensity, MAX_SNAP=4),
    case("zonal", "ZONES", ss.zonal_intensity, WEIGHT="injured", MAX_SNAP=4),
    case("ripley", "WINDOW", ss.ripley_k, RUNS=19, MAX_SNAP=4),
    Case(
        "simulate",
        {"WINDOW": "streets"},
        {"INTENSITY": 3, "SEED": 1},
        lambda streets: ss.simulate_poisson(streets, 3, rng=1),
    ),
]


@pytest.mark.filterwarnings("ignore::spatialstein.LeftOutWarning")
@pytest.mark.parametrize("case", CASES, ids=[case.algorithm for case in CASES])
def test_the_numbers_equal_pythons(town, tmp_path, case):
    parameters = {**case.parameters(town), "OUTPUT": str(tmp_path / "out.gpkg")}
    results = run(case.algorithm, **parameters)
    if case.algorithm == "ripley":
        found = case.call(parameters["POINTS"], parameters["WINDOW"])
        assert column(results["OUTPUT"], "k") == pytest.approx(found["k"].tolist())
    else:
        case.check(parameters, results)


def test_the_worst_pieces_are_the_darkest(loaded, town):
    drawn = colours(loaded("network", NETWORK.parameters(town)))
    lightness = [sum(bytes.fromhex(colour[1:])) for (colour,) in drawn]
    assert lightness[0] == min(lightness) < lightness[-1] == max(lightness)
    assert lightness.count(lightness[0]) < len(drawn) / 10


def test_streets_whose_counts_are_hidden_are_still_drawn(loaded, town):
    layers = {"POINTS": str(town / "crashes.gpkg"), "ZONES": str(town / "streets.gpkg")}
    layer = loaded("zonal", {**layers, "HIDE_BELOW": 2})
    assert any(feature["hidden"] for feature in layer.getFeatures())
    assert all(colours(layer))
