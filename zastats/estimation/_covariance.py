"""The covariance of the estimates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from zastats._basics import checks
from zastats._basics.types import Floats, Integers, Mask
from zastats.estimation._estimate import Estimate
from zastats.estimation._likelihood import Likelihood

_OPTIONS = {
    "robust": (),
    "HC0": (),
    "nonrobust": (),
    "opg": (),
    "HAC": ("maxlags", "kernel", "use_correction"),
    "cluster": ("groups", "use_correction"),
    "qml": (),
}
_KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "qs": "QuadraticSpectral"}


class Scored(Protocol):
    """What the covariances need from a model."""

    likelihood: Likelihood

    @property
    def is_quasi(self) -> bool: ...

    def expected_information(self, params: Floats) -> Floats: ...


@dataclass(frozen=True)
class CovarianceRule:
    """A checked choice of covariance."""

    kind: str
    maxlags: int | None = None
    kernel: str = "bartlett"
    use_correction: bool = False
    groups: Integers | None = None
    grouped_by: str | None = None  # "restarts", "day", or None for labels that new rows would lack

    @classmethod
    def choose(
        cls, cov_type: Any, cov_kwds: Any, problem: Scored, nobs: int, group_codes: Callable[[Any], Integers]
    ) -> CovarianceRule:
        """Checks the arguments of ``fit``, before any work is done."""
        spelled = {name.lower(): name for name in _OPTIONS}.get(str(cov_type).lower(), cov_type)
        kind = checks.choice(spelled, _OPTIONS, "cov_type")
        if cov_kwds is not None and not isinstance(cov_kwds, Mapping):
            raise ValueError(f"cov_kwds must be a dict, not {cov_kwds!r}.")
        options = dict(cov_kwds or {})
        for key in options.keys() - set(_OPTIONS[kind]):
            known = ", ".join(_OPTIONS[kind]) or "none"
            raise ValueError(
                f"cov_kwds has {key!r}, which cov_type={kind!r} does not take. It takes: {known}."
            )
        if kind == "qml" and not problem.is_quasi:
            raise ValueError(
                "cov_type='qml' is for the quasi-likelihoods: MEM with dist='exponential' or "
                "'squared_normal'. Use cov_type='robust'."
            )
        maxlags, groups = options.get("maxlags"), options.get("groups")
        return cls(
            kind,
            None if maxlags is None else checks.count(maxlags, "maxlags", high=nobs - 1),
            checks.choice(options.get("kernel", "bartlett"), _KERNELS, "kernel"),
            checks.flag(options.get("use_correction", kind == "cluster"), "use_correction"),
            group_codes(groups) if kind == "cluster" else None,
            "restarts" if groups is None else "day" if isinstance(groups, str) and groups == "day" else None,
        )

    def unknown(self, estimate: Estimate) -> Mask:
        """The parameters that this covariance cannot speak for."""
        return estimate.unreliable | (estimate.unscored & (self.kind != "nonrobust"))

    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _OPTIONS[self.kind]}

    def options(self) -> dict[str, Any]:
        """The ``cov_kwds`` that repeat this choice on other rows."""
        if self.kind == "cluster" and not self.grouped_by:
            raise ValueError(
                "The new rows have no cluster labels. Pass fit_kwargs={'cov_kwds': {'groups': labels}}."
            )
        groups = {"groups": "day" if self.grouped_by == "day" else None} if self.kind == "cluster" else {}
        return self.settings() | groups

    def apply(self, problem: Scored, estimate: Estimate) -> tuple[Floats, str]:
        """The covariance of all the parameters, and its description."""
        basis = estimate.basis
        bread: Any = estimate.inverse_information
        if self.kind == "nonrobust":
            inner, label = bread, "nonrobust (Hessian)"
        elif self.kind == "opg":
            inner, label = np.linalg.pinv(estimate.outer, 1e-8, hermitian=True), "opg (outer product)"
        elif self.kind in ("HAC", "cluster"):
            scores = problem.likelihood.rows(estimate.params)[1] @ basis
            meat, label = self._long_run(scores, bread) if self.kind == "HAC" else self._clustered(scores)
            inner = bread @ meat @ bread
        elif self.kind == "qml":
            bread = np.linalg.inv(basis.T @ problem.expected_information(estimate.params) @ basis)
            inner, label = bread @ estimate.outer @ bread, "qml (Bollerslev-Wooldridge)"
        else:
            inner, label = bread @ estimate.outer @ bread, f"{self.kind} (sandwich)"
        covariance = basis @ inner @ basis.T
        return (covariance + covariance.T) / 2, label

    def _long_run(self, scores: Floats, bread: Floats) -> tuple[Floats, str]:
        """The automatic bandwidth sees the standardized scores along the Hessian's axes, each signed by its skew.

        That makes it the same under any linear change of the parameters, and so in any units.
        """
        from arch.covariance import kernel

        n, k = scores.shape
        if not k:
            return np.empty((0, 0)), "HAC"
        name = _KERNELS[self.kernel]
        axes = np.linalg.eigh(bread)[1]
        axes *= np.where(((scores @ axes) ** 3).sum(axis=0) < 0, -1.0, 1.0)
        rule, scores = getattr(kernel, name), scores @ axes
        lags = round(rule(scores, center=False).bandwidth) if self.maxlags is None else self.maxlags
        estimator = rule(scores, bandwidth=lags, center=False)
        correction = n / (n - k) if self.use_correction else 1.0
        label = f"HAC ({'QS' if self.kernel == 'qs' else name}, {lags} lags)"
        return axes @ np.asarray(estimator.cov.long_run) @ axes.T * n * correction, label

    def _clustered(self, scores: Floats) -> tuple[Floats, str]:
        assert self.groups is not None
        (n, k), count = scores.shape, int(self.groups.max()) + 1
        sums = np.array([np.bincount(self.groups, column, count) for column in scores.T]).reshape(k, count)
        correction = count / (count - 1) * (n - 1) / (n - k) if self.use_correction else 1.0
        return sums @ sums.T * correction, f"cluster ({count:,} groups)"
