"""spatialstein:hotspots"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

from .._tables.names import columns_behind
from .._utils.notes import InputError
from . import shared
from .algorithm import Algorithm, Answer, Progress
from .features import Features
from .parameters import Choice, FeatureSource, Groups, Number, OptionalField, Switch
from .run import Run

_SEVERAL = "To scan in time too. One field, or those of the year, month and day."


class _Controls(FeatureSource):
    """The field that counts the cases counts the controls too, if they have it."""

    def features(
        self, run: Run, source: Any, fields: list[str], watch: Callable[[float], None]
    ) -> Features:
        shared_count = columns_behind(run.text("POINT_COUNT"), source.fields().names())
        return super().features(run, source, [*fields, *shared_count], watch)


class _Dates(Groups):
    """Of a layer that may be left out. A script may also give TIME for a table of zones."""

    def names(self, run: Run) -> list[str]:
        if not run.text(self.id):
            return []
        layer = self.layer if run.source(self.layer) is not None else "ZONES"
        return Groups.names(replace(self, layer=layer), run)


class Hotspots(Algorithm):
    functions: ClassVar = {"find_hotspots": ""}
    ids: ClassVar = {"layer": "POINTS"}
    title = "Find hot spots"
    summary = "The places with more cases than their population explains, by Kulldorff's scan."
    help = (
        "Give zones with a field of counts and one of people; or the cases as points, with zones "
        "to count them in; or the cases with control points, and the window as the zones if you "
        "have one. Points that stand for zones take their own two fields.",
        "With a field of dates, each cluster also has its <b>start</b>, <b>end</b> and "
        "<b>excess</b>, and an emerging one its <b>recurrence</b> in periods. Without a field of "
        "people, each place is then held against its own history, and points need no zones.",
        "Each cluster has its <b>observed</b> and <b>expected</b> count, its <b>rel_risk</b>, and "
        "a <b>p_value</b> that allows for the search. The layer is empty if nothing stands out.",
    )
    keywords = "hot spots, clusters, scan statistic, kulldorff, satscan, case control, outbreak"
    inputs = (
        FeatureSource("POINTS", "Cases, as points", kind="Point", optional=True),
        replace(shared.ZONES, optional=True),
        OptionalField("COUNT", "Cases in each zone", "If there are no points.", layer="ZONES"),
        OptionalField("EXPOSURE", "People, or expected cases, in each zone", layer="ZONES"),
        _Controls("CONTROLS", "Controls", kind="Point", optional=True),
        Choice(
            "KIND",
            "Seek",
            options={"high": "more cases than expected", "low": "fewer", "both": "either"},
        ),
        Number(
            "MAX_SHARE",
            "Largest share of the people in a cluster",
            "Without it, each cluster's size is chosen. 0.5 gives SaTScan's.",
            decimals=4,
        ),
        OptionalField("POINT_COUNT", "Cases at each point", layer="POINTS", advanced=True),
        OptionalField("POINT_EXPOSURE", "People at each point", layer="POINTS", advanced=True),
        Number("MAX_ZONES", "Most zones in a cluster", decimals=0, advanced=True),
        Number("MAX_RADIUS", "Largest radius in metres", decimals=2, advanced=True),
        Choice(
            "SECONDARY",
            "Further clusters",
            "best is SaTScan's list with no geographical overlap, no Gini clusters and standard "
            "Monte Carlo p-values.",
            options={
                "any": "any circle that overlaps no better one",
                "best": "only the best circle around each centre",
            },
            advanced=True,
        ),
        Number("RUNS", "Random maps", default=999, decimals=0, advanced=True),
        replace(shared.LEVEL, help="Clusters with a p-value up to 1 minus this are returned."),
        shared.PLANAR,
        shared.SEED,
        OptionalField(
            "CONTROL_COUNT",
            "Controls at each point",
            "If that field has another name than the one that counts the cases.",
            layer="CONTROLS",
            advanced=True,
        ),
        Switch("SHOW_POINTS", "Draw the points in the report", "They may be homes.", advanced=True),
        Choice(
            "VARIANCE",
            "Variance",
            options={
                "auto": "allow for points in tight groups, such as households",
                "poisson": "independent cases, as in SaTScan",
            },
            advanced=True,
        ),
        *shared.JOINING,
        _Dates("TIME", "Dates of the points", _SEVERAL, layer="POINTS"),
        _Dates("ZONE_TIME", "Dates in a table of zones and periods", _SEVERAL, layer="ZONES"),
        Choice(
            "PERIOD",
            "Cut the dates into",
            options={
                "default": "chosen from their span",
                "day": "days",
                "week": "weeks",
                "month": "months",
                "year": "years",
            },
        ),
        Switch("EMERGING", "Only clusters that last until the latest date"),
        Number(
            "MAX_PERIODS",
            "Most periods in a cluster",
            "Without it, half; and for an emerging one at most 14 days, 8 weeks, 6 months or 5 "
            "years.",
            decimals=0,
            advanced=True,
        ),
        Choice(
            "ADJUST",
            "Let expected counts follow",
            options={"auto": "weekdays and seasons that the data show", "none": "as in SaTScan"},
            advanced=True,
        ),
        Switch("EXACT", "Never thin a large search in time", advanced=True),
        OptionalField("ZONE", "Name of the zone", "Where a zone has several rows.", layer="ZONES"),
    )
    numbers: ClassVar = {
        "N_CLUSTERS": "Clusters found",
        "N_CASES": "Cases",
        "N_ZONES": "Zones or places scanned",
        "CRITICAL_LLR": "Log likelihood ratio to exceed",
    }
    output = "Hot spots"
    like = "JOIN or ZONES or POINTS"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        points = options.pop("points", None)
        if points is None and "zones" not in options:
            raise InputError("Give POINTS, ZONES or both.")
        if points is not None and "count" in options:
            raise InputError("Give one of POINTS and COUNT, not both.")
        if "point_exposure" in options and "zones" in options:
            raise InputError("POINT_EXPOSURE is for points with no ZONES. Use EXPOSURE.")
        if "zone_time" in options:
            if points is not None or "time" in options:
                raise InputError("ZONE_TIME is for ZONES with no POINTS. Use TIME.")
            options["time"] = options.pop("zone_time")
            if getattr(options["zones"], "last", None):
                options["zones"] = replace(options["zones"], time=options["time"])
        if options["period"] == "default":
            del options["period"]
        for name in ("count", "exposure"):
            if f"point_{name}" in options:
                options[name] = options.pop(f"point_{name}")
        layer = options.pop("zones") if points is None else points
        found = self.find_function()(layer, progress=progress, **options)
        return Answer(found, found, found.summary.to_dict())
