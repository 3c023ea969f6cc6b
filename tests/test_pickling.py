"""Every public object survives pickle and deepcopy, before and after it has been used."""

import copy
import importlib
import inspect
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from support.surface import PACKAGES, RETURNED, members, returned
from zastats import ACM, DZAMEM, MACD, MEM, VMEM, ZAMEM, Autologistic, Markov, datasets, diagnostics, intraday
from zastats.distributions import ZeroAugmented
from zastats.distributions._laws import LAWS

RAIN = datasets.seattle_rainfall()[:200]


@pytest.fixture(scope="module")
def objects():
    found = returned()
    trades = intraday.aggregate(datasets.simulate_trades(2, trades_per_day=5000, rng=0), "30s").iloc[:, 0]
    models = [
        *(ZAMEM(RAIN.precipitation, dist=name, order=(0, 0)) for name in LAWS if name != "squared_normal"),
        ZAMEM.from_formula("precipitation ~ f(wind)", RAIN, rounded_to=0.1, eval_env={"f": lambda x: x / 2}),
        DZAMEM(RAIN.precipitation, occurrence=Markov(), link="power"),
        MACD(RAIN.wind, dist=["qweibull", "gamma"], exog_weight=RAIN.temp_min),
        MEM(RAIN.wind).fit_constrained("alpha.L1 + beta.L1 = 0.6").model,
        VMEM(RAIN[["wind"]].assign(heat=RAIN.temp_max + 5), dist="gamma", copula="t"),
    ]
    others = [
        *(results.model for results in found.values() if hasattr(results, "model")),
        *(model.filter(model.start_params) for model in models),
        *(law(*law._guess(0.5, -0.5)) for law in LAWS.values()),
        ZeroAugmented.fit(RAIN.precipitation, "gamma"),
        *(ACM(), Autologistic(), Markov(), intraday.Diurnal()),
        *(
            intraday.Diurnal(method).fit(trades)
            for method in ("spline", "smoothing_spline", "means", "fourier")
        ),
        found["results"].diagnose(),
        found["results"].t_test("alpha.L1 = 0"),
        found["results"].wald_test_terms(),
        found["vector results"].summary(),
        diagnostics.density_test(RAIN.wind, "gamma", reps=2, rng=0, progress=False),
    ]
    for label in ("macd results", "lnzgarch results", "smem results"):
        others += [
            found[label].get_prediction(),
            found[label].get_forecast(2, paths=9),
            found[label].stream(),
        ]
    return [*found.values(), *others]


def face(thing):
    """Its text, and that of its attributes. Reading them fills its caches."""
    texts = {"": str(thing)}
    for name in (name for name, parameters in members(thing).items() if parameters is None):
        try:
            value = getattr(thing, name)
        except (AttributeError, ValueError, NotImplementedError) as refusal:
            value = refusal
        texts[name] = value.tail(20).to_csv() if isinstance(value, pd.Series | pd.DataFrame) else str(value)
    return {name: re.sub(r" at 0x\w+", "", text) for name, text in texts.items()}


def test_copies_show_the_same(objects):
    warnings.simplefilter("ignore")
    for thing in objects:
        fresh = pickle.loads(pickle.dumps(copy.deepcopy(thing)))
        expected = face(thing)
        assert face(fresh) == expected, type(thing)
        used = copy.deepcopy(pickle.loads(pickle.dumps(thing)))
        assert face(used) == expected, type(thing)


def test_copied_results_forecast_the_same(objects):
    warnings.simplefilter("ignore")
    for results in (thing for thing in objects if hasattr(thing, "stream") and not thing.model.formula):
        if "regime1.weight.temp_min" not in results.model.param_names:
            twin = pickle.loads(pickle.dumps(results.stream()))
            assert np.array_equal(twin.forecast(2, paths=9, rng=0), results.forecast(2, paths=9, rng=0))


def test_no_public_class_is_left_out(objects):
    modules = [importlib.import_module(f"zastats{package}") for package in PACKAGES + RETURNED]
    classes = {value for m in modules for name in m.__all__ if inspect.isclass(value := getattr(m, name))}
    assert {cls for cls in classes if not any(isinstance(thing, cls) for thing in objects)} == set()
