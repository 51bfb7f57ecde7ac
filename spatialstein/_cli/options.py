"""The options that commands share. This module stays light, so that --help is quick."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any, cast

import click

from .._utils.notes import InputError, Option, first_line
from .._utils.units import AREA_UNITS

FILE = click.Path(path_type=Path, readable=False)

Decorator = Callable[[Any], Any]
level = click.option("--level", default=0.95, show_default=True, help="The intervals' confidence.")
by = click.option(
    "--by",
    metavar="FIELD",
    multiple=True,
    callback=lambda context, option, names: names[0] if len(names) == 1 else names or None,
    help="Estimate for each group, such as species or date:year. Repeat it for several columns.",
)
exposure = click.option(
    "--exposure", metavar="FIELD", help="Divide by this column of the zones, and not by their area."
)
max_snap = click.option(
    "--max-snap",
    type=float,
    metavar="METRES",
    help="On lines: points farther than this from any are left out.  [default: 50]",
)


def seed(help: str) -> Decorator:
    return click.option("--seed", "rng", type=click.IntRange(0), help=help)


hide_below = click.option(
    "--hide-below",
    type=click.IntRange(0),
    metavar="N",
    help="Hide counts under N, other than 0, and their rates, in every output.",
)


class Numbers(click.ParamType):
    """One number, or several with commas between them."""

    name = "N[,N...]"

    def __init__(self, kind: Callable[[str], float]) -> None:
        self._kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return tuple(map(self._kind, value.split(","))) if isinstance(value, str) else value
        except ValueError:
            whole = "whole " * (self._kind is int)
            self.fail(
                f"{value!r} is not a {whole}number, or several with commas between.", param, ctx
            )


def _together(*decorators: Decorator) -> Decorator:
    return lambda command: reduce(lambda f, decorate: decorate(f), reversed(decorators), command)


def reading(command: Any) -> Any:
    """Every kind of input brings these options along, and a command gets them once."""
    if any(option.name == "where" for option in getattr(command, "__click_params__", ())):
        return command
    return _together(
        click.option(
            "--where",
            metavar="CONDITION",
            multiple=True,
            help="Use only these rows of the points, or of the first file if there are none: "
            "species=wren, 'year!=2020' or 'date>=2019-12'. Repeat it for more conditions, or for "
            "more values of one field.",
        ),
        click.option(
            "--date-order",
            type=click.Choice(["dmy", "mdy", "ymd"]),
            help="That of dates like 01/02/2019, if the column does not settle it.",
        ),
        click.option("--encoding", metavar="NAME", help="That of a CSV or shapefile, as cp1250."),
    )(command)


def dates(command: Any) -> Any:
    """A command whose function takes `time` has declared that option already, further down."""
    own = {option.name for option in getattr(command, "__click_params__", ())}
    time = click.option(
        "--time",
        "dated_by",
        metavar="FIELD",
        help="The column of dates, or YEAR,MONTH,DAY. The result then names its period.",
    )
    last = click.option(
        "--last",
        metavar="LENGTH",
        help="Use only the time up to the latest record: 28d, 4w, 3m or 1y.",
    )
    return _together(*[time] * ("time" not in own), *[last] * ("last" not in own))(command)


def own_where(name: str) -> Decorator:
    """For one of several layers of points."""
    text = f"As --where, for the {name} alone."
    return click.option(f"--{name}-where", metavar="CONDITION", multiple=True, help=text)


points_file = _together(
    click.argument("points", type=FILE),
    click.option("--points-layer", metavar="NAME", help="The layer or sheet of the points."),
    click.option(
        "--points-crs", metavar="CRS", help="The points' CRS, such as EPSG:4326 or local-m."
    ),
    click.option("--x", metavar="FIELD", help="The column of longitudes or eastings."),
    click.option("--y", metavar="FIELD", help="The column of latitudes or northings."),
    dates,
    reading,
)


units = _together(
    click.option(
        "--area-unit",
        type=click.Choice(list(AREA_UNITS)),
        default="km2",
        show_default=True,
        help="Intensities are per this unit.",
    ),
    click.option("--planar", is_flag=True, help="Take projected coordinates at face value."),
)


def outputs(*, required: bool = False, is_map: bool = True) -> Decorator:
    """The options for what is written, drawn and printed."""
    over = _together(
        click.option(
            "--over",
            type=FILE,
            multiple=True,
            help="A layer to draw on the map, such as streets. Repeat it for more.",
        ),
        click.option("--over-layer", metavar="NAME", help="The layer of --over."),
        click.option("--over-crs", metavar="CRS", help="The CRS of --over."),
    )
    return _together(
        click.option(
            "-o",
            "--output",
            type=FILE,
            required=required,
            help="To write: .gpkg, .shp, .geojson, .fgb, .parquet, .csv, .xlsx, .gpx or .kml.",
        ),
        click.option("--output-layer", metavar="NAME", help="The layer to write in a GeoPackage."),
        click.option("--plot", type=FILE, help="A figure to draw: .png, .pdf, .svg or .jpg."),
        click.option("--report", type=FILE, help="A page to write, with all of the result: .html."),
        *[over] * is_map,
        click.option("--title", metavar="TEXT", help="A title for what is printed and drawn."),
        click.option("--label", metavar="TEXT", help="What the events are, such as 'thefts'."),
        click.option("--per", metavar="SCALE", help="Show rates per 1000, or per '1000 births'."),
        click.option("--overwrite", is_flag=True, help="Replace a file or layer that exists."),
        click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
    )


def polygon_file(name: str, *, required: bool = True) -> Decorator:
    """Its hints go by --window-layer and --window-crs, also if it holds zones."""
    return _together(
        click.argument(name, type=FILE, required=required),
        click.option(
            "--window-layer", f"{name}_layer", metavar="NAME", help=f"The layer of the {name}."
        ),
        click.option("--window-crs", f"{name}_crs", metavar="CRS", help=f"The CRS of the {name}."),
        reading,
    )


def optional_file(name: str, help: str, called: str) -> Decorator:
    """A file that is given by an option, with its hints. `called` is its name in their help."""
    return _together(
        click.option(f"--{name}", type=FILE, help=help),
        click.option(f"--{name}-layer", metavar="NAME", help=f"The layer of the {called}."),
        click.option(f"--{name}-crs", metavar="CRS", help=f"The CRS of the {called}."),
        *[own_where(name)] * (name in ("controls", "other")),
        reading,
    )


join = _together(
    optional_file("join", "Polygons for ZONES that are a plain table.", "polygons to join"),
    click.option(
        "--on",
        metavar="FIELD",
        multiple=True,
        help="With --join: the column of the keys. If its name differs, give the table's, and "
        "repeat --on for the polygons'.",
    ),
)


def keep_own_options(
    chooser: str, choice: str, owners: Mapping[str, Sequence[str]], options: dict[str, Any]
) -> None:
    """Refuse the options that only other choices of a method or a model would use."""
    for name in list(options):
        users = [owner for owner, names in owners.items() if name in names]
        if users and choice not in users and options.pop(name) is not None:
            raise click.UsageError(
                f"{Option(name)} is for {Option(chooser)} {' or '.join(users)}, and not {choice}."
            )


def run(
    function: str | Callable[..., Any],
    options: dict[str, Any],
    rows: str = "groups",
    *,
    raster: bool = False,
) -> None:
    """Run a function, or the public one of that name, and deliver its result.

    `options` are its arguments, but for those of the files. `rows` is the key of a table in JSON.
    """
    from .output import run_and_deliver

    if isinstance(function, str):
        function = getattr(import_module("..", __package__), function)
    run_and_deliver(cast("Callable[..., Any]", function), options, rows, raster=raster)


_SECONDS_TO_WAIT = 10


def _connect(context: click.Context, parameter: Any, address: str | None) -> None:
    """Join the cluster of --scheduler for as long as the command runs."""
    if address is None:
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it: pip install "dask[distributed]".'
        ) from None
    try:
        client = context.with_resource(Client(address, timeout=_SECONDS_TO_WAIT))
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({first_line(error)}). Check its address."
        ) from None
    context.meta["scheduler"] = address
    if not client.nthreads():
        click.echo(f"Waiting for a worker to join {address}.", err=True)


scheduler = click.option(
    "--scheduler",
    metavar="ADDRESS",
    expose_value=False,
    callback=_connect,
    help="Run on this Dask cluster.",
)
