"""The reduction of a ring of FitzHugh-Nagumo cells, without the Hessian and with it."""

from functools import partial

from timing import on_cores, require, row, timed

import entrainer


def ring(cells, **options):
    equations = {}
    for i in range(cells):
        pull = f"0.2*(x{(i - 1) % cells} + x{(i + 1) % cells} - 2*x{i})"
        equations |= {f"x{i}": f"x{i} - x{i}^3/3 - y{i} + {pull}", f"y{i}": f"0.15*(x{i} + 0.25)"}
    initial = {f"x{i}": 1 for i in range(cells)}
    return entrainer.load({"equations": equations, "initial": initial}, **options)


def rows():
    with on_cores(1):
        period = float(entrainer.phase_reduce(ring(1)).period)
        for cells in (1, 8, 80):
            quiet, reduced = timed(partial(entrainer.phase_reduce, ring(cells)))
            require(abs(reduced.period / period - 1) < 1e-8, "a ring in step and one cell")
            noisy, _ = timed(partial(entrainer.phase_reduce, ring(cells, noise={"x0": 0.01})))
            measured = f"{noisy:.2g} s, {quiet:.2g} s"
            yield row(f"{2 * cells} variables with noise, over without", measured, noisy / quiet)
