from typing import Any

from zastats._basics.types import Floats, Integers

def advance(
    state: Floats,
    prior: Floats,
    ar: float,
    points: Floats,
    moves: Floats,
    reach: Integers,
    fresh: Any,
    evidence: Floats,
    slopes: Floats,
    out: Floats,
    predicted: Floats | None = None,
) -> None: ...
