"""The error law of one series among several, whose shapes are named ``dist.<shape>.<series>``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from zastats._basics.parameters import Derived, Parameter
from zastats.distributions._law import ErrorLaw


@dataclass(frozen=True)
class Margin:
    family: type[ErrorLaw]
    series: str

    @property
    def prefix(self) -> str:
        """Of the shapes in the engine."""
        return f"<law of {self.series}>"

    def _own(self, name: str) -> str:
        return f"{name}.{self.series}"

    def names(self) -> tuple[str, ...]:
        return tuple(map(self._own, self.family._names()))

    def parameters(self, group: str) -> list[Parameter]:
        return [replace(p, name=self._own(p.name), group=group) for p in self.family._parameters]

    def derived(self) -> list[Derived]:
        own = dict(zip(self.family._names(self.prefix), self.names(), strict=True))
        same = Derived(tuple(own), self.names(), lambda *shapes: (shapes, np.eye(len(shapes))))
        rules = [
            rule._replace(inputs=tuple(own[name] for name in rule.inputs))
            for rule in self.family._derived(self.prefix)
        ]
        return [same, *rules] if own else []

    def at(self, values: Mapping[str, float]) -> ErrorLaw:
        return self.family._at({name: values[self._own(name)] for name in self.family._names()})

    def resolve(self, given: dict[str, float]) -> dict[str, float]:
        """Replaces the papers' names for the shapes by the reported ones."""
        plain = {self._own(name): name for name in (*self.family._paper, *self.family._names())}
        shapes = self.family._resolve({plain[name]: value for name, value in given.items() if name in plain})
        others = {name: value for name, value in given.items() if name not in plain}
        return others | {self._own(name): value for name, value in shapes.items()}
