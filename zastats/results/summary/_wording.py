"""What the summary of one series says about its model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from zastats.results.summary._content import Description, FittedLaw, sample_facts, summary_of
from zastats.results.summary._rendering import Rows, Summary

if TYPE_CHECKING:
    from zastats.results._mem import MEMResults

_TITLES = {
    "MEM": "Multiplicative Error Model",
    "ZAMEM": "Zero-Augmented Multiplicative Error Model",
    "DZAMEM": "Dynamic Zero-Augmented Multiplicative Error Model",
    "LNZGARCH": "Zero-Augmented Log Mean and Variance Model",
    "MACD": "Mixture Autoregressive Conditional Duration Model",
}
_SHORT = {
    "mean": "",
    "occurrence": " (occ.)",
    "variance": " (var.)",
    "mean in the lowest band": " (band 1)",
    "mean across zeros": " (zeros)",
}


def summarize(results: MEMResults, yname: Any, xname: Any, title: Any, alpha: float) -> Summary:
    problem, notes = results._problem, _mean_notes(results)
    if problem.zeros_are_densities:
        notes.append("This quasi-likelihood treats zeros as densities: it does not compare with a ZAMEM's.")
    if problem.law._jacobian != 1:
        notes.append("The likelihood is that of the return whose square is the series.")
    equations = [
        (f"Persistence{_SHORT[equation.label]}", f"{equation.label} equation", value, stationary)
        for equation, value, stationary in problem.persistence(results._params)
    ]
    description = Description(
        _TITLES[_kind(results)],
        model_facts(results, yname),
        _in_words(results),
        equations,
        fitted_laws(results),
        notes + results._extra_notes(),
    )
    return summary_of(results, description, xname, title, alpha)


def fitted_laws(results: Any) -> list[FittedLaw]:
    family = results._problem.law
    return [FittedLaw(family._at(results._problem.table.by_name(results._params)), family._names(), "")]


def _kind(results: Any) -> str:
    return next(cls.__name__ for cls in type(results.model).__mro__ if cls.__name__ in _TITLES)


def model_facts(results: Any, yname: Any) -> Rows:
    problem = results._problem
    sample, mean, occurrence = problem.sample, problem.dynamics.mean, problem.dynamics.occurrence
    further = dict(mean.further)
    news = " + ".join([mean.news, *further, *["knots"] * bool(mean.knots)]) if mean.order[0] else "none"
    rows = [
        ["Dep. Variable:", sample.name if yname is None else str(yname)],
        ["Model:", f"{_kind(results)}{(mean.order[0], *further.values(), mean.order[1])}"],
        ["Link, news:", f"{mean.link}, {news}"],
        ["Error law:", problem.law._label],
    ]
    if variance := problem.dynamics.variance:
        rows.append(
            [
                "Variance:",
                variance.kind if variance.kind == "constant" else f"{variance.kind.upper()}{variance.order}",
            ]
        )
    if occurrence:
        rows.append(["Occurrence:", occurrence.process._label()])
    zeros = int((sample.y == 0).sum())
    return [
        *rows,
        *sample_facts(sample),
        ["Zeros:", f"{zeros:,} ({zeros / results.nobs:.1%})"],
    ]


def _mean_notes(results: MEMResults) -> list[str]:
    mean, values, notes = results._problem.dynamics.mean, results.params, []
    if "news.c" in (shape.name for shape in mean.shapes):
        notes.append(
            "The standard errors round the kink off. Those of news.b and news.c are unreliable where "
            "news.delta is below 0.5 or news.c is near 1 or -1."
        )
    elif not mean.smooth:
        notes.append("The standard errors round the kinks of the news off.")
    logarithms = {"link.power": "link='log'", "news.delta": "news='log_eps'" * ("power" in mean.news_names)}
    for shape in mean.shapes:
        if logarithms.get(shape.name) and values[shape.name] <= shape.lower:
            notes.append(f"{shape.name} is at its least, which is practically {logarithms[shape.name]}.")
    reached = zip(results._problem.table.parameters, results._estimate.on_bound, strict=True)
    weights = {regressor.coefficient for regressor in mean.regressors()}
    if not mean.is_basic and any(p.name in weights and values[p.name] == 0 for p, bound in reached if bound):
        notes.append("enforce_stationarity=False lets the mean equation's coefficients be negative.")
    if mean.thresholds:
        notes.append(
            "omega, alpha and beta are those of the band in which the last y lies. The thresholds count as known, "
            "and the persistence is that of the top band."
        )
    return notes


def _in_words(results: MEMResults) -> str:
    problem = results._problem
    dynamics, mean = problem.dynamics, problem.dynamics.mean
    state = "m" if dynamics.in_logs else {"linear": "mu", "log": "ln(mu)", "power": "mu^power"}[mean.link]
    parts = ["omega"] * mean.intercept + ["covariates"] * bool(mean.covariates)
    parts += [f"{t.prefix} * past {f'{state} ' * t.news.scaled}{t.news.formula}" for t in mean.active_terms()]
    parts += ["alpha0 * past zeros"] * bool(mean.order[0] and mean.zero_dummy)
    parts += [f"beta * past {state}"] * bool(mean.order[1]) + ["varrho * past P(y > 0)"] * bool(
        mean.spillover
    )
    factors = ["exposure"] * (problem.sample.exposure is not None) + ["seasonal factor"] * bool(
        dynamics.seasonal
    )
    subject = f"the mean of {'y' if dynamics.unit_mean else 'the positive y'}"
    after = f" after division by the {' and the '.join(factors)}" if factors else ""
    if dynamics.variance and dynamics.in_logs:
        added = {None: "", "var": " + delta * h", "vol": " + delta * sqrt(h)", "log": " + delta * ln(h)"}[
            dynamics.variance.in_mean
        ]
        return f"A positive y{after} has ln(y) = m{added} + sqrt(h) z, and m = {' + '.join(parts)}."
    return f"mu is {subject}{after}, and {state} = {' + '.join(parts)}."
