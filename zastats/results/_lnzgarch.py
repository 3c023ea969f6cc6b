"""What the results of LNZGARCH have besides."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from zastats._basics.types import Floats
from zastats.diagnostics import Diagnostic
from zastats.diagnostics._bootstrap import NullSamples, against
from zastats.results import _resampling
from zastats.results._docstrings import documented
from zastats.results._fit import Fit
from zastats.results._mem import MEMResults


@documented
class LNZGARCHResults(MEMResults):
    """The results of an `LNZGARCH`. Their `dispersion` is h, the variance of ln y.

    `fittedvalues` is the mean of y, which a large h puts far above any sample mean. ``get_prediction()`` also has the
    median, the other quantiles and the moments.
    """

    @property
    def log_mean(self) -> Any:
        """The mean of ln y given the past and that y is positive."""
        logs = self._one.series("log_centre")
        return self._labelled(logs + self._fit.problem.data.get("log_exposure", 0.0), "log_mean")

    def test_constant_variance(
        self, reps: int = 199, rng: Any = None, n_jobs: int | None = None, *, progress: bool = True
    ) -> Diagnostic:
        """The bootstrap likelihood-ratio test of this model against the one in which h is constant.

        That model has no covariates of the variance and no in-mean term. Each replicate simulates it and fits both.

        Parameters
        ----------
        reps : int, default 199
            The number of bootstrap replicates.
        %(rng)s
        %(workers)s

        Returns
        -------
        Diagnostic
            With the likelihood ratio as ``statistic``, and the bootstrap's ``pvalue``.
        """
        fit, sample = self._fit, self._fit.sample
        design = sample.designs["variance"]
        if fit.found is None:
            raise ValueError("The test compares two maxima, but these parameters were given. Use fit().")
        if fit.view.options["variance"] == "constant" and not design.names:
            raise ValueError("This model's variance is constant already. Fit variance='garch' or 'egarch'.")
        _resampling.check_repeatable(fit)
        plain = replace(design, names=(), columns=design.columns[:0], intercept=True, terms={})
        sample = replace(sample, designs=sample.designs | {"variance": plain})
        constant = fit.view.on(sample, variance="constant", in_mean=None).model
        if own := [name for name in fit.fixed if name == "var.omega" or name not in constant.param_names]:
            raise ValueError(f"With {', '.join(own)} fixed, a constant variance may not be nested. Free it.")
        null = Fit.of(constant.fit(fixed=fit.fixed))
        samples = NullSamples(partial(_resampling.draw, null), partial(_ratio, fit, null), self.nobs)
        replicates, notes = samples.run(reps, rng, n_jobs, progress)
        line = against(_gain(fit, null), replicates)
        return Diagnostic(
            "Bootstrap likelihood-ratio test", "ln y has a constant variance", {"LR": line}, notes
        )


def _gain(full: Fit, null: Fit) -> float:
    """The start-up value of a moving variance can leave the larger model slightly behind."""
    return max(2 * (full.llf - null.llf), 0.0)


def _ratio(full: Fit, null: Fit, y: Floats) -> float:
    """Both fits choose their own starts, as they did on the data."""
    return _gain(
        *(Fit.of(_resampling.on_simulated(fit, y).model.fit(fixed=null.fixed)) for fit in (full, null))
    )
