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
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)

_Array = TypeVar("_Array", bound=np.ndarray[Any, Any])
_LINE = 64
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
            is_number = kind is int or kind is float
            setattr(cls, name, _number_field(slot, kind) if is_number else _pointer_field(slot, name, kind))

    def __init__(self, **fields: Any) -> None:
        self._slots = np.zeros(len(self._kinds), np.int64)
        self._address = self._slots.ctypes.data
        self._pointees: dict[str, Any] = {}
        pointers = {name for name, kind in self._kinds.items() if kind is not int and kind is not float}
        if wrong := (pointers - fields.keys()) | (fields.keys() - self._kinds.keys()):
            raise TypeError(f"{type(self).__name__}: missing or unknown fields {sorted(wrong)}")
        for name, value in fields.items():
            setattr(self, name, value)


def zeros(dtype: type, size: int, names: str) -> dict[str, Any]:
    """Fields for a struct: one new array for each of the space-separated `names`."""
    fields = {}
    for name in names.split():
        # Aligned to a cache line, so that no vector straddles two.
        spacious: Any = np.zeros(size + _LINE, dtype)
        fields[name] = spacious[-spacious.ctypes.data % _LINE // spacious.itemsize :][:size]
    return fields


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


def _pointer_field(slot: int, name: str, kind: Any) -> property:
    def write(struct: Struct, value: Any) -> None:
        if isinstance(kind, np.dtype):
            if value.dtype != kind or not value.flags.c_contiguous:
                raise TypeError(f"{type(struct).__name__}.{name} needs a contiguous array of {kind}")
            value = value.reshape(-1)
        struct._slots[slot] = value.ctypes.data if isinstance(kind, np.dtype) else value._address
        struct._pointees[name] = value

    return property(lambda struct: struct._pointees[name], write)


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


def mark_memory(builder: Any, access: Any, kind: str) -> Any:
    """Tell LLVM that a load or store never overlaps one of another kind."""
    add = builder.module.add_metadata
    node = add([kind, add(["gedsearch"]), _SLOT(0)])
    access.set_metadata("tbaa", add([node, node, _SLOT(0)]))
    return access


def _read_field(context: Any, builder: Any, struct_type: Any, struct: Any, name: str) -> Any:
    field_type = dict(struct_type.fields)[name]
    value = builder.load(_field_address(context, builder, struct_type, struct, name))
    # Kernels loop over a node's few arcs: unrolled, they run at half the speed and compile for twice as long.
    builder.function.attributes.add("optsize")
    if isinstance(field_type, types.Number):
        mark_memory(builder, value, "field")
    else:
        # Lets LLVM keep the pointer in a register across stores.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return imputils.impl_ret_untracked(context, builder, field_type, value)


def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct_type, value_type = signature.args
    field_type = dict(struct_type.fields)[name]
    if not isinstance(field_type, types.Number):
        raise TypeError(f"a kernel cannot assign to {struct_type.name}.{name}")
    value = context.cast(builder, arguments[1], value_type, field_type)
    address = _field_address(context, builder, struct_type, arguments[0], name)
    mark_memory(builder, builder.store(value, address), "field")


def _unbox(struct_type: Any, struct: Any, unboxing: Any) -> Any:
    number = unboxing.pyapi.object_getattr_string(struct, "_address")
    address = unboxing.pyapi.long_as_voidptr(number)
    unboxing.pyapi.decref(number)
    return NativeValue(unboxing.builder.bitcast(address, _SLOT.as_pointer()))


def _type_at(context: Any) -> Callable[..., Any]:
    return lambda array, offset: array if isinstance(array, types.CPointer) else None


def _lower_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    offset = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return builder.gep(arguments[0], [offset], inbounds=True)


type_callable(at)(_type_at)
lower_builtin(at, types.CPointer, types.Integer)(_lower_at)
register_model(_StructType)(_StructModel)
infer_getattr(_StructFields)
lower_getattr_generic(_StructType)(_read_field)
lower_setattr_generic(_StructType)(_write_field)
unbox(_StructType)(_unbox)
