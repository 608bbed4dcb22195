"""Driving many copies of a model on several threads, and observing their phases."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from entrainer.models.oscillator import Oscillator
from entrainer.phase.series import TURN, Series
from entrainer.progress import Progress
from entrainer.simulation.accuracy import ACCEPTABLE, AccuracyCheck
from entrainer.simulation.integrator import Integrator, Stepping
from entrainer.simulation.readout import Readout
from entrainer.simulation.spec import EnsembleSpec

_MOST_IN_A_TASK = 8192
_WORK_PER_CALL = 5e9  # a fraction of a second, so that Ctrl-C is heard
_WORK_PER_THREAD = 2e7  # below this a thread costs more than it saves

# (oscillators' numbers, index of the observation, phases, states)
Observer = Callable[[np.ndarray, int, np.ndarray, np.ndarray], None]


class Model:
    """An oscillator with what every run of it needs."""

    def __init__(self, oscillator: Oscillator, reduced: xr.Dataset) -> None:
        self.oscillator, self.reduced = oscillator, reduced
        self.readout = Readout(oscillator, reduced)

    def stepping(self, waveform: Series, spec: EnsembleSpec, noisy: bool) -> tuple[Stepping, float]:
        """A scheme and a step, and their error in rad a period. Unless the user has set the step,
        that error is far below what the input and the noise do to the phase."""
        oscillator = self.oscillator if noisy else self.oscillator.without_noise()
        psf = Series.from_cos_sin(self.reduced.psf_cos.values, self.reduced.psf_sin.values)
        effects = np.sqrt(waveform.power * psf.power), noisy * float(self.reduced.diffusion)
        weakest = min((effect for effect in effects if effect), default=np.inf)
        allowed = float(np.clip(3e-3 * weakest * float(self.reduced.period), 1e-6, 2e-4))
        check = AccuracyCheck(oscillator, self.reduced, self.readout.isochrons)
        if spec.steps_per_period:
            stepping = check.for_steps(spec.steps_per_period, allowed, spec.scheme)
        else:  # the free oscillator cannot show whether the input and the PSF are resolved
            fewest = max(64, 8 * waveform.harmonics, 8 * min(int(self.reduced.k_max), 64))
            stepping = check.chosen(allowed, fewest, spec.scheme)
        return stepping, check.error(stepping)


@dataclass(frozen=True)
class Group:
    """Oscillators of one kind."""

    model: Model
    oscillator: Oscillator  # the model's, at the group's own speed and with or without noise
    stepping: Stepping
    step_error: float


@dataclass(frozen=True)
class Ensemble:
    """Oscillator number i belongs to group i modulo the number of groups."""

    groups: tuple[Group, ...]
    waveform: Series
    drive_frequency: float
    threads: int

    def playing(self, waveform: Series) -> "Ensemble":
        return replace(self, waveform=waveform)

    def at_half_step(self) -> "Ensemble":
        halved = (replace(group, stepping=group.stepping.halved()) for group in self.groups)
        return replace(self, groups=tuple(halved))

    @property
    def period(self) -> float:
        return TURN / self.drive_frequency

    @cached_property
    def integrators(self) -> list[Integrator]:
        return [
            Integrator(one.oscillator, one.model.reduced, one.stepping, self.period, self.waveform)
            for one in self.groups
        ]

    @property
    def cost(self) -> float:
        """Of one oscillator for one period."""
        return float(np.mean([integrator.cost for integrator in self.integrators]))

    @property
    def readout_cost(self) -> float:
        return float(np.mean([group.model.readout.cost for group in self.groups]))

    @property
    def description(self) -> dict[str, str | int]:
        return {
            "scheme": " ".join(sorted({group.stepping.scheme for group in self.groups})),
            "steps_per_period": max(group.stepping.steps for group in self.groups),
        }

    @property
    def notes(self) -> list[str]:
        worst = max(self.groups, key=lambda group: group.step_error)
        if worst.step_error <= ACCEPTABLE:
            return []
        effect = f"puts the phase off by {worst.step_error:.1g} rad a period"
        return [
            f"The scheme {worst.stepping.scheme} at {worst.stepping.steps} steps a period "
            f"{effect if np.isfinite(worst.step_error) else 'does not keep the cycle'}. "
            "Raise `steps_per_period`, or leave it and `scheme` out."
        ]

    def run(
        self,
        numbers: range,
        starts: Callable[[np.ndarray], np.ndarray],
        periods: Sequence[int],
        observe: Observer,
        seed: Sequence[int] = (),
    ) -> None:
        """Start the oscillators on the cycle at the phases that `starts` gives for their numbers,
        and observe them after each of the ascending `periods`. One observation runs at a time."""
        work = len(numbers) * (periods[-1] * self.cost + len(periods) * self.readout_cost)
        threads = int(np.clip(work // _WORK_PER_THREAD, 1, self.threads))
        tasks = list(self._tasks(numbers, threads))
        shares, lock, stop = np.zeros(len(tasks)), threading.Lock(), threading.Event()
        progress = Progress(f"simulating {len(numbers):,} oscillators for {periods[-1]:,} periods")

        def follow(task: int) -> None:
            own = _as_array(tasks[task])
            index = tasks[task][0] % len(self.groups)
            readout, integrator = self.groups[index].model.readout, self.integrators[index]
            batch = integrator.start(readout.isochrons.states(starts(own)), seed, own)
            stride, now = max(1, int(_WORK_PER_CALL / (len(own) * integrator.cost))), 0
            seen: list[np.ndarray] = []
            for observation, until in enumerate(periods):
                while now < until and not stop.is_set():
                    batch.advance(min(stride, until - now))
                    now = min(now + stride, until)
                    shares[task] = now / periods[-1]
                    progress(f"{shares.mean():.0%}")
                if stop.is_set():
                    return
                seen.append(batch.states)
                # A small ensemble's observations are read together, to share the overhead.
                if len(seen) * len(own) >= _MOST_IN_A_TASK // 2 or observation + 1 == len(periods):
                    phases = readout.phases(np.concatenate(seen)).reshape(len(seen), -1)
                    with lock:
                        for back in range(len(seen), 0, -1):
                            observe(own, observation + 1 - back, phases[-back], seen[-back])
                    seen.clear()

        _in_parallel(follow, len(tasks), threads, stop)

    def _tasks(self, numbers: range, threads: int) -> Iterable[range]:
        kinds = len(self.groups)
        for own in filter(None, (numbers[first::kinds] for first in range(kinds))):
            share = -(-threads // kinds)
            parts = share * -(-len(own) // (share * _MOST_IN_A_TASK))
            size = 16 * -(-len(own) // (16 * parts))
            yield from (own[first : first + size] for first in range(0, len(own), size))

    def phases(
        self, starts: np.ndarray, periods: Sequence[int], seed: Sequence[int] = ()
    ) -> np.ndarray:
        """ψ as (observation, oscillator)."""
        result = np.empty((len(periods), len(starts)))

        def keep(numbers: np.ndarray, observation: int, phases: np.ndarray, _: np.ndarray) -> None:
            result[observation, numbers] = phases

        self.run(range(len(starts)), starts.__getitem__, periods, keep, seed)
        return result


def _as_array(numbers: range) -> np.ndarray:
    return np.arange(numbers.start, numbers.stop, numbers.step)


def _in_parallel(
    work: Callable[[int], None], count: int, threads: int, stop: threading.Event
) -> None:
    if threads == 1:
        for task in range(count):
            work(task)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        for future in wait(
            [pool.submit(work, task) for task in range(count)], None, "FIRST_EXCEPTION"
        ).done:
            future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
