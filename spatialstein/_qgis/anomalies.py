"""spatialstein:anomalies"""

from dataclasses import replace
from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress


class Anomalies(Algorithm):
    functions: ClassVar = {"find_anomalies": ""}
    title = "Find piles and gaps"
    summary = "The patches with too many points, and the gaps with too few."
    help = (
        "Use it to check data before you estimate: it finds piles of duplicates, points geocoded "
        "to one centre, and ground that was not surveyed. It knows no population, and so "
        "flags every town: for that, use Find hot spots.",
        "Each patch has its <b>observed</b> and <b>expected</b> count, and a <b>p_value</b> that "
        "allows for the search. It expects the rest to be even, and warns if the intensity varies "
        "all over. An empty layer means that nothing stands out.",
    )
    keywords = "anomalies, outliers, scan statistic, duplicates, data quality"
    inputs = (
        shared.POINTS,
        shared.WINDOW,
        shared.AREA_UNIT,
        replace(shared.LEVEL, help="Patches with a p-value up to 1 minus this are returned."),
        shared.PLANAR,
        shared.SEED,
    )
    numbers: ClassVar = {
        "N_PATCHES": "Patches found",
        "BACKGROUND": "Intensity that was expected",
        "N_POINTS": "Points inside",
        "N_OUTSIDE": "Points outside",
    }
    output = "Piles and gaps"
    like = "WINDOW"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        found = self.find_function()(progress=progress, **options)
        return Answer(found, found, {**found.summary.to_dict(), "n_patches": len(found)})
