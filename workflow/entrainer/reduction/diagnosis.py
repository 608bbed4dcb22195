"""Why a trajectory is not a limit cycle: rest, blow-up or chaos."""

import numpy as np

from entrainer.errors import EntrainerError
from entrainer.reduction.field import Field, Frame
from entrainer.reduction.trajectory import Path, follow


def nearby_equilibrium(frame: Frame, state: np.ndarray, radius: float) -> float | None:
    """The growth rate at an equilibrium within `radius` of the state, as a share of the fastest
    rate there, or None if there is no such equilibrium."""
    start = point = frame.coordinates(state)[None]
    if not point.size:
        return -1.0
    for _ in range(20):
        slopes, rates = frame.jacobian(point)[0], frame.rates(point)[0]
        if not (np.isfinite(slopes).all() and np.isfinite(rates).all()):
            return None
        step = np.linalg.lstsq(slopes, rates, rcond=1e-15)[0]
        point = point - step
        if np.abs(point - start).max() > radius:
            return None
        if np.abs(step).max() < 1e-11:
            if np.abs(slopes @ step - rates).max() > 0.5 * np.abs(rates).max() > 0:
                return None
            eigenvalues = np.linalg.eigvals(slopes)
            return float(eigenvalues.real.max() / (np.abs(eigenvalues).max() or 1.0))
    return None


def _state(field: Field, state: np.ndarray) -> str:
    pairs = zip(field.oscillator.states[:6], state, strict=False)
    return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)


def at_rest(field: Field, state: np.ndarray) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} does not oscillate: it settles to a rest state "
        f"({_state(field, state)}). Set parameters at which it oscillates, or, if a cycle "
        "coexists with the rest state, `initial` values near the cycle."
    )


def runaway(field: Field, path: Path, scale: np.ndarray) -> EntrainerError:
    source, last = field.oscillator.source, path.states[-1]
    growth = np.abs(last) / scale
    if growth.max() > 1e4:
        return EntrainerError(
            f"{source} blows up: '{field.oscillator.states[int(growth.argmax())]}' grows without "
            "bound. Check the signs in its equation and the `initial` values. If it is an angle, "
            "write the model in its cosine and sine."
        )
    return EntrainerError(
        f"{source} cannot be integrated past {_state(field, last)}: a rate blows up or is "
        "undefined there. Check for a division by zero or the root or logarithm of a negative "
        "number, or set other `initial` values."
    )


def is_chaotic(field: Field, path: Path, scale: np.ndarray) -> bool:
    """Whether twins that start a hair apart end far apart, on each of three stretches."""
    spread = np.maximum(np.ptp(path.states, axis=0), 1e-3 * scale)
    third = (len(path.times) - 1) // 3
    for first in range(0, 3 * third, third):
        # Shifting along the path keeps the conserved totals, and rounding does the rest.
        start = path.states[first] + 1e-7 * (path.states[first + third // 2] - path.states[first])
        duration = path.times[first + third] - path.times[first]
        twin = follow(field, start, scale, 2 * third, until=duration)
        late = twin.times > 0.8 * twin.times[-1]
        original = [
            np.interp(path.times[first] + twin.times[late], path.times, column)
            for column in path.states.T
        ]
        if (np.abs(twin.states[late] - np.transpose(original)) / spread).max() < 0.3:
            return False
    return True


def chaotic(field: Field) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} is chaotic: nearby trajectories diverge and none repeats, so "
        "there is no phase to entrain. Set parameters at which it has a stable cycle."
    )


def neutral(field: Field, multiplier: complex) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} has a family of neutral cycles, not an isolated limit cycle: "
        f"a second Floquet multiplier has modulus {abs(multiplier):.7f}. An input would move it "
        "to another cycle for good. Add the damping or coupling that selects one cycle."
    )


def unsettled(field: Field, steps: int) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} reached no stable cycle in {steps:,} steps. It may be "
        "quasi-periodic, weakly chaotic, drifting, or at a bifurcation. Set `initial` values on "
        "the cycle, or move a parameter."
    )
