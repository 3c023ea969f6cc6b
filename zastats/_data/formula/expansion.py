"""Counts the terms and columns of a formula before patsy makes them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

from patsy.parse_formula import parse_formula

from zastats._data.sample import MAX_COVARIATES

MAX_CHARACTERS = 100_000
_MAX_PRODUCTS = 10 * MAX_COVARIATES  # some may repeat, or be taken out again


def _too_wide(formula: str) -> ValueError:
    return ValueError(
        f"The formula {formula!r:.200} has more covariates than the limit of {MAX_COVARIATES}. Use fewer "
        "interactions or categories."
    )


def check_terms(formula: str) -> None:
    """Refuses a formula whose products and powers would take long to multiply out."""
    if len(formula) > MAX_CHARACTERS:
        raise ValueError(f"A formula has {len(formula):,} characters, above the limit of {MAX_CHARACTERS:,}.")
    products = 0

    def terms(node: Any) -> int:
        nonlocal products
        counts = list(map(terms, node.args))
        if len(counts) < 2 or node.type in ("~", "+", "/"):
            return max(sum(counts), 1)
        left, right = counts
        if node.type == "-":
            return left
        if node.type == "**":
            text = str(getattr(node.args[1].token, "extra", ""))
            power = int(text) if text.isdecimal() else left
            found = sum(math.comb(left, size) for size in range(1, min(power, left, 20) + 1))
        else:
            found = left * right + (left + right) * (node.type == "*")
        products += found
        if products > _MAX_PRODUCTS:
            raise _too_wide(formula)
        return found

    terms(parse_formula(formula))


def check_factors(formula: str, extents: Mapping[Any, tuple[bool, int]]) -> None:
    """Stops the evaluation of factors once those so far are too wide."""
    if sum(width for _, width in extents.values()) > 2 * MAX_COVARIATES:  # a product of factors has fewer
        raise _too_wide(formula)


def check_columns(formula: str, terms: Iterable[Any], extents: Mapping[Any, tuple[bool, int]]) -> None:
    """patsy spans each subset of a term's categorical factors once, beside the term's numeric ones."""
    seen, width = set(), 0
    for term in terms:
        categorical = [factor for factor in term.factors if extents[factor][0]]
        numeric = frozenset(term.factors) - set(categorical)
        for size in range(len(categorical) + 1):
            for subset in map(numeric.union, combinations(categorical, size)):
                if subset and subset not in seen:
                    seen.add(subset)
                    width += max(math.prod(extents[factor][1] for factor in subset), 1)
                    if width > MAX_COVARIATES:
                        raise _too_wide(formula)
