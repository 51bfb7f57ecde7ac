"""spatialstein sites"""

from typing import Any

import click

from . import options as shared
from .simulate import attributes, number_or_field

FUNCTIONS = {"survey_sites": ""}


@click.command()
@shared.polygon_file("window")
@click.option(
    "-n",
    "--n",
    type=number_or_field,
    required=True,
    metavar="NUMBER|FIELD",
    help="How many. A field makes each row a stratum, with that many.",
)
@click.option(
    "--spare",
    type=int,
    default=0,
    metavar="NUMBER",
    help="So many more in each stratum, to take in order if a site cannot be visited.",
)
@click.option(
    "--by",
    metavar="FIELD",
    multiple=True,
    callback=lambda context, option, names: names or None,
    help="Make one stratum of the rows that share this field's value. Each gets -n sites.",
)
@attributes
@shared.seed("The same seed gives the same sites.")
@shared.units
@shared.outputs(required=True)
def sites(**options: Any) -> None:
    """Draw well-spread survey sites in WINDOW, or in each of its strata."""
    shared.run("survey_sites", options, rows="sites")
