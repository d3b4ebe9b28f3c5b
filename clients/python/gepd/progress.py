"""Long calls of libgep, which show their progress and stop on Ctrl-C."""

from __future__ import annotations

import ctypes
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Optional, TypeVar, Union

_Result = TypeVar("_Result")

# A function of the stage and its share that is done; or whether to write those to standard error.
# None writes them in a terminal or a notebook.
Progress = Union[Callable[[str, float], None], bool, None]

POLL_SECONDS = 0.1
QUIET_SECONDS = 1

_Report = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_double)


class _Progress(ctypes.Structure):
    _fields_ = [("report", _Report), ("context", ctypes.c_void_p)]


class _Line:
    """One line of standard error, which a quick call never shows."""

    def __init__(self, progress: Progress) -> None:
        watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._wanted = watched if progress is None else bool(progress)
        self._began = time.monotonic()
        self._width = 0

    def show(self, stage: str, done: float) -> None:
        if self._wanted and time.monotonic() - self._began >= QUIET_SECONDS:
            line = f"{stage}: {done:.0%}".ljust(self._width)
            self._width = len(line)
            print("\r" + line, end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)


def run_long(work: Callable[[int], _Result], progress: Progress) -> _Result:
    """Gives `work` the address of a gep_progress. It runs on a thread of its own, since Python
    raises KeyboardInterrupt only between its own statements."""
    latest: Optional[tuple[str, float]] = None
    wanted = True

    def report(_: object, stage: bytes, done: float) -> bool:
        nonlocal latest
        latest = stage.decode(), done
        return wanted

    reporter = _Progress(_Report(report), None)
    line = _Line(progress)
    show = progress if callable(progress) else line.show
    with ThreadPoolExecutor(1) as worker:
        try:
            # The closure keeps `reporter` alive, even if a second Ctrl-C ends the wait.
            future = worker.submit(lambda: work(ctypes.addressof(reporter)))
            while True:
                finished = wait([future], POLL_SECONDS).done
                if latest:
                    show(*latest)
                if finished:
                    return future.result()
        finally:
            wanted = False
            line.clear()
