"""Piecewise polynomials on Radau points, and the collocation equations of linear ODEs on them.

Radau IIA is L-stable and has order 2 × STAGES − 1, so one scheme serves stiff and smooth models.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

STAGES = 7
_ROOTS = np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real)
NODES = np.append((_ROOTS[:-1] + 1) / 2, 1.0)
# Legendre coefficients from the values at the start of an interval and at its nodes
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * np.append(0.0, NODES) - 1, STAGES))
# Slopes at the nodes from (node values − start value), on an interval of length 1
SLOPES = 2 * legendre.legvander(2 * NODES - 1, STAGES - 1) @ legendre.legder(_TO_LEGENDRE)[:, 1:]
WEIGHTS = np.linalg.inv(SLOPES)[-1]
_SPARSE_FROM = 32


@dataclass(frozen=True)
class PeriodicCurve:
    """A closed curve. Each interval starts at the last node of the one before."""

    widths: np.ndarray  # (interval)
    values: np.ndarray  # (interval, node, component)

    @cached_property
    def edges(self) -> np.ndarray:
        return np.append(0.0, np.cumsum(self.widths))

    @property
    def period(self) -> float:
        return float(self.edges[-1])

    @property
    def times(self) -> np.ndarray:
        return self.edges[:-1, None] + self.widths[:, None] * NODES

    @property
    def starts(self) -> np.ndarray:
        return np.roll(self.values[:, -1], 1, axis=0)

    @property
    def chords(self) -> np.ndarray:
        """How far the curve moves from each interval's start to its end."""
        return np.abs(self.values[:, -1] - self.starts).max(axis=1)

    @cached_property
    def _legendre(self) -> np.ndarray:
        return _TO_LEGENDRE @ np.concatenate([self.starts[:, None], self.values], axis=1)

    @property
    def roughness(self) -> np.ndarray:
        """Each interval's highest coefficient, which overestimates its interpolation error."""
        return np.abs(self._legendre[:, -1])

    def at_fractions(self, fractions: np.ndarray) -> np.ndarray:
        """Values at the same fractions of every interval."""
        return legendre.legvander(2 * fractions - 1, STAGES) @ self._legendre

    def within(self, interval: np.ndarray, fraction: np.ndarray, order: int = 0) -> np.ndarray:
        """Values, or derivatives with respect to the fraction, inside the given intervals."""
        coefficients = legendre.legder(self._legendre, order, scl=2, axis=1)
        basis = legendre.legvander(2 * fraction - 1, STAGES - order)
        return sum(basis[..., k, None] * coefficients[interval, k] for k in range(basis.shape[-1]))  # type: ignore[return-value]

    def __call__(self, times: np.ndarray) -> np.ndarray:
        times = np.mod(times, self.period)
        interval = np.minimum(np.searchsorted(self.edges, times, "right"), len(self.widths)) - 1
        return self.within(interval, (times - self.edges[interval]) / self.widths[interval])

    def split(self, parts: np.ndarray) -> "PeriodicCurve":
        """The same curve with each interval cut into the given number of equal parts."""
        parent = np.repeat(np.arange(len(parts)), parts)
        rank = np.arange(len(parent)) - (np.cumsum(parts) - parts)[parent]
        fractions = (rank[:, None] + NODES) / parts[parent, None]
        return PeriodicCurve((self.widths / parts)[parent], self.within(parent[:, None], fractions))

    def mean(self, values: np.ndarray) -> float:
        """The average over a period of a function given at the nodes."""
        return float(self.widths @ values @ WEIGHTS / self.period)


def node_responses(
    widths: np.ndarray, matrices: Callable[[slice], np.ndarray], forcing: np.ndarray
) -> np.ndarray:
    """Solve (SLOPES (Y − y₀))/h = A Y + g on every interval, for each start y₀ and forcing g.

    `matrices` gives A at the nodes of a range of intervals. `forcing` is (interval, node,
    component, case). The result's last axis holds the unit starts first, then the cases.
    """
    count, _, size, cases = forcing.shape
    rows = STAGES * size
    responses = np.empty((count, STAGES, size, size + cases))
    from_start = np.kron(SLOPES.sum(axis=1)[:, None], np.eye(size))
    # Small enough for the cache, and large enough that few variables are still vectorised.
    chunk = max(1, 400_000 // rows**2)
    stride = max(chunk, 1_000_000 // (rows * size))
    for first in range(0, count, stride):
        part = slice(first, first + stride)
        scaled = widths[part, None, None, None] * matrices(part)
        right = np.empty((len(scaled), rows, size + cases))
        right[..., :size] = from_start
        right[..., size:] = (widths[part, None, None, None] * forcing[part]).reshape(
            len(scaled), rows, cases
        )
        pattern = scaled.any(axis=(0, 1)) if size >= _SPARSE_FROM else np.ones((1, 1))
        if pattern.mean() < 0.1:
            _solve_sparse(scaled, right, pattern)
        else:
            for start in range(0, len(scaled), chunk):
                _solve_dense(scaled[start : start + chunk], right[start : start + chunk])
        responses[part] = right.reshape(-1, STAGES, size, size + cases)
    return responses


def _solve_dense(scaled: np.ndarray, right: np.ndarray) -> None:
    """Overwrite `right` with the solutions."""
    count, _, size, _ = scaled.shape
    systems = np.zeros((count, STAGES, size, STAGES, size))
    np.einsum("isata->iast", systems)[...] = SLOPES
    np.einsum("isasb->isab", systems)[...] -= scaled
    right[...] = np.linalg.solve(systems.reshape(count, STAGES * size, -1), right)


def _solve_sparse(scaled: np.ndarray, right: np.ndarray, pattern: np.ndarray) -> None:
    """Overwrite `right` with the solutions. `pattern` marks the entries that may not be zero."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    size = len(pattern)
    base = sparse.kron(SLOPES, sparse.eye_array(size), "csc")
    rows, columns = np.nonzero(pattern)
    offsets = size * np.arange(STAGES)[:, None]
    places = ((rows + offsets).ravel(), (columns + offsets).ravel())
    for index, blocks in enumerate(scaled):
        system = base - sparse.csc_array((blocks[:, rows, columns].ravel(), places), base.shape)
        try:
            factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
        right[index] = factors.solve(right[index])


def chained(maps: np.ndarray) -> np.ndarray:
    """The running products I, maps[0], maps[1] @ maps[0], ..."""
    products = np.empty((len(maps) + 1, *maps.shape[1:]))
    products[0] = np.eye(maps.shape[1])
    with np.errstate(all="ignore"):
        for index, step in enumerate(maps):
            np.matmul(step, products[index], out=products[index + 1])
    return products
