"""This process's DuckDB instance and its lock on each file, safe across threads and forks.

Starting DuckDB takes ten times as long as attaching a file, so one instance serves all files. The operating
system's file locks do not keep a process's own threads apart; `lock_of` does.
"""

from __future__ import annotations

import ctypes
import os
import tempfile
import threading
import uuid
import weakref
from pathlib import Path

import duckdb

Connection = duckdb.DuckDBPyConnection

_guard = threading.Lock()
_locks: weakref.WeakValueDictionary[object, threading.RLock] = weakref.WeakValueDictionary()
_held_for_fork: list[threading.RLock] = []
_instances: weakref.WeakSet[Connection] = weakref.WeakSet()
_shared: Connection | None = None


def start(**settings: str) -> Connection:
    """A new instance that downloads nothing and spills into the temporary folder, not the current one."""
    spill = Path(tempfile.gettempdir()) / f"gedsearch-{uuid.uuid4().hex}"
    instance = duckdb.connect(
        config={"autoinstall_known_extensions": False, "temp_directory": str(spill), **settings}
    )
    _instances.add(instance)
    return instance


def cursor() -> Connection:
    """A connection to the shared instance."""
    global _shared
    with _guard:
        if _shared is None:
            _shared = start(threads="1")
        return _shared.cursor()


def discard() -> None:
    """Start afresh next time: after a failed write DuckDB may refuse all further work."""
    global _shared
    _shared = None


def lock_of(key: object) -> threading.RLock:
    with _guard:
        return _locks.setdefault(key, threading.RLock())


def _before_fork() -> None:
    # A child must not inherit a file that another thread has attached.
    with _guard:
        locks = list(_locks.values())
    for lock in locks:
        lock.acquire()
    _guard.acquire()
    _held_for_fork[:] = locks


def _after_fork() -> None:
    locks = _held_for_fork.copy()
    _held_for_fork.clear()
    _guard.release()
    for lock in locks:
        lock.release()


def _after_fork_in_child() -> None:
    # Closing an inherited instance would wait for threads that only the parent has.
    for instance in _instances:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(instance))
    discard()
    _after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork_in_child)
