"""Machine operations that numba lacks: bit counts, and a vector of one 64-bit integer for each source of a batch.

These are LLVM's portable vector types, which it lowers to AVX-512, AVX2, NEON or plain loops as the machine allows.
In kernels, `+ - & << >>` work lane by lane, and a plain integer on the right stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from kstep_core.arrays import Int64Array

LANES = 16

Lanes = Any

_operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
"""Makes a function that kernels call without its first argument, out of one that returns a signature and LLVM."""

_CACHE_LINE_BYTES = 64
_VECTOR = ir.VectorType(ir.IntType(64), LANES)


def aligned_rows(count: int) -> Int64Array:
    """Return rows that start on cache lines, so that no vector load straddles two."""
    spare = np.empty(count * LANES + _CACHE_LINE_BYTES // 8, np.int64)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES // spare.itemsize
    return spare[skip : skip + count * LANES].reshape(count, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Return the arguments as vectors, repeating each integer across the lanes."""
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _lanes:
            number = context.cast(builder, value, kind, types.int64)
            seed = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(seed, seed, first_lane)
        vectors.append(value)
    return vectors


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    @type_callable(symbol)
    def typing(_context: Any) -> Any:
        return lambda left, right: _lanes if left == _lanes else None

    @lower_builtin(symbol, _LanesType, _LanesType)
    @lower_builtin(symbol, _LanesType, types.Integer)
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, signature, values))


_define_operator(operator.add, "add")
_define_operator(operator.sub, "sub")
_define_operator(operator.and_, "and_")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "ashr")


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@_operation
def load(_typing: Any, rows: Any, row: Any) -> Any:
    """Return a row of a C-ordered int64 array that is `LANES` wide."""
    return _lanes(rows, row), lambda *call: call[1].load(_row_pointer(*call), align=8)


@_operation
def store(_typing: Any, rows: Any, row: Any, value: Any) -> Any:
    """Overwrite a row of a C-ordered int64 array that is `LANES` wide."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_pointer(context, builder, signature, values), align=8)

    return types.void(rows, row, _lanes), lowering


@_operation
def repeat(_typing: Any, number: Any) -> Any:
    """Return `number` in every lane."""
    return _lanes(number), lambda *call: _vectors(*call)[0]


@_operation
def if_less(_typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return, lane by lane, `then` where ``left < right`` and `otherwise` elsewhere."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second, *choices = _vectors(context, builder, signature, values)
        return builder.select(builder.icmp_signed("<", first, second), *choices)

    return _lanes(left, right, then, otherwise), lowering


@_operation
def any_less(_typing: Any, left: Any, right: Any) -> Any:
    """Return whether ``left < right`` in some lane."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        less = builder.icmp_signed("<", *_vectors(context, builder, signature, values))
        return builder.icmp_unsigned("!=", builder.bitcast(less, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(left, right), lowering


@_operation
def count_bits(_typing: Any, mask: Any) -> Any:
    """Return how many bits of an int64 are set."""
    return types.int64(types.int64), lambda _context, builder, _signature, values: builder.ctpop(values[0])


@_operation
def lowest_bit(_typing: Any, mask: Any) -> Any:
    """Return the position of the lowest set bit of an int64 that is not 0."""
    is_never_zero = ir.IntType(1)(1)
    return types.int64(types.int64), lambda _context, builder, _sign, values: builder.cttz(values[0], is_never_zero)


@_operation
def sum_of_bits(_typing: Any, weights: Any, word: Any, mask: Any) -> Any:
    """Return the sum of ``weights[64 * word + bit]`` over the set bits of an int64, without a branch."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole_word = ir.VectorType(ir.IntType(64), 64)
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        row = builder.load(builder.gep(builder.bitcast(data, whole_word.as_pointer()), [values[1]]), align=8)
        chosen = builder.bitcast(values[2], ir.VectorType(ir.IntType(1), 64))
        kind = ir.FunctionType(ir.IntType(64), [whole_word])
        add_up = cgutils.get_or_insert_function(builder.module, kind, "llvm.vector.reduce.add.v64i64")
        return builder.call(add_up, [builder.select(chosen, row, ir.Constant(whole_word, None))])

    return types.int64(weights, types.int64, types.int64), lowering
