"""spatialstein grid, and the --grid option of the commands that take zones."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

import click

from . import options as shared

FUNCTIONS = {"grid_zones": ""}

shape = click.option(
    "--shape", type=click.Choice(["hexagon", "square"]), help="Of the cells.  [default: hexagon]"
)


@click.command()
@shared.polygon_file("window")
@click.argument("cell_size", metavar="SIZE", type=float)
@shape
@shared.units
@shared.outputs()
def grid(**options: Any) -> None:
    """Cut WINDOW into hexagons or squares, SIZE metres across on the ground."""
    shared.run("grid_zones", options, rows="cells")


def grid_options(command: Any) -> Any:
    text = "Unite the polygons, and take as the zones a grid of cells so many metres across."
    return click.option("--grid", type=float, metavar="SIZE", help=text)(shape(command))


def on_grid(name: str, size: float | None, shape: str | None) -> Callable[..., Any]:
    """The public function of that name; with a size, on a grid over its zones."""
    if size is None and shape is not None:
        raise click.UsageError("--shape needs --grid.")

    def run(progress: Any = None, **arguments: Any) -> Any:
        package = import_module("..", __package__)
        if size is None:
            return getattr(package, name)(progress=progress, **arguments)
        if "zones" not in arguments or {"exposure", "prior", "covariates", "zone"} & set(arguments):
            raise click.UsageError(
                "--grid needs a file of polygons, and keeps none of its columns."
            )
        units = {key: arguments[key] for key in ("area_unit", "planar") if key in arguments}
        cells = package.grid_zones(arguments.pop("zones"), size, shape=shape or "hexagon", **units)
        result = getattr(package, name)(zones=cells, progress=progress, **arguments)
        notes = tuple(dict.fromkeys([*cells.summary.notes, *result.summary.notes]))
        object.__setattr__(result, "summary", replace(result.summary, notes=notes))
        return result

    return run
