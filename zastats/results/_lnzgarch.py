"""What the results of LNZGARCH have besides."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from zastats._basics.types import Floats
from zastats.diagnostics import Diagnostic
from zastats.diagnostics._bootstrap import NullSamples, against
from zastats.results import _resampling
from zastats.results._mem import MEMResults


class LNZGARCHResults(MEMResults):
    """The results of an `LNZGARCH`. Their `dispersion` is h, the variance of ln y.

    `fittedvalues` is the mean of y, which a large h puts far above any sample mean. ``get_prediction()`` also has the
    median, the other quantiles and the moments.
    """

    @property
    def log_mean(self) -> Any:
        """The mean of ln y given the past and that y is positive."""
        series, data = self._problem.series(self._params, "location", "log_season"), self._problem.data
        return self._series(
            series["location"] + series["log_season"] + data.get("log_exposure", 0.0), "log_mean"
        )

    def test_constant_variance(
        self, reps: int = 199, rng: Any = None, n_jobs: int | None = None, *, progress: bool = True
    ) -> Diagnostic:
        """The bootstrap likelihood-ratio test of this model against the one in which h is constant.

        That model has no covariates of the variance and no in-mean term. Each replicate simulates it and fits both.

        Parameters
        ----------
        reps : int, default 199
            The number of bootstrap replicates.
        rng, n_jobs, progress
            As for `test_density`.
        """
        model, sample = self.model, self._problem.sample
        design = sample.designs["variance"]
        if self._fit is None:
            raise ValueError("The test compares two maxima, but these parameters were given. Use fit().")
        if model._options["variance"] == "constant" and not design.names:
            raise ValueError("This model's variance is constant already. Fit variance='garch' or 'egarch'.")
        _resampling.check_repeatable(self)
        plain = replace(design, names=(), columns=design.columns[:0], intercept=True, terms={})
        constant = model._on(
            replace(sample, designs=sample.designs | {"variance": plain}),
            model._options | {"variance": "constant", "in_mean": None},
            model._has_zeros,
            None,
        )
        fixed = self.params[self._fit.fixed]
        if own := [name for name in fixed.index if name == "var.omega" or name not in constant.param_names]:
            raise ValueError(f"With {', '.join(own)} fixed, a constant variance may not be nested. Free it.")
        null = constant.fit(fixed=fixed)
        samples = NullSamples(partial(_resampling.draw, null), partial(_ratio, self, null), self.nobs)
        replicates, notes = samples.run(reps, rng, n_jobs, progress)
        line = against(_gain(self, null), replicates)
        return Diagnostic(
            "Bootstrap likelihood-ratio test", "ln y has a constant variance", {"LR": line}, notes
        )


def _gain(full: MEMResults, null: MEMResults) -> float:
    """The start-up value of a moving variance can leave the larger model slightly behind."""
    return max(2 * (full.llf - null.llf), 0.0)


def _ratio(full: MEMResults, null: MEMResults, y: Floats) -> float:
    """Both fits choose their own starts, as they did on the data."""
    fixed = null.params[null._estimate.fixed]
    return _gain(*(_resampling.model_on(fit.model, y).fit(fixed=fixed) for fit in (full, null)))
