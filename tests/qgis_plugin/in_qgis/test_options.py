"""Every option reaches its function, and bad ones are refused in our own words."""

import inspect
import re
from pathlib import Path

import pytest
from cases import DEFAULTS, METHODS, OPTIONS
from driving import Log, column, memory, run, square
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProperty,
)

import spatialstein as ss
from spatialstein._utils.units import AREA_UNITS


def algorithms():
    provider = QgsApplication.processingRegistry().providerById("spatialstein")
    return {algorithm.name(): algorithm for algorithm in provider.algorithms()}


@pytest.mark.parametrize("case", OPTIONS.values(), ids=OPTIONS)
def test_the_numbers_equal_pythons(files, tmp_path, case):
    parameters = {**case.parameters(files), "OUTPUT": str(tmp_path / "out.gpkg")}
    if case.algorithm != "simulate":
        parameters["REPORT"] = str(tmp_path / "report.html")
    log = Log()
    results = run(case.algorithm, log, **parameters)
    case.check(parameters, results)
    assert not [warning for warning in log.warnings if "ot used" in warning]
    assert case.algorithm == "simulate" or "image/png" in Path(results["REPORT"]).read_text("utf-8")


# Parameters that are no argument, but a way to give one in a dialog.
STAND_INS = {"map", "prior_points", "prior_window", "point_count", "point_exposure", "hide_below"}
STAND_INS |= {"zone_time", "unite"}
STAND_INS |= {"top", "share", "size", "zones"}  # of Heatmap.top
STAND_INS |= {"join", "on", "join_on", "standard_table"}
STAND_INS |= {"polygons", "polygon_fields", "fields", "exposure_field", "predict"}
STAND_INS |= {"n_field", "expected_field", "intensity_field"}


def test_each_algorithm_has_the_arguments_and_defaults_of_its_functions():
    for name, algorithm in algorithms().items():
        offered = {parameter.id.lower(): parameter for parameter in algorithm.inputs}
        ids = {key: id.lower() for key, id in {"rng": "SEED", **algorithm.ids}.items()}
        used = {"method"} if len(algorithm.functions) > 1 else set()
        assert len(algorithm.shortHelpString()) > 150
        assert "area_unit" not in offered or set(offered["area_unit"].options) == set(AREA_UNITS)
        for function in algorithm.functions:
            arguments = dict(inspect.signature(getattr(ss, function)).parameters)
            del arguments["progress"]
            for key, argument in arguments.items():
                used.add(ids.get(key, key))
                default = offered[ids.get(key, key)].default
                # With none of its own, the algorithm leaves the argument to the function.
                assert default in (None, "default", argument.default), (name, key)
        assert offered.keys() - used <= STAND_INS, name


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("intensity", {"METHOD": "mean"}, "METHOD='mean' is unknown. Use one of 'count', 'median'"),
        ("intensity", {"METHOD": 4}, "METHOD='4' is unknown"),
        ("intensity", {"METHOD": "stein"}, "Intensity by zone needs none; if not, use the method"),
        ("intensity", {"METHOD": 3, "PRIOR": "0,5"}, "PRIOR='0,5' is not a number"),
        ("intensity", {"METHOD": 3, "PRIOR": -1}, "PRIOR=-1 cannot be the prior"),
        ("intensity", {"METHOD": 1, "WEIGHT": "planes"}, "WEIGHT is for count only"),
        ("intensity", {"WEIGHT": "city"}, "is not a number"),
        ("intensity", {"LEVEL": 95}, "For a 95% interval, use 0.95"),
        ("intensity", {"REPORT": "/dev/null/report.html"}, "could not be written"),
        ("zonal", {"BY": "colour"}, "BY='colour' names no field of POINTS. Use one of 'fid', 'ic"),
        ("zonal", {"ZONES": ss.datasets.path("nebraska_airports")}, "ZONES has no geometry"),
        ("area", {"SHARE": 95}, "SHARE=95"),
        ("blocks", {"N": 2.5}, "Give a whole number"),
        ("perimeter", {"INSIDE": "0,0"}, "is not within the window"),
        ("anomalies", {"LEVEL": 0.05}, "cannot be used for a scan"),
        ("simulate", {"N": 5, "EXPECTED": 5}, "Give only one of EXPECTED and N."),
        ("simulate", {"INTENSITY": 1e9}, "and the limit is 50,000,000"),
    ],
)
def test_bad_options_give_our_message(files, name, options, message):
    options = {key: str(v) if isinstance(v, Path) else v for key, v in options.items()}
    with pytest.raises(QgsProcessingException, match=re.escape(message)) as error:
        run(name, **{**DEFAULTS[name].parameters(files), **options})
    assert "Traceback" not in str(error.value)


def test_a_missing_crs_gets_the_remedy_for_qgis():
    points, window = (
        memory("Point?crs=", ["POINT(1 1)"]),
        memory("Polygon?crs=EPSG:4326", [square(1)]),
    )
    with pytest.raises(QgsProcessingException, match=r"Set it with Layer Properties > Source\.$"):
        run("intensity", POINTS=points, WINDOW=window)
    lines = memory("LineString?crs=", ["LINESTRING(0 0, 3 1)"])
    with pytest.raises(QgsProcessingException, match=r"Set it with Layer Properties > Source\.$"):
        run("perimeter", LINES=lines, WINDOW=window)


def test_what_is_not_used_is_told(files):
    log = Log()
    run("intensity", log, **DEFAULTS["intensity"].parameters(files), PRIOR=1, UNIT="ha")
    assert log.warnings[0].startswith("Not used: 'UNIT'. The parameters are 'POINTS', 'WINDOW'")
    assert "PRIOR is for stein only, and the method is count, so it was not used." in log.warnings


def test_intensity_writes_a_report_unasked(files):
    page = Path(run("intensity", **DEFAULTS["intensity"].parameters(files))["REPORT"])
    assert "<h1>0.968 per 1,000 km²</h1>" in page.read_text("utf-8")


def test_a_page_is_for_the_report(files, tmp_path):
    page, layers = tmp_path / "answer.html", METHODS["stein"].parameters(files)
    with pytest.raises(QgsProcessingException, match="For a page, give REPORT"):
        run("intensity", **layers, OUTPUT=str(page))
    assert not page.exists()
    run("intensity", **layers, REPORT=str(page))
    assert "<h1>Stein intensity" in page.read_text("utf-8")
    assert str(files) not in page.read_text("utf-8")


def test_the_seed_that_was_drawn_repeats_the_pattern(files):
    def simulated(**options):
        results = run("simulate", WINDOW=str(files / "plot.gpkg"), N=5, **options)
        return results["SEED"], [f.geometry().asWkt() for f in results["OUTPUT"].getFeatures()]

    seed, points = simulated()
    assert simulated(SEED=seed) == (seed, points) != simulated()


def test_expressions_are_evaluated(files):
    n = QgsProperty.fromExpression("2 + 3")
    assert column(run("blocks", WINDOW=str(files / "plot.gpkg"), N=n)["OUTPUT"], "block")[-1] == 5


def test_a_model_chains_numbers_and_layers(files):
    source = QgsProcessingModelChildParameterSource
    plot = source.fromStaticValue(str(files / "plot.gpkg"))
    steps = {
        "intensity": {"POINTS": source.fromStaticValue(str(files / "pilot.gpkg")), "WINDOW": plot},
        "simulate": {"WINDOW": plot, "N": source.fromChildOutput("intensity", "N_POINTS")},
        "blocks": {"WINDOW": plot},
        "zonal": {
            "POINTS": source.fromChildOutput("simulate", "OUTPUT"),
            "ZONES": source.fromChildOutput("blocks", "OUTPUT"),
        },
    }
    model = QgsProcessingModelAlgorithm("chain")
    for name, inputs in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"spatialstein:{name}")
        child.setChildId(name)
        for key, value in inputs.items():
            child.addParameterSources(key, [value])
        model.addChildAlgorithm(child)
    results, ok = model.run({}, QgsProcessingContext(), Log())
    assert ok
    children = results["CHILD_RESULTS"]
    assert (children["zonal"]["N_POINTS"], children["zonal"]["N_ZONES"]) == (500, 25)
    assert children["zonal"]["POOLED"] == pytest.approx(children["intensity"]["INTENSITY"], 1e-5)


def test_advice_is_in_our_terms_and_the_users_names_stay(tmp_path):
    points = ss.datasets.load("london_cycle_docks").assign(median_intensity="a")
    points.to_file(tmp_path / "docks.gpkg")
    layers = {"POINTS": tmp_path / "docks.gpkg", "WINDOW": ss.datasets.path("london_boroughs")}
    layers = {name: str(path) for name, path in layers.items()}
    results = run("intensity", BY="median_intensity", VARIANCE="poisson", **layers)
    page = Path(results["REPORT"]).read_text("utf-8")
    assert "<h1>Highest by median_intensity: a," in page
    assert "faults of the data, use the method trimmed." in page
    assert "Heat map shows" in page
