"""The built-in objectives by the names that studies and datasets use."""

from typing import Any

from entrainer.design.objectives.base import SolvableObjective
from entrainer.design.objectives.coherence import Coherence
from entrainer.design.objectives.distribution import Distribution
from entrainer.design.objectives.fast import FastEntrainment
from entrainer.design.objectives.locking_range import LockingRange
from entrainer.design.objectives.sinusoid import Sinusoid
from entrainer.design.objectives.stability import LinearStability

_KINDS: dict[str, type[SolvableObjective]] = {
    kind.name: kind
    for kind in (FastEntrainment, Distribution, Sinusoid, LockingRange, LinearStability, Coherence)
}


def objective_named(name: str, settings: dict[str, Any]) -> SolvableObjective:
    """The inverse of an objective's `name` and `settings()`."""
    return _KINDS[name](**settings.get("target", settings))
