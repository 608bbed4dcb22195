"""The oscillators that a caller names, as the models and speeds that a design is played to."""

import os
from collections.abc import Sequence
from functools import lru_cache

from entrainer.design.description import Design
from entrainer.design.problem import mean_frequency
from entrainer.errors import EntrainerError
from entrainer.models.oscillator import Oscillator
from entrainer.reduction.reduce import reduction_of
from entrainer.simulation.ensemble import Ensemble, Group, Model
from entrainer.simulation.integrator import NO_INPUT
from entrainer.simulation.spec import RunSpec

Oscillators = Oscillator | Sequence[Oscillator]


@lru_cache(maxsize=32)
def _model(oscillator: Oscillator) -> Model:
    reduced = reduction_of(oscillator)
    if reduced.attrs["obstacle"]:
        raise EntrainerError(reduced.attrs["obstacle"])
    return Model(oscillator, reduced)


def models_of(oscillators: Oscillators) -> list[Model]:
    listed = list(oscillators) if isinstance(oscillators, list | tuple) else [oscillators]
    if not listed or not all(isinstance(one, Oscillator) for one in listed):
        raise EntrainerError(
            "`oscillator` must be what entrainer.load returned, or a list of such."
        )
    return [_model(one) for one in listed]


def ensemble_for(
    models: Sequence[Model], design: Design | None, spec: RunSpec, *, noisy: bool
) -> Ensemble:
    """The design's population, in the order of its members; with no design, running free.

    Without noise, a model is sped up to the effective frequency that the noise gave it, for
    which the drive was tuned.
    """
    spread, waveform = (design.request.spread, design.waveform) if design else (None, NO_INPUT)
    groups = []
    for model in models:
        frequency = float(model.reduced.frequency)
        oscillator = model.oscillator if noisy else model.oscillator.without_noise()
        shift = 0.0 if noisy else float(model.reduced.effective_frequency) / frequency - 1
        stepping = model.stepping(waveform, spec, noisy)
        for speed in spread.speeds(frequency) if spread else [1.0]:
            groups.append(Group(model, oscillator.sped_up(speed + shift), *stepping))
    free = mean_frequency([model.reduced for model in models])
    drive = design.problem.drive_frequency if design else free
    return Ensemble(tuple(groups), waveform, drive, spec.threads or _available_threads())


def members_for(models: Sequence[Model], design: Design, spec: RunSpec, *, noisy: bool) -> Ensemble:
    """As `ensemble_for`, where each member's measurement is to stand beside its prediction."""
    count = design.problem.members[-1].oscillator + 1
    if len(models) != count:
        raise EntrainerError(f"The design is for {count} oscillator(s). Pass the same, in order.")
    if noisy and not all(model.oscillator.noise for model in models):
        raise EntrainerError("The design is for a noisy oscillator. Load it with its `noise`.")
    return ensemble_for(models, design, spec, noisy=noisy)


def _available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
