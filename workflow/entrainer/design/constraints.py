"""`min`, `max` and `zero_mean` as linear conditions on a point x.

The bounds are imposed at finitely many phases. Wherever a solution overshoots between them,
that phase joins the list and the solver runs again, until the bounds hold everywhere.
"""

import numpy as np

from entrainer.design.problem import Problem
from entrainer.phase.series import TURN, Series, basis, even_phases

_SAMPLES_PER_HARMONIC = 8
MOST_EXCHANGES = 30


class LinearConstraints:
    """rows @ x + offsets ≥ margin and equalities @ x = 0."""

    def __init__(self, problem: Problem) -> None:
        self._harmonics = problem.harmonics
        self._low, self._high = np.array(problem.constraints.bounds) / problem.amplitude
        # No waveform within the budget reaches past √size, so farther bounds need no rows.
        self._sides = [
            (sign, -sign * bound)
            for sign, bound in ((1.0, self._low), (-1.0, self._high))
            if -sign * bound < np.sqrt(problem.size)
        ]
        # Solving for slightly tighter bounds lets the exchange end after a few rounds.
        self.margin = 1e-5 * min(1.0, self._high - self._low)
        self._zero_mean = problem.constraints.zero_mean
        self.equalities = np.eye(problem.size)[: int(self._zero_mean)]
        self.rows, self.offsets = np.empty((0, problem.size)), np.empty(0)
        count = _SAMPLES_PER_HARMONIC * (problem.harmonics + 1)
        self._spacing = TURN / count
        for sign, offset in self._sides:
            self._add(even_phases(count), sign, offset)
        self._regular = len(self.rows)

    def _add(self, phases: np.ndarray, sign: float, offset: float) -> None:
        self.rows = np.concatenate([self.rows, sign * basis(phases, self._harmonics)])
        self.offsets = np.append(self.offsets, np.full(len(phases), offset))

    def tighten(self, x: np.ndarray) -> bool:
        """Add the phases at which x breaks a bound, and say whether there were any."""
        if not self._sides:
            return False
        waveform = Series.from_vector(x)
        turning = np.concatenate([*waveform.slope.crossings, [0.0]])
        self._spacing = max(self._spacing / 3, 1e-3 / self._harmonics)
        broken = [turning[sign * waveform(turning) + offset < 0] for sign, offset in self._sides]
        if not any(map(len, broken)):
            return False
        # A solver's time grows fast with the rows, so those added before and now idle go.
        kept = self.rows @ x + self.offsets < 1e-3
        kept[: self._regular] = True
        self.rows, self.offsets = self.rows[kept], self.offsets[kept]
        for phases, side in zip(broken, self._sides, strict=True):
            self._add((phases[:, None] + self._spacing * np.arange(-1, 2)).ravel(), *side)
        return True

    def inside(self, x: np.ndarray) -> np.ndarray:
        """x if it meets the budget and the constraints, else a shrunken copy that does."""
        x = x - self.equalities.T @ (self.equalities @ x)
        centre = np.zeros_like(x)
        if not self._zero_mean:
            low, high = max(self._low, -1.0), min(self._high, 1.0)
            centre[0] = np.clip(0.0, low + 0.45 * (high - low), high - 0.45 * (high - low))
            centre[0] *= low > -0.5 or high < 0.5
        for share in (1.0, *(1 - 2.0 ** -np.arange(44, 2, -1)), *0.8 ** np.arange(1, 100)):
            point = centre + share * (x - centre)
            if point @ point <= 1 and self._within_bounds(point):
                return point
        return centre

    def _within_bounds(self, x: np.ndarray) -> bool:
        if not self._sides:
            return True
        if (self.rows @ x + self.offsets).min() < 0:
            return False
        lowest, highest = Series.from_vector(x).range()
        return self._low <= lowest and highest <= self._high


def binding(problem: Problem, waveform: Series) -> list[str]:
    """The limits that the waveform touches."""
    low, high = problem.constraints.bounds
    lowest, highest = waveform.range()
    near = 1e-3 * (highest - lowest)
    touches = {
        "power": waveform.power > 0.999 * problem.power,
        "min": lowest < low + near,
        "max": highest > high - near,
    }
    return [key for key, touched in touches.items() if touched]
