"""One battery over every error law, against SciPy and mpmath."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from zastats import ZAMEM
from zastats.distributions import (
    Burr,
    Exponential,
    Gamma,
    GenF,
    GenGamma,
    InvGauss,
    LogLogistic,
    LogNormal,
    MixInvGauss,
    MixQWE,
    MixQWW,
    QWeibull,
    SquaredNormal,
    Weibull,
    ZeroAugmented,
    _density,
)
from zastats.distributions._laws import LAWS

INF = float("inf")

# Each law beside the papers' (a, m, eta), from which mpmath works; None for the others.
CASES = [
    (Exponential(), (1, 1, INF)),
    (SquaredNormal(), (1, 0.5, INF)),
    (Gamma(0.3), (1, 0.3, INF)),
    (Gamma(900.0), (1, 900, INF)),
    (Weibull(0.6), (0.6, 1, INF)),
    (Weibull(3.0), (3, 1, INF)),
    (LogNormal(1.3), None),
    (LogLogistic(2.5), (2.5, 1, 1)),
    (Burr(1.4, 0.3), (1.4, 1, 1 / 0.3)),
    (Burr(0.9, 0.0), (0.9, 1, INF)),
    (QWeibull(1.4, 1.25), (1.4, 1, 3)),
    (QWeibull(0.9, 1.0), (0.9, 1, INF)),
    *((InvGauss(shape), None) for shape in (0.05, 1.5, 800.0)),
    *((MixInvGauss(*shapes), None) for shapes in [(0.1, 0.4), (3.0, 1.0)]),
    (MixQWE(0.3, 2.5, 1.4, 1.1), None),
    (MixQWW(0.7, 1.3, 1.2, 4.0, 1.8), None),
    (GenGamma.from_shapes(0.4, 4.0), (0.4, 4, INF)),
    *(
        (GenF.from_shapes(*shapes), shapes)
        for shapes in [
            (0.6, 100, 3.3),
            (0.6, 1.9, 100),
            (2.4, 0.3, 1.4),
            (0.28, INF, 10.7),
            (0.05, 186, 1.1e6),
            (0.02, 3000, 5000),
            (0.3, 2e7, 11),
            (150, 0.01, 0.02),
        ]
    ),
]
each_case = pytest.mark.parametrize(("law", "shapes"), CASES, ids=[repr(law) for law, _ in CASES])
each_law = pytest.mark.parametrize("law", [law for law, _ in CASES], ids=repr)


def exact(law, shapes, x):
    """pdf, cdf and sf from the paper's equations (4), (18) and (37), or their limits."""
    x = mp.mpf(x)
    if isinstance(law, InvGauss | MixInvGauss):
        return exact_inverse_gaussian(x, **{name: mp.mpf(value) for name, value in law.params.items()})
    if isinstance(law, MixQWE | MixQWW):
        return exact_q_weibull_mixture(x, **{name: mp.mpf(value) for name, value in law.params.items()})
    if shapes is None:
        sigma = mp.mpf(law.params["sigma"])
        z = mp.log(x) / sigma + sigma / 2
        return mp.npdf(z) / (sigma * x), mp.ncdf(z), mp.ncdf(-z)
    a, m, eta = map(mp.mpf, shapes)
    if mp.isinf(m) or mp.isinf(eta):
        k, power = (m, a) if mp.isinf(eta) else (eta, -a)
        z = (x * mp.gamma(k + 1 / power) / mp.gamma(k)) ** power
        if z > 1e6 * k:
            tail = z ** (k - 1) * mp.exp(-z) / mp.gamma(k) * (1 + (k - 1) / z + (k - 1) * (k - 2) / z**2)
            tails = [1 - tail, tail]
        else:
            tails = [mp.gammainc(k, 0, z, regularized=True), mp.gammainc(k, z, regularized=True)]
        return a * z**k * mp.exp(-z) / (mp.gamma(k) * x), *(tails if power > 0 else tails[::-1])
    z = (x * mp.gamma(m + 1 / a) * mp.gamma(eta - 1 / a) / (mp.gamma(m) * mp.gamma(eta))) ** a
    pdf = a * z**m * (1 + z) ** (-m - eta) / (mp.beta(m, eta) * x)
    left = z < m / eta
    p, q, u = (m, eta, z / (1 + z)) if left else (eta, m, 1 / (1 + z))
    tail = pdf * x / (a * p) * incomplete_beta_fraction(p, q, u)
    return (pdf, tail, 1 - tail) if left else (pdf, 1 - tail, tail)


def exact_inverse_gaussian(x, shape, p=0):
    mean = 1 + p / shape
    y = x * mean
    a, b = mp.sqrt(shape / y) * (y - 1), mp.sqrt(shape / y) * (y + 1)
    extra = (1 - 2 * p) * mp.exp(2 * shape) * normal_cdf(-b)
    return (
        mean * (1 - p + p * y) * mp.sqrt(shape / y**3) * mp.npdf(a),
        normal_cdf(a) + extra,
        normal_cdf(-a) - extra,
    )


def normal_cdf(z):
    """mpmath's own overflows far in the tails."""
    if abs(z) < 1e10:
        return mp.ncdf(z)
    tail = mp.npdf(z) / abs(z) * sum((-1) ** k * mp.fac2(2 * k - 1) / z ** (2 * k) for k in range(20))
    return tail if z < 0 else 1 - tail


def exact_q_weibull_mixture(x, p, a, q, lam=None, theta=None, gamma=1):
    second = lam or theta ** (-1 / gamma) * mp.gamma(1 + 1 / gamma)
    parts = [(p, (1 - (1 - p) * second) / p, (a, 1, (2 - q) / (q - 1))), (1 - p, second, (gamma, 1, INF))]
    values = [
        np.array(exact(None, shapes, x / mean)) * [weight / mean, weight, weight]
        for weight, mean, shapes in parts
    ]
    return values[0] + values[1]


def incomplete_beta_fraction(p, q, u):
    """DLMF 8.17.22, which converges where mpmath's own series for huge shapes does not."""
    value = mp.mpf(1)
    for k in range(400, 0, -1):
        j = k // 2
        top = -(p + j) * (p + q + j) if k % 2 else j * (q - j)
        value = 1 + top * u / ((p + k - 1) * (p + k)) / value
    return 1 / value


def test_the_battery_covers_every_law():
    assert {type(law) for law, _ in CASES} == set(LAWS.values())


def integral(law, power, upper=INF, factor=lambda x: 1):
    cuts = np.log(law.ppf([1e-15, 1e-6, 0.01, 0.25, 0.5, 0.75, 0.99, 1 - 1e-6]))
    cuts = np.minimum([*cuts, cuts[-1] + 10, cuts[-1] + 60], np.log(upper))
    return sum(
        integrate.quad(
            lambda u: factor(np.exp(u)) * np.exp(law.logpdf(np.exp(u)) + (power + 1) * u),
            low,
            high,
            epsabs=1e-11,
        )[0]
        for low, high in zip(cuts, cuts[1:], strict=False)  # noqa: RUF007
    )


@each_law
def test_mass_and_mean_are_one(law):
    assert_allclose([integral(law, 0), integral(law, 1), law.mean()], 1, rtol=1e-8)


@each_law
def test_moments_and_cdf_integrate_the_density(law):
    assert_allclose(law.moment(0.5), integral(law, 0.5), rtol=1e-8)
    assert_allclose(law.moment(1.4), integral(law, 1.4), rtol=1e-7)
    assert_allclose(law.cdf(1.01), integral(law, 0, upper=1.01), rtol=1e-8)


@each_law
def test_what_forecasts_and_start_ups_need(law):
    shapes, step = np.array(list(law.params.values())), 1e-4
    mean_log, slopes = law._mean_log(*shapes)
    assert_allclose(mean_log, (law.moment(step) - law.moment(-step)) / (2 * step), rtol=1e-5, atol=1e-8)
    if isinstance(law, InvGauss | MixInvGauss):
        moved = [law._mean_log(*point)[0] for point in shapes * (1 - 1e-6 * np.eye(len(shapes)))]
        assert_allclose(slopes, (mean_log - np.array(moved)) / (1e-6 * shapes), rtol=1e-4)
        for s in (-0.7, 0.005):
            expected = integral(law, 0, factor=lambda x, s=s: np.exp(s * min(x, 1e4)))
            assert_allclose(np.exp(law._log_mgf(s)), expected, rtol=1e-8)
        assert law._log_mgf(sum(shapes) / 1.99) == INF


@each_law
def test_quantiles_invert_the_cdf(law):
    q = np.array([1e-40, 1e-12, 1e-3, 0.3, 0.5, 0.7, 0.999])
    assert_allclose(law.cdf(law.ppf(q)), q, rtol=1e-9)
    assert_allclose(law.sf(law.isf(q)), q, rtol=1e-9)
    assert_allclose(law.ppf([0, 1, -0.1, 1.1, np.nan]), [0, INF, np.nan, np.nan, np.nan])


@each_law
def test_sampler_follows_the_cdf(law):
    assert stats.kstest(law.rvs(20_000, rng=1), law.cdf).pvalue > 1e-3
    assert law.rvs((2, 3), random_state=5).tolist() == law.rvs((2, 3), rng=5).tolist()


@each_case
@pytest.mark.parametrize("x", [1e-200, 1e-30, 1e-5, 0.3, 1.0, 1.02, 7.0, 1e3, 1e9, 1e40])
def test_extreme_arguments_against_mpmath(law, shapes, x):
    with mp.workdps(400):
        pdf, cdf, sf = exact(law, shapes, x)
        expected = [float(mp.log(value)) for value in (pdf, cdf, sf)]
        hazard = float(pdf / sf)
    assert_allclose([law.logpdf(x), law.logcdf(x), law.logsf(x)], expected, rtol=1e-10, atol=1e-11)
    assert_allclose(law.hazard(x), hazard, rtol=1e-6, atol=1e-300)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (Exponential(), stats.expon()),
        (SquaredNormal(), stats.chi2(1)),
        (Gamma(2.5), stats.gamma(2.5, scale=0.4)),
        (Weibull(0.8), stats.weibull_min(0.8, scale=1 / stats.weibull_min(0.8).mean())),
        (LogNormal(0.7), stats.lognorm(0.7, scale=np.exp(-0.245))),
        (LogLogistic(6.0), stats.fisk(6.0, scale=1 / stats.fisk(6.0).mean())),
        (InvGauss(2.0), stats.invgauss(0.5, scale=2.0)),
        (MixInvGauss(4.0, 0.5), stats.fatiguelife(0.5, scale=1 / stats.fatiguelife(0.5).mean())),
        (Burr(2.0, 0.25), stats.burr12(2.0, 4.0, scale=1 / stats.burr12(2.0, 4.0).mean())),
    ],
    ids=lambda law: type(law).__name__,
)
def test_methods_match_scipy(law, peer):
    x = np.array([[-1.0, 0.0, 0.2], [1.0, 4.0, np.nan]])
    for method in ("pdf", "cdf", "sf"):
        with np.errstate(divide="ignore"):
            assert_allclose(getattr(law, method)(x), getattr(peer, method)(x), rtol=1e-10)
    assert_allclose(law.stats("mvsk"), peer.stats("mvsk"), rtol=1e-9)
    assert_allclose(
        [*law.interval(0.9), law.median(), law.std()], [*peer.interval(0.9), peer.median(), peer.std()]
    )
    assert (law.pdf(INF), law.cdf(INF), law.sf(INF)) == (0, 1, 0)
    assert np.isscalar(law.pdf(1.0)) and np.isscalar(law.ppf(0.5)) and np.isscalar(law.rvs(rng=0))


@pytest.mark.parametrize("d", [0.0, 1e-9, 0.9e-5, 1.1e-5, 1e-3, 0.049, 0.051])
@pytest.mark.parametrize("angle", [-1.0, 0.3, 1.0])
def test_nearly_lognormal_shapes(d, angle):
    law = GenF(0.8, d * angle, d * d * (1 - angle**2) / 2)
    assert_allclose([integral(law, 0), integral(law, 1)], 1, rtol=1e-9)
    assert_allclose(law.cdf(1.3), integral(law, 0, upper=1.3), rtol=1e-9)
    assert_allclose(law.cdf(law.ppf([1e-9, 0.4, 0.9])), [1e-9, 0.4, 0.9], rtol=1e-8)


@pytest.mark.parametrize(
    ("Q", "P"), [(1e-7, 1e-13), (0.03, 1e-4), (-0.04, 5e-4), (0.7, 1e-9), (-2, 3), (40, 900)]
)
@pytest.mark.parametrize("w", [-25.0, -1.0, 0.01, 2.0, 30.0])
def test_kernel_derivatives_against_mpmath(Q, P, w):
    def shapes(Q, P):
        d = mp.sqrt(Q * Q + 2 * P)
        return d, 2 / (d * (d + Q)), 2 / (d * (d - Q))

    def logpdf(x, sigma, Q, P):
        d, m, eta = shapes(Q, P)
        v = d * x / sigma + mp.log(m / eta)
        log_beta = mp.loggamma(m) + mp.loggamma(eta) - mp.loggamma(m + eta)
        return mp.log(d / sigma) + m * v - (m + eta) * mp.log1p(mp.exp(v)) - log_beta

    def log_moment(z, Q, P):
        d, m, eta = shapes(Q, P)
        return (
            mp.loggamma(m + z / d)
            + mp.loggamma(eta - z / d)
            - mp.loggamma(m)
            - mp.loggamma(eta)
            + z / d * mp.log(eta / m)
        )

    def jet(function, *point):
        slopes = (mp.diff(function, point, tuple(row)) for row in np.eye(len(point), dtype=int).tolist())
        return [float(value) for value in (function(*map(mp.mpf, point)), *slopes)]

    z = 0.9 / (1 + abs(w)) / max(1, abs(Q), P**0.5) / 2
    with mp.workdps(120):
        assert_allclose(
            _density.log_density(np.array([w]), 1, Q, P)[:, 0], jet(logpdf, w, 1, Q, P), 1e-9, 1e-11
        )
        assert_allclose(_density.log_moment(z, Q, P), jet(log_moment, z, Q, P), 1e-9, 1e-12)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Gamma(0), "must be positive"),
        (lambda: Weibull("1"), "finite number"),
        (lambda: GenF(1, 0, -0.1), "zero or positive"),
        (lambda: GenGamma(1, -0.5), "zero or positive"),
        (lambda: LogLogistic(0.9), "has no mean"),
        (lambda: Burr(0.5, 0.6), "has no mean"),
        (lambda: QWeibull(1.0, 0.8), "at least 1 and below 2"),
        (lambda: QWeibull(0.5, 1.5), "has no mean"),
        (lambda: MixInvGauss(1.0, 1.2), "between 0 and 1"),
        (lambda: MixQWE(1.0, 2.0, 1.2, 1.0), "below 1"),
        (lambda: MixQWE(0.5, 2.0, 1.2, 2.5), "cannot have mean 1"),
        (lambda: GenF.from_shapes(1, INF, INF), "lognormal limit"),
        (lambda: ZeroAugmented(Gamma(1), 1.2), "between 0 and 1"),
        (lambda: ZeroAugmented(Gamma(1), 0.5, -1), "scale must be positive"),
        (lambda: ZeroAugmented("gamma", 0.5), "zastats.distributions"),
        (lambda: ZeroAugmented.fit([0, 1, -2, 3.0]), "negative at row 2"),
        (lambda: ZeroAugmented.fit([0, 1, np.nan]), "missing at row 2"),
        (lambda: ZeroAugmented.fit([0, 1, 1, 0], "gamma"), "different positive values"),
        (lambda: ZeroAugmented.fit(stats.fisk(0.5).rvs(500, random_state=0), "loglogistic"), "no mean"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_missing_moments_are_infinite():
    assert LogLogistic(1.5).var() == INF
    assert LogLogistic(3.5).stats("k") == INF


def test_zero_augmented_distribution():
    law, peer = ZeroAugmented(Gamma(2.0), pi=0.7, scale=3.0), stats.gamma(2.0, scale=1.5)
    x = np.array([0.5, 2.0, 40.0])
    assert_allclose(law.pdf([-1, 0, *x]), [0, 0.3, *(0.7 * peer.pdf(x))])
    assert_allclose(law.cdf([-1, 0, *x]), [0, 0.3, *(0.3 + 0.7 * peer.cdf(x))])
    assert_allclose(law.sf([-1, 0, *x]), [1, 0.7, *(0.7 * peer.sf(x))])
    assert_allclose(law.hazard([0, *x]), [0.3, *(peer.pdf(x) / peer.sf(x))])
    assert_allclose(law.ppf([0, 0.29, 0.65, 1, 2]), [0, 0, peer.median(), INF, np.nan])
    assert_allclose(law.isf([1, 0.71, 0.35]), [0, 0, peer.median()])
    assert_allclose([law.moment(0), law.mean(), law.var()], [1, 2.1, 0.7 * peer.moment(2) - 2.1**2])
    draws = law.rvs(20_000, rng=0)
    assert stats.binomtest(int((draws == 0).sum()), 20_000, 0.3).pvalue > 1e-3
    assert stats.kstest(draws[draws > 0], peer.cdf).pvalue > 1e-3
    assert pickle.loads(pickle.dumps(law)).cdf(2.0) == law.cdf(2.0)


def test_zero_augmented_broadcasts():
    law = ZeroAugmented(Exponential(), pi=[0.0, 0.5, 1.0], scale=[1, 2, 3])
    assert_allclose(law.ppf(0.75), [0, 2 * np.log(2), 3 * np.log(4)])
    assert_allclose(law.mean(), [0, 1, 3])
    assert law.rvs(rng=0).shape == (3,)


def test_fit_matches_scipy():
    draws = ZeroAugmented(Weibull(0.7), pi=0.4, scale=250.0).rvs(5000, rng=3)
    fitted = ZeroAugmented.fit(draws, "weibull")
    shape, _, scale = stats.weibull_min.fit(draws[draws > 0], floc=0)
    assert fitted.pi == np.mean(draws > 0)
    assert_allclose(
        [fitted.law.params["shape"], fitted.scale], [shape, stats.weibull_min(shape, 0, scale).mean()], 1e-4
    )


@pytest.mark.parametrize("dist", sorted(set(LAWS) - {"squared_normal", "mixqwe", "mixqww"}))
@pytest.mark.parametrize("shapes", [(0.6, 100, 4.5), (0.8, 1.9, 100), (2.4, 0.5, 1.4)])
def test_fit_reaches_the_static_model(dist, shapes):
    draws = ZeroAugmented(GenF.from_shapes(*shapes), pi=0.6, scale=1e4).rvs(3000, rng=4)
    reached = ZeroAugmented.fit(draws, dist).logpdf(draws).sum()
    assert_allclose(reached, ZAMEM(draws, order=(0, 0), dist=dist).fit().llf, atol=1e-5, rtol=0)


def test_both_fits_recover_a_mixture():
    dist, law = "mixqww", MixQWW(0.5, 3.0, 1.3, 4.0, 1.5)
    draws = ZeroAugmented(law, pi=0.6, scale=1e4).rvs(2000, rng=4)
    results = ZAMEM(draws, order=(0, 0), dist=dist).fit()
    assert results.converged
    assert_allclose(ZeroAugmented.fit(draws, dist).logpdf(draws).sum(), results.llf, atol=1e-5, rtol=0)
    for name, value in law.params.items():
        assert abs(results.params[f"dist.{name}"] - value) < 3.5 * results.bse[f"dist.{name}"]


def test_quantiles_at_the_edges_of_the_zero_mass():
    pi = np.arange(1, 100) / 100
    law = ZeroAugmented(Gamma(50.0), pi)
    assert np.isinf(law.ppf(1)).all() and np.isinf(law.isf(0)).all()
    assert not (law.ppf(pi[::-1]).any() or law.ppf(law.cdf(0)).any() or law.isf(law.sf(0)).any())
