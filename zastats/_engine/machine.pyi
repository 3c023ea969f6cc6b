from collections.abc import Sequence
from typing import Any

from zastats._basics.types import Floats, Integers

BLOCK: int

def instruction_set() -> str: ...
def add_inner_products(
    totals: Floats, weights: Floats, table: Integers, columns: Sequence[Floats]
) -> None: ...

class Function:
    inputs: int
    coefficients: int

class Machine:
    def __init__(self, listing: Any) -> None:
        """It runs a `steps.Listing`."""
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
