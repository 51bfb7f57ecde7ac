"""spatialstein:trend"""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from .._utils.notes import InputError
from . import shared, zonal
from .algorithm import Algorithm, Answer, Progress
from .parameters import Choice, FeatureSource, Field, NumberList, OptionalField


class Trend(Algorithm):
    functions: ClassVar = {"zonal_trend": ""}
    ids: ClassVar = {"layer": "POINTS"}
    title = "Trend by zone"
    summary = "By how many per cent a year each zone rises or falls, and which zones stand out."
    help = (
        "Give points with dates, and the zones. Or give a table with a row for each zone and date, "
        "the field that names the zone, and its counts; the zones then need that field too.",
        "The zones come back with their <b>raw</b> trend, and a <b>trend</b> that is steadied by "
        "the other zones, from <b>ci_low</b> to <b>ci_high</b>. It rests on three or more whole "
        "years, so the season does not move it.",
        "<b>relative</b> and <b>signal</b> are against the trend of all zones together. The report "
        "has a small chart for each zone.",
    )
    keywords = "trend, rising, falling, per cent a year, annual change, time series, season"
    inputs = (
        FeatureSource("POINTS", "Points, or a table of counts", kind=""),
        FeatureSource("ZONES", "Zones", kind="Polygon", optional=True, whole=True),
        replace(shared.TIME, advanced=False),
        Choice(
            "PERIOD",
            "Steps of the charts",
            options={
                "year": "needs three years",
                "month": "two years will do",
                "week": "likewise",
                "day": "likewise",
            },
        ),
        Field("COUNT", "Counts", "Without it, each row is one event.", layer="POINTS"),
        Field("ZONE", "For a table: name of the zone", layer="POINTS"),
        Field("EXPOSURE", "For a table: people at each date", layer="POINTS"),
        NumberList("SUPPRESSED", "What a blank count can be", "Such as 1, 4.", advanced=True),
        shared.LEVEL,
        shared.PLANAR,
        shared.HIDE_BELOW,
        OptionalField("UNITE", "For points: unite the zones by", layer="ZONES", advanced=True),
    )
    numbers: ClassVar = {
        "TREND": "Per cent a year in all zones",
        "CI_LOW": shared.INTERVAL["CI_LOW"],
        "CI_HIGH": shared.INTERVAL["CI_HIGH"],
        "N_POINTS": "Records in the whole years",
        **zonal.SIGNALS,
    }
    output = "Trend by zone"
    like = "ZONES or POINTS"
    shapes = None

    def compute(self, progress: Progress, **options: Any) -> Answer:
        if (unite := options.pop("unite", None)) is not None:
            if "zone" in options:
                raise InputError("ZONE unites the zones already. Leave out UNITE.")
            options["zone"] = unite
        function = partial(self.find_function(), options.pop("points"), progress=progress)
        table, layer = zonal.find_rates(function, **options)
        if table.summary._records.region is None:
            raise InputError("The table has no polygons. Give them as ZONES, with the field ZONE.")
        if "zone" in options:
            return Answer(table, layer, table.summary.to_dict(), {}, True)
        return zonal.rates_answer(table, layer, options)
