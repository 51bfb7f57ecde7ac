"""spatialstein:home_range"""

from dataclasses import replace
from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import NumberList


class HomeRange(Algorithm):
    functions: ClassVar = {"home_range": ""}
    title = "Home range from a track"
    summary = "Where each tracked animal spends its time, with the area and its interval."
    help = (
        "Fixes that follow each other are not independent, so a kernel density or a hull of them "
        "is too small. This counts how often the animal crossed its range: the field n_eff. The "
        "range is drawn to hold its share of future use. Gaps and uneven steps are allowed for.",
        "The field settled is false if the range moved, or was crossed too seldom to tell. For "
        "several animals, group by the field that names them. The figures are then in the layer.",
    )
    keywords = "home range, AKDE, utilization distribution, GPS, telemetry, tracking, movement"
    inputs = (
        replace(shared.POINTS, label="Fixes", beside=None),
        replace(
            shared.TIME, label="Time", help="A timestamp, or a date and an hour.", advanced=False
        ),
        replace(shared.BY, help="The field that names the animal: each gets its own range."),
        NumberList("SHARES", "Shares of its time", "By default 0.5, 0.95."),
        shared.AREA_UNIT,
        shared.LEVEL,
        shared.PLANAR,
    )
    numbers: ClassVar = {
        "AREA": "Area of the widest range",
        "CI_LOW": shared.INTERVAL["CI_LOW"],
        "CI_HIGH": shared.INTERVAL["CI_HIGH"],
        "N_EFF": "Effective sample size",
    }
    output = "Home range"
    like = "POINTS"
    ids: ClassVar = {"fixes": "POINTS"}

    def compute(self, progress: Progress, **options: Any) -> Answer:
        result = self.find_function()(options.pop("points"), progress=progress, **options)
        if (by := options.get("by")) is None:
            widest = result.loc[result["share"].idxmax()]
            numbers = {**widest, "area": widest.iloc[1]}
            return Answer(result, result, numbers)
        return Answer(result, result, {}, shared.group_fields(by))
