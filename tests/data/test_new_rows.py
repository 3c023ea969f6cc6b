"""New rows through stored formulas: append, apply, streams, and the index of a forecast."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from zastats import DZAMEM, MEM, ZAMEM, datasets

RAIN = datasets.seattle_rainfall().rename(columns={"precipitation": "y"})
RAIN = RAIN.assign(kind=pd.cut(RAIN.temp_max, [-9, 10, 20, 50]), month=RAIN.index.month)
TRAIN, TEST = RAIN[:1400], RAIN[1400:]
FORMULA = "y ~ center(temp_min) + kind + cr(wind, df=3, constraints='center')"
FORMULA += " + np.log1p(wind.rolling(3).mean().shift(1))"
OPTIONS = {
    "dist": "gamma",
    "occ_formula": "~ temp_max.diff()",
    "seasonal_formula": "~ C(month > 6)",
    "restart": "month",
}


@pytest.fixture(scope="module")
def results():
    return DZAMEM.from_formula(FORMULA, TRAIN, **OPTIONS).fit()


def quick(y, *args, **options):
    model = MEM(y, *args, **options)
    return model.filter(model.start_params)


def test_terms_are_those_of_the_training_data(results):
    longer = results.append(TEST)
    assert_allclose(longer.model.exog[-61:, 3], TEST.temp_min - TRAIN.temp_min.mean())
    assert_allclose(longer.model.exog[-61:, -1], np.log1p(RAIN.wind.rolling(3).mean().shift(1))[1400:])
    assert longer.fittedvalues[:-61].equals(results.fittedvalues)
    assert longer.params.equals(results.params) and longer.bse.equals(results.bse)
    assert "earlier fit, to 1,397 rows" in str(longer.summary())
    assert_allclose(results.append(TEST[:20]).append(TEST[20:]).fittedvalues, longer.fittedvalues, rtol=1e-12)
    assert results.apply(TRAIN).llf == results.llf
    assert_allclose(results.apply(TEST).fittedvalues["2015-12"], longer.fittedvalues["2015-12"], rtol=1e-12)


def test_a_stream_equals_appending(results):
    stream, longer = results.stream(), results.append(TEST)
    for i, (stamp, row) in enumerate(TEST[:35].iterrows()):
        assert stream.forecast(1, TEST[i : i + 1])[stamp] == pytest.approx(
            longer.fittedvalues[stamp], rel=1e-10
        )
        stream.update([row, row.to_dict(), TEST[i : i + 1]][i % 3])
    assert len(stream._forecaster.tail.history) == 4
    with pytest.raises(ValueError, match="negative"):
        stream.update(TEST[35:36].assign(y=-1.0))
    with pytest.raises(ValueError, match="missing"):
        stream.update(TEST[35:36].assign(y=np.nan))
    assert_allclose(stream.forecast(5, TEST[35:40]), results.append(TEST[:35]).forecast(5, TEST[35:40]))
    assert results.forecast(1, TEST[:1]).index[0] == TEST.index[0]


def test_refit_is_a_fresh_fit_that_starts_warm():
    arguments = {"fixed": {"dist.shape": 0.9}, "cov_type": "HAC", "cov_kwds": {"maxlags": 3}}
    fresh = ZAMEM.from_formula("y ~ wind", RAIN, dist="gamma").fit(**arguments)
    warm = ZAMEM.from_formula("y ~ wind", TRAIN, dist="gamma").fit(**arguments).append(TEST, refit=True)
    assert_allclose([*warm.params, *warm.bse, warm.llf], [*fresh.params, *fresh.bse, fresh.llf], rtol=1e-4)
    assert warm.mle_retvals["fcalls"] < fresh.mle_retvals["fcalls"] / 2
    assert warm.apply(TRAIN, refit=True, fit_kwargs={"cov_type": "opg"}).cov_type == "opg"


def test_a_first_zero_needs_a_refit():
    results = ZAMEM(RAIN.wind, dist="gamma").fit()
    with pytest.raises(ValueError, match="refit=True"):
        results.append([0.0, 2.0])
    assert results.append([0.0, 2.0, 3.0] * 5, refit=True).params["pi"] < 1
    for grow in (
        MEM(RAIN.wind, dist="gamma").fit().append,
        MEM(RAIN.wind, dist="gamma").fit().stream().update,
    ):
        with pytest.raises(ValueError, match="ZAMEM"):
            grow(0.0)


def test_arrays():
    def inputs(frame):
        return {
            "exog_occ": frame.temp_max.to_numpy(),
            "exposure": frame.wind.to_numpy(),
            "restart": frame.month.to_numpy(),
        }

    results = DZAMEM(TRAIN.y, TRAIN[["wind", "temp_min"]], dist="gamma", **inputs(TRAIN)).fit()
    longer = results.append(TEST.y, TEST[["temp_min", "temp_max", "wind"]], **inputs(TEST))
    first = results.forecast(1, TEST[["wind", "temp_min"]].to_numpy()[0], **inputs(TEST[:1]))
    assert first.index.equals(TEST.index[:1]) and first.item() == pytest.approx(
        longer.fittedvalues.iloc[1400]
    )
    for call, message in [
        (lambda: results.forecast(1, **inputs(TEST[:1])), "covariates wind, temp_min: pass exog"),
        (lambda: results.forecast(1, TEST[:1][["wind"]], **inputs(TEST[:1])), "'temp_min'"),
        (lambda: results.forecast(2, TEST[:1], **inputs(TEST[:1])), "1 rows for 2 steps"),
        (lambda: results.forecast(1, TEST[:1], exog_occ=[1.0], restart=False), "pass exposure="),
        (lambda: quick(TRAIN.wind).forecast(1, [1.0]), "has no exog"),
        (lambda: quick(TRAIN.wind).forecast(1, exposure=[1.0]), "has no exposure"),
        (lambda: quick(TRAIN.wind).append(TRAIN.wind), "runs backwards"),
        (lambda: quick(TRAIN.wind).append(TEST.wind.tz_localize("UTC")), "Convert it"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(TypeError, match="'exposur'"):
        results.forecast(1, exposur=[1.0])


def test_what_a_forecast_needs():
    results = ZAMEM.from_formula("y ~ wind.shift(2) + I(temp_min.shift(1) > 5)", TRAIN, dist="gamma").fit()
    assert results.forecast().equals(results.forecast(1, TEST[:1]))
    assert results.forecast(2, {"temp_min": TEST.temp_min[:2].to_list()}).equals(
        results.forecast(2, TEST[:2])
    )
    with pytest.raises(ValueError, match="needs the columns 'wind', 'temp_min'"):
        results.forecast(3)
    with pytest.raises(ValueError, match="missing at row 2015-11-03"):
        results.forecast(3, TEST[:3].assign(wind=np.nan))


def test_bad_new_rows(results):
    with pytest.raises(ValueError, match="no category that the training data lack"):
        results.forecast(1, TEST[:1].assign(kind="new"))
    with pytest.raises(ValueError, match="need the columns 'wind'"):
        results.append(TEST.drop(columns="wind"))
    with pytest.raises(ValueError, match="changes in the earlier rows"):
        ZAMEM.from_formula("y ~ I(wind - wind.mean())", TRAIN, dist="gamma").fit().append(TEST)


def test_the_callers_objects_are_kept_as_they_were():
    power, extra, frame = 2, TRAIN.temp_min.to_numpy().copy(), TRAIN.copy()
    results = ZAMEM.from_formula("y ~ center(wind ** power) + extra", frame, dist="gamma").fit()
    future = TEST[:2].assign(extra=1.0)
    before = results.forecast(2, future)
    power += 1
    extra[:], frame.loc[:, "wind"] = 0.0, 0.0
    assert results.forecast(2, future).equals(before)


@pytest.mark.parametrize("missing", ["restart", "drop"])
def test_gaps_between_old_and_new_rows(missing):
    y = RAIN.wind.mask(RAIN.index.isin(RAIN.index[[1399, 1410, 1411]]))
    whole, early = (MEM(part, missing=missing, initial=3.0).filter([0.5, 0.3, 0.5]) for part in (y, y[:1400]))
    assert_allclose(early.append(y[1400:]).fittedvalues, whole.fittedvalues, rtol=1e-12)
    assert early.forecast().index[0] == y.index[1399]
    stream = early.stream()
    for value in y[1399:1413]:
        stream.update(value)
    assert stream.forecast()[y.index[1413]] == pytest.approx(whole.fittedvalues[y.index[1413]])
    with pytest.raises(ValueError, match="end in a gap"):
        quick(y[:1400]).append(y[1412:])


INDEXES = {
    "range": pd.RangeIndex(10, 220, 2),
    "years": pd.Index(np.arange(1900, 2005)),
    "periods": pd.period_range("2000-01", periods=105, freq="M"),
    "business days": pd.bdate_range("2024-01-01", periods=105),
    "no stated frequency": pd.DatetimeIndex(pd.date_range("2000", periods=105, freq="MS").to_numpy()),
    "across daylight saving": pd.date_range("2024-03-05 20:00", periods=105, freq="h", tz="America/New_York"),
    "timedeltas": pd.timedelta_range(0, periods=105, freq="15s"),
    "within a trading day": pd.DatetimeIndex(
        [
            stamp
            for day in (3, 4, 7)
            for stamp in pd.date_range(f"2024-10-0{day} 09:30", periods=35, freq="min")
        ]
    ).tz_localize("Europe/Paris"),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=list(INDEXES))
def test_the_index_continues(index):
    results = quick(RAIN.wind[:100].set_axis(index[:100]))
    assert results.forecast(5).index.equals(index[100:])
    assert results.append(np.ones(5)).resid.index.equals(index)
    assert results.stream().update(1.0).forecast(4).index.equals(index[101:])


def test_an_index_without_a_pattern():
    y = RAIN.wind[RAIN.y > 0]
    assert quick(y).forecast(2).index.to_list() == [len(y), len(y) + 1]
    assert quick(y).stream().update(1.0).forecast().index.to_list() == [len(y) + 1]
    assert isinstance(quick(y.to_numpy()).append(y).forecast(2), np.ndarray)
    with pytest.raises(ValueError, match="no pattern"):
        quick(y).append([1.0])


def test_future_restarts():
    y = RAIN.wind[:105].set_axis(INDEXES["within a trading day"])
    daily = quick(y, restart="day")
    assert_allclose(daily.forecast(36).iloc[[0, 35]], y.mean())
    assert daily.forecast(1, restart=False).item() != pytest.approx(y.mean())
    assert daily.forecast(1, pd.DataFrame(index=y.index[-1:] + pd.Timedelta("1D"))).item() == pytest.approx(
        y.mean()
    )
    monthly = quick(RAIN.wind[:75], restart=RAIN.month[:75])
    with pytest.warns(UserWarning, match="none is assumed"):
        assert monthly.forecast(2).equals(monthly.forecast(2, restart=[3, 3]))
    assert monthly.forecast(2, restart=[3, 4]).iloc[1] == pytest.approx(RAIN.wind[:75].mean())
