"""The oscillator that every later stage works on."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from entrainer.models import graph
from entrainer.models.graph import Node

if TYPE_CHECKING:
    from entrainer.models.prc_fit import PrcFit


@dataclass(frozen=True, eq=False, repr=False)
class Oscillator:
    """dx_i = F_i(x, u) dt + sqrt(2 D_i(x)) dW_i (Itô). Make one with `entrainer.load`."""

    source: str
    states: tuple[str, ...]
    rates: tuple[Node, ...]  # F
    noise: Mapping[int, Node]  # D by state index
    parameter_values: Mapping[Node, float]
    initial: tuple[float, ...]
    input: str
    origin: int  # phase 0 is this state's global maximum
    switch_names: Mapping[Node, str] = field(default_factory=dict)
    prc: PrcFit | None = None  # for a measured table, whose one state is the phase itself
    settings: str = "{}"  # the keys that it was loaded with, as JSON

    def __repr__(self) -> str:
        return f"<Oscillator {self.source}: {', '.join(self.states)}; input {self.input}>"

    @cached_property
    def state_symbols(self) -> list[Node]:
        return graph.symbols("state", len(self.states))

    @cached_property
    def free_rates(self) -> list[Node]:
        """F(x, 0)."""
        return graph.substitute(self.rates, {graph.INPUT: graph.ZERO})

    @cached_property
    def fingerprint(self) -> str:
        """Equal for oscillators with the same equations, values, input, noise and origin."""
        roots = [*self.rates, *self.noise.values()]
        index = {node: position for position, node in enumerate(graph.ordered(roots))}
        content = (
            [(node.op, node.value, [index[arg] for arg in node.args]) for node in index],
            [index[root] for root in roots],
            list(self.noise),
            list(self.parameter_values.values()),
            (self.states, self.initial, self.origin),
        )
        return hashlib.sha256(repr(content).encode()).hexdigest()

    def without_noise(self) -> Oscillator:
        return replace(self, noise={})

    def sped_up(self, factor: float) -> Oscillator:
        """The same cycle and PSF at `factor` times the natural frequency."""
        if factor == 1:
            return self
        excess = graph.symbol("parameter", len(self.parameter_values))
        rates = zip(self.rates, self.free_rates, strict=True)
        return replace(
            self,
            rates=tuple(rate + excess * free for rate, free in rates),
            parameter_values={**self.parameter_values, excess: factor - 1},
        )
