"""spatialstein:sites"""

from dataclasses import replace
from typing import Any, ClassVar

from .._utils.notes import InputError
from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import Field, Groups, Number


class SurveySites(Algorithm):
    functions: ClassVar = {"survey_sites": ""}
    title = "Survey sites"
    summary = "Exactly so many well-spread sites, with every place equally likely."
    help = (
        "Use it to plan plots, traps or samples. Each site has the area that it stands for: a "
        "density found there, times that area, adds up to an unbiased total.",
        "A field in place of the number makes each polygon a stratum, with that many sites.",
        "For a GPS unit, end the output's name in .gpx; for Google Earth, in .kml.",
    )
    keywords = "survey, sampling, sample plots, spatially balanced, stratified, grts, design"
    inputs = (
        replace(shared.WINDOW, help="Where the sites go."),
        Number("N", "Number of sites", decimals=0),
        Field("N_FIELD", "Number of sites in each stratum", layer="WINDOW"),
        Field("ATTRIBUTES", "Fields to copy", layer="WINDOW", several=True),
        shared.AREA_UNIT,
        Number("SEED", "Seed", "Without it, one is drawn and shown in the log.", decimals=0),
        shared.PLANAR,
        Groups(
            "BY",
            "Strata by",
            "Polygons that share a value are one stratum, which gets the number of sites.",
            layer="WINDOW",
        ),
        Number(
            "SPARE",
            "Spare sites in each stratum",
            "Take them in order, if a site cannot be visited.",
            default=0,
            decimals=0,
        ),
    )
    numbers: ClassVar = {
        "N_SITES": "Sites",
        "AREA": "Area that they stand for",
        "SEED": "Seed used",
    }
    output = "Survey sites"
    like = "WINDOW"
    shapes = "Point"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        if ("n" in options) == ("n_field" in options):
            raise InputError("Give one of N and N_FIELD.")
        if "n_field" in options:
            options["n"] = options.pop("n_field")
        sites = self.find_function()(progress=progress, **options)
        copied = {name: ("window", name) for name in options.get("attributes", ())}
        copied |= shared.group_fields(options.get("by", ()), "window")
        return Answer(sites, sites, sites.summary.to_dict(), copied)
