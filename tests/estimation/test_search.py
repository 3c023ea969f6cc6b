"""The search, its verdicts and the covariances, on a regression that knows nothing of the models."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize

from zastats._basics.parameters import LOG, Parameter, Restriction
from zastats.estimation._covariance import CovarianceRule
from zastats.estimation._estimate import assess
from zastats.estimation._likelihood import Point
from zastats.estimation._maximize import maximize
from zastats.estimation._optimizer import METHODS
from zastats.estimation._region import Region
from zastats.estimation._table import Coordinates, ParameterTable

RNG = np.random.default_rng(0)
X = np.column_stack([np.ones(400), RNG.normal(size=(400, 2))])
COUNTS = RNG.poisson(np.exp(X @ [0.5, 0.4, -0.3]) * RNG.gamma(3, 1 / 3, 400))


class Poisson:
    """It is its own likelihood."""

    smooth, slight_kinks, units, guide, is_quasi = True, False, None, None, True
    has_cheap_gradient, nobs = False, len(COUNTS)

    def __init__(self, columns=X, restrictions=(), **bounds):
        names = "abcd"[: columns.shape[1]]
        parameters = [Parameter(name, "all", *bounds.get(name, ())) for name in names]
        self.columns, self.table, self.likelihood = (
            columns,
            ParameterTable(parameters, restrictions, dict),
            self,
        )

    def rows(self, params):
        index = self.columns @ params
        return COUNTS * index - np.exp(index), (COUNTS - np.exp(index))[:, None] * self.columns

    def __call__(self, params, outer=False):
        values, scores = self.rows(params)
        return Point(params, values.sum(), scores.sum(axis=0), scores.T @ scores)

    def faults(self, params, fixed):
        return []

    def collapsed(self, params, fixed):
        return False

    def is_invertible(self, params):
        return True

    def fit(self, fixed=None, method="newton", maxiter=200):
        return maximize(
            self, fixed or {}, [np.full(self.columns.shape[1], 0.1)], lambda _: (), method, maxiter
        )


@pytest.mark.parametrize("method", METHODS)
def test_every_method_reaches_the_maximum(method):
    found = Poisson(a=(1e-3, 10, LOG)).fit(method=method)
    assert found.converged
    assert_allclose(found.params, sm.Poisson(COUNTS, X).fit(disp=False).params, rtol=1e-6)


@pytest.mark.parametrize(
    ("ours", "theirs", "options"),
    [
        ("nonrobust", "nonrobust", None),
        ("robust", "HC0", None),
        ("HAC", "HAC", {"maxlags": 4, "use_correction": False}),
    ],
)
def test_covariances_are_those_of_statsmodels(ours, theirs, options):
    problem = Poisson()
    covariance, _ = CovarianceRule.choose(ours, options, problem, 400, None).apply(problem, problem.fit())
    expected = (
        sm.GLM(COUNTS, X, sm.families.Poisson()).fit(cov_type=theirs, cov_kwds=options or {}).cov_params()
    )
    assert_allclose(covariance, expected, rtol=1e-4, atol=1e-8)


def test_a_bound_is_a_fixed_value_where_it_binds():
    bounded, fixed = Poisson(c=(0.0,)).fit(), Poisson().fit({"c": 0.0})
    assert bounded.converged and bounded.on_bound.tolist() == fixed.fixed.tolist() == [False, False, True]
    for found in (bounded, fixed):
        assert_allclose(found.params, [*sm.Poisson(COUNTS, X[:, :2]).fit(disp=False).params, 0.0], rtol=1e-6)


def test_a_restriction_that_binds_is_named():
    found = Poisson(restrictions=[Restriction({"a": 1.0, "b": 1.0}, 0.5, "the sum")]).fit()
    reduced = sm.Poisson(COUNTS, np.column_stack([X[:, 1] - 1, X[:, 2]]), offset=np.full(400, 0.5)).fit(
        disp=False
    )
    assert found.converged and found.limits == ("the sum",)
    assert_allclose(found.params, [0.5 - reduced.params[0], *reduced.params], rtol=1e-6)


def test_faults_name_their_parameters():
    repeated = Poisson(np.column_stack([X, 2 * X[:, 1]])).fit()
    assert "do not identify b, d" in repeated.faults[0] and repeated.unreliable.tolist() == [
        False,
        True,
        False,
        True,
    ]
    assert "reached maxiter" in Poisson().fit(maxiter=1).faults[0]
    best = Poisson().fit().params
    assert assess(Poisson(), best, {}).converged
    assert "still rises along c" in assess(Poisson(), best + np.array([0, 0, 1e-3]), {}).faults[0]


def test_warped_coordinates_keep_the_point_and_its_gradient():
    problem, params = Poisson(a=(1e-3, 10, LOG)), np.array([0.3, 0.2, -0.1])
    coordinates = Coordinates(problem.table, {"b": 0.2})
    x, objective = coordinates.to_search(params), coordinates.objective(problem)
    assert_allclose(x, [np.log(0.3), -0.1])
    assert_allclose(coordinates.to_params(x), params)
    assert_allclose(
        objective(x, True).gradient, optimize.approx_fprime(x, lambda z: objective(z, True).value), rtol=1e-5
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_step_solves_its_quadratic_program(seed):
    rng = np.random.default_rng(seed)
    root, gradient, rows = rng.normal(size=(6, 4)), 5 * rng.normal(size=4), rng.normal(size=(2, 4))
    region = Region(
        np.full(4, -0.5), np.array([0.5, 0.5, np.inf, np.inf]), rows, [0.3, 0.0], ["one", "two"], []
    )
    step = region.step(np.zeros(4), gradient, root.T @ root)
    best = optimize.minimize(
        lambda d: (root @ d) @ (root @ d) / 2 - gradient @ d,
        np.zeros(4),
        method="SLSQP",
        constraints={"type": "ineq", "fun": region.slack},
        options={"ftol": 1e-13},
    )
    assert_allclose(step.direction, best.x, atol=1e-5)
    assert_allclose(step.gain, -best.fun, atol=1e-7)
