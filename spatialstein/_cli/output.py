"""Running a job on files, and delivering its result: files, and text or JSON."""

import inspect
import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence, Sized
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from .._io.atomic import RASTER_SUFFIXES, atomic_write, check_destination, check_not_input
from .._io.geopackage import layer_name
from .._io.source import Source
from .._io.vector import choose_layer
from .._io.write import WRITERS, write_file
from .._report.hiding import run_hiding
from .._report.html import PAGE_SUFFIXES
from .._report.overlay import Over, read_overlays
from .._report.plotting import render_figure
from .._report.table import get_summary, plain_table
from .._tables.conditions import conditions_of_controls, parse_conditions, with_shared
from .._tables.roles import (
    CONTROLS,
    FIRST,
    INNER,
    JOIN,
    LINES,
    MASK,
    OTHER,
    OVERLAY,
    POINTS,
    PRIOR_POINTS,
    PRIOR_WINDOW,
    SECOND,
    WINDOW,
    ZONES,
    Role,
)
from .._utils.arrays import Progress
from .._utils.formatting import pluralize
from .._utils.notes import FileError, Note, Option, warn
from .._utils.wording import WORDS, Wording

# A command's argument of one of these names is a file, and has options for its layer and its CRS.
_ROLES = {
    "points": POINTS,
    "controls": CONTROLS,
    "other": OTHER,
    "first": FIRST,
    "second": SECOND,
    "lines": LINES,
    "zones": ZONES,
    "join": JOIN,
    "window": WINDOW,
    "mask": MASK,
    "inner": INNER,
    "prior_points": PRIOR_POINTS,
    "prior_window": PRIOR_WINDOW,
}
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def run_and_deliver(
    function: Callable[..., Any], options: dict[str, Any], rows: str, *, raster: bool
) -> None:
    """Call the function with its files and options, and deliver the result in the user's words."""
    xy = options.pop("x", None), options.pop("y", None)  # they hold for every table of points
    sources = {name: source for name in _ROLES if (source := _take_source(name, options, xy))}
    sources = _with_shared_hints(sources, options)
    overlays = _take_overlays(options)
    inputs = [*((_ROLES[n], s) for n, s in sources.items()), *((OVERLAY, s) for s in overlays)]
    destination = Destination.taken_from(options, inputs, raster)
    over = read_overlays(overlays) or None
    if (on := options.pop("on", None)) or "join" in sources:
        sources["zones"] = replace(sources["zones"], join=sources.pop("join", None), on=on)
    words = {name: value for name in WORDS if (value := options.pop(name, None)) is not None}
    Wording().updated(**words)  # a mistake in them is found before any work is spent
    arguments = {name: value for name, value in options.items() if value is not None}
    _keep_freed_memory()
    with progress_bar() as progress:
        if "progress" in inspect.signature(function).parameters:
            arguments["progress"] = progress
        result = run_hiding(partial(function, **sources, **arguments), words.get("hide_below"))
    destination.deliver(result.labelled(**words) if words else result, rows, over)


def _keep_freed_memory() -> None:
    """Once it has freed a block of 32 MB, glibc reuses smaller ones, which saves a fifth of a job.

    Until then it returns each chunk's arrays to the system, and has them cleared again.
    """
    np.empty(2**25 - 2**16, np.uint8)


def _take_source(name: str, options: dict[str, Any], xy: tuple[Any, Any]) -> Source | None:
    """Take one file and its hints out of `options`."""
    path, crs, layer = (options.pop(key, None) for key in (name, f"{name}_crs", f"{name}_layer"))
    where = parse_conditions(options.pop(f"{name}_where", None))
    if path is None:
        flag = Option(name)
        if crs or layer:
            raise click.UsageError(f"{flag}-crs and {flag}-layer need {flag}.")
        if where:
            raise click.UsageError(f"{flag}-where needs {flag}.")
        return None
    if _ROLES[name].kind != "Point":
        return Source(path, crs=crs, layer=layer, where=where)
    if "scheduler" in click.get_current_context().meta and not path.is_dir():
        warn(
            "read-here",
            f"{path.name} was read here: only a folder of Parquet files goes to a cluster.",
        )
    return Source(path, crs=crs, layer=layer, x=xy[0], y=xy[1], where=where)


def _take_overlays(options: dict[str, Any]) -> list[Source]:
    paths, crs, layer = (options.pop(key, None) for key in ("over", "over_crs", "over_layer"))
    if (crs or layer) and not paths:
        raise click.UsageError("--over-crs and --over-layer need --over.")
    if paths and not (options["plot"] or options["report"]):
        raise click.UsageError("--over needs --plot or --report, on whose map it is drawn.")
    return [Source(path, crs=crs, layer=layer) for path in paths or ()]


def _with_shared_hints(sources: dict[str, Source], options: dict[str, Any]) -> dict[str, Source]:
    """--where is for every layer of points or, if the main layer is another, for that one.

    So are --time and --last. So is --encoding, which also serves any other file whose text does not
    say what it is.
    """
    where = parse_conditions(options.pop("where", None))
    encoding, order = options.pop("encoding", None), options.pop("date_order", None)
    time, last = options.pop("dated_by", None), options.pop("last", None)
    dates = {"time": time or (options.get("time") or None if last else None), "last": last}
    main = next((name for name in sources if name != "controls"), None)
    for name, source in sources.items():
        source = replace(source, usual_encoding=encoding, date_order=order)
        if name == main or _ROLES[name].kind == "Point":
            source = replace(source, **dates, may_lack_time=name in ("controls", "other"))
        if name in ("controls", "other"):
            cases = sources["points"]
            is_same = (source.path.resolve(), source.layer) == (cases.path.resolve(), cases.layer)
            own = conditions_of_controls(source.where, where, _ROLES[name], is_same_layer=is_same)
            source = replace(source, where=own, crs=source.crs or (cases.crs if is_same else None))
        elif name == main or _ROLES[name].kind == "Point":
            source = replace(source, where=with_shared(source.where, where), encoding=encoding)
        sources[name] = source
    return sources


@dataclass(frozen=True)
class Destination:
    output: Path | None
    output_layer: str | None
    plot: Path | None
    report: Path | None
    overwrite: bool
    as_json: bool

    @classmethod
    def taken_from(
        cls, options: dict[str, Any], inputs: Sequence[tuple[Role, Source]], raster: bool
    ) -> "Destination":
        """Take the outputs' options out of `options`, and check them before any work is spent."""
        self = cls(*(options.pop(field.name) for field in fields(cls)))
        for role, source in inputs:
            for path in filter(None, (self.output, self.plot, self.report)):
                self._protect(path, source, role)
        if self.output is not None:
            check_destination(
                self.output, [*RASTER_SUFFIXES * raster, *WRITERS], overwrite=self.overwrite
            )
        if self.plot is not None:
            check_destination(self.plot, _PICTURES, overwrite=self.overwrite)
        if self.report is not None:
            check_destination(self.report, PAGE_SUFFIXES, overwrite=self.overwrite)
        return self

    def deliver(self, result: Any, rows: str, over: Over) -> None:
        """A record, or a table with a summary, whose rows go under the key `rows` in JSON."""
        summary, lines = get_summary(result), []
        notes: tuple[Note, ...] = ()
        write = partial(atomic_write, overwrite=self.overwrite)
        with ExitStack() as stack:
            # These go into place last, so that a failure of any leaves all as they were.
            if self.plot is not None:
                content = render_figure(summary._drawing(over), self.plot.suffix[1:].lower())
                stack.enter_context(write(self.plot)).write_bytes(content)
            if self.report is not None:
                page = result._page(_settings(), over)
                stack.enter_context(write(self.report)).write_text(page, "utf-8")
            if self.output is not None:
                notes = write_file(
                    result, self.output, layer=self.output_layer, overwrite=self.overwrite
                )
                what = "the map" if self.output.suffix.lower() in RASTER_SUFFIXES else _rows(result)
                lines += [f"Wrote {what} to {self.output}", *notes]
        if self.plot is not None:
            lines.append(f"Drew {self.plot}")
        if self.report is not None:
            lines.append(f"Wrote the report {self.report}")
        if self.as_json:
            values = summary.to_dict()
            values["notes"] = [*values["notes"], *notes]
            if result is not summary:
                values[rows] = plain_table(result).to_dict("records")
            click.echo(json.dumps(_plain(values), indent=2, allow_nan=False))
            _tell_warnings(())
        else:
            report = summary._report()
            click.echo("\n\n".join(filter(None, [str(report), "\n".join(lines)])))
            _tell_warnings([*report.notes, *notes])

    def _protect(self, output: Path, source: Source, role: Role) -> None:
        is_shared = output.suffix.lower() == ".gpkg" and output.is_file() and source.path.is_file()
        if not (is_shared and output.samefile(source.path)):
            check_not_input(output, source.path, role.name)
            return
        layer = layer_name(output, self.output_layer)
        if layer.casefold() == choose_layer(source, role).casefold():
            raise FileError(
                f"The layer {layer!r} of {output.name} holds the {role.name}. "
                "Write to another file, or name a new layer with --output-layer."
            )


def _rows(result: Any) -> str:
    """What a table or a layer of the result holds. A map has its own word for that."""
    if isinstance(result, Sized):
        return pluralize(len(result), "row")
    return getattr(result, "_written", None) or pluralize(len(result.to_frame()), "row")


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """On standard error, and on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    with click.progressbar(length=100, label="Working", file=sys.stderr) as bar:
        yield lambda share: bar.update(int(100 * share) - bar.pos)


def _settings() -> dict[str, object]:
    """The arguments, defaults too. A file goes by its name alone, since the page is passed on."""
    context = click.get_current_context()
    settings: dict[str, object] = {"command": context.command_path}
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if value not in (None, ()) and parameter.name not in {f.name for f in fields(Destination)}:
            is_option = isinstance(parameter, click.Option)
            name = parameter.opts[0] if is_option else parameter.human_readable_name.lower()
            paths = [own.name for own in np.ravel(value) if isinstance(own, Path)]
            settings[name] = ", ".join(paths) or value
    return settings


def _plain(value: Any) -> Any:
    """The value in JSON's own types, with null for NaN."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def _tell_warnings(printed: Sequence[Note]) -> None:
    """Give on standard error the warnings that were not printed already."""
    for note in dict.fromkeys(click.get_current_context().obj):
        if note not in printed:
            click.echo(f"Warning: {note}", err=True)
