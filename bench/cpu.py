"""Reads the CPU time of a process with all that it has started."""

import os
import resource
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

STOCK = ["minizinc", "--solver", "gecode", "-G", "std"]


def tree_seconds(pid: int) -> float:
    """Its own, that of the children which have ended, and that of all which still run below it."""
    with suppress(OSError):
        fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
        ended = (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")
        # This is how Linux numbers a process's CPU clock, which is finer than the ticks in `stat`.
        own = time.clock_gettime((~pid << 3) | 2)
        threads = Path(f"/proc/{pid}/task").iterdir()
        return own + ended + sum(tree_seconds(child) for thread in threads for child in children(thread))
    return 0


def children(thread: Path) -> list[int]:
    with suppress(OSError):
        return [int(child) for child in (thread / "children").read_text().split()]
    return []


def seconds_during(pid: int, work: Callable[[], object]) -> float:
    before = tree_seconds(pid)
    work()
    return tree_seconds(pid) - before


def seconds_of_children(work: Callable[[], object]) -> float:
    """That of the processes which `work` starts and waits for."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    work()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def stock_seconds(*arguments: str | Path) -> float:
    return seconds_of_children(lambda: subprocess.run([*STOCK, *arguments], capture_output=True, check=False))
