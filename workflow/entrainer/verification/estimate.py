"""A measured figure with its 95% confidence interval."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, standard_error: float, samples: int) -> "Estimate":
        from scipy.special import stdtrit

        reach = float(stdtrit(samples - 1, 0.975) * standard_error)
        return cls(float(value), value - reach, value + reach)

    @classmethod
    def of_mean(cls, samples: Sequence[float] | np.ndarray) -> "Estimate":
        if not np.isfinite(samples).all():
            return cls(*[float(np.mean(samples))] * 3)
        error = np.std(samples, ddof=1) / np.sqrt(len(samples))
        return cls.around(float(np.mean(samples)), error, len(samples))


@dataclass(frozen=True)
class Measurement:
    """One waveform's quantity on the averaged equation and on the full model."""

    predicted: float
    measured: Estimate
    member_predicted: Sequence[float]
    member_measured: Sequence[float]
    arrays: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
