from typing import Any

from zastats._basics.types import Floats

class GridFilter:
    width: int
    def __init__(
        self,
        ar: float,
        points: Floats,
        moves: Floats,
        prior: tuple[Floats, Floats],
        before: Floats | float,
        k: int,
        shared: int,
        own: int,
    ) -> None: ...
    def masses(self) -> Floats: ...
    def advance(
        self, fresh: Any, evidence: Floats, slopes: Floats, out: Floats, kept: Floats | None = None
    ) -> None: ...
