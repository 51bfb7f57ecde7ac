"""spatialstein:intensity"""

from dataclasses import replace
from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import Choice, FeatureSource, Field, Location, Number, NumberList

_COUNT, _STEIN = ("count",), ("stein",)


class Intensity(Algorithm):
    functions: ClassVar = {
        "estimate_intensity": "count",
        "median_intensity": "median",
        "trimmed_intensity": "trimmed",
        "stein_intensity": "stein",
    }
    title = "Intensity in a window"
    summary = "Points per unit of area in one study area, with its interval."
    help = (
        "<b>count</b> is the usual choice. Its interval is wider where the points are clustered. "
        "If the log tells of a trend, draw a heat map. It also takes lines, such as streets, and "
        "then gives points per km.",
        "<b>median</b> and <b>trimmed</b> are for damaged data, with piles of duplicates or "
        "unsurveyed gaps. <b>stein</b> is for when other data give a good prior: it gains if that "
        "is about right, and loses if it is too low.",
        "The window comes back with the figures, and the report explains them. With groups, the "
        "figures are in the layer alone.",
    )
    keywords = "density, rate, abundance, confidence interval, poisson, robust, stein"
    inputs = (
        shared.POINTS,
        shared.WINDOW_OR_LINES,
        Choice(
            "METHOD",
            "Method",
            options={
                "count": "the points over the area",
                "median": "that of a typical block",
                "trimmed": "without piles and gaps",
                "stein": "helped by a prior",
            },
        ),
        shared.AREA_UNIT,
        Choice(
            "VARIANCE",
            "Variance",
            options={
                "poisson": "for independent points",
                "kernel": "allows for clustered or regular points",
                "blocks": "from the counts in 16 blocks",
                "auto": "allows for clusters, if there are any",
            },
            default="auto",
            methods=_COUNT,
        ),
        Field("WEIGHT", "Individuals per point", layer="POINTS", methods=_COUNT),
        replace(shared.BY, methods=_COUNT),
        Number("PRIOR", "Prior intensity", "From other data, per unit of area.", methods=_STEIN),
        FeatureSource(
            "PRIOR_POINTS",
            "Points of an earlier survey",
            "In place of the prior intensity. Their standard error is then allowed for.",
            kind="Point",
            optional=True,
            methods=_STEIN,
            advanced=True,
        ),
        FeatureSource(
            "PRIOR_WINDOW",
            "Window of the earlier survey",
            "If it is not the same.",
            kind="Polygon",
            optional=True,
            methods=_STEIN,
            advanced=True,
        ),
        Number(
            "RHO",
            "The prior's uncertainty, rho",
            "If it expects m points, the estimator is tuned for m ± rho sqrt(m). For a prior "
            "intensity the default is 1.6449.",
            decimals=4,
            methods=_STEIN,
            advanced=True,
        ),
        Number(
            "DRIFT",
            "Drift since the prior",
            "The typical change of the true intensity between the surveys, as 0.05 for 5%. The "
            "default is no change at all.",
            decimals=4,
            methods=_STEIN,
            advanced=True,
        ),
        Choice(
            "VARIANT",
            "Variant",
            options={
                "default": "corrected for median, averaged for stein",
                "published": "as in the papers",
            },
            methods=("median", "stein"),
            advanced=True,
        ),
        Location("CENTER", "Centre, if published", layer="WINDOW", methods=_STEIN, advanced=True),
        NumberList(
            "N_BLOCKS",
            "Numbers of blocks",
            "One or several. The default is 9, 16, 25, 36, 49.",
            methods=("median",),
            advanced=True,
        ),
        Number(
            "BANDWIDTH", "Kernel bandwidth in metres", decimals=4, methods=_COUNT, advanced=True
        ),
        replace(shared.MAX_SNAP, methods=_COUNT),
        shared.LEVEL,
        shared.PLANAR,
        replace(shared.SEED, methods=("median", "trimmed")),
    )
    numbers: ClassVar = {
        "INTENSITY": "Intensity",
        **shared.INTERVAL,
        "N_POINTS": "Points inside",
        "N_OUTSIDE": "Points outside",
        "AREA": "Area of the window, or length of the lines",
    }
    output = "Intensity"
    like = "WINDOW"
    report = "always"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        from .._data.line_layers import holds_lines
        from .._data.window import Window
        from .._intensity.stein_prior import with_surveyed_prior
        from .._tables.layer import Layer

        on_lines = holds_lines(Layer(options["window"]))
        options["window"] = options["window"] if on_lines else Window(options["window"])
        shapes = "MultiLineString" if on_lines else None
        if options.get("variant") == "default":
            del options["variant"]
        options = with_surveyed_prior(options)
        result = self.find_function(options.pop("method"))(progress=progress, **options)
        frame, by = result._to_layer(needs_shapes=True), options.get("by")
        if by is None:
            return Answer(result, frame, result.to_dict(), shapes=shapes)
        return Answer(result, frame, {}, shared.group_fields(by), shapes=shapes)
