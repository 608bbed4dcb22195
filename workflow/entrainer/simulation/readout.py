"""Asymptotic phase: let a copy of each oscillator run free to the cycle, and count back."""

import numpy as np
import xarray as xr

from entrainer.models.oscillator import Oscillator
from entrainer.phase.series import TURN, wrapped
from entrainer.simulation.accuracy import AccuracyCheck
from entrainer.simulation.integrator import Integrator, Stepping
from entrainer.simulation.isochrons import Isochrons

_ARRIVED = 5e-4  # of the variables' ranges; the phase's error goes as its square
_PHASE_ERROR = 1e-4
# Not a simple fraction of a period, so that a state that is hard to read moves somewhere new.
_STRETCH = (5**0.5 - 1) / 2


class Readout:
    def __init__(self, oscillator: Oscillator, reduced: xr.Dataset) -> None:
        self.isochrons = Isochrons(reduced)
        self._free: Integrator | None = None
        self.settling = 0.0  # periods in which a state comes back to the cycle
        if oscillator.prc:
            return
        leading = np.hypot(reduced.multiplier_real.values, reduced.multiplier_imag.values).max()
        settling = self.settling = float(np.log(_ARRIVED) / np.log(max(leading, 1e-300)))
        self._most_stretches = 30 + 5 * settling
        quiet = oscillator.without_noise()
        check = AccuracyCheck(quiet, reduced, self.isochrons)
        whole = check.chosen(max(_PHASE_ERROR / max(settling, 1.0), 1e-6), 32)
        stepping = Stepping(whole.scheme, int(np.ceil(whole.steps * _STRETCH)), whole.tolerance)
        self._free = Integrator(quiet, reduced, stepping, _STRETCH * float(reduced.period))
        self._first_stretches = max(1, round(0.5 * settling / _STRETCH))

    @property
    def cost(self) -> float:
        """In the units of `Integrator.cost`; the constant stands for the search on the cycle."""
        return (self._free.cost * self._first_stretches + 8000) * 1.5 if self._free else 500.0

    def phases(self, states: np.ndarray) -> np.ndarray:
        """In [−π, π); NaN for a state that diverged or does not return to the cycle."""
        if self._free is None:
            return wrapped(self.isochrons.project(states)[0])
        phases = np.full(len(states), np.nan)
        pending, stretches = np.arange(len(states)), 0
        while len(pending) and stretches < self._most_stretches:
            more = max(1, stretches // 3) if stretches else self._first_stretches
            states, stretches = self._free.start(states).advance(more).states, stretches + more
            found, distances = self.isochrons.project(states)
            arrived, away = distances <= _ARRIVED, distances > _ARRIVED
            phases[pending[arrived]] = found[arrived] - TURN * _STRETCH * stretches
            pending, states = pending[away], states[away]
        return wrapped(phases)
