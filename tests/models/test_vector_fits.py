"""Fits of several series: recovery, the paper's application, summaries, and bad input."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import zastats
from support import vector_designs as designs
from zastats import MEM, SMEM, VMEM
from zastats._likelihood.vector_start_params import VectorStarts
from zastats.estimation._maximize import maximize

PARAMS = designs.system(["a", "b"]) | {"alpha.L1.a.b": 0.08, "alpha.L1.b.a": 0.0}
PAIR = VMEM.generate(PARAMS, 3000, rng=1)


@pytest.fixture(scope="module")
def fit():
    return VMEM(PAIR).fit()


@pytest.mark.slow
@pytest.mark.parametrize("design", designs.DESIGNS)
def test_simulated_systems_are_recovered(design):
    model, true = designs.draw(design, 0, 4000 if "copula" in design else designs.ROWS)
    results = model.fit()
    true = pd.Series(true).reindex(results.params.index, fill_value=0.0)
    errors = results.params - true
    assert results.converged and results.llf >= model.loglike(true)
    assert (errors / results.bse).abs().max() < 3.6
    assert stats.chi2.sf(2 * (results.llf - model.loglike(true)), len(true)) > 0.001


@pytest.mark.parametrize(
    ("constraint", "sign"),
    [("loading.a = -0.2", -1), ("loading.a = -1.5 * loading.b", 0), ("omega.b = 0", 1)],
)
def test_further_starts_of_a_factor_keep_a_constraint(constraint, sign):
    model, true = designs.draw("two series with a factor", 1, 1500)
    results = model.fit_constrained(constraint)
    near = model.fit_constrained(constraint, true | {"loading.a": -0.2, "loading.b": 0.12})
    assert results.converged and results.llf >= near.llf - 1e-6
    assert results.params["loading.a"] * sign >= 0


def test_further_starts_take_the_sign_of_the_peak():
    problem = designs.draw("two series with a factor", 1, 1500)[0]._problem
    starts, loadings = VectorStarts(problem, {}), np.char.startswith(problem.table.names, "loading.")
    peak = maximize(problem, {}, starts.first(), lambda _: (), "newton", 100)
    mirrored = replace(peak, params=np.where(loadings, -peak.params, peak.params))
    for (one, *_), (other, *_) in zip(starts.further(peak), starts.further(mirrored), strict=True):
        assert one[loadings] @ peak.params[loadings] > 0 > other[loadings] @ peak.params[loadings]
        assert problem.likelihood(one).value == pytest.approx(problem.likelihood(other).value, abs=1e-8)


def test_a_factor_that_vanishes_is_flagged():
    y = designs.draw("one series with a factor", 4, 300)[0].endog
    with pytest.warns(ConvergenceWarning, match="loadings are zero"):
        results = SMEM(y, dist="gamma").fit()
    assert results.llf == pytest.approx(VMEM(y, dist="gamma").fit().llf, abs=1e-8)
    assert np.isnan(results.bse["factor.ar"])


def test_the_paper_s_application(data_folder):
    bars = designs.ibm_bars(data_folder).dropna()
    formula = "sq_return + mean_size + trades + spread ~ 1"
    with pytest.warns(UserWarning, match="of 'sq_return' average .* news='log_eps'"):
        results = VMEM.from_formula(formula, bars, dist=designs.LAWS).fit()
    assert results.converged and results.is_stationary and results.bse.notna().all()
    assert results.tvalues["contemp.sq_return.trades"] > 5
    text = " ".join(str(results.summary()).split())
    assert "mean_size and trades are zero together" in text
    assert "do not identify them: contemp0.sq_return.mean_size" in text


@pytest.mark.parametrize("dist", ["qweibull", "invgauss", "burr", "genf"])
@pytest.mark.parametrize("kind", ["triangular", "copula", "factor"])
def test_scores_under_every_kind_of_law(dist, kind):
    options = {"copula": "gaussian"} if kind == "copula" else {}
    model = (SMEM if kind == "factor" else VMEM)(PAIR[:200], dist=[dist, "gamma"], **options)
    params = model.start_params.to_numpy() + 0.01
    steps = 1e-6 * np.eye(len(params))
    numeric = [(model.loglike(params + step) - model.loglike(params - step)) / 2e-6 for step in steps]
    assert_allclose(model.score(params), numeric, rtol=2e-4, atol=2e-4)


def test_causality(fit):
    forward, backward = fit.test_causality("a", "b"), fit.test_causality("b", "a")
    assert forward.pvalue < 1e-4 and backward.pvalue > 0.01
    assert forward.statistic == pytest.approx(fit.tvalues["alpha.L1.a.b"] ** 2)
    joint = fit.wald_test("alpha.L1.a.b = 0, contemp.a.b = 0", scalar=True)
    assert fit.test_causality("a", contemporaneous=True).statistic == pytest.approx(joint.statistic)
    with pytest.raises(ValueError, match="no free effect of b on a"):
        VMEM(PAIR, alpha="diagonal").fit().test_causality("a", "b")
    with pytest.raises(ValueError, match="one of the series 'a', 'b'"):
        fit.test_causality("c")


def test_matrices_and_stability(fit):
    alpha, beta = fit.matrices["alpha.L1"], fit.matrices["beta.L1"]
    assert alpha.loc["a", "b"] == fit.params["alpha.L1.a.b"] and beta.loc["a", "b"] == 0
    assert np.isnan(fit.matrices_bse["beta.L1"].loc["a", "b"])
    companion = np.linalg.solve(np.eye(2) - fit.matrices["contemp"], beta)
    assert fit.persistence == pytest.approx(np.abs(np.linalg.eigvals(companion)).max())


def test_the_summary(fit):
    text = str(fit.summary())
    assert all(part in text for part in ("Equation of a", "Equation of b", f"{fit.llf:.4f}", "triangular"))
    marked = VMEM(PAIR[:300].rename(columns={"a": "<b>&_"}), order=(1, 0)).fit().summary()
    assert "<b>&_" not in marked.as_html() and "&lt;b&gt;" in marked.as_html()
    assert r"\&\_" in marked.as_latex()


@pytest.mark.parametrize("link", ["log", "linear"])
def test_units_do_not_matter(link):
    frame = PAIR[:1500]
    plain, scaled = (VMEM(y, link=link).fit() for y in (frame, frame * [1e6, 1e-6]))
    assert plain.converged and scaled.converged
    assert scaled.llf == pytest.approx(plain.llf, abs=1e-4)
    assert_allclose(scaled.fittedvalues, plain.fittedvalues * [1e6, 1e-6], rtol=1e-3)


def test_other_dtypes_give_the_same_fit():
    whole = (PAIR[:400] * 100).round() + 1
    expected = VMEM(whole, order=(1, 0)).fit().llf
    for form in (
        whole.astype(int),
        whole.astype("Int64"),
        whole.astype("float32"),
        whole.to_numpy().tolist(),
    ):
        assert VMEM(form, order=(1, 0)).fit().llf == pytest.approx(expected, abs=1e-8)


def changed(value, rows=7):
    frame = PAIR[:200].astype(object if isinstance(value, str) else float)
    frame.iloc[rows, 1] = value
    return frame


@pytest.mark.parametrize("kind", [VMEM, SMEM])
@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (changed(-1.0), {}, r"'b'.*negative.*7"),
        (changed(np.inf), {}, r"'b'.*infinite.*7"),
        (changed("x"), {}, r"'b'"),
        (changed(np.nan), {}, r"'b'.*7.*missing="),
        (changed(0.0, slice(None)), {}, r"'b'.*zero"),
        (changed(2.0, slice(None)), {}, r"'b'.*constant"),
        (PAIR[:4], {}, "rows"),
        (PAIR[:200].set_axis(pd.date_range("2020", periods=200)[::-1]), {}, "backwards"),
        (PAIR[:200], {"exog": pd.DataFrame({"x": np.arange(200), "z": np.arange(200) * 2})}, "'z'"),
        (np.ones((30, 21)), {}, "20"),
        (PAIR, {"order": (101, 1)}, "100"),
        (PAIR, {"alpha": [[1, 0]]}, "2 by 2"),
        (PAIR, {"contemporaneous": [[0, 0], [1, 0]]}, "above the diagonal"),
        (PAIR, {"dist": ["gamma"]}, "1 entries for 2 series"),
        (changed(0.0), {"dist": "gamma", "occurrence": None}, r"'b'.*zero"),
    ],
)
def test_bad_input(kind, y, options, message):
    with pytest.raises(ValueError, match=message):
        kind(y, **options).fit()


def test_a_copula_refuses_zeros():
    with pytest.raises(ValueError, match=r"'b'.*copula"):
        VMEM(changed(0.0, slice(None, None, 3)), copula="gaussian")


def test_missing_rows():
    assert VMEM(changed(np.nan, 0)).nobs == 199
    joined = VMEM(changed(np.nan), missing="drop")
    assert joined.loglike(PARAMS) == VMEM(changed(np.nan).dropna()).loglike(PARAMS)
    assert VMEM(changed(np.nan), missing="restart").loglike(PARAMS) != joined.loglike(PARAMS)


def test_no_convergence_is_loud():
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        results = VMEM(PAIR).fit(PARAMS | {"omega.a": 1.0}, maxiter=1)
    assert not results.converged and "NO (see notes)" in str(results.summary())


def test_the_bootstrap_agrees_with_the_sandwich():
    results = VMEM(PAIR[:1500], order=(1, 0)).fit()
    ratios = results.bootstrap(100, rng=0, progress=False).bse / results.bse
    assert ratios.between(0.7, 1.35).all()


def test_studies_take_systems(fit):
    table = zastats.compare(fit, VMEM(PAIR, dist="gamma").fit())
    assert list(table.index) == ["VMEM, exponential", "VMEM, gamma"] and table.llf.iloc[0] == fit.llf
    with warnings.catch_warnings(action="error"):
        one = zastats.compare(VMEM(PAIR[["b"]]).fit(), MEM(PAIR.b, link="log", news="eps").fit())
    assert np.ptp(one.llf) < 1e-6
    many = zastats.fit_many(VMEM, "a + b ~ 1", {"all": PAIR, "half": PAIR[:1500]}, progress=False)
    assert many.llf["all"] == pytest.approx(fit.llf) and (many.status == "converged").all()
