"""Groups of arrays and numbers that kernels receive as one pointer, like a C struct.

    class Duals(Struct):
        size: int
        row: Int64s

    duals = Duals(size=3, row=np.zeros(3, np.int64))

A NamedTuple would be copied and reference-counted at every call, and takes several times longer to compile.
In a kernel an array field is a bare pointer: it has one dimension, no length and no negative indices.
Kernels may assign to numbers, which start at 0, but not to arrays or nested structs. With
`NUMBA_DISABLE_JIT=1` the same code runs on the NumPy arrays, with their bounds checked.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, get_args, get_type_hints

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import imputils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    register_model,
    unbox,
)

_Array = TypeVar("_Array", bound=np.ndarray[Any, Any])
_SLOT = ir.IntType(64)


class Struct:
    _numba_type_: ClassVar[Any]
    _kinds: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        hints = {name: hint for name, hint in get_type_hints(cls).items() if not name.startswith("_")}
        cls._kinds = {name: _kind(hint) for name, hint in hints.items()}
        cls._numba_type_ = _StructType(
            cls.__name__, tuple((n, _numba_type(k)) for n, k in cls._kinds.items())
        )
        for slot, (name, kind) in enumerate(cls._kinds.items()):
            if kind is int or kind is float:
                setattr(cls, name, _number_field(slot, kind))

    def __init__(self, **fields: Any) -> None:
        self._slots = np.zeros(len(self._kinds), np.int64)
        self._address = self._slots.ctypes.data
        for slot, (name, kind) in enumerate(self._kinds.items()):
            if kind is int or kind is float:
                setattr(self, name, fields.pop(name, 0))
                continue
            value = self.__dict__[name] = fields.pop(name)
            if isinstance(kind, np.dtype):
                if value.dtype != kind or not value.flags.c_contiguous:
                    raise TypeError(f"{type(self).__name__}.{name} needs a contiguous array of {kind}")
                self.__dict__[name] = value.reshape(-1)
            self._slots[slot] = value.ctypes.data if isinstance(kind, np.dtype) else value._address
        if fields:
            raise TypeError(f"{type(self).__name__} has no field {next(iter(fields))}")


def at(array: _Array, offset: int) -> _Array:
    """The part of an array field from `offset` on, such as one row of a matrix."""
    return array[offset:]  # type: ignore[return-value]


def _kind(hint: Any) -> Any:
    return np.dtype(get_args(get_args(hint)[1])[0]) if get_args(hint) else hint


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, np.dtype):
        return types.CPointer(from_dtype(kind))
    return {int: types.int64, float: types.float64}.get(kind) or kind._numba_type_


def _number_field(slot: int, kind: type) -> property:
    def slots(struct: Struct) -> Any:
        return struct._slots if kind is int else struct._slots.view(np.float64)

    def write(struct: Struct, value: float) -> None:
        slots(struct)[slot] = value

    return property(lambda struct: slots(struct).item(slot), write)


class _StructType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.fields


class _StructModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, struct_type: Any) -> None:
        super().__init__(manager, struct_type, _SLOT.as_pointer())


class _StructFields(AttributeTemplate):  # type: ignore[misc]
    key = _StructType

    def generic_resolve(self, struct_type: Any, name: str) -> Any:
        return dict(struct_type.fields).get(name)


def _field_address(context: Any, builder: Any, struct_type: Any, struct: Any, name: str) -> Any:
    fields = dict(struct_type.fields)
    slot = builder.gep(struct, [_SLOT(list(fields).index(name))], inbounds=True)
    return builder.bitcast(slot, context.get_value_type(fields[name]).as_pointer())


def _read_field(context: Any, builder: Any, struct_type: Any, struct: Any, name: str) -> Any:
    field_type = dict(struct_type.fields)[name]
    value = builder.load(_field_address(context, builder, struct_type, struct, name))
    if not isinstance(field_type, types.Number):
        # Lets LLVM keep the pointer in a register across stores.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return imputils.impl_ret_untracked(context, builder, field_type, value)


def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct_type, value_type = signature.args
    field_type = dict(struct_type.fields)[name]
    if not isinstance(field_type, types.Number):
        raise TypeError(f"a kernel cannot assign to {struct_type.name}.{name}")
    value = context.cast(builder, arguments[1], value_type, field_type)
    builder.store(value, _field_address(context, builder, struct_type, arguments[0], name))


def _unbox(struct_type: Any, struct: Any, unboxing: Any) -> Any:
    number = unboxing.pyapi.object_getattr_string(struct, "_address")
    address = unboxing.pyapi.long_as_voidptr(number)
    unboxing.pyapi.decref(number)
    return NativeValue(unboxing.builder.bitcast(address, _SLOT.as_pointer()))


def _offset_pointer(typing: Any, pointer: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]], inbounds=True)

    return pointer(pointer, types.int64), generate


def _compile_at(array, offset) -> Callable[..., Any]:  # type: ignore[no-untyped-def]
    return lambda array, offset: _offset(array, offset)


_offset = intrinsic(_offset_pointer)
overload(at, inline="always")(_compile_at)
register_model(_StructType)(_StructModel)
infer_getattr(_StructFields)
lower_getattr_generic(_StructType)(_read_field)
lower_setattr_generic(_StructType)(_write_field)
unbox(_StructType)(_unbox)
