"""Stepping any equations with the compiled kernel, whether or not they have a cycle."""

import numpy as np
import xarray as xr

import entrainer
from entrainer.simulation.integrator import NO_INPUT, Integrator, Stepping


def stepped(keys, states, stepping, time=1.0, periods=1, waveform=NO_INPUT, seed=0):
    oscillator, states = entrainer.load(keys), np.array(states, dtype=float)
    size = len(oscillator.states)
    scales = xr.Dataset(
        {"orbit": (("p", "s"), [[-1] * size, [1] * size]), "scale": ("s", [1.0] * size)}
    )
    integrator = Integrator(oscillator, scales, Stepping(*stepping), time, waveform)
    return integrator.start(states, [seed], np.arange(len(states))).advance(periods).states
