"""A Numba type for 16 floats, or 8, held in SIMD registers.

Numba vectorises long loops by itself. On vectors of a few dozen entries it spends
most of its time in loop preambles and scalar remainders, and it keeps no running
sum in a register. LLVM splits these lanes to fit any processor.

This is LLVM IR on Numba's internals, which is a risk. ``python -m benchmarks.simd``
measures what it gains over plain loops.

Importing this module imports Numba. Arrays must be C-ordered, with the last axis
padded to a multiple of ``WIDTH``, or of 8 for the functions whose names end in 8.
Only ``NUMBA_BOUNDSCHECK=1`` checks bounds.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from . import plain_simd
from .jit import helper
from .plain_simd import OCTET, WIDTH

# The float32 that two registers hold. Four such sums keep a processor's multipliers
# busy, and leave it registers for their operands.
DOUBLE = 2 * (WIDTH if "+avx512f" in codegen.get_host_cpu_features() else OCTET)
_INDEX = ir.IntType(32)
# Callers leave out an intrinsic's first argument, which a type checker cannot know.
_intrinsic: Callable[[Any], Any] = intrinsic

# Decorator for a kernel's helpers: passing arrays costs more than a short loop does.
inlined: Any = partial(helper, allocates=False, forceinline=True)


class Lanes(types.Type):
    """The type of ``count`` numbers.

    Floats have arithmetic, ``abs``, ``max`` and ``min``. Integers have ``min`` and
    `count_below`.
    """

    def __init__(self, dtype: Any, count: int = WIDTH) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _pointer(
    context: Any, builder: Any, signature: Any, arguments: Any, count: int
) -> Any:
    """Point at the lanes that start at ``array[index]``, the first two arguments."""
    array_type, index_type = signature.args[:2]
    # Numba's own indexing copies the array's record, which is slow to compile.
    field = partial(context.data_model_manager[array_type].get, builder, arguments[0])
    data, offset = field("data"), arguments[1]
    if isinstance(index_type, types.BaseTuple):
        offset, *others = cgutils.unpack_tuple(builder, offset)
        for axis, index in enumerate(others, 1):
            length = builder.extract_value(field("shape"), axis)
            offset = builder.add(builder.mul(offset, length), index)
    first = builder.gep(data, [offset])
    if context.enable_boundscheck:
        for lane in (offset, builder.add(offset, offset.type(count - 1))):
            cgutils.do_boundscheck(context, builder, lane, field("nitems"))
    lanes = context.get_value_type(Lanes(array_type.dtype, count))
    return builder.bitcast(first, lanes.as_pointer())


def _shuffle(builder: Any, lanes: Any, order: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(lanes, lanes, indices)


def _add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right, flags=["contract"])


def _subtract(builder: Any, left: Any, right: Any) -> Any:
    return builder.fsub(left, right, flags=["contract"])


def _multiply(builder: Any, left: Any, right: Any) -> Any:
    return builder.fmul(left, right, flags=["contract"])


def _divide(builder: Any, left: Any, right: Any) -> Any:
    return builder.fdiv(left, right)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _smaller(builder: Any, left: Any, right: Any) -> Any:
    is_integer = isinstance(left.type.element, ir.IntType)
    compare = builder.icmp_signed if is_integer else builder.fcmp_ordered
    return builder.select(compare("<", left, right), left, right)


def _loader(count: int) -> Any:
    """Return ``load(array, index)``: the lanes that start at ``array[index]``."""

    @_intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _pointer(context, builder, signature, arguments, count)
            return builder.load(pointer, align=4)

        return Lanes(array.dtype, count)(array, index), emit

    return load


@_intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """``store(array, index, lanes)``: write the lanes from ``array[index]`` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _pointer(context, builder, signature, arguments, lanes.count)
        builder.store(arguments[2], pointer, align=4)

    return types.void(array, index, Lanes(array.dtype, lanes.count)), emit


def _splatter(count: int) -> Any:
    """Return ``splat(value)``: the same float in every lane."""

    @_intrinsic
    def splat(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            lanes = ir.Constant(context.get_value_type(signature.return_type), None)
            lanes = builder.insert_element(lanes, arguments[0], _INDEX(0))
            return _shuffle(builder, lanes, [0] * count)

        return Lanes(value, count)(value), emit

    return splat


def _spreader(count: int) -> Any:
    """Return ``spread(array, index)``: a splat with no test for a negative index."""

    @_intrinsic
    def spread(typing: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _pointer(context, builder, signature, arguments, 1)
            return _shuffle(builder, builder.load(pointer, align=4), [0] * count)

        return Lanes(array.dtype, count)(array, index), emit

    return spread


@_intrinsic
def find(typing: Any, lanes: Any, wanted: Any) -> Any:
    """``find(lanes, wanted)``: the first lane where both are equal, or ``WIDTH``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        equal = builder.fcmp_ordered("==", *arguments)
        bits = builder.bitcast(equal, ir.IntType(WIDTH))
        first = builder.cttz(bits, cgutils.false_bit)
        return builder.zext(first, context.get_value_type(types.intp))

    return types.intp(lanes, wanted), emit


@_intrinsic
def count_below(typing: Any, lanes: Any, bound: Any) -> Any:
    """``count_below(lanes, bound)``: the number of integer lanes under the bound's."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.icmp_signed("<", *arguments)
        count = builder.ctpop(builder.bitcast(below, ir.IntType(WIDTH)))
        return builder.zext(count, context.get_value_type(types.intp))

    return types.intp(lanes, bound), emit


def _magnitude(builder: Any, lanes: Any) -> Any:
    return _larger(builder, lanes, builder.fneg(lanes))


def _define(
    function: Callable[..., Any], combine: Callable[..., Any], n_operands: int = 2
) -> None:
    """Make a function of one or two numbers work lane by lane."""

    def of_one(lanes: Any) -> Any:
        return lanes if isinstance(lanes, Lanes) else None

    def of_two(left: Any, right: Any) -> Any:
        return of_one(left) if left == right else None

    type_callable(function)(lambda _: of_one if n_operands == 1 else of_two)
    lower_builtin(function, *[Lanes] * n_operands)(
        lambda _, builder, __, operands: combine(builder, *operands)
    )


def _reduction(combine: Callable[..., Any]) -> Any:
    """Return a function that folds all lanes into one number."""

    @_intrinsic
    def reduce(typing: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            folded = arguments[0]
            while half := folded.type.count // 2:
                low = _shuffle(builder, folded, list(range(half)))
                high = _shuffle(builder, folded, list(range(half, 2 * half)))
                folded = combine(builder, low, high)
            return builder.extract_element(folded, _INDEX(0))

        return lanes.dtype(lanes), emit

    return reduce


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)
_define(operator.truediv, _divide)
_define(max, _larger)
_define(min, _smaller)
_define(abs, _magnitude, n_operands=1)
load, load8 = _loader(WIDTH), _loader(OCTET)
splat, splat8 = _splatter(WIDTH), _splatter(OCTET)
load_double, splat_double = _loader(DOUBLE), _splatter(DOUBLE)
spread8, spread_double = _spreader(OCTET), _spreader(DOUBLE)
total = _reduction(_add)
largest = _reduction(_larger)

if config.DISABLE_JIT:  # type: ignore[attr-defined]
    inlined, find = plain_simd.inlined, plain_simd.find
    count_below = plain_simd.count_below
    load, store, splat = plain_simd.load, plain_simd.store, plain_simd.splat
    load8, splat8 = plain_simd.load8, plain_simd.splat8
    spread8 = plain_simd.spread8
    DOUBLE, load_double, splat_double, spread_double = OCTET, load8, splat8, spread8
    total, largest = plain_simd.total, plain_simd.largest
