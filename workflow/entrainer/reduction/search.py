"""From the initial state to the stable cycle that attracts it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from entrainer.errors import EntrainerError
from entrainer.progress import Progress
from entrainer.reduction import diagnosis, symptoms
from entrainer.reduction.conservation import conservation_laws
from entrainer.reduction.cycle import Cycle
from entrainer.reduction.field import Field, Frame
from entrainer.reduction.newton import converge
from entrainer.reduction.radau import NODES, PeriodicCurve
from entrainer.reduction.switches import refuse_jumps
from entrainer.reduction.trajectory import Path, follow

_FIRST_STEPS = 400
# Steps before each verdict: the more a symptom resembles a slow transient, the longer the wait.
_STEPS_TO_JUDGE, _STEPS_TO_CHAOS, _STEPS_TO_DRIFT = 10_000, 50_000, 300_000
_RESTARTS = 3
_MOST_STEPS = 2_000_000
_STEPS_PER_INTERVAL = 8
_NEAR_RETURN = 0.02
_NEUTRAL = 1e-6


class _Returns(NamedTuple):
    """Earlier passes through the section at a path's last state, latest first."""

    times: np.ndarray
    distances: np.ndarray  # from that state, relative to the ranges
    ranges: np.ndarray  # of the variables since


def find_cycle(field: Field) -> Cycle:
    """Integrate for ever longer, and try Newton's method whenever the path nearly closes."""
    state = np.array(field.oscillator.initial, dtype=float)
    largest = np.abs(state)
    scale = np.where(largest > 0, largest, 1e-6 * (largest[largest > 0].min(initial=1.0)))
    # Newton's method costs more with every variable, so a large model settles for longer first.
    steps, total, nudges, restarts = max(_FIRST_STEPS, 25 * len(state)), 0, 0, 0
    laws, suspicion, progress = None, None, Progress("looking for the cycle")
    while total < min(_MOST_STEPS, 100_000_000 // len(state)):
        path = follow(field, state, scale, steps)
        state, total = path.states[-1], total + len(path.times)
        progress(f"{total:,} steps")
        if (index := symptoms.spun_away(field, path)) is not None:
            raise diagnosis.rotates(field, index)
        largest = np.maximum(largest, np.abs(path.states).max(axis=0))
        late = path.states[len(path.states) // 2 :]
        scale = np.maximum(np.abs(late).max(axis=0), 1e-3 * largest)
        scale[scale == 0] = 1.0
        if laws is None:
            laws = conservation_laws(field, path.states)
        frame = Frame(field, state, np.maximum(scale, largest), laws)
        growth = symptoms.nearby_equilibrium(frame, state, 1e-6)
        if growth is not None and growth < -1e-12:
            raise diagnosis.at_rest(field, state)
        if path.ended and growth is None:
            # A solver that only ran out of digits in t gets further from t = 0.
            restarts += 1
            if restarts > _RESTARTS or symptoms.escaped(field, path) is not None:
                raise _why_it_ended(frame, path)
            continue
        if path.ended:  # balanced on an equilibrium that is not stable
            if nudges == 2:
                raise diagnosis.at_rest(field, state)
            nudges += 1
            push = np.random.default_rng(nudges).uniform(5e-4, 1e-3, (frame.basis.shape[1],))
            state = frame.states(push)
            continue
        spline = CubicSpline(path.times, path.states)
        returns = _returns(path.times, spline, 1e-3 * scale)
        # Far from the path, an orbit may be another attractor: trust it more as time passes.
        reach = 0.05 * (1 + total / 20_000)
        for local, guess in _near_returns(frame, spline, returns):
            if cycle := _stable_cycle(local, guess, reach):
                return _rescaled(_shortest(cycle))
        if total > _STEPS_TO_JUDGE:
            refuse_jumps(field, late[-5000:])
            cause = _suspect(Frame(field, state, scale, laws), path, spline, returns, total)
            # One stretch may be a transient, so a verdict needs two in a row.
            if cause and str(cause) == str(suspicion):
                raise cause
            suspicion = cause
        steps = int(1.6 * steps)
    raise diagnosis.unsettled(field, total)


def _why_it_ended(frame: Frame, path: Path) -> EntrainerError:
    field = frame.field
    refuse_jumps(field, path.states[-200:])
    if (index := symptoms.rotating(field, path)) is not None:
        return diagnosis.rotates(field, index)
    if (index := symptoms.escaped(field, path)) is None:
        return diagnosis.stalled(field, path.states[-1])
    if index == symptoms.unread(field, frame.laws):
        return diagnosis.accumulates(field, index)
    return diagnosis.blows_up(field, index)


def _suspect(
    frame: Frame, path: Path, spline: CubicSpline, returns: _Returns, total: int
) -> EntrainerError | None:
    """What this stretch suggests is wrong, if it is more than a transient."""
    field, scale = frame.field, frame.scale
    if (np.ptp(path.states, axis=0) < 1e-5 * scale).all():  # the solver chatters at a pole
        raise diagnosis.stalled(field, path.states[-1])
    if (index := symptoms.rotating(field, path)) is not None:
        return diagnosis.rotates(field, index)
    if (index := symptoms.unread(field, frame.laws)) is not None:
        return diagnosis.accumulates(field, index)
    if (index := symptoms.escaped(field, path)) is not None:
        return diagnosis.blows_up(field, index)
    if len(returns.times) >= 20 and (miss := returns.distances.min()) > 1e-5:
        # A transient that misses by this much each turn changes the averages by far more.
        tolerance = min(0.05 * miss * len(returns.times), 1e-3)
        if symptoms.is_regular(path, spline, scale, tolerance):
            # Chaos confined to thin bands has averages that are almost as steady.
            is_banded = symptoms.is_chaotic(field, path, spline, scale)
            return diagnosis.chaotic(field) if is_banded else diagnosis.quasi_periodic(field)
    if total > _STEPS_TO_DRIFT and (index := symptoms.drifting(path)) is not None:
        return diagnosis.drifts(field, index)
    if total > _STEPS_TO_CHAOS:
        if symptoms.spirals_in(frame, path):
            raise diagnosis.at_rest(field, path.states[len(path.states) // 2 :].mean(axis=0))
        if symptoms.turns_often(path) and symptoms.is_chaotic(field, path, spline, scale):
            return diagnosis.chaotic(field)
    return None


def _returns(times: np.ndarray, spline: CubicSpline, floor: np.ndarray) -> _Returns:
    states = spline(times)
    ranges = np.maximum.accumulate(states[::-1]) - np.minimum.accumulate(states[::-1])
    ranges = np.maximum(ranges[::-1], floor)
    normal = (states[-1] - states[-2]) / ranges[len(ranges) // 2] ** 2
    height = (states - states[-1]) @ normal
    index = np.flatnonzero((height[:-3] < 0) & (height[1:-2] >= 0))[::-1]
    low, high = times[index], times[index + 1]
    for _ in range(30):
        middle = (low + high) / 2
        is_before = (spline(middle) - states[-1]) @ normal < 0
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    distances = (np.abs(spline(low) - states[-1]) / ranges[index]).max(axis=1, initial=0.0)
    return _Returns(low, distances, ranges[index])


def _near_returns(
    outer: Frame, spline: CubicSpline, returns: _Returns
) -> Iterator[tuple[Frame, PeriodicCurve]]:
    """Closed curves to start from, shortest first; a longer one must close much better."""
    field, times, (starts, distances, ranges) = outer.field, spline.x, returns
    best, chosen = 3 * _NEAR_RETURN, []
    for index, distance in enumerate(distances):
        if distance < best / 3 and best > 1e-6:
            best = distance
            chosen.append(index)
    for index in chosen if len(chosen) <= 3 else [*chosen[:2], chosen[-1]]:
        inside = np.append(starts[index], times[times > starts[index]])
        refuse_jumps(field, spline(inside))
        count = max(8, len(inside) // _STEPS_PER_INTERVAL)
        edges = np.interp(np.linspace(0, len(inside) - 1, count + 1), range(len(inside)), inside)
        frame = Frame(field, outer.centre, ranges[index], outer.laws)
        widths = np.diff(edges)
        states = spline(edges[:-1, None] + widths[:, None] * NODES)
        yield frame, PeriodicCurve(widths, frame.coordinates(states))


def _stable_cycle(frame: Frame, guess: PeriodicCurve, reach: float) -> Cycle | None:
    orbit = converge(frame, guess, reach)
    if orbit is None:
        return None
    size, guessed_size = (np.ptp(curve.values, axis=(0, 1)).max() for curve in (orbit, guess))
    if size < 0.01 * guessed_size or size < 1e-4:  # Newton's method found an equilibrium
        return None
    cycle = Cycle(frame, orbit)
    leading = cycle.multipliers[0]
    if abs(abs(leading) - 1) < _NEUTRAL:
        if (index := symptoms.unread(frame.field, frame.laws)) is not None:
            raise diagnosis.accumulates(frame.field, index)
        raise diagnosis.neutral(frame.field, leading)
    return cycle if abs(leading) < 1 else None


def _shortest(cycle: Cycle) -> Cycle:
    """With a multiplier near −1 the path closes best after two turns: keep one."""
    orbit = cycle.orbit
    turns = np.arange(len(orbit.widths) // 2, 1, -1)
    gaps = np.abs(orbit(orbit.period / turns) - orbit.values[-1, -1]).max(axis=1, initial=0.0)
    for count in turns[gaps < 1e-4]:
        period = orbit.period / count
        edges = np.append(orbit.edges[orbit.edges < period * (1 - 1e-6)], period)
        widths = np.diff(edges)
        guess = PeriodicCurve(widths, orbit(edges[:-1, None] + widths[:, None] * NODES))
        if shorter := _stable_cycle(cycle.frame, guess, 1e-2):
            return shorter
    return cycle


def _rescaled(cycle: Cycle) -> Cycle:
    """The cycle in a frame that takes its scales from the cycle and not from the transient."""
    old = cycle.frame
    states = old.states(cycle.orbit.values)
    scale = np.maximum(np.ptp(states, axis=(0, 1)), 1e-4 * np.abs(states).max(axis=(0, 1)))
    scale = np.where(scale > 1e-9 * old.scale, scale, 1e3 * old.scale)
    if np.all((scale > old.scale / 3) & (scale < 3 * old.scale)):
        return cycle
    frame = Frame(old.field, states[-1, -1], scale, old.laws)
    orbit = converge(frame, PeriodicCurve(cycle.orbit.widths, frame.coordinates(states)))
    return Cycle(frame, orbit) if orbit else cycle
