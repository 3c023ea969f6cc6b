"""Fits under linear equalities, against SciPy on the model's own likelihood."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.tools import numdiff

import zastats
from zastats import MACD, MEM, VMEM, ZAMEM

Y = MEM.generate({"omega": 0.02, "alpha.L1": 0.15, "beta.L1": 0.84}, 1500, rng=1)
UNIT_ROOT = "alpha.L1 + beta.L1 = 1"


@pytest.fixture(scope="module")
def integrated():
    return MEM(Y).fit_constrained(UNIT_ROOT, cov_type="nonrobust")


def test_a_unit_root(integrated):
    def along(free):
        return MEM(Y).loglike([*free, 1 - free[1]])

    best = optimize.minimize(lambda free: -along(free), [0.02, 0.1], method="Nelder-Mead", tol=1e-9)
    errors = np.sqrt(np.linalg.inv(-numdiff.approx_hess(best.x, along)).diagonal())
    assert integrated.converged and integrated.llf == pytest.approx(-best.fun, abs=1e-6)
    assert_allclose(integrated.bse, errors[[0, 1, 1]], rtol=1e-3)
    assert integrated.aic == pytest.approx(4 - 2 * integrated.llf)
    assert MEM(Y).fit().compare_lr_test(integrated)[2] == 1
    assert "Constraints: beta.L1 = 1 - alpha.L1." in str(integrated.summary())
    assert_allclose(integrated.model.hessian(integrated.params), MEM(Y).hessian(integrated.params))


def test_the_constraints_stay(integrated, tmp_path):
    integrated.save(tmp_path / "fit")
    for results in (integrated, zastats.load(tmp_path / "fit"), pickle.loads(pickle.dumps(integrated))):
        assert results.df_resid == 1498
        assert results.append(Y[:200], refit=True).persistence == pytest.approx(1, abs=1e-12)
    replicates = integrated.bootstrap(3, rng=0, progress=False).replicates
    assert_allclose(replicates["alpha.L1"] + replicates["beta.L1"], 1)


def test_equal_coefficients_are_one_covariate(rain):
    model = ZAMEM.from_formula("precipitation ~ temp_max + temp_min", rain, dist="gamma")
    joined = ZAMEM.from_formula("precipitation ~ I(2 * temp_max + temp_min)", rain, dist="gamma")
    expected = joined.fit(fixed={"beta.L1": 0.2})
    for results in (
        model.fit_constrained("temp_max = 2 * temp_min, beta.L1 = 0.2"),
        model.fit_constrained(pd.Series({"temp_max": 1, "temp_min": -2}), fixed={"beta.L1": 0.2}),
        model.fit_constrained("beta.L1 = 0.2").model.fit_constrained("temp_max = 2 * temp_min"),
    ):
        assert (results.llf, results.df_model) == pytest.approx((expected.llf, expected.df_model))
        assert results.bse["temp_min"] == pytest.approx(expected.bse.iloc[1], rel=1e-3)


def test_a_dependent_parameter_keeps_its_bound():
    results = MEM(Y).fit_constrained("alpha.L1 + beta.L1 = 0.05")
    assert results.params["beta.L1"] == pytest.approx(0, abs=1e-12) and results.converged
    assert results.bse.isna().tolist() == [False, True, True]


def test_shapes_in_several_series_and_regimes():
    rng = np.random.default_rng(0)
    y = pd.DataFrame({"a": rng.gamma(2, size=800), "b": rng.gamma(3, size=800)})
    options = {"order": (0, 0), "dist": "gamma"}
    results = VMEM(y, contemporaneous=False, **options).fit_constrained("dist.shape.a = dist.shape.b")
    pooled = MEM((y / y.mean()).to_numpy().ravel(), **options).fit()
    assert_allclose(results.params.filter(like="shape"), pooled.params["dist.shape"], rtol=1e-4)
    mixed = MACD(y.a * rng.choice([1, 8], 800), **options).fit_constrained("regime1.shape = regime2.shape")
    assert mixed.converged and mixed.params["regime1.shape"] == mixed.params["regime2.shape"]


@pytest.mark.parametrize(
    ("constraints", "options", "message"),
    [
        ("alpha.L1 = 0.1, alpha.L1 = 0.2", {}, "contradict"),
        ("alpha.L1 + beta.L1 = 1.2", {}, "rule out stationarity"),
        ("alpha.L1 = -1", {}, "outside its range"),
        ("gamma = 1", {}, "cannot be read"),
        ("alpha.L1 = 0.1", {"fixed": {"alpha.L1": 0.2}}, "only parameters that are fixed"),
    ],
)
def test_bad_constraints(constraints, options, message):
    with pytest.raises(ValueError, match=message):
        MEM(Y).fit_constrained(constraints, **options)
