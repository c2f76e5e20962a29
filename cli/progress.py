"""Progress bars: on stderr, on a terminal only, and only for work that takes a noticeable time."""

from __future__ import annotations

import sys
import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_SECONDS_UNSEEN = 0.4


class Display:
    """The `progress` callback of the API."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: dict[str, tuple[int, int | None]] = {}
        self._timer: threading.Timer | None = None
        self._bars: Progress | None = None
        self._shown: dict[str, TaskID] = {}

    def __call__(self, task: str, done: int, total: int | None) -> None:
        with self._lock:
            if done == total:
                self._running.pop(task, None)
            else:
                self._running[task] = done, total
            if self._bars:
                self._update(self._bars)
            elif self._timer is None and sys.stderr.isatty():
                self._timer = threading.Timer(_SECONDS_UNSEEN, self._open)
                self._timer.daemon = True
                self._timer.start()

    def close(self) -> None:
        """Clear the bars away before anything is printed. Further progress brings them back."""
        with self._lock:
            if self._timer:
                self._timer.cancel()
            if self._bars:
                self._bars.stop()
            self._timer, self._bars, self._shown = None, None, {}

    def _open(self) -> None:
        from rich import progress
        from rich.console import Console

        with self._lock:
            if self._timer is threading.current_thread():
                self._bars = progress.Progress(
                    progress.SpinnerColumn(),
                    progress.TextColumn("{task.description}", markup=False),
                    progress.BarColumn(),
                    progress.TextColumn("{task.fields[count]}"),
                    progress.TimeElapsedColumn(),
                    progress.TimeRemainingColumn(),
                    console=Console(stderr=True),
                    transient=True,
                    redirect_stdout=False,
                    redirect_stderr=False,
                )
                self._update(self._bars)
                self._bars.start()

    def _update(self, bars: Progress) -> None:
        for task in self._shown.keys() - self._running.keys():
            bars.remove_task(self._shown.pop(task))
        for task, (done, total) in self._running.items():
            # A single step has no fraction to show.
            total = None if total == 1 else total
            count = f"{done:,}/{total:,}" if total else f"{done:,}" if done else ""
            if task not in self._shown:
                self._shown[task] = bars.add_task(task, total=total, count=count)
            bars.update(self._shown[task], completed=done, total=total, count=count)


display = Display()
