"""What to tell the user when a trajectory is not a limit cycle."""

import numpy as np

from entrainer.errors import EntrainerError
from entrainer.reduction.field import Field


def _state(field: Field, state: np.ndarray) -> str:
    pairs = zip(field.oscillator.states[:6], state, strict=False)
    return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)


def at_rest(field: Field, state: np.ndarray) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} does not oscillate: it settles to a rest state "
        f"({_state(field, state)}). Set parameters at which it oscillates, or, if a cycle "
        "coexists with the rest state, `initial` values near the cycle."
    )


def blows_up(field: Field, index: int) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} blows up: '{field.oscillator.states[index]}' grows without "
        "bound. Check the signs in its equation and the `initial` values."
    )


def stalled(field: Field, state: np.ndarray) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} cannot be integrated past {_state(field, state)}: a rate "
        "blows up or is undefined there. Check for a division by zero or the root or logarithm "
        "of a negative number, or set other `initial` values."
    )


def rotates(field: Field, index: int) -> EntrainerError:
    name = field.oscillator.states[index]
    return EntrainerError(
        f"{field.oscillator.source}: '{name}' is an angle that keeps turning, so the state never "
        f"returns to its start. Replace it by c = cos({name}) and s = sin({name}), with the "
        f"rates -s*r + c*(1 - c^2 - s^2) and c*r + s*(1 - c^2 - s^2), where r is its own rate."
    )


def accumulates(field: Field, index: int) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source}: no rate depends on '{field.oscillator.states[index]}', so it "
        "only accumulates and the cycle cannot close on one value of it. Remove its equation (in "
        "SBML, make it a boundary species). If it is an angle, write its cosine and sine instead."
    )


def drifts(field: Field, index: int) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source}: '{field.oscillator.states[index]}' drifts steadily and never "
        "returns. If it settles in the end, set its `initial` value near there; if not, make it "
        "a parameter. If it is an angle, write its cosine and sine instead."
    )


def quasi_periodic(field: Field) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} is quasi-periodic: it has two or more rhythms that do not "
        "lock, so it fills a torus and has no single phase. Set parameters at which they lock, "
        "such as a stronger coupling, or keep one of the oscillators."
    )


def chaotic(field: Field) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} is chaotic: nearby trajectories diverge and none repeats, so "
        "there is no phase to entrain. Set parameters at which it has a stable cycle."
    )


def neutral(field: Field, multiplier: complex) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} has a family of neutral cycles, not an isolated limit cycle: "
        f"a second Floquet multiplier has modulus {abs(multiplier):.7f}. An input would move it "
        "to another cycle for good. Add the damping or coupling that selects one cycle, or move "
        "a parameter that sits on a bifurcation."
    )


def unsettled(field: Field, steps: int) -> EntrainerError:
    return EntrainerError(
        f"{field.oscillator.source} reached no stable cycle in {steps:,} steps. It may be weakly "
        "chaotic, very slow to settle, or at a bifurcation. Set `initial` values on the cycle, or "
        "move a parameter."
    )
