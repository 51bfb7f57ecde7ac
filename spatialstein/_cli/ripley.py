"""spatialstein ripley"""

from pathlib import Path
from typing import Any

import click

from . import options as shared

FUNCTIONS = {"ripley_k": ""}
_NAMED = ("random", "heatmap", "cluster", "dpp", "shift", "labels")


def name_or_file(text: str) -> str | Path:
    if text not in _NAMED and not Path(text).suffix:
        raise click.BadParameter(f"{text!r} is unknown. Use {', '.join(_NAMED)} or a raster file.")
    return text if text in _NAMED else Path(text)


@click.command()
@shared.points_file
@shared.polygon_file("window")
@shared.optional_file(
    "other",
    "A second kind of points: do the two attract or avoid each other? If it is the file of "
    "POINTS, they are the rows that --where leaves out.",
    "other points",
)
@click.option(
    "--null",
    type=name_or_file,
    metavar="NAME|RASTER",
    help="What to test against: random points; heatmap, cluster or dpp, each fitted to the "
    "points; or a raster of the trend. With --other: shift, which moves one kind, or labels, "
    "which deals out the kinds anew.  [default: random; with --other, shift]",
)
@shared.by
@shared.max_snap
@click.option("--bandwidth", type=float, help="heatmap: in metres. Wider peaks count as trend.")
@click.option("--per-cell", is_flag=True, help="The raster holds counts, and not densities.")
@click.option("--distances", type=shared.Numbers(float), help="In metres.  [default: 40 that suit]")
@click.option("--runs", default=199, show_default=True, help="The patterns to simulate.")
@click.option("--level", default=0.95, show_default=True, help="That of the global envelope.")
@shared.seed("For the simulated patterns.")
@shared.units
@shared.outputs(is_map=False)
def ripley(**options: Any) -> None:
    """Test whether POINTS are clustered, regular or neither: Ripley's K.

    With --other, test whether two kinds of points attract or avoid each other.
    If WINDOW holds lines, distances are along them.
    """
    shared.run("ripley_k", options, rows="distances")
