"""What a saved file must hold, checked on its outline. `_CONTENT` has a rule for every field.

A rule is a type, a set of strings, a dict of the rules of fields, or one of the classes here. An option needs no
rule of its own if it is small and a constructor takes it: that checks its value.
"""

from __future__ import annotations

import inspect
import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from zastats._data.sample import ARGUMENTS, MAX_COVARIATES, MAX_SERIES
from zastats.models._base import DATA_ARGUMENTS
from zastats.models._files.outline import FrameOutline, IndexOutline
from zastats.models._files.saving import AVERAGES, BY_SERIES, STATES
from zastats.models._files.unpacking import ArrayOutline

Sizes = dict[str, int]  # by name. The first field that has a size sets it, and the others must agree.

_LIMITS = {
    "series": MAX_SERIES,
    "covariates": MAX_COVARIATES,
    "knots": MAX_COVARIATES,
    "bars apart": 2,
    "weekdays": 7,
}
_MAX_OPTION = 10_000  # values in one option


class _Rule:
    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        raise NotImplementedError


def _check(rule: Any, value: Any, place: str, sizes: Sizes) -> None:
    if isinstance(rule, _Rule):
        rule.check(value, place, sizes)
    elif isinstance(rule, dict):
        _check(dict, value, place, sizes)
        for name in value.keys() - rule.keys():
            raise ValueError(f"{place} has the unknown field {name!r:.40}")
        for name, own in rule.items():
            if name in value:
                _check(own, value[name], f"{place}.{name}", sizes)
            elif not isinstance(own, _Optional):
                raise ValueError(f"{place} lacks the field {name!r}")
    elif isinstance(rule, set):
        _require(isinstance(value, str) and value in rule, place, f"one of {', '.join(sorted(rule))}")
    elif rule is not object:
        whole = rule is float and type(value) is int and abs(value) < 2**63
        _require(type(value) is rule or whole, place, f"of the type {rule.__name__}")


def _require(holds: bool, place: str, wanted: str) -> None:
    if not holds:
        raise ValueError(f"{place} is not {wanted}")


def _agree(name: str | None, size: int, place: str, sizes: Sizes) -> None:
    if name and size > _LIMITS.get(name, size):
        raise ValueError(f"{place} has {size:,} {name}, above the limit of {_LIMITS[name]:,}")
    if name and sizes.setdefault(name, size) != size:
        raise ValueError(f"{place} has {size:,} {name} where other fields have {sizes[name]:,}")


@dataclass
class _OrNull(_Rule):
    rule: Any

    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        if value is not None:
            _check(self.rule, value, place, sizes)


class _Optional(_OrNull):
    """A field that a file may also lack."""


@dataclass
class _Items(_Rule):
    """A list or a tuple of any length, or of the one named `size`."""

    rule: Any
    size: str | None = None

    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        _require(isinstance(value, list | tuple), place, "a list")
        _agree(self.size, len(value), place, sizes)
        for number, item in enumerate(value):
            _check(self.rule, item, f"{place}[{number}]", sizes)


class _OneOrMore(_Items):
    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        super().check(value if isinstance(value, list) else [value], place, sizes)


@dataclass
class _Record(_Rule):
    """A tuple with a rule for each place."""

    rules: tuple[Any, ...]

    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        _require(isinstance(value, tuple) and len(value) == len(self.rules), place, "a tuple of its length")
        for rule, item in zip(self.rules, value, strict=True):
            _check(rule, item, place, sizes)


@dataclass
class _ByName(_Rule):
    """A dict with any strings for keys."""

    rule: Any
    size: str | None = None

    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        _require(isinstance(value, dict) and all(isinstance(key, str) for key in value), place, "a dict")
        _agree(self.size, len(value), place, sizes)
        for name, item in value.items():
            _check(self.rule, item, f"{place}.{name:.40}", sizes)


@dataclass
class _Apart(_Rule):
    """The sizes that are first set within it hold only there."""

    rule: Any

    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        _check(self.rule, value, place, dict(sizes))


class _Shaped(_Rule):
    """An index, or an array of "float64", "bool" or "int", with a name for each of its sizes."""

    def __init__(self, kind: str, *sides: str | None) -> None:
        self.kind, self.sides = kind, sides

    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        kind = (
            value.dtype.name if isinstance(value, ArrayOutline) else "index" * isinstance(value, IndexOutline)
        )
        wanted = f"{len(self.sides)}-dimensional data of the type {self.kind}"
        _require(kind.startswith(self.kind) and len(value.shape) == len(self.sides), place, wanted)
        for name, size in zip(self.sides, value.shape, strict=True):
            _agree(name, size, place, sizes)


@dataclass
class _BySeries(_Rule):
    """One rule for the models of one series, and another for the rest."""

    one: Any
    several: Any

    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        _check(self.several if sizes["series"] else self.one, value, place, sizes)


class _Count(_Rule):
    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        _require(type(value) is int and 0 <= value < 2**63, place, "a count")


class _Small(_Rule):
    def check(self, value: Any, place: str, sizes: Sizes) -> None:
        _require(
            self._values(value) <= _MAX_OPTION, place, f"within {_MAX_OPTION:,} values that a float can hold"
        )

    def _values(self, value: Any) -> float:
        if isinstance(value, int) and abs(value) > sys.float_info.max:
            return math.inf
        if isinstance(value, ArrayOutline | IndexOutline | FrameOutline):
            return math.prod(max(side, 1) for side in value.shape)
        items = (
            value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
        )
        return 1 + sum(map(self._values, items))


_COUNT, _TEXTS = _Count(), _Items(str)
_VALUES = _BySeries(_Shaped("float64", "rows"), _Shaped("float64", "rows", "series"))
_MASK, _CURVATURE = _Shaped("bool", "parameters"), _Shaped("float64", "directions", "directions")

_SAMPLE = {
    "series": _Items(str, "series"),
    "name": str,
    "y": _VALUES,
    "exposure": _OrNull(_VALUES),
    "starts": _Shaped("int", "starts"),
    "used": _Shaped("bool", "rows passed"),
    "passed_index": _Shaped("index", "rows passed"),
    "labelled": bool,
    "missing": {"raise", "restart", "drop"},
    "restart": _OrNull({"day", "labels"}),
    "last_label": object,
}
_DESIGN = {
    "names": _Items(str, "covariates"),
    "columns": _Shaped("float64", "covariates", "rows"),
    "intercept": _OrNull(bool),
    "terms": _ByName(_TEXTS),
}
_PATTERN = {
    "zeros": _Items(bool, "series"),
    "rules": _Items(_Items(_Record((_COUNT, bool, bool))), "series"),
    "certain": _Items(bool, "series"),
    "dropped": _TEXTS,
}
_START_UP = _BySeries(
    dict.fromkeys((*AVERAGES, *STATES), float), {f"{name}s": _Items(float, "series") for name in BY_SERIES}
)
_FORMULA = {
    "texts": _ByName(str),
    "named": _ByName(_OneOrMore(str)),
    "values": _ByName(object),
    "numpy": _ByName(str),
    "training": FrameOutline,
    "history": _OrNull(FrameOutline),
}
_BASIS = {
    "method": {"spline", "smoothing_spline", "means", "fourier"},
    "turn": int,
    "span": _Record((float, float)),
    "knots": _Items(float, "knots"),
    "levels": _Items(float),
    "apart": _Items(float, "bars apart"),
    "weekdays": _Items(_COUNT, "weekdays"),
    "centres": _ByName(float, "covariates"),
}
_COVARIANCE_RULE = {
    "kind": str,
    "maxlags": _OrNull(_COUNT),
    "kernel": str,
    "use_correction": bool,
    "groups": _OrNull(_Shaped("int", None)),
    "grouped_by": _OrNull({"restarts", "day"}),
}
_FIT = {
    "params": _Shaped("float64", "parameters"),
    "llf": float,
    **dict.fromkeys(("fixed", "on_bound", "unreliable", "unscored"), _MASK),
    "limits": _TEXTS,
    "basis": _Shaped("float64", "parameters", "directions"),
    "outer": _CURVATURE,
    "inverse_information": _CURVATURE,
    "faults": _TEXTS,
    **dict.fromkeys(("iterations", "passes", "starts"), _COUNT),
    "passed_over": _OrNull(float),
    "climbs": _Items(_Record((float, str))),
    "history": _Items(float),
    "covariance": _Shaped("float64", "parameters", "parameters"),
    "covariance_label": str,
    "settings": _ByName(_Small()),
    "rows": _OrNull(_COUNT),
}
_CONTENT = {
    "model": str,
    "options": dict,
    "sample": _SAMPLE,
    "has_zeros": _BySeries(bool, _PATTERN),
    "designs": dict.fromkeys(ARGUMENTS, _Apart(_DESIGN)) | {"sign": _Optional(_Apart(_DESIGN))},
    "clock": _Optional(dict.fromkeys(("mean", "logit"), _OrNull(_Apart(_BASIS)))),
    "levels": _Optional(_Items(float)),
    "start_up": _OrNull(_START_UP),
    "formula": _OrNull(_FORMULA),
    "params": _ByName(float, "parameters"),
    "llf": float,
    "cov_type": _COVARIANCE_RULE,
    "fit": _OrNull(_FIT),
    "errors": _Optional(_Items(_OrNull(_Shaped("float64", None)))),
}
_OPTIONS: dict[str, Any] = {
    "equalities": _ByName(_Record((float, _ByName(float))))
}  # large, or no constructor's


def check(content: Any, models: Iterable[Any]) -> None:
    """Raises a ValueError that names the first field at fault in an outline."""
    sizes: Sizes = {}
    _check(_CONTENT, content, "content", sizes)
    if not 0 < sizes["starts"] <= sizes["rows"] <= sizes["rows passed"]:
        raise ValueError("its numbers of starts, of rows used and of rows passed do not fit together")
    if sizes.get("directions", 0) > sizes["parameters"]:
        raise ValueError("its curvature has more directions than it has parameters")
    taken = {name for model in models for name in inspect.signature(model).parameters}
    rules = dict.fromkeys(taken - set(DATA_ARGUMENTS), _Small()) | _OPTIONS
    _check(
        {name: _Optional(rule) for name, rule in rules.items()}, content["options"], "content.options", sizes
    )
