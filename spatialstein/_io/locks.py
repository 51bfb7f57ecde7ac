"""Who else has a file. Windows neither renames nor replaces one that any program has open."""

import os
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._utils.notes import FileError

CLOSE_IT = "Close it in Excel or elsewhere, remove its layer from QGIS, or choose another name."
_SECONDS_TO_WAIT = 600


def check_not_in_use(file: Path) -> None:
    """A GeoPackage may have readers, since SQLite can change it under them."""
    if _is_locked(file) or (file.suffix.lower() != ".gpkg" and _is_pinned(file)):
        raise FileError(f"{file.name} is open in a program. {CLOSE_IT}")
    for mark in (f"~${file.name}", f".~lock.{file.name}#"):  # Excel's, and LibreOffice's
        if sys.platform != "win32" and file.with_name(mark).exists():
            raise FileError(
                f"{file.name} is open in a spreadsheet program, to judge by {mark}. Close it "
                f"there. If none has it open, delete {mark}, or choose another name."
            )


def is_open(file: Path) -> bool:
    """On Windows, in any program. Elsewhere in this one, such as a QGIS that shows it."""
    if _is_pinned(file):
        return True
    own = file.stat()
    for handle in Path("/dev/fd").glob("*") if sys.platform != "win32" else ():
        with suppress(OSError):
            if os.path.samestat(os.fstat(int(handle.name)), own):
                return True
    return False


def _is_pinned(file: Path) -> bool:
    """Renaming a file to itself changes nothing, and fails where a true renaming would."""
    try:
        file.rename(file)
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _is_locked(file: Path) -> bool:
    try:
        with file.open("r+b") as stream:
            if sys.platform != "win32":
                import fcntl

                for lock in (fcntl.flock, fcntl.lockf):
                    lock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:  # any other is that of a drive with no locks
        return isinstance(error, BlockingIOError | PermissionError)
    return False


def check_logs(path: Path) -> None:
    """SQLite keeps recent changes beside the file, and would apply them to ours."""
    wal, journal, shared = (Path(f"{path}-{end}") for end in ("wal", "journal", "shm"))
    for log in (wal, journal):
        if not log.exists() or not (log.stat().st_size or (log == wal and shared.exists())):
            continue
        if not path.exists():
            raise FileError(f"{log.name} is left over from an earlier {path.name}. Delete it.")
        raise FileError(
            f"{path.name} is open in another program, to judge by {log.name}. Close it there. If "
            "none has it open, open and close it once in a GIS, or choose another name."
        )


@contextmanager
def taking_turns(path: Path) -> Iterator[None]:
    """Hold a lock that the system frees if the process dies."""
    lock = path.with_name(f".spatialstein-{zlib.crc32(os.fsencode(path.name.lower())):x}.lock")
    deadline = time.monotonic() + _SECONDS_TO_WAIT
    while (handle := _try_lock(lock)) is None:
        if time.monotonic() > deadline:
            raise FileError(f"Another program is still writing {path.name}. Try again later.")
        time.sleep(0.05)
    try:
        yield
    finally:
        # Elsewhere the name must go while the lock is held; Windows allows it only afterwards.
        is_gone = _removed(lock)
        os.close(handle)
        if not is_gone:
            _removed(lock)


def _removed(file: Path) -> bool:
    with suppress(OSError):
        file.unlink()
        return True
    return False


def _try_lock(lock: Path) -> int | None:
    """The handle that holds the lock; None if another has it."""
    handle = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.path.samestat(os.fstat(handle), lock.stat()):  # else its last holder removed it
            return handle
    except (BlockingIOError, PermissionError, FileNotFoundError):
        pass
    except OSError:  # some network drives have no locks
        return handle
    os.close(handle)
    return None
