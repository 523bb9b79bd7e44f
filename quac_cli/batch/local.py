"""Jobs in processes on this machine.

The standard pools fail every job, or hang, when one process dies. Here each process has a pipe of its own, so a death
costs one scene. The parent does no scene itself, so that it outlives any crash.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from quac_cli.batch.job import FAILED, Job, Outcome
from quac_cli.machine import available_cores
from quac_cli.options import MOST_THREADS

GRACE_SECONDS = 3  # for a process to tidy up before it is killed
# A terminal sends these to all its processes. Only the parent hears them, and it ends the others in good order.
FROM_TERMINAL = [getattr(signal, name) for name in ("SIGINT", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]

Pipe = Any  # its class differs on Windows

BYTES_PER_JOB = 512 * 2**20  # a run's memory does not grow with the scene
MOST_ON_WINDOWS = 61  # it cannot wait on more pipes


def run_locally(jobs: Sequence[Job], processes: int | None) -> Generator[tuple[int, Outcome], None, None]:
    """Run the jobs in processes, and yield each one's index and outcome as it finishes.

    Closing the generator stops the work and tidies up.
    """
    threads = jobs[0].options.threads if jobs else None
    count = process_count(processes, threads, len(jobs))
    threads = threads or max(1, min(MOST_THREADS, available_cores() // count))
    waiting = deque(range(len(jobs)))
    tried: set[int] = set()
    workers: list[_WorkerProcess] = []
    busy: dict[Pipe, tuple[_WorkerProcess, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                index = waiting.popleft()
                options = jobs[index].options.replace(threads=threads)
                worker = _idle_worker(workers)
                worker.give(replace(jobs[index], options=options))
                busy[worker.pipe] = worker, index
            for pipe in wait(list(busy), timeout=1):  # on Windows, Ctrl-C is not heard during the wait
                worker, index = busy.pop(pipe)
                if outcome := worker.take():
                    yield index, outcome
                    continue
                worker.end(GRACE_SECONDS)
                workers.remove(worker)
                if index in tried:
                    yield index, _died(jobs[index], worker.process.exitcode)
                else:  # the scene may be blameless, so it gets one more try
                    tried.add(index)
                    waiting.append(index)
    finally:
        _end_all(workers)


def process_count(asked: int | None, threads: int | None, scenes: int) -> int:
    """Return how many processes to start: as many as were `asked` for, or else as the cores and the memory allow."""
    if asked is None:
        asked = available_cores() // (threads or 1)
        if (memory := available_memory()) is not None:
            asked = min(asked, memory // BYTES_PER_JOB)
    if sys.platform == "win32":
        asked = min(asked, MOST_ON_WINDOWS)
    return max(1, min(asked, scenes))


def available_memory() -> int | None:
    """Return the bytes of memory that this process may use; None where the system does not say."""
    return min([*_system_memory(), *_group_limits()], default=None)


class _WorkerProcess:
    """A process that does one job at a time, and the pipe to it."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.job: Job | None = None
        with theirs, _deaf_to_interrupts():
            self.process.start()

    def give(self, job: Job) -> None:
        """Send the process its next job."""
        self.job = job
        with suppress(OSError):  # a death shows when the outcome is asked for
            self.pipe.send(job)

    def take(self) -> Outcome | None:
        """Receive the outcome of its job; None if the process has died."""
        try:
            outcome: Outcome = self.pipe.recv()
        except (EOFError, OSError):
            return None
        self.job = None
        return outcome

    def end(self, patience: float) -> None:
        """End the process, and remove what its job left. A busy one has `patience` seconds to stop by itself."""
        self.pipe.close()
        self.process.join(max(0, patience) if self.job else 0)  # an idle one has nothing to finish
        self.process.kill()
        self.process.join()
        if self.job:
            self.job.sweep()


def _serve(pipe: Pipe) -> None:
    """Run the jobs that come down the pipe, until it closes: the parent has finished, was interrupted, or is dead."""
    _ignore_terminal()
    from quac_cli.batch.work import run_job

    def stop_if_abandoned(stage: str, share: float) -> None:
        with suppress(OSError):
            if not pipe.poll():
                return
        raise SystemExit

    with suppress(EOFError, OSError):
        while True:
            pipe.send(run_job(pipe.recv(), stop_if_abandoned))


def _idle_worker(workers: list[_WorkerProcess]) -> _WorkerProcess:
    """Return a worker without a job. If all are busy, a new one is started and added to them."""
    if all(worker.job for worker in workers):
        workers.append(_WorkerProcess())
    return next(worker for worker in workers if not worker.job)


def _end_all(workers: Sequence[_WorkerProcess]) -> None:
    """End the workers, which share one period of grace."""
    with _deaf_to_interrupts():
        for worker in workers:
            worker.pipe.close()
        deadline = time.monotonic() + GRACE_SECONDS
        for worker in workers:
            worker.end(deadline - time.monotonic())


def _died(job: Job, code: int | None) -> Outcome:
    """Return the outcome of a job whose process died at both tries, the last with this exit code."""
    how = f"signal {-code}" if code and code < 0 else f"exit status {code}"
    error = f"{job.source}: its process died twice ({how}). If memory ran out, try fewer --jobs."
    return Outcome(FAILED, error=error)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Ignore the terminal's signals for a while.

    A process started meanwhile inherits this, so Ctrl-C cannot catch it in its imports and print a traceback.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = _ignore_terminal()
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _ignore_terminal() -> dict[int, Any]:
    """Ignore the terminal's signals from now on, and return the handlers that were in force."""
    return {number: signal.signal(number, signal.SIG_IGN) for number in FROM_TERMINAL}


def _system_memory() -> Iterator[int]:
    """Yield the system's own figures for its memory, in bytes."""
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
    """Yield the limits in bytes that a container or a SLURM job has set, on our control group or any above it."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            own = Path(line.partition(":/")[2])
            for group in (own, *own.parents):
                for limit in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        yield int(("/sys/fs/cgroup" / limit).read_text())
