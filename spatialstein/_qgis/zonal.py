"""spatialstein:zonal"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import Choice, Field

METHOD = Choice(
    "METHOD",
    "Method",
    options={
        "shrink": "steady each rate by the other zones",
        "count": "take each zone alone",
        "stein": "lower each count that is above a prior",
    },
)
EXPOSURE = Field(
    "EXPOSURE",
    "Divide by a field in place of the area",
    "Such as population, for points per person.",
    layer="ZONES",
)
PRIOR = Field(
    "PRIOR",
    "Prior rates",
    "From other data, such as last year's. Without it, the rate of the other zones.",
    layer="ZONES",
    methods=("stein",),
    advanced=True,
)
VARIANCE = Choice(
    "VARIANCE",
    "Variance",
    options={
        "poisson": "for independent points",
        "clustered": "for clusters of any width",
        "auto": "allow for tight groups of points, if there are any",
    },
    default="auto",
)
COVARIATES = (
    Field(
        "COVARIATES",
        "Fields that may explain the rates",
        "The log gives their rate ratios, and the signals are then against what they explain.",
        layer="ZONES",
        several=True,
    ),
    Field(
        "CATEGORICAL",
        "Those of them that are codes of classes",
        "Fields of words are classes anyway.",
        layer="ZONES",
        several=True,
    ),
)
ZONE = Field(
    "ZONE", "Unite the zones by", "For zones that are drawn in several features.", layer="ZONES"
)
SEED = replace(shared.SEED, help="For the thinning score alone.")
SIGNALS = {"N_HIGH": "Zones that are high", "N_LOW": "Zones that are low"}


class Zonal(Algorithm):
    functions: ClassVar = {"zonal_intensity": ""}
    title = "Intensity by zone"
    summary = "Points per unit of area in every zone, each with its interval."
    help = (
        "Use it in place of Count points in polygon when you want to map or compare rates. A "
        "small zone's own rate swings widely by chance, so by default each is steadied by the "
        "other zones, the more so the less its own count says. The log tells whether that helped.",
        "The zones come back with <b>n_points</b>, their ground area, the <b>raw</b> rate, and "
        "<b>intensity</b> with its <b>stderr</b>, <b>ci_low</b> and <b>ci_high</b>. A point on a "
        "border counts once.",
        "<b>signal</b> is high or low where a zone is above or below the overall rate by more than "
        "chance. <b>rel_risk</b> is its rate over that one. With only a boundary, make the zones "
        "with Grid of hexagons or squares.",
        "With fields that may explain the rates, <b>expected</b> is the count that they predict, "
        "and <b>rel_risk</b> and <b>signal</b> are against that.",
        "With lines, such as streets, rates are per km, and each is steadied by the lines that it "
        "touches. A field to divide by is then one like traffic, which holds all along a line.",
    )
    keywords = "density, rate, count, points in polygon, choropleth, empirical bayes, smoothing"
    inputs = (
        replace(shared.POINTS, beside="ZONES"),
        replace(shared.ZONES, label="Zones, or lines", or_lines=True),
        METHOD,
        EXPOSURE,
        shared.BY,
        shared.AREA_UNIT,
        PRIOR,
        shared.LEVEL,
        shared.PLANAR,
        shared.HIDE_BELOW,
        SEED,
        Field("WEIGHT", "Individuals per point", layer="POINTS"),
        VARIANCE,
        shared.MAX_SNAP,
        *COVARIATES,
        *shared.JOINING,
        ZONE,
    )
    numbers: ClassVar = {
        "N_ZONES": "Zones",
        "N_POINTS": "Points in a zone",
        "N_OUTSIDE": "Points in no zone",
        "POOLED": "Rate of all zones and groups together",
        "THINNING_SCORE": "Thinning score (1 is no help)",
        **SIGNALS,
    }
    output = "Intensity by zone"
    like = "JOIN or ZONES"
    shapes = None

    def compute(self, progress: Progress, **options: Any) -> Answer:
        table, layer = find_rates(self.find_function(), progress=progress, **options)
        groups = shared.group_fields(options.get("by", ())).values()
        copied = dict(zip(table.summary._group_columns, groups, strict=True))
        return rates_answer(table, layer, options, copied)


def find_rates(
    function: Callable[..., Any], hide_below: int | None = None, **options: Any
) -> tuple[Any, Any]:
    """The result; and its rows under the numbers of their features, which hiding may drop."""
    from .._report.hiding import run_hiding

    full = cache(partial(function, **options))
    table = run_hiding(full, hide_below)
    return table, table.set_axis(full().index)


def own_fields(zones: Any) -> dict[str, tuple[str, str]]:
    """The fields of ZONES, as the columns that an answer copies."""
    from .._tables.hints import HintedFrame

    zones = zones.frame if isinstance(zones, HintedFrame) else zones
    return {name: ("zones", name) for name in zones.select_dtypes(exclude="geometry")}


def rates_answer(
    table: Any, layer: Any, options: dict[str, Any], more: dict[str, tuple[str, str]] | None = None
) -> Answer:
    """With those of the zones' fields, and of `more`, that the table has kept as they were."""
    from .._tables.hints import hints_in

    summary, zones = table.summary, options["zones"]
    is_united = any(note.code == "zones-united" for note in summary.notes)
    summed = (options.get("count", "n_points"), options.get("exposure")) * ("zone" in options)
    fields = {} if is_united else {k: v for k, v in own_fields(zones).items() if k not in summed}
    ours = summary.columns.values() if "hidden" in summary.columns else ()
    fields |= more or {}
    copied = {name: own for name, own in fields.items() if name in table and name not in ours}
    own_shapes = is_united or hints_in(zones).join is not None
    return Answer(table, layer, summary.to_dict(), copied, own_shapes)
