"""The sizes of docs/limits.rst are refused before memory is taken."""

import numpy as np
import pytest

from support.memory import refused_in_little_memory
from zastats import (
    ACM,
    DZAMEM,
    MACD,
    MEM,
    SMEM,
    VMEM,
    backtest,
    datasets,
    diagnostics,
    graphics,
    intraday,
    model_confidence_set,
    select_order,
)

HUGE, QUIET = 10**10, {"progress": False}
TABLE = np.random.default_rng(0).gamma(2, 1, (300, 20))
Y = TABLE[:, 0]
ONE, TWO = MEM(Y, order=(1, 0)).fit(), VMEM(TABLE[:, :2], order=(1, 0)).fit()
TRADES = datasets.simulate_trades(1, trades_per_day=50, rng=0)

REQUESTS = {
    "lags": lambda: MEM(Y, order=(HUGE, 1)),
    "lags of the zeros": lambda: DZAMEM(Y, occurrence=ACM(HUGE, 1)),
    "covariates": lambda: MEM(Y, np.broadcast_to(1.0, (300, 10**6))),
    "knots": lambda: MEM(Y, news_knots=range(1, HUGE)),
    "thresholds": lambda: MEM(Y, thresholds=range(1, 10**30)),
    "regimes": lambda: MACD(Y, regimes=HUGE),
    "starts": lambda: MACD(Y).fit(starts=HUGE),
    "coefficients": lambda: VMEM(TABLE, order=(100, 100)),
    "coefficients with a factor": lambda: SMEM(TABLE, order=(100, 100)),
    "steps": lambda: ONE.forecast(HUGE),
    "paths": lambda: ONE.stream().forecast(2, paths=HUGE),
    "steps of each series": lambda: TWO.forecast(10**8, paths=1),
    "nobs": lambda: ONE.simulate(HUGE),
    "burn": lambda: ONE.simulate(10**8, burn=10**8),
    "generated paths": lambda: MEM.generate(ONE.params, 10**8, paths=10, order=(1, 0)),
    "generated burn": lambda: VMEM.generate(TWO.params, 10**7, burn=HUGE, order=(1, 0)),
    "replicates": lambda: ONE.bootstrap(HUGE, **QUIET),
    "replicates of the density": lambda: diagnostics.density_test(Y, "gamma", reps=HUGE, **QUIET),
    "candidates": lambda: select_order(ONE.model, 100, **QUIET),
    "responses": lambda: TWO.impulse_responses(HUGE),
    "tested lags": lambda: ONE.test_serial_correlation(lags=range(1, HUGE)),
    "tested lags of several": lambda: TWO.test_portmanteau(range(1, HUGE)),
    "described lags": lambda: intraday.describe(Y, lags=range(1, HUGE)),
    "bins of a plot": lambda: graphics.plot_histogram(Y, bins=HUGE),
    "bins of trades": lambda: intraday.aggregate(TRADES, "1us"),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_a_request_beyond_a_limit(name):
    refused_in_little_memory(REQUESTS[name], "limit")


def test_pairs_in_a_confidence_set():
    import arch.bootstrap  # noqa: F401 (its import is not to be measured)

    runs = [backtest(MEM(Y, TABLE[:, i], order=(0, 0)), 280, **QUIET) for i in range(1, 20)]
    runs += [backtest(MEM(Y, order=(p, 0)), 280, **QUIET) for p in range(4)]
    refused_in_little_memory(lambda: model_confidence_set(runs, reps=10**6), "number of models")


def test_errors_of_many_responses(monkeypatch):
    monkeypatch.setattr("zastats.results._responses.MAX_DERIVATIVES", 100)
    responses = TWO.impulse_responses(20)
    refused_in_little_memory(responses.conf_int, "pairs of series")
