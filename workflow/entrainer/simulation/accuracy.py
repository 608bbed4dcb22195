"""Choosing a scheme and a step by how well they keep the phase of the free oscillator."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from entrainer import limits
from entrainer.errors import EntrainerError
from entrainer.models.oscillator import Oscillator
from entrainer.phase.series import even_phases, wrapped
from entrainer.reduction.field import Field
from entrainer.simulation.integrator import Integrator, Stepping
from entrainer.simulation.isochrons import Isochrons

# Errors are in rad a period. A step that the user has set need only be this good.
ACCEPTABLE = 2e-3
_STARTS = even_phases(16, 0.1) * 1.013  # uneven, so that no step count is in tune with them
_TOLERANCES = 10.0 ** -np.arange(4, 10.1, 0.5)


@dataclass(frozen=True)
class AccuracyCheck:
    oscillator: Oscillator
    reduced: xr.Dataset
    isochrons: Isochrons

    def error(self, stepping: Stepping) -> float:
        """The phase gained or lost in a period; infinite if the cycle is not kept."""
        period = float(self.reduced.period)
        integrator = Integrator(self.oscillator, self.reduced, stepping, period, noise_gain=0.0)
        batch = integrator.start(self.isochrons.states(_STARTS))
        first, _ = self.isochrons.project(batch.advance(1).states)
        second, distances = self.isochrons.project(batch.advance(2).states)
        # A start that ends in a spike, where neighbouring turns lie close, may be misread.
        error = np.sort(np.abs(wrapped(second - first)))[-3] / 2
        is_kept = np.isfinite(distances).all() and np.median(distances) < 0.02
        return float(error) if is_kept else np.inf

    @cached_property
    def _stable_steps(self) -> float:
        """The steps a period at which explicit schemes are stable, with room for the input."""
        if "mesh_orbit" not in self.reduced:
            return 0.0
        orbit = self.reduced.mesh_orbit.values
        every = 1 + orbit.size * orbit.shape[1] // 1_000_000
        slopes = np.nan_to_num(Field(self.oscillator).jacobian(orbit[::every]))
        return float(np.abs(np.linalg.eigvals(slopes)).max() * self.reduced.period / 1.5)

    def _candidates(self, scheme: str | None, fewest: int) -> Iterator[Stepping]:
        """Cheapest first. Past some tens of steps a mesh point, adaptive substeps cost less."""
        most = (
            limits.STEPS_PER_PERIOD
            if scheme
            else max(30 * self.reduced.sizes.get("mesh", 0), 8 * fewest)
        )
        steps = max(fewest, self._stable_steps)
        while scheme != "rosenbrock" and steps <= min(most, limits.STEPS_PER_PERIOD):
            yield Stepping(scheme or "rk4", 8 * int(np.ceil(steps / 8)))
            steps *= 1.25
        if scheme in (None, "rosenbrock"):
            # Noise enters between steps, so they must still resolve the PSF.
            steps = max(fewest, 1024 if self.oscillator.noise else 0)
            yield from (Stepping("rosenbrock", steps, tolerance) for tolerance in _TOLERANCES)

    def chosen(self, allowed: float, fewest: int, scheme: str | None = None) -> Stepping:
        for stepping in self._candidates(scheme, fewest):
            if self.error(stepping) <= allowed:
                return stepping
        raise EntrainerError(
            f"{self.oscillator.source}: no step of {scheme or 'any scheme'} keeps the phase to "
            f"{allowed:.1g} rad a period. Leave `scheme` out, or set `steps_per_period` yourself."
        )

    def for_steps(self, steps: int, allowed: float, scheme: str | None) -> Stepping:
        """The cheapest scheme that is good enough at the user's step, or the user's own."""
        explicit = ("heun", "rk4") if steps >= 0.75 * self._stable_steps else ()
        for name in [scheme] if scheme else [*explicit, "rosenbrock"]:
            stepping = Stepping(name, steps)
            if name == "rosenbrock":
                tried = (replace(stepping, tolerance=tolerance) for tolerance in _TOLERANCES)
                return next((one for one in tried if self.error(one) <= allowed), stepping)
            if self.error(stepping) <= ACCEPTABLE:
                break
        return stepping
