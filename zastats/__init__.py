"""Multiplicative error models for non-negative time series with exact zeros."""

from importlib.util import find_spec as _find_spec

if _find_spec("zastats._engine.machine") is None:
    raise ImportError(
        "zastats is not built: this is a source checkout without its compiled extensions. "
        "Run `pip install -e .` (or `make install`) in the folder that holds setup.py."
    )

from zastats import datasets, diagnostics, distributions, forecasting, graphics, intraday, results
from zastats._basics import version as _version
from zastats.dynamics._occurrence import ACM, Autologistic, Markov
from zastats.models._files.loading import load
from zastats.models._lnzgarch import LNZGARCH
from zastats.models._macd import MACD
from zastats.models._mem import DZAMEM, MEM, ZAMEM
from zastats.models._vmem import SMEM, VMEM
from zastats.studies._accuracy import diebold_mariano_test, model_confidence_set
from zastats.studies._backtest import backtest
from zastats.studies._backtest_results import Backtest
from zastats.studies._compare import compare
from zastats.studies._many import fit_many
from zastats.studies._order import select_order

__version__ = _version.VERSION
__all__ = [
    "ACM",
    "DZAMEM",
    "LNZGARCH",
    "MACD",
    "MEM",
    "SMEM",
    "VMEM",
    "ZAMEM",
    "Autologistic",
    "Backtest",
    "Markov",
    "backtest",
    "compare",
    "datasets",
    "diagnostics",
    "diebold_mariano_test",
    "distributions",
    "fit_many",
    "forecasting",
    "graphics",
    "intraday",
    "load",
    "model_confidence_set",
    "results",
    "select_order",
]
