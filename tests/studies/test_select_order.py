"""Order selection against plain fits, and the nesting of its table."""

from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from support.panels import QUIET, build, extra, frame
from zastats import ACM, MEM, ZAMEM, Autologistic, select_order
from zastats.studies import _order

DATA = frame()


def assert_nested(table):
    for small, large in permutations(table.index, 2):
        if np.all(np.less_equal(small, large)):
            assert table.llf[large] > table.llf[small] - 1e-4, (small, large)


def test_own_starts_give_the_ordinary_fits():
    model = build("ZAMEM", DATA, "y ~ x.shift(1)")
    table, best = select_order(model, (2, 1), "aic", common_start=False, **QUIET)
    assert sorted(table.index) == [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1)]
    for order, row in table.iterrows():
        fit = build("ZAMEM", DATA, "y ~ x.shift(1)", order=order).fit()
        expected = [len(fit.params), fit.llf, fit.aic, fit.bic, fit.hqic]
        assert_allclose(row[["nparams", "llf", "aic", "bic", "hqic"]].astype(float), expected, atol=1e-4)
    assert table.aic.is_monotonic_increasing and best.aic == pytest.approx(table.aic.iloc[0])
    assert len(best.forecast(1)) == 1 and best.model.formula == "y ~ x.shift(1)"


def test_a_common_start_nests_the_candidates_and_finds_the_true_order():
    options = {"restart": np.arange(600) // 10}
    found = select_order(build("ZAMEM", DATA, **options), (1, 2), fit_kwargs={"cov_type": "cluster"}, **QUIET)
    assert_nested(found.table)
    restricted = build("ZAMEM", DATA, order=(1, 2), **options).fit(fixed={"beta.L2": 0})
    assert found.table.bic[1, 1] == pytest.approx(restricted.bic, abs=1e-4)
    assert found.order == (1, 1) and found.occurrence is None and "order=(1, 1)" in repr(found)
    assert_allclose(found.best.bse, build("ZAMEM", DATA, **options).fit(cov_type="cluster").bse)
    ordinary = build("ZAMEM", DATA, order=(1, 2), **options).fit()
    assert ordinary.llf < found.best.llf  # which is why the start-up is shared


def test_a_larger_model_climbs_from_the_smaller_one(monkeypatch):
    """The larger model's own starts are made to end low."""
    fit = ZAMEM.fit

    def stuck(self, start_params=None, **options):
        if start_params is None and "beta.L1" in self.param_names:
            return fit(self, {"alpha.L1": 0.0, "beta.L1": 0.0}, **options | {"maxiter": 0})
        return fit(self, start_params, **options)

    model = build("ZAMEM", DATA)
    expected = model.fit().llf
    monkeypatch.setattr(ZAMEM, "fit", stuck)
    table, best = select_order(model, 1, **QUIET)
    assert_allclose([table.llf[1, 1], best.llf], expected)


@pytest.mark.parametrize(
    ("occurrence", "limit", "names", "count"),
    [
        (ACM(), None, ["v", "w"], 4),
        (Autologistic(), (0, 2), ["size_lags", "lags"], 6),
        (ACM(1, 0), False, [], 2),
    ],
)
def test_the_lags_of_the_occurrence(occurrence, limit, names, count):
    data = DATA.assign(y=DATA.y.mask(np.arange(600) % 40 < 8, 0.0))
    found = select_order(build("DZAMEM", data, occurrence=occurrence), (1, 0), max_occurrence=limit, **QUIET)
    assert found.table.index.names == ["p", "q", *names] and len(found.table) == count
    assert_nested(found.table)
    assert found.occurrence == (type(occurrence)(*found.table.index[0][2:]) if names else occurrence)
    assert any(name.startswith("occ.") and name.endswith(".L1") for name in found.best.params.index)


@pytest.mark.parametrize("kind", ["MEM", "LNZGARCH", "MACD"])
def test_the_other_models(kind):
    model = build(kind, frame(kind=kind))
    table, best = select_order(model, 1, "hqic", fit_kwargs=extra(kind), **QUIET)
    assert_nested(table)
    assert table.index[0] == (1, 1) and best.llf == pytest.approx(model.fit(**extra(kind)).llf)


def test_fixed_values_apply_where_they_can():
    table, best = select_order(build("ZAMEM", DATA), 1, fit_kwargs={"fixed": {"beta.L1": 0.6}}, **QUIET)
    assert table.nparams.to_dict() == {(0, 0): 3, (1, 0): 5, (1, 1): 5} and best.params["beta.L1"] == 0.6


def test_a_fit_that_did_not_converge_is_never_the_best(monkeypatch):
    monkeypatch.setattr(
        _order, "verdict", lambda fit: ("flagged", "Why.") if fit.df_modelwc == 6 else ("converged", "")
    )
    with pytest.warns(ConvergenceWarning, match=r"\(1, 1\) have the lowest bic.*Why"):
        found = select_order(build("ZAMEM", DATA), 1, **QUIET)
    assert found.order == (1, 0) and found.table.index[-1] == (1, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ic": "cic"}, "ic must be"),
        ({"max_order": -1}, "max_order"),
        ({"max_order": 1.5}, "max_order"),
        ({"max_order": (0, 2)}, "none of the news"),
        ({"max_order": 100}, "number of candidates"),
        ({"max_occurrence": 1}, "needs a model with occurrence"),
        ({"model": ZAMEM(DATA.y[:20]), "max_order": 5}, "largest candidate.*too few rows"),
        ({"fit_kwargs": {"cov_type": "best"}}, "cov_type"),
        ({"fit_kwargs": {"method": "best"}}, "No candidate converged.*method"),
        ({"model": MEM(DATA.y).filter([0.1, 0.1, 0.8])}, "Pass results.model"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        select_order(**{"model": ZAMEM(DATA.y), "max_order": 1} | arguments, **QUIET)
