"""spatialstein hotspots"""

from typing import Any

import click

from . import options as shared
from .grid import grid_options, on_grid

FUNCTIONS = {"find_hotspots": ""}


@click.command()
@shared.points_file
@shared.polygon_file("zones", required=False)
@shared.join
@click.option("--count", metavar="FIELD", help="The column with the number of cases.")
@click.option("--exposure", metavar="FIELD", help="The zones' population, or expected counts.")
@click.option("--zone", metavar="FIELD", help="Polygons with the same value in it are one zone.")
@shared.optional_file("controls", "Points that show where those at risk are.", "controls")
@click.option(
    "--control-count", metavar="FIELD", help="The controls' column of counts, if not --count's."
)
@grid_options
@click.option(
    "--time", metavar="FIELD", help="The column of dates, or YEAR,MONTH,DAY: scan in time too."
)
@click.option(
    "--period",
    type=click.Choice(["day", "week", "month", "year"]),
    help="What the dates are cut into.  [default: chosen from their span]",
)
@click.option(
    "--emerging", is_flag=True, help="Seek only clusters that last until the latest date."
)
@click.option(
    "--max-periods",
    type=int,
    help="The most periods in a cluster.  [default: half; with --emerging, at most 14 days, 8 "
    "weeks, 6 months or 5 years]",
)
@click.option(
    "--kind",
    type=click.Choice(["high", "low", "both"]),
    default="high",
    show_default=True,
    help="Seek more cases than expected, fewer, or either.",
)
@click.option(
    "--max-share",
    type=float,
    help="The most of the exposure in a cluster. Without it, each cluster's size is chosen; 0.5 "
    "gives SaTScan's.",
)
@click.option("--max-zones", type=int, help="The most zones or places in a cluster.")
@click.option("--max-radius", type=float, help="The largest radius of a cluster, in metres.")
@click.option(
    "--secondary",
    type=click.Choice(["any", "best"]),
    default="any",
    show_default=True,
    help="best lists only the best circle around each centre, as SaTScan does with no "
    "geographical overlap, no Gini clusters and standard Monte Carlo p-values.",
)
@click.option(
    "--variance",
    type=click.Choice(["auto", "poisson"]),
    default="auto",
    show_default=True,
    help="auto allows for points in tight groups, such as households. poisson is SaTScan's.",
)
@click.option(
    "--adjust",
    type=click.Choice(["auto", "none"]),
    default="auto",
    show_default=True,
    help="With --time, auto lets expected counts follow weekdays and seasons that the data show.",
)
@click.option("--exact", is_flag=True, help="With --time, never thin a large search.")
@click.option("--runs", default=999, show_default=True, help="The random maps of the test.")
@click.option("--level", default=0.95, show_default=True, help="Report p-values up to 1 less this.")
@click.option("--show-points", is_flag=True, help="Draw the points, which may be homes.")
@shared.seed("For the random maps.")
@click.option("--planar", is_flag=True, help="Take projected coordinates at face value.")
@shared.outputs()
def hotspots(grid: float | None, shape: str | None, **options: Any) -> None:
    """Find where there are more cases than the population explains.

    Give POINTS with ZONES to count them in, or with --controls and, if you have one, a window. Or
    give one file of polygons or points that is counted already, with --count and --exposure.

    With --time, each cluster also has its dates. Points then need no ZONES, and a table has a row
    for each zone and period. Without --exposure, each place is held against its own history.
    """
    if options["zones"] is None:  # the one file may be of either kind, and so takes either hint
        kind = "zones" if options["join"] or options["on"] else "points"
        for hint in ("", "_layer", "_crs"):
            given = [options.pop(f"{name}{hint}") for name in ("zones", "points")]
            options[f"{kind}{hint}"] = given[0] or given[1]
    scan = on_grid("find_hotspots", grid, shape)

    def run(points: Any = None, progress: Any = None, **arguments: Any) -> Any:
        return scan(layer=points or arguments.pop("zones"), progress=progress, **arguments)

    shared.run(run, options, rows="hotspots")
