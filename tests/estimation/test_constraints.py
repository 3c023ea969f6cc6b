"""Fits under linear equalities, against SciPy on the model's own likelihood."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.tools import numdiff

import zastats
from zastats import DZAMEM, MACD, MEM, VMEM, ZAMEM, Autologistic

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


@pytest.mark.parametrize(
    ("options", "constraints"),
    [
        ({}, UNIT_ROOT + ", beta.L1 = 0.9"),
        ({"link": "log"}, "beta.L1 = 1"),
        ({"order": (3, 1)}, "alpha.L1 + alpha.L2 + alpha.L3 + beta.L1 = 1"),
        ({"order": (1, 3), "link": "log"}, "beta.L1 + beta.L2 + beta.L3 = 1"),
    ],
)
def test_a_unit_root_however_it_is_written(options, constraints):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        results, free = (
            MEM(Y, enforce_stationarity=flag, **options).fit_constrained(constraints)
            for flag in (True, False)
        )
    assert results.converged and results.llf == pytest.approx(free.llf, abs=1e-6)


def test_a_unit_root_in_one_of_several_series():
    y, lags = pd.DataFrame({"a": Y, "b": Y[::-1]}), ["alpha.L1", "alpha.L2", "alpha.L3", "beta.L1"]
    model = VMEM(y, order=(3, 1), link="linear", alpha="diagonal", contemporaneous=False)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        results = model.fit_constrained(" + ".join(f"{name}.a.a" for name in lags) + " = 1")
        first = MEM(y.a, order=(3, 1), enforce_stationarity=False).fit_constrained(" + ".join(lags) + " = 1")
    assert results.converged
    assert results.llf == pytest.approx(first.llf + MEM(y.b, order=(3, 1)).fit().llf, abs=1e-5)


def test_values_that_break_the_constraints(integrated):
    with pytest.raises(ValueError, match=r"a constraint sets it to 0\.8"):
        MEM(Y).fit_constrained("beta.L1 = 0.8").model.fit(fixed={"beta.L1": 0.7})
    with pytest.raises(ValueError, match="break the model's constraints"):
        integrated.model.filter([0.02, 0.15, 0.8]).cov_params()
    again = integrated.model.filter(integrated.params, cov_type="nonrobust")
    assert_allclose(again.bse, integrated.bse, rtol=1e-3)


def test_a_parameter_that_the_model_holds_is_judged_at_its_given_value():
    """With spillovers both ways, a fit holds occ.omega at 0 unless told otherwise."""
    y = Y * (np.random.default_rng(0).random(len(Y)) < 0.8)
    model = DZAMEM(y, dist="gamma", occurrence=Autologistic(0, 1), spillover=(1, 1))
    fitted = model.fit(fixed={"occ.omega": 1.0})
    again = model.filter(fitted.params)
    assert fitted.converged and again.converged
    assert_allclose(again.bse, fitted.bse, rtol=1e-2)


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
        ("beta.L1 = 1.2", {}, "A constraint rules out stationarity"),
        ("alpha.L1 + beta.L1 = 0.5", {"fixed": {"alpha.L1": 0.7}}, "rules out the range of a parameter"),
        ("gamma = 1", {}, "cannot be read"),
        ("alpha.L1 = 0.1", {"fixed": {"alpha.L1": 0.2}}, "only parameters that are fixed"),
    ],
)
def test_bad_constraints(constraints, options, message):
    with pytest.raises(ValueError, match=message):
        MEM(Y).fit_constrained(constraints, **options)
