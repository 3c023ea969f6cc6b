"""Fits to real data against numbers from outside the project."""

import json

import numpy as np
import pytest
from arch import arch_model
from arch.data import sp500
from numpy.testing import assert_allclose
from statsmodels.api import GLM, Logit, add_constant, families

import zastats
from zastats import DZAMEM, MEM, Autologistic

ACDM_SHAPES = {
    "weibull": {"gamma": "dist.shape"},
    "burr": {"kappa": "dist.kappa", "sigma2": "dist.sigma2"},
    "gengamma": {"kappa": "dist.m", "gamma": "dist.a"},
    "genf": {"kappa": "dist.m", "eta": "dist.eta", "gamma": "dist.a"},
    "mixqwe": {"p": "dist.p", "a": "dist.a", "q": "dist.q", "lambda": "dist.lam"},
    "mixqww": {name: f"dist.{name}" for name in ("p", "a", "q", "theta", "gamma")},
}
ACDM_NAMES = {"omega": "omega", "nu1": "alpha.eps.L1", "c0": "alpha.L1", "c1": "alpha.knot1.L1"}
ACDM_DELTAS = {
    "EXACD": {"delta1": "alpha.abs.L1"},
    "BCACD": {"delta1": "news.delta"},
    "BACD": {"delta1": "link.power", "delta2": "news.delta"},
}
ACDM_UNCONSTRAINED = {"BACD", "AMACD", "SNIACD", "TACD", "TAMACD"}  # their points have a negative omega


@pytest.fixture(scope="module")
def acdm(data_folder):
    return json.loads((data_folder / "acdm_fits.json").read_text())


def from_acdm(entry, y):
    names = ACDM_NAMES | ACDM_SHAPES.get(entry["dist"], {}) | ACDM_DELTAS.get(entry["model"], {})
    params = {}
    for label, value in entry["params"].items():
        name, _, band = label.partition("_regime")
        params[f"band{band}." * bool(band) + names.get(name, f"{name[:-1]}.L{name[-1]}")] = value
    options = {
        "break_points": entry.get("break_points"),
        "enforce_stationarity": entry["model"] not in ACDM_UNCONSTRAINED,
    }
    return MEM.from_acdm(y, entry["model"], entry["dist"], entry["order"], **options), params


@pytest.mark.filterwarnings(
    "ignore:The fitted values average", "ignore:The errors barely"
)  # on the GOOG durations
@pytest.mark.parametrize("number", range(15))
def test_best_fits(data_folder, real_series, number):
    entries = json.loads((data_folder / "best_fits.json").read_text())
    assert len(entries) == 15
    entry = entries[number]
    model = getattr(zastats, entry["model"])(real_series(entry["file"], entry["column"]), **entry["options"])
    assert model.filter(entry["params"]).llf == pytest.approx(entry["loglike"], abs=1e-3)
    results = model.fit()
    assert results.converged
    assert results.llf > entry["loglike"] - 1e-3


@pytest.mark.parametrize("number", range(28))
def test_acdm_fits(acdm, real_series, number):
    assert len(acdm) == 28
    model, params = from_acdm(acdm[number], real_series("ibm_positive_durations"))
    assert model.filter(params).llf == pytest.approx(
        acdm[number]["loglike"], abs=1e-5
    )  # ACDm rounds at eta = 2e4
    results = model.fit()
    assert results.converged
    assert results.llf > acdm[number]["loglike"] - 1e-6


def test_acdm_standard_errors(acdm, real_series):
    model, params = from_acdm(acdm[0], real_series("ibm_positive_durations"))
    expected = {
        "nonrobust": acdm[0]["se_hessian"],
        "qml": acdm[0]["se_robust"],
        "robust": [0.04787, 0.0119, 0.02282],
    }
    for cov_type, errors in expected.items():
        assert_allclose(model.fit(cov_type=cov_type).bse, errors, rtol=0.01)
        assert_allclose(model.filter(params, cov_type=cov_type).bse, errors, rtol=0.01)


@pytest.mark.parametrize(
    ("dist", "table"),
    [
        ("exponential", [0.129, 0.056, 0.905]),
        ("weibull", [0.125, 0.056, 0.906, 0.880]),
        ("gengamma", [0.111, 0.056, 0.912, 0.407, 4.011]),
    ],
)
def test_tsay_table(real_series, dist, table):
    params = MEM(real_series("ibm_positive_durations"), dist=dist).fit().params.to_list()
    if dist == "gengamma":
        params[3:] = params[4] / params[3], params[4] ** -2
    assert_allclose(params, table, atol=1e-3, rtol=0)


def test_acm_root_beyond_one(real_series):
    y = real_series("goog_volume_15s")
    free = DZAMEM(y, enforce_stationarity=False).fit()
    assert free.converged
    assert free.params["occ.zeta.L1"] == pytest.approx(1.0006, abs=1e-4)
    assert "occurrence equation is not stationary" in str(free.summary())
    bounded = DZAMEM(y).fit()
    assert bounded.converged
    assert bounded.params["occ.zeta.L1"] < 1
    assert bounded.llf < free.llf


def test_squared_normal_is_arch_garch():
    returns = 100 * sp500.load()["Adj Close"].pct_change().dropna()
    ours = MEM(returns**2, dist="squared_normal").fit()
    # arch's first variance is omega + (alpha + beta) * backcast
    backcast = (np.mean(returns**2) - ours.params["omega"]) / ours.params.iloc[1:].sum()
    theirs = arch_model(returns, mean="Zero").fit(disp="off", backcast=backcast, tol=1e-12)
    assert_allclose(ours.params, theirs.params, rtol=2e-3)
    assert_allclose(ours.bse, theirs.std_err, rtol=0.01)
    assert ours.llf == pytest.approx(theirs.loglikelihood, abs=1e-3)


def test_static_model_is_a_logit_and_a_gamma_regression(rain):
    options = {"order": (0, 0), "dist": "exponential", "occurrence": Autologistic(0, 0), "unit_mean": False}
    ours = DZAMEM(rain.precipitation, rain.wind, exog_occ=rain.temp_max, **options).fit()
    wet = rain[rain.precipitation > 0]
    size = GLM(wet.precipitation, add_constant(wet.wind), families.Gamma(families.links.Log())).fit(tol=1e-14)
    logit = Logit(rain.precipitation > 0, add_constant(rain.temp_max)).fit(disp=0, cov_type="HC0")
    assert_allclose(ours.params, [*size.params, *logit.params], rtol=1e-6)
    assert_allclose(ours.bse.iloc[2:], logit.bse, rtol=1e-5)
