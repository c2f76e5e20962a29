"""The decorators that compile kernels. All release the GIL; none runs threads of its own."""

from __future__ import annotations

import gc
import inspect
from collections.abc import Callable
from copy import copy
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

from gedsearch.kernels.runtime.cache import cache_folder

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
# They serve closures, `with`, `raise` and reference counts, which parts do not have.
_PASSES_NEEDLESS_FOR_PARTS = {
    "annotate_types",
    "inline_closure_likes",
    "inline_overloads",
    "ir_legalization",
    "with_lifting",
}
_COMMON = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """An entry point: called from Python, and cached on disk."""
    folder = cache_folder(Path(inspect.getfile(function)))
    # Numba reads the setting while it decorates. The user's own kernels keep theirs.
    users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        compiled = numba.njit(**_COMMON, cache=folder is not None)(function)
    finally:
        numba.config.CACHE_DIR = users_setting
    if folder and not numba.config.DISABLE_JIT:
        compiled._cache.load_overload = partial(_load, compiled._cache)
    return cast(_Function, compiled)


def _load(stored: Any, signature: Any, context: Any) -> Any:
    """Numba would first import all that it needs to compile, SciPy included: half a second and 40 MiB."""
    rtsys.initialize(context)
    with stored._guard_against_spurious_io_errors():
        return stored._load_overload(signature, context)


def prepare(entry: Any, *kinds: Any) -> None:
    """Load or compile a kernel ahead of its first call. Each kind is a struct's class, or `int`."""
    if not numba.config.DISABLE_JIT:
        thresholds = gc.get_threshold()
        # Compiling makes millions of objects, among which Python would look for garbage all the time.
        gc.set_threshold(thresholds[0] and max(thresholds[0], _OBJECTS_BETWEEN_COLLECTIONS))
        try:
            entry.compile(tuple(numba.int64 if kind is int else kind._numba_type_ for kind in kinds))
        finally:
            gc.set_threshold(*thresholds)


def step(function: _Function) -> _Function:
    """A part of a kernel, compiled for its declared number types. Never call it from Python."""
    return _part(function, forceinline=False)


def inline(function: _Function) -> _Function:
    """A small `step` that is always compiled into its callers."""
    return _part(function, forceinline=True)


class _PartCompiler(Compiler):  # type: ignore[misc]
    """Leaves linking, optimising and machine code to the kernels that a part ends up in.

    Numba would do all three for each part, and again for each of its callers: a third of the compiling time.
    """

    def __init__(self, typing_context: Any, context: Any, library: Any, *others: Any) -> None:
        library, layout = context.codegen().create_library("part"), str(context.target_data)
        library.callees = []
        library.add_linking_library = library.callees.append
        library._optimize_functions = lambda module: setattr(module, "data_layout", layout)
        library._optimize_final_module = partial(_keep_for_linking, library)
        library._verify_declare_only_symbols = lambda: None
        library._get_module_for_linking = partial(_with_callees, library)
        remembering = copy(typing_context)
        remembering.resolve_function_type = lambda function, arguments, keywords: (
            _signature(typing_context, function, tuple(arguments))
            if isinstance(function, numba.types.Function) and not keywords
            else typing_context.resolve_function_type(function, arguments, keywords)
        )
        super().__init__(remembering, context, library, *others)

    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [
            each for each in pipeline.passes if each[0].name() not in _PASSES_NEEDLESS_FOR_PARTS
        ]
        return [pipeline]


@cache
def _signature(typing_context: Any, function: Any, arguments: Any) -> Any:
    """Numba would try all overloads of `+` for each sum, in each round of its type inference."""
    return typing_context.resolve_function_type(function, arguments, {})


def _keep_for_linking(library: Any) -> None:
    """Kernels link in the copy. LLVM emits no code for the original, as if it were defined elsewhere."""
    original = library._final_module
    library.copy = original.clone()
    for module, linkage in ((library.copy, "linkonce_odr"), (original, "available_externally")):
        for function in module.functions:
            if not function.is_declaration:
                function.linkage = linkage


def _with_callees(part: Any) -> Any:
    """The part and all that it calls. LLVM links in only what is called already, hence the order."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        for callee in getattr(library, "callees", ()):
            if callee not in callees_first:
                visit(callee)
                callees_first[callee] = None

    visit(part)
    module = part.copy.clone()
    for callee in reversed(callees_first):
        module.link_in(
            callee.copy if hasattr(callee, "copy") else callee._get_module_for_linking(), preserve=True
        )
    return module


def _part(function: _Function, forceinline: bool) -> _Function:
    # Numba's rewrites serve array expressions and mixed tuples, which parts do not have.
    options = {
        "no_cpython_wrapper": True,
        "no_rewrites": True,
        "_nrt": False,
        "pipeline_class": _PartCompiler,
    }
    compiled = numba.njit(**_COMMON, **options, forceinline=forceinline)(function)
    if numba.config.DISABLE_JIT:
        return function
    # Left alone, Numba compiles a function again for each literal and each width of integer it is given.
    widened = {"int": numba.int64, "float": numba.float64, "bool": numba.boolean}
    hints = [function.__annotations__.get(name) for name in inspect.signature(function).parameters]
    declared = [widened.get(str(getattr(hint, "__name__", hint))) for hint in hints]
    template_for = compiled.get_call_template

    def template_for_declared(arguments: Any, keywords: Any) -> Any:
        kinds = [kind or given for kind, given in zip(declared, arguments, strict=False)]
        return template_for(tuple(kinds), keywords)

    compiled.get_call_template = template_for_declared
    return cast(_Function, compiled)
