"""Instructions that kernels need and Numba has no word for. LLVM knows them on every processor."""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

WORD = 64
_READ, _KEEP_IN_ALL_CACHES, _DATA = 0, 3, 1


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Begin to load `array[index]` of a contiguous array. An index past its end does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, ir.IntType(8))
        flags = [ir.IntType(32)(flag) for flag in (_READ, _KEEP_IN_ALL_CACHES, _DATA)]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(flag.type for flag in flags)])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, *flags])

    return types.void(array, index), generate


@intrinsic  # type: ignore[untyped-decorator]
def trailing_zeros(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set, or the width if none is."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = builder.cttz(arguments[0], ir.IntType(1)(0))
        return context.cast(builder, count, bits, types.int64)

    return types.int64(bits), generate


@intrinsic  # type: ignore[untyped-decorator]
def equal_bits(_: Any, array: Any, index: Any, value: Any) -> Any:
    """A bit for each of 64 whole numbers from a flat index on, set where it equals `value`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(context.get_data_type(array.dtype), WORD)
        numbers = builder.load(_address(context, builder, signature, arguments, vector), align=1)
        wanted = context.cast(builder, arguments[2], value, array.dtype)
        first = builder.insert_element(vector(ir.Undefined), wanted, ir.IntType(32)(0))
        everywhere = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORD)(None))
        return builder.bitcast(builder.icmp_unsigned("==", numbers, everywhere), ir.IntType(WORD))

    return types.uint64(array, index, value), generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    """Of the element that the first two arguments name."""
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    place = context.cast(builder, arguments[1], index, types.intp)
    return builder.bitcast(builder.gep(data, [place]), kind.as_pointer())
