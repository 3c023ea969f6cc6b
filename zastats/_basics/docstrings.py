"""Descriptions that several docstrings share, and those of the arguments that every layer has."""

from __future__ import annotations

import re
from types import FunctionType
from typing import Any, TypeVar

_Target = TypeVar("_Target")
_MARKER = re.compile(r"(?m)^( *)%\((\w+)\)s$")


class Glossary:
    """A decorator that replaces each line ``%(name)s`` of a docstring by the entry of that name, at its indentation.

    On a class it also fills in the docstrings of the methods. It returns the very object that it was given. It has
    its own entries and those of `others`. An entry may name further ones, and its later lines are written four
    spaces in.
    """

    def __init__(self, *others: Glossary, **entries: str) -> None:
        self._entries: dict[str, str] = {}
        for other in others:
            self._entries |= other._entries
        self._entries |= entries

    def _entry(self, marker: re.Match[str]) -> str:
        indent, name = marker.groups()
        return _MARKER.sub(self._entry, indent + self._entries[name].replace("\n    ", "\n" + indent))

    def __call__(self, target: _Target) -> _Target:
        owners: list[Any] = [target]
        if isinstance(target, type):
            members = (getattr(member, "__func__", member) for member in vars(target).values())
            owners += [member for member in members if isinstance(member, FunctionType)]
        for owner in owners:
            if "%(" in (owner.__doc__ or ""):
                owner.__doc__ = _MARKER.sub(self._entry, owner.__doc__)
        return target


documented = Glossary(
    rng="""rng : int or numpy.random.Generator, optional
        The source of the draws: a seed or a generator. By default every call draws anew.""",
    alpha="""alpha : float, default 0.05
        The intervals have the level ``1 - alpha``.""",
    workers="""n_jobs : int, optional
        The number of workers; -1 for one on each core. By default one, or what ``joblib.parallel_config`` says.
        It does not change the result.
    progress : bool, default True
        Whether to show a progress bar.""",
    eval_env="""eval_env : int, dict or patsy.EvalEnvironment, default 0
        Where to find the formulas' names that are not columns: 0 is the caller, 1 the caller's caller.""",
    ax="""ax : Axes, optional
        Where to draw; by default on a new figure.""",
    figure="""Figure
        The matplotlib figure that holds the plot.""",
)
