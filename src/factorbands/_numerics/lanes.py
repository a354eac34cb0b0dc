"""For Numba: 64 numbers held in vector registers, one for each bit of a word of signs.

Numba does not turn a loop over a word's bits into masked vector additions, so these few
operations say it to LLVM directly. LLVM splits them to suit any processor.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 64
operation: Callable[[Callable[..., Any]], Any] = intrinsic


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes of {dtype}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, WIDTH))


@operation
def spread(_: Any, value: Any) -> Any:
    """The same value in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = context.get_value_type(signature.return_type)(None)
        first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, empty, _positions([0] * WIDTH))

    return _Lanes(value)(value), build


@operation
def load(_: Any, rows: Any, row: Any) -> Any:
    """One row of a contiguous array that has 64 columns."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _Lanes(rows.dtype)(rows, types.intp), build


@operation
def store(_: Any, rows: Any, row: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(rows, types.intp, lanes), build


@operation
def add_where(_: Any, word: Any, sums: Any, terms: Any) -> Any:
    """Add the terms in those lanes whose bit of the word is set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.VectorType(ir.IntType(1), WIDTH))
        return builder.select(bits, builder.fadd(arguments[1], arguments[2]), arguments[1])

    return sums(types.uint64, sums, terms), build


@operation
def squared(_: Any, lanes: Any) -> Any:
    return lanes(lanes), lambda context, builder, signature, arguments: builder.fmul(*arguments * 2)


@operation
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes, by folding them in half again and again."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        folded = arguments[0]
        while half := folded.type.count // 2:
            lower = builder.shuffle_vector(folded, folded, _positions([*range(half)]))
            upper = builder.shuffle_vector(folded, folded, _positions([*range(half, 2 * half)]))
            folded = builder.fadd(lower, upper)
        return builder.extract_element(folded, ir.IntType(32)(0))

    return lanes.dtype(lanes), build


def _positions(lanes: list[int]) -> Any:
    return ir.VectorType(ir.IntType(32), len(lanes))(lanes)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    first = builder.gep(rows.data, [builder.mul(arguments[1], arguments[1].type(WIDTH))])
    lanes = context.get_value_type(_Lanes(signature.args[0].dtype))
    return builder.bitcast(first, lanes.as_pointer())
