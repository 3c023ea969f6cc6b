"""Predictive distributions: of the rows of a sample, of the rows to come, and of their sum."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.types import Floats, Mask
from zastats.distributions import ZeroAugmented
from zastats.distributions._margin import FittedMargin
from zastats.distributions._rounded import Rounded, chance_of_positive
from zastats.dynamics._dynamics import Dynamics
from zastats.forecasting._docstrings import documented
from zastats.forecasting._paths import FirstRow, Paths


@documented
class Predictive(ABC):
    """A distribution for each row. Outputs carry the index if the model's data had one."""

    def __init__(self, index: pd.Index, labelled: bool) -> None:
        self._index, self._labelled = index, labelled

    @abstractmethod
    def _means(self) -> Floats: ...

    @abstractmethod
    def _zeros(self) -> Floats: ...

    @abstractmethod
    def _quantiles(self, levels: Floats) -> Floats:
        """Rows by levels."""

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats:
        """The last axis of x is the rows'."""

    def _label(self, values: Floats, name: Any) -> Any:
        if self._labelled and values.shape == (len(self._index),):
            return pd.Series(np.array(values), index=self._index, name=name, copy=False)
        return np.array(values)

    def _table(self, values: Floats, columns: list[Any]) -> Any:
        return pd.DataFrame(values, self._index, columns) if self._labelled else values

    def _at(self, function: Callable[[Floats], Floats], x: Any, name: str) -> Any:
        """A function of one value for all rows, of one for each, or with one row, of any array."""
        values, n = np.asarray(x, dtype=float), len(self._index)
        if n == 1 and values.size > 1:
            return function(values[..., None])[..., 0]
        if values.ndim and values.shape[-1] not in (1, n):
            raise ValueError(
                f"x has shape {values.shape}. Give one value, or one for each of the {n:,} rows."
            )
        return self._label(function(values + np.zeros(n)), name)

    @property
    def predicted_mean(self) -> Any:
        """The mean of y."""
        return self._label(self._means(), "predicted_mean")

    @property
    def prob_zero(self) -> Any:
        """The probability that y is zero."""
        return self._label(self._zeros(), "prob_zero")

    def quantile(self, q: Any) -> Any:
        """Quantiles of y. A level within the probability of a zero gives 0.

        Parameters
        ----------
        %(q)s

        Returns
        -------
        Series, DataFrame or ndarray
            A value for each row, or for several levels a column for each; labelled if the data were. A total gives a
            number for each level.
        """
        levels = np.array([checks.fraction(level, "q") for level in np.ravel(q).tolist()])
        values = self._quantiles(levels)
        return self._table(values, levels.tolist()) if np.ndim(q) else self._label(values[:, 0], q)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """The quantiles ``alpha / 2`` and ``1 - alpha / 2`` of y. They hold at least the share ``1 - alpha``.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        DataFrame or ndarray
            The columns ``lower`` and ``upper``; an array if the data had no index. A total gives the two numbers.
        """
        tail = checks.fraction(alpha, "alpha") / 2
        return self._table(self._quantiles(np.array([tail, 1 - tail])), ["lower", "upper"])

    def cdf(self, x: Any) -> Any:
        """P(y <= x).

        Parameters
        ----------
        %(x)s

        Returns
        -------
        %(at_x)s
            A total gives a number for one `x`.
        """
        return self._at(self._cdf, x, "cdf")

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The distribution of each row in five numbers.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        DataFrame
            ``mean``, ``prob_zero``, ``median``, and the ends ``lower`` and ``upper`` of `conf_int`.
        """
        tail = checks.fraction(alpha, "alpha") / 2
        values = np.column_stack(
            [self._means(), self._zeros(), self._quantiles(np.array([0.5, tail, 1 - tail]))]
        )
        return pd.DataFrame(values, self._index, ["mean", "prob_zero", "median", "lower", "upper"])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self._index):,} rows: see summary_frame()>"


def _means_of(laws: ZeroAugmented) -> Floats:
    return laws.mean() if isinstance(laws, Rounded) else laws.pi * laws.scale  # an error's mean is exactly 1


@documented
class Prediction(Predictive):
    """The exact distribution of each row given its past.

    Attributes
    ----------
    distribution : ZeroAugmented
        Those distributions, with ``pi`` and ``scale`` as arrays over the rows. Under ``rounded_to`` its methods
        describe the recorded value, and those two the value before rounding. Under a quasi-likelihood this and `pdf`
        keep its law, where all else comes from the residuals.
    """

    def __init__(
        self, distribution: ZeroAugmented, errors: FittedMargin, index: pd.Index, labelled: bool
    ) -> None:
        super().__init__(index, labelled)
        self.distribution, self._errors, self._laws = distribution, errors, errors.exact(distribution)

    def _means(self) -> Floats:
        return _means_of(self.distribution)

    def _zeros(self) -> Floats:
        return 1 - chance_of_positive(self.distribution) * (1 - self._errors.pool_zeros)

    def _quantiles(self, levels: Floats) -> Floats:
        return self._laws.ppf(levels[:, None]).T

    def _cdf(self, x: Floats) -> Floats:
        return self._laws.cdf(x)

    def moment(self, order: float) -> Any:
        """E y ** order.

        Parameters
        ----------
        order : float
            The power, 0 or more. It need not be whole.

        Returns
        -------
        Series or ndarray
            A value for each row, labelled if the data were; infinite where the moment does not exist.
        """
        return self._label(self._laws.moment(order) + np.zeros(len(self._index)), f"moment({order})")

    def pdf(self, x: Any) -> Any:
        """The density; the probability of a zero, or of a rounded value's cell.

        Parameters
        ----------
        %(x)s

        Returns
        -------
        %(at_x)s
        """
        return self._at(self.distribution.pdf, x, "pdf")


def _sample_quantiles(values: Floats, levels: Floats) -> Floats:
    """Order statistics, which unlike interpolation keep the mass at zero exact and survive infinities."""
    return np.quantile(values, levels, axis=1, method="inverted_cdf").T


def _sample_cdf(values: Floats, x: Floats) -> Floats:
    shares = [np.searchsorted(np.sort(row), x[..., i], side="right") for i, row in enumerate(values)]
    return np.where(np.isnan(x), np.nan, np.stack(shares, axis=-1) / values.shape[1])


@documented
class Forecast(Predictive):
    """The distribution of each of the next rows.

    The first is exact, and so is every later mean and probability of zero that has a closed form. The rest
    comes from simulated paths, drawn once and only when needed.
    """

    def __init__(self, paths: Paths | FirstRow, place: int = 0) -> None:
        self._source, self._place = paths, place
        if isinstance(paths, Paths):
            super().__init__(paths.rows.index, paths.rows.labelled)
            self._known = paths.process.settled(paths.rows, paths.past, place)  # or refuses, at once
        else:
            self._labelled = paths.plain.rows.labelled

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_source": self._paths}

    @cached_property
    def _index(self) -> pd.Index:
        return self._paths.rows.index

    @property
    def predicted_mean(self) -> Any:
        """The mean of y."""
        if isinstance(first := self._source, FirstRow):
            return first.plain.mean(first.row, first.means[self._place])
        return super().predicted_mean

    @property
    def _paths(self) -> Paths:
        return self._source.paths if isinstance(self._source, FirstRow) else self._source

    @cached_property
    def _known(self) -> tuple[Mask, ZeroAugmented]:
        paths = self._paths
        return paths.process.settled(paths.rows, paths.past, self._place)

    @property
    def _settled(self) -> Mask:
        return self._known[0]

    @property
    def _laws(self) -> ZeroAugmented:
        return self._known[1]

    @cached_property
    def _own(self) -> tuple[Paths, int]:
        return self._paths.narrowed(self._place)

    @property
    def _member(self) -> Dynamics:
        return self._paths.process.members[self._place]

    @property
    def _errors(self) -> FittedMargin:
        return self._paths.process.errors[self._place]

    @property
    def _exact(self) -> Mask:
        """The rows whose whole law is known."""
        return self._settled & (self._errors.pool is None or self._errors.stands_in)

    @property
    def _simulated(self) -> Floats:
        return self._paths.observations[self._place]

    @property
    def simulations(self) -> Any:
        """The simulated values of y, steps by paths."""
        return self._table(self._simulated.copy(), list(range(self._paths.count)))

    @cached_property
    def _mean_and_doubts(self) -> tuple[Floats, list[str]]:
        if self._settled.all():
            return _means_of(self._laws), []
        own, place = self._own
        (means, noisy), whose, doubts = own.means(place), self._member.whose, []
        means[self._settled] = _means_of(self._laws)
        self._paths.process.checked(means[:, None], self._paths.rows, self._place)
        if (noisy := noisy & ~self._settled).any():
            doubts.append(
                f"From step {noisy.argmax() + 1} on, simulation cannot estimate the mean{whose} well: a few paths "
                "decide it. Use the median and the quantiles, or more paths."
            )
        if np.isinf(means).any():
            doubts.append(
                f"From step {np.isinf(means).argmax() + 1} on, the mean{whose} is infinite: the errors' tail is too "
                "heavy for this equation, or it explodes. The median and the quantiles remain valid."
            )
        return means, doubts

    def _means(self) -> Floats:
        means, doubts = self._mean_and_doubts
        for doubt in doubts:
            notices.warn(doubt, RuntimeWarning)
        return means

    def _zeros(self) -> Floats:
        own, place = self._own
        chances = own.exact_chances(place)
        if chances is None:
            chances = np.empty(len(self._index)) if self._settled.all() else own.simulated_chances(place)
            chances[self._settled] = chance_of_positive(self._laws) * (1 - self._errors.pool_zeros)
        return 1 - chances

    def _quantiles(self, levels: Floats) -> Floats:
        values = np.empty((len(self._index), len(levels)))
        if not self._exact.all():
            values[:] = _sample_quantiles(self._simulated, levels)
        if self._exact.any():
            values[self._exact] = self._errors.exact(self._laws).ppf(levels[:, None]).T
        return values

    def _cdf(self, x: Floats) -> Floats:
        values = np.empty(x.shape) if self._exact.all() else _sample_cdf(self._simulated, x)
        if self._exact.any():
            values[..., self._exact] = self._errors.exact(self._laws).cdf(x[..., self._exact])
        return values

    def pdf(self, x: Any) -> Any:
        """The law's exact density, of a one-step forecast; at 0, the probability of a zero.

        A forecast that has to be simulated has none, and raises ValueError.

        Parameters
        ----------
        %(x)s

        Returns
        -------
        %(at_x)s
        """
        if len(self._index) == 1 and self._member.reads_current:
            raise ValueError(
                "This series depends on the current values of later ones, so its forecast is simulated and has no "
                "exact density. Use cdf and simulations."
            )
        if not self._exact.all():
            raise ValueError(
                "Only a one-step forecast with parametric errors has an exact density. Use get_forecast(1), or "
                "cdf and simulations here."
            )
        return self._at(self._laws.pdf, x, "pdf")

    def total(self) -> Total:
        """The distribution of the sum of y over all the steps."""
        return Total(self)


class Total(Predictive):
    """The distribution of a forecast's sum. It has the methods of a forecast, and they return numbers."""

    def __init__(self, forecast: Forecast) -> None:
        super().__init__(pd.Index(["total"]), labelled=False)
        self._forecast, self._single = forecast, len(forecast._index) == 1

    def _label(self, values: Floats, name: Any) -> Any:
        return float(values[0]) if values.shape == (1,) else values

    def _table(self, values: Floats, columns: list[Any]) -> Any:
        return values[0]

    @property
    def simulations(self) -> Floats:
        """The sum along each simulated path."""
        return self._forecast._simulated.sum(axis=0)

    def _means(self) -> Floats:
        return self._forecast._means().sum(keepdims=True)

    def _zeros(self) -> Floats:
        if self._forecast._settled.all():
            return self._forecast._zeros().prod(keepdims=True)
        return self._cdf(np.zeros(1))

    def _quantiles(self, levels: Floats) -> Floats:
        return (
            self._forecast._quantiles(levels)
            if self._single
            else _sample_quantiles(self.simulations[None], levels)
        )

    def _cdf(self, x: Floats) -> Floats:
        return self._forecast._cdf(x) if self._single else _sample_cdf(self.simulations[None], x)

    def __repr__(self) -> str:
        return f"<Total over {len(self._forecast._index):,} steps: see summary_frame()>"
