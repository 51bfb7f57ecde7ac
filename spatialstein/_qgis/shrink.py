"""spatialstein:shrink"""

from dataclasses import replace
from typing import Any, ClassVar

from .._utils.notes import InputError
from . import shared, zonal
from .algorithm import Algorithm, Answer, Progress
from .parameters import Choice, FeatureSource, Field, NumberList


class Shrink(Algorithm):
    functions: ClassVar = {"shrink_rates": ""}
    title = "Rates from counts"
    summary = "Steady rates for zones that are counted already, and which are high or low."
    help = (
        "Use it for a layer with a field of cases and one of people. The zones come back with the "
        "fields of Intensity by zone, among them <b>intensity</b>, <b>rel_risk</b> and "
        "<b>signal</b>.",
        "If each zone has a row for every age or sex, give the field that names the zone, and "
        "those of the strata. Each zone then comes back once, with its <b>expected</b> count, and "
        "its rate is observed over expected. A standard population adds <b>adj_rate</b>, per "
        "person, from <b>adj_low</b> to <b>adj_high</b>.",
        "The zones can be a plain table, such as a CSV file. Give its polygons and the key too.",
    )
    keywords = "rate, empirical bayes, smoothing, disease mapping, standardized, SMR, suppressed"
    inputs = (
        shared.ZONES,
        Field("COUNT", "Counts", "By default n_points.", layer="ZONES"),
        zonal.EXPOSURE,
        zonal.METHOD,
        replace(shared.BY, layer="ZONES"),
        Field("ZONE", "Name of the zone", "Its rows are added up, and united.", layer="ZONES"),
        Field("STRATA", "Strata", "Such as age and sex.", layer="ZONES", several=True),
        NumberList("SUPPRESSED", "What a blank count can be", "The least and the most, as 1, 4."),
        Choice(
            "VARIANCE",
            "Variance",
            options={
                "poisson": "for independent events",
                "clustered": "for events that come several at a time",
            },
        ),
        shared.AREA_UNIT,
        zonal.PRIOR,
        shared.LEVEL,
        shared.PLANAR,
        shared.HIDE_BELOW,
        zonal.SEED,
        Choice(
            "STANDARD",
            "Standard population",
            "For directly standardized rates. The strata must have a field of ages.",
            options={
                "default": "none, or the table below",
                "who": "the WHO's world standard",
                "esp2013": "the European standard of 2013",
                "us2000": "the US standard of 2000",
            },
        ),
        FeatureSource(
            "STANDARD_TABLE",
            "Your own standard population",
            "A table of the strata, with their weights in its last field.",
            kind="",
            optional=True,
            whole=True,
            advanced=True,
        ),
        *zonal.COVARIATES,
        *shared.JOINING,
    )
    numbers: ClassVar = {
        "N_ZONES": "Zones",
        "N_POINTS": "Sum of the counts",
        "POOLED": "Rate of all zones and groups together",
        "THINNING_SCORE": "Thinning score (1 is no help)",
        **zonal.SIGNALS,
    }
    output = "Rates"
    like = "JOIN or ZONES"
    shapes = None

    def compute(self, progress: Progress, **options: Any) -> Answer:
        if (standard := options.pop("standard")) != "default" and "standard_table" in options:
            raise InputError("Give one of STANDARD and STANDARD_TABLE, not both.")
        options["standard"] = options.pop(
            "standard_table", None if standard == "default" else standard
        )
        table, layer = zonal.find_rates(self.find_function(), progress=progress, **options)
        return zonal.rates_answer(table, layer, options)
