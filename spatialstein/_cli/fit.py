"""spatialstein fit"""

from typing import Any

import click

from . import options as shared

FUNCTIONS = {"fit_dpp": "--model dpp", "fit_cluster": "--model cluster"}


@click.command()
@shared.points_file
@shared.polygon_file("window")
@click.option(
    "--model",
    type=click.Choice(["dpp", "cluster"]),
    required=True,
    help="For well-spread points, or for clustered ones. `spatialstein ripley` tells which.",
)
@shared.level
@shared.units
@shared.outputs(is_map=False)
def fit(model: str, **options: Any) -> None:
    """Fit a model to POINTS, to simulate patterns like them."""
    shared.run(f"fit_{model}", options)
