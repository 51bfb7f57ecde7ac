"""spatialstein zonal"""

from typing import Any

import click

from . import options as shared

FUNCTIONS = {"zonal_intensity": ""}


@click.command()
@shared.points_file
@shared.polygon_file("zones")
@click.option(
    "--method",
    type=click.Choice(["shrink", "count", "stein"]),
    default="shrink",
    show_default=True,
    help="shrink lets the other zones steady each rate; count takes each zone alone; "
    "stein lowers each count that is above a prior.",
)
@click.option(
    "--prior",
    metavar="FIELD",
    help="For stein: a column of rates from other data. Without it, the other zones' rate.",
)
@shared.exposure
@shared.by
@shared.level
@shared.units
@shared.scheduler
@shared.outputs()
def zonal(**options: Any) -> None:
    """Estimate the intensity of POINTS in each of the ZONES."""
    shared.run("zonal_intensity", options, rows="zones")
