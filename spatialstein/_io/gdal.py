"""Calling GDAL so that it opens the very file that is meant, and leaves the process as it was."""

import os
import re
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyogrio

from .._utils.notes import Notes
from .atomic import URI_MARKS

_OPTIONS = {
    "OGR_ARC_STEPSIZE": "0.1",  # degrees: a circle then loses 5e-7 of its area, and not 8e-4
    "OGR_GEOJSON_MAX_OBJ_SIZE": "0",
    # FlatGeobuf's own way to Arrow garbles the shapes around a null one (GDAL 3.12).
    "OGR_FLATGEOBUF_STREAM_BASE_IMPL": "YES",
}
# GDAL's remarks that change nothing in what is read or written.
_HARMLESS = (
    "winding order",
    "Several features with id",
    "non conformant file extension",
    "successfully parsed",
    "for XML validity",  # of the name of a KML file's one folder
)
_MOST_REMARKS = 5
_ONE_AT_A_TIME = threading.RLock()  # GDAL's options are those of the whole process


@contextmanager
def calling_gdal(notes: Notes, **options: str) -> Iterator[None]:
    """Our options and these hold within, and GDAL's warnings become ours."""
    with _ONE_AT_A_TIME, _with_options(_OPTIONS | options), _listening() as remarks:
        yield
    told = [r for r in dict.fromkeys(remarks) if not any(harmless in r for harmless in _HARMLESS)]
    for remark in told[:_MOST_REMARKS]:
        notes.warn("gdal-message", f"GDAL reports: {remark.rstrip('.')}.")


@contextmanager
def _with_options(options: dict[str, str]) -> Iterator[None]:
    unset = [name for name in options if pyogrio.get_gdal_config_option(name) is None]
    pyogrio.set_gdal_config_options({name: options[name] for name in unset})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(dict.fromkeys(unset))


class _Listener:
    """Stands in for the `warnings` module, and keeps what one thread is warned of."""

    def __init__(self) -> None:
        self.remarks: list[str] = []
        self._thread = threading.get_ident()

    def warn(self, message: Any, category: Any = None, stacklevel: int = 1, **more: Any) -> None:
        if threading.get_ident() != self._thread:
            warnings.warn(message, category, stacklevel + 1, **more)
        elif category is RuntimeWarning:  # GDAL's; the others are pyogrio's advice to programmers
            self.remarks.append(str(message))

    def __getattr__(self, name: str) -> Any:
        return getattr(warnings, name)


@contextmanager
def _listening() -> Iterator[list[str]]:
    """`catch_warnings` would do, but among threads it can swallow every later warning for good."""
    listener = _Listener()
    modules = [module for name, module in sys.modules.copy().items() if name.startswith("pyogrio.")]
    before = {module: vars(module)["warnings"] for module in modules if "warnings" in vars(module)}
    try:
        for module in before:
            vars(module)["warnings"] = listener
        yield listener.remarks
    finally:
        for module, own in before.items():
            vars(module)["warnings"] = own


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """The file under a name that pyogrio, which parses every path as a URI, takes as it stands."""
    path = path.absolute()
    if not re.search(URI_MARKS, str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for file in path.parent.iterdir():
            if file.stem == path.stem:
                _link(file, Path(folder, re.sub(URI_MARKS, "_", file.name)))
        yield Path(folder, re.sub(URI_MARKS, "_", path.name))


def _link(file: Path, alias: Path) -> None:
    try:
        os.symlink(file, alias, file.is_dir())  # noqa: PTH211
    except OSError:  # Windows lets few users make links
        (shutil.copytree if file.is_dir() else shutil.copyfile)(file, alias)
