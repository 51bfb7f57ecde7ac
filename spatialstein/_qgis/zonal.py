"""spatialstein:zonal"""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from . import shared, styles
from .algorithm import Algorithm, Answer, Progress
from .parameters import Choice, FeatureSource, Field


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
    )
    keywords = "density, rate, count, points in polygon, choropleth, empirical bayes, smoothing"
    inputs = (
        replace(shared.POINTS, beside="ZONES"),
        FeatureSource("ZONES", "Zones", kind="Polygon", whole=True),
        Choice(
            "METHOD",
            "Method",
            options={
                "shrink": "steady each rate by the other zones",
                "count": "take each zone alone",
                "stein": "lower each count that is above a prior",
            },
        ),
        Field(
            "EXPOSURE",
            "Divide by a field in place of the area",
            "Such as population, for points per person.",
            layer="ZONES",
        ),
        shared.BY,
        shared.AREA_UNIT,
        Field(
            "PRIOR",
            "Prior rates",
            "From other data, such as last year's. Without it, the rate of the other zones.",
            layer="ZONES",
            methods=("stein",),
            advanced=True,
        ),
        shared.LEVEL,
        shared.PLANAR,
        replace(shared.SEED, help="For the thinning score alone."),
    )
    numbers: ClassVar = {
        "N_ZONES": "Zones",
        "N_POINTS": "Points in a zone",
        "N_OUTSIDE": "Points in no zone",
        "POOLED": "Rate of all zones together",
        "THINNING_SCORE": "Thinning score (1 is no help)",
    }
    output = "Intensity by zone"
    like = "ZONES"
    shapes = None

    def compute(self, progress: Progress, **options: Any) -> Answer:

        table = self.find_function()(progress=progress, **options)
        zones, summary, group = options["zones"], table.summary, table.summary._group_column
        copied = {name: ("zones", name) for name in zones if name != zones.geometry.name}
        if group is not None:
            copied[group] = "points", options["by"]
        style = partial(styles.graduated, name=summary.columns["intensity"], by=group)
        return Answer(table, table, summary.to_dict(), style, copied)
