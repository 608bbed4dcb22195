"""The Hessian Y of the asymptotic phase on the cycle.

It is the periodic solution of dY/dt = −JᵀY − YJ − Σ_k Z_k ∇∇F_k with Y F = −Jᵀ Z.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.sparse.linalg import LinearOperator, gmres

from entrainer.errors import EntrainerError
from entrainer.progress import Progress
from entrainer.reduction.cycle import Cycle
from entrainer.reduction.radau import SLOPES, STAGES, PeriodicCurve, node_responses
from entrainer.reduction.switches import crossings

# The direct solve costs n⁶ an interval, and the iterative one n³ with a large overhead.
_DIRECT_UP_TO = 6
_RESTARTS = 12
Stepper = Callable[[int, np.ndarray], np.ndarray]  # (interval, Y at its start) -> Y at its nodes


def hessian(cycle: Cycle) -> PeriodicCurve:
    """Y flattened, in the frame's coordinates and as a function of −t, like the PSF."""
    size = len(cycle.flow)
    step = _direct_stepper(cycle) if size <= _DIRECT_UP_TO else _iterative_stepper(cycle)
    jumps = _jumps(cycle)
    values = np.empty((len(cycle.psf.widths), STAGES, size, size))
    progress = Progress("Hessian of the phase")

    def sweep(current: np.ndarray) -> np.ndarray:
        for interval in range(len(values)):
            progress(f"interval {interval:,} of {len(values):,}")
            values[interval] = step(interval, current) + jumps.get(interval, 0.0)
            current = values[interval, -1]
        return current

    psf, flow, frequency = cycle.psf.values[-1, -1], cycle.flow, cycle.frequency
    times_flow = -cycle.frame.jacobian(cycle.orbit.values[-1, -1]).T @ psf
    known = (np.outer(psf, times_flow) + np.outer(times_flow, psf)) / frequency
    known -= np.outer(psf, psf) * (flow @ times_flow) / frequency**2
    # The rest of Y(0) annihilates F, and on such matrices the period map contracts.
    contracting = cycle.propagators[-1] - np.outer(psf, flow) / frequency
    across = np.eye(size) - np.outer(psf, flow) / frequency
    gap = across @ (sweep(known) - known) @ across.T
    sweep(known + solve_discrete_lyapunov(contracting, gap))
    return PeriodicCurve(cycle.psf.widths, values.reshape(len(values), STAGES, -1))


def _jumps(cycle: Cycle) -> dict[int, np.ndarray]:
    """Where J jumps (abs, min, max), Y jumps by the rank-one matrix that keeps Y F = −Jᵀ Z."""
    frame, jumps = cycle.frame, {}
    path = np.concatenate([cycle.backward_states[-1:, -1], cycle.backward_states[:, -1]])
    for _, intervals, before, after in crossings(frame.field, frame.states(path)):
        change = frame.field.jacobian(before) - frame.field.jacobian(after)
        for interval, matrix, state in zip(intervals, change, after, strict=True):
            pull = frame.basis.T @ matrix.T @ (cycle.psf.values[interval, -1] @ frame.inverse)
            speed = pull @ frame.inverse @ frame.field.rates(state)
            if speed:
                jumps[int(interval)] = np.outer(pull, pull) / speed
    return jumps


def _direct_stepper(cycle: Cycle) -> Stepper:
    size = len(cycle.flow)

    def kronecker_sums(part: slice) -> np.ndarray:
        adjoint, identity = cycle.adjoint_matrices(part), np.eye(size)[None, None]
        return np.kron(adjoint, identity) + np.kron(identity, adjoint)

    sources = cycle.frame.curvature(cycle.backward_states, cycle.psf.values)
    forcing = sources.reshape(len(sources), STAGES, -1, 1)
    responses = node_responses(cycle.psf.widths, kronecker_sums, forcing)
    return lambda interval, start: (responses[interval] @ np.append(start, 1.0)).reshape(
        STAGES, size, size
    )


def _iterative_stepper(cycle: Cycle) -> Stepper:
    """GMRES, preconditioned with the exact solution for J frozen in mid-interval."""
    size = len(cycle.flow)
    shape, unknowns = (STAGES, size, size), STAGES * size * size
    node_rates, node_modes = np.linalg.eig(SLOPES)
    # Of each conjugate pair of modes, one gives the other.
    kept = node_rates.imag >= 0
    to_node_modes, node_rates = np.linalg.inv(node_modes)[kept], node_rates[kept]
    node_modes = node_modes[:, kept] * np.where(node_rates.imag > 0, 2, 1)
    # A small random part makes a defective matrix diagonalisable; it costs iterations only.
    scatter = 1e-4 * np.random.default_rng(0).standard_normal((size, size))

    def step(interval: int, start: np.ndarray) -> np.ndarray:
        width = cycle.psf.widths[interval]
        adjoint = width * cycle.adjoint_matrices(slice(interval, interval + 1))[0]
        source = cycle.frame.curvature(cycle.backward_states[interval], cycle.psf.values[interval])
        rates, modes = np.linalg.eig(adjoint[STAGES // 2] + scatter)
        to_modes = np.linalg.inv(modes)
        divisors = node_rates[:, None, None] - rates[:, None] - rates

        def frozen_solve(residual: np.ndarray) -> np.ndarray:
            modal = to_modes @ np.tensordot(to_node_modes, residual, 1) @ to_modes.T / divisors
            return np.tensordot(node_modes, modes @ modal @ modes.T, 1).real.ravel()

        def pushed(values: np.ndarray) -> np.ndarray:
            return adjoint @ values + values @ adjoint.swapaxes(1, 2)

        def collocated(flat: np.ndarray) -> np.ndarray:
            values = flat.reshape(shape)
            return np.tensordot(SLOPES, values, 1) - pushed(values)

        system = LinearOperator((unknowns,) * 2, lambda x: frozen_solve(collocated(x)), dtype=float)
        forcing, change = width * source + pushed(start[None]), np.zeros(unknowns)
        missing = frozen_solve(forcing)
        tolerance = max(1e-9 * np.linalg.norm(missing), 1e-11 * np.linalg.norm(start))
        # Nearly parallel modes make frozen_solve inexact, so each restart subtracts before it.
        for _ in range(_RESTARTS):
            correction, failed = gmres(system, missing, rtol=0, atol=tolerance, maxiter=1)
            change += correction
            if not failed:
                return start + change.reshape(shape)
            missing = frozen_solve(forcing - collocated(change))
        raise EntrainerError(
            f"{cycle.frame.field.oscillator.source}: the Hessian of the phase did not converge. "
            "Remove the noise, or reduce the model."
        )

    return step
