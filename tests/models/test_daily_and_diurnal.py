"""The daily level, the diurnal pattern and the asymmetry, against recursions written from the papers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.tools import numdiff

import zastats
from zastats import DZAMEM, LNZGARCH, MACD, MEM, SMEM, VMEM, ZAMEM, Markov
from zastats.intraday import Diurnal

BARS = 13
CLOCK = pd.timedelta_range("9h30min", periods=BARS, freq="30min")
SHAPE = np.r_[2.5, 1 + np.linspace(-1, 1, BARS - 2) ** 2, 4.0]


def times(days, tz=None):
    return pd.DatetimeIndex(
        [day + t for day in pd.bdate_range("2024-01-02", periods=days) for t in CLOCK], tz=tz
    )


TRUE = {"alpha.L1": 0.3, "beta.L1": 0.4, "daily.omega": 20.0, "daily.alpha.L1": 0.5, "daily.beta.L1": 0.3}
INDEX = times(150)
Y = MEM.generate(TRUE | {"dist.shape": 3.0}, len(INDEX), 0, index=INDEX, daily=(1, 1), dist="gamma")
rng = np.random.default_rng(0)
FRAME = pd.DataFrame({"y": Y * np.tile(SHAPE, 150), "ret": rng.standard_normal(len(Y))})
FRAME["thin"] = FRAME.y * (rng.random(len(Y)) < np.tile(SHAPE / (SHAPE + 0.7), 150))
FRAME["lots"], FRAME["other"] = np.ceil(FRAME.thin / 100) * 100, FRAME.y**0.5 * rng.gamma(4, size=len(Y))
SHORT = FRAME.iloc[: 30 * BARS - 4].drop(INDEX[60:65])  # with an early close, and ending in mid-session


def component_means(y, negative, params, p, q):
    """Brownlees, Cipollini and Gallo (2011), for a series without a pattern."""
    alpha, beta, gamma = (params.get(f"{name}.L1", 0.0) for name in ("alpha", "beta", "gamma"))
    levels, days, found, news = [y.mean()] * max(q, 1), [y.mean()] * p, [], None
    for number, (_, rows) in enumerate(y.groupby(y.index.date)):
        if number:
            level = params["daily.omega"] + sum(
                params[f"daily.alpha.L{i}"] * days[-i] for i in range(1, p + 1)
            )
            levels.append(level + sum(params[f"daily.beta.L{j}"] * levels[-j] for j in range(1, q + 1)))
        ratios = []
        for stamp, value in rows.items():
            mu = 1.0 if news is None else 1 - alpha - beta - gamma / 2 + news
            found.append(mu * levels[-1])
            ratios.append(value / mu)
            news = (alpha + gamma * negative[stamp]) * value / levels[-1] + beta * mu
        days.append(np.mean(ratios))
    return np.array(found)


@pytest.mark.parametrize("order", [(1, 0), (1, 1), (3, 2)])
def test_the_component_model_follows_its_recursion(order):
    model = MEM.from_formula("y ~ 1", SHORT, daily=order, asymmetry="ret")
    params = {name: TRUE.get(name, 0.05) for name in model.param_names}
    means = component_means(SHORT.y, SHORT.ret < 0, params, *order)
    assert_allclose(model.predict(params), means, rtol=1e-11)
    assert model.loglike(params) == pytest.approx(-np.sum(np.log(means) + SHORT.y / means))


ALL = {"daily": (2, 1), "diurnal": Diurnal("fourier", order=1), "asymmetry": "ret"}
CASES = {
    "MEM": (MEM, "y ~ 1", {"order": (2, 1)}),
    "power": (MEM, "y ~ 1", {"link": "power", "dist": "gamma"}),
    "dispersion": (MEM, "y ~ 1", {"dist": "gamma", "dispersion": "egarch"}),
    "rounded": (ZAMEM, "lots ~ 1", {"dist": "gamma", "rounded_to": 100}),
    "DZAMEM": (DZAMEM, "thin ~ 1", {"dist": "gamma", "link": "linear"}),
    "LNZGARCH": (LNZGARCH, "thin ~ 1", {"occurrence": Markov()}),
    "MACD": (MACD, "y ~ 1", {"dist": "gamma"}),
    "VMEM": (VMEM, "thin + other ~ 1", {"dist": "gamma", "news": "log_eps"}),
    "linear VMEM": (VMEM, "y + other ~ 1", {"link": "linear"}),
    "SMEM": (SMEM, "y ~ 1", {"dist": "gamma", "news": "log_eps"}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    kind, formula, options = CASES[request.param]
    model = kind.from_formula(formula, SHORT, **ALL, **options)
    params = model.start_params
    params[params == 0] += 0.001
    if kind is VMEM:  # its starts are rough fits, and one series here has no dynamics to fit
        params[params.index.str.match("daily.(alpha|beta)")] = 0.2
    return model.filter(params)


def test_scores_are_the_slopes(case):
    model, params = case.model, case.params.to_numpy()
    sizes = np.maximum(np.abs(params), 0.1)
    slopes = numdiff.approx_fprime(params, model.loglike, 1e-6 * sizes, centered=True)
    assert_allclose(model.score(params) * sizes, slopes * sizes, rtol=1e-4, atol=1e-4)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_streams_files_and_new_rows_agree(case, tmp_path):
    later = FRAME.iloc[30 * BARS - 4 : 31 * BARS + 2]
    longer, stream = case.append(later), case.stream()
    for _, row in later.iterrows():
        stream.update(row)
    assert_allclose(longer.fittedvalues[: case.nobs], case.fittedvalues)
    longer.save(tmp_path / "fit")
    expected = longer.forecast(BARS, paths=100)
    assert expected.index.equals(INDEX[31 * BARS + 2 : 32 * BARS + 2])
    for other in (stream, zastats.load(tmp_path / "fit"), pickle.loads(pickle.dumps(longer))):
        assert_allclose(other.forecast(BARS, paths=100), expected, rtol=1e-7)
    assert "daily.alpha.L2" in str(case.summary()) and np.isfinite(case.simulate(rng=0)).all(axis=None)


@pytest.fixture(scope="module")
def fitted():
    return MEM(FRAME.y.iloc[:-5], dist="gamma", daily=(1, 1), diurnal=Diurnal("means", knots="30min")).fit()


def test_the_parameters_and_the_pattern_come_back(fitted):
    names = [name for name in TRUE if name != "daily.omega"]
    assert (
        fitted.converged
        and (abs(fitted.params[names] - pd.Series(TRUE)[names]) < 3 * fitted.bse[names]).all()
    )
    assert_allclose(fitted.seasonal_factor.iloc[:BARS], SHAPE / np.exp(np.log(SHAPE).mean()), rtol=0.12)
    assert (fitted.daily_level.groupby(fitted.daily_level.index.date).nunique() == 1).all()
    assert fitted.wald_test_terms().table.df_constraint["diurnal"] == BARS - 1


def test_the_rest_of_the_day_is_drawn(fitted):
    (mean,) = (
        line
        for line in fitted.plot_forecast("day", ax=Figure().gca()).gca().lines
        if line.get_label() == "Mean"
    )
    assert_allclose(mean.get_ydata(), fitted.forecast("day"))


def test_a_session_through_midnight_is_named_with_its_remedy():
    hours = pd.timedelta_range("-6h", "16h", freq="h")
    index = pd.DatetimeIndex([day + t for day in pd.bdate_range("2024-01-08", periods=20) for t in hours])
    y = pd.Series(Y.to_numpy()[: len(index)], index)[:-4]
    with pytest.warns(UserWarning, match="through midnight.* by 6 hours"):
        MEM(y).fit().forecast("day")
    with pytest.warns(UserWarning, match="through midnight.* by 6 hours"):
        zastats.backtest(MEM(y[:-13]), -50, steps="day", progress=False)
    assert len(MEM(y.shift(6, freq="h")).fit().forecast("day")) == 4


def test_the_rest_of_the_day_is_exact_and_the_next_is_simulated(fitted):
    today, path = fitted.forecast("day"), fitted
    assert today.index.equals(INDEX[-5:])
    for value in today:  # a linear mean follows from putting each forecast in the place of y
        assert path.forecast().item() == pytest.approx(value)
        path = path.append([value])
    assert_allclose(fitted.schedule(), today / today.sum())
    assert path.stream().schedule().index.equals(times(151)[-BARS:])
    forecast = fitted.get_forecast(2 * BARS, rng=0, paths=20_000)
    assert_allclose(forecast.predicted_mean[:5], today)
    assert_allclose(forecast.predicted_mean, forecast.simulations.mean(axis=1), rtol=0.03)


def test_days_roll_over_a_weekend_and_a_change_of_the_clocks():
    index = times(60, "America/New_York")
    results = MEM(FRAME.y[: 49 * BARS].set_axis(index[: 49 * BARS]), diurnal=Diurnal(ends=True)).fit()
    assert results.forecast(2 * BARS).index.equals(index[49 * BARS : 51 * BARS])


@pytest.mark.parametrize("method", ["spline", "smoothing_spline", "fourier", "means"])
def test_every_pattern_finds_the_auctions(method):
    diurnal = Diurnal(method, ends=True, **({"order": 2} if method == "fourier" else {"knots": "1h"}))
    joint = DZAMEM(FRAME.thin, dist="gamma", diurnal=diurnal, occurrence=Markov()).fit()
    for factor in (joint.seasonal_factor, diurnal.fit(FRAME.thin).factor(INDEX)):
        assert factor.iloc[BARS - 1] > 1.8 * factor.iloc[BARS - 2]
    chance = joint.prob_positive.groupby(INDEX.time).mean()
    assert_allclose(chance, SHAPE / (SHAPE + 0.7), atol=0.08)


def test_a_closing_bar_stays_apart_and_a_lost_knot_is_named():
    y = pd.Series(np.tile(np.r_[np.ones(BARS - 1), 5.0], 10), times(10))
    for knots in ("30min", ["15:30"]):
        assert_allclose(Diurnal("means", knots=knots).fit(y).factor(y.index)[BARS - 3 : BARS], [1, 1, 5])
    with pytest.warns(UserWarning, match=r"1 of its knots \(17:00\)"):
        Diurnal("means", knots=["12:00", "17:00"]).fit(y)
    with pytest.warns(UserWarning, match="11:30"):
        Diurnal("means").fit(y.mask(y.index.time == pd.Timestamp("11:00").time(), 0.0))


def test_asymmetry_forecasts_either_sign_alike():
    params = {"omega": 10.0, "alpha.L1": 0.1, "gamma.L1": 0.3, "beta.L1": 0.6, "dist.shape": 4.0}
    results = MEM.from_formula("y ~ 1", FRAME, asymmetry="ret", dist="gamma").filter(params)
    last = FRAME.iloc[-1]
    means = [10 + (0.1 + 0.3 * (last.ret < 0)) * last.y + 0.6 * results.fittedvalues.iloc[-1]]
    means += [10 + 0.85 * means[0], 10 + 0.85 * (10 + 0.85 * means[0])]
    forecast = results.get_forecast(3, pd.DataFrame({"ret": [-1.0] * 3}), rng=0, paths=40_000)
    assert_allclose(forecast.predicted_mean, means)
    assert_allclose(np.mean(forecast.simulations, axis=1), means, rtol=0.02)
    assert (results.persistence, results.implied_mean()) == pytest.approx((0.85, 10 / 0.15))


def test_the_bootstrap_draws_signs_with_the_series():
    params = {"omega": 0.1, "alpha.L1": 0.05, "gamma.L1": 0.3, "beta.L1": 0.7}
    y = MEM.generate(
        params | {"dist.shape": 4.0}, len(FRAME), 1, dist="gamma", asymmetry=FRAME.ret.to_numpy()
    )
    results = MEM(y, asymmetry=FRAME.ret.to_numpy()).fit()
    assert (abs(results.params - pd.Series(params)) < 3 * results.bse).all()
    replicates = results.bootstrap(10, rng=0, progress=False).replicates
    assert replicates["gamma.L1"].mean() == pytest.approx(results.params["gamma.L1"], abs=0.03)
    assert (
        MEM(y, asymmetry=-FRAME.ret.to_numpy()).fit(fixed={"alpha.L1": 0.1}).params["gamma.L1"] >= -0.1 - 1e-9
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MEM(Y.to_numpy(), daily=(1, 1)), "DatetimeIndex"),
        (lambda: MEM(Y, daily=(1, 1), restart="day"), "each morning"),
        (lambda: MEM(Y, daily=(0, 1)), "a lag of the days' means"),
        (lambda: MEM(Y[:40], daily=(1, 1)), "more than 4 days"),
        (lambda: MEM(Y, diurnal="spline"), "must be a pattern"),
        (lambda: MEM(Y, asymmetry=Y), "in every row or in none"),
        (lambda: MEM(Y, asymmetry=FRAME.ret, order=(0, 0)), "has none"),
        (lambda: MEM(Y, asymmetry=FRAME[["ret", "y"]]), "2 columns for 1 series"),
        (lambda: MEM(Y.to_numpy()).fit().forecast("day"), "same times on each day"),
    ],
)
def test_bad_options(build, message):
    with pytest.raises(ValueError, match=message):
        build()
