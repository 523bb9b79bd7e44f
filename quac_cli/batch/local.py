"""Jobs in processes on this machine.

The standard pools fail every job, or hang, when one process dies. Here each process has a pipe of its own, so a death
costs one scene. The parent does no scene itself, so that it outlives any crash.
"""

import multiprocessing
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import wait
from typing import Any

from quac_cli.batch.capacity import process_count
from quac_cli.batch.job import FAILED, Job, Outcome
from quac_cli.model.options import available_cores

GRACE_SECONDS = 3  # for a process to tidy up before it is killed
# A terminal sends these to all its processes. Only the parent hears them, and it ends the others in good order.
FROM_TERMINAL = [getattr(signal, name) for name in ("SIGINT", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]

Pipe = Any  # its class differs on Windows


class Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=serve, args=(theirs,), daemon=True)
        self.job: Job | None = None
        with theirs, _deaf_to_interrupts():
            self.process.start()

    def give(self, job: Job) -> None:
        self.job = job
        with suppress(OSError):  # a death shows when the outcome is asked for
            self.pipe.send(job)

    def take(self) -> Outcome | None:
        """None if the process has died."""
        try:
            outcome: Outcome = self.pipe.recv()
        except (EOFError, OSError):
            return None
        self.job = None
        return outcome

    def end(self, patience: float) -> None:
        self.pipe.close()
        self.process.join(max(0, patience) if self.job else 0)  # an idle one has nothing to finish
        self.process.kill()
        self.process.join()
        if self.job:
            self.job.sweep()


def run_locally(jobs: Sequence[Job], processes: int | None) -> Generator[tuple[int, Outcome], None, None]:
    """Each job's index and outcome, as they finish. Closing the generator stops the work and tidies up."""
    threads = jobs[0].options.threads if jobs else None
    count = process_count(processes, threads, len(jobs))
    threads = threads or max(1, min(8, available_cores() // count))
    waiting, tried = deque(range(len(jobs))), set()
    workers: list[Worker] = []
    busy: dict[Pipe, tuple[Worker, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                if all(worker.job for worker in workers):
                    workers.append(Worker())
                worker, index = next(worker for worker in workers if not worker.job), waiting.popleft()
                worker.give(replace(jobs[index], options=replace(jobs[index].options, threads=threads)))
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


def _end_all(workers: Sequence[Worker]) -> None:
    with _deaf_to_interrupts():
        for worker in workers:
            worker.pipe.close()
        deadline = time.monotonic() + GRACE_SECONDS
        for worker in workers:
            worker.end(deadline - time.monotonic())


def _died(job: Job, code: int | None) -> Outcome:
    how = f"signal {-code}" if code and code < 0 else f"exit status {code}"
    error = f"{job.source}: its process died twice ({how}). If memory ran out, try fewer --jobs."
    return Outcome(FAILED, error=error)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """A process started meanwhile inherits this, so Ctrl-C cannot catch it in its imports and print a traceback."""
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
    """Returns the handlers that were in force."""
    return {number: signal.signal(number, signal.SIG_IGN) for number in FROM_TERMINAL}


def serve(pipe: Pipe) -> None:
    """A worker's life. It ends when the pipe closes: the parent has finished, was interrupted, or is dead."""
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
