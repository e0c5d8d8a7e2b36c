"""Run a command that prints JSON, and measure the peak memory of its whole process tree."""

import json
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from bench.errors import BenchError
from bench.timing import Stopwatch

_PROJECT = Path(__file__).resolve().parents[1]
_SAMPLE_SECONDS = 0.25  # Sampling takes time from a command that uses every core.


class Finished(NamedTuple):
    output: Any
    peak_bytes: int  # Resident memory summed over the tree, so shared pages count once for each process.


def linksift(*arguments: str | Path) -> Finished:
    program = shutil.which("linksift", path=sysconfig.get_path("scripts"))
    if program is None:
        raise BenchError("linksift is not installed in this environment: use make bench")
    return run([program, *map(str, arguments), "--json"])


def linksift_afresh(watch: Stopwatch, *arguments: str | Path) -> Finished:
    """Time a linksift command on a new collection, which is then thrown away."""
    with tempfile.TemporaryDirectory(prefix="linksift-bench-") as scratch, watch():
        return linksift(*arguments, "-c", Path(scratch, "collection"))


def peer(watch: Stopwatch, module: str, *arguments: str | Path) -> Finished:
    """Time a script in `bench.peers` as a whole process, start-up included, as linksift is timed."""
    with watch():
        return run([sys.executable, "-m", f"bench.peers.{module}", *map(str, arguments)])


def run(command: list[str]) -> Finished:
    peak = 0
    with subprocess.Popen(command, cwd=_PROJECT, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while True:
            try:
                output, errors = process.communicate(timeout=_SAMPLE_SECONDS)
                break
            except subprocess.TimeoutExpired:
                peak = max(peak, _resident_bytes(process.pid))
    if process.returncode != 0:
        last_lines = "\n".join(errors.decode(errors="replace").splitlines()[-10:])
        raise BenchError(f"{shlex.join(command)} exited with {process.returncode}:\n{last_lines}")
    return Finished(json.loads(output), peak)


def _resident_bytes(pid: int) -> int:
    total = 0
    with suppress(psutil.NoSuchProcess):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                total += process.memory_info().rss
    return total
