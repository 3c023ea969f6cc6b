"""Linear equalities among the parameters, solved for as many of them as there are equalities."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from zastats._basics.parameters import Parameter
from zastats._basics.types import Floats

# By the name of a dependent parameter: a constant, and the weights of the parameters that are added to it.
Equalities = Mapping[str, tuple[float, Mapping[str, float]]]
_NONE = 1e-12


def solved(
    matrix: Floats, constants: Floats, parameters: Sequence[Parameter], fixed: Collection[str]
) -> Equalities:
    """``matrix @ params = constants``, solved for the last parameter of each row that is not fixed."""
    rows, pivots = np.column_stack([matrix, constants]).astype(float), dict[int, int]()
    if not np.isfinite(rows).all():
        raise ValueError("The constraints hold a number that is not finite. Correct it.")
    rows /= np.abs(matrix).max(axis=1, keepdims=True) + ~matrix.any(axis=1, keepdims=True)
    for i, row in enumerate(rows):
        row[:-1][np.abs(row[:-1]) < _NONE] = 0.0
        present = np.flatnonzero(row[:-1]).tolist()
        if not present and abs(row[-1]) > _NONE * np.abs(constants).max():
            raise ValueError("The constraints contradict each other. Leave one out.")
        if present and not (present := [j for j in present if parameters[j].name not in fixed]):
            raise ValueError(
                "A constraint involves only parameters that are fixed. Leave it out, or free one."
            )
        if present:
            pivots[i] = present[-1]
            row /= row[pivots[i]]
            rows -= np.outer(rows[:, pivots[i]] * (np.arange(len(rows)) != i), row)
    return {
        parameters[j].name: (
            float(rows[i, -1]),
            {
                p.name: -float(w)
                for k, (p, w) in enumerate(zip(parameters, rows[i], strict=False))
                if w and k != j
            },
        )
        for i, j in pivots.items()
    }


def substituted(weights: Mapping[str, float], equalities: Equalities) -> tuple[float, dict[str, float]]:
    """A weighted sum of parameters as a constant and weights of the independent ones."""
    constant, found = 0.0, dict[str, float]()
    for name, weight in weights.items():
        level, parts = equalities.get(name, (0.0, {name: 1.0}))
        constant += weight * level
        for part, share in parts.items():
            found[part] = found.get(part, 0.0) + weight * share
    return constant, {name: weight for name, weight in found.items() if abs(weight) > _NONE}


def in_words(equalities: Equalities) -> str:
    def right(constant: float, weights: Mapping[str, float]) -> str:
        terms = [f"{constant:g}"] if constant or not weights else []
        terms += [{1: name, -1: f"-{name}"}.get(w, f"{w:g} {name}") for name, w in weights.items()]  # type: ignore[call-overload]
        return " + ".join(terms).replace("+ -", "- ")

    return "; ".join(f"{name} = {right(*parts)}" for name, parts in equalities.items())
