"""Jobs on a Dask cluster whose workers see the same files as we do."""

import asyncio
import logging
import queue
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from types import ModuleType
from typing import Any
from urllib.parse import urlsplit

from quac_cli.batch.digests import named_files
from quac_cli.batch.job import FAILED, Job, Outcome
from quac_cli.batch.work import run_job
from quac_cli.errors import InputError, QuacError
from quac_cli.model.option import File

CONNECT_SECONDS = 4
IN_FLIGHT = 4096  # jobs that the scheduler holds at once: enough for any cluster, and bounded for any archive

Client = Any  # the extra may be absent


@contextmanager
def connect(address: str) -> Iterator[Client]:
    """Connect to the Dask scheduler at an address, and yield its client."""
    _check_address(address)
    try:
        import distributed
    except ImportError:
        raise QuacError('--scheduler needs Dask. Install it with: pip install "quac-cli[cluster]"') from None
    logging.disable()  # Dask's tracebacks would bury our own account of the same failure
    try:
        client = _open_client(distributed, address)
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)
    finally:
        logging.disable(logging.NOTSET)


def run_on_cluster(
    jobs: Sequence[Job], client: Client, address: str, notice: Callable[[str], None]
) -> Generator[tuple[int, Outcome], None, None]:
    """Run the jobs on the cluster, and yield each one's index and outcome as it finishes.

    The scheduler gives a lost worker's jobs to another.
    """
    waiting = iter(enumerate(jobs))
    running: dict[Any, int] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with _cluster_errors_explained(client, address):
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


def _check_address(address: str) -> None:
    """Raise an error unless the address is a host and a port, by TCP or TLS."""
    with suppress(ValueError):
        url = urlsplit(address if "://" in address else f"tcp://{address}")
        if url.scheme in ("tcp", "tls") and url.hostname and url.port:
            return
    raise InputError(f"--scheduler takes an address such as tcp://HOST:8786, not {address!r}.")


def _open_client(distributed: ModuleType, address: str) -> Client:
    """Open a client, or raise an error within a few seconds if no scheduler answers."""
    try:
        asyncio.run(asyncio.wait_for(_greet(distributed, address), CONNECT_SECONDS))
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # what is listening there may answer with anything
        why = "" if isinstance(error, OSError) else f" ({type(error).__name__}: {str(error)[:200]})"
        raise QuacError(
            f"No Dask scheduler answers at {address}{why}. Check --scheduler, and that `dask scheduler` is running."
        ) from None


async def _greet(distributed: ModuleType, address: str) -> None:
    """Open and close one channel to the scheduler.

    The client's own timeout does not cover a port that accepts and then says nothing, as a dashboard's does.
    """
    security = distributed.Security().get_connection_args("client")
    channel = await distributed.comm.connect(address, CONNECT_SECONDS, **security)
    await channel.close()


@contextmanager
def _cluster_errors_explained(client: Client, address: str) -> Iterator[None]:
    """Explain any error as the cluster's: `run_job` raises nothing, so it is not a scene's."""
    try:
        yield
    except Exception as error:
        if isinstance(error, CancelledError | OSError) or client.status != "running":
            raise QuacError(
                f"The scheduler at {address} was lost. Run the command again to do the remaining scenes."
            ) from None
        cause = " ".join(str(error).split())[:200]
        raise QuacError(
            f"The cluster at {address} cannot run quac ({type(error).__name__}: {cause}). "
            "Install the same quac and Dask for the scheduler and every worker."
        ) from None


def _next_ended(ended: queue.SimpleQueue[Any], client: Client) -> Any:
    """Wait for the next future to end. Raises ConnectionError if the scheduler is lost meanwhile."""
    while client.status == "running":
        with suppress(queue.Empty):
            return ended.get(timeout=0.5)
    raise ConnectionError


def _outcome(future: Any, job: Job) -> Outcome:
    """Fetch the outcome of a future that has ended, and let the cluster forget it."""
    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        job.sweep()
        outcome = Outcome(FAILED, error=f"{job.source}: every worker that tried it died. They may need more memory.")
    future.release()
    return outcome


def _portable(job: Job) -> Job:
    """Return the job with absolute paths and, by default, one thread.

    Workers have their own current folder, and Dask has already given each core a job.
    """
    paths: dict[str, Any] = {name: path.absolute() for name, path in named_files(job.options, job.table).items()}
    table = paths.pop("table", None)
    paths |= {one.name: job.options[one.name].absolute() for one in job.options.given if type(one.kind) is File}
    options = job.options.replace(threads=job.options.threads or 1, **paths)
    source, target, out_dir = (path.absolute() for path in (job.source, job.target, job.out_dir))
    return replace(job, source=source, target=target, out_dir=out_dir, options=options, table=table)
