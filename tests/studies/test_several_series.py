"""Order selection and backtests of the vector models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from support.panels import QUIET, frame
from zastats import DZAMEM, SMEM, VMEM, Markov, backtest, diebold_mariano_test, intraday, select_order

DATA = pd.DataFrame({"a": frame(seed=1).y, "b": frame(seed=2).y})
DATA["c"] = DATA.a * np.random.default_rng(0).gamma(4, 0.25, len(DATA))
OPTIONS = {"dist": "gamma", "news": "log_eps", "occurrence": Markov()}


def test_order_selection_is_a_table_of_plain_fits():
    table, best = select_order(VMEM(DATA[["a", "b"]], **OPTIONS), 1, common_start=False, **QUIET)
    for order, llf in table.llf.items():
        assert_allclose(llf, VMEM(DATA[["a", "b"]], order=order, **OPTIONS).fit().llf, atol=1e-5)
    assert table.index[0] == (1, 1) and "beta.L1.b.b" in best.params


def test_larger_systems_never_lie_below_smaller_ones():
    selection = select_order(VMEM(DATA[["a", "b"]], dist="gamma", news="log_eps"), 1, **QUIET)
    llf = selection.table.llf
    assert llf.index.names == ["p", "q", "size_lags", "lags"] and selection.order == (1, 1)
    assert all(
        llf[large] >= llf[small] - 1e-4
        for large in llf.index
        for small in llf.index
        if min(np.subtract(large, small)) >= 0
    )


def test_the_backtest_of_a_diagonal_system_is_those_of_its_series():
    settings = {"start": 400, "refit_every": 100, "diurnal": intraday.Diurnal("spline", knots="2h"), **QUIET}
    system = VMEM.from_formula("a + b ~ 1", DATA, alpha="diagonal", contemporaneous=False, **OPTIONS)
    ours = backtest(system, **settings)
    for name in "ab":
        theirs = backtest(DZAMEM(DATA[name], unit_mean=False, **OPTIONS), **settings)
        assert_allclose(
            ours[name].forecasts.drop(columns="pit"),
            theirs.forecasts.drop(columns="pit"),
            rtol=1e-4,
            atol=1e-5,
        )
        assert_allclose(ours.mean_losses.loc[name], theirs.mean_losses, rtol=1e-5)
    assert "Forecasts: 200 of 200" in repr(ours)
    with pytest.raises(ValueError, match="several series"):
        diebold_mariano_test(ours, theirs)


@pytest.mark.parametrize("kind", [VMEM, SMEM])
def test_current_values_of_other_series_are_drawn_not_read(kind):
    data, changed = DATA[["c", "a"]], DATA[["c", "a"]].copy()
    row = 590 + int(np.argmax(data.a[590:] > 0))
    changed.iloc[row, 1] *= 20
    options = OPTIONS | {"order": (1, 0)}
    held = {"fixed": {"factor.ar": 0.9, "loading.c": 0.1, "loading.a": 0.2}} if kind is SMEM else {}
    ours, other = (
        backtest(kind(one, **options), 590, rng=0, fit_kwargs=held, **QUIET) for one in (data, changed)
    )
    assert ours["c"].forecasts[: row - 589].equals(other["c"].forecasts[: row - 589])

    fit, found = kind(data[:590], **options).fit(**held), ours["c"].forecasts.iloc[row - 590]
    forecast = (fit.append(data[590:row]) if row > 590 else fit).get_forecast(paths=200_000, rng=1)["c"]
    draws = forecast.simulations.to_numpy()[0]
    crps = np.abs(draws - found.observed).mean() - np.abs(draws - draws[::-1]).mean() / 2
    density = np.mean(np.abs(draws - found.observed) < 0.05 * found.observed) / (0.1 * found.observed)
    expected = [draws.mean(), np.mean(draws == 0), np.mean(draws <= found.observed), crps, density]
    assert_allclose(
        [found.forecast, found.prob_zero, found.pit, found.crps, np.exp(-found.log_score)],
        expected,
        rtol=0.15,
    )
