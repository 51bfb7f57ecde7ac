"""Errors, warnings and notes: all that a job tells the user beside its answer."""

import inspect
import warnings
from ast import literal_eval
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from string import Formatter
from typing import Any, ClassVar

OUT_OF_MEMORY = "There is not enough memory for this job. Try a part of the data."
_NO_VALUE: Any = ...
_NOT_THE_USERS = str(Path(__file__).parents[1]), inspect.getfile(contextmanager)


class SpatialSteinError(Exception):
    """The base of every error that this package raises on purpose."""


class InputError(SpatialSteinError, ValueError):
    """An argument or a layer cannot be used. The message names the cause and the remedy."""


class CRSError(InputError):
    """A coordinate system is missing, unknown, or does not fit the coordinates."""


class FileError(InputError):
    """A file cannot be read or written."""


class SpatialSteinWarning(UserWarning):
    """The base of every warning of this package. Its one argument is a `Note`."""


class LeftOutWarning(SpatialSteinWarning):
    """Some of the data was left out of the answer, or of a file."""


class RepairWarning(SpatialSteinWarning):
    """Something was changed so that the work could go on, such as an invalid polygon."""


class AssumptionWarning(SpatialSteinWarning):
    """Something was assumed, or the data contradict what the method assumes."""


def is_out_of_memory(error: Exception) -> bool:
    """GEOS and GDAL pass on C++'s error under classes of their own."""
    return isinstance(error, MemoryError) or "bad_alloc" in str(error)


def first_line(error: BaseException) -> str:
    """Another library's error, short enough to quote in one of ours."""
    lines = str(error).strip().splitlines()
    return lines[0][:200].rstrip(".") if lines else type(error).__name__


class Dialect:
    """How messages name options and functions: here in Python's terms.

    The command and the QGIS plugin each derive their own. A message never spells such a name out:
    it holds an `Option`, a `Function`, a `LayerOption` or some `Advice`.
    """

    def option(self, name: str) -> str:
        return f"`{name}`"

    def setting(self, name: str, value: object) -> str:
        return f"{name}={value!r:.60}"

    def function(self, name: str) -> str:
        return name

    def layer_option(self, name: str, layer: str, reader: str) -> str:
        if name == "local-m":
            return f'{reader or "Window"}(..., crs="local-m")'
        if name == "coordinates":
            return f"{reader}(..., x=..., y=...)"
        if name == "crs":
            return f"{reader}(..., crs=...) or set_crs" if reader else "set_crs"
        return f"{reader or 'geopandas.read_file'}(..., {name}=...)"


_DIALECT: ContextVar[Dialect] = ContextVar("dialect")


def current_dialect() -> Dialect:
    return _DIALECT.get(Dialect())


@contextmanager
def use_dialect(dialect: Dialect) -> Iterator[None]:
    """Within it, messages name options in a front end's own terms."""
    token = _DIALECT.set(dialect)
    try:
        yield
    finally:
        _DIALECT.reset(token)


class Reference(str):
    """Something that a message names. Its text is in the current dialect, its `name` in Python."""

    name: str
    _arguments: tuple[Any, ...]

    def __new__(cls, *arguments: Any) -> "Reference":
        self = super().__new__(cls, cls._spell(current_dialect(), *arguments))
        self.name, self._arguments = arguments[0], arguments
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self._arguments

    _spell: ClassVar[Callable[..., str]]


class Option(Reference):
    """An argument, with or without a value.

    >>> print(Option("variance", "kernel"), Option("share"))
    variance='kernel' `share`
    """

    @staticmethod
    def _spell(dialect: Dialect, name: str, value: object = _NO_VALUE) -> str:
        return dialect.option(name) if value is _NO_VALUE else dialect.setting(name, value)


class Function(Reference):
    """A public function."""

    @staticmethod
    def _spell(dialect: Dialect, name: str) -> str:
        return dialect.function(name)


class LayerOption(Reference):
    """The way to give a layer's "crs", its "layer" in a file, or its "coordinates"."""

    @staticmethod
    def _spell(dialect: Dialect, name: str, layer: str, reader: str) -> str:
        return dialect.layer_option(name, layer, reader)


class Advice(str):
    """A part of a note, from a fixed template that names options and functions in braces.

    >>> advice = Advice("Use {variance='kernel'}, or {fit_dpp()}.")
    >>> print(advice, [reference.name for reference in advice.references])
    Use variance='kernel', or fit_dpp. ['variance', 'fit_dpp']
    """

    references: list[Reference]

    def __new__(cls, template: str) -> "Advice":
        parts: list[str] = []
        for text, slot, _, _ in Formatter().parse(template):
            name, _, value = (slot or "").partition("=")
            if name.endswith("()"):
                parts += text, Function(name[:-2])
            elif name:
                parts += text, Option(name, literal_eval(value)) if value else Option(name)
            else:
                parts.append(text)
        self = super().__new__(cls, "".join(parts))
        self.references = [part for part in parts if isinstance(part, Reference)]
        return self


class Note(str):
    """A sentence for the user, with what a program needs to act on it."""

    code: str
    """The kind of note, such as "points-outside". Codes stay the same when sentences change."""
    warning: type[SpatialSteinWarning] | None
    """The class of the warning, if the note casts doubt on the answer."""
    references: tuple[Reference, ...]
    """The options and functions that it names, each with its Python `name`."""

    def __new__(
        cls, code: str, *parts: str, warning: type[SpatialSteinWarning] | None = None
    ) -> "Note":
        self = super().__new__(cls, "".join(parts))
        self.code, self.warning = code, warning
        nested = ([p] if isinstance(p, Reference) else getattr(p, "references", ()) for p in parts)
        self.references = tuple(reference for each in nested for reference in each)
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, str(self)


class PeriodNote(Note):
    """The note that says when the records are of."""

    dates: str = ""
    """In words, such as "2010 to 2019"."""
    years: float | None = None
    """How long that is, if a rate per year would be true of it."""


def years_in(notes: Iterable[Note]) -> float | None:
    """By how many years rates per area or length are divided when they are shown."""
    return next((n.years for n in notes if isinstance(n, PeriodNote) and n.years), None)


class Notes(list[Note]):
    """Notes without repeats. Each is given as a code, and then the parts of its sentence.

    `quiet` ones issue no warnings. They are for a chunk or a group, of which the user is told once.
    """

    def __init__(self, notes: Iterable[Note] = (), *, quiet: bool = False) -> None:
        super().__init__(notes)
        self.quiet = quiet

    def add(self, code: str, *parts: str) -> None:
        """Record something that casts no doubt on the answer."""
        self.include([Note(code, *parts)])

    def warn(self, code: str, *parts: str) -> None:
        self.include([Note(code, *parts, warning=AssumptionWarning)])

    def left_out(self, code: str, *parts: str) -> None:
        self.include([Note(code, *parts, warning=LeftOutWarning)])

    def repaired(self, code: str, *parts: str) -> None:
        self.include([Note(code, *parts, warning=RepairWarning)])

    def include(self, notes: Iterable[Note]) -> None:
        """Add the notes that are new, and issue their warnings."""
        for note in notes:
            if note not in self:
                self.append(note)
                if not self.quiet:
                    _issue(note)

    def has(self, code: str) -> bool:
        return any(note.code == code for note in self)

    def lacks_warning_in(self, notes: Iterable[Note]) -> bool:
        """Whether a group's notes hold a warning that is not among these."""
        return any(note.warning is not None and note not in self for note in notes)


def warn(code: str, *parts: str) -> None:
    """Issue a warning that belongs in no result's notes."""
    Notes().warn(code, *parts)


_LISTENER: ContextVar[Callable[[Note], None]] = ContextVar("listener")


@contextmanager
def send_warnings_to(listener: Callable[[Note], None]) -> Iterator[None]:
    """Past Python's filters, which hold for all threads, and which libraries change as they go."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


@contextmanager
def warnings_at_the_end() -> Iterator[None]:
    """For work with pandas in threads, any of which may be silencing all warnings just now."""
    held: list[Note] = []
    try:
        with send_warnings_to(held.append):
            yield
    finally:
        for note in held:
            _issue(note)


def _issue(note: Note) -> None:
    if note.warning is None:
        return
    if (listener := _LISTENER.get(None)) is None:
        warnings.warn(note.warning(note), stacklevel=_depth_of_caller())
    else:
        listener(note)


def _depth_of_caller() -> int:
    """The stack level of the user's own line, which is where a warning should point."""
    frame, depth = inspect.currentframe(), 0
    while frame and any(map(Path(frame.f_code.co_filename).is_relative_to, _NOT_THE_USERS)):
        frame, depth = frame.f_back, depth + 1
    return depth
