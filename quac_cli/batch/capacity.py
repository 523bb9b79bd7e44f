"""How many scenes this machine can take at once."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from quac_cli.model.options import available_cores

BYTES_PER_JOB = 512 * 2**20  # a run's memory does not grow with the scene
MOST_ON_WINDOWS = 61  # it cannot wait on more pipes


def process_count(asked: int | None, threads: int | None, scenes: int) -> int:
    if asked is None:
        memory = available_memory()
        asked = min(available_cores() // (threads or 1), scenes if memory is None else memory // BYTES_PER_JOB)
    return max(1, min(asked, scenes, MOST_ON_WINDOWS if sys.platform == "win32" else scenes))


def available_memory() -> int | None:
    """In bytes; None where the system does not say."""
    return min([*_system_memory(), *_group_limits()], default=None)


def _system_memory() -> Iterator[int]:
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its size and the load, total bytes, available bytes, ...
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            yield status[2]
    else:
        with suppress(OSError, ValueError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        with suppress(OSError, ValueError, IndexError):
            yield 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])


def _group_limits() -> Iterator[int]:
    """What a container or a SLURM job allows. The limit may be set on any control group above ours."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            own = Path(line.partition(":/")[2])
            for group in (own, *own.parents):
                for limit in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        yield int(("/sys/fs/cgroup" / limit).read_text())
