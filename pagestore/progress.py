"""How long work reports its progress. The command line draws it; a library call is silent by default."""

from collections.abc import Iterator
from contextlib import contextmanager


class Task:
    """One piece of work under way. `total` may be unknown, and may grow."""

    def __init__(self, label: str, unit: str, total: int | None) -> None:
        self.label = label
        self.unit = unit
        self.total = total
        self.done = 0

    def advance(self, count: int = 1) -> None:
        self.done += count


class Progress:
    """Subclasses watch the tasks between `started` and `ended`, at their own pace."""

    @contextmanager
    def task(self, label: str, unit: str, total: int | None = None) -> Iterator[Task]:
        task = Task(label, unit, total)
        self.started(task)
        try:
            yield task
        finally:
            self.ended(task)

    def started(self, task: Task) -> None:
        pass

    def ended(self, task: Task) -> None:
        pass
