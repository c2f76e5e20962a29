"""The decorators that compile kernels. All release the GIL; none runs threads of its own."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from gedsearch.kernels.cache import cache_folder, is_compiled

__all__ = ["inline", "is_compiled", "kernel", "step"]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_COMMON = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """An entry point: called from Python, and cached on disk."""
    compiled = numba.njit(**_COMMON)(function)
    folder = cache_folder(Path(inspect.getfile(function)))
    if folder is not None and not numba.config.DISABLE_JIT:
        # The setting is read once, here; the user's own kernels keep theirs.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(_Function, compiled)


def step(function: _Function) -> _Function:
    """A part of a kernel. It has no Python wrapper, which saves compile time: never call it from Python."""
    return cast(_Function, numba.njit(**_COMMON, no_cpython_wrapper=True)(function))


def inline(function: _Function) -> _Function:
    """A small `step` that is always compiled into its callers."""
    return cast(_Function, numba.njit(**_COMMON, no_cpython_wrapper=True, forceinline=True)(function))
