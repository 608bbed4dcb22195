"""LLVM vectors with Python's operators: one lane an oscillator.

Explicit vectors leave nothing to the auto-vectoriser, and LLVM splits them to suit any CPU.
The one liberty taken is to fuse a multiplication with an addition; NaN and ∞ keep their meaning.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

F64, F32, I64, I32 = ir.DoubleType(), ir.FloatType(), ir.IntType(64), ir.IntType(32)
_FLOAT_NAMES = {F64: "f64", F32: "f32"}


@dataclass(frozen=True)
class Memory:
    """Consecutive vectors, or scalars, from an address."""

    builder: ir.IRBuilder
    width: int
    address: ir.Value
    element: ir.Type

    def _pointer(self, kind: ir.Type, index: Any) -> ir.Value:
        first = self.builder.inttoptr(self.address, kind.as_pointer())
        return self.builder.gep(first, [I64(index) if isinstance(index, int) else index])

    def after(self, groups: ir.Value, vectors: int) -> Memory:
        """The memory past `groups` times so many vectors."""
        size = vectors * self.width * (4 if self.element in (F32, I32) else 8)
        address = self.builder.add(self.address, self.builder.mul(groups, I64(size)))
        return Memory(self.builder, self.width, address, self.element)

    def __getitem__(self, index: int) -> Lanes:
        pointer = self._pointer(ir.VectorType(self.element, self.width), index)
        return Lanes(self.builder, self.builder.load(pointer, align=4))

    def __setitem__(self, index: int, lanes: Lanes) -> None:
        self.builder.store(lanes.value, self._pointer(lanes.value.type, index), align=4)

    def broadcast(self, index: int) -> Lanes:
        """One scalar in every lane."""
        builder = self.builder
        blank = ir.VectorType(self.element, self.width)(ir.Undefined)
        first = builder.insert_element(
            blank, builder.load(self._pointer(self.element, index)), I32(0)
        )
        return Lanes(
            builder, builder.shuffle_vector(first, blank, ir.VectorType(I32, self.width)(None))
        )


@dataclass(frozen=True, eq=False)
class Lanes:
    builder: ir.IRBuilder
    value: ir.Value

    def _vector(self, element: ir.Type) -> ir.VectorType:
        return ir.VectorType(element, self.value.type.count)

    def like(self, other: Lanes | float) -> Lanes:
        """A number as a vector of this type."""
        if isinstance(other, Lanes):
            return other
        kind = self.value.type
        number = float(other) if kind.element in _FLOAT_NAMES else int(other)
        return Lanes(self.builder, kind([kind.element(number)] * kind.count))

    def _binary(self, name: str, other: Lanes | float) -> Lanes:
        operands = self.value, self.like(other).value
        if self.value.type.element in _FLOAT_NAMES:
            return Lanes(
                self.builder, getattr(self.builder, "f" + name)(*operands, flags=["contract"])
            )
        return Lanes(self.builder, getattr(self.builder, name)(*operands))

    def __add__(self, other: Lanes | float) -> Lanes:
        return self._binary("add", other)

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self._binary("sub", other)

    def __mul__(self, other: Lanes | float) -> Lanes:
        return self._binary("mul", other)

    def __truediv__(self, other: Lanes | float) -> Lanes:
        return self._binary("div", other)

    def __neg__(self) -> Lanes:
        return Lanes(self.builder, self.builder.fneg(self.value))

    def __xor__(self, other: Lanes | int) -> Lanes:
        return self._binary("xor", other)

    def __and__(self, other: Lanes | int) -> Lanes:
        return self._binary("and_", other)

    def __or__(self, other: Lanes | int) -> Lanes:
        return self._binary("or_", other)

    def __lshift__(self, bits: int) -> Lanes:
        return self._binary("shl", bits)

    def __rshift__(self, bits: int) -> Lanes:
        return self._binary("lshr", bits)

    def signed_shift(self, bits: int) -> Lanes:
        return self._binary("ashr", bits)

    def compare(self, relation: str, other: Lanes | float) -> Lanes:
        """A mask that is false wherever a float is NaN."""
        is_float = self.value.type.element in _FLOAT_NAMES
        test = self.builder.fcmp_ordered if is_float else self.builder.icmp_signed
        return Lanes(self.builder, test(relation, self.value, self.like(other).value))

    def replaced(self, mask: Lanes, other: Lanes | float) -> Lanes:
        """`other` where the mask is set."""
        chosen = self.builder.select(mask.value, self.like(other).value, self.value)
        return Lanes(self.builder, chosen)

    def at_least(self, low: Lanes | float) -> Lanes:
        return self.replaced(self.compare("<", low), low)

    def at_most(self, high: Lanes | float) -> Lanes:
        return self.replaced(self.compare(">", high), high)

    def any(self) -> ir.Value:
        packed = ir.IntType(self.value.type.count)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(self.value, packed), packed(0))

    def cast(self, instruction: str, element: ir.Type) -> Lanes:
        return Lanes(
            self.builder, getattr(self.builder, instruction)(self.value, self._vector(element))
        )

    def intrinsic(self, name: str) -> Lanes:
        kind = self.value.type
        symbol = f"llvm.{name}.v{kind.count}{_FLOAT_NAMES[kind.element]}"
        function = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(kind, [kind]), symbol
        )
        return Lanes(self.builder, self.builder.call(function, [self.value]))

    def by_lane(self, name: str, *others: Lanes) -> Lanes:
        """A function of the C library, called once for each lane."""
        builder, result = self.builder, self.value
        signature = ir.FunctionType(F64, [F64] * (1 + len(others)))
        function = cgutils.get_or_insert_function(builder.module, signature, name)
        for lane in map(I32, range(self.value.type.count)):
            scalars = [builder.extract_element(one.value, lane) for one in (self, *others)]
            result = builder.insert_element(result, builder.call(function, scalars), lane)
        return Lanes(builder, result)

    def polynomial(self, coefficients: Iterable[float]) -> Lanes:
        """Σ c_k x^k, lowest power first."""
        *lower, highest = coefficients
        result = self.like(highest)
        for coefficient in reversed(lower):
            result = result * self + coefficient
        return result
