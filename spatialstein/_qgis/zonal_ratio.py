"""spatialstein:zonal_ratio"""

from dataclasses import replace
from typing import Any, ClassVar

from . import ratio, shared, zonal
from .algorithm import Algorithm, Answer, Progress
from .parameters import FeatureSource


class ZonalRatio(Algorithm):
    functions: ClassVar = {"zonal_ratio": ""}
    title = "Change by zone"
    summary = "The second intensity over the first in every zone, and which zones changed."
    help = (
        "The zones come back with <b>n_first</b>, <b>n_second</b>, their <b>raw</b> ratio, and a "
        "<b>ratio</b> that is steadied by the other zones, with <b>ci_low</b> and <b>ci_high</b>.",
        "<b>signal</b> is high where the intensity rose by more than chance, low where it fell.",
    )
    keywords = "change map, compare, before and after, rate ratio, periods, empirical bayes"
    inputs = (
        replace(ratio.FIRST, beside="ZONES"),
        replace(ratio.SECOND, beside="ZONES"),
        FeatureSource("ZONES", "Zones", kind="Polygon", whole=True),
        ratio.DURATIONS,
        *ratio.DATES,
        zonal.VARIANCE,
        shared.LEVEL,
        shared.PLANAR,
        zonal.ZONE,
    )
    numbers: ClassVar = {**ratio.NUMBERS, "N_HIGH": "Zones that rose", "N_LOW": "Zones that fell"}
    output = "Change by zone"
    like = "ZONES"
    shapes = None

    def compute(self, progress: Progress, **options: Any) -> Answer:
        table = self.find_function()(progress=progress, **options)
        return zonal.rates_answer(table, table, options)
