"""A Python thread for each run, with its progress and its warnings.

QGIS runs algorithms in a pool of Qt threads. Python forgets such a thread after each call, which
frees the context that pyproj keeps for it, and pyproj's next use of that thread crashes QGIS. So
all of the package's work is done here, in a thread that touches nothing of QGIS's.
"""

import threading
from collections.abc import Callable
from contextvars import copy_context
from typing import Generic, TypeVar

from .._utils.notes import send_warnings_to

Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.05


class Cancelled(Exception):
    """The user pressed Cancel."""


class Worker(threading.Thread, Generic[Outcome]):
    def __init__(self, work: Callable[[Callable[[float], None]], Outcome]) -> None:
        super().__init__(name="spatialstein", daemon=True)
        self.warnings: list[str] = []
        with send_warnings_to(self.warnings.append):
            self._work, self._variables = work, copy_context()
        self._share = 0.0
        self._cancelled = False
        self._error: BaseException | None = None

    def outcome(self, watch: Callable[[float], None]) -> Outcome:
        """Do the work. An exception in `watch` ends the wait at once, and the work soon after."""
        self.start()
        try:
            while self.is_alive():
                watch(self._share)
                self.join(_POLL_SECONDS)
        finally:
            self._cancelled = True
        if self._error is not None:
            raise self._error
        return self._outcome

    def run(self) -> None:
        try:
            self._outcome = self._variables.run(self._work, self._progress)
        except BaseException as error:
            self._error = error

    def _progress(self, share: float) -> None:
        if self._cancelled:
            raise Cancelled
        self._share = float(share)
