"""spatialstein zonal"""

from typing import Any

import click

from . import options as shared
from .grid import grid_options, on_grid

FUNCTIONS = {"zonal_intensity": ""}

method = click.option(
    "--method",
    type=click.Choice(["shrink", "count", "stein"]),
    default="shrink",
    show_default=True,
    help="shrink lets the other zones steady each rate; count takes each zone alone; "
    "stein lowers each count that is above a prior.",
)
prior = click.option(
    "--prior",
    metavar="FIELD",
    help="For stein: a column of rates from other data. Without it, the other zones' rate.",
)
covariates = click.option(
    "--covariates",
    "--covariate",
    metavar="FIELD",
    multiple=True,
    callback=lambda context, option, names: names or None,
    help="A column of the zones that may explain their rates. Repeat it for several.",
)
categorical = click.option(
    "--categorical",
    metavar="FIELD",
    multiple=True,
    callback=lambda context, option, names: names or None,
    help="A covariate whose numbers are codes of classes. Repeat it for several.",
)
zone = click.option(
    "--zone", metavar="FIELD", help="Unite the polygons that have the same value in this column."
)
seed = shared.seed("For the thinning score alone.")
variance = click.option(
    "--variance",
    type=click.Choice(["auto", "poisson", "clustered"]),
    default="auto",
    show_default=True,
    help="auto allows for tight groups of points, where there are any; poisson takes the points "
    "to be independent; clustered allows for wide clusters too.",
)


@click.command()
@shared.points_file
@shared.polygon_file("zones")
@shared.join
@method
@prior
@grid_options
@shared.exposure
@shared.by
@zone
@click.option("--weight", metavar="FIELD", help="The column of individuals per point.")
@covariates
@categorical
@variance
@shared.max_snap
@seed
@shared.level
@shared.units
@shared.scheduler
@shared.outputs()
@shared.hide_below
def zonal(grid: float | None, shape: str | None, **options: Any) -> None:
    """Estimate the intensity of POINTS in each of the ZONES, or per km of each line."""
    shared.run(on_grid("zonal_intensity", grid, shape), options, rows="zones")
