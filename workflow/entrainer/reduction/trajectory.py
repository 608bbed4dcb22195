"""Free trajectories by LSODA, which switches to an implicit method where a model is stiff."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA

from entrainer.reduction.field import Field

HUGE = 1e100
_TOLERANCE = 1e-8


class Path(NamedTuple):
    times: np.ndarray
    states: np.ndarray
    ended: bool  # the solver stopped before its last step


def follow(
    field: Field, start: np.ndarray, scale: np.ndarray, steps: int, until: float = HUGE
) -> Path:
    """Take up to `steps` steps from t = 0. `scale` holds each variable's typical size."""
    fastest = np.nan_to_num(np.abs(np.diag(field.jacobian(start))), posinf=0.0).max()
    tolerance = 1e-4 * _TOLERANCE * scale
    speed = np.max(np.abs(field.rates_at(start)) / (tolerance / _TOLERANCE + np.abs(start)))
    solver = LSODA(
        lambda _, state: field.rates_at(state),
        0.0,
        start,
        until,
        first_step=min(1e-5 / (max(fastest, speed) or 1.0), until),
        rtol=_TOLERANCE,
        atol=tolerance,
        jac=lambda _, state: field.jacobian(state),
    )
    times, states = np.zeros(steps + 1), np.empty((steps + 1, len(start)))
    states[0], taken = start, 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a failure is diagnosed from the path
        while taken < steps and solver.status == "running":
            solver.step()
            if not solver.t > times[taken]:
                break
            taken += 1
            times[taken], states[taken] = solver.t, solver.y
    is_bad = ~(np.abs(states[: taken + 1]) < HUGE).all(axis=1)
    kept = max(1, int(is_bad.argmax())) if is_bad.any() else taken + 1
    return Path(times[:kept], states[:kept], kept <= steps)
