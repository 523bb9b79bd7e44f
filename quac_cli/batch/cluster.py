"""Jobs on a Dask cluster whose workers see the same files as we do."""

import asyncio
import logging
import queue
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import urlsplit

from quac_cli.batch.digests import named_files
from quac_cli.batch.job import FAILED, Job, Outcome
from quac_cli.batch.work import run_job
from quac_cli.errors import InputError, QuacError

CONNECT_SECONDS = 4
IN_FLIGHT = 4096  # jobs that the scheduler holds at once: enough for any cluster, and bounded for any archive

Client = Any  # the extra may be absent


@contextmanager
def connect(address: str) -> Iterator[Client]:
    _check_address(address)
    try:
        import distributed
    except ImportError:
        raise QuacError('--scheduler needs Dask. Install it with: pip install "quac-cli[cluster]"') from None
    logging.disable()  # Dask's tracebacks would bury our own account of the same failure
    try:
        client = _open(distributed, address)
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)
    finally:
        logging.disable(logging.NOTSET)


def _check_address(address: str) -> None:
    with suppress(ValueError):
        url = urlsplit(address if "://" in address else f"tcp://{address}")
        if url.scheme in ("tcp", "tls") and url.hostname and url.port:
            return
    raise InputError(f"--scheduler takes an address such as tcp://HOST:8786, not {address!r}.")


def _open(distributed: ModuleType, address: str) -> Client:
    try:
        asyncio.run(asyncio.wait_for(_greet(distributed, address), CONNECT_SECONDS))
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # what is listening there may answer with anything
        why = "" if isinstance(error, OSError) else f" ({type(error).__name__}: {str(error)[:200]})"
        raise QuacError(
            f"No Dask scheduler answers at {address}{why}. Check --scheduler, and that `dask scheduler` is running."
        ) from None


async def _greet(distributed: ModuleType, address: str) -> None:
    """The client's own timeout does not cover a port that accepts and then says nothing, as a dashboard's does."""
    security = distributed.Security().get_connection_args("client")
    channel = await distributed.comm.connect(address, CONNECT_SECONDS, **security)
    await channel.close()


@contextmanager
def _talking(client: Client, address: str) -> Iterator[None]:
    """`run_job` raises nothing, so an error here is the cluster's and not a scene's."""
    try:
        yield
    except Exception as error:
        if isinstance(error, CancelledError | OSError) or client.status != "running":
            raise QuacError(
                f"The scheduler at {address} was lost. Run the command again to do the remaining scenes."
            ) from None
        raise QuacError(
            f"The cluster at {address} cannot run quac ({type(error).__name__}: {' '.join(str(error).split())[:200]}). "
            "Install the same quac and Dask for the scheduler and every worker."
        ) from None


def run_on_cluster(
    jobs: Sequence[Job], client: Client, address: str, notice: Callable[[str], None]
) -> Generator[tuple[int, Outcome], None, None]:
    """Each job's index and outcome, as they finish. The scheduler gives a lost worker's jobs to another."""
    waiting = iter(enumerate(jobs))
    running: dict[Any, int] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with _talking(client, address):
        if not client.nthreads():
            notice(f"The scheduler at {address} has no workers yet. The scenes wait for one.")
        while True:
            if len(running) <= IN_FLIGHT // 2 and (more := dict(islice(waiting, IN_FLIGHT // 2))):
                futures = client.map(run_job, list(map(_portable, more.values())), pure=False)
                running |= zip(futures, more, strict=True)
                for future in futures:
                    future.add_done_callback(ended.put)
            if not running:
                return
            future = _next_ended(ended, client)
            index = running.pop(future)
            yield index, _outcome(future, jobs[index])


def _next_ended(ended: queue.SimpleQueue[Any], client: Client) -> Any:
    while client.status == "running":
        with suppress(queue.Empty):
            return ended.get(timeout=0.5)
    raise ConnectionError


def _outcome(future: Any, job: Job) -> Outcome:
    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        job.sweep()
        outcome = Outcome(FAILED, error=f"{job.source}: every worker that tried it died. They may need more memory.")
    future.release()
    return outcome


def _portable(job: Job) -> Job:
    """Workers have their own current folder, and Dask has already given each core a job."""
    paths: dict[str, Any] = {name: path.absolute() for name, path in named_files(job.options, job.table).items()}
    table = paths.pop("table", None)
    report = Path(job.options.report).absolute() if job.options.report else None
    options = replace(job.options, threads=job.options.threads or 1, report=report, **paths)
    source, target, out_dir = (path.absolute() for path in (job.source, job.target, job.out_dir))
    return replace(job, source=source, target=target, out_dir=out_dir, options=options, table=table)
