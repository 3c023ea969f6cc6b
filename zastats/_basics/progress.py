"""Progress bars, where someone is watching: in a terminal or a notebook, and never in a log."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NOTEBOOKS = ("ipykernel", "marimo", "google.colab")  # whose streams stand in for stderr
_PATIENCE = 2.0  # seconds before a fit shows its progress


def is_watched() -> bool:
    try:
        return type(sys.stderr).__module__.startswith(_NOTEBOOKS) or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


def bar(wanted: bool = True, **style: Any) -> Any:
    """Unless it is disabled here, tqdm's own TQDM_DISABLE may do so."""
    from tqdm import tqdm

    return tqdm(leave=False, **style, **({} if wanted and is_watched() else {"disable": True}))


class _Meter:
    """Counts the passes of a fit, whose number is not known beforehand."""

    def __init__(self, title: str | None) -> None:
        self._title, self._start, self._passes = title, time.monotonic(), 0
        self.bar: Any = None

    def count(self, best: float) -> None:
        self._passes += 1
        if self._title and self.bar is None and time.monotonic() - self._start > _PATIENCE:
            self.bar = bar(
                desc=self._title, initial=self._passes - 1, bar_format="{desc}: {n} passes{postfix}"
            )
        if self.bar is not None:
            self.bar.set_postfix_str(
                f"log-likelihood {best:.4f}, {time.monotonic() - self._start:.0f} s", False
            )
            self.bar.update()


class _Running(threading.local):
    meter: _Meter | None = None


_RUNNING = _Running()


@contextmanager
def metered(title: str | None) -> Iterator[None]:
    """Only the outermost shows. One without a title hides those within it, as in work that has a bar of its own."""
    if _RUNNING.meter is not None:
        yield
        return
    meter = _RUNNING.meter = _Meter(title)
    try:
        yield
    finally:
        _RUNNING.meter = None
        if meter.bar is not None:
            meter.bar.close()


def count_pass(best: float) -> None:
    if _RUNNING.meter is not None:
        _RUNNING.meter.count(best)
