"""Writes the files of the current format, with what they must give when opened. Never rewrite one that was released."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from zastats import DZAMEM, LNZGARCH, MACD, MEM, SMEM, VMEM, ZAMEM, Autologistic, datasets
from zastats.intraday import Diurnal
from zastats.models._files.saving import FORMAT

RAIN = datasets.seattle_rainfall().assign(month=lambda frame: frame.index.month)
TRAIN, FUTURE = RAIN[:300], RAIN[330:333]


def optional_fields():
    """It has them all. Its rows are six hours apart, and end just before `FUTURE`."""
    rows = RAIN[:330].set_axis(pd.date_range(end=FUTURE.index[0], periods=331, freq="6h")[:-1])
    rows["change"] = rows.temp_max.diff()
    model = MEM.from_formula(
        "wind ~ 1", rows[:300], asymmetry="change", daily=(1, 0), diurnal=Diurnal("means", knots="6h")
    )
    return model.fit_constrained("gamma.L1 = beta.L1 / 10").append(rows[300:])


def examples():
    """Each class once. All that can be are rounded."""
    yield MEM.from_formula(
        "wind ~ C(month > 6)", RAIN[:330], dist="gamma", restart="month", rounded_to=0.1
    ).fit(cov_type="cluster")
    formula = "precipitation ~ center(wind) + np.log1p(wind.shift(1))"
    yield (
        ZAMEM.from_formula(formula, TRAIN, exposure="wind", rounded_to="auto")
        .fit(fixed={"dist.P": 0})
        .append(RAIN[300:330])
    )
    options = {
        "occurrence": Autologistic(1, 2),
        "occ_formula": "~ temp_max",
        "seasonal_formula": "~ temp_min",
    }
    yield DZAMEM.from_formula("precipitation ~ 1", RAIN[:330], dist="burr", rounded_to=0.1, **options).fit(
        cov_type="HAC"
    )
    yield LNZGARCH.from_formula(
        "precipitation ~ 1",
        RAIN[:330],
        variance="egarch",
        var_order=(0, 0),
        var_formula="~ wind",
        rounded_to=0.1,
    ).fit()
    options = {
        "dist": ["gamma", "lognormal"],
        "weight_formula": "~ temp_min",
        "occurrence": "constant",
        "order": (1, 0),
        "rounded_to": 0.1,
    }
    yield MACD.from_formula("precipitation ~ 1", RAIN[:330], **options).fit()
    options = {"dist": "gamma", "order": (1, 0), "contemporaneous": False, "alpha": [[1, 1], [0, 1]]}
    yield (
        VMEM.from_formula("precipitation + wind ~ temp_min", TRAIN, rounded_to=[0.1, None], **options)
        .fit()
        .append(RAIN[300:330])
    )
    yield SMEM.from_formula("wind ~ 1", RAIN[:330], order=(0, 0), dist="gamma").fit(
        fixed={"dist.shape.wind": 10}
    )


if __name__ == "__main__":
    named = {type(results.model).__name__: results for results in examples()} | {
        "MEM_daily": optional_fields()
    }
    for name, results in named.items():
        path = Path(__file__).parents[1] / "released" / f"format{FORMAT}_{name}.zastats"
        if not path.exists():
            results.save(path)
            expected = {"llf": results.llf, "aic": results.aic, "params": results.params.to_dict()}
            expected |= {
                "bse": results.bse.dropna().to_dict(),
                "forecast": np.ravel(results.forecast(1, FUTURE[:1])).tolist(),
            }
            path.with_suffix(".json").write_text(json.dumps(expected, indent=1) + "\n")
