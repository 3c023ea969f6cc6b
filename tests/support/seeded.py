"""Seeded draws of every class, at given parameters. Run as a module, it records the cases that tests/released lacks."""

import json
import warnings
from pathlib import Path

import numpy as np

from zastats import DZAMEM, LNZGARCH, MACD, MEM, SMEM, VMEM, ZAMEM, Autologistic, Markov, datasets

RECORD = Path(__file__).parents[1] / "released" / "draws.json"
RAIN = datasets.seattle_rainfall().assign(quarter=lambda frame: frame.index.quarter)
TRAIN, FUTURE = RAIN[:453], RAIN[453:459]
SEASONAL = {"seasonal_formula": "~ temp_min", "exposure": "wind"}
CASES = {
    "MEM": (MEM, "wind ~ 1", {}),
    "MEM with zeros": (MEM, "precipitation ~ 1", {}),
    "MEM with restarts": (MEM, "wind ~ temp_max", {"link": "log", "dist": "weibull", "restart": "quarter"}),
    "MEM with a power": (MEM, "wind ~ 1", {"link": "power", "dist": "gamma"}),
    "MEM with bands": (MEM, "wind ~ 1", {"thresholds": [3.0], "dist": "lognormal"}),
    "MEM with dispersion": (MEM, "wind ~ 1", {"dist": "gamma", "dispersion": "egarch"}),
    "ZAMEM": (ZAMEM, "precipitation ~ 1", {"dist": "gengamma", "order": (2, 1)}),
    "ZAMEM with a season": (ZAMEM, "precipitation ~ 1", {"dist": "gamma", "unit_mean": False, **SEASONAL}),
    "DZAMEM": (DZAMEM, "precipitation ~ 1", {"dist": "gamma", "occ_formula": "~ temp_max"}),
    "DZAMEM with sizes": (DZAMEM, "precipitation ~ 1", {"dist": "gamma", "occurrence": Autologistic(1, 1)}),
    "DZAMEM with a chain": (
        DZAMEM,
        "precipitation ~ 1",
        {"dist": "gamma", "occurrence": Markov(), "link": "linear"},
    ),
    "LNZGARCH": (LNZGARCH, "precipitation ~ 1", {"var_order": (1, 0)}),
    "MACD": (MACD, "precipitation ~ 1", {"dist": "gamma", "occurrence": "constant", "order": (1, 0)}),
    "VMEM": (VMEM, "precipitation + wind ~ 1", {"dist": "gamma", "news": "log_eps"}),
    "VMEM with a copula": (
        VMEM,
        "wind + I(temp_max + 5) ~ 1",
        {"dist": "gamma", "copula": "t", "order": (1, 0)},
    ),
    "SMEM": (SMEM, "wind ~ 1", {"dist": "gamma", "order": (0, 0)}),
}


def model_of(case):
    kind, formula, options = CASES[case]
    return kind.from_formula(formula, TRAIN, **options)


def draws(case, params):
    """Lists of numbers, by what made them."""
    kind, formula, options = CASES[case]
    results = model_of(case).filter(params)
    resampled = not {"dispersion"} & options.keys() and kind is not SMEM
    found = {"llf": results.llf}
    with warnings.catch_warnings(action="ignore"):
        for errors in ["parametric", "resample"][: 1 + resampled]:
            forecast = results.get_forecast(6, FUTURE, paths=300, rng=1, errors=errors)
            found |= {
                f"{errors} means": forecast.predicted_mean,
                f"{errors} zeros": forecast.prob_zero,
                f"{errors} quantiles": forecast.quantile(0.8),
                f"{errors} total": forecast.total().quantile(0.5),
                f"{errors} simulation": np.asarray(results.simulate(40, 2, paths=2, errors=errors))[-4:],
            }
        stream = results.stream().update(FUTURE[:3])
        found["stream"] = stream.get_forecast(3, FUTURE[3:], paths=300, rng=3, errors="parametric").quantile(
            0.8
        )
        if formula.endswith("~ 1") and not any(name.endswith("formula") for name in options):
            found["generated"] = np.asarray(kind.generate(params, 40, 4, **options))[-8:]
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    for case in [case for case in CASES if case not in record]:
        params = {name: float(f"{value:.5g}") for name, value in model_of(case).fit().params.items()}
        record[case] = {"params": params, "draws": draws(case, params)}
    lines = (f"{json.dumps(case)}: {json.dumps(entry)}" for case, entry in record.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
