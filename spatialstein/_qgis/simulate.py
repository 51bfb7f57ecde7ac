"""spatialstein:simulate"""

from dataclasses import replace
from typing import Any, ClassVar

from .._utils.notes import Function, InputError, warn
from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import Choice, Field, Number
from .patterns import PER_CELL
from .rasters import RasterLayer

_AMOUNTS = ("intensity", "expected", "n")
_DEFAULT_EXPECTED, _DEFAULT_REPULSION = 1000, 0.75


class Simulate(Algorithm):
    functions: ClassVar = {
        "simulate_poisson": "poisson",
        "simulate_dpp": "dpp",
        "simulate_cluster": "cluster",
    }
    ids: ClassVar = {"method": "SAMPLER"}
    title = "Simulate points"
    summary = "Random, well-spread or clustered points in a window, or in each of its zones."
    help = (
        "Use it to see what chance alone looks like in your own study area, or to try an "
        "analysis on data whose truth you know. Points are even on the ground, whatever the CRS, "
        "or follow a raster such as a heat map or a population grid.",
        "Give one of the mean count, the intensity and the exact count. A field in place of a "
        "number gives each zone its own pattern. The same seed gives the same points.",
    )
    keywords = "random points, poisson, determinantal, dpp, thomas, cluster, sampling, csr"
    inputs = (
        replace(shared.WINDOW_OR_LINES, help="Where the points go."),
        Choice(
            "METHOD",
            "Model",
            options={
                "poisson": "independent points",
                "dpp": "well-spread points",
                "cluster": "clustered points",
            },
        ),
        Number("EXPECTED", "Mean count", decimals=2),
        Number("INTENSITY", "Intensity", "Points per unit of area, or per km of line."),
        Number("N", "Exact count (poisson only)", decimals=0),
        RasterLayer("MAP", "Raster that the points follow", "A count, if given, scales it."),
        PER_CELL,
        shared.AREA_UNIT,
        Number(
            "REPULSION",
            "Repulsion",
            "The range as a share of the largest possible: above 0 and at most 1.",
            default=_DEFAULT_REPULSION,
            decimals=4,
            methods=("dpp",),
        ),
        Number(
            "CLUSTER_SIZE", "Mean points in a cluster", default=10, decimals=2, methods=("cluster",)
        ),
        Number("SEED", "Seed", "Without it, one is drawn and shown in the log.", decimals=0),
        Number(
            "RANGE",
            "Range in metres",
            "Within which points repel each other, in place of the repulsion.",
            decimals=4,
            methods=("dpp",),
            advanced=True,
        ),
        Choice(
            "SAMPLER",
            "Sampler",
            options={"linear": "for any size", "spectral": "exact, for small patterns"},
            methods=("dpp",),
            advanced=True,
        ),
        Number(
            "SCALE",
            "Cluster scale in metres",
            "The standard deviation of a point's offset from the centre of its cluster.",
            decimals=4,
            methods=("cluster",),
            advanced=True,
        ),
        Field("EXPECTED_FIELD", "Mean count in each zone", layer="WINDOW", advanced=True),
        Field("INTENSITY_FIELD", "Intensity in each zone", layer="WINDOW", advanced=True),
        Field(
            "N_FIELD",
            "Exact count in each zone",
            layer="WINDOW",
            methods=("poisson",),
            advanced=True,
        ),
        Field("ATTRIBUTES", "Fields to copy", layer="WINDOW", several=True, advanced=True),
        Number("REPLICATES", "Number of patterns", decimals=0, advanced=True),
        shared.PLANAR,
    )
    numbers: ClassVar = {"N_POINTS": "Points made", "SEED": "Seed used"}
    output = "Simulated points"
    like = "WINDOW"
    shapes = "Point"
    report = None

    def compute(self, progress: Progress, **options: Any) -> Answer:
        from .._simulation.run import simulate_model

        model = options.pop("method")
        if "n" in options and model != "poisson":
            raise InputError(
                f"N is for poisson only, and the method is {model}. Give EXPECTED, or for exactly "
                f"so many well-spread points use {Function('survey_sites')}."
            )
        if "range" in options and options["repulsion"] == _DEFAULT_REPULSION:
            del options["repulsion"]  # the dialog always sends its default
        if "sampler" in options:
            options["method"] = options.pop("sampler")
        _settle_amount(options)
        result = simulate_model(model=model, progress=progress, **options)
        copied = {name: ("window", name) for name in options.get("attributes", ())}
        return Answer(result, result.to_frame(), result.to_dict(), copied)


def _settle_amount(options: dict[str, Any]) -> None:
    """The functions take a number or a field's name in one argument."""
    given = [key for name in _AMOUNTS for key in (name, f"{name}_field") if key in options]
    if len(given) > 1:
        raise InputError(f"Give only one of {' and '.join(map(str.upper, given))}.")
    if given:
        options[given[0].removesuffix("_field")] = options.pop(given[0])
    if "map" in options:
        if "intensity" in options:
            raise InputError(f"Give only one of MAP and {given[0].upper()}.")
        options["intensity"] = options.pop("map").source()
    elif not given:
        options["expected"] = _DEFAULT_EXPECTED
        warn(
            "default-count",
            f"No count or intensity was given, so the mean count is {_DEFAULT_EXPECTED:,}.",
        )
