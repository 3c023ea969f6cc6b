"""Diurnal and describe."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from scipy import stats

from zastats.intraday import Diurnal, describe

METHODS = ["spline", "smoothing_spline", "means", "fourier"]


def grid(days=10, start="2024-01-08", first="09:30", minutes=390, tz=None):
    opens = pd.bdate_range(start, periods=days) + pd.Timedelta(f"{first}:00")
    return pd.DatetimeIndex(
        [time + pd.Timedelta(minutes=m) for time in opens for m in range(minutes)]
    ).tz_localize(tz)


def sample(index, minutes=390):
    """A U-shaped mean, and values around it of which 30% are zero."""
    rng = np.random.default_rng(0)
    mean = 100 + 600 * (np.arange(len(index)) % minutes / minutes - 0.5) ** 2
    errors = rng.gamma(4, 1 / 4, len(index)) * (rng.random(len(index)) < 0.7) / 0.7
    return pd.Series(mean * errors, index, name="volume"), mean


@pytest.fixture(scope="module")
def volume():
    return sample(grid())[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("first", ["09:30", "21:00"])
def test_recovers_the_pattern_and_applies_to_later_days(method, first):
    series, mean = sample(grid(40, first=first))
    season = pickle.loads(pickle.dumps(Diurnal(method).fit(series)))
    factor, adjusted = season.factor(series.index), season.adjust(series)
    assert np.abs(factor / mean - 1).mean() < 0.04
    assert adjusted.mean() == pytest.approx(1) and ((adjusted == 0) == (series == 0)).all()
    np.testing.assert_allclose(adjusted * factor, series, rtol=1e-15)
    np.testing.assert_array_equal(season.factor(grid(40, "2030-01-07", first)), factor)


def test_regressions_equal_statsmodels_glm(volume):
    minute = np.arange(len(volume)) % 390
    knots = list(range(30, 389, 30))
    waves = [wave(2 * np.pi * j * minute / 390) for j in (1, 2) for wave in (np.sin, np.cos)]
    for season, design in [
        (Diurnal("spline"), patsy.dmatrix("bs(minute, knots=knots)", {"minute": minute, "knots": knots})),
        (Diurnal("fourier", order=2), np.column_stack([np.ones(len(minute)), minute, *waves])),
    ]:
        glm = sm.GLM(volume.to_numpy(), design, sm.families.Tweedie(var_power=1.5)).fit(tol=1e-12)
        expected = glm.fittedvalues * np.mean(volume / glm.fittedvalues)
        np.testing.assert_allclose(season.fit(volume).factor(volume.index), expected, rtol=1e-4)


def test_means_by_weekday_equal_a_groupby(volume):
    index = volume.index
    expected = volume.groupby([index.day_of_week, index.hour >= 10, index.hour >= 15]).transform("mean")
    season = Diurnal("means", knots=["15:00", "10:00"], by_weekday=True).fit(volume)
    np.testing.assert_allclose(season.factor(index), expected)
    with pytest.raises(ValueError, match="has no Saturday"):
        season.factor(["2024-01-13 10:00"])


def test_a_night_session_has_one_weekday():
    series = pd.Series(np.repeat([1.0, 2.0, 3.0], 390), grid(3, first="21:00"))
    np.testing.assert_allclose(Diurnal("means", by_weekday=True).fit(series).factor(series.index), series)


def test_heavy_smoothing_gives_a_line_in_logarithms(volume):
    factor = Diurnal("smoothing_spline", smoothing=1e9).fit(volume).factor(volume.index[:390])
    assert np.abs(np.diff(np.log(factor), 2)).max() < 1e-7


@pytest.mark.filterwarnings("ignore:The pattern leaves out")
@pytest.mark.parametrize("method", METHODS)
def test_the_factor_stays_positive_over_dead_hours_and_spikes(method, volume):
    series = volume.mask(volume.index.hour.isin([9, 12, 15]), 0.0)
    series.iloc[100] = 1e8
    season = Diurnal(method).fit(series)
    factor = season.factor(series.index)
    assert (
        np.isfinite(factor).all() and (factor > 0).all() and season.adjust(series).mean() == pytest.approx(1)
    )


@pytest.mark.filterwarnings("ignore:The pattern leaves out")
@pytest.mark.parametrize("method", METHODS)
def test_the_factor_does_not_overshoot_beside_dead_hours(method, volume):
    series = volume.mask(volume.index.hour == 12, 0.0)
    assert Diurnal(method).fit(series).factor(series.index).max() < 2 * sample(grid())[1].max()


def test_bins_as_long_as_the_knots_are_fitted_exactly(volume):
    coarse = (volume + 1)[volume.index.minute % 30 == 0]
    expected = coarse.groupby(coarse.index.time).transform("mean")
    np.testing.assert_allclose(Diurnal().fit(coarse).factor(coarse.index), expected, rtol=1e-4)


def test_the_clock_is_the_exchanges_across_daylight_saving():
    series, _ = sample(grid(start="2024-03-04", tz="America/New_York"))
    season, naive = Diurnal().fit(series), series.tz_localize(None)
    expected = Diurnal().fit(naive).factor(naive.index).to_numpy()
    for index in (series.index, series.index.tz_convert("Asia/Tokyo"), naive.index):
        np.testing.assert_array_equal(season.factor(index), expected)


def test_units_and_missing_values(volume):
    expected = Diurnal().fit(volume.iloc[1:]).adjust(volume)
    other = 1e-12 * volume
    other.iloc[0] = expected.iloc[0] = np.nan
    np.testing.assert_allclose(Diurnal().fit(other).adjust(other), expected)


def test_a_second_fit_leaves_the_first(volume):
    season = Diurnal()
    first = season.fit(volume)
    season.fit(2 * volume)
    np.testing.assert_allclose(season.factor(volume.index), 2 * first.factor(volume.index))


def test_times_outside_the_fitted_hours_get_the_edge_and_a_warning(volume):
    season = Diurnal().fit(volume)
    with pytest.warns(UserWarning, match="1 times lie well outside"):
        factor = season.factor(["2024-02-01 15:59", "2024-02-01 16:00", "2024-02-01 20:00"])
    assert factor.nunique() == 1


def test_plot_draws_the_factor_on_the_clock(volume):
    season, ax = Diurnal().fit(volume.rename("$a^$")), Figure().add_subplot()
    season.plot(ax).draw_without_rendering()
    np.testing.assert_allclose(ax.lines[0].get_ydata()[[0, -1]], season.factor(volume.index[[0, -1]]))
    assert "12:00" in [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: Diurnal("loess"), "method must be one of"),
        (lambda y: Diurnal("fourier", knots="1h"), "takes order, not knots"),
        (lambda y: Diurnal("fourier", order=10**6), "above the limit"),
        (lambda y: Diurnal(knots=13), "with its unit"),
        (lambda y: Diurnal(knots="1ns").fit(y), "knots, above the limit"),
        (lambda y: Diurnal().adjust(y), "not fitted"),
        (lambda y: Diurnal().fit(y.to_numpy()), "indexed by time"),
        (lambda y: Diurnal().fit(-y), "volume is negative"),
        (lambda y: Diurnal().fit(0 * y), "no positive value"),
        (lambda y: Diurnal().fit(y[::390]), "only one time of day"),
        (lambda y: Diurnal("fourier").fit(y[:5]), "lower order"),
        (lambda y: Diurnal("smoothing_spline", knots="3h").fit(y), "closer knots"),
        (lambda y: describe(y, lags=0), "at least 1"),
        (lambda y: describe(y, quantiles=95), "between 0 and 1"),
        (lambda y: describe([1.0, np.inf]), "infinite at row 1"),
        (lambda y: describe([]), "fewer than two"),
    ],
)
def test_bad_input(volume, call, message):
    with pytest.raises(ValueError, match=message):
        call(volume)


def test_describe_equals_scipy_and_statsmodels(rain):
    y = rain.precipitation
    expected = {"nobs": 1461, "missing": 0, "mean": y.mean(), "std": y.std(), "skewness": stats.skew(y)}
    expected |= {
        "kurtosis": stats.kurtosis(y, fisher=False),
        "min": 0,
        "90%": y.quantile(0.9),
        "max": y.max(),
    }
    expected["zero_share"] = (y == 0).mean()
    for lag, (statistic, pvalue) in sm.stats.acorr_ljungbox(y, [1, 20]).iterrows():
        expected |= {f"Q({lag})": statistic, f"Q({lag})_pvalue": pvalue}
    expected["runs_z"], expected["runs_pvalue"] = sm.stats.runstest_1samp(
        1.0 * (y > 0), 0.5, correction=False
    )
    assert describe(y, lags=[1, 20], quantiles=0.9).to_dict() == pytest.approx(expected, rel=1e-9, abs=0)


def test_describe_marks_what_is_undefined():
    frame = pd.DataFrame({"flat": 0.1, "gap": [1, np.nan, 3, 2], "day": pd.Timestamp("2024-01-02")})
    table = describe(frame, lags=[1, 3])
    assert list(table) == ["flat", "gap"] and list(table.loc["missing"]) == [0, 1]
    assert table.flat[["kurtosis", "Q(1)", "runs_z", "runs_pvalue"]].isna().all()
    assert table.gap["Q(1)"] == pytest.approx(3 * 5 * 0.5**2 / 2) and np.isnan(table.gap["Q(3)"])


def test_importing_leaves_the_heavy_libraries_alone():
    code = "import sys, zastats; print({'matplotlib', 'openpyxl', 'scipy.signal'} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout == "set()\n"
