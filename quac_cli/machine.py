"""What the machine offers a run."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path


def available_cores() -> int:
    """Count the cores that this process may use, which a batch scheduler or a container can limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # no control group, or no quota
        return cores


def release_freed_memory() -> None:
    """Give freed memory back to the system.

    glibc keeps what worker threads have freed for those threads, so the next step's memory would come on top of it.
    """
    if sys.platform == "linux":
        import ctypes

        with suppress(OSError, AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
