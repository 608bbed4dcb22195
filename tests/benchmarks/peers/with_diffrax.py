"""Diffrax's Heun on the ensemble as one system, with the path that it offers for fixed steps."""

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jax_timing import answer_with_fastest, rates

job = np.load("job.npz")
step, inputs, size = float(job["step"]), jnp.asarray(job["inputs"][:-1]), len(job["starts"])
steps, scale = len(inputs) * int(job["periods"]), np.sqrt(2 * job["noise"])


class Kick(diffrax.ControlTerm):
    """Noise on x alone, without a matrix product."""

    def prod(self, vf, control):
        return scale * control, jnp.zeros(size)

    def vf_prod(self, t, y, args, control):
        return self.prod(None, control)


def drift(t, state, _):
    return rates(*state, inputs[jnp.round(t / step).astype(int) % len(inputs)])


def ensemble(state):
    path = diffrax.UnsafeBrownianPath((size,), jax.random.key(1))
    terms = diffrax.MultiTerm(diffrax.ODETerm(drift), Kick(lambda t, y, args: y, path))
    solution = diffrax.diffeqsolve(
        terms, diffrax.Heun(), 0.0, steps * step, step, state,
        adjoint=diffrax.ForwardMode(), max_steps=steps + 1,
    )  # fmt: skip
    return tuple(values[-1] for values in solution.ys)


answer_with_fastest([ensemble], job["starts"])
