"""The kernels against the plain Python likelihood, and their scores against finite differences."""

import itertools
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate
from statsmodels.tools.numdiff import approx_hess3

from support import reference
from support.one_series import (
    LINKS,
    NEWS,
    OCCURRENCES,
    POSITIVE,
    SHAPES,
    VALUES,
    WITH_ZEROS,
    N,
    X,
    build,
    check,
    differences,
)
from zastats import ACM, DZAMEM, MEM, ZAMEM, Autologistic, Markov


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("news", NEWS)
@pytest.mark.parametrize("order", list(itertools.product(range(3), repeat=2)), ids=str)
@pytest.mark.parametrize("everything", [False, True], ids=["plain", "everything"])
def test_mean_equations(link, news, order, everything):
    check(*build(ZAMEM, WITH_ZEROS, everything, link=link, news=news, order=order))


@pytest.mark.parametrize("dist", SHAPES)
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("cls", [MEM, ZAMEM, DZAMEM])
@pytest.mark.parametrize("everything", [False, True], ids=["plain", "everything"])
def test_laws(cls, dist, link, everything):
    y = POSITIVE if cls is MEM and SHAPES[dist] else WITH_ZEROS
    check(*build(cls, y, everything, link=link, news="y" if link == "linear" else "log_eps", dist=dist))


@pytest.mark.parametrize("occurrence", OCCURRENCES, ids=repr)
@pytest.mark.parametrize("spillover", [(0, 0), (1, 0), (0, 1), (2, 2)], ids=str)
@pytest.mark.parametrize(("link", "news", "unit_mean"), [("log", "log_eps", True), ("linear", "eps", False)])
@pytest.mark.parametrize("everything", [False, True], ids=["plain", "everything"])
def test_occurrence(occurrence, spillover, link, news, unit_mean, everything):
    options = {"occurrence": occurrence, "spillover": spillover, "unit_mean": unit_mean}
    check(*build(DZAMEM, WITH_ZEROS, everything, link=link, news=news, **options))


@pytest.mark.parametrize(("Q", "P"), [(0.0, 0.0), (0.0, 0.5), (0.5, 0.0), (-0.4, 0.0), (3.0, 40.0)])
def test_limits_of_the_generalized_f(Q, P):
    shapes = {"dist.sigma": 0.8 if P < 1 else 0.1, "dist.Q": Q, "dist.P": P}
    check(*build(ZAMEM, WITH_ZEROS, shapes=shapes), at_edge=["dist.P"])


@pytest.mark.parametrize(("link", "zero_dummy", "present"), [("log", False, False), ("linear", True, True)])
def test_zero_dummy(link, zero_dummy, present):
    model, params, arguments = build(ZAMEM, WITH_ZEROS, link=link, zero_dummy=zero_dummy)
    assert ("alpha0.L1" in params) == present
    check(model, params, arguments)


@pytest.mark.parametrize("link", LINKS)
def test_initial_value(link):
    check(*build(DZAMEM, WITH_ZEROS, True, link=link, initial=2.5), mu0=2.5)


@pytest.mark.parametrize("unit_mean", [True, False])
@pytest.mark.parametrize("occurrence", [ACM(1, 1), Markov(), Autologistic(0, 1)], ids=repr)
@pytest.mark.parametrize(
    ("link", "news"), [("linear", "y"), ("log", "log_eps"), ("log", "log_y"), ("log", "eps")]
)
def test_unconditional_start(link, news, occurrence, unit_mean):
    options = {"link": link, "news": news, "occurrence": occurrence, "unit_mean": unit_mean}
    model, p, arguments = build(DZAMEM, WITH_ZEROS, True, initial="unconditional", **options)
    share, law = np.mean(WITH_ZEROS > 0), reference.law("genf", p)
    mean_log = integrate.quad(lambda u: u * np.exp(law.logpdf(np.exp(u)) + u), -40, 40, epsabs=1e-13)[0]
    mean_log = share * (mean_log - np.log(law.mean()) - unit_mean * np.log(share))
    mean = 1 if unit_mean else share
    level, slope = {"y": (0, mean), "log_eps": (mean_log, 0), "log_y": (mean_log, share), "eps": (mean, 0)}[
        news
    ]
    top = p["omega"] + p["u"] * X["u"].mean() + p["v"] * X["v"].mean() + p.get("alpha0.L1", 0) * (1 - share)
    state = (top + p["alpha.L1"] * level) / (1 - p["beta.L1"] - p["alpha.L1"] * slope)
    if occurrence == Markov():
        pi0 = p["occ.p01"] / (p["occ.p01"] + p["occ.p10"])
    else:
        h = p["occ.omega"] + p["occ.v"] * X["v"].mean() + p.get("occ.gamma.L1", 0) * share
        pi0 = 1 / (1 + np.exp(-h / (1 - p.get("occ.zeta.L1", 0))))
    check(model, p, arguments, mu0=np.exp(state) if link == "log" else state, pi0=pi0)


def test_lags_longer_than_two_and_no_intercept():
    model = ZAMEM.from_formula("y ~ u - 1", X | {"y": WITH_ZEROS}, order=(40, 3), dist="gamma")
    params = {name: (VALUES | SHAPES["gamma"]).get(name, 0.002) for name in model.param_names}
    assert "omega" not in params
    check(model, params, {"link": "log", "news": "log_eps", "dist": "gamma", "x": X})


@pytest.mark.parametrize("cls", [MEM, ZAMEM, DZAMEM])
def test_hessian_against_second_differences(cls):
    model, params, _ = build(cls, POSITIVE if cls is MEM else WITH_ZEROS, True)
    expected = approx_hess3(np.array(list(params.values())), model.loglike, epsilon=1e-4)
    scale = np.sqrt(np.abs(np.outer(expected.diagonal(), expected.diagonal())))
    assert_allclose(model.hessian(params) / scale, expected / scale, atol=1e-5)


def test_hessian_at_the_lognormal_corner():
    model, params, _ = build(ZAMEM, WITH_ZEROS, shapes={"dist.sigma": 0.8, "dist.Q": 0.0, "dist.P": 0.0})
    assert_allclose(model.hessian(params), differences(model.score, params, ["dist.P"]), rtol=1e-5, atol=1e-4)


def test_a_negative_mean_in_a_zero_row_voids_the_likelihood():
    row = np.flatnonzero(WITH_ZEROS == 0)[5]
    x = X["u"] * 0.01 - (np.arange(N) == row)
    model = ZAMEM(WITH_ZEROS, x, link="linear", order=(0, 0), dist="gamma")
    assert model.loglike([1.0, 2.0, 1.5, 0.7]) == -np.inf
    with pytest.raises(ValueError, match=f"does not exist at row {row}"):
        model.filter([1.0, 2.0, 1.5, 0.7])


@pytest.mark.parametrize(
    "change", [{"pi": 1.0}, {"pi": 1.2}, {"dist.P": -0.1}, {"dist.sigma": 9.0}, {"beta.L1": 9.0}]
)
def test_impossible_parameters(change):
    model, params, _ = build(ZAMEM, WITH_ZEROS)
    assert model.loglike(params | change) == -np.inf
    with pytest.raises(ValueError, match=r"impossible|zero or positive|no mean|explodes"):
        model.filter(params | change)


def test_threads_share_a_model():
    model, params, _ = build(DZAMEM, np.tile(WITH_ZEROS, 50))
    points = [params | {"omega": omega} for omega in np.linspace(0, 0.5, 40)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(model.loglike, points)) == [model.loglike(point) for point in points]


def test_baseline_instructions_give_the_same_numbers():
    script = (
        "import zastats; from zastats._engine.machine import instruction_set\n"
        "results = zastats.DZAMEM(zastats.datasets.seattle_rainfall().precipitation).fit()\n"
        "print(instruction_set(), results.llf, *results.params, *results.bse)"
    )
    plain, chosen = (
        subprocess.run(
            [sys.executable, "-c", script], env=os.environ | extra, capture_output=True, text=True, check=True
        ).stdout.split()
        for extra in ({"ZASTATS_BASELINE_CPU": "1"}, {})
    )
    assert plain[0] == "baseline"
    assert_allclose(np.array(plain[1:], float), np.array(chosen[1:], float), rtol=1e-5)


@pytest.mark.parametrize(
    ("dist", "change"),
    [
        ("gamma", {"dist.shape": 0}),
        ("gamma", {"dist.shape": -1}),
        ("burr", {"dist.sigma2": -1}),
        ("gengamma", {"dist.Q": -0.5}),
        ("gamma", {"pi": 1}),
    ],
)
def test_every_method_knows_the_domain(dist, change):
    model, params, _ = build(ZAMEM, WITH_ZEROS, dist=dist)
    params |= change
    assert model.loglike(params) == model.loglikeobs(params).sum() == -np.inf
    assert all(np.isnan(method(params)).all() for method in (model.score, model.score_obs, model.hessian))
