"""A row of 16-bit seconds, one for each of 64 departure minutes, which kernels treat as one value.

It is one of LLVM's portable vectors, so an operation on a whole row is a few machine instructions. Wherever a row is
expected, a plain integer stands for itself in every lane.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

DEPARTURES = 64

Row = Any
Int16Array = NDArray[np.int16]

_operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
_SECONDS = ir.VectorType(ir.IntType(16), DEPARTURES)


def new_rows(count: int, seconds: int) -> Int16Array:
    """Return rows filled with one value. They start on cache lines, so that no load straddles two."""
    spare = np.full((count + 1) * DEPARTURES, seconds, np.int16)
    skipped = -spare.ctypes.data % 64 // spare.itemsize
    return spare[skipped : skipped + count * DEPARTURES].reshape(count, DEPARTURES)


class _RowType(types.Type):
    pass


_row = _RowType("RowOfSeconds")
register_model(_RowType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _SECONDS))


def _as_row(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _row:
        return value
    seconds = context.cast(builder, value, kind, types.int16)
    first = builder.insert_element(_SECONDS(ir.Undefined), seconds, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), DEPARTURES)(None))


def _on_rows(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return the code generator that passes a builder, and every argument as a row, to `emit`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_row(context, builder, kind, value) for kind, value in arguments))

    return generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(table.data, _SECONDS.as_pointer()), [index])


def _choose(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed("<=", left, right), then, otherwise)


def _mask(builder: Any, left: Any, right: Any) -> Any:
    return builder.bitcast(builder.icmp_signed("<=", left, right), ir.IntType(DEPARTURES))


@_operation
def row_at(_typing: Any, rows: Any, index: Any) -> Any:
    """Return a row of a C-ordered table of rows."""
    return _row(rows, index), lambda context, builder, *call: builder.load(_address(context, builder, *call), align=2)


@_operation
def put_row(_typing: Any, rows: Any, index: Any, row: Any) -> Any:
    """Overwrite a row of a C-ordered table of rows."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        seconds = _as_row(context, builder, signature.args[2], values[2])
        builder.store(seconds, _address(context, builder, signature, values), align=2)

    return types.void(rows, index, row), generate


@_operation
def filled(_typing: Any, seconds: Any) -> Any:
    """Return a row with the same value in every lane."""
    return _row(seconds), _on_rows(lambda _builder, row: row)


@_operation
def plus(_typing: Any, left: Any, right: Any) -> Any:
    """Return the sum in each lane. Past 16 bits it wraps round."""
    return _row(left, right), _on_rows(lambda builder, first, second: builder.add(first, second))


@_operation
def minus(_typing: Any, left: Any, right: Any) -> Any:
    """Return the difference in each lane. Past 16 bits it wraps round."""
    return _row(left, right), _on_rows(lambda builder, first, second: builder.sub(first, second))


@_operation
def earlier(_typing: Any, left: Any, right: Any) -> Any:
    """Return the smaller value in each lane."""
    return _row(left, right), _on_rows(lambda builder, first, second: _choose(builder, first, second, first, second))


@_operation
def later(_typing: Any, left: Any, right: Any) -> Any:
    """Return the larger value in each lane."""
    return _row(left, right), _on_rows(lambda builder, first, second: _choose(builder, first, second, second, first))


@_operation
def if_by(_typing: Any, time: Any, deadline: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where ``time <= deadline``, and `otherwise` in the rest."""
    return _row(time, deadline, then, otherwise), _on_rows(_choose)


@_operation
def count_by(_typing: Any, time: Any, deadline: Any) -> Any:
    """Return in how many lanes ``time <= deadline``."""
    return types.int64(time, deadline), _on_rows(lambda builder, *rows: builder.ctpop(_mask(builder, *rows)))


@_operation
def earliest(_typing: Any, row: Any) -> Any:
    """Return the smallest value of a row."""

    def emit(builder: Any, seconds: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(16), [_SECONDS])
        name = f"llvm.vector.reduce.smin.v{DEPARTURES}i16"
        reduce = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        return builder.sext(builder.call(reduce, [seconds]), ir.IntType(64))

    return types.int64(row), _on_rows(emit)
