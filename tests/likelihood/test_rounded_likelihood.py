"""The likelihood of rounded values, against differences of the cdf of the same model without rounding."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from support import reference, several_series
from support.one_series import EVERYTHING, FRAME, SHAPES, VALUES, differences, value_of
from zastats import ACM, DZAMEM, LNZGARCH, MACD, MEM, VMEM, ZAMEM, Markov

STEP = 0.4
ODD = np.random.default_rng(0).random(len(FRAME)) < 0.2  # these rows stay off the grid
DATA = FRAME.assign(y=np.where(ODD, FRAME.y, STEP * np.ceil(FRAME.y / STEP)))
REGIMES = {"regime1.weight": 0.4, "regime1.mean": 0.6, "regime1.weight.u": 0.3, "regime1.shape": 2.5}
REGIMES |= {"regime2.kappa": 1.5, "regime2.sigma2": 0.3}
MODELS = [
    *((ZAMEM, {"dist": dist}) for dist in SHAPES),
    (DZAMEM, {"occurrence": ACM(), "spillover": (1, 1), "link": "linear"}),
    (DZAMEM, {"occurrence": Markov(), "unit_mean": False, "link": "power", "dist": "weibull"}),
    (ZAMEM, {"dist": "gamma", "thresholds": [1.0], "news": "kinked"}),
    (ZAMEM, {"dist": "gamma", "dispersion": "garch"}),
    (ZAMEM, {"dist": "gamma", "dispersion": "egarch", "var_formula": "~ u"}),
    (LNZGARCH, {"in_mean": "vol"}),
    (LNZGARCH, {"dist": "loggamma", "variance": "egarch"}),
    (MACD, {"dist": ["gamma", "burr"], "occurrence": "constant", "weight_formula": "~ u"}),
]
WITHOUT_ZEROS = [
    *((MEM, {"dist": dist}) for dist in SHAPES),
    (MEM, {"dist": "gamma", "dispersion": "garch"}),
    (LNZGARCH, {"occurrence": None}),
    (MACD, {"dist": ["exponential", "burr"]}),
]


def params_of(model, options):
    values = VALUES | REGIMES | SHAPES.get(str(options.get("dist", "genf")), {})
    return {name: value_of(name, values) for name in model.param_names}


def log_cells(law, y, step, zero_cell):
    """From the design: cell k is ((k - 1/2) h, (k + 1/2) h], and the first one starts at 0."""
    k = np.where(y > 0, np.maximum(1, np.ceil(y / step - 0.5 - 1e-9)), 0)
    low = np.where(k > (0 if zero_cell else 1), law.sf((k - 0.5) * step), law.sf(0.0))
    return np.log(np.where((y > 0) | zero_cell, low - law.sf((k + 0.5) * step), law.cdf(0.0)))


def check(kind, formula, options, zero_cell):
    plain, model = (
        kind.from_formula(formula, DATA, rounded_to=step, **options, **EVERYTHING) for step in (None, STEP)
    )
    params = params_of(model, options)
    law = plain.filter(params).get_prediction().distribution
    assert_allclose(
        model.loglikeobs(params), log_cells(law, model.endog, STEP, zero_cell), rtol=0, atol=2e-10
    )
    assert_allclose(model.score_obs(params), differences(model.loglikeobs, params).T, rtol=2e-6, atol=5e-7)
    assert_allclose(
        model.filter(params).forecast_scores().log_score, -model.loglikeobs(params), rtol=0, atol=2e-10
    )


@pytest.mark.parametrize(("kind", "options"), MODELS, ids=str)
def test_with_an_occurrence_process_the_first_cell_is_one_step(kind, options):
    check(kind, "y ~ v", options, zero_cell=False)


@pytest.mark.parametrize(("kind", "options"), WITHOUT_ZEROS, ids=str)
def test_without_one_it_is_that_of_a_zero(kind, options):
    check(kind, "positive ~ v", options, zero_cell=True)
    model = kind.from_formula("y ~ v", DATA, rounded_to=STEP, **options, **EVERYTHING)
    params, zero = params_of(model, options), model.endog == 0
    assert_allclose(
        np.exp(model.loglikeobs(params))[zero],
        model.filter(params).get_prediction().prob_zero[zero],
        rtol=1e-10,
    )
    assert_allclose(model.score_obs(params), differences(model.loglikeobs, params).T, rtol=2e-6, atol=5e-7)


@pytest.mark.parametrize("dist", ["gamma", "burr", "genf"])
def test_plain_python_agrees(dist):
    model = MEM(DATA.y.to_numpy(), dist=dist, link="log", rounded_to=STEP)
    params = params_of(model, {"dist": dist})
    means = {name: value for name, value in params.items() if not name.startswith("dist.")}
    mu, law = (
        reference.evaluate(means, model.endog, link="log", news="log_eps", dist="exponential")[1],
        reference.law(dist, params),
    )
    k = np.where(model.endog > 0, np.maximum(1, np.ceil(model.endog / STEP - 0.5)), 0)
    cells = law.cdf((k + 0.5) * STEP / mu * law.mean()) - law.cdf(
        np.maximum(k - 0.5, 1e-300) * STEP / mu * law.mean()
    )
    assert_allclose(model.loglikeobs(params), np.log(cells), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("kind", "options"), MODELS, ids=str)
def test_a_vanishing_step_gives_the_density(kind, options):
    plain = kind.from_formula("y ~ v", FRAME, **options, **EVERYTHING)
    params, y = params_of(plain, options), FRAME.y[FRAME.y > 0].to_numpy()
    expected = plain.loglike(params)
    if options.get("dist") == "squared_normal":  # whose continuous likelihood is that of the root
        expected -= np.log(y).sum() / 2
    models = {
        step: kind.from_formula("y ~ v", FRAME, rounded_to=step, **options, **EVERYTHING)
        for step in (1e-3, 1e-10)
    }
    coarse, fine = (
        abs(model.loglike(params) - len(y) * np.log(step) - expected) for step, model in models.items()
    )
    assert fine < 1e-7 < coarse < 0.2
    assert_allclose(models[1e-10].score(params), plain.score(params), rtol=1e-6, atol=1e-5)


def test_each_column_of_a_system_has_its_own_step():
    steps, frame = {"r": None, "size": 0.5, "trades": 0.25}, several_series.WITH_ZEROS
    options = {
        "dist": ["weibull", "genf", "gamma"],
        "exposure": several_series.EXPOSURE,
        "exog_seasonal": pd.Series(several_series.X, name="x"),
    }
    plain, model = VMEM(frame, **options), VMEM(frame, rounded_to=steps, **options)
    params = several_series.some_params(model)
    laws = {name: plain.filter(params).get_prediction()[name].distribution for name in frame}
    expected = sum(
        log_cells(laws[n], frame[n].to_numpy(), h, False) if h else laws[n].logpdf(frame[n])
        for n, h in steps.items()
    )
    assert_allclose(model.loglikeobs(params), expected, rtol=0, atol=2e-10)
    several_series.check_scores(model, params)
