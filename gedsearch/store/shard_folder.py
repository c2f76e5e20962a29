"""The folder beside a large database that holds what can be derived from it.

A file is named after all that it was derived from, and appears whole or not at all. So none can be out of
step with the database, whatever is killed when: at worst one is missing, and whoever needs it builds it.
"""

from __future__ import annotations

import os
import tempfile
import time
import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from gedsearch.core.errors import DatabaseError
from gedsearch.store import array_files
from gedsearch.store.array_files import Arrays

# Part of every name. Raise it with any change to what the files hold, and they are built again.
_SUFFIX = ".v4"
_OURS = "[0-9a-f]" * 32 + "*.v[0-9]*"
# A draft this old was left by a process that was killed.
_SECONDS_TO_WRITE = 3600


class ShardFolder:
    """Where it may not be written, a missing file is built as a temporary one, for this process alone."""

    def __init__(self, database: Path, is_writable: bool) -> None:
        self.path = database.with_name(f"{database.name}.shards")
        self._database, self._is_writable = database, is_writable

    def fetch(self, name: str, build: Callable[[], Arrays]) -> Arrays:
        """A name is a key of 32 hexadecimal digits, perhaps followed by a dash and more."""
        path = self.path / f"{name}{_SUFFIX}"
        if found := array_files.read(path):
            return found
        arrays = build()
        if self._is_writable:
            with suppress(OSError):
                self._publish(arrays, path)
            if found := array_files.read(path):
                return found
        try:
            with tempfile.TemporaryFile() as file:
                array_files.write(file, arrays)
                return array_files.mapped(file)
        except OSError as error:
            raise DatabaseError(
                f"cannot write shards to {self.path} or the temporary folder: {error.strerror}. "
                "Free some space; the graphs are safe."
            ) from None

    def keep_only(self, keys: Collection[str]) -> None:
        self.delete(
            [path for path in self.path.glob(_OURS) if path.name[:32] not in keys or _is_abandoned(path)]
        )
        if not keys and self._is_writable:
            with suppress(OSError):
                self.path.rmdir()

    def damaged(self) -> list[Path]:
        files = sorted(self.path.glob(f"*{_SUFFIX}"))
        return [path for path in files if path.match(_OURS) and not array_files.read(path, verify=True)]

    def delete(self, paths: list[Path]) -> None:
        """A process that has mapped a file keeps it."""
        for path in paths if self._is_writable else ():
            with suppress(OSError):
                path.unlink()

    def _publish(self, arrays: Arrays, path: Path) -> None:
        self.path.mkdir(exist_ok=True)
        draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}")
        # Whoever may not read the database may not read its graphs here.
        mode = self._database.stat().st_mode & 0o666
        try:
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                modified = array_files.write(file, arrays)
                os.fsync(file.fileno())
            os.utime(draft, (modified, modified))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _is_abandoned(path: Path) -> bool:
    """Whether it is an old draft, or an old file of another release."""
    with suppress(OSError):
        return path.suffix != _SUFFIX and time.time() - path.stat().st_mtime > _SECONDS_TO_WRITE
    return False
