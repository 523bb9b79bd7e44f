"""A real Dask scheduler and workers, on the loopback interface alone."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import pytest
from batches import archive, contents, hung_process, started, statuses, wait_for, with_accidents
from scenes import run, write_envi

# Without a dashboard there is still a small HTTP server, which would listen on every interface.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def address_in(path):
    with suppress(OSError, ValueError):
        return json.loads(path.read_text())["address"]
    return None


@contextmanager
def cluster(folder, workers):
    pytest.importorskip("distributed")
    folder.mkdir()
    file = folder / "scheduler.json"
    where = {"env": with_accidents(folder), "cwd": folder, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        scheduler = started("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file, **where)
        processes = [stack.enter_context(scheduler)]
        address = wait_for(lambda: address_in(file))
        flags = ("--nthreads", 1, "--no-nanny", "--local-directory", folder)
        for _ in range(workers):
            processes.append(stack.enter_context(started("dask", "worker", address, *LOOPBACK, *flags, **where)))
        yield address, processes


def test_a_worker_is_killed_and_nothing_is_lost(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # not the workers' folder: relative paths must travel
    archive(tmp_path / "in", "a", "b", "hangs", "x/y", "x/z")
    (tmp_path / "in" / "bad.tif").write_text("no image")
    write_envi(tmp_path / "land.hdr", np.ones((48, 60, 1)), None, "u1")
    command = ("batch", "in", "--mask", "land.hdr", "--quality", "q.tif", "--out-dir")
    with (
        cluster(tmp_path / "dask", workers=2) as (address, processes),
        started("quac_cli", *command, "out", "--scheduler", address) as batch,
    ):
        pid = hung_process(tmp_path / "dask")
        (victim,) = (process for process in processes if process.pid == pid)
        victim.kill()
        said = batch.communicate(timeout=90)[1]
    assert (batch.returncode, "Traceback" in said) == (1, False)
    # A scene is skipped if the worker died between finishing it and handing over the outcome.
    assert [status in ("done", "skipped") for status in statuses(tmp_path / "out")] == [1, 1, 0, 1, 1, 1]
    run(*command, "local")
    assert contents(tmp_path / "out") == contents(tmp_path / "local")


def test_a_lost_scheduler_ends_the_run(tmp_path):
    folder, out = archive(tmp_path / "in", "a"), tmp_path / "out"
    with (
        cluster(tmp_path / "dask", workers=0) as (address, (scheduler,)),
        started("quac_cli", "batch", folder, "--out-dir", out, "--scheduler", address) as batch,
    ):
        assert "no workers" in batch.stderr.readline()
        scheduler.kill()
        said = batch.communicate(timeout=90)[1]
    assert (batch.returncode, statuses(out)) == (1, ["pending"])
    assert ["was lost" in line for line in said.splitlines()] == [True], said


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler(tmp_path, monkeypatch, listens):
    pytest.importorskip("distributed")
    monkeypatch.setattr("quac_cli.batch.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        done = run("batch", archive(tmp_path / "in", "a"), "--out-dir", tmp_path / "out", "--scheduler", address)
    assert done.exit_code == 1
    assert [f"No Dask scheduler answers at {address}" in line for line in done.stderr.splitlines()] == [True]
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("address", "advice"),
    [("tcp://127.0.0.1:8786", "quac-cli[cluster]"), ("", "tcp://HOST"), ("tcp://127.0.0.1:port", "tcp://HOST")],
)
def test_without_the_extra_or_a_proper_address(tmp_path, monkeypatch, address, advice):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = run("batch", archive(tmp_path / "in", "a"), "--out-dir", tmp_path / "out", "--scheduler", address)
    assert (done.exit_code, advice in done.stderr) == (1, True)


def test_a_scene_that_kills_its_workers_fails(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    folder, out = archive(tmp_path / "in", "crashes"), tmp_path / "out"
    with cluster(tmp_path / "dask", workers=1) as (address, _):
        done = run("batch", folder, "--out-dir", out, "--scheduler", address)
    assert (done.exit_code, statuses(out), contents(out)) == (1, ["failed"], {})
    assert "every worker that tried it died" in done.stderr
