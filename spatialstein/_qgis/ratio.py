"""spatialstein:ratio"""

from dataclasses import replace
from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import Choice, NumberList

FIRST = replace(shared.POINTS, id="FIRST", label="First points")
SECOND = replace(shared.POINTS, id="SECOND", label="Second points")
DURATIONS = NumberList(
    "DURATIONS",
    "Lengths of the two periods",
    "Such as 31, 28. By default those of their dates, or else equal.",
)
DATES = (
    replace(shared.TIME, layer="FIRST", also="SECOND", advanced=False),
    replace(
        shared.LAST,
        help="Such as 28d. With one layer for both, against the same days a year before.",
        advanced=False,
    ),
    Choice(
        "SEASON",
        "Seasons",
        options={"match": "compare the same times of year", "ignore": "compare all the days"},
        advanced=True,
    ),
)
NUMBERS = {
    "RATIO": "Second over first",
    "CI_LOW": shared.INTERVAL["CI_LOW"],
    "CI_HIGH": shared.INTERVAL["CI_HIGH"],
    "P_VALUE": "P-value for no change",
    "N_FIRST": "First points inside",
    "N_SECOND": "Second points inside",
}


class Ratio(Algorithm):
    functions: ClassVar = {"intensity_ratio": ""}
    title = "Change in a window"
    summary = "The second intensity over the first, and whether it changed by more than chance."
    help = (
        "Use it to compare two periods, in place of two intervals side by side: geography that is "
        "the same in both cancels. The log gives the verdict in one sentence.",
        "If both periods are in one layer, give it twice, and choose the rows of each among the "
        "advanced parameters. Change by zone shows where it changed.",
    )
    keywords = "change, compare, before and after, rate ratio, trend, periods"
    inputs = (
        FIRST,
        SECOND,
        shared.WINDOW,
        DURATIONS,
        *DATES,
        Choice(
            "VARIANCE",
            "Variance",
            options={"paired": "allows for clusters", "poisson": "for independent points"},
        ),
        shared.AREA_UNIT,
        shared.LEVEL,
        shared.PLANAR,
    )
    numbers: ClassVar = NUMBERS
    output = "Change"
    like = "WINDOW"
    report = "always"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        result = self.find_function()(progress=progress, **options)
        frame = result._to_layer(needs_shapes=True)
        return Answer(result, frame, result.to_dict())
