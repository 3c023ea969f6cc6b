"""Lists the public names, with their signatures. Run as a module, it records them in tests/released."""

import importlib
import inspect
import json
from functools import cached_property
from pathlib import Path

import zastats
from zastats import DZAMEM, LNZGARCH, MACD, MEM, SMEM, VMEM, ZAMEM, datasets

RECORD = Path(__file__).parents[1] / "released" / "surface.json"
PACKAGES = ["", ".datasets", ".diagnostics", ".distributions", ".graphics", ".intraday"]
RETURNED = [".forecasting", ".results"]  # their constructors are not public


def signature(function):
    """Without annotations, which are no promise."""
    parameters = inspect.signature(function).parameters.values()
    return [
        ("*" if p.kind is p.KEYWORD_ONLY else "") + str(p.replace(annotation=p.empty)).replace("**", "...")
        for p in parameters
        if p.name not in ("self", "cls")
    ]


def members(owner):
    """Those that zastats defines or sets, by name: a method's parameters, or None for an attribute."""
    kind = owner if inspect.isclass(owner) else type(owner)
    ours = [cls for cls in kind.__mro__ if cls.__module__.startswith("zastats")]
    names = {name for cls in ours for name in vars(cls)}
    names |= set() if owner is kind else set(getattr(owner, "__dict__", ()))
    found = {}
    for name in sorted(name for name in names if not name.startswith("_")):
        is_property = isinstance(inspect.getattr_static(owner, name), property | cached_property)
        is_method = not is_property and inspect.isroutine(getattr(owner, name))
        found[name] = signature(getattr(owner, name)) if is_method else None
    return found


def returned():
    """An example of each kind of object that users get without importing its class."""
    rain = datasets.seattle_rainfall()[:400]
    one = ZAMEM(rain.precipitation, dist="gamma").fit()
    several = VMEM(rain[["precipitation", "wind"]], dist="gamma", order=(1, 0)).fit()
    latent = {"omega.wind": 1.0, "factor.ar": 0.5, "loading.wind": 0.1}
    return {
        "model": DZAMEM(rain.precipitation),
        "results": one,
        "summary": one.summary(),
        "prediction": one.get_prediction(),
        "forecast": one.get_forecast(2),
        "total": one.get_forecast(2).total(),
        "stream": one.stream(),
        "marginal effects": ZAMEM.from_formula("precipitation ~ wind", rain, dist="gamma")
        .fit()
        .get_margeff(),
        "function of the parameters": one.get_nlfun(sum),
        "bootstrap": one.bootstrap(2, rng=0, progress=False),
        "gmm results": MEM(rain.wind, dist="gamma", dispersion="egarch", var_order=(1, 0)).fit_gmm(),
        "lnzgarch results": LNZGARCH(rain.precipitation, variance="constant").fit(),
        "macd results": MACD(rain.wind, regimes=1, dist="gamma").fit(),
        "vector results": several,
        "vector prediction": several.get_prediction(),
        "vector forecast": several.get_forecast(2),
        "vector forecast of one series": several.get_forecast(2)["wind"],
        "vector total": several.get_forecast(2).total(),
        "vector stream": several.stream(),
        "equation": several.equation("wind"),
        "impulse responses": several.impulse_responses(),
        "smem results": SMEM(rain[["wind"]], order=(0, 0)).filter(latent),
        "backtest": zastats.backtest(one.model, 390, progress=False),
        "order selection": zastats.select_order(one.model, (1, 0), progress=False),
    }


def surface():
    found = {}
    for package in PACKAGES + RETURNED:
        module = importlib.import_module(f"zastats{package}")
        for name in module.__all__:
            value, path = getattr(module, name), f"zastats{package}.{name}"
            found[path] = None if inspect.ismodule(value) or package in RETURNED else signature(value)
            if inspect.isclass(value) and package not in RETURNED:
                found |= {f"{path}.{member}": own for member, own in members(value).items()}
    for label, value in returned().items():
        found |= {f"<{label}>.{member}": own for member, own in members(value).items()}
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in surface().items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
