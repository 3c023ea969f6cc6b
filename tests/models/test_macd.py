"""The mixture model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from support import papers
from support import reference_dispersion as reference
from support.one_series import (
    EVERYTHING,
    EXPOSURE,
    FRAME,
    LABELS,
    POSITIVE,
    VALUES,
    WITH_ZEROS,
    X,
    differences,
)
from zastats import ACM, MACD, MEM

SHAPES = {
    "kappa": 1.5,
    "sigma2": 0.4,
    "shape": 1.7,
    "sigma": 0.8,
    "Q": 0.4,
    "P": 0.9,
    "weight": 0.4,
    "mean": 0.8,
    "weight.u": 0.7,
}
LAWS = [["burr", "burr"], ["exponential", "gamma"], ["genf", "lognormal", "weibull"], ["gengamma"]]


def build(rows=None, everything=True, response="y", **options):
    weights = {"weight_formula": "~ u"} if len(options["dist"]) > 1 else {}
    model = MACD.from_formula(
        f"{response} ~ u", FRAME[:rows], **options | (EVERYTHING | weights if everything else {})
    )
    return model, {
        n: VALUES[n] if n in VALUES else SHAPES[n[8:]] * (1.1 - 0.1 * int(n[6])) for n in model.param_names
    }


@pytest.fixture(scope="module")
def boeing():
    model, true = papers.draw(("Boeing", "free"), 0, 4000)
    return model, true, model.fit()


@pytest.mark.parametrize("dist", LAWS, ids=str)
@pytest.mark.parametrize(
    ("link", "news", "means"), [("log", "log_y", "free"), ("linear", "y", "unit"), ("linear", "eps", "free")]
)
@pytest.mark.parametrize("occurrence", [None, "constant", ACM(1, 1)], ids=str)
@pytest.mark.parametrize("everything", [False, True], ids=["plain", "everything"])
def test_likelihood(dist, link, news, means, occurrence, everything):
    options = {"link": link, "news": news, "regime_means": means, "occurrence": occurrence}
    model, params = build(None, everything, "y" if occurrence else "positive", dist=dist, **options)
    extra = {"exposure": EXPOSURE, "labels": LABELS} if everything else {}
    loglike, mean, posterior = reference.macd(params, model.endog, link, news, dist, x=X, **extra)
    results = model.filter(params)
    assert_allclose(model.loglikeobs(params), loglike, rtol=0, atol=1e-11)
    assert_allclose(results.fittedvalues, mean, rtol=1e-12)
    assert_allclose(results.regime_probabilities, posterior, atol=1e-12)
    assert_allclose(np.log(results.get_prediction().pdf(model.endog)), loglike, atol=1e-10)
    assert_allclose(model.score_obs(params), differences(model.loglikeobs, params).T, rtol=2e-6, atol=2e-7)


def test_unconditional_start():
    model, params = build(None, False, "positive", dist=LAWS[0], initial="unconditional")
    assert_allclose(model.score(params), differences(model.loglike, params), rtol=1e-5, atol=1e-5)
    logs = np.log(model.filter(params).simulate(rng=0, paths=500)).mean(axis=None)
    errors = model.filter(params).get_prediction().distribution.law.rvs(300_000, rng=0)
    assert np.log(model.predict(params).iloc[0]) == pytest.approx(logs - np.log(errors).mean(), abs=0.02)


@pytest.mark.parametrize("dist", LAWS[:3], ids=str)
def test_the_mixture_is_a_law_of_mean_one(dist):
    model, params = build(300, dist=dist, occurrence="constant")
    results = model.filter(params)
    law = results.get_prediction(7, 7).distribution.law
    moments = [
        integrate.quad(
            lambda u, k=k: np.exp(law.logpdf(np.exp(u)) + k * u).item(), -60, 60, points=[-3, 0, 3], limit=200
        )[0]
        for k in (1, 2)
    ]
    assert_allclose([*moments, law.moment(1).item()], 1, rtol=1e-8)
    q = np.array([1e-12, 0.01, 0.5, 0.99])
    assert_allclose([law.cdf(law.ppf(q)), law.sf(law.isf(q))], [q, q], rtol=1e-8)
    assert_allclose(law.ppf([0, 1]), [0, np.inf])
    assert stats.kstest(law.rvs(5000, rng=0), law.cdf).pvalue > 1e-3
    forecast, longer = (
        results.get_forecast(3, FRAME[300:303], paths=20_000, rng=0),
        results.append(FRAME[300:301]),
    )
    assert_allclose(forecast.summary_frame()[:1], longer.get_prediction(-1).summary_frame(), rtol=1e-9)
    assert np.mean(forecast.simulations.iloc[0] <= forecast.quantile(0.8).iloc[0]) == pytest.approx(
        0.8, abs=0.01
    )


@pytest.mark.parametrize("dist", ["burr", "exponential"])
def test_one_regime_is_mem(boeing, dist):
    y = boeing[0].endog
    single, plain = MACD(y, regimes=1, dist=dist).fit(), MEM(y, link="log", news="log_y", dist=dist).fit()
    assert_allclose(
        [single.llf, *single.params, *single.bse], [plain.llf, *plain.params, *plain.bse], rtol=1e-4
    )


@pytest.mark.parametrize("design", papers.MIXTURES, ids=str)
def test_the_papers_estimates_come_back(design):
    model, true = papers.draw(design, 0)
    results = model.fit()
    assert results.converged and results.llf > model.loglike(true)
    assert ((results.params - pd.Series(true)) / results.bse).abs().max(skipna=False) < 3.5


@pytest.mark.parametrize(
    "options", [{}, {"regime_means": "unit"}, {"link": "linear", "dist": ["weibull", "lognormal"]}], ids=str
)
def test_em_climbs_to_the_direct_maximum(boeing, options):
    model = MACD(boeing[0].endog, **options)
    direct, em = model.fit(starts=2), model.fit(method="em", starts=2)
    history = em.mle_retvals["history"]
    assert len(history) > 10 and np.diff(history).min() > -1e-9
    assert history[-1] == pytest.approx(direct.llf, abs=1e-3)
    assert_allclose(em.params, direct.params, rtol=1e-4)


def test_starts_are_seeded_and_reported(boeing):
    model, _, results = boeing
    assert model.fit().params.equals(results.params)
    table = results.starts
    assert len(table) == 12 and table.llf[table.maximum == 1].to_numpy() == pytest.approx(results.llf)
    assert f"Of 12 starts, {(table.maximum == 1).sum()} reached" in str(results.summary())
    assert len(model.fit(results.params).starts) == 1 and model.filter(results.params).starts.empty


def test_regimes_come_by_falling_weight():
    n = 6000
    x = np.random.default_rng(0).normal(size=n)
    true = {"omega": 0.0, "regime1.weight": 0.3, "regime1.weight.x1": 1.0, "regime1.mean": 2.5}
    true |= {"regime1.shape": 8.0, "regime2.shape": 3.0, "pi": 0.8}
    options = {"order": (0, 0), "dist": "gamma", "exog_weight": x, "occurrence": "constant"}
    model = MACD(MACD.generate(true, n, rng=1, **options), **options)
    results = model.fit(true)
    expected = [0.0, 0.7, -1.0, 0.25 / 0.7, 3.0, 8.0, 0.8]
    assert ((results.params - expected) / results.bse).abs().max(skipna=False) < 3.5
    assert results.llf == pytest.approx(model.fit().llf)
    assert model.fit(true, fixed={"regime1.shape": 8.0}).params["regime1.weight"] < 0.5
    assert results.wald_test_terms().table.pvalue["weight.x1"] < 1e-9
    assert_allclose(results.regime_weights.mean(), results.regime_probabilities.mean(), atol=0.01)


def test_a_collapsed_regime():
    y = np.where(
        np.arange(4000) % 200 == 0, 1.0, np.resize(papers.draw(("Boeing", "free"), 2, 4000)[0].endog, 4000)
    )
    model = MACD(y, order=(0, 0), dist="lognormal")
    spike = {"regime1.weight": 0.99, "regime1.mean": 1.0, "regime2.sigma": 1e-3, "omega": 0.0}
    with pytest.warns(ConvergenceWarning, match="Regime 2 has collapsed"):
        collapsed = model.fit(spike)
    assert not collapsed.converged and "collapsed" in str(collapsed.summary())
    best = model.fit(spike, starts=6)
    assert best.converged and best.starts.status[0] == "collapsed" and best.starts.maximum.isna()[0]


def test_hazards(boeing):
    _, _, results = boeing
    p, hazards = results.params, results.regime_hazards([0.2, 1.0, 3.0])
    peer = stats.burr12(p["regime1.kappa"], 1 / p["regime1.sigma2"])
    x, unit = hazards.index.to_numpy(), peer.mean() / p["regime1.mean"]
    assert_allclose(hazards.regime1, unit * peer.pdf(x * unit) / peer.sf(x * unit))
    assert (hazards.overall.between(hazards.iloc[:, :2].min(axis=1), hazards.iloc[:, :2].max(axis=1))).all()
    from matplotlib.figure import Figure

    figure = Figure()
    assert results.plot_regime_hazards(ax=figure.subplots()) is figure and len(figure.axes[0].lines) == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MACD(WITH_ZEROS), "is zero at row.*occurrence="),
        (lambda: MACD(POSITIVE, regimes=10**9), "limit of 10"),
        (lambda: MACD(POSITIVE, regimes=3, dist=["burr", "gamma"]), "2 laws for 3 regimes"),
        (lambda: MACD(POSITIVE, dist="squared_normal"), "dist must be"),
        (lambda: MACD(POSITIVE, dist="exponential", regime_means="unit"), "all the same"),
        (lambda: MACD(POSITIVE, exog_weight=np.ones(len(POSITIVE))), "collinear"),
        (lambda: MACD(POSITIVE).fit(starts=10**9), "limit"),
        (lambda: MACD(POSITIVE, dist="exponential").filter([0, 0.1, 0.5, 0.6, 2.0]), "last one's too"),
        (lambda: MACD(POSITIVE[:9]), "too few rows"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_shapes_beyond_the_range_of_floats_have_no_likelihood():
    likelihood = MACD(POSITIVE)._problem.likelihood
    for kappa in (1e-304, 0.0):
        assert likelihood(np.array([0, 0.1, 0.5, 0.6, 1.0, kappa, 0.1, 2.0, 0.1])).value == -np.inf
