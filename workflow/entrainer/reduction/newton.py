"""Newton's method for a periodic orbit, by collocation."""

import numpy as np

from entrainer.reduction.field import Frame
from entrainer.reduction.radau import SLOPES, PeriodicCurve, chained, node_responses

_MOST_STEPS = 14
_CONVERGED = 1e-8
# An interval along which the state moves less than this keeps its length, more or less.
_STIFFNESS_OF_MESH = 0.01


def converge(frame: Frame, guess: PeriodicCurve, reach: float = np.inf) -> PeriodicCurve | None:
    """The periodic orbit within `reach` of the guess, or None if there is none."""
    curve, previous = guess, np.inf
    for count in range(_MOST_STEPS):
        try:
            with np.errstate(all="ignore"):
                shift, stretch = _step(frame, curve)
        except np.linalg.LinAlgError:
            return None
        size = max(np.abs(shift).max(), _STIFFNESS_OF_MESH * np.abs(stretch).max())
        if not np.isfinite(size) or (count >= 4 and size > max(previous, 1e-3)):
            return None
        damping = 1 / max(1.0, np.abs(shift).max() / 0.25, np.abs(stretch).max() / 0.5)
        curve = PeriodicCurve(
            curve.widths * (1 + damping * stretch), curve.values + damping * shift
        )
        distance = np.abs(curve.values - guess.values).max()
        if distance > 2 * reach:  # an early step may overshoot a little
            return None
        at_rounding_level = previous / 2 < size < 100 * _CONVERGED
        if size < _CONVERGED or at_rounding_level:
            return curve if distance <= reach else None
        previous = size
    return None


def _step(frame: Frame, curve: PeriodicCurve) -> tuple[np.ndarray, np.ndarray]:
    """Corrections to the node values, and relative ones to the intervals' lengths.

    Each interval's length absorbs the part of its correction that lies along the flow. A spike
    therefore never slides off its mesh points, and no separate phase condition is needed.
    """
    size = curve.values.shape[-1]
    slopes = SLOPES @ (curve.values - curve.starts[:, None]) / curve.widths[:, None, None]
    forcing = np.stack([frame.rates(curve.values) - slopes, slopes], axis=-1)
    responses = node_responses(
        curve.widths, lambda part: frame.jacobian(curve.values[part]), forcing
    )
    affine, per_stretch = responses[..., :-1], responses[..., -1]
    along = per_stretch[:, -1]
    gain = -along / (np.sum(along**2, axis=1, keepdims=True) + _STIFFNESS_OF_MESH**2)
    feedback = np.einsum("ia,iab->ib", gain, affine[:, -1])
    maps = np.zeros((len(along), size + 1, size + 1))
    maps[:, :size] = affine[:, -1] + along[:, :, None] * feedback[:, None, :]
    maps[:, size, size] = 1.0
    products = chained(maps)
    left, singular, right = np.linalg.svd(np.eye(size) - products[-1, :size, :size])
    # Leaving out a neutral direction lets a family of cycles converge, to be refused by name.
    inverse = np.divide(1.0, singular, out=np.zeros(size), where=singular > 1e-7)
    first = right.T @ (inverse * (left.T @ products[-1, :size, size]))
    starts = products[:-1] @ np.append(first, 1.0)
    stretch = np.sum(feedback * starts, axis=1)
    shift = np.einsum("isab,ib->isa", affine, starts) + per_stretch * stretch[:, None, None]
    return shift, stretch
