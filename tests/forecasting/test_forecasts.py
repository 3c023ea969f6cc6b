"""Forecasts, simulation and implied properties."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.stattools import acf

from support import reference
from support.one_series import (
    EVERYTHING,
    FRAME,
    LINKS,
    NEWS,
    OCCURRENCES,
    SHAPES,
    VALUES,
    WITH_ZEROS,
    check_first_forecast,
    filtered,
)
from zastats import ACM, DZAMEM, MEM, ZAMEM, Autologistic, Markov


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(
    ("news", "order"),
    [*product(NEWS[:5], [(0, 0), (1, 0), (0, 1), (1, 1)]), *product(NEWS, [(2, 2)])],
    ids=str,
)
def test_first_forecast_by_mean_equation(link, news, order):
    check_first_forecast(ZAMEM, link=link, news=news, order=order, **EVERYTHING)


@pytest.mark.parametrize("occurrence", OCCURRENCES, ids=repr)
@pytest.mark.parametrize(
    ("spillover", "unit_mean"), [((0, 0), True), ((0, 0), False), ((2, 1), True)], ids=str
)
def test_first_forecast_by_occurrence(occurrence, spillover, unit_mean):
    options = {"occurrence": occurrence, "spillover": spillover, "unit_mean": unit_mean, "occ_formula": "~ v"}
    check_first_forecast(DZAMEM, **options, **EVERYTHING)


@pytest.mark.parametrize("dist", SHAPES)
@pytest.mark.parametrize("initial", [None, 2.0, "unconditional"])
def test_first_forecast_by_law_and_start(dist, initial):
    check_first_forecast(MEM, "positive ~ u", dist=dist, initial=initial, **EVERYTHING)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("news", NEWS)
@pytest.mark.parametrize("occurrence", [ACM(2, 2), Autologistic(2, 1), Markov()], ids=repr)
def test_paths_obey_the_recursions(link, news, occurrence):
    """Appending a simulated path gives back the very draws that made it."""
    options = {"link": link, "news": news, "occurrence": occurrence, "spillover": (1, 1), "order": (2, 2)}
    calm = {"alpha.L1": 0.01} if (link, news) == ("log", "y") else {}
    results = filtered(DZAMEM, 240, change=calm, dist="gamma", occ_formula="~ v", **options, **EVERYTHING)
    future = FRAME[240:290]
    longer = results.append(future.assign(y=results.get_forecast(50, future, paths=1, rng=3).simulations[0]))
    rng = np.random.default_rng(np.random.default_rng(3).integers(2**63, size=2))
    draws, uniforms = rng.gamma(1.7, 1 / 1.7, 50), rng.random(50)
    pi = longer.prob_positive[240:]
    assert_allclose(longer.resid[240:] * pi, draws * (uniforms < pi), rtol=1e-10)


CLOSED_FORMS = {
    "linear": (ZAMEM, {"link": "linear", "order": (2, 2)}),
    "linear, positive mean": (ZAMEM, {"link": "linear", "unit_mean": False, "zero_dummy": True}),
    "linear eps": (DZAMEM, {"link": "linear", "news": "eps", "occurrence": Markov(), "zero_dummy": True}),
    "linear log_eps": (ZAMEM, {"link": "linear", "news": "log_eps"}),
    "linear, ACM": (DZAMEM, {"link": "linear"}),
    "log_eps": (ZAMEM, {"order": (2, 2), "change": {"alpha.L1": 0.4, "alpha.L2": 0.3}}),
    "log_eps, positive mean": (ZAMEM, {"unit_mean": False, "change": {"alpha.L1": 0.4}}),
    "log_y": (MEM, {"formula": "positive ~ u", "link": "log", "news": "log_y", "change": {"alpha.L1": 0.4}}),
    "eps": (ZAMEM, {"news": "eps", "change": {"alpha.L1": 0.15}}),
    "no news": (DZAMEM, {"order": (0, 1), "occurrence": Autologistic(0, 1), "unit_mean": False}),
}


@pytest.mark.parametrize("errors", ["parametric", "resample"])
@pytest.mark.parametrize(("cls", "options"), CLOSED_FORMS.values(), ids=list(CLOSED_FORMS))
def test_closed_forms_agree_with_simulation(cls, options, errors):
    results, future = filtered(cls, 248, dist="gamma", **options, **EVERYTHING), FRAME[248:268]
    exact = results.forecast(20, future, paths=1, errors=errors)
    assert exact.equals(results.forecast(20, future, paths=1, rng=1, errors=errors))
    forecast = results.get_forecast(20, future, paths=40_000, rng=0, errors=errors)
    paths = forecast.simulations
    assert ((paths.mean(axis=1) - exact) / paths.sem(axis=1)).abs().max() < 4
    assert_allclose((paths == 0).mean(axis=1), forecast.prob_zero, atol=0.01)


def test_future_errors_are_not_set_to_one():
    """Two steps ahead under log_y with zeros, by enumeration."""
    results = filtered(ZAMEM, 300, "y ~ 1", {"alpha.L1": 0.4}, news="log_y", dist="gamma")
    p, (first, second) = results.params, results.forecast(2, paths=200_000)
    moment = stats.gamma(1.7, scale=first / 1.7 / p["pi"]).expect(lambda y: y**0.4)
    shocks = p["pi"] * moment + (1 - p["pi"]) * np.exp(p["alpha0.L1"])
    assert second == pytest.approx(np.exp(p["omega"]) * first ** p["beta.L1"] * shocks, rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("link", "news"), [("log", "log_eps"), ("linear", "y")])
def test_coverage_on_independently_simulated_data(link, news):
    true = {"omega": 0.1, "alpha.L1": 0.2, "beta.L1": 0.7, "dist.shape": 1.5}
    true |= {"occ.omega": 0.2, "occ.rho.L1": 0.3, "occ.zeta.L1": 0.9} | (
        {"alpha0.L1": -0.2} if link == "log" else {}
    )
    y = reference.simulate(true, 9000, 0, link=link, news=news, dist="gamma")
    stream, rng, records = (
        DZAMEM(y[:1000], link=link, dist="gamma").filter(true).stream(),
        np.random.default_rng(1),
        [],
    )
    for block in y[1000:].reshape(-1, 10):
        forecast = stream.get_forecast(10, paths=500, rng=rng)
        lower, upper = forecast.quantile([0.5, 0.9]).T
        total = forecast.total().conf_int(0.2)
        inside = (lower < block) & (block <= upper)
        records.append(
            [
                *inside[[0, 9]],
                *(block == 0)[[0, 9]],
                *forecast.prob_zero[[0, 9]],
                total[0] <= block.sum() <= total[1],
            ]
        )
        stream.update(block)
    inside_1, inside_10, zero_1, zero_10, chance_1, chance_10, summed = np.array(records).T
    for hits, share in [(inside_1, 0.4), (inside_10, 0.4), (summed, 0.8)]:
        assert stats.binomtest(int(hits.sum()), len(hits), share).pvalue > 0.005
    for zero, chance in [(zero_1, chance_1), (zero_10, chance_10)]:
        for weight in (1, chance - chance.mean()):
            assert abs(np.sum(weight * (zero - chance))) < 3 * np.sqrt(
                np.sum(weight**2 * chance * (1 - chance))
            )


def test_one_step_is_the_fitted_law():
    results = filtered(ZAMEM, 300, "y ~ 1", dist="gamma")
    forecast, x = results.get_forecast(), np.array([0.0, 0.4, 3.0])
    peer = stats.gamma(1.7, scale=forecast.predicted_mean.item() / 0.65 / 1.7)
    assert_allclose(forecast.cdf(x), 0.35 + 0.65 * peer.cdf(x))
    assert_allclose(forecast.pdf(x), [0.35, *(0.65 * peer.pdf(x[1:]))])
    assert_allclose(forecast.conf_int(0.1), [[0, peer.ppf(0.6 / 0.65)]])
    assert forecast.total().quantile(0.9) == forecast.quantile(0.9).item()
    longer = results.get_forecast(3, rng=0)
    assert longer.summary_frame()[:1].equals(forecast.summary_frame())
    assert_allclose(longer.cdf(longer.quantile(0.8)), 0.8, atol=1e-3)
    with pytest.raises(ValueError, match="one-step"):
        longer.pdf(1.0)


def test_total_of_a_static_model_is_a_gamma_sum():
    total = (
        filtered(MEM, 300, "positive ~ 1", dist="gamma", order=(0, 0))
        .get_forecast(5, paths=50_000, rng=0)
        .total()
    )
    peer = stats.gamma(5 * 1.7, scale=0.35 / 1.7)
    assert total.predicted_mean == pytest.approx(peer.mean()) and total.prob_zero == 0
    assert_allclose(total.quantile([0.05, 0.5, 0.95]), peer.ppf([0.05, 0.5, 0.95]), rtol=0.015)
    assert_allclose(total.cdf([1.0, 2.0]), peer.cdf([1.0, 2.0]), atol=0.007)
    assert list(total.summary_frame().index) == ["total"]


@pytest.mark.parametrize(
    ("cls", "options", "message"),
    [
        (ZAMEM, {"news": "eps", "dist": "lognormal"}, "step 2 on, the mean is infinite"),
        (DZAMEM, {"news": "eps", "dist": "weibull"}, "step 2 on, the mean is infinite"),
        (
            ZAMEM,
            {"dist": "loglogistic", "change": {"alpha.L1": 1.1, "beta.L1": 0.6, "dist.shape": 1.05}},
            "mean is infinite",
        ),
        (DZAMEM, {"dist": "loglogistic", "change": {"alpha.L1": 1.2, "beta.L1": 0.6}}, "cannot estimate"),
    ],
)
def test_a_mean_that_does_not_exist_is_reported(cls, options, message):
    forecast = filtered(cls, 300, "y ~ 1", **options).get_forecast(3, rng=0)
    with pytest.warns(RuntimeWarning, match=message):
        means = forecast.predicted_mean
    assert np.isfinite(means).tolist() == [True, *["infinite" not in message] * 2]
    assert np.isfinite(forecast.quantile(0.9)).all()


def test_a_negative_simulated_mean_is_an_error():
    results = filtered(MEM, 300, "positive ~ u", dist="gamma")
    with pytest.raises(ValueError, match="not positive at row 2020-10-27"):
        results.forecast(1, pd.DataFrame({"u": [-100.0]}))
    with pytest.raises(ValueError, match="negative at row 2020-10-28"):
        results.get_forecast(2, pd.DataFrame({"u": [0.0, -100.0]})).conf_int()


def test_quasi_likelihood_with_zeros():
    results = filtered(MEM, 600, "y ~ 1")
    assert len(results.forecast(5)) == 5
    with pytest.warns(UserWarning, match="errors='resample'"):
        assert not results.get_forecast(2, errors="parametric").prob_zero.any()
    forecast = results.get_forecast(2, errors="resample", rng=0)
    assert_allclose(forecast.prob_zero, np.mean(results.model.endog == 0))
    assert_allclose((forecast.simulations == 0).mean(axis=1), forecast.prob_zero, atol=0.015)
    assert_allclose(forecast.predicted_mean, results.forecast(2))


def test_seeds():
    results = filtered(DZAMEM, 300, "y ~ 1")
    first, again, other = (results.get_forecast(4, rng=seed).summary_frame() for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    assert results.forecast(4).equals(results.forecast(4))
    assert results.simulate(rng=1).equals(results.simulate(300, np.random.default_rng(1)))


def test_predictions_in_the_sample():
    results = filtered(DZAMEM, 300, **EVERYTHING)
    prediction = results.get_prediction()
    assert_allclose(prediction.predicted_mean, results.fittedvalues)
    assert_allclose(np.log(prediction.pdf(results.model.endog)), results.model.loglikeobs(results.params))
    assert results.predict("2020-02-01", "2020-02").equals(results.predict(31, 59))
    assert results.get_prediction(31, 59).conf_int().equals(prediction.conf_int()[31:60])
    for start in (300, "2030", FRAME):
        with pytest.raises(ValueError, match="Use forecast"):
            results.predict(start)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.forecast(0), "steps must be"),
        (lambda r: r.get_forecast(10**6, paths=10**6), "above the limit"),
        (lambda r: r.get_forecast(10**12), "above the limit"),
        (lambda r: r.simulate(100, paths=10**9), "above the limit"),
        (lambda r: ZAMEM.generate(r.params, 10**12), "above the limit"),
        (lambda r: r.forecast(2, errors="bootstrap"), "errors must be"),
        (lambda r: r.get_forecast().quantile(1.5), "between 0 and 1"),
        (lambda r: r.get_forecast(3).cdf([1, 2]), "one for each"),
        (lambda r: r.implied_mean(), "closed form"),
        (lambda r: r.news_impact([-1]), "non-negative"),
        (lambda r: ZAMEM.generate(r.params.to_dict() | {"pi": 1.5}, 10), "from 0 to 1"),
        (lambda r: ZAMEM.generate(r.params.drop("pi"), 10), "lacks pi"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(filtered(ZAMEM, 300, "y ~ 1"))


@pytest.mark.parametrize("occurrence", [ACM(1, 1), Autologistic(1, 1), Markov()], ids=repr)
def test_generated_data_give_their_parameters_back(occurrence):
    n, rng = 20_000, np.random.default_rng(0)
    frame = pd.DataFrame({"u": rng.uniform(-1, 1, n), "w": np.sin(np.arange(n) / 10)})
    options = {"exog": frame[["u"]], "exog_seasonal": frame[["w"]], "exposure": rng.uniform(1, 9, n)}
    options |= {"occurrence": occurrence, "restart": np.arange(n) // 50}
    true = pd.Series(VALUES | SHAPES["genf"] | {"alpha.L1": 0.2})[
        DZAMEM(np.resize(WITH_ZEROS, n), **options).param_names
    ]
    results = DZAMEM(DZAMEM.generate(true, n, rng=1, **options), **options).fit()
    assert ((results.params - true) / results.bse).abs().max(skipna=False) < 3.5
    again = DZAMEM(results.simulate(rng=2), **options).fit()
    assert ((again.params - results.params) / again.bse).abs().max(skipna=False) < 3.5


def test_burn_in_reaches_the_stationary_law():
    params = [0.01, 0.05, 0.94, 4.0]
    first, last = MEM.generate(params, 400, rng=0, paths=3000, dist="gamma", initial=50.0)[[0, -1]]
    assert stats.ks_2samp(first, last).pvalue > 0.01
    assert MEM.generate(
        params, 1, rng=0, paths=3000, dist="gamma", initial=50.0, burn=0
    ).mean() == pytest.approx(50, 0.05)
    assert ZAMEM.generate([0.1, 0.1, 0.8, 2.0, 0.5], 7, dist="gamma").shape == (7,)


def test_simulation_beyond_the_sample_needs_covariates():
    results = filtered(ZAMEM, 300)
    with pytest.raises(ValueError, match="only 300 rows"):
        results.simulate(400)
    paths = results.simulate(400, rng=0, exog=FRAME[:400], paths=3)
    assert paths.shape == (400, 3) and paths.index.equals(FRAME.index[:400])
    assert len(filtered(ZAMEM, 300, "y ~ 1").simulate(400)) == 400


def test_moments_match_the_papers_equations():
    alpha, beta, variance = 0.1, 0.8, 1 / 1.7
    results = filtered(MEM, 300, "positive ~ 1", {"alpha.L1": alpha, "beta.L1": beta}, dist="gamma")
    mean, shared = 0.35 / (1 - alpha - beta), 1 - beta**2 - 2 * alpha * beta
    assert results.persistence == pytest.approx(0.9) and results.is_stationary
    assert results.implied_mean() == pytest.approx(mean)
    assert results.implied_variance() == pytest.approx(
        mean**2 * variance * shared / (0.19 - alpha**2 * variance)
    )
    first = alpha * (1 - beta**2 - alpha * beta) / shared
    assert_allclose(results.implied_acf(3), [1, first, 0.9 * first, 0.81 * first])
    heavy = filtered(MEM, 300, "positive ~ 1", {"alpha.L1": 0.6, "beta.L1": 0.39}, dist="gamma")
    assert heavy.implied_variance() == np.inf
    with pytest.raises(ValueError, match="infinite"):
        heavy.implied_acf()
    assert not filtered(MEM, 300, "positive ~ 1", {"alpha.L1": 0.6}, dist="gamma").is_stationary


@pytest.mark.slow
@pytest.mark.parametrize("unit_mean", [True, False])
def test_moments_with_zeros_match_a_long_series(unit_mean):
    options = {"link": "linear", "news": "y", "dist": "gamma", "unit_mean": unit_mean}
    results = filtered(ZAMEM, 300, "y ~ 1", {"alpha.L1": 0.15}, order=(2, 2), **options)
    y = reference.simulate(results.params.to_dict(), 400_000, 0, **options)
    assert_allclose([results.implied_mean(), results.implied_variance()], [y.mean(), y.var()], rtol=0.03)
    assert_allclose(results.implied_acf(5), acf(y, nlags=5), atol=0.012)


def test_news_impact():
    results = filtered(ZAMEM, 300, "y ~ 1")
    level = np.exp(0.35 + 0.5 * np.log(results.fittedvalues).mean())
    assert_allclose(results.news_impact([0, 1, 4]), level * np.array([np.exp(-0.04), 1, 4**0.05]))
    linear = filtered(ZAMEM, 300, "y ~ 1", link="linear")
    curve = linear.news_impact()
    assert_allclose(curve, 0.35 + linear.fittedvalues.mean() * (0.5 + 0.05 * curve.index))
