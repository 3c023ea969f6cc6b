"""What fits and their methods return. Users do not construct these objects."""

from zastats.results._bootstrap import BootstrapResults
from zastats.results._delta import NonlinearFunction
from zastats.results._effects import MarginalEffects
from zastats.results._gmm import GMMResults
from zastats.results._lnzgarch import LNZGARCHResults
from zastats.results._macd import MACDResults
from zastats.results._mem import MEMResults
from zastats.results._responses import ImpulseResponses
from zastats.results._smem import SMEMResults
from zastats.results._vmem import EquationResults, VMEMResults

__all__ = [
    "BootstrapResults",
    "EquationResults",
    "GMMResults",
    "ImpulseResponses",
    "LNZGARCHResults",
    "MACDResults",
    "MEMResults",
    "MarginalEffects",
    "NonlinearFunction",
    "SMEMResults",
    "VMEMResults",
]
