"""A periodic orbit with its Floquet multipliers and PSF, on a mesh adapted to both."""

from functools import cached_property

import numpy as np

from entrainer.errors import EntrainerError
from entrainer.progress import Progress
from entrainer.reduction.field import Frame
from entrainer.reduction.newton import converge
from entrainer.reduction.radau import NODES, STAGES, PeriodicCurve, chained, node_responses
from entrainer.reduction.switches import crossings, skips_a_sigmoid

_ROUGHNESS = 1e-7
_KINK_LENGTH = 1e-8
_MOST_ROUNDS = 30
_MOST_MESH_VALUES = 200_000_000


class Cycle:
    """Everything is in the frame's coordinates. The adjoint equation dZ/dt = −Jᵀ Z is solved
    backwards, where it is stable, so its curves are functions of −t."""

    def __init__(self, frame: Frame, orbit: PeriodicCurve) -> None:
        self.frame, self.orbit = frame, orbit
        self.frequency = 2 * np.pi / orbit.period

    @cached_property
    def backward_states(self) -> np.ndarray:
        """The orbit at the nodes of the reversed mesh."""
        return self.orbit.at_fractions(1 - NODES)[::-1]

    def adjoint_matrices(self, part: slice) -> np.ndarray:
        return self.frame.jacobian(self.backward_states[part]).swapaxes(-1, -2)

    @cached_property
    def _responses(self) -> np.ndarray:
        """The adjoint's maps from each interval's start to its nodes."""
        no_forcing = np.empty((*self.backward_states.shape, 0))
        return node_responses(self.orbit.widths[::-1], self.adjoint_matrices, no_forcing)

    @cached_property
    def propagators(self) -> np.ndarray:
        """The adjoint's maps from t = 0 back to each mesh point; the last is the monodromy."""
        return chained(self._responses[:, -1])

    @cached_property
    def flow(self) -> np.ndarray:
        """F at t = 0."""
        return self.frame.rates(self.orbit.values[-1:, -1])[0]

    @cached_property
    def multipliers(self) -> np.ndarray:
        """The Floquet multipliers other than the trivial 1, largest first."""
        if not np.isfinite(self.propagators[-1]).all():
            return np.array([np.inf])
        across = np.linalg.svd(self.flow[None])[2][1:]
        values = np.linalg.eigvals(across @ self.propagators[-1] @ across.T).astype(complex)
        return values[np.argsort(-np.abs(values), kind="stable")]

    @cached_property
    def psf(self) -> PeriodicCurve:
        """The periodic solution with Z·F = ω, as a function of −t."""
        size = len(self.flow)
        direction = self.flow / np.linalg.norm(self.flow)
        bordered = np.zeros((size + 1, size + 1))
        bordered[:size, :size] = self.propagators[-1] - np.eye(size)
        bordered[:size, size] = bordered[size, :size] = direction
        start = np.linalg.solve(bordered, np.eye(size + 1)[size])[:size]
        starts = self.propagators[:-1] @ (start * self.frequency / (start @ self.flow))
        values = np.einsum("isab,ib->isa", self._responses, starts)
        return PeriodicCurve(self.orbit.widths[::-1], values)

    def split(self, parts: np.ndarray) -> "Cycle":
        size = self.orbit.values.shape[-1]
        is_affordable = parts.sum() * STAGES * (size + 2) ** 2 <= _MOST_MESH_VALUES
        orbit = converge(self.frame, self.orbit.split(parts)) if is_affordable else None
        if orbit is None:
            raise EntrainerError(
                f"{self.frame.field.oscillator.source}: the cycle was found but cannot be resolved "
                f"on {parts.sum():,} intervals. It may be too sensitive, as next to a bifurcation "
                "or a canard explosion. Move a parameter slightly, or reduce the model."
            )
        return Cycle(self.frame, orbit)

    def halved(self) -> "Cycle":
        return self.split(np.full(len(self.orbit.widths), 2))

    def adapted(self) -> "Cycle":
        """Refine the mesh until the orbit and the PSF are smooth on every interval."""
        cycle, progress = self, Progress("refining the cycle")
        for _ in range(_MOST_ROUNDS):
            progress(f"{len(cycle.orbit.widths):,} intervals")
            roughness = cycle._roughness()
            parts = np.ceil((2 * roughness / _ROUGHNESS) ** (1 / STAGES))
            parts = np.where(roughness > _ROUGHNESS, np.minimum(parts, 4), 1).astype(int)
            parts[cycle._long_kinks()] = 4
            parts[cycle.orbit.widths < 1e-12 * cycle.orbit.period] = 1
            if parts.max() == 1:
                break
            cycle = cycle.split(parts)
        return cycle

    def _long_kinks(self) -> np.ndarray:
        """The intervals that hold a switch or a steep sigmoid and are too long to place it.
        Roughness misses a kink that falls before the first node."""
        orbit = self.orbit
        path = np.vstack([orbit.starts[:1], *orbit.values])
        has_kink = np.zeros(len(orbit.widths), dtype=bool)
        for found in crossings(self.frame.field, self.frame.states(path)):
            # A cycle that lies on a switch flips it all the time, by rounding alone.
            if len(found.steps) <= len(has_kink):
                has_kink[found.steps // STAGES] = True
        samples = np.concatenate([orbit.starts[:, None], orbit.values], axis=1)
        has_kink |= skips_a_sigmoid(self.frame.field, self.frame.states(samples))
        return has_kink & (orbit.chords > _KINK_LENGTH)

    def _roughness(self) -> np.ndarray:
        sensitivity = np.abs(self.psf.values).max(axis=1)[::-1]
        peak = sensitivity.max(axis=0)
        # An error in the state counts for more where it shifts the phase a lot.
        of_orbit = self.orbit.roughness * np.maximum(1.0, sensitivity / 10)
        of_psf = self.psf.roughness[::-1] / np.maximum(peak, 1e-4 * peak.max())
        return np.maximum(of_orbit, of_psf).max(axis=1)
