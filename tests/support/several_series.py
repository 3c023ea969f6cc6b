"""Three short made-up series, and parameters for any model of them."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

N, NAMES = 600, ["r", "size", "trades"]
RNG = np.random.default_rng(0)
POSITIVE = pd.DataFrame(RNG.gamma(2, 0.5, (N, 3)), columns=NAMES)
TRADED = RNG.random(N) < 0.75
WITH_ZEROS = POSITIVE * np.column_stack([TRADED & (RNG.random(N) < 0.7), TRADED, TRADED])
TOGETHER = {"r": "size", "size": "trades"}
X, EXPOSURE, LABELS = RNG.random(N), RNG.uniform(0.5, 2, (N, 3)), np.arange(N) // 270
SHAPES = {"shape": 1.4, "sigma": 0.7, "Q": 0.5, "P": 0.3, "kappa": 1.6, "sigma2": 0.4}


def some_params(model, **given):
    rng, found = np.random.default_rng(1), {}
    for name in model.param_names:
        family, *rest = name.split(".")
        if family == "dist":
            found[name] = SHAPES[rest[0]]
        elif family in ("news", "pi") or rest[0] in ("p01", "p10"):
            found[name] = {"b": 0.8, "delta": 1.2}.get(rest[0], 0.3) + rng.uniform(0, 0.1)
        elif family in ("copula", "factor", "loading"):
            found[name] = {"df": 6.0, "ar": 0.8}.get(rest[0], rng.uniform(-0.3, 0.4))
        else:
            own = family == "beta" and rest[0] == "L1" and rest[1] == rest[2]
            found[name] = 0.6 if own else rng.uniform(0.01, 0.3 if family in ("occ", "omega") else 0.05)
    return found | given


def check_scores(model, params):
    x = np.array([params[name] for name in model.param_names])
    expected = [
        (model.loglikeobs(x + step) - model.loglikeobs(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))
    ]
    assert_allclose(model.score_obs(x), np.transpose(expected), rtol=1e-5, atol=1e-6)
    assert_allclose(model.score(x), model.score_obs(x).sum(axis=0), rtol=1e-9, atol=1e-9)
