"""Keeps the user's names from being read as markup."""

from __future__ import annotations

import html
from typing import Any


def for_html(text: Any) -> str:
    """A notebook would also typeset what dollar signs enclose, unless they stand in elements of their own."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def for_plot(text: Any) -> str:
    """matplotlib reads what dollar signs enclose as mathematics, and raises if it is none."""
    return str(text).replace("$", r"\$")
