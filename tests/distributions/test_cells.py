"""The probability of a cell, and the distribution of rounded values, against mpmath and plain sums."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from zastats._engine.graph import Call, Coefficient, Data
from zastats._engine.program import Program
from zastats.diagnostics import forecast_scores, pit, uniformity_test
from zastats.distributions import (
    Burr,
    Exponential,
    Gamma,
    GenF,
    LogNormal,
    MixInvGauss,
    MixQWE,
    Weibull,
    _density,
    _special,
)
from zastats.distributions._mixture import Mixture
from zastats.distributions._rounded import Rounded, errors_within_cells
from zastats.distributions._rounding import Rounding, Ties
from zastats.distributions._varying import LOG_LAWS, DispersedGamma, VaryingLaw

ROWS = [Data(name) for name in ("top", "width", "counted")]
TOPS, WIDTHS = (
    x.ravel() for x in np.meshgrid([-60, -9, -2.1, -0.3, 0, 0.4, 1.7, 5, 12], [0, 1e-9, 0.01, 0.2, 0.51, 1.1])
)


def log_cells(node, tops=TOPS, widths=WIDTHS, **values):
    data = {"top": np.array(tops, float), "width": np.array(widths, float), "counted": np.ones(len(tops))}
    return Program.values({"it": node}).rows(values, data, np.zeros(1, dtype=np.intp))[0]


def exact(cdf, sf):
    """From both tails as functions of the logarithm, so that no digits are lost."""
    with mpmath.workdps(60):
        ends = (
            (mpmath.mpf(top), mpmath.mpf(top) - mpmath.mpf(width))
            for top, width in zip(TOPS, WIDTHS, strict=True)
        )
        cells = (cdf(b) if a == b else cdf(b) - cdf(a) if b < 0 else sf(a) - sf(b) for b, a in ends)
        return [float(mpmath.log(cell)) for cell in cells]


@pytest.mark.parametrize("shape", [0.02, 0.5, 1.0, 7.0, 400.0])
def test_gamma_cells_keep_their_digits_in_both_tails(shape):
    expected = exact(
        lambda x: (
            1 - mpmath.gammainc(shape, shape * mpmath.exp(x), regularized=True)
            if x > 1
            else mpmath.gammainc(shape, 0, shape * mpmath.exp(x), regularized=True)
        ),
        lambda x: mpmath.gammainc(shape, shape * mpmath.exp(x), regularized=True),
    )
    own = Call(_special.gamma_cell, *ROWS, ROWS[2] * shape)
    general = Call(_density.genf_cell, *ROWS, *map(Coefficient, "sQP"))
    assert_allclose(log_cells(own), expected, rtol=1e-12, atol=2e-12)
    assert_allclose(log_cells(general, s=shape**-0.5, Q=shape**-0.5, P=0.0), expected, rtol=1e-12, atol=2e-12)


@pytest.mark.parametrize(
    ("kappa", "sigma2"), [(0.4, 0.1), (1.5, 0.5), (6.0, 5.0), (300.0, 150.0), (40.0, 0.01)]
)
def test_burr_cells_keep_their_digits_however_sharp_the_law(kappa, sigma2):
    with mpmath.workdps(60):
        eta = 1 / mpmath.mpf(sigma2)
        unit = eta * mpmath.beta(eta - 1 / mpmath.mpf(kappa), 1 + 1 / mpmath.mpf(kappa))

    def log_sf(x):
        return -eta * mpmath.log1p((unit * mpmath.exp(x)) ** kappa)

    values = dict(zip("sQP", Burr._to_prentice(kappa, sigma2), strict=True))
    found = log_cells(Call(_density.genf_cell, *ROWS, *map(Coefficient, "sQP")), **values)
    assert_allclose(
        found,
        exact(lambda x: -mpmath.expm1(log_sf(x)), lambda x: mpmath.exp(log_sf(x))),
        rtol=1e-11,
        atol=1e-11,
    )


def test_cells_beyond_the_range_of_floats():
    weibull = Call(_density.genf_cell, *ROWS, *map(Coefficient, "sQP"))
    found = log_cells(
        weibull, [30, 100, 800, 800, np.nan, -np.inf], [0.5, 0.5, 0.5, 0, 0.5, 0], s=1.0, Q=1.0, P=0.0
    )
    assert_allclose(found, [-np.exp(29.5), -np.exp(99.5), -np.inf, 0, np.nan, np.nan], rtol=1e-12, atol=1e-12)


SCALES = np.array([0.3, 1.0, 2.7, 9.0, 40.0, 150.0])
SPREADS = np.array([0.05, 1.2, 0.4, 0.02, 0.8, 0.3])
LAWS = [Exponential(), Gamma(0.3), Gamma(2000.0), Weibull(4.0), LogNormal(1.0), GenF(0.6, 0.3, 0.2)]
LAWS += [MixInvGauss(1.4, 0.3), MixQWE(0.4, 2.0, 1.1, 0.8)]
LAWS += [VaryingLaw(family, SPREADS) for family in (DispersedGamma(), *LOG_LAWS.values())]
LAWS += [Mixture(None, [Gamma(3.0), Weibull(0.9)], np.array([0.7, 0.3]), np.array([0.4, 2.4]), {})]


@pytest.mark.parametrize("zero_cell", [False, True])
@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_rounded_distribution_against_plain_sums(law, zero_cell):
    ours, k = Rounded(law, 0.8, SCALES * 5, Rounding(5.0, zero_cell)), np.arange(60_000.0)[:, None]
    above = 0.8 * np.where((k == 0) & (not zero_cell), 1.0, law.sf((k + 0.5) / SCALES))  # P(cell > k)
    masses = -np.diff(above, axis=0, prepend=1.0)
    assert_allclose(ours.pdf(5 * k[:300]), masses[:300], rtol=1e-8, atol=1e-14)
    assert_allclose(ours.cdf(5 * k[:300] + 4), 1 - above[:300], atol=1e-13)
    assert_allclose(ours.hazard(5 * k[1:3]) * above[:2], masses[1:3], rtol=1e-8, atol=1e-14)
    for order in (1, 2, 3, 4):
        complete = (k[-1] ** (order + 1) * masses[-1] < 1e-9 * (k**order * masses).sum(axis=0)) & (
            masses[1:].sum(axis=0) > 1e-6
        )
        expected = ((5 * k) ** order * masses).sum(axis=0)
        assert_allclose(ours.moment(order)[complete], expected[complete], rtol=1e-6, atol=1e-8)
    for level in (0.1, 0.3, 0.77, 0.999):
        assert ours.ppf(level).tolist() == (5 * (1 - above < level).sum(axis=0)).tolist()
    for y in (0.0, 2.0, 5.0, 37.0, 800.0):
        inside = np.clip(y / 5 - k, 0, 1)  # the share of each step that lies below y
        crps = 5 * (inside * (1 - above) ** 2 + (1 - inside) * above**2).sum(axis=0)
        assert_allclose(forecast_scores(np.full(6, y), ours).crps, crps, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("zero_cell", [False, True])
def test_pits_and_errors_within_cells_have_their_laws(zero_cell):
    rng = np.random.default_rng(0)
    ours = Rounded(
        Gamma(1.5), 1.0 if zero_cell else 0.7, rng.uniform(0.5, 4, 20_000), Rounding(1.0, zero_cell)
    )
    y = ours.rvs(rng=rng)
    errors = errors_within_cells(ours, y, rng.random(len(y)))
    assert uniformity_test(pit(y, ours, rng)).pvalue > 0.01
    assert uniformity_test(Gamma(1.5).cdf(errors[errors > 0])).pvalue > 0.01
    assert (ours._rounding.record(errors * ours.scale) * (errors > 0) == y).all()


def test_a_narrow_cell_has_the_density_times_its_width():
    ours = Rounded(LogNormal(0.7), 1.0, 2.0, Rounding(1e-11, False))
    assert_allclose(
        ours.logpdf([0.5, 2.0, 1e3]), LogNormal(0.7).logpdf([0.25, 1.0, 500]) + np.log(1e-11 / 2), rtol=1e-11
    )


def test_cells_are_closed_above_whatever_the_floats_do():
    assert Rounding(100, False).cells(np.array([0, 1, 150, 151, 250, 250.01])).tolist() == [0, 1, 1, 2, 2, 3]
    assert Rounding(0.01, False).cells(np.array([0.015, 0.035, 0.07, 0.575])).tolist() == [1, 3, 7, 57]
    assert Rounding(0.01, False).record(np.array([0.0001, 0.0701, 0.5699])).tolist() == [0.01, 0.07, 0.57]


def test_the_step_comes_from_the_ties():
    rng = np.random.default_rng(0)
    lots, odd = np.ceil(rng.lognormal(0.5, 1, 5000)), rng.integers(1, 100, 5000) * (rng.random(5000) < 0.4)
    cases = [
        (100 * lots + odd, 100),
        (lots * 0.01, 0.01),
        ((lots / 100).astype(np.float32).astype(float), 0.01),
        (lots / 60, 1 / 60),
        (lots * 1e-9, 1e-9),
        (rng.poisson(60, 5000) * 1.0, 1),
        (np.diff(np.cumsum(lots * 0.1)), 0.1),
        (rng.lognormal(size=5000), None),
        (np.round(rng.lognormal(15, 1, 5000)), None),
        (np.minimum(rng.lognormal(size=5000), 2.0), None),
        (np.zeros(10), None),
    ]
    assert [Ties.of(y).step for y, _ in cases] == [
        step and pytest.approx(step, rel=1e-12) for _, step in cases
    ]
    assert [Ties.of(cases[i][0]).heavy for i in (0, 5, 7, 9)] == [True, False, False, True]
