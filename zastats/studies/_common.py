"""What the studies share: checks of their arguments, and the words for how a fit ended."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from zastats.models._base import Model
from zastats.models._setup import Setup

CONVERGED, FLAGGED, REFUSED, FAILED = "converged", "flagged", "refused", "failed"


def verdict(results: Any) -> tuple[str, str]:
    """The status of a fit, and the reason for a flag."""
    return (CONVERGED, "") if results.converged else (FLAGGED, str(results.mle_retvals.get("message", "")))


def setup_of(model: Any, study: str) -> Setup:
    if not isinstance(model, Model):
        given = f"the class {model.__name__}" if isinstance(model, type) else type(model).__name__
        fitted = isinstance(getattr(model, "model", None), Model)
        remedy = "Pass results.model." if fitted else "Build one, as in ZAMEM(y)."
        raise ValueError(f"{study} takes a model with its data, not {given}. {remedy}")
    return Setup.of(model)


def fit_arguments(model_class: Any, fit_kwargs: Any) -> dict[str, Any]:
    """Refuses what ``fit`` does not take, before any work is done."""
    if fit_kwargs is not None and not isinstance(fit_kwargs, Mapping):
        raise ValueError(f"fit_kwargs must be a dict of arguments of fit, not {fit_kwargs!r}.")
    try:
        inspect.signature(model_class.fit).bind(None, **(fit_kwargs or {}))
    except TypeError as error:
        raise ValueError(f"fit_kwargs does not suit {model_class.__name__}.fit: {error}.") from None
    return dict(fit_kwargs or {})


def refit_arguments(setup: Setup, fit_kwargs: Any, study: str, barred: Collection[str]) -> dict[str, Any]:
    """The same for a study that fits variants of a model. The fixed values become a dict."""
    arguments = fit_arguments(type(setup.model), fit_kwargs)
    for name in arguments.keys() & barred:
        raise ValueError(f"{study} has no use for {name!r} in fit_kwargs. Leave it out.")
    return arguments | {"fixed": setup.held(arguments.get("fixed"))}


def named_columns(rows: Sequence[Mapping[str, float]], index: pd.Index) -> pd.DataFrame:
    """A column for each name that any row has, in the order of the fullest row."""
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    return pd.DataFrame(list(rows), index, list(names), dtype=float)
