"""Runs of each algorithm, each beside the Python call that it must equal."""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialstein as ss


def layers():
    counties, airports = map(ss.datasets.load, ("nebraska_counties", "nebraska_airports"))
    counties["people"] = 1000.0 + 37.125 * np.arange(len(counties))
    counties["before"] = 0.001
    airports["side"] = np.where(airports["lon"] < -99, "west", "east")
    airports["planes"] = 1 + np.arange(len(airports)) % 4
    plot = gpd.GeoDataFrame(geometry=[shapely.box(10, 60, 10.2, 60.1)], crs=4326)
    pond = gpd.GeoDataFrame(geometry=[shapely.Point(10.1, 60.05).buffer(0.025)], crs=4326)
    trees = ss.simulate_poisson(plot, n=600, rng=1)
    return {
        "counties": counties,
        "airports": airports,
        "plot": plot,
        "pond": pond,
        "trees": trees[~trees.within(pond.geometry[0])],
        "pilot": ss.simulate_poisson(plot, n=500, rng=2),
        "tracks": ss.simulate_lines(plot, expected=200, body=pond, rng=1),
    }


@dataclass(frozen=True)
class Case:
    algorithm: str
    layers: dict[str, str]
    options: dict[str, object]
    call: Callable
    """It takes the layers' files, in order."""

    def parameters(self, folder, suffix="gpkg"):
        paths = {key: str(folder / f"{name}.{suffix}") for key, name in self.layers.items()}
        return {**paths, **self.options}

    def check(self, parameters, results):
        """The layer, column by column and shape by shape, and the numeric outputs."""
        result = self.call(*(parameters[key] for key in self.layers))
        wanted = result if isinstance(result, pd.DataFrame) else result.to_frame()
        written = gpd.read_file(results["OUTPUT"])
        assert len(written) == len(wanted) > 0
        table = pd.DataFrame(wanted).drop(columns="geometry", errors="ignore")
        cut = 10 if results["OUTPUT"].endswith(".shp") else None
        for name, column in table.items():
            if pd.api.types.is_numeric_dtype(column):
                found = written[name[:cut]].astype(float)
                np.testing.assert_allclose(found, column.astype(float), rtol=1e-12, err_msg=name)
            elif name != "notes":
                found = written[name[:cut]]  # a shapefile cannot tell an empty text from none
                assert (found.fillna("") if cut else found).tolist() == column.tolist()
        if isinstance(wanted, gpd.GeoDataFrame):
            assert written.crs.equals(wanted.crs, ignore_axis_order=True)
            apart = shapely.hausdorff_distance(written.geometry.array, wanted.geometry.array)
            assert apart.max() < 1e-9
        self._check_numbers(result, results)

    def _check_numbers(self, result, results):
        numbers = {k.lower(): v for k, v in results.items() if k not in ("OUTPUT", "REPORT")}
        if self.algorithm == "simulate":
            assert numbers == {"n_points": len(result), "seed": self.options["SEED"]}
        elif self.algorithm in ("intensity", "area") and "BY" in self.options:
            assert not any(numbers.values())
        else:
            source = getattr(result, "summary", result)
            for name, number in numbers.items():
                wanted = len(result) if name == "n_patches" else getattr(source, name)
                assert number == pytest.approx(wanted, rel=1e-12) if number else not wanted, name


def _case(algorithm, layers, function, arguments=None, **options):
    """By default the function's arguments are the parameters in lower case."""
    if arguments is None:
        arguments = {"rng" if k == "SEED" else k.lower(): v for k, v in options.items()}
    return Case(algorithm, layers, options, lambda *files: function(*files, **arguments))


_STATE = {"POINTS": "airports", "WINDOW": "counties"}
_ZONES = {"POINTS": "airports", "ZONES": "counties"}
_PLOT = {"POINTS": "trees", "WINDOW": "plot"}
_TRACKS = {"LINES": "tracks", "WINDOW": "plot"}
_WINDOW = {"WINDOW": "counties"}

DEFAULTS = {
    "intensity": _case("intensity", _STATE, ss.estimate_intensity),
    "zonal": _case("zonal", _ZONES, ss.zonal_intensity),
    "area": _case("area", {"POINTS": "airports"}, ss.estimate_area),
    "perimeter": _case("perimeter", _TRACKS, ss.estimate_perimeter),
    "blocks": _case("blocks", _WINDOW, ss.equal_area_blocks, {"n": 25}),
    "anomalies": _case("anomalies", _PLOT, ss.find_anomalies),
    "simulate": _case(
        "simulate", _WINDOW, ss.simulate_poisson, {"expected": 1000, "rng": 1}, SEED=1
    ),
}
METHODS = {
    "median": _case("intensity", _PLOT, ss.median_intensity, {}, METHOD=1),
    "trimmed": _case("intensity", _PLOT, ss.trimmed_intensity, {}, METHOD="trimmed"),
    "stein": _case(
        "intensity", _STATE, ss.stein_intensity, {"prior": 9e-4}, METHOD="stein", PRIOR=9e-4
    ),
}
# fmt: off
OPTIONS = {
    "weights by group": _case(
        "intensity", _STATE, ss.estimate_intensity,
        WEIGHT="planes", BY="side", AREA_UNIT="mi2", LEVEL=0.9,
    ),
    "kernel": _case("intensity", _PLOT, ss.estimate_intensity, VARIANCE="kernel", BANDWIDTH=500),
    "published median": _case(
        "intensity", _PLOT, ss.median_intensity,
        {"n_blocks": (9, 16), "variant": "published", "rng": 0},
        METHOD="median", N_BLOCKS="9, 16", VARIANT="published", SEED=0,
    ),
    "published stein": _case(
        "intensity", _STATE, ss.stein_intensity,
        {"prior": 9e-4, "rho": 1, "drift": 0.02, "variant": "published", "center": (-97, 41)},
        METHOD=3, PRIOR=9e-4, RHO=1, DRIFT=0.02, VARIANT=1, CENTER="-97,41",
    ),
    "pilot survey": Case(
        "intensity", {**_PLOT, "PRIOR_POINTS": "pilot"}, {"METHOD": "stein", "AREA_UNIT": "ha"},
        lambda trees, plot, pilot: ss.stein_intensity(
            trees, plot, prior=ss.estimate_intensity(pilot, plot), area_unit="ha"
        ),
    ),
    "exposure": _case("zonal", _ZONES, ss.zonal_intensity, EXPOSURE="people", SEED=5),
    "zones by group": _case("zonal", _ZONES, ss.zonal_intensity, METHOD="count", BY="side"),
    "stein in zones": _case("zonal", _ZONES, ss.zonal_intensity, METHOD="stein", PRIOR="before"),
    "areas": _case("area", {"POINTS": "airports"}, ss.estimate_area, BY="side", SHARE=0.9),
    "mask": Case(
        "area", {"POINTS": "trees", "MASK": "pond"}, {"INTENSITY": 5},
        lambda trees, pond: ss.estimate_area(trees, mask=pond, intensity=5),
    ),
    "inner": Case(
        "area", {"POINTS": "airports", "INNER": "counties"}, {},
        lambda airports, counties: ss.estimate_area(airports, inner=counties),
    ),
    "known lines": _case(
        "perimeter", _TRACKS, ss.estimate_perimeter, {"intensity": 14, "inside": (10.1, 60.05)},
        INTENSITY=14, INSIDE="1124327,8410880 [EPSG:3857]",
    ),
    "seven blocks": _case("blocks", _WINDOW, ss.equal_area_blocks, N=7, AREA_UNIT="acre"),
    "strict scan": _case("anomalies", _PLOT, ss.find_anomalies, LEVEL=0.99, SEED=3),
    "replicates": _case("simulate", _WINDOW, ss.simulate_poisson, N=30, REPLICATES=3, SEED=0),
    "each zone": _case(
        "simulate", _WINDOW, ss.simulate_poisson,
        {"intensity": "before", "attributes": ["name", "fips"], "rng": 2},
        INTENSITY_FIELD="before", ATTRIBUTES="name;fips", SEED=2,
    ),
    "dpp": _case(
        "simulate", _WINDOW, ss.simulate_dpp,
        {"expected": 80, "range": 9000, "method": "spectral", "rng": 1},
        METHOD="dpp", EXPECTED=80, RANGE=9000, SAMPLER="spectral", SEED=1,
    ),
    "clusters": _case(
        "simulate", _WINDOW, ss.simulate_cluster,
        {"intensity": 0.002, "cluster_size": 5, "scale": 4000, "rng": 1},
        METHOD=2, INTENSITY=0.002, CLUSTER_SIZE=5, SCALE=4000, SEED=1,
    ),
}
# fmt: on
