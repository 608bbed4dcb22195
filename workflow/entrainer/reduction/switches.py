"""Where a path crosses a switch (heav, if, abs, min, max), and whether the rates jump there."""

from typing import NamedTuple

import numpy as np

from entrainer.errors import EntrainerError
from entrainer.models import graph
from entrainer.reduction.field import Field


class Crossings(NamedTuple):
    name: str
    index: np.ndarray  # the switch flips between path[index] and path[index + 1]
    before: np.ndarray  # states a rounding error apart, on either side
    after: np.ndarray


def crossings(field: Field, path: np.ndarray) -> list[Crossings]:
    oscillator = field.oscillator
    names = dict(
        zip(
            graph.substitute(list(oscillator.switch_names), {graph.INPUT: graph.ZERO}),
            oscillator.switch_names.values(),
            strict=True,
        )
    )
    found = []
    for switch in graph.ordered(oscillator.free_rates):
        if switch.op not in graph.SWITCHES or switch.is_fixed:
            continue
        position = field.function([switch])
        sides = position(path)[:, 0]
        index = np.flatnonzero(sides[:-1] != sides[1:])
        if not len(index):
            continue
        before, after = path[index], path[index + 1]
        for _ in range(50):
            middle = (before + after) / 2
            same_side = position(middle) == sides[index, None]
            before, after = np.where(same_side, middle, before), np.where(same_side, after, middle)
        found.append(Crossings(names.get(switch, "a condition"), index, before, after))
    return found


def refuse_jumps(field: Field, path: np.ndarray) -> None:
    for name, _, before, after in crossings(field, path):
        jump = np.abs(field.rates(after) - field.rates(before)).max(axis=0)
        jumps = jump > 1e-6 * np.abs(field.rates(path)).max(axis=0)
        if jumps.any():
            state = field.oscillator.states[int(jumps.argmax())]
            raise EntrainerError(
                f"The switch {name} makes the rate of '{state}' jump along the trajectory, and "
                "the adjoint equation does not hold across a jump. Replace the switch by a steep "
                "sigmoid: heav(x) by (1 + tanh(x/w))/2 with a small width w."
            )
