"""Rows of travel times, with one byte for each of `LANES` origins.

Time is counted in *ticks*, which are chosen so that the longest trip that matters fits in a byte. Sums stop at
`TOO_LATE`, so a trip that is too long stays so. These are LLVM's portable vectors, as in `solver.sweeps.lanes`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

LANES = 128
TOO_LATE = 255

Row = Any
Rows = NDArray[np.uint8]

_operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
_CACHE_LINE_BYTES = 64
_VECTOR = ir.VectorType(ir.IntType(8), LANES)


def new_rows(count: int) -> Rows:
    """Return rows that are too late in every lane. They start on cache lines, so that no load straddles two."""
    spare = np.full(count * LANES + _CACHE_LINE_BYTES, TOO_LATE, np.uint8)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES
    return spare[skip : skip + count * LANES].reshape(count, LANES)


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="TickRow")


_row = _RowType()


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index])


def _lane_by_lane(name: str) -> Callable[..., Any]:
    def lowering(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}i8"), values)

    return lowering


@_operation
def read(_typing: Any, rows: Any, index: Any) -> Any:
    """Return one of some C-ordered `Rows`."""
    return _row(rows, index), lambda *call: call[1].load(_address(*call), align=1)


@_operation
def write(_typing: Any, rows: Any, index: Any, row: Any) -> Any:
    """Overwrite one of some C-ordered `Rows`."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=1)

    return types.void(rows, index, _row), lowering


@_operation
def every(_typing: Any, ticks: Any) -> Any:
    """Return a row with the same ticks, at most `TOO_LATE`, in every lane."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte = context.cast(builder, values[0], signature.args[0], types.uint8)
        first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), byte, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))

    return _row(ticks), lowering


@_operation
def plus(_typing: Any, first: Any, second: Any) -> Any:
    """Return the sums of two rows, which stop at `TOO_LATE`."""
    return _row(first, second), _lane_by_lane("uadd.sat")


@_operation
def minus(_typing: Any, first: Any, second: Any) -> Any:
    """Return the differences of two rows, which stop at zero."""
    return _row(first, second), _lane_by_lane("usub.sat")


@_operation
def least(_typing: Any, first: Any, second: Any) -> Any:
    """Return the lesser of two rows in each lane."""
    return _row(first, second), _lane_by_lane("umin")


@_operation
def total(_typing: Any, row: Any) -> Any:
    """Return the sum of a row's lanes, which fits in 16 bits."""

    def lowering(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        wide = ir.VectorType(ir.IntType(16), LANES)
        kind = ir.FunctionType(wide.element, [wide])
        add_up = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.add.v{LANES}i16")
        return builder.zext(builder.call(add_up, [builder.zext(values[0], wide)]), ir.IntType(64))

    return types.int64(row), lowering
