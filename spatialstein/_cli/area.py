"""spatialstein area"""

from typing import Any

import click

from . import options as shared

FUNCTIONS = {"estimate_area": ""}


@click.command()
@shared.points_file
@click.option("--intensity", type=float, help="Points per area unit, if that is known.")
@shared.optional_file("mask", "Polygons to cut out, such as the sea.", "mask")
@shared.optional_file("inner", "Polygons known to be part of the region.", "inner region")
@click.option("--share", default=1.0, help="Use the innermost points: 0.95 for a 95% polygon.")
@shared.by
@shared.level
@shared.units
@shared.scheduler
@shared.outputs()
def area(**options: Any) -> None:
    """Estimate the area of the region that POINTS came from."""
    shared.run("estimate_area", options)
