"""Collects the warnings of one thread, and gives warnings at the user's own line."""

from __future__ import annotations

import inspect
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

_COLLECTED = (UserWarning, RuntimeWarning)  # those about the data; the others are about the code


class Caught(NamedTuple):
    message: str
    category: type[Warning]


class _Thread(threading.local):
    log: list[Caught] | None = None  # of the innermost `collected`


_THREAD = _Thread()


class _WhileCollecting(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _THREAD.log is not None and issubclass(category, _COLLECTED)


class _Collected(Warning, metaclass=_WhileCollecting):
    """As the category of a filter, it matches only in a thread that is collecting."""


class _Switchboard:
    """Diverts the warnings that do not come through `warn`: those of NumPy, or of a user's reader.

    ``catch_warnings`` would change what every thread sees, and undo what they set meanwhile. This adds one filter
    that other threads never match, and takes just that one away when the last thread has finished.
    """

    _FILTER = ("always", None, _Collected, None, 0)

    def __init__(self) -> None:
        self._lock, self._listeners = threading.Lock(), 0
        self._show: Any = warnings.showwarning
        self._lists: dict[int, Any] = {}  # that got the filter: another's catch_warnings swaps them

    def connect(self) -> None:
        with self._lock:
            self._listeners += 1
            self._lists[id(warnings.filters)] = warnings.filters
            warnings.simplefilter("always", _Collected)
            if self._listeners == 1 and warnings.showwarning != self._route:
                self._show = warnings.showwarning
            if warnings.showwarning == self._show:
                warnings.showwarning = self._route

    def disconnect(self) -> None:
        with self._lock:
            self._listeners -= 1
            if self._listeners:
                return
            self._lists[id(warnings.filters)] = warnings.filters
            for filters in self._lists.values():
                with suppress(ValueError):
                    filters.remove(self._FILTER)
            self._lists.clear()
            if warnings.showwarning == self._route:
                warnings.showwarning = self._show

    def _route(self, message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if not _held_back(str(message), category):
            self._show(message, category, *args, **kwargs)


_SWITCHBOARD = _Switchboard()


def _held_back(message: str, category: type[Warning]) -> bool:
    if _THREAD.log is None or not issubclass(category, _COLLECTED):
        return False
    _THREAD.log.append(Caught(message, category))
    return True


@contextmanager
def collected() -> Iterator[list[Caught]]:
    """Holds back this thread's warnings, whatever the filters say, and lists them. Other threads see no change."""
    outer, log = _THREAD.log, list[Caught]()
    _SWITCHBOARD.connect()
    try:
        _THREAD.log = log
        yield log
    finally:
        _THREAD.log = outer
        _SWITCHBOARD.disconnect()


def warn(message: str, category: type[Warning]) -> None:
    """Points at the first caller outside the package."""
    if _held_back(message, category):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("zastats."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def repeat(caught: Iterable[Caught]) -> None:
    """Gives each distinct warning once."""
    for message, category in dict.fromkeys(caught):
        warn(message, category)
