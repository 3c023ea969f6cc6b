"""What each choice of a model gains or costs on real data, which ZASTATS_DATA must name.

Prints the tables of docs/choosing.rst. Arguments choose the parts: `laws`, `mixtures`, `restarts`, `news`.
"""

import os
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from zastats import ACM, DZAMEM, LNZGARCH, MACD, VMEM, ZAMEM, intraday

HOURS = "09:30-16:00"
TAPES = {
    "IBM": "ibm_1990_trades.csv.gz",
    "GOOG": "GOOG_2012-06-21_34200000_57600000_message_1.csv",
    "TAQ": "taq_xxx_trades_raw.csv.gz",
}


def series(folder, name):
    return pd.read_csv(folder / f"{name}.csv.gz", index_col=0, parse_dates=True)


def split(y):
    cut = 2 * len(y) // 3
    return y.iloc[:cut], y.iloc[cut:]


def out_of_sample(build, y):
    """Fits the first two thirds of the rows, and forecasts each of the others from those before it."""
    earlier, later = split(y)
    fit = build(earlier).fit()
    longer = fit.append(later)
    means = longer.fittedvalues.iloc[len(earlier) :]
    return {
        "converged": fit.converged,
        "means": fit.fittedvalues.mean() / earlier.mean(),
        "qlike": np.mean(np.log(means) + later / means),
        "log score": (fit.llf - longer.llf) / len(later),
    }


def laws(folder):
    data = {name: series(folder, f"series/{name.lower()}_volume_15s").volume for name in TAPES}
    data |= {name: series(folder, f"bars/{name}_5min").volume for name in ("SPXL", "DPST")}
    data["Fort Collins"] = series(folder, "series/fort_collins_precip").prec_in
    rows = {
        (name, step or "none", dist): out_of_sample(
            partial(DZAMEM, dist=dist, rounded_to=step), y.reset_index(drop=True)
        )
        for name, y in data.items()
        for step in ("auto", None)
        for dist in ("gamma", "genf")
    }
    return pd.DataFrame(rows).T.unstack(sort=False)


def mixtures(folder):
    y = series(folder, "series/goog_durations").adjusted.reset_index(drop=True)
    mixture = partial(MACD, dist="lognormal", occurrence=ACM(1, 1), link="log")
    models = {
        "DZAMEM, gamma": partial(DZAMEM, dist="gamma"),
        "DZAMEM, genf": DZAMEM,
        "LNZGARCH": partial(LNZGARCH, occurrence=ACM(1, 1)),
        **{f"MACD, {count} lognormals": partial(mixture, regimes=count) for count in (2, 3)},
    }
    return pd.DataFrame({name: out_of_sample(build, y) for name, build in models.items()}).T


def restarts(folder):
    rows = {}
    for name in ("AAPL_15min", "ADBE_15min", "GE_15min", "SPXL_5min", "DPST_5min"):
        y = series(folder, f"bars/{name}").volume
        earlier, later = split(intraday.Diurnal(ends=True).fit(split(y)[0]).adjust(y))
        errors = {}
        for restart in (None, "day"):
            fit = ZAMEM(earlier, order=(2, 2), dist="gamma", restart=restart).fit()
            errors[restart] = (fit.append(later).fittedvalues[later.index] - later).abs()
        spans = {"first bar": "09:30", "first hour": "10:29", "whole day": "16:00"}
        rows[name] = {
            span: errors["day"].between_time("09:30", end).mean()
            / errors[None].between_time("09:30", end).mean()
            for span, end in spans.items()
        }
    return pd.DataFrame(rows).T


def news(folder):
    rows = {}
    for name, file in TAPES.items():
        trades = intraday.read_trades(folder / "ticks" / file)
        for every in ("15s", "1min"):
            bars = intraday.aggregate(trades, every, HOURS)[["sq_return", "mean_size", "trades"]].iloc[:7800]
            bars = bars.apply(lambda y: intraday.Diurnal(knots="1h").fit(y).adjust(y))
            for term in ("eps", "log_eps"):
                fit = VMEM(bars, news=term).fit()
                rows[name, every, term] = {
                    "converged": fit.converged,
                    "means": fit.fittedvalues.sq_return.mean() / bars.sq_return.mean(),
                    "largest": fit.fittedvalues.sq_return.max() / bars.sq_return.max(),
                    "llf": fit.llf,
                }
    return pd.DataFrame(rows).T.unstack(sort=False)


if __name__ == "__main__":
    if "ZASTATS_DATA" not in os.environ:
        sys.exit("Set ZASTATS_DATA to the folder of reference data.")
    parts = {part.__name__: part for part in (laws, mixtures, restarts, news)}
    for name in sys.argv[1:] or parts:
        with warnings.catch_warnings(action="ignore"):  # the tables show what the fits warn of
            table = parts[name](Path(os.environ["ZASTATS_DATA"]))
        print(table.to_string(float_format="{:.5g}".format), end="\n\n", flush=True)
