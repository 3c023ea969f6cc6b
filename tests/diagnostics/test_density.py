"""The binned gamma kernel against its exact sums, and the bootstrap of the density test."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from statsmodels.nonparametric.kernels_asymmetric import pdf_kernel_asym

from zastats import DZAMEM, MEM, ZAMEM, datasets
from zastats.diagnostics import density_test, kernel_density
from zastats.diagnostics._kernel import TAILS, Smoother
from zastats.distributions import Gamma, LogNormal, ZeroAugmented

Y = datasets.seattle_rainfall().precipitation
LAWS = [Gamma(0.4), Gamma(2.0), Gamma(60.0), LogNormal(1.2)]
QUIET = {"rng": 0, "progress": False}


def terms(x, data, b, start):
    """The summands of the paper's equation (11): points by data."""
    return stats.gamma.pdf(data, x[:, None] / b + 1, scale=b) * start(x)[:, None] / start(data)


def integral(function, ends):
    t = np.linspace(*np.log(ends), 1201)
    return integrate.simpson(function(np.exp(t)) * np.exp(t), x=t)


def criterion(data, b, start, ends):
    """Equation (15), over a range and at one estimate of the parameters."""
    pairs, n = terms(data, data, b, start), len(data)
    others = (pairs.sum(axis=1) - pairs.diagonal())[(data >= ends[0]) & (data <= ends[1])]
    return integral(lambda x: terms(x, data, b, start).mean(axis=1) ** 2, ends) - 2 * others.sum() / n / (
        n - 1
    )


@pytest.mark.parametrize("law", LAWS)
def test_estimates_are_the_exact_sums(law):
    positive = ZeroAugmented(law, 1.0, 3.0)
    data = positive.rvs(500, rng=0)
    x, b = np.quantile(data, np.linspace(0, 1, 40)), 0.1 * min(law.var(), 1)
    plain = kernel_density(np.r_[0, data, 0], x, bandwidth=b)
    assert_allclose(plain.density, pdf_kernel_asym(x, data, b, "gamma"), rtol=1e-4)
    exact, found = (
        terms(x, data, b, positive.pdf),
        kernel_density(data, x, start=positive, bandwidth=b, alpha=0.1),
    )
    assert_allclose(found.density, exact.mean(axis=1), rtol=1e-4)
    assert_allclose(found.upper - found.density, stats.norm.isf(0.05) * stats.sem(exact, axis=1), rtol=1e-3)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("b", [0.003, 0.3])
def test_statistic_is_the_exact_integral(law, b):
    data, g = ZeroAugmented(law, 0.6, 3.0).rvs(600, rng=1), ZeroAugmented(law, 1.0, 3.0)
    positive = data[data > 0]
    distance = integral(lambda x: (terms(x, positive, b, g.pdf).mean(axis=1) - g.pdf(x)) ** 2, g.ppf(TAILS))
    found = density_test(data, ZeroAugmented(law, 0.6, 3.0), reps=1, bandwidth=b, **QUIET)
    assert found.statistic == pytest.approx(
        len(positive) * math.sqrt(b) * np.mean(data > 0) * distance, rel=1e-3
    )


@pytest.mark.parametrize("corrected", [True, False])
def test_bandwidth_minimizes_the_exact_criterion(corrected):
    rng, start = np.random.default_rng(2), ZeroAugmented(Gamma(2.0), 1.0, 3.0)
    data = np.r_[start.rvs(340, rng=rng), rng.normal(8, 1.0, 60)]
    smoother = Smoother(data, start if corrected else None)
    g, ends = (start.pdf, start.ppf(TAILS)) if corrected else (np.ones_like, np.quantile(data, TAILS))
    grid = np.geomspace(*smoother.limits(), 13)
    exact, binned = [criterion(data, b, g, ends) for b in grid], [smoother.fit(b).criterion for b in grid]
    assert_allclose(np.diff(binned), np.diff(exact), atol=2e-3 * np.ptp(exact))
    chosen = kernel_density(data, start=start if corrected else None).attrs["bandwidth"]
    assert grid[0] < chosen < grid[-1] and criterion(data, chosen, g, ends) < min(exact) + 0.01 * np.ptp(
        exact
    )


def test_units_and_outliers():
    data = ZeroAugmented(Gamma(2.0), 0.8).rvs(400, rng=3)
    one, other = (density_test(data * unit, "gamma", reps=19, **QUIET) for unit in (1, 1e6))
    assert other.pvalue == one.pvalue and other.bandwidth == pytest.approx(1e6 * one.bandwidth, rel=1e-4)
    assert np.isfinite(
        density_test(np.r_[data[data > 0], 1e-300, 1e15], Gamma(2.0), reps=1, **QUIET).statistic
    )


def test_a_replicate_is_a_refit_of_a_simulated_series(monkeypatch):
    results = ZAMEM(Y, dist="gamma").fit(fixed={"beta.L1": 0.5})
    series = results.simulate(rng=5)
    monkeypatch.setattr(
        "zastats.results._resampling.new_series", lambda *_, **__: series.to_numpy()[None, :, None]
    )
    refit = ZAMEM(series, dist="gamma").fit(fixed={"beta.L1": 0.5})
    law = ZeroAugmented(Gamma(refit.params["dist.shape"]), refit.params["pi"], 1 / refit.params["pi"])
    expected = density_test(refit.resid, law, reps=1, **QUIET).statistic
    assert results.test_density(1, **QUIET).replicates[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_workers_do_not_change_the_numbers():
    frame = datasets.seattle_rainfall()
    results = ZAMEM.from_formula("precipitation ~ np.log(wind)", frame, dist="gamma").fit()
    one, two = (results.test_density(30, n_jobs=jobs, **QUIET) for jobs in (1, 2))
    assert_array_equal(one.replicates, two.replicates)
    assert len(np.unique(one.replicates)) == 30
    assert one.pvalue == (1 + np.sum(one.replicates >= one.statistic)) / 31


def test_samples_that_cannot_be_fitted_are_reported():
    data = np.r_[np.zeros(200), Gamma(2.0).rvs(12, rng=0)]
    with pytest.warns(RuntimeWarning, match="could not be fitted"):
        found = density_test(data, "gamma", reps=30, **QUIET)
    assert f"samples, {np.isnan(found.replicates).sum()} could not" in str(found)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DZAMEM(Y, dist="gamma").fit().test_density(), "probability of a zero changes"),
        (lambda: MEM(Y).fit().test_density(), "Fit ZAMEM"),
        (lambda: ZAMEM(Y[:900], dist="gamma").fit().append(Y[900:]).test_density(), "refit=True"),
        (lambda: density_test(Y, reps=10**9), "above the limit"),
        (lambda: density_test(Y, bandwidth=-1), "positive number"),
        (lambda: density_test(Y, bandwidth=1e-12), "outside the range"),
        (lambda: density_test(Y, n_jobs=0), "n_jobs must be"),
        (lambda: density_test(Y, Gamma(1.0)), "dist has none"),
        (lambda: density_test(Y[:8], "exponential"), "10 or more positive"),
        (lambda: kernel_density(Y, [-1.0]), "x is below 0"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


# Small versions of `make size-power`


@pytest.fixture(scope="module")
def study():
    return runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "size_power.py"))


def test_density_test_has_its_size(study):
    fits = (study["true_fit"]("MEM", np.random.default_rng(seed), 500) for seed in range(30))
    pvalues = np.array([fit.test_density(9, rng=i, progress=False).pvalue for i, fit in enumerate(fits)])
    assert np.sum(pvalues <= 0.1) <= 7 and 0.42 < pvalues.mean() < 0.68


def test_density_test_finds_a_bump(study):
    assert (
        study["density"](lambda rng: ZAMEM(study["departure"]("bump", rng), dist="gamma").fit(), 3, 19) == 1
    )


def test_quick_tests_rarely_reject_a_true_model(study):
    rates = study["size"]("MEM", 25, 1500)
    assert rates.max() <= 0.24 and 0.01 < rates.mean() < 0.07


def test_quick_tests_find_their_faults(study):
    table = study["power"](2)
    assert (table.groupby("fault").power.max() >= 0.5).all()
