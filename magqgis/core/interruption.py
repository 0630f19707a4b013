"""Stops a cancelled job that is slow to look for the cancel, as Ctrl+C would.

The core looks between its steps. On ten million points a step can take many seconds, though each
of its array operations is short. So a watchdog raises an exception between two of those.
"""

from __future__ import annotations

import ctypes
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from .errors import CancelledError

_PATIENCE = 0.1  # seconds between looks
_CORE = Path(__file__).parent
# These clean up, or wait for other threads, and must run to their end.
_GUARDED = ("interruption.py", "files.py", "threads.py", "gdal_calls.py")
# GDAL calls these back to look for the cancel, and cannot pass an exception on.
_CALLED_BACK = ("geopackage_layers.py", "resampling.py")


class _Interrupt(BaseException):
    """No handler of errors takes it for one."""


def is_interruptible(frame: FrameType | None) -> bool:
    """Whether a thread is computing in the core, and not importing or talking to QGIS."""
    stack = traceback.walk_stack(frame) if frame else ()
    files = [Path(caller.f_code.co_filename) for caller, _ in stack]
    if any(file.name in _CALLED_BACK and _CORE in file.parents for file in files):
        return False
    for file in files:
        if "importlib" in str(file):
            return False
        if _CORE.parent in file.parents:
            return _CORE in file.parents and file.name not in _GUARDED
    return False


@contextmanager
def interruptible(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Raise CancelledError in the block soon after a cancel. A thread calls `is_cancelled`."""
    worker, has_ended, has_fired = threading.get_ident(), threading.Event(), threading.Event()

    def watch() -> None:
        while not has_ended.wait(_PATIENCE):
            if is_cancelled() and is_interruptible(sys._current_frames().get(worker)):
                has_fired.set()
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(worker), ctypes.py_object(_Interrupt)
                )
                return

    watchdog = threading.Thread(target=watch, name="magqgis-cancel", daemon=True)
    watchdog.start()
    try:
        try:
            yield
        finally:
            has_ended.set()
            watchdog.join()
    except _Interrupt:
        raise CancelledError from None
    except Exception:  # C code that meets the interruption may raise an error of its own instead
        if has_fired.is_set():
            raise CancelledError from None
        raise
