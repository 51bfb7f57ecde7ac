"""Replacing a file with a whole one, or not at all. QGIS's own thread uses this, so it is light."""

import os
import re
import shutil
import sqlite3
import tempfile
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from .._utils.formatting import format_list
from .._utils.notes import FileError, Option, first_line
from .locks import CLOSE_IT, check_logs, check_not_in_use, is_open, taking_turns

UNTOUCHED = "Nothing was changed."
URI_MARKS = "[!?#;\t\r\n\udc80-\udcff]"  # and bytes that are no UTF-8
RASTER_SUFFIXES = (".tif", ".tiff")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SIDECARS = (*SHAPEFILE_PARTS, ".qix", ".sbn", ".sbx", ".qpj")
_RASTER_SIDECARS = (".ovr", ".aux.xml", ".msk", ".msk.ovr", ".ovr.aux.xml")
_DRAFT = "draft"
_PAUSES = (0.05, 0.2, 0.75)  # seconds


def check_destination(path: Path, suffixes: Collection[str], *, overwrite: bool) -> None:
    """Refuse a path that writing would fail on, before any work is spent."""
    if path.suffix.lower() not in suffixes:
        raise FileError(
            f"The format of {path.name!r} is unknown. End it in {format_list(suffixes)}."
        )
    with _os_errors(path):
        _check_replaceable(path, overwrite=overwrite)


def check_not_input(output: Path, source: Path, name: str) -> None:
    """Refuse an output that would replace any part of an input, or land in its folder."""
    with _os_errors(output):
        if source.is_dir() and output.resolve().is_relative_to(source.resolve()):
            raise FileError(
                f"{output.name} would be inside {source.name}, the folder of the {name}. "
                "Write to another folder."
            )
        is_part = source.suffix.lower() in SHAPEFILE_PARTS
        read = _parts(source, _SIDECARS) if is_part else existing_files(source)
        for file in existing_files(output):
            if any(map(file.samefile, read)):
                raise FileError(f"{file.name} holds the {name}. Write to another file.")


@contextmanager
def atomic_write(path: Path, *, overwrite: bool = True) -> Iterator[Path]:
    """A path to write to. What is written beside it takes the place of `path` on success.

    Writers to one file take turns, so within it `path` is as the last of them left it.
    """
    with _os_errors(path), ExitStack() as stack:
        suffix, path = path.suffix.lower(), path.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        stack.enter_context(taking_turns(path))
        _check_replaceable(path, overwrite=overwrite)
        # Not by `tempfile`: on Windows, a file from its folders stays closed to colleagues.
        folder = path.with_name(f".spatialstein-{uuid.uuid4().hex[:8]}")
        folder.mkdir()
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        scratch = new = folder / "new"
        new.mkdir()
        if path.exists() and not path.stat().st_mode & 0o004:  # never so on Windows
            folder.chmod(0o700)  # a private file's draft is private too
        if re.search(URI_MARKS, str(new)):  # pyogrio would write somewhere else
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        yield scratch / (_DRAFT + suffix)
        for file in scratch.iterdir() if scratch != new else ():
            shutil.copyfile(file, new / file.name)
        moves = {f: path.with_name(f.name.replace(_DRAFT, path.stem, 1)) for f in new.iterdir()}
        old = [*existing_files(path), *_stale_beside(path)]
        if (style := new / f"{_DRAFT}.qml") in moves:
            old += [moves[style]] * moves[style].exists()
            if not style.stat().st_size:  # which asks for the old one to go
                del moves[style]
        _commit(moves | {new / (_DRAFT + suffix): path}, [*dict.fromkeys(old)], folder / "old")


def not_whole(path: Path) -> FileError:
    return FileError(
        f"{path.name} could not be written: its draft did not read back whole. Is the disk full? "
        f"{UNTOUCHED}"
    )


def existing_files(path: Path) -> list[Path]:
    """Those that writing to `path` would replace."""
    if path.suffix.lower() == ".shp":
        return _parts(path, _SIDECARS)
    if not path.exists():
        return []
    return [path, *_stale_beside(path)]


def _stale_beside(path: Path) -> list[Path]:
    """A GIS's pyramids, statistics and mask of a raster, which would go on showing the old one."""
    ends = _RASTER_SIDECARS if path.suffix.lower() in RASTER_SUFFIXES else ()
    return [file for end in ends if (file := path.with_name(path.name + end)).exists()]


def _parts(path: Path, suffixes: Collection[str]) -> list[Path]:
    def is_part(file: Path) -> bool:
        spelled_as_asked = file.with_name(path.stem + file.suffix)  # some disks ignore case
        return spelled_as_asked.exists() and file.samefile(spelled_as_asked)

    siblings = sorted(path.parent.iterdir()) if path.parent.is_dir() else []
    alike = (file for file in siblings if file.stem.lower() == path.stem.lower())
    return [file for file in alike if file.suffix.lower() in suffixes and is_part(file)]


def _check_replaceable(path: Path, *, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "no ordinary file"
        raise FileError(f"{str(path)!r} is {kind}. Give the name of a file.")
    for file in existing_files(path):
        if not overwrite:
            kept = " Its other layers will be kept." if path.suffix.lower() == ".gpkg" else ""
            raise FileError(
                f"{str(file)!r} exists already. Choose another name, or allow it with "
                f"{Option('overwrite', True)}.{kept}"
            )
        if not (file.stat().st_mode & 0o222 and os.access(file, os.W_OK)):
            raise FileError(f"{str(file)!r} is read-only. Choose another name, or unprotect it.")
    if path.suffix.lower() == ".gpkg":
        check_logs(path.resolve())
    for file in existing_files(path):
        check_not_in_use(file)


@contextmanager
def _os_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        failure = f"{str(path)!r} could not be written ({error.strerror or first_line(error)})"
        may_be_open = isinstance(error, PermissionError) and os.path.lexists(path)
        raise FileError(f"{failure}. {UNTOUCHED}" + f" {CLOSE_IT}" * may_be_open) from error


def _commit(moves: dict[Path, Path], existing: list[Path], shelter: Path) -> None:
    """Rename the drafts into place. If one fails, put back all that `existing` held."""
    for draft, target in moves.items():
        with draft.open("r+b") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
    if len(moves) == 1 and set(existing) <= {target}:
        is_shared = target.suffix.lower() == ".gpkg" and target.exists() and is_open(target)
        (_copy_database if is_shared else _rename)(draft, target)
        return
    # Several files cannot be renamed in one step, so the old ones are kept until all are in.
    shelter.mkdir()
    try:
        for file in existing:
            _rename(file, shelter / file.name)
        for draft, target in moves.items():
            _rename(draft, target)
    except BaseException:
        for draft, target in moves.items():
            if not draft.exists():
                target.unlink()
        for file in shelter.iterdir():
            _rename(file, existing[0].with_name(file.name))
        raise


def _rename(file: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):  # a virus scanner holds a new file for a moment
            file.replace(target)
            return
        time.sleep(pause)
    file.replace(target)


def _copy_database(draft: Path, target: Path) -> None:
    """In one transaction, so that those who have the file open see the old one or the new."""

    def give_up_if_busy(status: int, *_: int) -> None:
        if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, on which Python would wait for ever
            raise PermissionError("it is in use")

    try:
        with closing(sqlite3.connect(draft)) as new, closing(sqlite3.connect(target)) as old:
            new.backup(old, progress=give_up_if_busy)
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
