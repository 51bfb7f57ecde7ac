"""spatialstein pairs"""

from typing import Any

import click

from . import options as shared
from .ripley import name_or_file

FUNCTIONS = {"pair_correlation": ""}


@click.command()
@shared.points_file
@shared.polygon_file("window")
@click.option(
    "--null",
    type=name_or_file,
    default="random",
    show_default=True,
    metavar="NAME|RASTER",
    help="What to compare with: random points, the trend of the points' own heatmap, or a raster "
    "of the trend.",
)
@click.option("--bandwidth", type=float, help="heatmap: in metres. Wider peaks count as trend.")
@click.option("--per-cell", is_flag=True, help="The raster holds counts, and not densities.")
@click.option("--max-distance", type=float, help="In metres.  [default: 3 mean spacings]")
@click.option("--n-bins", default=20, show_default=True, help="So many rings of distance.")
@click.option("--level", default=0.95, show_default=True, help="That of each ring's bounds.")
@shared.units
@shared.outputs(is_map=False)
def pairs(**options: Any) -> None:
    """Find how common pairs of POINTS are at each distance."""
    shared.run("pair_correlation", options, rows="rings")
