"""Clocks, cores and the rows of the table."""

import os
import platform
import re
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]


def machine():
    info = Path("/proc/cpuinfo").read_text()
    name = re.search(r"model name\s*: (.*)", info)
    vectors = next((one for one in ("avx512f", "avx2") if one in info), "no AVX2")
    return (
        f"{name[1] if name else platform.machine()}, {vectors}, "
        f"{len(os.sched_getaffinity(0))} cores, Python {platform.python_version()}"
    )


@contextmanager
def on_cores(count):
    """Binds this thread, and the threads and processes that it starts."""
    available = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(available)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, available)


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_times(*works, repeats=7):
    """Taken in turn, so that a slow spell of the machine falls on all alike."""
    return np.min([[timed(work)[0] for work in works] for _ in range(repeats)], axis=0)


def row(work, measured, ratio=None, at_least=None, at_most=None):
    goal = ""
    if at_least or at_most:
        is_met = ratio >= at_least if at_least else ratio <= at_most
        goal = (
            f"{'≥' if at_least else '≤'} {at_least or at_most:g}: {'met' if is_met else 'MISSED'}"
        )
    return f"| {work} | {measured} | {'' if ratio is None else f'{ratio:.3g}'} | {goal} |"


def require(condition, message):
    """A wrong answer ends the run. A missed ratio is only reported."""
    if not condition:
        raise SystemExit(f"The answers disagree: {message}")
