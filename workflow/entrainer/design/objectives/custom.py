"""A user's own objective, differentiated by central differences."""

import numpy as np

from entrainer.design.objectives.base import Objective, SolvableObjective
from entrainer.design.problem import Problem
from entrainer.errors import EntrainerError
from entrainer.phase.equation import PhaseEquation

_STEP = 1e-6


class Custom(SolvableObjective):
    name = "custom"
    quantity = "cost"
    ignores_shift = False

    def __init__(self, objective: Objective) -> None:
        self._objective = objective

    def settings(self) -> dict[str, str]:
        return {"class": type(self._objective).__name__}

    def cost(self, equation: PhaseEquation) -> float:
        cost = self._objective.cost(equation)
        if np.ndim(cost) or not np.issubdtype(np.asarray(cost).dtype, np.number) or np.isnan(cost):
            raise EntrainerError(
                f"{type(self._objective).__name__}.cost returned {cost!r:.60}. Return one number, "
                "or math.inf for a waveform that is of no use."
            )
        return float(cost)

    def evaluate(self, problem: Problem, x: np.ndarray) -> tuple[float, np.ndarray]:
        cost = self.value(problem.equations(x))
        if not np.isfinite(cost):
            return np.inf, np.zeros_like(x)
        steps = _STEP * np.eye(len(x))
        rises, falls = (
            np.array([sign * (self.value(problem.equations(x + sign * h)) - cost) for h in steps])
            for sign in (1, -1)
        )
        # Beside a region of infinite cost, the difference on the other side has to do.
        rises, falls = (
            np.where(np.isinf(rises), falls, rises),
            np.where(np.isinf(falls), rises, falls),
        )
        return cost, np.nan_to_num((rises + falls) / (2 * _STEP), posinf=0.0, neginf=0.0)
