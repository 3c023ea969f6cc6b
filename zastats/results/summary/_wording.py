"""What the summary of one series says about its model."""

from __future__ import annotations

from typing import Any

from zastats.dynamics._mean import MeanEquation, NewsLags
from zastats.results._fit import Fit
from zastats.results.summary._content import Description, sample_facts
from zastats.results.summary._rendering import Cells

ANCHOR_IN_WORDS = "(1 - persistence)"
_TITLES = {
    "MEM": "Multiplicative Error Model",
    "ZAMEM": "Zero-Augmented Multiplicative Error Model",
    "DZAMEM": "Dynamic Zero-Augmented Multiplicative Error Model",
    "LNZGARCH": "Zero-Augmented Log Mean and Variance Model",
    "MACD": "Mixture Autoregressive Conditional Duration Model",
}


def describe(fit: Fit, yname: Any, more: list[str]) -> Description:
    notes = _mean_notes(fit)
    if any(fit.problem.densities):
        notes.append("This quasi-likelihood treats zeros as densities: it does not compare with a ZAMEM's.")
    if fit.problem.margins[0].jacobian == 0.5:
        notes.append("The likelihood is that of the return whose square is the series.")
    return Description(_TITLES[fit.view.kind], model_facts(fit, yname), _in_words(fit), notes + more)


def news_label(mean: MeanEquation) -> str:
    names = [mean.news, *dict(mean.further), *(["knots"] if mean.knots else [])]
    return f"{mean.link}, {' + '.join(names) if mean.order[0] else 'none'}"


def news_in_words(term: NewsLags, state: str) -> str:
    return f"{term.prefix} * past {f'{state} ' if term.news.scaled else ''}{term.news.formula}"


def model_label(fit: Fit) -> str:
    mean = fit.problem.members[0].mean
    return f"{fit.view.kind}{(mean.order[0], *dict(mean.further).values(), mean.order[1])}"


def kink_notes(mean: MeanEquation) -> list[str]:
    if "news.c" in (shape.name for shape in mean.shapes):
        return [
            "The standard errors round the kink off. Those of news.b and news.c are unreliable where "
            "news.delta is below 0.5 or news.c is near 1 or -1."
        ]
    return [] if mean.smooth else ["The standard errors round the kinks of the news off."]


def divisors(fit: Fit) -> str:
    factors = {
        "exposure": fit.sample.exposure is not None,
        "seasonal factor": fit.problem.members[0].seasonal,
        "daily level": fit.problem.members[0].daily,
    }
    names = [name for name, present in factors.items() if present]
    return f" after division by the {' and the '.join(names)}" if names else ""


def model_facts(fit: Fit, yname: Any) -> Cells:
    problem = fit.problem
    sample, mean, occurrence = problem.sample, problem.members[0].mean, problem.members[0].occurrence
    rows = [
        ["Dep. Variable:", sample.name if yname is None else str(yname)],
        ["Model:", model_label(fit)],
        ["Link, news:", news_label(mean)],
        ["Error law:", problem.margins[0].label],
    ]
    if variance := problem.members[0].variance:
        rows.append(
            [
                "Variance:",
                variance.kind if variance.kind == "constant" else f"{variance.kind.upper()}{variance.order}",
            ]
        )
    if rounding := problem.members[0].rounding:
        rows.append(["Rounded to:", f"{rounding.step:g}"])
    if occurrence:
        rows.append(["Occurrence:", occurrence.label])
    zeros = int((sample.y == 0).sum())
    return [*rows, *sample_facts(sample), ["Zeros:", f"{zeros:,} ({zeros / fit.nobs:.1%})"]]


def _mean_notes(fit: Fit) -> list[str]:
    mean, values, notes = fit.problem.members[0].mean, fit.values, kink_notes(fit.problem.members[0].mean)
    logarithms = {
        "link.power": "link='log'",
        "news.delta": "news='log_eps'" if "power" in mean.news_names else "",
    }
    for shape in mean.shapes:
        if logarithms.get(shape.name) and values[shape.name] <= shape.lower:
            notes.append(f"{shape.name} is at its least, which is practically {logarithms[shape.name]}.")
    reached = zip(fit.problem.table.parameters, fit.estimate.on_bound, strict=True)
    weights = {regressor.coefficient for regressor in mean.regressors()}
    if not mean.is_basic and any(p.name in weights and values[p.name] == 0 for p, bound in reached if bound):
        notes.append("enforce_stationarity=False lets the mean equation's coefficients be negative.")
    if mean.thresholds:
        notes.append(
            "omega, alpha and beta are those of the band in which the last y lies. The thresholds count as known, "
            "and the persistence is that of the top band."
        )
    return notes


def _in_words(fit: Fit) -> str:
    problem = fit.problem
    dynamics, mean = problem.members[0], problem.members[0].mean
    state = "m" if dynamics.in_logs else {"linear": "mu", "log": "ln(mu)", "power": "mu^power"}[mean.link]
    news = (news_in_words(t, state) for t in mean.active_terms())
    terms = {
        "omega": mean.intercept and not mean.anchored,
        ANCHOR_IN_WORDS: mean.anchored and mean.link != "log",
        "covariates": mean.covariates,
        **dict.fromkeys(news, True),
    } | {
        "gamma * that news where the sign was negative": mean.asymmetric,
        "alpha0 * past zeros": mean.order[0] and mean.zero_dummy,
        f"beta * past {state}": mean.order[1],
        "varrho * past P(y > 0)": mean.spillover,
    }
    parts, after = [text for text, present in terms.items() if present], divisors(fit)
    subject = f"the mean of {'y' if dynamics.unit_mean else 'the positive y'}"
    if dynamics.variance and dynamics.in_logs:
        added = {None: "", "var": " + delta * h", "vol": " + delta * sqrt(h)", "log": " + delta * ln(h)"}[
            dynamics.variance.in_mean
        ]
        return f"A positive y{after} has ln(y) = m{added} + sqrt(h) z, and m = {' + '.join(parts)}."
    return f"mu is {subject}{after}, and {state} = {' + '.join(parts)}."
