"""Covariances, tests and summaries."""

import copy
import csv
import inspect
import io
import pickle
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from arch.covariance.kernel import Bartlett
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats import sandwich_covariance as sandwich
from statsmodels.tools.numdiff import approx_fprime

from support import reference
from zastats import DZAMEM, MEM, ZAMEM, datasets
from zastats.distributions import GenF

RAIN = datasets.seattle_rainfall().assign(quarter=lambda frame: frame.index.quarter)
FORMULA = "precipitation ~ C(quarter) + wind.shift(1)"


@pytest.fixture(scope="module")
def model():
    return DZAMEM.from_formula(FORMULA, RAIN, dist="gamma", occ_formula="~ temp_min", order=(2, 1))


@pytest.fixture(scope="module")
def results(model):
    return model.fit()


@pytest.fixture(scope="module")
def on_bound():
    results = ZAMEM(RAIN.precipitation).fit()
    assert results.params["dist.P"] == 0
    return results


def assert_same_covariance(found, expected):
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert_allclose(found / scale, expected / scale, atol=1e-4)


def test_covariances_against_statsmodels(model, results):
    scores, bread = model.score_obs(results.params), np.linalg.inv(-model.hessian(results.params))
    months = RAIN.index.to_period("M")
    codes = pd.factorize(months[1:])[0]
    for cov_type, cov_kwds, expected in [
        ("nonrobust", None, bread),
        ("opg", None, np.linalg.inv(scores.T @ scores)),
        ("robust", None, bread @ scores.T @ scores @ bread),
        ("HC0", {}, bread @ scores.T @ scores @ bread),
        ("HAC", {"maxlags": 7}, sandwich.cov_hac((scores, bread), 7, use_correction=False)),
        ("HAC", {"maxlags": 0, "use_correction": True}, sandwich.cov_hac((scores, bread), 0)),
        ("cluster", {"groups": months}, sandwich.cov_cluster((scores, bread), codes)),
        (
            "cluster",
            {"groups": codes, "use_correction": False},
            sandwich.cov_cluster((scores, bread), codes, False),
        ),
    ]:
        fitted = model.fit(results.params, cov_type=cov_type, cov_kwds=cov_kwds)
        assert fitted.cov_type == cov_type
        assert_same_covariance(fitted.cov_params(), expected)


def test_automatic_bandwidth(model, results):
    scores = model.score_obs(results.params)
    white = scores @ linalg.eigh(-model.hessian(results.params), scores.T @ scores)[1]
    white *= np.sign(stats.skew(white))
    lags = round(Bartlett(white, center=False).bandwidth)
    automatic = model.fit(cov_type="HAC")
    assert f"HAC (Bartlett, {lags} lags)" in str(automatic.summary())
    assert_allclose(automatic.bse, model.fit(cov_type="HAC", cov_kwds={"maxlags": lags}).bse)
    for kernel in ("parzen", "qs"):
        assert_allclose(model.fit(cov_type="HAC", cov_kwds={"kernel": kernel}).bse, automatic.bse, rtol=0.2)


def test_clusters_by_name_and_by_restart():
    frame = RAIN.assign(month=RAIN.index.to_period("M"))
    model = ZAMEM.from_formula("precipitation ~ wind.shift(1)", frame, dist="gamma", restart="month")
    errors = [
        model.fit(cov_type="cluster", cov_kwds={"groups": groups}).bse
        for groups in (None, "month", frame.month)
    ]
    assert errors[0].equals(errors[1]) and errors[0].equals(errors[2])


@pytest.mark.parametrize(("dist", "factor"), [("exponential", 1.0), ("squared_normal", 0.5)])
def test_qml_uses_the_expected_information(dist, factor):
    model = MEM(RAIN.precipitation, dist=dist, enforce_stationarity=False)
    results = model.fit(cov_type="qml")
    slopes = approx_fprime(
        results.params.to_numpy(), lambda p: np.log(model.predict(p).to_numpy()), centered=True
    )
    bread, scores = np.linalg.inv(factor * slopes.T @ slopes), model.score_obs(results.params)
    assert_same_covariance(results.cov_params(), bread @ scores.T @ scores @ bread)


def test_labels_and_criteria(results):
    names, n, k = results.model.param_names, 1460, 15
    assert isinstance(results.model, GenericLikelihoodModel) and isinstance(
        results, GenericLikelihoodModelResults
    )
    assert names == results.model.exog_names == [
        *("omega", "C(quarter)[T.2]", "C(quarter)[T.3]", "C(quarter)[T.4]", "wind.shift(1)"),
        *("alpha.L1", "alpha.L2", "alpha0.L1", "alpha0.L2", "beta.L1", "dist.shape"),
        *("occ.omega", "occ.temp_min", "occ.rho.L1", "occ.zeta.L1"),
    ]  # fmt: skip
    for labelled in (results.params, results.bse, results.pvalues, results.conf_int(), results.cov_params()):
        assert list(labelled.index) == names
    assert (results.nobs, results.df_resid) == (n, n - k)
    penalties = np.array([2, np.log(n), 2 * np.log(np.log(n))])
    assert_allclose([results.aic, results.bic, results.hqic], k * penalties - 2 * results.llf)
    assert_allclose(results.conf_int(0.1)[1], results.params + 1.6448536 * results.bse, rtol=1e-6)
    assert_allclose(results.pvalues, stats.chi2.sf(results.tvalues**2, 1), atol=1e-300)


def test_series(results):
    y, pi = RAIN.precipitation[1:], results.prob_positive
    for series in (results.fittedvalues, pi, results.resid, results.resid_response, results.resid_occurrence):
        assert series.index.equals(y.index)
    assert_allclose(results.resid_response, y - results.fittedvalues)
    assert_allclose(results.resid_occurrence, ((y > 0) - pi) / np.sqrt(pi * (1 - pi)))
    assert results.predict().equals(results.model.predict(results.params))
    plain = MEM(y.to_list()).fit()
    assert isinstance(plain.resid, np.ndarray) and isinstance(plain.params, pd.Series)
    assert not hasattr(plain, "resid_occurrence")


def test_what_is_returned_is_a_copy(results):
    before = str(results.summary()), results.fittedvalues.sum()
    for returned in (results.params, results.fittedvalues, results.cov_params()):
        returned.iloc[0] = 99.0
    assert (str(results.summary()), results.fittedvalues.sum()) == before


def test_wald_tests(results):
    terms, covariance = results.wald_test_terms(combine_terms=["alpha"]).table, results.cov_params()
    for term, pattern in [
        ("C(quarter)", "quarter"),
        ("alpha0", "alpha0"),
        ("occ.temp_min", "temp"),
        ("alpha", "alpha"),
    ]:
        chosen = results.params.filter(like=pattern)
        statistic = chosen @ np.linalg.solve(covariance.loc[chosen.index, chosen.index], chosen)
        expected = [statistic, stats.chi2.sf(statistic, len(chosen)), len(chosen)]
        joint = results.wald_test(", ".join(chosen.index))
        assert_allclose([joint.statistic, joint.pvalue, joint.df_denom], expected)
        assert_allclose(terms.loc[term], expected)
    assert "dist.shape" not in terms.index
    assert list(results.wald_test_terms(skip_single=True).table.index) == ["C(quarter)", "alpha", "alpha0"]
    single = results.t_test("dist.shape = 1")
    assert_allclose(single.tvalue, (results.params["dist.shape"] - 1) / results.bse["dist.shape"])
    assert_allclose(single.pvalue, results.wald_test("dist.shape = 1, 2 * dist.shape = 2").pvalue)
    assert_allclose(results.t_test(np.eye(15)).conf_int(), results.conf_int())
    assert_allclose(
        results.f_test("beta.L1, omega").fvalue, results.wald_test("beta.L1, omega").statistic / 2
    )
    assert "c0" in str(single) and "chi2" in str(joint) and "C(quarter)" in str(results.wald_test_terms())


def test_wald_test_keeps_its_rank_in_any_units():
    frames = RAIN, RAIN.assign(wind=RAIN.wind * 1e9)
    fits = [ZAMEM.from_formula("precipitation ~ wind", frame, dist="gamma").fit() for frame in frames]
    assert_allclose(*(fit.wald_test("wind, beta.L1").statistic for fit in fits), rtol=1e-4)


def test_a_parameter_on_its_bound(on_bound):
    simpler = ZAMEM(RAIN.precipitation, dist="gengamma").fit()
    assert np.isnan(on_bound.bse["dist.P"]) and not on_bound.cov_params()["dist.P"].any()
    assert_allclose(on_bound.bse.drop("dist.P"), simpler.bse, rtol=1e-4)
    assert on_bound.aic == pytest.approx(simpler.aic + 2)
    assert np.isnan(on_bound.t_test("dist.P = 1").pvalue)
    assert np.isfinite(on_bound.wald_test("dist.Q = 1, beta.L1").pvalue)
    with pytest.raises(ValueError, match=r"dist\.P has no standard error"):
        on_bound.wald_test("dist.Q = 1, dist.P = 0")
    text = str(on_bound.summary())
    assert "(on bound)" in text and "generalized gamma (eta = inf)" in text


def test_paper_shapes_by_the_delta_method():
    results = ZAMEM(GenF(0.7, 0.3, 1.0).rvs(5000, rng=0) * (np.arange(5000) % 5 > 0), order=(0, 0)).fit()
    own = ["dist.sigma", "dist.Q", "dist.P"]
    slopes = approx_fprime(
        results.params[own].to_numpy(), lambda p: np.array(reference.genf_shapes(*p)), centered=True
    )
    rows = {row[0]: row for row in results.summary().tables[1].data}
    shown = np.array([rows[name][1:3] for name in ("dist.a", "dist.m", "dist.eta")], dtype=float)
    assert_allclose(shown[:, 0], reference.genf_shapes(*results.params[own]), atol=1e-4)
    assert_allclose(
        shown[:, 1], np.sqrt(np.diag(slopes @ results.cov_params(column=own) @ slopes.T)), atol=1e-4
    )


def test_likelihood_ratio_needs_comparable_fits(results, on_bound):
    with pytest.raises(ValueError, match="different data"):
        results.compare_lr_test(on_bound)
    with pytest.raises(ValueError, match="zeros as densities"):
        on_bound.compare_lr_test(MEM(RAIN.precipitation).fit())
    with pytest.raises(ValueError, match="fewer parameters"):
        on_bound.compare_lr_test(on_bound)


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_summary_contents(results, form):
    text = getattr(results.summary(), form)()
    for expected in [
        *(
            "DZAMEM(2, 1)",
            "ACM(1, 1)",
            "2012-01-02",
            "2015-12-31",
            "837 (57.3",
            "robust (sandwich)",
            "Converged",
        ),
        *("Mean equation", "Error law", "Occurrence equation", "Persistence", "1 at the start"),
        *(
            f"{abs(value):.4f}"
            for value in (results.llf, results.aic, results.bic, results.params["beta.L1"])
        ),
    ]:
        assert expected in text


def test_summary_keeps_small_numbers():
    results = ZAMEM(RAIN.precipitation * 1e-6, link="linear", dist="gamma").fit()
    row = next(row for row in results.summary().tables[1].data if row[0] == "omega")
    assert_allclose(
        np.array(row[1:3], dtype=float), [results.params["omega"], results.bse["omega"]], rtol=1e-3
    )


def test_markup_stays_text():
    names = ["<script>alert(1)</script>", r"\input{x} $a_b^c$ 5% & ~#", '=SUM(A1),"x"', "[1cm]"]
    exog = pd.DataFrame(np.random.default_rng(0).normal(size=(len(RAIN), 4)), RAIN.index, names)
    summary = ZAMEM(RAIN.precipitation.rename("<b>y"), exog, dist="gamma").fit().summary(title="<i>&")

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attrs):
            tags.add(tag)

        def handle_data(self, data):
            texts.append(data)

    tags, texts = set(), []
    Reader().feed(summary._repr_html_() + summary.tables[1].as_html())
    assert tags <= {"table", "caption", "tr", "th", "td", "p", "br", "span"}
    assert all(name in "".join(texts) for name in [*names, "<b>y", "<i>&"])
    latex = summary.as_latex()
    assert r"\textbackslash{}input\{x\} \$a\_b\textasciicircum{}c\$ 5\% \& \textasciitilde{}\#" in latex
    assert "<" not in latex and "\n[" not in latex
    first_cells = [row[0] for row in csv.reader(io.StringIO(summary.as_csv()))]
    assert {names[0], names[1], "'" + names[2], names[3]} <= set(first_cells)


def test_summary_col(results, on_bound):
    table = summary_col([results, on_bound], stars=True, info_dict={"BIC": lambda fit: f"{fit.bic:.1f}"})
    text = table.as_text()
    assert f"{results.params['occ.rho.L1']:.4f}***" in text and f"({on_bound.bse['pi']:.4f})" in text
    assert f"{on_bound.bic:.1f}" in text


def test_copies(results):
    for twin in (pickle.loads(pickle.dumps(results)), copy.deepcopy(results)):
        assert str(twin.summary()) == str(results.summary())
        assert twin.model.fit().llf == results.llf


def test_nothing_is_inherited_unexamined(results):
    """A public name that a new statsmodels adds must be checked for time series before it joins this list."""
    harmless = {"endog_names", "exog_names", "hessian_factor", "nloglike"}
    for instance in (results, results.model):
        for name in dir(type(instance)):
            owner = next(cls for cls in inspect.getmro(type(instance)) if name in vars(cls))
            assert name.startswith("_") or name in harmless or owner.__module__.startswith("zastats"), name
    assert_allclose(results.bsejhj, results.bse)
    assert_allclose(results.bsejac, results.model.fit(cov_type="opg").bse)
    assert results.model.nloglike(results.params) == pytest.approx(-results.llf)


def test_labelled_restrictions_go_by_name(results):
    weights = pd.Series({"beta.L1": 1.0, "omega": 2.0})
    expected = results.t_test("beta.L1 + 2 * omega = 0")
    assert_allclose(results.t_test(weights).tvalue, expected.tvalue)
    assert_allclose(results.wald_test((weights.to_frame().T, [0])).pvalue, expected.pvalue)
    assert_allclose(results.cov_params(weights), expected.sd**2)
    assert results.wald_test_terms(True, combine_terms="alpha").table.df_constraint["alpha"] == 4


def test_summary_where_clocks_change_at_midnight():
    y = RAIN.wind.tz_localize("UTC").shift(freq="15h").tz_convert("America/Sao_Paulo")
    assert "2012-01-01 13:00:00" in str(MEM(y).fit().summary())
