"""Windows's rule on Linux: a file that is open cannot be renamed, replaced or deleted."""

import errno
import os
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest


def open_files():
    """Those that this process has open, or mapped into memory."""
    found = {line.split(None, 5)[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
    for handle in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            found.add(str(handle.readlink()))
    return found


@contextmanager
def as_on_windows():
    """Gives the names of the files that were moved or deleted, and of those that were refused."""
    if not Path("/proc/self/fd").exists():
        pytest.skip("Open files are found in Linux's /proc.")
    done, refused = [], []

    def guarded(function):
        def call(*paths, dir_fd=None):
            folder = "" if dir_fd is None else f"/proc/self/fd/{dir_fd}"
            files = [Path(folder, path).parent.resolve() / Path(path).name for path in paths]
            if held := open_files() & set(map(str, files)):
                refused.extend(Path(file).name for file in held if not file.endswith(".lock"))
                raise PermissionError(errno.EACCES, "It is being used by another process")
            function(*files)
            done.append(files[0].name)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink", "remove"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        for name in ("rename", "replace", "unlink"):  # which Python 3.10 binds at import
            if accessor := getattr(Path, "_accessor", None):
                patch.setattr(accessor, name, getattr(os, name))
        yield done, refused
