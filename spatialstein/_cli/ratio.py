"""spatialstein ratio"""

from pathlib import Path
from typing import Any

import click

from . import options as shared
from .grid import grid_options, on_grid
from .zonal import zone

FUNCTIONS = {"intensity_ratio": "", "zonal_ratio": "--zonal"}


def _hints(name: str) -> shared.Decorator:
    layer = click.option(f"--{name}-layer", metavar="NAME", help=f"The layer of {name.upper()}.")
    crs = click.option(f"--{name}-crs", metavar="CRS", help=f"The CRS of {name.upper()}.")
    return lambda command: layer(crs(shared.own_where(name)(command)))


@click.command()
@click.argument("first", type=shared.FILE)
@click.argument("second", type=shared.FILE, metavar="[SECOND]")
@click.argument("window", type=shared.FILE, required=False, metavar="WINDOW")
@click.option(
    "--compare",
    nargs=3,
    metavar="FIELD A B",
    help="In place of SECOND: compare the points of FIRST that have B in a column with those "
    "that have A.",
)
@click.option("--zonal", is_flag=True, help="Give a ratio for each polygon of WINDOW.")
@zone
@grid_options
@click.option(
    "--time",
    metavar="FIELD",
    help="The column of dates. By default, the one that chooses the rows.",
)
@click.option(
    "--last",
    metavar="LENGTH",
    help="In place of SECOND: compare the last 28d, 4w, 3m or 1y with the same days a year before.",
)
@click.option(
    "--season",
    type=click.Choice(["match", "ignore"]),
    default="match",
    show_default=True,
    help="match compares only the times of year that both periods have.",
)
@click.option(
    "--durations",
    type=shared.Numbers(float),
    metavar="A,B",
    help="The lengths of the periods. By default those of their dates, or else the same.",
)
@click.option(
    "--variance",
    type=click.Choice(["paired", "auto", "poisson", "clustered"]),
    help="All but poisson allow for clusters.  [default: paired; by zone auto]",
)
@_hints("first")
@_hints("second")
@click.option("--points-layer", metavar="NAME", help="The layer or sheet of both.")
@click.option("--points-crs", metavar="CRS", help="The CRS of both.")
@click.option("--x", metavar="FIELD", help="The column of longitudes or eastings.")
@click.option("--y", metavar="FIELD", help="The column of latitudes or northings.")
@click.option("--window-layer", metavar="NAME", help="The layer of WINDOW.")
@click.option("--window-crs", metavar="CRS", help="The CRS of WINDOW.")
@shared.reading
@shared.level
@shared.units
@shared.outputs()
def ratio(
    compare: tuple[str, str, str] | None,
    zonal: bool,
    grid: float | None,
    shape: str | None,
    **options: Any,
) -> None:
    """Estimate the intensity of SECOND over that of FIRST in WINDOW, and say if it changed."""
    if options["window"] is None:
        _one_file(options, compare)
    elif compare:
        raise click.UsageError("--compare takes one file of points, and then the window.")
    for hint in ("layer", "crs"):
        both = options.pop(f"points_{hint}")
        for name in (f"first_{hint}", f"second_{hint}"):
            options[name] = options[name] or both
    if not zonal and grid is None and options["zone"] is None:
        shared.run(on_grid("intensity_ratio", grid, shape), options)
        return
    if options.pop("area_unit") != "km2":
        raise click.UsageError("Ratios by zone have no unit of area. Leave out --area-unit.")
    for suffix in ("", "_layer", "_crs"):
        options[f"zones{suffix}"] = options.pop(f"window{suffix}")
    shared.run(on_grid("zonal_ratio", grid, shape), options, rows="zones")


def _one_file(options: dict[str, Any], compare: tuple[str, str, str] | None) -> None:
    """Read the one file twice, for each period's rows."""
    if compare:
        column, *values = compare
        column = column.removesuffix(":year")  # a year in a condition is all of its days
        if values[0] == values[1]:
            raise click.UsageError("--compare needs two different values.")
        for name, value in zip(("first_where", "second_where"), values, strict=True):
            options[name] = (*options[name], f"{column}={value}")
    if not any(options[name] for name in ("second_where", "second_layer", "last")):
        raise click.UsageError(
            "Give two files of points and the window, or one with --compare FIELD A B or with "
            "--last 28d."
        )
    options["second"], options["window"] = Path(options["first"]), options["second"]
    for hint in ("layer", "crs"):
        options[f"second_{hint}"] = options[f"second_{hint}"] or options[f"first_{hint}"]
