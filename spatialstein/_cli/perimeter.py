"""spatialstein perimeter"""

from typing import Any

import click

from . import options as shared

FUNCTIONS = {"estimate_perimeter": ""}


@click.command()
@click.argument("lines", type=shared.FILE)
@click.option("--lines-layer", metavar="NAME", help="The layer of the lines.")
@click.option("--lines-crs", metavar="CRS", help="The CRS of the lines.")
@shared.polygon_file("window")
@click.option(
    "--intensity",
    type=float,
    help="Length of line per area unit, such as km per km². Without it, it is estimated.",
)
@click.option("--inside", type=(float, float), metavar="X Y", help="A point in the body.")
@shared.level
@shared.units
@shared.outputs()
def perimeter(**options: Any) -> None:
    """Estimate a body's perimeter from random LINES that miss it.

    The lines are all those that cross WINDOW.
    """
    shared.run("estimate_perimeter", options)
