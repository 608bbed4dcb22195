"""Refining fast entrainment: the noise-free full model is cheap and smooth enough for SLSQP on
finite differences of its own T_ave."""

import numpy as np

from entrainer.design.description import Design
from entrainer.design.slsqp import Effort, Gradient, minimise
from entrainer.phase.series import Series, even_phases
from entrainer.progress import Progress
from entrainer.simulation.ensemble import Ensemble
from entrainer.simulation.spec import EnsembleSpec
from entrainer.verification import transients

_STEP = 0.02  # wide enough to pass over the spike that each start makes at the unstable phase
_WORK = 2e12


def refined_convergence(design: Design, ensemble: Ensemble, spec: EnsembleSpec) -> Series:
    problem, epsilon_f = design.problem, design.timing.convergence.epsilon_f
    size = spec.size or max(64, transients.STARTS // len(ensemble.groups))
    starts, last = (
        even_phases(size, np.pi / size),
        spec.periods or transients.horizon(design, ensemble),
    )
    progress = Progress("refining")

    def time(x: np.ndarray) -> float:
        members = transients.single_groups(ensemble.playing(problem.waveform(x)))
        times = (transients.convergence_time(one, epsilon_f, starts, last, 1)[0] for one in members)
        return sum(times) / len(members)

    def evaluate(x: np.ndarray) -> tuple[float, Gradient]:
        here = time(x)
        progress(f"average convergence time {here:.4g}")

        def gradient() -> np.ndarray:
            steps = _STEP * np.eye(len(x))
            rises = [
                min(time(x + step), 2 * here) - min(time(x - step), 2 * here) for step in steps
            ]
            return np.array(rises) / (2 * _STEP)

        return here, gradient

    observations = len(transients.observed_periods(last))
    each = 2 * problem.size * size * len(ensemble.groups)
    work = each * (last * ensemble.cost + observations * ensemble.readout_cost)
    effort = Effort(tolerance=1e-6, iterations=int(np.clip(_WORK / work / 4, 4, 12)), rounds=3)
    start = problem.point(design.waveform)
    return problem.waveform(minimise(problem, evaluate, start, effort=effort).x)
