"""Everything that goes to stderr: progress bars on a terminal, plain lines elsewhere, and warnings."""

import logging
import re
import sys
import threading
import time
from functools import cache
from typing import Any

from pagestore.progress import Progress, Task

# Control codes, and the marks that reorder the text around them.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_BAR_SECONDS = 0.1
_LINE_SECONDS = 10.0


def printable(text: str) -> str:
    """Crawled and typed text must not steer the terminal."""
    return _UNPRINTABLE.sub(" ", text)


def amount(count: float, unit: str) -> str:
    if unit == "bytes":
        return f"{count / 1e6:,.1f} MB" if count >= 1e5 else f"{count / 1e3:,.0f} kB"
    return f"{count:,.0f} {unit.removesuffix('s') if round(count) == 1 else unit}"


class Terminal(Progress):
    """Shows one task at a time, from a thread of its own, so that the work never waits for it."""

    def __init__(self) -> None:
        self._bars: Any = None
        self._watcher: threading.Thread | None = None
        self._is_over = threading.Event()
        self._began = 0.0

    @staticmethod
    @cache
    def shared() -> "Terminal":
        return Terminal()

    def note(self, text: str) -> None:
        if self._bars is not None:
            self._bars.console.out(printable(text), highlight=False)
        else:
            print(printable(text), file=sys.stderr, flush=True)

    def started(self, task: Task) -> None:
        self._began = time.monotonic()
        self._is_over.clear()
        if sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            columns = ("{task.description:<18}", progress.BarColumn(24), "{task.fields[status]}")
            self._bars = progress.Progress(*columns, console=Console(stderr=True), transient=True)
            self._bars.add_task(task.label, total=task.total, status="")
            self._bars.start()
        self._watcher = threading.Thread(target=self._watch, args=(task,), daemon=True)
        self._watcher.start()

    def ended(self, task: Task) -> None:
        self._is_over.set()
        if self._watcher is not None:
            self._watcher.join()
        if self._bars is not None:
            self._bars.stop()
            self._bars = None
        if sys.exception() is None and task.total != 0:
            done = f"{amount(task.done, task.unit)} in " if task.done else ""
            self.note(f"{task.label}: {done}{time.monotonic() - self._began:.1f} s")

    def _watch(self, task: Task) -> None:
        while not self._is_over.wait(_BAR_SECONDS if self._bars else _LINE_SECONDS):
            status = self._status(task)
            if self._bars is None:
                self.note(f"{task.label}: {status}")
            else:
                self._bars.update(self._bars.task_ids[0], completed=task.done, total=task.total, status=status)

    def _status(self, task: Task) -> str:
        elapsed = time.monotonic() - self._began
        if not task.done or not task.total:
            return f"{elapsed:.0f} s"
        rate = task.done / elapsed
        minutes, seconds = divmod(round(max(task.total - task.done, 0) / rate), 60)
        speed = amount(rate, task.unit) if rate >= 10 else f"{rate:.1f} {task.unit}"
        return (
            f"{task.done / task.total:.0%} of {amount(task.total, task.unit)}, {speed}/s, {minutes}:{seconds:02} left"
        )


def log_to(terminal: Terminal) -> None:
    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            terminal.note(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())

    logger = logging.getLogger("linksift")
    logger.addHandler(Handler())
    logger.setLevel(logging.INFO)
    logger.propagate = False
