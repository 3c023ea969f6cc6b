"""Progress bars, where someone is watching: in a terminal or a notebook, and never in a log."""

from __future__ import annotations

import sys
from typing import Any

_NOTEBOOKS = ("ipykernel", "marimo", "google.colab")  # whose streams stand in for stderr


def is_watched() -> bool:
    try:
        return type(sys.stderr).__module__.startswith(_NOTEBOOKS) or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


def bar(wanted: bool = True, **style: Any) -> Any:
    from tqdm import tqdm

    return tqdm(leave=False, disable=not (wanted and is_watched()), **style)
