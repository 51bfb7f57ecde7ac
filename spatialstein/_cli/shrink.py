"""spatialstein shrink"""

from typing import Any

import click

from . import options as shared

FUNCTIONS = {"shrink_rates": ""}


@click.command()
@shared.polygon_file("zones")
@click.option("--count", metavar="FIELD", required=True, help="The column of counts.")
@shared.exposure
@shared.level
@shared.units
@shared.outputs()
def shrink(**options: Any) -> None:
    """Shrink the rates of ZONES that are counted already."""
    shared.run("shrink_rates", options, rows="zones")
