"""The bootstrap against plain loops over simulate and fit, and against errors known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from support.panels import KINDS, QUIET, build, extra, frame
from zastats import MEM, ZAMEM
from zastats._basics.parallel import fresh_seed
from zastats.results._refitting import warm_fit

DATA = frame()
SEEDED = QUIET | {"rng": 0}


@pytest.mark.parametrize(("kind", "method"), list(zip(KINDS, ["residual", "parametric"] * 3, strict=False)))
def test_a_replicate_is_a_fit_to_a_simulated_series(kind, method):
    data = frame(kind=kind)
    fit = build(kind, data, "y ~ x", restart="day").fit(**extra(kind))
    found = fit.bootstrap(2, method, **SEEDED)
    rng = np.random.default_rng(fresh_seed(0).spawn(1)[0])
    series = fit.simulate(rng=rng, paths=2, errors={"residual": "resample"}.get(method, method))
    for path, replicate in found.replicates.iterrows():
        again = build(kind, data.assign(y=series[path]), "y ~ x", restart="day").fit(**extra(kind))
        assert_allclose(replicate, again.params, atol=2e-3)
    assert found.converged.all() and method in repr(found).lower()


def test_the_error_of_a_mean():
    """Under the exponential law it is the mean over root n; under the data's own, their deviation over root n."""
    y = np.random.default_rng(0).gamma(9.0, size=200)
    fit = MEM(y, order=(0, 0)).fit()
    parametric, default = (fit.bootstrap(60, method, **SEEDED) for method in ("parametric", None))
    assert parametric.bse.item() == pytest.approx(y.mean() / 200**0.5, rel=0.25)
    assert default.bse.item() == pytest.approx(y.std() / 200**0.5, rel=0.25)
    values = default.replicates.omega.to_numpy()
    expected = [y.mean(), values.mean() - y.mean(), values.std(ddof=1), *np.quantile(values, [0.05, 0.95])]
    assert_allclose(default.summary_frame(0.1).loc["omega"], expected, atol=1e-4)
    assert_allclose(default.cov_params(), values.var(ddof=1))


def test_fixed_and_bound_parameters_have_no_error():
    fit = build("ZAMEM", frame(kind="MEM")).fit(fixed={"beta.L1": 0.7})
    found = fit.bootstrap(3, **SEEDED)
    assert (found.replicates["beta.L1"] == 0.7).all()
    assert list(found.bse.isna()) == list(found.conf_int()[0].isna()) == list(fit.bse.isna())
    assert "Fixed: beta.L1. On a bound: pi." in repr(found)


def test_replicates_that_fail_or_do_not_converge_are_reported(monkeypatch):
    sparse = ZAMEM([0.0] * 27 + [1.0, 2.0, 3.0], order=(0, 0), dist="exponential").fit()
    with pytest.warns(RuntimeWarning, match="could not be fitted"):
        found = sparse.bootstrap(20, **SEEDED)
    lost = found.replicates.pi.isna()
    assert lost.any() and (found.converged == ~lost).all() and found.bse.notna().all()

    results, fit = build("ZAMEM", DATA).fit(), ZAMEM.fit
    monkeypatch.setattr(ZAMEM, "fit", lambda *args, **options: fit(*args, **options, maxiter=0))
    with pytest.warns(ConvergenceWarning, match="2 of the 2 replicates"):
        found = results.bootstrap(2, **SEEDED)
    assert not found.converged.any() and found.replicates.notna().all(axis=None)


def test_a_warm_start_does_not_settle_for_a_lesser_maximum():
    model = ZAMEM(np.random.default_rng(0).exponential(size=300), dist="exponential")
    start = {"omega": 0.0, "alpha.L1": 0.0, "beta.L1": 0.6}
    lesser, best = model.fit(start), model.fit()
    assert lesser.converged and lesser.llf < best.llf - 0.1
    assert warm_fit(model._setup, start, {}).llf == best.llf


def test_what_cannot_be_bootstrapped():
    fit = build("ZAMEM", DATA).fit()
    for call, message in [
        (lambda: fit.bootstrap(1), "reps"),
        (lambda: fit.bootstrap(5, "block"), "method"),
        (lambda: fit.model.filter(fit.params).bootstrap(5), "were given"),
        (lambda: fit.apply(DATA[:300]).bootstrap(5), "other rows"),
        (lambda: MEM(DATA.y, order=(0, 0)).fit().bootstrap(5, "parametric"), "method='residual'"),
        (
            lambda: build("ZAMEM", DATA, var_formula="~ x").fit().bootstrap(5, "residual"),
            "method='parametric'",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
