"""The averaged equation for the phase difference ψ = φ − ω_e t."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from entrainer.phase.fokker_planck import SteadyState
from entrainer.phase.series import Series, wrapped


def coupling(psf: Series, waveform: Series) -> Series:
    """Γ(ψ) = ⟨Z(ψ + θ) u(θ)⟩_θ. As a map of `waveform.vector` it is its own transpose."""
    count = len(waveform.coefficients)
    coefficients = psf.coefficients[:count] * waveform.coefficients.conj() / 2
    coefficients[0] *= 2
    return Series(coefficients)


@dataclass(frozen=True, eq=False)
class PhaseEquation:
    """dψ = (Δ + Γ(ψ)) dt + sqrt(2 D₀) dW."""

    psf: Series
    waveform: Series
    detuning: float = 0.0
    diffusion: float = 0.0

    @cached_property
    def coupling(self) -> Series:
        return coupling(self.psf, self.waveform)

    @cached_property
    def drift(self) -> Series:
        """Δ + Γ."""
        return self.coupling.raised(self.detuning)

    @property
    def stable_points(self) -> np.ndarray:
        return wrapped(self.drift.crossings[0])

    @property
    def unstable_points(self) -> np.ndarray:
        return wrapped(self.drift.crossings[1])

    @property
    def locked_phase(self) -> float:
        """The stable point that attracts fastest; NaN if there is none."""
        points = self.stable_points
        return float(points[self.drift.slope(points).argmin()]) if len(points) else np.nan

    @cached_property
    def steady_state(self) -> SteadyState:
        return SteadyState(self.drift, self.diffusion)

    def density(self, psi: ArrayLike) -> np.ndarray:
        """The steady-state probability density."""
        return np.maximum(self.steady_state.series(psi), 0.0)

    def trajectories(self, starts: np.ndarray, times: np.ndarray) -> np.ndarray:
        """ψ without noise, unwrapped, as (time, start)."""
        from scipy.integrate import solve_ivp

        span = (0.0, times[-1])
        solution = solve_ivp(
            lambda _, psi: self.drift(psi), span, starts, "DOP853", times, rtol=1e-9, atol=1e-9
        )
        return solution.y.T
