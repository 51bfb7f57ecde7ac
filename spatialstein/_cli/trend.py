"""spatialstein trend"""

from typing import Any

import click

from . import options as shared
from .grid import grid_options, on_grid

FUNCTIONS = {"zonal_trend": ""}


@click.command()
@shared.points_file
@shared.polygon_file("zones", required=False)
@shared.join
@click.option("--time", metavar="FIELD", help="The column of dates or years, or YEAR,MONTH,DAY.")
@click.option(
    "--period",
    type=click.Choice(["year", "month", "week", "day"]),
    default="year",
    show_default=True,
    help="The steps of the charts. With any but year, two years of records will do.",
)
@grid_options
@click.option("--count", metavar="FIELD", help="The column of counts. Without it, a row is one.")
@click.option(
    "--zone", metavar="FIELD", help="The column that names the zones. It unites their rows."
)
@click.option("--exposure", metavar="FIELD", help="For a table: the people at each date.")
@click.option(
    "--suppressed",
    type=shared.Numbers(int),
    metavar="LEAST,MOST",
    help="What a blank count can be, such as 1,4.",
)
@shared.level
@click.option("--planar", is_flag=True, help="Take projected coordinates at face value.")
@shared.outputs()
@shared.hide_below
def trend(grid: float | None, shape: str | None, **options: Any) -> None:
    """Estimate by how many per cent a year each zone rises or falls.

    Give POINTS with dates, and the ZONES to count them in. Or give a table with a row for each zone
    and date, with --zone and --count.
    """
    if options["zones"] is None:  # the one file is a table, and takes either kind of hint
        for hint in ("", "_layer", "_crs"):
            options[f"zones{hint}"] = options[f"zones{hint}"] or options[f"points{hint}"]
            del options[f"points{hint}"]
        if grid is not None or options["x"] or options["y"]:
            raise click.UsageError("--grid, --x and --y need POINTS and a file of polygons.")
    estimate = on_grid("zonal_trend", grid, shape)

    def run(points: Any = None, progress: Any = None, **arguments: Any) -> Any:
        return estimate(layer=points or arguments.pop("zones"), progress=progress, **arguments)

    shared.run(run, options, rows="zones")
