"""Vectors of eight numbers, 16 int16s or 32 that come from bytes, as SIMD registers hold them.

The kernels' loops are too short for LLVM to vectorise well by itself, so they use these explicit operations.
A vector holds float32s or int64s, and has `+ - * < > ==`; floats have `/`, and integers `<<` and, where they
are not negative, `>>`. A number beside a vector stands for eight of it. Each function's Python body is its
definition, and runs when the JIT is off; `_compiled` gives its result type and its portable LLVM code.
"""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from gedsearch.kernels.runtime.structs import mark_memory

LANES, WIDE_LANES, BYTE_LANES = 8, 16, 32
Vector = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])

# The bits of a float32, read as an integer, are nearly _ONE + BITS_PER_OCTAVE * log2 of its value.
BITS_PER_OCTAVE = float(2**23)
_ONE = 127 * BITS_PER_OCTAVE
# 2**-123 and 2**103: a tenth of the first is still a normal float, and a sum of the second is finite.
_MIN_BITS, _MAX_BITS = 4 * BITS_PER_OCTAVE, 230 * BITS_PER_OCTAVE
_INT32 = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, lanes: int = 0) -> None:
        self.dtype, self.lanes = dtype, lanes or (BYTE_LANES if dtype == types.int8 else LANES)
        super().__init__(f"lanes({dtype}, {self.lanes})")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Any) -> None:
        super().__init__(manager, vector, ir.VectorType(manager[vector.dtype].get_value_type(), vector.lanes))


register_model(_VectorType)(_VectorModel)
_FLOATS, _INTEGERS = _VectorType(types.float32), _VectorType(types.int64)
_WIDE = _VectorType(types.int16, WIDE_LANES)


class _Code:
    """The builder and arguments of one call, with numbers spread across the lanes on request."""

    def __init__(self, context: Any, builder: Any, call: Any, arguments: Any) -> None:
        self.context, self.builder, self.types, self.arguments = context, builder, call.args, arguments
        self.result = call.return_type

    def vector(self, position: int, like: Any) -> Any:
        value, kind = self.arguments[position], self.types[position]
        if isinstance(kind, _VectorType):
            return value
        vector_type = self.context.get_value_type(like)
        number = self.context.cast(self.builder, value, kind, like.dtype)
        first = self.builder.insert_element(vector_type(ir.Undefined), number, _INT32(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_INT32, like.lanes)([0] * like.lanes))

    def operands(self) -> tuple[Any, Any, bool]:
        like = _first_vector(*self.types[-2:])
        return self.vector(-2, like), self.vector(-1, like), like == _FLOATS

    def address(self, position: int, like: Any) -> Any:
        offset = self.context.cast(
            self.builder, self.arguments[position + 1], self.types[position + 1], types.int64
        )
        element = self.builder.gep(self.arguments[position], [offset], inbounds=True)
        return self.builder.bitcast(element, self.context.get_value_type(like).as_pointer())

    def compare(self, relation: str) -> Any:
        left, right, floating = self.operands()
        return (self.builder.fcmp_ordered if floating else self.builder.icmp_signed)(relation, left, right)

    def choose(self, relation: str) -> Any:
        return self.builder.select(self.compare(relation), *self.operands()[:2])

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        function_type = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(self.builder.module.declare_intrinsic(name, fnty=function_type), arguments)


def _first_vector(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _VectorType)), None)


def _mask_of(*kinds: Any) -> Any:
    vector = _first_vector(*kinds)
    return vector and _VectorType(types.boolean, vector.lanes)


def _lowering(generate: Callable[[_Code], Any]) -> Callable[..., Any]:
    return lambda context, builder, call, arguments: generate(_Code(context, builder, call, arguments))


def _compiled(
    result: Callable[..., Any], generate: Callable[[_Code], Any]
) -> Callable[[_Function], _Function]:
    """`result` maps the types of the arguments to that of the result, and `generate` emits the code."""

    def register(function: _Function) -> _Function:
        def typer(*kinds: Any) -> Any:
            return result(*kinds)

        # Numba binds a call's arguments by the typer's signature.
        typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(_lowering(generate))
        return function

    return register


def _define_operator(function: Any, result: Callable[..., Any], generate: Callable[[_Code], Any]) -> None:
    type_callable(function)(lambda context: lambda left, right: result(left, right))
    for operands in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(function, *operands)(_lowering(generate))


def _arithmetic(on_floats: str, on_integers: str) -> Callable[[_Code], Any]:
    def generate(code: _Code) -> Any:
        left, right, floating = code.operands()
        return getattr(code.builder, on_floats if floating else on_integers)(left, right)

    return generate


def _comparison(relation: str) -> Callable[[_Code], Any]:
    return lambda code: code.compare(relation)


for _operator, _generate in {
    operator.add: _arithmetic("fadd", "add"),
    operator.sub: _arithmetic("fsub", "sub"),
    operator.mul: _arithmetic("fmul", "mul"),
    operator.truediv: _arithmetic("fdiv", ""),
    operator.lshift: _arithmetic("", "shl"),
    operator.rshift: _arithmetic("", "lshr"),
}.items():
    _define_operator(_operator, _first_vector, _generate)
for _operator, _relation in {operator.lt: "<", operator.gt: ">", operator.eq: "=="}.items():
    _define_operator(_operator, _mask_of, _comparison(_relation))


def _generate_load(code: _Code) -> Any:
    return code.builder.load(code.address(0, code.result), align=4)


@_compiled(lambda array, offset: _VectorType(array.dtype), _generate_load)
def load(array: Any, offset: Any) -> Vector:
    return array[offset + _lanes_of(array)]


@_compiled(lambda array, offset: _WIDE, _generate_load)
def load_wide(array: Any, offset: Any) -> Vector:
    """Sixteen int16s, where `load` gives eight."""
    return array[offset + np.arange(WIDE_LANES)]


def _lanes_of(array: Any) -> Any:
    return np.arange(BYTE_LANES if array.dtype == np.int8 else LANES)


class _VolatileStore(ir.instructions.StoreInstr):  # type: ignore[misc]
    """Volatile, or LLVM makes `store(where(...))` a masked store, which is far slower on AMD."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store", "store volatile", 1)


def _generate_store(code: _Code) -> Any:
    like = _first_vector(code.types[2]) or _VectorType(code.types[0].dtype)
    access = code.builder.store(code.vector(2, like), code.address(0, like), align=4)
    mark_memory(code.builder, access, "vector")
    if code.types[0].dtype == types.int64:
        access.__class__ = _VolatileStore
    return code.context.get_dummy_value()


@_compiled(lambda *_: types.none, _generate_store)
def store(array: Any, offset: Any, values: Vector) -> None:
    array[offset + (np.arange(len(values)) if np.ndim(values) else _lanes_of(array))] = values


def _generate_gather(code: _Code) -> Any:
    builder = code.builder
    indices = builder.bitcast(code.address(1, code.result), _INT32.as_pointer())
    values = code.context.get_value_type(code.result)(ir.Undefined)
    for lane in map(_INT32, range(LANES)):
        index = builder.zext(builder.load(builder.gep(indices, [lane])), ir.IntType(64))
        values = builder.insert_element(values, builder.load(builder.gep(code.arguments[0], [index])), lane)
    return values


@_compiled(lambda array, *_: _VectorType(array.dtype), _generate_gather)
def gather(array: Any, indices: Any, offset: Any) -> Vector:
    """`array` at the eight int32 indices that start at `indices[offset]`."""
    return array[load(indices, offset)]


def _generate_permute(code: _Code) -> Any:
    # LLVM recognises this pattern, and emits the processor's shuffle of bytes.
    builder, (values, indices) = code.builder, code.arguments
    result = values.type(ir.Undefined)
    for lane in map(_INT32, range(BYTE_LANES)):
        chosen = builder.extract_element(values, builder.extract_element(indices, lane))
        result = builder.insert_element(result, chosen, lane)
    return result


@_compiled(_first_vector, _generate_permute)
def permute(values: Vector, indices: Vector) -> Vector:
    """Of bytes. Each index must be that of a lane."""
    return values[indices]


@_compiled(lambda _: _FLOATS, lambda code: code.vector(0, _FLOATS))
def floats(number: Any) -> Vector:
    return np.full(LANES, number, np.float32)


@_compiled(lambda _: _INTEGERS, lambda code: code.vector(0, _INTEGERS))
def integers(number: Any) -> Vector:
    return np.full(LANES, number, np.int64)


@_compiled(lambda: _INTEGERS, lambda code: code.context.get_value_type(_INTEGERS)(list(range(LANES))))
def lane_numbers() -> Vector:
    return np.arange(LANES)


@_compiled(_first_vector, lambda code: code.choose(">"))
def maximum(left: Vector, right: Vector) -> Vector:
    """`right` where either is not a number."""
    return np.where(left > right, left, right)


@_compiled(_first_vector, lambda code: code.choose("<"))
def minimum(left: Vector, right: Vector) -> Vector:
    """`right` where either is not a number."""
    return np.where(left < right, left, right)


@_compiled(
    lambda mask, *kinds: _first_vector(*kinds),
    lambda code: code.builder.select(code.arguments[0], *code.operands()[:2]),
)
def where(mask: Vector, chosen: Vector, otherwise: Vector) -> Vector:
    return np.where(mask, chosen, otherwise)


def _generate_bits(code: _Code) -> Any:
    bits = code.builder.bitcast(code.arguments[0], ir.IntType(code.types[0].lanes))
    return code.builder.zext(bits, ir.IntType(64))


@_compiled(lambda _: types.int64, _generate_bits)
def bitmask(mask: Vector) -> int:
    """Bit n is lane n."""
    return sum(1 << lane for lane in range(len(mask)) if mask[lane])


@_compiled(
    lambda _: types.int64,
    lambda code: code.call("llvm.cttz.i64", ir.IntType(64), code.arguments[0], ir.IntType(1)(0)),
)
def lowest_bit(word: int) -> int:
    """The position of the lowest set bit of a word that is not 0."""
    return int(word & -word).bit_length() - 1


@_compiled(lambda _: types.int64, lambda code: code.call("llvm.ctpop.i64", ir.IntType(64), code.arguments[0]))
def bit_count(word: int) -> int:
    """Of an int64 that is not negative."""
    return int(word).bit_count()


@_compiled(lambda vector, _: vector.dtype, lambda code: code.builder.extract_element(*code.arguments))
def extract(values: Vector, position: int) -> Any:
    return values[position]


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Callable[[_Code], Any]:
    def generate(code: _Code) -> Any:
        values = code.arguments[0]
        count = values.type.count
        for half in (half for half in (16, 8, 4, 2, 1) if half < count):
            swap = ir.VectorType(_INT32, count)([position ^ half for position in range(count)])
            values = combine(code.builder, values, code.builder.shuffle_vector(values, values, swap))
        return code.builder.extract_element(values, _INT32(0))

    return generate


def _larger(builder: Any, left: Any, right: Any) -> Any:
    compare = builder.icmp_signed if isinstance(left.type.element, ir.IntType) else builder.fcmp_ordered
    return builder.select(compare(">", left, right), left, right)


@_compiled(lambda vector: vector.dtype, _reduction(_larger))
def reduce_max(values: Vector) -> Any:
    """Of values without a NaN."""
    return values.max()


def _generate_sum(code: _Code) -> Any:
    if code.types[0] == _FLOATS:
        return _reduction(lambda builder, left, right: builder.fadd(left, right))(code)
    lanes = code.types[0].lanes
    widened = code.builder.zext(code.arguments[0], ir.VectorType(_INT32, lanes))
    return code.call(f"llvm.vector.reduce.add.v{lanes}i32", _INT32, widened)


@_compiled(lambda vector: types.float32 if vector == _FLOATS else types.int32, _generate_sum)
def reduce_sum(values: Vector) -> Any:
    """Of floats, or of narrow integers that are not negative."""
    return values.sum()


def _generate_exp(code: _Code) -> Any:
    builder, vector_type = code.builder, code.arguments[0].type
    one, low, high = (vector_type([number] * LANES) for number in (_ONE, _MIN_BITS, _MAX_BITS))
    pattern = code.call("llvm.fmuladd.v8f32", vector_type, code.arguments[0], code.vector(1, _FLOATS), one)
    pattern = _larger(builder, pattern, low)
    pattern = builder.select(builder.fcmp_ordered("<", pattern, high), pattern, high)
    return builder.bitcast(builder.fptosi(pattern, ir.VectorType(_INT32, LANES)), vector_type)


@_compiled(lambda *_: _FLOATS, _generate_exp)
def approx_exp(values: Vector, factor: Any) -> Vector:
    """2 ** (values * factor / BITS_PER_OCTAVE), linear between powers of two.

    It is kept within 2**-123, which a NaN also gives, and 2**103.
    """
    pattern = minimum(maximum(values * factor + _ONE, _MIN_BITS), _MAX_BITS)
    return pattern.astype(np.int32).view(np.float32)


def _generate_log(code: _Code) -> Any:
    builder, integer_type = code.builder, ir.VectorType(_INT32, LANES)
    pattern = builder.sub(builder.bitcast(code.arguments[0], integer_type), integer_type([int(_ONE)] * LANES))
    return builder.fmul(builder.sitofp(pattern, code.arguments[0].type), code.vector(1, _FLOATS))


@_compiled(lambda *_: _FLOATS, _generate_log)
def approx_log(values: Vector, factor: Any) -> Vector:
    """The inverse of `approx_exp` with the reciprocal factor."""
    return ((values.astype(np.float32).view(np.int32) - _ONE) * factor).astype(np.float32)


def _generate_truncate(code: _Code) -> Any:
    narrow = code.builder.fptosi(code.arguments[0], ir.VectorType(_INT32, LANES))
    return code.builder.sext(narrow, code.context.get_value_type(_INTEGERS))


@_compiled(lambda _: _INTEGERS, _generate_truncate)
def truncate(values: Vector) -> Vector:
    """Floats of magnitude under 2**31 to integers, towards zero."""
    return values.astype(np.int64)


def _generate_excess(count: int, code: _Code) -> Any:
    builder, narrow = code.builder, ir.VectorType(ir.IntType(8), count)
    left, right = (builder.load(builder.bitcast(row, narrow.as_pointer()), align=1) for row in code.arguments)
    excess = code.call(f"llvm.usub.sat.v{count}i8", narrow, left, right)
    widened = builder.zext(excess, ir.VectorType(_INT32, count))
    return builder.zext(code.call(f"llvm.vector.reduce.add.v{count}i32", _INT32, widened), ir.IntType(64))


@_compiled(lambda *_: types.int64, partial(_generate_excess, 8))
def excess_of_8(left: Any, right: Any) -> int:
    """By how much eight bytes exceed eight others, in sum."""
    return int(np.maximum(left[:8].astype(np.int64) - right[:8], 0).sum())


@_compiled(lambda *_: types.int64, partial(_generate_excess, 16))
def excess_of_16(left: Any, right: Any) -> int:
    return excess_of_8(left, right) + excess_of_8(left[8:], right[8:])


def _generate_shortfall(code: _Code) -> Any:
    builder, wanted = code.builder, code.vector(2, _VectorType(types.uint8, BYTE_LANES))
    present = builder.load(code.address(0, _VectorType(types.uint8, BYTE_LANES)), align=1)
    missing = code.call("llvm.usub.sat.v32i8", wanted.type, wanted, present)
    return builder.zext(missing, code.context.get_value_type(code.result))


@_compiled(lambda *_: _VectorType(types.int16, BYTE_LANES), _generate_shortfall)
def shortfall(array: Any, offset: Any, wanted: Any) -> Vector:
    """By how much each of 32 unsigned bytes is less than the byte `wanted`, as int16s."""
    return np.maximum(int(wanted) - array[offset + np.arange(BYTE_LANES)].astype(np.int16), 0)


@_compiled(
    lambda vector: _VectorType(types.int64, vector.lanes),
    lambda code: code.builder.zext(code.arguments[0], code.context.get_value_type(code.result)),
)
def widen(values: Vector) -> Vector:
    """Integers that are not negative, as int64s."""
    return values.astype(np.int64)


def _generate_prefetch(code: _Code) -> Any:
    address = code.builder.bitcast(code.address(0, _INTEGERS), ir.IntType(8).as_pointer())
    # For reading, into all caches, as data.
    code.call("llvm.prefetch.p0", ir.VoidType(), address, _INT32(0), _INT32(3), _INT32(1))
    return code.context.get_dummy_value()


@_compiled(lambda *_: types.none, _generate_prefetch)
def prefetch(array: Any, offset: Any) -> None:
    """Begin to load an element's cache line. The offset may lie outside the array."""
