"""Forecasts realized variance and intraday volume out of sample, against their usual rivals. Needs ZASTATS_DATA.

Rows marked "quoted" are constants, from separate implementations on the same data. All others are computed here.
It fails if a MEM for volatility is more than 1% from its separate implementation, or if the recommended model for
volume loses to the rolling mean anywhere or is on average more than 3% behind the best rival.
"""

import argparse
import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from zastats import DZAMEM, MEM, Backtest, backtest
from zastats.intraday import Diurnal

HORIZONS, FIRST, LAST, EVERY = (1, 5, 22), 1000, 5057, 250
HAR = "rv ~ rv.shift(1) + rv.shift(1).rolling(5).mean() + rv.shift(1).rolling(22).mean()"
# The formula, the options, and the losses of a separate implementation.
VOLATILITY = {
    "MEM(1, 1)": ("rv ~ 1", {}, (0.2122, 0.1794, 0.2993)),
    "MEM(1, 1) with asymmetry": ("rv ~ 1", {"asymmetry": "ret"}, (0.2048, 0.1745, 0.3020)),
    "HAR-MEM": (HAR, {"order": (0, 0)}, (0.2115, 0.1813, 0.3016)),
}
QUOTED_VOLATILITY = {"GJR-GARCH, rescaled (quoted)": (0.2456, 0.2086, 0.3031)}

SERIES = ["AAPL_15min", "ADBE_15min", "GE_15min", "SPXL_5min", "DPST_5min"]
LOSSES = ["next bin", "rest of day", "slicing"]
QUOTED_VOLUME = {
    "MEM(2, 2), seasonal (quoted)": [
        (0.614, 0.688, 0.0421),
        (0.676, 0.796, 0.0835),
        (0.783, 0.888, 0.0746),
        (0.751, 0.743, 0.673),
        (0.793, 0.785, 1.030),
    ],
    "Component MEM (quoted)": [
        (0.606, 0.671, 0.0412),
        (0.662, 0.760, 0.0834),
        (0.761, 0.751, 0.0733),
        (0.751, 0.741, 0.671),
        (0.797, 0.782, 1.037),
    ],
    "Kalman filter in logs (quoted)": [
        (0.604, 0.681, 0.0426),
        (0.660, 0.697, 0.0795),
        (0.741, 0.744, 0.0739),
    ],
}


def read(name):
    return pd.read_csv(Path(os.environ["ZASTATS_DATA"]) / f"{name}.csv.gz", index_col=0, parse_dates=True)


def least_squares_har(rv, h, logs):
    """Corsi's regression for the sum of the next h rows, refitted on the sums that have ended."""
    total = rv.rolling(h).sum().shift(1 - h)
    x, y = np.column_stack([rv.shift(1).rolling(k).mean() for k in HORIZONS]), total.to_numpy()
    x, y = (np.log(x), np.log(y)) if logs else (x, y)
    x, forecast = np.column_stack([np.ones(len(x)), x]), np.full(len(x), np.nan)
    for split in range(FIRST, LAST + 1, EVERY):
        train, new = slice(max(HORIZONS), split - h + 1), slice(split, split + EVERY)
        slopes = np.linalg.lstsq(x[train], y[train], rcond=None)[0]
        fitted = x[new] @ slopes
        forecast[new] = np.exp(fitted + np.var(y[train] - x[train] @ slopes) / 2) if logs else fitted
    return Backtest.from_forecasts(total[FIRST : LAST + 1], forecast[FIRST : LAST + 1], horizon=h)


def volatility_loss(study):
    """y / f - ln(y / f) - 1, over the origins that every horizon has."""
    rows = study.forecasts[: LAST + 1 - FIRST]
    return (rows.qlike - np.log(rows.observed) - 1).mean(skipna=False)


def volatility():
    data, table, misses = read("volatility/SPX"), {}, []
    for name, logs in {"HAR by least squares": False, "HAR in logs": True}.items():
        table[name] = [volatility_loss(least_squares_har(data.rv, h, logs)) for h in HORIZONS]
    table |= QUOTED_VOLATILITY
    for name, (formula, options, expected) in VOLATILITY.items():
        model = MEM.from_formula(formula, data, **options)
        study = backtest(model, FIRST, refit_every=EVERY, steps=max(HORIZONS), rng=0, progress=False)
        table[name] = [volatility_loss(study.total(h)) for h in HORIZONS]
        if not np.allclose(table[name], expected, rtol=0.01, atol=0):
            misses.append(f"{name} is more than 1% from {expected}")
    print("Realized variance of the S&P 500, summed over 1, 5 and 22 days")
    print(pd.DataFrame(table, HORIZONS).T.to_string(float_format="{:.4f}".format), end="\n\n")
    return misses


def bins_a_day(volume):
    return len(volume) // volume.index.normalize().nunique()


def protocol(volume):
    bins = bins_a_day(volume)
    if bins == 26:
        return {"start": -60 * bins, "refit_every": 20 * bins}
    return {"start": -120 * bins, "refit_every": 60 * bins, "window": 125 * bins}


def rolling_mean(volume):
    """The three losses of the same bin's mean over 20 days, floored at 5% of its mean over the day."""
    bins = bins_a_day(volume)
    days, first = pd.DataFrame(volume.to_numpy().reshape(-1, bins)), protocol(volume)["start"] // bins
    y, means = days.to_numpy()[first:], days.shift(1).rolling(20).mean().to_numpy()[first:]
    means = np.maximum(means, 0.05 * means.mean(axis=1, keepdims=True))
    rests = (values[:, ::-1].cumsum(axis=1).ravel() for values in (y, means))
    studies = Backtest.from_forecasts(y.ravel(), means.ravel()), Backtest.from_forecasts(*rests, horizon=bins)
    shares = (
        values / values.sum(axis=1, keepdims=True) for values in (y[y.any(axis=1)], means[y.any(axis=1)])
    )
    return [
        *(one.mean_losses.absolute_error for one in studies),
        special.rel_entr(*shares).sum(axis=1).mean(),
    ]


def seasonal(volume):
    bins = bins_a_day(volume)
    smooth = f"~ cr(bin, df=8, constraints='center') + I(bin == 0) + I(bin == {bins - 1})"
    data = volume.to_frame().assign(bin=np.arange(len(volume)) % bins)
    return MEM.from_formula(
        "volume ~ 1", data, order=(2, 2), seasonal_formula="~ C(bin)" if bins == 26 else smooth
    )


def component(volume):
    pattern = Diurnal("means", knots="15min") if bins_a_day(volume) == 26 else Diurnal(knots="1h", ends=True)
    return MEM(volume, order=(2, 1), daily=(1, 1), diurnal=pattern)


def recommended(volume):
    kind = DZAMEM if (volume == 0).any() else MEM
    return kind(
        volume, order=(2, 1), daily=(1, 1), diurnal=Diurnal(ends=True), link="linear", dist="lognormal"
    )


MODELS = {"MEM(2, 2), seasonal": seasonal, "Component MEM": component, "Recommended": recommended}


def volume_losses(build, volume):
    """Both errors are over the rolling mean's."""
    study = backtest(build(volume), **protocol(volume), steps="day", rng=0, progress=False)
    errors = [one.forecasts.absolute_error.mean(skipna=False) for one in (study, study.total("day"))]
    return [*np.divide(errors, rolling_mean(volume)[:2]), study.slicing_loss()]


def volume():
    series = {name.split("_")[0]: read(f"bars/{name}").volume for name in SERIES}
    rows = {"Rolling mean": [[1.0, 1.0, rolling_mean(one)[2]] for one in series.values()]}
    rows |= {name: [volume_losses(build, one) for one in series.values()] for name, build in MODELS.items()}
    tables = {
        name: pd.DataFrame(own, list(series)[: len(own)], LOSSES)
        for name, own in (rows | QUOTED_VOLUME).items()
    }
    print("Volume: mean absolute errors over the rolling mean's, and the slicing loss")
    print(pd.concat(tables).to_string(float_format="{:.4f}".format), end="\n\n")
    ours, best = (
        tables["Recommended"],
        pd.concat(tables[name] for name in QUOTED_VOLUME).groupby(level=0).min(),
    )
    behind = (ours / best).mean(skipna=False)
    print("Recommended over the best quoted rival of each series, on average")
    print(behind.to_string(float_format="{:.3f}".format))
    misses = [f"{loss}: more than 3% behind the best rival" for loss in LOSSES if not behind[loss] <= 1.03]
    beaten = (ours < tables["Rolling mean"]).all(axis=1)
    return misses + [f"{name}: does not beat the rolling mean" for name in series if not beaten[name]]


def main():
    tables = {"volatility": volatility, "volume": volume}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=list(tables), help="by default both")
    chosen = parser.parse_args().table
    if "ZASTATS_DATA" not in os.environ:
        parser.error("set ZASTATS_DATA to the folder of reference data")
    warnings.filterwarnings("ignore", "The log score is infinite")  # at the zeros of a MEM; it is not used
    misses = [miss for name, run in tables.items() if chosen in (None, name) for miss in run()]
    for miss in misses:
        print(f"MISSED {miss}")
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
