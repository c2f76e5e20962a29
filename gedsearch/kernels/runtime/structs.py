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

import ctypes
import mmap
from collections.abc import Callable, Set
from inspect import get_annotations
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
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
    typeof_impl,
    unbox,
)

from gedsearch.core.arrays import DTYPES

_Array = TypeVar("_Array", bound=np.ndarray[Any, Any])
_BYTE = ctypes.c_char
CACHE_LINE = 64
# Most of a large array is never used. Mapped, those pages cost nothing; the allocator would clear them all.
_MAPPED_BYTES = 2**18
_SLOT = ir.IntType(64)


# Type checkers would let a subclass of it have any attribute.
if TYPE_CHECKING:
    _Structure = object
else:
    _Structure = ctypes.Structure


class _StructClass(type(_Structure)):  # type: ignore[misc]
    """Gives each annotated field a slot of eight bytes. Numbers are ctypes' own fields, which are quick."""

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> None:
        super().__init__(name, bases, namespace)
        if bases == (_Structure,):
            return
        kinds = {field: _kind(hint) for field, hint in get_annotations(cls, eval_str=True).items()}
        cls._numba_type_ = _StructType(name, tuple((n, _numba_type(k)) for n, k in kinds.items()))
        cls._names, cls._pointers = (
            kinds.keys(),
            {n for n, k in kinds.items() if k is not int and k is not float},
        )
        cls._fields_ = [(n, ctypes.c_double if k is float else ctypes.c_int64) for n, k in kinds.items()]
        for field in cls._pointers:
            setattr(cls, field, _pointer(field, kinds[field], getattr(cls, field).__set__))


class Struct(_Structure, metaclass=_StructClass):
    """Subclass it, and annotate each field as `int`, `float`, an array of `core.arrays`, a struct or a
    list of structs, which kernels see as an array."""

    _names: ClassVar[Set[str]]
    _pointers: ClassVar[Set[str]]

    def __init__(self, **fields: Any) -> None:
        self._address = ctypes.addressof(self)  # type: ignore[arg-type]
        if not self._pointers <= fields.keys() <= self._names:
            raise TypeError(f"{type(self).__name__} has the fields {list(self._names)}, not {list(fields)}")
        for name, value in fields.items():
            setattr(self, name, value)


class _Pointer(NamedTuple):
    """Without `__get__`, what it points to is read from the struct's `__dict__`, at no cost in Python."""

    name: str
    kind: Any
    set_address: Callable[[Struct, int], None]


class _ArrayPointer(_Pointer):
    def __set__(self, struct: Struct, array: Any) -> None:
        name, kind, set_address = self
        flags = array.flags
        if array.dtype != kind or not flags.c_contiguous:
            raise TypeError(f"{type(struct).__name__}.{name} needs a contiguous array of {kind}")
        # `from_buffer` is the faster way to an address, but refuses empty and read-only arrays.
        is_plain = flags.writeable and array.size
        set_address(struct, ctypes.addressof(_BYTE.from_buffer(array)) if is_plain else array.ctypes.data)
        struct.__dict__[name] = array if array.ndim == 1 else array.reshape(-1)


class _StructPointer(_Pointer):
    def __set__(self, struct: Struct, inner: Struct) -> None:
        name, kind, set_address = self
        if type(inner) is not kind:
            raise TypeError(f"{type(struct).__name__}.{name} needs a {kind.__name__}")
        set_address(struct, inner._address)
        struct.__dict__[name] = inner


class _ListPointer(_Pointer):
    def __set__(self, struct: Struct, members: list[Struct]) -> None:
        name, kind, set_address = self
        if not all(isinstance(member, get_args(kind)) for member in members):
            raise TypeError(f"{type(struct).__name__}.{name} needs a {kind}")
        addresses = np.array([member._address for member in members], np.int64)
        set_address(struct, addresses.ctypes.data)
        struct.__dict__.update({name: tuple(members), f"{name} addresses": addresses})


def _pointer(name: str, kind: Any, set_address: Callable[[Struct, int], None]) -> _Pointer:
    if isinstance(kind, np.dtype):
        return _ArrayPointer(name, kind, set_address)
    return (_ListPointer if get_origin(kind) is list else _StructPointer)(name, kind, set_address)


def zeros(dtype: type, size: int, names: str) -> dict[str, Any]:
    """Fields for a struct: one new array for each of the space-separated `names`."""
    return {name: _aligned_zeros(dtype, size) for name in names.split()}


def _aligned_zeros(dtype: type, size: int) -> Any:
    """Aligned to a cache line, so that no vector straddles two."""
    n_bytes = size * np.dtype(dtype).itemsize
    if n_bytes >= _MAPPED_BYTES and hasattr(mmap, "MAP_PRIVATE"):
        return np.frombuffer(mmap.mmap(-1, n_bytes, mmap.MAP_PRIVATE), dtype)
    padded: Any = np.zeros(size + CACHE_LINE, dtype)
    return padded[-padded.ctypes.data % CACHE_LINE // padded.itemsize :][:size]


def at(array: _Array, offset: int) -> _Array:
    """The part of an array field from `offset` on, such as one row of a matrix."""
    return array[offset:]  # type: ignore[return-value]


def _kind(hint: Any) -> Any:
    """An array's dtype; any other field's class."""
    return DTYPES.get(hint, hint)


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, np.dtype):
        return types.CPointer(from_dtype(kind))
    if get_origin(kind) is list:
        return types.CPointer(_numba_type(*get_args(kind)))
    return {int: types.int64, float: types.float64}.get(kind) or kind._numba_type_


class _StructType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.fields

    def __hash__(self) -> int:
        """Not of the `key`, which holds all nested structs: Numba hashes types all the time."""
        return hash(self.name)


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
    return value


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
# Or Numba would take a struct for a buffer.
typeof_impl.register(Struct)(lambda struct, _: struct._numba_type_)
register_model(_StructType)(_StructModel)
infer_getattr(_StructFields)
lower_getattr_generic(_StructType)(_read_field)
lower_setattr_generic(_StructType)(_write_field)
unbox(_StructType)(_unbox)
