"""The copulas' special functions on long samples, where polynomials stand in for them."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from zastats.distributions import Gamma, LogNormal, Weibull
from zastats.distributions._copula import CopulaFamily, log_tails
from zastats.distributions._interpolation import interpolated

X = np.random.default_rng(0).uniform(-3, 3, (2, 5000))


def test_a_smooth_function_is_called_at_few_points():
    sizes = []
    found = interpolated(lambda x: sizes.append(x.size) or np.exp(np.sin(x)), X)
    assert_allclose(found, np.exp(np.sin(X)), rtol=1e-14)
    assert sum(sizes) < X.size / 10


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.abs(x - 0.3),
        lambda x: np.tanh(200 * x),
        lambda x: np.exp(60 * x),
        lambda x: np.where(x > 0.3, -np.inf, x),
        lambda x: np.where(x > 0.3, np.nan, x),
    ],
)
def test_a_rough_function_keeps_its_digits(function):
    assert_allclose(interpolated(function, X), function(X), rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize("x", [np.append(X, np.inf), np.append(X, np.nan), np.ones(5000), np.empty(0)])
def test_points_without_a_finite_range(x):
    assert_array_equal(interpolated(np.tanh, x), np.tanh(x))


@pytest.mark.parametrize(
    ("law", "theirs"),
    [
        (Gamma(0.2), stats.gamma(0.2, scale=5)),
        (Gamma(40), stats.gamma(40, scale=1 / 40)),
        (Weibull(0.5), stats.weibull_min(0.5, scale=0.5)),
        (LogNormal(2.0), stats.lognorm(2.0, scale=np.exp(-2))),
    ],
)
def test_tails_agree_with_scipy(law, theirs):
    errors = np.append(theirs.rvs(10_000, random_state=0), [theirs.ppf(1e-30), theirs.isf(1e-30)])
    upper = errors > theirs.median()
    expected = np.where(upper, theirs.logsf(errors), theirs.logcdf(errors))
    assert_allclose(log_tails(law, errors, upper), expected, rtol=1e-12)


@pytest.mark.parametrize("deepest", [1e-5, 1e-100])
@pytest.mark.parametrize("df", [1.0, 2.5, 5.0, 60.0, 1000.0])
def test_t_quantiles_agree_with_mpmath(df, deepest):
    tails = np.log(np.geomspace(deepest, 0.4999, 4001))
    copula = CopulaFamily("t", ("a",)).at({"copula.df": df})
    scores = copula.scores(tails[None], False)[0][0]
    with mpmath.workdps(30):
        for tail, x in zip(tails[::100], map(mpmath.mpf, scores[::100]), strict=True):
            chance = mpmath.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
            assert x < 0 and float(mpmath.log(chance)) == pytest.approx(tail, rel=1e-12)
