"""JAX's `lax.scan`, with float32 increments as ours are. The fastest generator counts."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax_timing import answer_with_fastest, rates

job = np.load("job.npz")
step, inputs, size = float(job["step"]), job["inputs"], len(job["starts"])
scale = np.sqrt(2 * job["noise"] * step)


def heun(state, given):
    (x, y), (normal, now, then) = state, given
    kick = scale * normal.astype(jnp.float64)
    dx, dy = rates(x, y, now)
    later_dx, later_dy = rates(x + step * dx + kick, y + step * dy, then)
    return (x + step / 2 * (dx + later_dx) + kick, y + step / 2 * (dy + later_dy)), None


def period(state, key):
    normals = jax.random.normal(key, (len(inputs) - 1, size), jnp.float32)
    return jax.lax.scan(heun, state, (normals, inputs[:-1], inputs[1:]))


def ensemble(generator, state):
    keys = jax.random.split(jax.random.key(1, impl=generator), int(job["periods"]))
    return jax.lax.scan(period, state, keys)[0]


answer_with_fastest([partial(ensemble, name) for name in ("threefry2x32", "rbg")], job["starts"])
