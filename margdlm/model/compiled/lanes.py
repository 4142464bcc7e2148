"""A numba number that holds one value for each of `WIDTH` draws, in SIMD registers.

With it a kernel reads like scalar code and runs many draws at once. Plain loops over draws are too
short to repay the checks that the vectoriser wraps them in. Each function here also works in plain
Python, where the number is a NumPy vector of any width.

This is the only module that uses private parts of numba.
"""

import hashlib
import operator
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, models, overload, register_jitable, register_model
from numba.np.arrayobj import populate_array

from margdlm.model.arrays import WIDTH

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_SOURCES = (*sorted(Path(__file__).parent.glob("*.py")), Path(__file__).parents[1] / "arrays.py")
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:8]


def compiled(function: Callable[..., None]) -> Any:
    """Cached beside this file, or in the user's cache if that is read-only, or else not at all."""
    # Numba notices edits to the function's own file only, and names its cache after the function.
    function.__qualname__ += f"_{_DIGEST}"
    kernel = njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):
        kernel.enable_caching()
    return kernel


def step(function: Callable[..., Any]) -> Any:
    """A part of a compiled function that makes no array, and so need count no references."""
    return register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)


def preparation(function: Callable[..., Any]) -> Any:
    """A part of a compiled function that makes arrays or views, outside its inner loops."""
    return register_jitable(error_model="numpy")(function)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


_LANES = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def as_lanes(array: Any) -> Any:
    """View a C-ordered float array of shape (..., lane) as an array (...) of lanes."""
    return array


@intrinsic
def _as_lanes(typing_context: Any, array: Any) -> Any:
    result = types.Array(_LANES, array.ndim - 1, "C", aligned=False)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(result)(context, builder)
        populate_array(
            view,
            data=builder.bitcast(source.data, view.data.type),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=8 * WIDTH,
            meminfo=source.meminfo,
        )
        return impl_ret_borrowed(context, builder, result, view._getvalue())

    return result(array), generate


overload(as_lanes)(lambda array: lambda array: _as_lanes(array))


def zeros(shape: tuple[int, ...], like: Any) -> Any:
    """An array of lanes, as wide as the last axis of `like`."""
    return np.zeros((*shape, like.shape[-1]))


@overload(zeros)
def _zeros(shape: Any, like: Any) -> Any:
    def aligned(shape: Any, like: Any) -> Any:
        size = WIDTH
        for length in shape:
            size *= length
        # To a cache line, which numba's allocator does not promise.
        block = np.zeros(size + 8)
        skip = int((8 - block.ctypes.data // 8 % 8) % 8)
        return _as_lanes(block[skip : skip + size].reshape(shape + (WIDTH,)))  # noqa: RUF005

    return aligned


def _vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _LANES:
        return value
    scalar = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def broadcast(number: float) -> Any:
    """The same number in every lane."""
    return float(number)


@intrinsic
def _broadcast(typing_context: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, args: _vector(
        context, builder, args[0], number
    )


overload(broadcast)(lambda number: lambda number: _broadcast(number))


def gather(values: Any, row: int, columns: Any, block: int) -> Any:
    """`values[row, columns[block, lane]]` in each lane."""
    return values[row, columns[block]].astype(float)


@intrinsic
def _with_lane(typing_context: Any, lanes: Any, lane: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        scalar = context.cast(builder, arguments[2], number, types.float64)
        return builder.insert_element(arguments[0], scalar, arguments[1])

    return _LANES(_LANES, lane, number), generate


@overload(gather, jit_options={"forceinline": True})
def _gather(values: Any, row: Any, columns: Any, block: Any) -> Any:
    def each_lane(values: Any, row: Any, columns: Any, block: Any) -> Any:
        lanes = _broadcast(values[row, 0])
        if values.shape[1] > 1:
            for lane in range(WIDTH):
                lanes = _with_lane(lanes, lane, values[row, columns[block, lane]])
        return lanes

    return each_lane


def _function(llvm_name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        name = f"llvm.{llvm_name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return intrinsic(lambda typing_context, value: (_LANES(_LANES), generate))


# These two are for compiled code alone.
sqrt = _function("sqrt")
log = _function("log")


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        left, right = (_vector(context, builder, *pair) for pair in pairs)
        return getattr(builder, instruction)(left, right, flags=["contract"])

    apply = intrinsic(lambda typing_context, a, b: (_LANES(a, b), generate))
    for each in operators:
        overload(each)(lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)
