"""XPPAUT's adjoint through xpplab, at the cheapest settings that reach the accuracy asked.

The search for those settings is not timed, and uses our answer to know when to stop.
"""

import time
from itertools import product

import numpy as np
import xpplab
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

MODEL = """
v'=10-120*m^3*h*(v-50)-36*n^4*(v+77)-0.3*(v+54.4)
m'=0.1*(v+40)/(1-exp(-(v+40)/10))*(1-m)-4*exp(-(v+65)/18)*m
h'=0.07*exp(-(v+65)/20)*(1-h)-h/(1+exp(-(v+35)/10))
n'=0.01*(v+55)/(1-exp(-(v+55)/10))*(1-n)-0.125*exp(-(v+65)/80)*n
init v=-65,m=0.05,h=0.6,n=0.32
@ maxstor=2000000,bounds=10000,meth=rk4
done
"""
job = np.load("job.npz")
period = float(job["period"])
times = np.linspace(0, period, len(job["psf"]) + 1)
orbit, psf = (
    CubicSpline(times, np.vstack([values, values[:1]]), bc_type="periodic")
    for values in (job["orbit"], job["psf"] * period / (2 * np.pi))
)
model = xpplab.Model.from_text(MODEL)


def as_documented(step, transient):
    model.set(dt=step)
    return model.limit_cycle(transient=transient, total=transient)


def in_two_steps(step, transient):
    """A coarse step is enough to get near the cycle, and three periods to time it."""
    settled = model.run(dt=0.02, total=transient)
    model.set(dt=step, total=46, **{name: settled[name][-1] for name in model.variables})
    return model.limit_cycle(transient=1)


def attempt(find_cycle, *settings):
    model.set(v=-65, m=0.05, h=0.6, n=0.32)
    begun = time.perf_counter()
    found, cycle = find_cycle(*settings)
    try:
        adjoint = model.adjoint()
    except xpplab.EngineError:  # too far from the cycle
        return np.inf, np.inf
    seconds = time.perf_counter() - begun
    states, slopes = (
        np.transpose([one[name] for name in model.variables]) for one in (cycle, adjoint)
    )
    clock = cycle.t - cycle.t[0]
    guess = times[
        np.argmin(np.sum(((orbit(times) - states[0]) / np.ptp(states, axis=0)) ** 2, axis=1))
    ]

    def mismatch(shift):
        return (
            np.abs(psf(clock + guess + shift)[:, 0] - slopes[:, 0]).max()
            / np.abs(slopes[:, 0]).max()
        )

    aligned = minimize_scalar(mismatch, bounds=(-0.05, 0.05), options={"xatol": 1e-9}).fun
    return seconds, max(aligned, abs(found / period - 1))


def cheapest(find_cycle):
    settings = product(0.02 / 1.3 ** np.arange(16), (50, 100))
    results = [attempt(find_cycle, *one) for one in settings]
    return min(results, key=lambda result: (max(result[1], job["accuracy"]), result[0]))


np.savez("answer.npz", documented=cheapest(as_documented), tuned=cheapest(in_two_steps))
