from collections.abc import Callable

from zastats._basics.types import Floats, Mask

TOUCHING: float

def inverse_root(matrix: Floats) -> Floats: ...
def corrected(outer: Floats, pairs: Floats, count: int) -> Floats: ...
def pull_back(gradient: Floats, outer: Floats, jacobian: Floats) -> tuple[Floats, Floats, bool]: ...
def whiten(outer: Floats, span: Floats, tolerance: float) -> tuple[Floats, Mask, list[Floats]]: ...

class Polytope:
    def __init__(
        self,
        matrix: Floats,
        limits: Floats,
        lower: Floats,
        upper: Floats,
        bounds: int,
        fallback: Callable[[Floats, Floats], tuple[Floats, Mask]],
    ) -> None: ...
    def step(
        self, x: Floats, gradient: Floats, curvature: Floats, wary: bool
    ) -> tuple[Floats, float, Mask, bool]: ...
    def move(self, x: Floats, direction: Floats, stopped: Mask, length: float) -> Floats: ...
