from collections.abc import Sequence

from zastats._basics.types import Floats, Integers
from zastats._engine.steps import Listing

BLOCK: int

def instruction_set() -> str: ...

class Function:
    inputs: int
    coefficients: int

class Machine:
    def __init__(self, listing: Listing) -> None: ...
    def run_paths(
        self, coefficients: Floats, data: Sequence[Floats], ages: Integers, past: Floats, out: Floats
    ) -> None: ...
    def run(
        self,
        coefficients: Floats,
        data: Sequence[Floats],
        starts: Integers,
        totals: Floats,
        gram: Floats | None = None,
        rows: Floats | None = None,
    ) -> None: ...
