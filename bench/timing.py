"""Time contenders side by side. They take turns, because a machine's speed drifts within one run."""

import gc
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

# One call of a few milliseconds is mostly noise, so a quick contender repeats within its turn.
_SHORTEST_TURN_SECONDS = 0.5


class Stopwatch:
    """Collects wall times by step, so that a contender's set-up stays outside its timing."""

    def __init__(self) -> None:
        self.samples: defaultdict[str, list[float]] = defaultdict(list)

    @contextmanager
    def __call__(self, step: str = "run") -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.samples[step].append(time.perf_counter() - start)

    def seconds(self, step: str = "run") -> float:
        return statistics.median(self.samples[step])


def race(contenders: Mapping[str, Callable[[Stopwatch], T]], repeat: int) -> dict[str, tuple[Stopwatch, T]]:
    """Give every contender `repeat` turns, and return each one's times with its last result."""
    names = list(contenders)
    watches = {name: Stopwatch() for name in names}
    results = {}
    for lap in range(repeat):
        first = lap % len(names)  # Nobody always runs first.
        for name in names[first:] + names[:first]:
            print(f"  {lap + 1}/{repeat} {name}", file=sys.stderr)
            gc.collect()
            end = time.perf_counter() + _SHORTEST_TURN_SECONDS
            results[name] = contenders[name](watches[name])
            while time.perf_counter() < end:
                results[name] = contenders[name](watches[name])
    return {name: (watches[name], results[name]) for name in names}
