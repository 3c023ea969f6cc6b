"""Collects the warnings of one thread, and gives warnings at the user's own line."""

from __future__ import annotations

import inspect
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

_COLLECTED = (UserWarning, RuntimeWarning)  # those about the data; the others are about the code


class Caught(NamedTuple):
    message: str
    category: type[Warning]


class _Switchboard:
    """``catch_warnings`` changes the whole process, and a Dask worker runs its tasks in threads.

    So the first thread to listen enters it, the last one leaves it, and each gets only its own warnings.
    """

    def __init__(self) -> None:
        self._lock, self._undo = threading.Lock(), ExitStack()
        self._listeners: list[tuple[int, list[Caught]]] = []

    def connect(self, log: list[Caught]) -> None:
        with self._lock:
            if not self._listeners:
                self._undo.enter_context(warnings.catch_warnings())
                for category in _COLLECTED:
                    warnings.simplefilter("always", category)
                self._show, warnings.showwarning = warnings.showwarning, self._route
            self._listeners = [(threading.get_ident(), log), *self._listeners]

    def disconnect(self, log: list[Caught]) -> None:
        with self._lock:
            self._listeners = [entry for entry in self._listeners if entry[1] is not log]
            if not self._listeners:
                self._undo.close()

    def _route(self, message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        log = next((log for thread, log in self._listeners if thread == threading.get_ident()), None)
        if log is None or not issubclass(category, _COLLECTED):
            self._show(message, category, *args, **kwargs)
        else:
            log.append(Caught(str(message), category))


_SWITCHBOARD = _Switchboard()


@contextmanager
def collected() -> Iterator[list[Caught]]:
    """Holds back this thread's warnings, whatever the filters say, and lists them."""
    log: list[Caught] = []
    _SWITCHBOARD.connect(log)
    try:
        yield log
    finally:
        _SWITCHBOARD.disconnect(log)


def warn(message: str, category: type[Warning]) -> None:
    """Points at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("zastats."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def repeat(caught: Iterable[Caught]) -> None:
    """Gives each distinct warning once."""
    for message, category in dict.fromkeys(caught):
        warn(message, category)
