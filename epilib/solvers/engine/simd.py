"""A numba type that holds one number for each of `LANES` paths.

Arithmetic on it compiles to the processor's vector instructions, so the schemes read as if they
moved one path. Every lane goes through the same instructions, which is why a path does not depend
on its neighbours.

An *intrinsic* is numba's name for a function that is written in LLVM's instructions. It is called
with the types of its arguments, and returns its signature and a function that emits the code.
"""

import operator
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

import numba.extending
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 32

Lanes = Any  # in annotations: a value of one of the two types below, or a scalar for every lane

# Decorated functions take other arguments than they declare, which a type checker cannot follow.
Decorator = Callable[[Callable[..., Any]], Any]
njit: Callable[..., Decorator] = numba.njit
intrinsic: Decorator = numba.extending.intrinsic

# For helpers that allocate nothing. Reference counts and calls would cost more than their sums.
compiled = njit(
    error_model="numpy",
    _nrt=False,
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)
# For longer ones that several places call, so that they are compiled once.
subroutine = njit(error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
# For a long one that is called from one place. It is not compiled on its own, which saves time,
# and a constant argument removes the branches that it rules out.
inlined = njit(inline="always")

_CACHE_LINE = 64  # bytes


def allocate(*rows: int) -> list[Any]:
    """Return empty arrays of `LANES` columns that start on a cache line, as wide loads like.

    There is one array for each of `rows`, with that many rows.
    """
    length = sum(rows) * LANES
    room = np.empty(length + _CACHE_LINE // 8)
    skip = -room.ctypes.data % _CACHE_LINE // 8
    whole = room[skip : skip + length].reshape(-1, LANES)
    return [whole[begin:end] for begin, end in pairwise(accumulate(rows, initial=0))]


class Vector(types.Type):
    """`LANES` values of one scalar type."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


REALS, BITS = Vector(types.float64), Vector(types.uint64)


def _llvm(vector: Vector) -> Any:
    """Return the LLVM type of a vector."""
    return ir.VectorType(ir.DoubleType() if vector == REALS else ir.IntType(64), LANES)


register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _llvm(kind)))


def _broadcast(context: Any, builder: Any, kinds: Any, values: Any, vector: Vector) -> list[Any]:
    """Return the arguments as vectors, with each scalar copied to every lane.

    `values` are the arguments in LLVM, `kinds` their numba types, and `vector` the type wanted.
    """
    empty = _llvm(vector)(ir.Undefined)
    first = ir.VectorType(ir.IntType(32), LANES)(None)  # all zeros: every lane reads lane 0
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if not isinstance(kind, Vector):
            scalar = context.cast(builder, value, kind, vector.dtype)
            value = builder.insert_element(empty, scalar, ir.IntType(32)(0))
            value = builder.shuffle_vector(value, empty, first)
        vectors.append(value)
    return vectors


def _define(function: Any, instructions: dict[Vector, str]) -> None:
    """Give a Python operator its LLVM instruction, for each type of vector that has one."""

    def typer(a: Any, b: Any) -> Any:
        return next((kind for kind in (a, b) if kind in instructions), None)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = signature.return_type
        arguments = _broadcast(context, builder, signature.args, values, vector)
        return getattr(builder, instructions[vector])(*arguments)

    type_callable(function)(lambda context: typer)
    for pair in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *pair)(lower)


_define(operator.add, {REALS: "fadd", BITS: "add"})
_define(operator.sub, {REALS: "fsub", BITS: "sub"})
_define(operator.mul, {REALS: "fmul", BITS: "mul"})
_define(operator.truediv, {REALS: "fdiv"})
_define(operator.and_, {BITS: "and_"})
_define(operator.or_, {BITS: "or_"})
_define(operator.xor, {BITS: "xor"})
_define(operator.lshift, {BITS: "shl"})
_define(operator.rshift, {BITS: "lshr"})


def _on_reals(emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    """Return an intrinsic's signature and code, where `emit` takes and gives vectors of reals.

    `kinds` are the numba types of the arguments. `emit` gets LLVM's builder and then the arguments,
    of which a scalar has been copied to every lane.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_broadcast(context, builder, signature.args, values, REALS))

    return REALS(*kinds), lower


def _call(name: str) -> Callable[..., Any]:
    """Return what emits a call to one of LLVM's own functions on vectors of reals."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_llvm(REALS), [_llvm(REALS)] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, values)

    return emit


@intrinsic
def every(typing: Any, a: Any) -> Any:
    """Return the number `a` in every lane."""
    return _on_reals(lambda builder, a: a, a)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, in one instruction where the processor has one."""
    return _on_reals(_call("fmuladd"), a, b, c)


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    """Return the square root."""
    return _on_reals(_call("sqrt"), a)


@intrinsic
def if_above(typing: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    """Return `yes` in the lanes where a > b, and `no` in the others."""

    def emit(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), yes, no)

    return _on_reals(emit, a, b, yes, no)


@intrinsic
def quotient(typing: Any, a: Any, b: Any) -> Any:
    """Return a / b, and 0 in the lanes where a is 0."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        is_zero = builder.fcmp_ordered("==", a, a.type(None))
        return builder.select(is_zero, a, builder.fdiv(a, b))

    return _on_reals(emit, a, b)


@intrinsic
def all_between(typing: Any, low: Any, a: Any, high: Any) -> Any:
    """Say whether low <= a <= high in every lane, which fails for NaN."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        low, a, high = _broadcast(context, builder, signature.args, values, REALS)
        mask = builder.and_(builder.fcmp_ordered("<=", low, a), builder.fcmp_ordered("<=", a, high))
        bits = builder.bitcast(mask, ir.IntType(LANES))
        return builder.icmp_signed("==", bits, bits.type(-1))

    return types.boolean(low, a, high), lower


@intrinsic
def recast(typing: Any, a: Any) -> Any:
    """Read the bits of reals as integers, or the other way round."""
    other = BITS if a == REALS else REALS
    return other(a), lambda context, builder, _, values: builder.bitcast(values[0], _llvm(other))


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return a pointer to a row, for a call whose first arguments are an array and a row index.

    The arguments are those with which numba asks an intrinsic for its code.
    """
    array = signature.args[0]
    data = context.make_array(array)(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    place = builder.gep(data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(place, _llvm(Vector(array.dtype)).as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Return a row of a C-ordered array with `LANES` columns."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=8)

    return Vector(array.dtype)(array, row), lower


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Overwrite a row of a C-ordered array with `LANES` columns."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row(context, builder, signature, values), align=8)

    return types.void(array, row, Vector(array.dtype)), lower


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a polynomial by Horner's rule; `coefficients` is a tuple, lowest power first."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scalars = cgutils.unpack_tuple(builder, values[1])
        *rest, total = _broadcast(context, builder, coefficients, scalars, REALS)
        for coefficient in reversed(rest):
            total = _call("fmuladd")(builder, total, values[0], coefficient)
        return total

    return REALS(x, coefficients), lower


@compiled
def copy(x: Any, y: Any, rows: int) -> None:
    """Copy the first rows of x to y."""
    for row in range(rows):
        store(y, row, load(x, row))


@compiled
def add(x: Any, row: int, amount: Lanes) -> None:
    """Add to a row of x, path by path. The row -1 stands for the outside or no tally: skip it."""
    if row >= 0:
        store(x, row, load(x, row) + amount)


@compiled
def span(begin: int, end: int) -> Any:
    """Return a range of unsigned indices, which numba need not test for counting from the end."""
    return range(np.uint64(begin), np.uint64(end))
