"""A population, a power budget and constraints, in the solvers' coordinates.

A point x is `waveform.vector`/√P, so the budget is |x| ≤ 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from entrainer import limits
from entrainer.design.spec import Constraints, Request, Spread
from entrainer.errors import EntrainerError
from entrainer.phase.equation import PhaseEquation, coupling
from entrainer.phase.series import Series

_MOST_DEFAULT_HARMONICS = 64


class Infeasible(Exception):
    """No waveform within the budget and the constraints gives the objective a value."""


@dataclass(frozen=True)
class Member:
    """One of a population's equally large groups."""

    psf: Series
    detuning: float
    diffusion: float
    oscillator: int  # its place in the list of oscillators
    speed: float  # its natural frequency over that oscillator's

    def equation(self, waveform: Series) -> PhaseEquation:
        return PhaseEquation(self.psf, waveform, self.detuning, self.diffusion)


def mean_frequency(reductions: Sequence[xr.Dataset]) -> float:
    return float(np.mean([float(reduced.effective_frequency) for reduced in reductions]))


def members_of(
    reductions: Sequence[xr.Dataset], drive_frequency: float, spread: Spread | None
) -> tuple[Member, ...]:
    members = []
    for index, reduced in enumerate(reductions):
        psf = Series.from_cos_sin(reduced.psf_cos.values, reduced.psf_sin.values)
        frequency, diffusion = float(reduced.frequency), float(reduced.diffusion)
        detuning = float(reduced.effective_frequency) - drive_frequency
        for speed in spread.speeds(frequency) if spread else [1.0]:
            members.append(Member(psf, detuning + (speed - 1) * frequency, diffusion, index, speed))
    if len(members) > limits.MEMBERS:
        raise EntrainerError(
            f"The population has {len(members):,} members, past the limit of {limits.MEMBERS}. "
            "Lower `spread.members`."
        )
    return tuple(members)


@dataclass(frozen=True)
class Problem:
    members: tuple[Member, ...]
    drive_frequency: float
    power: float
    harmonics: int
    constraints: Constraints

    @classmethod
    def of(cls, reductions: Sequence[xr.Dataset], request: Request) -> "Problem":
        frequency = mean_frequency(reductions)
        if not abs(request.detuning) < frequency / 2:
            raise EntrainerError(
                f"`detuning` is {request.detuning:g}, far outside the locking range of any weak "
                f"input at the natural frequency {frequency:.4g}. Give ω − ω_e, in rad per time."
            )
        needed = min(max(int(one.k_max) for one in reductions), _MOST_DEFAULT_HARMONICS)
        allowed = request.constraints.max_harmonic or limits.HARMONICS
        drive = frequency - request.detuning
        return cls(
            members=members_of(reductions, drive, request.spread),
            drive_frequency=drive,
            power=request.power,
            harmonics=min(request.harmonics or needed, allowed),
            constraints=request.constraints,
        )

    @property
    def size(self) -> int:
        return 2 * self.harmonics + 1

    @property
    def amplitude(self) -> float:
        return float(np.sqrt(self.power))

    def waveform(self, x: np.ndarray) -> Series:
        return Series.from_vector(self.amplitude * x)

    def point(self, waveform: Series) -> np.ndarray:
        return waveform.resized(self.harmonics).vector / self.amplitude

    def equations(self, x: np.ndarray) -> list[PhaseEquation]:
        waveform = self.waveform(x)
        return [member.equation(waveform) for member in self.members]

    @cached_property
    def drift_maps(self) -> np.ndarray:
        """∂(drift.vector)/∂x for each member: symmetric matrices."""
        units = [self.waveform(unit) for unit in np.eye(self.size)]
        by_psf = {
            psf: [coupling(psf, unit).vector for unit in units]
            for psf in {member.psf for member in self.members}
        }
        return np.array([by_psf[member.psf] for member in self.members])

    @cached_property
    def reach(self) -> np.ndarray:
        """√(P⟨Z²⟩): the most that the input can change each member's frequency."""
        powers = [member.psf.resized(self.harmonics).power for member in self.members]
        return self.amplitude * np.sqrt(powers)
