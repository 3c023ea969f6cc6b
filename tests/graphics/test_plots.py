"""What the plots draw, read back from their axes."""

import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from zastats import DZAMEM, MEM, ZAMEM, datasets, graphics
from zastats.distributions import Exponential, ZeroAugmented

matplotlib.use("agg")
RAIN = datasets.seattle_rainfall()
Y = RAIN.precipitation


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def results():
    return ZAMEM(Y, dist="gamma").fit()


def line(figure, label):
    return next(one for one in figure.axes[0].lines if one.get_label().startswith(label)).get_data()


def stems(figure):
    return np.array([segment[1] for segment in figure.axes[0].collections[0].get_segments()]).T


@pytest.mark.parametrize(
    "draw",
    [
        lambda r, **k: r.plot_fitted("probability", start="2015", **k),
        lambda r, **k: r.plot_density(**k),
        lambda r, **k: r.plot_hazard(**k),
        lambda r, **k: r.plot_pit("qq", **k),
        lambda r, **k: r.plot_correlogram("squared", **k),
        lambda r, **k: r.plot_news_impact(**k),
        lambda r, **k: r.plot_forecast(1, **k),
        lambda r, **k: r.plot_forecast(5, history=0, paths=200, **k),
        lambda r, **k: graphics.plot_histogram(Y.rename(r"$\oops$"), **k),
        lambda r, **k: graphics.plot_dispersion(Y, "60D", **k),
    ],
)
def test_plots_draw_where_they_are_told(results, draw):
    figure = Figure()
    used, spare = figure.subplots(2)
    assert draw(results, ax=used) is figure
    assert used.has_data() and used.get_ylabel() and not spare.has_data() and not pyplot.get_fignums()
    figure.savefig(io.BytesIO(), dpi=30)


@pytest.mark.parametrize("model", [DZAMEM(Y, dist="gamma"), MEM(RAIN.wind.to_numpy(), dist="gamma")])
def test_overview(model):
    assert [ax.has_data() for ax in model.fit().plot_diagnostics().axes] == [True] * 6


def test_histogram_holds_the_zeros_apart():
    zero, *bars = graphics.plot_histogram(Y, upper=1).axes[0].patches
    assert zero.get_height() == pytest.approx((Y == 0).mean()) and zero.get_x() + zero.get_width() < 0
    assert sum(bar.get_height() for bar in bars) == pytest.approx((Y > 0).mean())


def test_density_is_that_of_the_residuals(results):
    x, density = line(results.plot_density(), "Parametric")
    pi, shape = results.params[["pi", "dist.shape"]]
    assert_allclose(density, stats.gamma.pdf(x, shape, scale=1 / (pi * shape)))


def test_hazard_of_the_exponential_is_flat():
    law = ZeroAugmented(Exponential(), 0.5, 4.0)
    figure = graphics.plot_hazard(law.rvs(100_000, rng=0), law)
    band, steps = (patch.get_data() for patch in figure.axes[0].patches)
    assert_allclose(line(figure, "Parametric")[1], 0.25)
    assert_allclose(steps.values, 0.25, rtol=0.08)
    assert_allclose(band.values / steps.values - 1, 1.96 / np.sqrt(50_000 * 0.95 / 20), rtol=0.05)


def test_pit_plots(results):
    z = results.pit(0)
    ax = results.plot_pit().axes[0]
    assert_allclose([bar.get_height() for bar in ax.patches], np.histogram(z, 20, (0, 1))[0] * 20 / len(z))
    assert_allclose(stems(ax.figure)[1], 1 + np.array([-1.96, 1.96]) * np.sqrt(19 / len(z)), atol=0.015)
    assert_allclose(line(results.plot_pit("qq", start=-500), "PITs")[1], np.sort(z[-500:]))


def test_correlograms():
    assert_allclose(stems(graphics.plot_correlogram(Y, lags=5))[1], sm.tsa.acf(Y, nlags=5)[1:])
    leader = np.random.default_rng(0).random(500)
    lags, heights = stems(graphics.plot_correlogram(np.roll(leader, 3), leader, lags=6))
    assert lags[heights.argmax()] == 3 and heights.max() > 0.98


def test_dispersion_is_the_papers_projections():
    """With an intercept, the projections of x and of its square average to their sample means."""
    x = RAIN.wind.to_numpy()[:610]
    means, deviations = line(graphics.plot_dispersion(x[10:], 200), "3 windows")
    past = sm.tsa.lagmat(np.c_[x, x**2], 10, trim="both")[:200]
    first, second = (sm.OLS(x[10:210] ** r, sm.add_constant(past)).fit().fittedvalues.mean() for r in (1, 2))
    assert_allclose([means[0], deviations[0]], [first, np.sqrt(second - first**2)])


def test_fan_and_fitted_mean(results):
    forecast, figure = results.get_forecast(4, rng=0), results.plot_forecast(4, levels=0.9)
    x, mean = line(figure, "Mean")
    assert pd.DatetimeIndex(x).equals(forecast.predicted_mean.index)
    assert_allclose(mean, forecast.predicted_mean)
    heights = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert heights.max() == pytest.approx(forecast.quantile(0.95).max())
    assert_allclose(line(results.plot_fitted(), "Fitted")[1], results.fittedvalues)


def test_nights_take_no_room():
    stamps = pd.date_range("2020-01-06", periods=3 * 1440, freq="min")
    stamps = stamps[stamps.indexer_between_time("09:30", "16:00")]
    figure = MEM(pd.Series(RAIN.wind.to_numpy()[: len(stamps)], stamps)).fit().plot_fitted()
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["Jan 06", "Jan 07", "Jan 08"]
    assert_allclose(figure.axes[0].get_xticks(), [0, 391, 782])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.plot_pit("cdf"), "kind must be one of"),
        (lambda r: r.plot_pit(bins=10**9), "above the limit"),
        (lambda r: r.plot_hazard(ax=3), "one matplotlib Axes"),
        (lambda r: r.plot_diagnostics(ax=[1, 2]), "6 Axes"),
        (lambda r: graphics.plot_correlogram(Y, Y[::-1]), "same rows"),
        (lambda r: graphics.plot_dispersion(Y.to_numpy(), "10min"), "time index"),
        (lambda r: graphics.plot_dispersion(Y, "10min"), "three or more windows"),
        (lambda r: graphics.plot_forecast(r.forecast(3)), "get_forecast"),
        (lambda r: graphics.plot_histogram(-Y), "below 0"),
    ],
)
def test_bad_input(results, call, message):
    with pytest.raises(ValueError, match=message):
        call(results)
    assert not pyplot.get_fignums()


def test_the_qq_plot_sets_the_sorted_residuals_against_the_laws_quantiles():
    results = ZAMEM(datasets.seattle_rainfall().precipitation, dist="gamma").fit()
    (ax,) = results.plot_qq().axes
    expected, observed = ax.lines[-1].get_data()
    positive, (shape, pi) = np.sort(results.resid[results.resid > 0]), results.params[["dist.shape", "pi"]]
    levels = np.arange(1, len(positive) + 1) / (len(positive) + 1)
    np.testing.assert_allclose(observed, positive)
    np.testing.assert_allclose(expected, stats.gamma.ppf(levels, shape, scale=1 / (shape * pi)))
