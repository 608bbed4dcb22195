"""From the initial state to the stable cycle that attracts it."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import CubicSpline

from entrainer.progress import Progress
from entrainer.reduction import diagnosis
from entrainer.reduction.conservation import conservation_laws
from entrainer.reduction.cycle import Cycle
from entrainer.reduction.field import Field, Frame
from entrainer.reduction.newton import converge
from entrainer.reduction.radau import NODES, PeriodicCurve
from entrainer.reduction.switches import refuse_jumps
from entrainer.reduction.trajectory import Path, follow

_FIRST_STEPS = 400
_CHAOS_TEST_STEPS = 100_000
_MOST_STEPS = 2_000_000
_STEPS_PER_INTERVAL = 8
_NEAR_RETURN = 0.02
_NEUTRAL = 1e-6


def find_cycle(field: Field) -> Cycle:
    """Integrate for ever longer, and try Newton's method whenever the path nearly closes."""
    state = np.array(field.oscillator.initial, dtype=float)
    largest = np.abs(state)
    scale = np.where(largest > 0, largest, 1e-6 * (largest[largest > 0].min(initial=1.0)))
    steps, total, nudges, chaos_verdicts = _FIRST_STEPS, 0, 0, 0
    laws, progress = None, Progress("looking for the cycle")
    while total < min(_MOST_STEPS, 100_000_000 // len(state)):
        path = follow(field, state, scale, steps)
        start_scale, state, total = np.maximum(scale, largest), path.states[-1], total + steps
        progress(f"{total:,} steps")
        largest = np.maximum(largest, np.abs(path.states).max(axis=0))
        late = path.states[len(path.states) // 2 :]
        scale = np.maximum(np.abs(late).max(axis=0), 1e-3 * largest)
        scale[scale == 0] = 1.0
        if laws is None:
            laws = conservation_laws(field, path.states)
        frame = Frame(field, state, np.maximum(scale, largest), laws)
        growth = diagnosis.nearby_equilibrium(frame, state, 1e-6)
        if growth is not None and growth < -1e-12:
            raise diagnosis.at_rest(field, state)
        if path.ended and growth is None:
            refuse_jumps(field, path.states[-200:])
            raise diagnosis.runaway(field, path, start_scale)
        if path.ended:  # balanced on an equilibrium that is not stable
            if nudges == 2:
                raise diagnosis.at_rest(field, state)
            nudges += 1
            push = np.random.default_rng(nudges).uniform(0.5, 1.0, frame.basis.shape[1])
            state = frame.states(1e-3 * push)
            continue
        # Far from the path, an orbit may be another attractor: trust it more as time passes.
        reach = 0.05 * (1 + total / 20_000)
        for frame, guess in _near_returns(field, path, scale, laws):
            if cycle := _stable_cycle(frame, guess, reach):
                return _rescaled(_shortest(cycle))
        if total > _CHAOS_TEST_STEPS / 10:
            refuse_jumps(field, late[-5000:])
        if total > _CHAOS_TEST_STEPS / 2:
            chaos_verdicts = chaos_verdicts + 1 if diagnosis.is_chaotic(field, path, scale) else 0
            if chaos_verdicts == 2 and _returns_often(path):
                raise diagnosis.chaotic(field)
            chaos_verdicts = min(chaos_verdicts, 1)
            if _spirals_in(frame, path):
                raise diagnosis.at_rest(field, late.mean(axis=0))
        steps = int(1.6 * steps)
    raise diagnosis.unsettled(field, total)


def _returns_often(path: Path) -> bool:
    """Whether even the slowest variable has turned enough times to have shown its rhythm."""
    states = path.states[:, np.ptp(path.states, axis=0) > 1e-6 * np.abs(path.states).max(axis=0)]
    above = states > (states.max(axis=0) + states.min(axis=0)) / 2
    return bool((above[1:] != above[:-1]).sum(axis=0).min(initial=20) >= 20)


def _spirals_in(frame: Frame, path: Path) -> bool:
    """Whether the oscillation shrinks at a steady rate around a stable equilibrium."""
    sizes = [np.ptp(part / frame.scale, axis=0).max() for part in np.array_split(path.states, 4)]
    decay = np.diff(np.log(np.maximum(sizes, 1e-300)))
    growth = diagnosis.nearby_equilibrium(frame, path.states[-1], 2 * sizes[-1])
    is_steady = decay.max() < -0.01 and decay.max() < 0.95 * decay.min()
    return bool(is_steady and growth is not None and growth < 0)


def _returns(times: np.ndarray, spline: CubicSpline, floor: np.ndarray) -> tuple[np.ndarray, ...]:
    """Earlier passes through the section at the last state, latest first: their times, their
    distances from that state, and the variables' ranges since."""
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
    return low, distances, ranges[index]


def _near_returns(
    field: Field, path: Path, scale: np.ndarray, laws: np.ndarray
) -> Iterator[tuple[Frame, PeriodicCurve]]:
    """Closed curves to start from, shortest first; a longer one must close much better."""
    spline = CubicSpline(path.times, path.states)
    starts, distances, ranges = _returns(path.times, spline, 1e-3 * scale)
    best, chosen = 3 * _NEAR_RETURN, []
    for index, distance in enumerate(distances):
        if distance < best / 3 and best > 1e-6:
            best = distance
            chosen.append(index)
    for index in chosen if len(chosen) <= 3 else [*chosen[:2], chosen[-1]]:
        inside = np.append(starts[index], path.times[path.times > starts[index]])
        refuse_jumps(field, spline(inside))
        count = max(8, len(inside) // _STEPS_PER_INTERVAL)
        edges = np.interp(np.linspace(0, len(inside) - 1, count + 1), range(len(inside)), inside)
        frame = Frame(field, path.states[-1], ranges[index], laws)
        widths = np.diff(edges)
        states = spline(edges[:-1, None] + widths[:, None] * NODES)
        yield frame, PeriodicCurve(widths, frame.coordinates(states))


def _stable_cycle(frame: Frame, guess: PeriodicCurve, reach: float) -> Cycle | None:
    orbit = converge(frame, guess)
    if orbit is None or np.abs(orbit.values - guess.values).max() > reach:
        return None
    size, guessed_size = (np.ptp(curve.values, axis=(0, 1)).max() for curve in (orbit, guess))
    if size < 0.01 * guessed_size or size < 1e-4:  # Newton's method found an equilibrium
        return None
    cycle = Cycle(frame, orbit)
    leading = cycle.multipliers[0]
    if abs(abs(leading) - 1) < _NEUTRAL:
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
