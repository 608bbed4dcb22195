"""The ensemble kernel beside a textbook loop, its noise-free floor, and itself on two threads."""

from dataclasses import replace

import numba
import numpy as np
import workloads
from timing import best_times, on_cores, require, row, timed


@numba.njit(fastmath=True)
def textbook(starts, inputs, step, periods, noise):
    np.random.seed(1)  # noqa: NPY002
    ends, size = np.empty_like(starts), np.sqrt(2 * noise * step)
    for index in range(len(starts)):
        x, y = starts[index]
        for _ in range(periods):
            for k in range(len(inputs) - 1):
                kick = size * np.random.standard_normal()  # noqa: NPY002
                dx, dy = x - x**3 / 3 - y + inputs[k], 0.15 * (x + 0.25)
                ahead_x, ahead_y = x + step * dx + kick, y + step * dy
                x += step / 2 * (dx + ahead_x - ahead_x**3 / 3 - ahead_y + inputs[k + 1]) + kick
                y += step / 2 * (dy + 0.15 * (ahead_x + 0.25))
        ends[index] = x, y
    return ends


def rows():
    noisy, quiet = workloads.fitzhugh_nagumo(), workloads.without_noise()
    starts, inputs, *settings = (
        noisy.job[key] for key in ("starts", "inputs", "step", "periods", "noise")
    )
    with on_cores(1):
        compiling, _ = timed(lambda: textbook(starts[:1], inputs, *settings))
        noisy.require_agreement("the textbook loop", textbook(starts, inputs, *settings))
        ours, theirs = best_times(noisy.run, lambda: textbook(starts, inputs, *settings), repeats=3)
        yield row(
            "noisy FitzHugh-Nagumo, against a textbook numba loop",
            f"{noisy.nanoseconds(ours)}, {noisy.nanoseconds(theirs)} "
            f"(compiles in {compiling:.1f} s)",
            theirs / ours,
            at_least=20,
        )
        ours, floor = best_times(noisy.run, quiet.run)
        measured = f"{noisy.nanoseconds(ours)}, {noisy.nanoseconds(floor)}"
        yield row("the same, over our step with no noise", measured, ours / floor, at_most=2.5)
    with on_cores(2):
        large = replace(noisy, size=4 * noisy.size)
        require(large.run(2).psi.equals(large.run(1).psi), "one thread and two")
        two, one = best_times(lambda: large.run(2), lambda: large.run(1))
        measured = f"{large.nanoseconds(two)}, {large.nanoseconds(one)}"
        yield row("2 threads, against 1", measured, one / two, at_least=1.7)
