"""The paper's solver: SLSQP on finite differences, with penalties and random restarts.

Each cost is a few numpy calls on tables made once, so the comparison is not with slow Python.
"""

import numpy as np
from scipy.optimize import minimize

RESTARTS, STARTS, PENALTY = 10, 100, 1e4
EPSILON_F, EPSILON_C = 0.06, 0.001


def coupling_table(reduced, power, psi, integrated=False):
    """Γ(ψ), or its integral, for each coefficient. A unit vector has the full power."""
    k = np.arange(1, int(reduced.k_max) + 1)
    z = (reduced.psf_cos.values - 1j * reduced.psf_sin.values)[k] * np.sqrt(power / 2)
    waves = z * np.exp(1j * np.outer(psi, k)) / (1j * k if integrated else 1)
    return np.hstack([waves.real, -waves.imag])


def best_of_restarts(cost, size, constraints, seed):
    results, generator = [], np.random.default_rng(seed)
    power = {"type": "eq", "fun": lambda x: x @ x - 1}
    for start in generator.standard_normal((RESTARTS, size)):
        start *= np.tile(0.4 ** np.arange(size // 2), 2)  # else few starts have one stable point
        results.append(
            minimize(
                cost, start / np.linalg.norm(start), method="SLSQP",
                constraints=[power, *constraints], options={"maxiter": 500, "ftol": 1e-8},
            )
        )  # fmt: skip
    return min((one for one in results if abs(one.x @ one.x - 1) < 1e-5), key=lambda one: one.fun).x


def fastest(reduced, power, seed=0):
    """Returns Γ as a function."""
    psi = np.linspace(EPSILON_F, 2 * np.pi - EPSILON_F, 1000)
    table, at_zero = coupling_table(reduced, power, psi), coupling_table(reduced, power, [0.0])[0]
    shares = (np.arange(STARTS) + 0.5) / STARTS * (psi[-1] - psi[0] - 2 * EPSILON_C)

    def cost(x):
        drift = table @ x
        rising = np.flatnonzero(np.diff(drift > 0))
        if len(rising) != 1 or drift[0] > 0:
            wrong = np.maximum(drift * np.sign(np.pi - psi), 0)
            return PENALTY * (1 + wrong.mean() / np.abs(drift).mean()) / 100
        last = rising[0]
        unstable = np.interp(0, drift[last : last + 2], psi[last : last + 2])
        waits = 2 * (psi[1] - psi[0]) / np.abs(drift[1:] + drift[:-1])
        times = np.concatenate([[0], waits[:last].cumsum(), waits[:last:-1].cumsum()[::-1], [0]])
        starts = psi[0] + shares
        starts += 2 * EPSILON_C * (starts > unstable - EPSILON_C)
        return np.interp(starts, psi, times).mean() / 100

    x = best_of_restarts(
        cost, table.shape[1], [{"type": "eq", "fun": lambda x: 100 * at_zero @ x}], seed
    )
    return lambda phases: coupling_table(reduced, power, phases) @ x


def nearest_density(reduced, power, target, seed=0):
    """Returns the distance. `target` is a function of ψ."""
    psi = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    table = coupling_table(reduced, power, psi, integrated=True) / float(reduced.diffusion)
    wanted = target(psi) / target(psi).mean()

    def distance(x):
        logarithm = table @ x
        density = np.exp(logarithm - logarithm.max())
        return np.sqrt(2 * np.mean((density / density.mean() - wanted) ** 2)) / (2 * np.pi)

    return distance(best_of_restarts(distance, table.shape[1], [], seed))
