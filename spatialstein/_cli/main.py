"""The command's entry point, and how it fails."""

import atexit
import gc
import io
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import NoReturn

import click

from .. import __version__
from .._utils.notes import (
    OUT_OF_MEMORY,
    Dialect,
    Note,
    SpatialSteinError,
    is_out_of_memory,
    send_warnings_to,
    use_dialect,
)

# Each is a function of that name, in a module of that name. The module's FUNCTIONS are the public
# ones that it runs, each with the flags that choose it.
COMMANDS = [
    "intensity", "heatmap", "network", "model", "zonal", "shrink", "grid", "hotspots", "ratio",
    "trend", "blocks", "anomalies", "ripley", "pairs", "fit", "area", "range", "perimeter",
    "simulate", "sites", "compare", "home-range", "forecast", "qgis-plugin",
]  # fmt: skip
_FLAGS = {"rng": "seed", "attributes": "attribute"}


@dataclass(frozen=True)
class CommandDialect(Dialect):
    """Options as flags, and functions as commands."""

    command: str | None

    def option(self, name: str) -> str:
        return f"--{_FLAGS.get(name, name).replace('_', '-')}"

    def setting(self, name: str, value: object) -> str:
        if value is True:
            return self.option(name)
        text = ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
        text = text.removesuffix(".0") if isinstance(value, float) else text
        quoted = isinstance(value, str) and not re.fullmatch(r"[\w.:-]+", value)
        return f"{self.option(name)} {repr(text) if quoted else text:.60}"

    def function(self, name: str) -> str:
        for command in COMMANDS:
            if (flags := load_command(command).FUNCTIONS.get(name)) is not None:
                whole = f"spatialstein {command} {flags}".strip()
                return flags if flags and command == self.command else f"`{whole}`"
        return f"{name} in Python"

    def layer_option(self, name: str, layer: str, reader: str) -> str:
        special = {
            "coordinates": "--x and --y",
            "where": f"--{layer}-where"
            if layer in ("controls", "other", "first", "second")
            else "--where",
            "encoding": "--encoding",
            "join": "--join, in `zonal`, `shrink` and `hotspots`",
            "date_order": "--date-order",
            "local-m": f"--{layer}-crs local-m",
        }
        return special.get(name, f"--{layer}-{name}")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(load_command(cmd_name), cmd_name.replace("-", "_"))


def load_command(name: str) -> ModuleType:
    return import_module(f".{name.replace('-', '_')}", __package__)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    invoke_without_command=True,
)
@click.version_option(__version__, prog_name="spatialstein")
@click.pass_context
def cli(context: click.Context) -> None:
    """Points per km², and how sure that is, in any window or zone."""
    context.with_resource(use_dialect(CommandDialect(context.invoked_subcommand)))
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected on Windows it is cp1252, where "?" would make foreign names all alike.
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:  # a process of our own
        _spare_the_collector()
    # As an exception, so that a write in progress is rolled back.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        caught: list[Note] = []
        with warnings.catch_warnings(record=True), send_warnings_to(caught.append):
            cli.main(arguments, prog_name="spatialstein", standalone_mode=False, obj=caught)
    except click.ClickException as error:
        _fail(" ".join(error.format_message().split()) + " See --help.", 2)
    except SpatialSteinError as error:
        _fail(str(error), 2)
    except click.Abort:
        _fail("Interrupted.", 130)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        _fail(OUT_OF_MEMORY, 1)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _spare_the_collector() -> None:
    """Imports make many objects that last. Sweeping them, also at exit, slows a job by a tenth."""
    gc.set_threshold(250_000)
    atexit.register(gc.freeze)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    sys.exit(status)
