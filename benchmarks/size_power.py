"""How often each test rejects at the 5% level: true models (size), and wrong ones (power).

Prints the tables of docs/size_and_power.rst. Arguments choose the parts: `quick`, `warnings`, `density`.
"""

import math
import sys
import warnings

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from tqdm import tqdm

from zastats import DZAMEM, LNZGARCH, MEM, VMEM, ZAMEM

N, LEVEL = 4000, 0.05
SIZE_SAMPLES, POWER_SAMPLES, DENSITY_SAMPLES, DENSITY_POWER_SAMPLES, REPS = 500, 100, 200, 50, 99

LOG = {"omega": 0.03, "alpha.L1": 0.08, "alpha0.L1": -0.03, "beta.L1": 0.9}
TRUE = {
    "MEM": (MEM, {}, {"omega": 0.05, "alpha.L1": 0.08, "beta.L1": 0.87}),
    "ZAMEM": (ZAMEM, {}, LOG | {"pi": 0.7, "dist.sigma": 0.8, "dist.Q": 0.7, "dist.P": 0.2}),
    "DZAMEM": (
        DZAMEM,
        {"dist": "gamma"},
        LOG | {"occ.omega": 0.05, "occ.rho.L1": 0.15, "occ.zeta.L1": 0.95, "dist.shape": 1.5},
    ),
}
WARNING_SAMPLES = 200
ALARMS = TRUE | {
    "ZAMEM, tail index 1.5": (
        ZAMEM,
        {"dist": "loglogistic"},
        LOG | {"pi": 0.7, "dist.shape": 1.5},
    ),
    "LNZGARCH, variance 6": (
        LNZGARCH,
        {"occurrence": "constant"},
        {
            "omega": 0.0,
            "alpha.L1": 0.1,
            "beta.L1": 0.9,
            "var.omega": 0.3,
            "var.alpha.L1": 0.05,
            "var.beta.L1": 0.9,
            "pi": 0.7,
        },
    ),
    "VMEM": (
        VMEM,
        {"news": "log_eps", "alpha": "diagonal", "contemporaneous": False},
        {f"omega.{s}": 0.05 for s in "ab"}
        | {f"alpha.L1.{s}.{s}": 0.1 for s in "ab"}
        | {f"beta.L1.{s}.{s}": 0.85 for s in "ab"},
    ),
}
MOMENTS = [(1, "placebo"), (1, "sign_bias"), (2, "abs"), (2, "square")]


def departure(fault, rng, n=N):
    """A ZA-MEM with gamma errors and 30% zeros, but for one fault."""
    y, log_mu, news = np.zeros(n + 200), 0.0, [0.0] * 3
    for t in range(len(y)):
        pi = (0.73 if y[t - 1] else 0.63) if fault == "zeros" else 0.7
        shape = (1.0 if news[-1] > 0.5 else 2.0) if fault == "variance" else 1.5
        error = rng.gamma(shape) / shape
        if fault == "law":
            error = rng.lognormal(-0.32, 0.8)
        elif fault == "bump" and rng.random() < 0.08:
            error = rng.normal(2, 0.1)
        elif fault == "bump":
            error *= 0.84 / 0.92  # the mean stays 1
        eps = error / pi * (rng.random() < pi)
        y[t] = math.exp(log_mu) * eps
        news = [*news[1:], math.log(eps) if eps else 0.0]
        log_mu = 0.03 + 0.08 * news[-1] - 0.03 * (not eps) + 0.9 * log_mu
        if fault == "lag":
            log_mu += 0.15 * (news[-2] - 0.9 * news[-3])
        elif fault == "news":
            log_mu += 0.08 * (abs(news[-1]) - 0.5)
        elif fault == "drift":
            log_mu += 0.04 * (t / n - 0.5)
    return y[200:]


def quick_tests(results, rng):
    """For each test, its name, the fault that it should find, and a function that runs it."""
    for method in ("pearson", "ratio", "mean", "variance", "q25", "q50", "q75"):
        yield f"uniformity, {method}", "law", lambda m=method: results.test_uniformity(m, rng=rng)
    for series, fault in (("resid", "lag"), ("squared", "lag"), ("occurrence", "zeros"), ("pit", "lag")):
        if series != "occurrence" or not isinstance(results.model, MEM):
            yield (
                f"Ljung-Box(20), {series}",
                fault,
                lambda s=series: results.test_serial_correlation(s, 20, rng=rng),
            )
    yield "runs", "zeros", lambda: results.test_runs(rng=rng)
    yield "dispersion", "law", results.test_dispersion
    for label, options in (("", {}), (", normal", {"series": "normal"}), (", plain", {"estimated": False})):
        for moment, name in MOMENTS:
            yield (
                f"moment {moment}, {name}{label}",
                "variance" if moment == 2 else "lag" if name == "placebo" else "news",
                lambda m=moment, z=name, o=options: results.test_conditional_moments(m, z, **o),
            )
    yield (
        "moment 1, sign_bias, andrews",
        "news",
        lambda: results.test_conditional_moments(bandwidth="andrews"),
    )
    for alternative, fault in (
        ("remaining", "lag"),
        ("smooth_transition", "news"),
        ("time_varying", "drift"),
    ):
        yield f"LM, {alternative}", fault, lambda a=alternative: results.test_lm(a)
        if not isinstance(results.model, DZAMEM):
            yield f"LM, {alternative}, plain", fault, lambda a=alternative: results.test_lm(a, robust=False)


def true_fit(name, rng, n=N):
    """The name "given" stands for the ZAMEM at its true parameters."""
    kind, options, params = TRUE["ZAMEM" if name == "given" else name]
    model = kind(kind.generate(params, n, rng, **options), **options)
    return model.filter(params) if name == "given" else model.fit()


def size(name, samples, n=N):
    rows = []
    for seed in tqdm(range(samples), name, disable=None):
        rng = np.random.default_rng([1, seed])
        rows.append(
            {test: run().pvalue <= LEVEL for test, _, run in quick_tests(true_fit(name, rng, n), rng)}
        )
    return pd.DataFrame(rows).mean()


def power(samples, n=N):
    rates, faults = {}, {}
    for fault in ("law", "lag", "zeros", "variance", "news", "drift"):
        for seed in tqdm(range(samples), fault, disable=None):
            rng = np.random.default_rng([2, seed])
            results = ZAMEM(departure(fault, rng, n), dist="gamma").fit()
            for test, target, run in quick_tests(results, rng):
                if target == fault:
                    rates[test], faults[test] = rates.get(test, 0) + (run().pvalue <= LEVEL) / samples, fault
    return pd.DataFrame({"fault": faults, "power": rates})


def alarms(name, n, seed):
    kind, options, params = ALARMS[name]
    model = kind(kind.generate(params, n, np.random.default_rng([4, n, seed]), **options), **options)

    def warns(call):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            return call(), any(warning.category is UserWarning for warning in caught)

    results, found = warns(model.fit)
    row = {"fit": found}
    if "MEM" in name.split():
        null = model.fit(fixed={"beta.L1": params["beta.L1"]})
        row["compare_lr_test"] = warns(lambda: results.compare_lr_test(null))[1]
    if kind is not VMEM:
        row["first Ljung-Box of diagnose"] = results.diagnose().pvalue.iloc[0] <= LEVEL
    return row


def false_alarms(samples):
    warnings.simplefilter("ignore")
    rates = {
        (name, n): pd.DataFrame(
            [alarms(name, n, seed) for seed in tqdm(range(samples), name, disable=None)]
        ).mean()
        for name in ALARMS
        for n in (500, N)
    }
    return pd.DataFrame(rates).T


def density(fit, samples, reps=REPS):
    """The whole procedure: fit, cross-validation and bootstrap."""
    rejections = 0
    for seed in tqdm(range(samples), "density", disable=None):
        rng = np.random.default_rng([3, seed])
        rejections += fit(rng).test_density(reps, rng=rng, progress=False).pvalue <= LEVEL
    return rejections / samples


def main():
    warnings.simplefilter("ignore", ConvergenceWarning)
    parts = sys.argv[1:] or ["quick", "warnings", "density"]
    print(f"Shares of samples of {N:,} rows that are rejected at the {LEVEL:.0%} level")
    if "quick" in parts:
        sizes = {name: size(name, SIZE_SAMPLES) for name in (*TRUE, "given")}
        table = pd.DataFrame(sizes, sizes["ZAMEM"].index).join(power(POWER_SAMPLES))
        print(f"Size over {SIZE_SAMPLES} samples, power over {POWER_SAMPLES}")
        print(table.to_string(float_format="{:.1%}".format, na_rep="-"), flush=True)
    if "warnings" in parts:
        print(
            f"Shares of {WARNING_SAMPLES} samples from true models in which a call warns, or diagnose() rejects"
        )
        print(false_alarms(WARNING_SAMPLES).to_string(float_format="{:.1%}".format, na_rep="-"), flush=True)
    if "density" in parts:
        cases = [
            ("true ZAMEM", lambda rng: true_fit("ZAMEM", rng), DENSITY_SAMPLES),
            (
                "bump, gamma",
                lambda rng: ZAMEM(departure("bump", rng), dist="gamma").fit(),
                DENSITY_POWER_SAMPLES,
            ),
            ("bump, genf", lambda rng: ZAMEM(departure("bump", rng)).fit(), DENSITY_POWER_SAMPLES),
            ("true MEM", lambda rng: true_fit("MEM", rng), DENSITY_SAMPLES),
        ]
        for label, fit, samples in cases:
            print(
                f"density, {label}: {density(fit, samples):.1%} of {samples}, {REPS} replicates each",
                flush=True,
            )


if __name__ == "__main__":
    main()
