"""The ensembles that every implementation steps, and the test that their answers agree."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from timing import ROOT, require

import entrainer

FITZHUGH_NAGUMO = ROOT / "config" / "fitzhugh_nagumo.yaml"
HODGKIN_HUXLEY = ROOT / "config" / "hodgkin_huxley.yaml"


@dataclass(frozen=True)
class Workload:
    """Stochastic Heun steps under the waveform for fast entrainment."""

    model: str
    oscillator: entrainer.Oscillator
    design: object
    noise: float
    periods: int
    steps: int
    size: int = 4096

    def run(self, threads=1, **options):
        return entrainer.simulate(
            self.oscillator, self.design, self.size, self.periods, steps_per_period=self.steps,
            scheme="heun", threads=threads, **options,
        )  # fmt: skip

    def nanoseconds(self, seconds):
        return f"{1e9 * seconds / (self.size * self.periods * self.steps):.3g} ns"

    @cached_property
    def states(self):
        """(start or end, oscillator, variable)"""
        return self.run(record_every=self.periods, record_states=True).states.values

    @property
    def job(self):
        """What a peer is given. `inputs` holds u at each step of a period, and at its end."""
        turns = np.outer(np.linspace(0, 2 * np.pi, self.steps + 1), self.design.harmonic)
        cosines, sines = self.design.u_cos.values, self.design.u_sin.values
        return {
            "model": self.model,
            "starts": self.states[0],
            "inputs": np.cos(turns) @ cosines + np.sin(turns) @ sines - cosines[0] / 2,
            "step": float(self.design.drive_period) / self.steps,
            "periods": self.periods,
            "noise": self.noise,
        }

    def require_agreement(self, name, ends):
        """Kolmogorov-Smirnov on each variable, since the random numbers differ."""
        from scipy.stats import ks_2samp

        least = ks_2samp(self.states[1], ends).pvalue.min()
        require(least > 1e-4, f"{name} and entrainer on {self.model} (p = {least:.1g})")


def _workload(model, file, noise, power, periods, steps):
    oscillator = entrainer.load(file, noise=noise)
    design = entrainer.optimize(
        entrainer.phase_reduce(oscillator), entrainer.FastEntrainment(), power
    )
    return Workload(model, oscillator, design, *noise.values(), periods, steps)


@cache
def fitzhugh_nagumo():
    return _workload("fitzhugh_nagumo", FITZHUGH_NAGUMO, {"x": 0.01}, 0.002, 100, 400)


def without_noise():
    return replace(fitzhugh_nagumo(), oscillator=entrainer.load(FITZHUGH_NAGUMO))


def hodgkin_huxley():
    return _workload("hodgkin_huxley", HODGKIN_HUXLEY, {"V": 0.1}, 0.02, 20, 1000)
