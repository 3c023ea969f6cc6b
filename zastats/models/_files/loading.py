"""Opens saved results. Each format that was released must stay readable."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import patsy

from zastats._data.clock import Clock
from zastats._data.formula.formula import Formula
from zastats._data.sample import Design, Sample
from zastats._likelihood.presample import Averages, StartUp
from zastats._likelihood.vector_options import Pattern
from zastats.dynamics._coupling import Rule
from zastats.dynamics._occurrence import PROCESSES
from zastats.estimation._covariance import CovarianceRule
from zastats.estimation._estimate import Estimate
from zastats.intraday import Diurnal
from zastats.intraday._basis import Basis
from zastats.models._files import archive, schema
from zastats.models._files.saving import AVERAGES, BY_SERIES, ESTIMATE, FORMAT, STATES, is_numpy_function
from zastats.models._lnzgarch import LNZGARCH
from zastats.models._macd import MACD
from zastats.models._mem import DZAMEM, MEM, ZAMEM
from zastats.models._setup import Setup
from zastats.models._vmem import SMEM, VMEM
from zastats.results._base import FitResults
from zastats.results._fit import Fit

MODELS: dict[str, Any] = {model.__name__: model for model in (MEM, ZAMEM, DZAMEM, LNZGARCH, MACD, VMEM, SMEM)}
_MAX_LAGS_ELSEWHERE = 10**5  # of a HAC covariance that is still to be computed, but was chosen for other rows


def load(path: Any, *, eval_env: Any = None) -> Any:
    """Opens a file that ``results.save`` wrote. Loading runs no code from the file.

    Parameters
    ----------
    path : str or path-like
        The file.
    eval_env : dict or patsy.EvalEnvironment, optional
        A saved formula is evaluated when new rows need it, and by default only if it is arithmetic on columns
        with patsy's and NumPy's functions. Passing this says that you trust the file, lifts that limit, and
        supplies the functions of your own that the formula calls.

    Returns
    -------
    MEMResults or VMEMResults
    """
    if eval_env is not None and not isinstance(eval_env, Mapping | patsy.EvalEnvironment):
        raise ValueError(f"eval_env must be a dict of names, such as globals(), not {eval_env!r}.")
    content = archive.read(path, FORMAT, MODELS, lambda outline: schema.check(outline, MODELS.values()))
    with archive.blaming(path):
        return _results(content, eval_env)


def _results(content: Mapping[str, Any], eval_env: Any) -> FitResults:
    options = dict(content["options"])
    if isinstance(process := options.get("occurrence"), dict):
        options["occurrence"] = PROCESSES[process.pop("process")](**process)
    if options.get("diurnal") is not None:
        options["diurnal"] = Diurnal(**options["diurnal"])
    sample, held, zeros = _sample(content), content["start_up"], content["has_zeros"]
    if sample.series:
        zeros = _pattern(zeros)
    setup = Setup.build(
        MODELS[content["model"]],
        sample,
        options,
        zeros,
        held and _start_ups(held, sample, content.get("levels")),
    )
    if stored := content["formula"]:
        setup.formula = _formula(stored, eval_env)
        setup.history = setup.formula.training if stored["history"] is None else stored["history"]
        for name in setup.formula.named_columns():
            if name not in setup.formula.training or name not in setup.history:
                raise ValueError(f"its rows lack the column {name!r:.40}")
    fit = Fit(setup, setup.problem.table.vector(content["params"]), content["llf"], _rule(content, setup))
    if found := content["fit"]:
        if list(content["params"]) != fit.names or not np.array_equal(found["params"], fit.params):
            raise ValueError("its estimates do not match its model")
        fit.found, fit.settings = Estimate(**{name: found[name] for name in ESTIMATE}), found["settings"]
        fit.covariance = found["covariance"], found["covariance_label"]
        fit.earlier = (fit.covariance, found["rows"]) if found["rows"] else None
    fit.inherited = _pools(content.get("errors"), len(setup.problem.members))
    return fit.results()


def _rule(content: Mapping[str, Any], setup: Setup) -> CovarianceRule:
    """After ``apply`` its lags and groups may be those of a longer sample."""
    rule, rows = CovarianceRule(**content["cov_type"]), len(setup.problem.sample.y)
    setup.covariance_rule("robust" if rule.kind == "cluster" else rule.kind, None)
    setup.covariance_rule("HAC", {"kernel": rule.kernel})
    longest = rows if content["start_up"] is None else max(rows, _MAX_LAGS_ELSEWHERE)
    if not content["fit"] and (rule.maxlags or 0) >= longest:
        raise ValueError(f"its covariance has {rule.maxlags:,} lags")
    if (groups := rule.groups) is None:
        sound = rule.kind != "cluster"
    else:
        sound = len(groups) > 1 and groups.min() >= 0 and 0 < groups.max() < len(groups)
    if not sound:
        raise ValueError("its clusters are not numbered")
    return rule


def _pools(stored: Any, series: int) -> Any:
    """The residuals of an earlier fit, for each series that has any."""
    pools = [pool for pool in stored or () if pool is not None]
    if stored and (len(stored) != series or not all(len(pool) and pool.min() >= 0 for pool in pools)):
        raise ValueError("its residuals are negative, or are not those of its series")
    return stored


def _pattern(stored: Mapping[str, Any]) -> Pattern:
    rules = tuple(tuple(Rule(*rule) for rule in own) for own in stored["rules"])
    for place, own in enumerate(rules):
        if len(set(own)) < len(own) or not all(place < rule.source < len(rules) for rule in own):
            raise ValueError("a rule for its zeros is repeated, or reads no later series")
    return Pattern(tuple(stored["zeros"]), rules, tuple(stored["certain"]), tuple(stored["dropped"]))


def _start_ups(held: Mapping[str, Any], sample: Sample, levels: Any) -> tuple[StartUp, ...]:
    each = [
        {"variance": 1.0, "spread": 1.0} | {name: held[f"{name}s"][i] for name in BY_SERIES}
        for i in range(len(sample.series))
    ]
    return tuple(
        StartUp(
            Averages(*(own[name] for name in AVERAGES)),
            {state: own[state] for state in STATES} | ({"level": levels[i]} if levels else {}),
        )
        for i, own in enumerate(each or [dict(held)])
    )


def _sample(content: Mapping[str, Any]) -> Sample:
    fields, designs = dict(content["sample"]), {role: Design(**d) for role, d in content["designs"].items()}
    used, starts = fields["used"], fields["starts"].astype(np.intp)
    y, exposure, fields["series"] = fields["y"], fields["exposure"], tuple(fields["series"])
    if used.sum() != len(y) or starts[0] or starts.min() < 0 or (np.diff(starts, append=len(y)) <= 0).any():
        raise ValueError("its rows and its restarts do not fit together")
    columns = [y, *(design.columns for design in designs.values()), *([] if exposure is None else [exposure])]
    if not all(np.isfinite(column).all() for column in columns):
        raise ValueError("its data are not finite")
    if y.min() < 0 or (exposure is not None and exposure.min() <= 0):
        raise ValueError("it has a negative value, or an exposure that is not positive")
    index = fields["passed_index"] if used.all() else fields["passed_index"][used]
    designs.setdefault("sign", Design((), np.empty((0, len(y))), True))
    bases = content.get("clock")
    clock = Clock(**{name: basis and Basis(**basis) for name, basis in bases.items()}) if bases else None
    return Sample(**fields | {"starts": starts}, index=index, designs=designs, clock=clock)


def _formula(stored: Mapping[str, Any], eval_env: Any) -> Formula:
    variables = dict(stored["values"])
    for name, attribute in stored["numpy"].items():
        variables[name] = vars(np).get(attribute) if attribute else np
        if attribute and not is_numpy_function(variables[name]):
            raise ValueError(f"{attribute!r} is not one of NumPy's elementwise functions")
    formula = Formula(stored["texts"], stored["named"], variables, stored["training"], trusted=False)
    return formula if eval_env is None else formula.trusting(getattr(eval_env, "namespace", eval_env))
