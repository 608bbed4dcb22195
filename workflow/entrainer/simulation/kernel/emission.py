"""Code -> LLVM instructions for the two loops across oscillators: draw, and advance."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence

from llvmlite import ir
from numba.core import cgutils

from entrainer.simulation.kernel import elementary, random_numbers
from entrainer.simulation.kernel.lanes import F32, F64, I32, I64, Lanes, Memory
from entrainer.simulation.kernel.program import Block, Code

_SMALLEST_SUBSTEP = 1e-14
_MOST_SUBSTEPS = 200_000


def _indicator(relation: str) -> Callable[[Lanes, Lanes], Lanes]:
    return lambda a, b: a.like(0.0).replaced(a.compare(relation, b), 1.0)


_OPERATIONS: dict[str, Callable[..., Lanes]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "less": _indicator("<"),
    "below": _indicator("<"),
    "equal": _indicator("=="),
    "where": lambda condition, yes, no: yes.replaced(condition.compare("==", 0.0), no),
    "pow": elementary.power,
    "tan": lambda x: elementary.sin(x) / elementary.cos(x),
    **{name: operator.methodcaller("intrinsic", name) for name in ("sqrt", "fabs", "floor")},
    **{
        name: getattr(elementary, name)
        for name in ("exp", "log", "sin", "cos", "sinh", "cosh", "tanh")
    },
}


def draw(builder: ir.IRBuilder, code: Code, width: int, arguments: Sequence[ir.Value]) -> None:
    """Fill each vector's rows of normal numbers, two for each noisy variable.

    In three passes, since the CPU overlaps the turns of a short loop and not of a long one.
    """
    vectors, stream_address, normal_address = arguments
    bits, normals = (Memory(builder, width, normal_address, kind) for kind in (I32, F32))
    with cgutils.for_range(builder, vectors) as loop:
        stream = Memory(builder, width, stream_address, I64).after(loop.index, random_numbers.WORDS)
        halves = bits.after(loop.index, 2 * code.noisy_variables)
        words = [stream[word] for word in range(random_numbers.WORDS)]
        for row in range(0, 2 * code.noisy_variables, 2):
            whole = random_numbers.next_bits(words)
            halves[row], halves[row + 1] = (
                (whole >> 32).cast("trunc", I32),
                whole.cast("trunc", I32),
            )
        for word, value in enumerate(words):
            stream[word] = value
    pairs = builder.mul(vectors, I64(code.noisy_variables))
    with cgutils.for_range(builder, pairs) as loop:
        normals.after(loop.index, 2)[0] = random_numbers.signed_radius(bits.after(loop.index, 2)[0])
    with cgutils.for_range(builder, pairs) as loop:
        pair = normals.after(loop.index, 2)
        pair[0], pair[1] = random_numbers.normal_pair(pair[0], bits.after(loop.index, 2)[1])


def advance(builder: ir.IRBuilder, code: Code, width: int, arguments: Sequence[ir.Value]) -> None:
    """Take one step with each vector of oscillators."""
    vectors, state_address, normal_address, table_address, input_address = arguments
    shared = {"table": table_address, "input": input_address}
    given = {
        (kind, index): Memory(builder, width, shared[kind], F64).broadcast(index)
        for block in code.blocks
        for kind, index in block.instructions
        if kind in shared
    }
    with cgutils.for_range(builder, vectors) as loop:
        memory = Memory(builder, width, state_address, F64).after(loop.index, code.rows)
        normals = Memory(builder, width, normal_address, F32)
        normals = normals.after(loop.index, 2 * code.noisy_variables)
        for row in range(0, 2 * code.noisy_variables, code.steps_per_pair):
            given["normal", row] = normals[row].cast("fpext", F64)
        state = [memory[row] for row in range(code.variables)]
        for block in code.blocks:
            if block.error is None:
                state = _evaluated(block, state, given)[0]
            else:
                state = _substeps(block, state, given, memory)
        for row, value in enumerate(state):
            memory[row] = value


def _evaluated(
    block: Block, state: Sequence[Lanes], given: Mapping[tuple[str, int], Lanes]
) -> tuple[list[Lanes], Lanes]:
    """The new state and its error."""
    values: list[Lanes] = []
    for op, operand in block.instructions:
        if op == "constant":
            values.append(state[0].like(operand))
        elif isinstance(operand, int):
            values.append(state[operand] if op == "state" else given[op, operand])
        else:
            first, *rest = (values[place] for place in operand)
            vectorised = _OPERATIONS.get(op)
            values.append(vectorised(first, *rest) if vectorised else first.by_lane(op, *rest))
    return [values[place] for place in block.state], values[block.error or 0]


def _substeps(
    block: Block, start: Sequence[Lanes], given: Mapping[tuple[str, int], Lanes], memory: Memory
) -> list[Lanes]:
    """Cover a step with substeps of each lane's own length. A lane that cannot becomes NaN."""
    builder, zero = memory.builder, start[0].like(0.0)
    entry, body, done = builder.block, builder.append_basic_block(), builder.append_basic_block()
    initial = [zero, zero, memory[len(start)], *start]
    builder.branch(body)
    builder.position_at_end(body)
    carried = [Lanes(builder, builder.phi(zero.value.type)) for _ in initial]
    attempts, elapsed, proposal, *state = carried

    is_running = elapsed.compare("<", 1.0) & proposal.compare(">", 0.0)
    is_last = proposal.compare(">=", zero.like(1.0) - elapsed)
    length = proposal.replaced(is_last, zero.like(1.0) - elapsed)
    trial, error = _evaluated(block, state, {**given, ("clock", 0): elapsed, ("clock", 1): length})
    is_accepted = is_running & error.compare("<=", 1.0)
    # The error is a square, and of third order in the substep.
    growth = elementary.exp(elementary.log(error) * (-1 / 6)) * 0.9
    growth = zero.like(0.2).replaced(growth.compare(">", 0.2), growth.at_most(5.0))
    suggested = (length * growth).at_most(1.0)
    suggested = suggested.replaced(is_accepted & is_last, suggested.at_least(proposal))
    is_stuck = suggested.compare("<", _SMALLEST_SUBSTEP) | attempts.compare(">", _MOST_SUBSTEPS)
    proposal = proposal.replaced(is_running, suggested.replaced(is_stuck, math.nan))
    elapsed = elapsed.replaced(is_accepted, (elapsed + length).replaced(is_last, 1.0))
    state = [old.replaced(is_accepted, new) for old, new in zip(state, trial, strict=True)]

    for phi, first, later in zip(
        carried, initial, [attempts + 1, elapsed, proposal, *state], strict=True
    ):
        phi.value.add_incoming(first.value, entry)
        phi.value.add_incoming(later.value, builder.block)
    builder.cbranch((elapsed.compare("<", 1.0) & proposal.compare(">", 0.0)).any(), body, done)
    builder.position_at_end(done)
    memory[len(start)] = proposal
    return [value.replaced(elapsed.compare("<", 1.0), math.nan) for value in state]
