"""The semiparametric density test of Hautsch, Malec and Schienle (2011)."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from zastats._basics.types import Floats
from zastats.diagnostics import _arrays
from zastats.diagnostics._bootstrap import NullSamples, against
from zastats.diagnostics._docstrings import documented
from zastats.diagnostics._kernel import Smoother
from zastats.diagnostics._outcome import Diagnostic
from zastats.distributions import ZeroAugmented


class Errors(NamedTuple):
    """Errors, zeros included, and the one distribution that they should follow."""

    values: Floats
    distribution: ZeroAugmented


class DensityDiagnostic(Diagnostic):
    """The outcome of the density test, which builds it.

    Parameters
    ----------
    statistic : float
        That of the sample.
    bandwidth : float
        The kernel's, on the sample.
    replicates : ndarray
        The statistics of the simulated samples, from which the p-value follows.
    notes : list of str
        Remarks to print below the table.

    Attributes
    ----------
    statistic, pvalue : float
        The p-value counts the sample among the replicates, so it is never zero.
    bandwidth : float
        That of the sample, in the units of its errors.
    replicates : ndarray
        The bootstrap's statistics; NaN for a sample that could not be fitted.
    """

    def __init__(self, statistic: float, bandwidth: float, replicates: Floats, notes: list[str]) -> None:
        title, null = "Semiparametric density test", "the positive values follow the parametric law"
        super().__init__(title, null, {"density": against(statistic, replicates)}, notes)
        self.bandwidth, self.replicates = bandwidth, replicates


def _statistic(errors: Errors, bandwidth: float | None) -> tuple[float, float]:
    """The paper's equation (14), and its bandwidth."""
    values, rows = _arrays.positives(errors.values, "The sample")
    smoother = Smoother(values, errors.distribution)
    b = bandwidth or smoother.select()
    return len(values) ** 2 / rows * math.sqrt(b) * smoother.fit(b).distance, b


def _replicate(refit: Callable[[Floats], Errors], bandwidth: float | None, sample: Floats) -> float:
    return _statistic(refit(sample), bandwidth)[0]


def bootstrap_test(
    errors: Errors,
    draw: Callable[[int, np.random.Generator], Floats],
    refit: Callable[[Floats], Errors],
    reps: Any,
    bandwidth: Any,
    rng: Any,
    n_jobs: Any,
    progress: Any,
) -> DensityDiagnostic:
    """``draw(count, rng)`` gives samples under the null as columns, and `refit` treats one as the data were."""
    smoother = Smoother(_arrays.positives(errors.values, "The sample")[0], errors.distribution)
    given = None if bandwidth is None else smoother.check(bandwidth)
    statistic, b = _statistic(errors, given)
    samples = NullSamples(draw, partial(_replicate, refit, given), len(errors.values))
    replicates, notes = samples.run(reps, rng, n_jobs, progress)
    ends = dict(zip(smoother.limits(), (", at its lower limit", ", at its upper limit"), strict=True))
    origin = "as given" if given else f"by cross-validation{ends.get(b, '')}"
    return DensityDiagnostic(statistic, b, replicates, [f"Bandwidth {b:.4g}, {origin}.", *notes])


def _draw(distribution: ZeroAugmented, rows: int, count: int, rng: np.random.Generator) -> Floats:
    return distribution.rvs((rows, count), rng=rng)


def _fit(dist: Any, sample: Floats) -> Errors:
    if isinstance(dist, str):
        return Errors(sample, ZeroAugmented.fit(sample, dist))
    return Errors(sample, _arrays.distribution(dist, "dist"))


@documented
def density_test(
    data: Any,
    dist: Any = "genf",
    *,
    reps: int = 1000,
    bandwidth: float | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> DensityDiagnostic:
    """Tests whether the positive values of an independent sample follow a parametric law.

    The statistic of Hautsch, Malec and Schienle (2011) measures the squared distance between that density and
    its correction by `kernel_density`. For the errors of a model, use its results' ``test_density``.

    Parameters
    ----------
    data : array_like
        Non-negative values.
    dist : str, ZeroAugmented or ErrorLaw, default "genf"
        The name of a law, which is fitted to the data and to each replicate; or a distribution that is known
        without looking at the data.
    reps : int, default 1000
        The number of bootstrap replicates.
    bandwidth : float, optional
        In the units of the data. By default it is cross-validated, in each replicate too.
    rng : int or numpy.random.Generator, optional
        The source of the draws.
    n_jobs : int, optional
        The number of worker processes; -1 for one on each core. It does not change the result.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    %(density_outcome)s
    """
    errors = _fit(dist, _arrays.column(data, "data", low=0))
    if not errors.values.all() and np.all(errors.distribution.pi == 1):
        raise ValueError(
            "data has zeros, but dist has none. Pass a ZeroAugmented with pi below 1, or a law's name."
        )
    draw = partial(_draw, errors.distribution, len(errors.values))
    return bootstrap_test(errors, draw, partial(_fit, dist), reps, bandwidth, rng, n_jobs, progress)
