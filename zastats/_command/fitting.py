"""Fits the command's models, and prints, saves and draws what is asked for."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import notices
from zastats._command.data import Loaded
from zastats._data.timetable import Timetable, trading_weekdays
from zastats.intraday import Diurnal, _clock
from zastats.intraday._sessions import parse_hours
from zastats.models._lnzgarch import LNZGARCH
from zastats.models._macd import MACD
from zastats.models._mem import DZAMEM, MEM, ZAMEM

MODELS: dict[str, Any] = {model.__name__: model for model in (MEM, ZAMEM, DZAMEM, LNZGARCH, MACD)}
_FEWEST = 30
_NAMES = {"np": np, "pd": pd}  # that a formula may use


def fit(data: Loaded, formula: str | None, model: str | None) -> Any:
    """Prints each summary, and returns the results with the lowest BIC."""
    formula = _formula(data, formula)
    options: dict[str, Any] = {"rounded_to": "auto", "eval_env": _NAMES}
    if data.pattern and formula.partition("~")[0].strip() == "volume":
        options["exposure"] = "pattern"
    elif data.pattern:
        print("The spline describes the volume, so this response goes without it.")
    first = MODELS[model or "ZAMEM"].from_formula(formula, data.frame, **options)
    if model is None and (positive := np.count_nonzero(first.endog)) < _FEWEST:
        print(
            f"{positive} positive values are too few for dynamics, so this is a gamma law with a constant mean."
        )
        return _fitted(ZAMEM.from_formula(formula, data.frame, order=(0, 0), dist="gamma", **options))
    fits = [_fitted(first)]
    if model is None and np.all(first.endog):
        print(
            "No value is zero, so there is no DZAMEM to fit."
            + " Shorter bins (--every) may have some." * bool(data.pattern)
        )
    elif model is None:
        try:
            fits.append(_fitted(DZAMEM.from_formula(formula, data.frame, **options)))
        except ValueError as error:
            notices.warn(f"DZAMEM is left out. {error}", UserWarning)
    return min(fits, key=lambda results: (not results.converged, results.bic))


def _formula(data: Loaded, formula: str | None) -> str:
    left, tilde, right = (formula or "1").rpartition("~")
    if left.strip():
        return f"{left}{tilde}{right}"
    if data.response is None:
        raise ValueError(
            f"No column is a non-negative series: the file has {', '.join(map(repr, data.frame))}. Name the response, "
            "as with --formula 'NAME ~ 1'."
        )
    if data.pattern is None:
        print(f"Series: {data.response} (choose another with --formula)")
    return f"{data.response if data.response.isidentifier() else f'Q({data.response!r})'} ~ {right}"


def _fitted(model: Any) -> Any:
    results = model.fit()
    print(f"\n{results.summary()}\n", flush=True)
    return results


def print_forecast(results: Any, data: Loaded, steps: int | str) -> None:
    if data.pattern is None:
        forecast = results.get_forecast(steps, rng=0)
    else:
        ahead = _bins_ahead(data.frame, data.pattern, None if steps == "day" else int(steps))
        with warnings.catch_warnings():  # a sample of one day does not show the model its night
            warnings.filterwarnings("ignore", "The new rows skip")
            forecast = results.get_forecast(len(ahead), ahead, rng=0)
    style = "{:,.4g}" if results.model.endog.max() < 1000 else "{:,.2f}"
    print(f"Forecast of {type(results.model).__name__}, with a 95% interval")
    print(forecast.summary_frame().to_string(float_format=style.format))


def _bins_ahead(bars: pd.DataFrame, pattern: Diurnal, count: int | None) -> pd.DataFrame:
    """The days to come have the bins of the sample's hours, whatever its own last day had."""
    index = bars.index
    step = int(np.median(np.diff(index.asi8)))
    clocks = np.concatenate([np.arange(start, end, step) for start, end in parse_hours(bars.attrs["hours"])])
    weekdays = trading_weekdays(index)
    if clocks[-1] - clocks[0] + step >= _clock.DAY and bars["day"].nunique() < 7:
        weekdays = tuple(range(7))
    times = Timetable(pd.to_timedelta(np.sort(clocks % _clock.DAY)), weekdays).after(index[-1], count)
    return pattern.factor(times).rename("pattern").to_frame()


def check_targets(files: list[str], save: str | None, plot: str | None) -> None:
    """Before any work is done."""
    for path in (Path(name) for name in (save, plot) if name):
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"Cannot write {path}. Name a file in a folder that exists.")
        if path.resolve() in (Path(name).resolve() for name in files):
            raise ValueError(f"{path} holds the data. Write to another file.")
    if plot:
        from matplotlib.backend_bases import FigureCanvasBase

        if Path(plot).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
            raise ValueError(f"The ending of {plot} names no format for a picture. Use .png, .pdf or .svg.")


def draw(results: Any, path: str) -> None:
    from matplotlib.figure import Figure

    results.plot_diagnostics(ax=Figure((13, 7), layout="constrained").subplots(2, 3)).savefig(path)
