"""spatialstein heatmap"""

from collections.abc import Callable
from typing import Any

import click

from . import options as shared

FUNCTIONS = {"heatmap": ""}
_OF_THE_TOP = {"top": "n", "share": "share", "size": "size", "zones": "zones"}


def top_places(command: Any) -> Any:
    """The options that list a map's top places and its contours."""
    for option in (
        click.option(
            "--contours",
            type=shared.Numbers(float),
            help="Outline the smallest regions that hold these shares.  [default: 0.5,0.95, if "
            "they are written]",
        ),
        shared.optional_file("zones", "Name those boxes by these polygons.", "zones"),
        click.option("--size", type=float, metavar="METRES", help="The side of those boxes."),
        click.option(
            "--share", type=float, help="List as many boxes as cover this share of the window."
        ),
        click.option(
            "--top", type=click.IntRange(1), metavar="N", help="List the N boxes that hold most."
        ),
    ):
        command = option(command)
    return command


@click.command()
@shared.points_file
@shared.polygon_file("window", required=False)
@click.option(
    "--bandwidth", type=float, metavar="METRES", help="Use a Gaussian of this standard deviation."
)
@click.option("--cell-size", type=float, metavar="METRES", help="The side of a cell.")
@click.option("--weight", metavar="FIELD", help="The column of individuals per point.")
@shared.by
@shared.optional_file("controls", "Map the risk relative to these points.", "controls")
@click.option(
    "--time",
    metavar="FIELD",
    help="The column of dates. Rows with one place and one value of it are copies of one event. "
    "By default, the columns that are named like a date or a time.",
)
@click.option(
    "--repeats",
    type=click.Choice(["auto", "keep", "spread"]),
    default="auto",
    show_default=True,
    help="keep: each row, and each unit of weight, is a separate event. spread: a pile is one.",
)
@click.option("--address", metavar="FIELD", help="List the repeat addresses of this column.")
@click.option(
    "--edge",
    type=click.Choice(["balanced", "jones"]),
    default="balanced",
    show_default=True,
    help="How --bandwidth is corrected at the window's edge. jones leaves it 30% low.",
)
@top_places
@shared.units
@shared.scheduler
@shared.outputs()
def heatmap(**options: Any) -> None:
    """Map the intensity of POINTS in WINDOW, with no bandwidth to choose.

    With -o OUT.tif it writes a GeoTIFF. Any other format gets the top places, if they are asked
    for, or else the contours; with --controls, the areas where the risk is surely raised.
    """
    from .._heatmap.estimate import heatmap

    if options["bandwidth"] is not None or options["repeats"] != "auto":  # no copies are sought
        options["dated_by"] = options.pop("time")
    shared.run(listing(heatmap, options), options, raster=True)


def listing(make_map: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    """The function, which then also takes the options of `top_places`."""
    from .._heatmap.estimate import map_and_list
    from .._io.atomic import RASTER_SUFFIXES

    if options["top"] is not None and options["share"] is not None:
        raise click.UsageError("Give only one of --top and --share.")
    output, is_risk = options["output"], options.get("controls") is not None
    is_listed = any(options[flag] for flag in _OF_THE_TOP)
    if output and output.suffix.lower() not in RASTER_SUFFIXES and not (is_listed or is_risk):
        options["contours"] = options["contours"] or (0.5, 0.95)

    def run(progress: Any, **given: Any) -> Any:
        top = {name: given.pop(flag) for flag, name in _OF_THE_TOP.items() if flag in given}
        return map_and_list(make_map, top, progress=progress, **given)

    return run
