"""The command and its processes, also when they crash, are killed or are interrupted."""

import json
import os
import signal

import pytest
from batches import (
    archive,
    contents,
    envi,
    geotiff,
    hung_process,
    outputs_of,
    rows,
    started,
    statuses,
    with_accidents,
)
from scenes import read, run


def test_a_mixed_archive_with_bad_scenes(tmp_path):
    folder, out = tmp_path / "in", tmp_path / "in" / "out"
    sources = envi(folder / "a.hdr"), geotiff(folder / "deep" / "é, b.tif", seed=1)
    envi(folder / "cut.hdr").with_suffix(".img").write_bytes(b"short")
    command = ("batch", folder, tmp_path / "absent.hdr", "--out-dir", out, "--jobs", 2, "--co", "COMPRESS=LZW")
    done = run(*command, "--json")
    assert done.exit_code == 1
    assert "cut.img is truncated" in done.stderr
    assert "absent.hdr does not exist" in done.stderr
    assert statuses(out) == [row["status"] for row in json.loads(done.stdout)["scenes"]]
    assert statuses(out) == ["done", "failed", "done", "failed"]
    assert set(contents(out)) == outputs_of("a") | {"deep/é, b.tif", "deep/é, b_gain_offset.csv"}
    for source, row in zip(sources, rows(out)[::2], strict=True):
        alone = json.loads(run("correct", source, tmp_path / source.name, "--json").stdout)
        assert (read(out / source.relative_to(folder)) == read(tmp_path / source.name)).all()
        assert (row["input"], row["sensor"]) == (str(source), alone["sensor"])
        assert (row["verdict"], row["warnings"]) == (alone["verdict"], " ".join(alone["warnings"]))
        assert float(row["seconds"]) > 0

    envi(folder / "cut.hdr")
    envi(tmp_path / "absent.hdr")
    again = run(*command)
    assert (again.exit_code, again.stdout) == (0, "")
    assert statuses(out) == ["skipped", "done", "skipped", "done"]


def test_a_name_is_no_formula_in_the_summary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("batch", "=1+1.hdr", "--out-dir", "out").exit_code == 1
    assert rows(tmp_path / "out")[0]["input"] == "'=1+1.hdr"


def test_another_summary_is_left_alone(tmp_path):
    (tmp_path / "summary.csv").write_text("site,yield\n")
    done = run("batch", archive(tmp_path / "in", "a"), "--out-dir", tmp_path)
    assert (done.exit_code, "--overwrite" in done.stderr) == (1, True)
    assert (tmp_path / "summary.csv").read_text() == "site,yield\n"
    assert not (tmp_path / "a.hdr").exists()


@pytest.mark.parametrize(
    "flags", ["--jobs 0", "--jobs 2 --scheduler nowhere", "--update --overwrite", "--gain-offset t.csv --reports"]
)
def test_wrong_usage(tmp_path, flags):
    assert run("batch", tmp_path, "--out-dir", tmp_path / "out", *flags.split()).exit_code == 2


def test_crashes_and_a_killed_process_cost_only_the_scenes_at_fault(tmp_path):
    folder, out = archive(tmp_path / "in", "a", "crashes", "hangs", "raises", "z"), tmp_path / "out"
    with started("quac_cli", "batch", folder, "--out-dir", out, "--jobs", 2, env=with_accidents(tmp_path)) as batch:
        os.kill(hung_process(tmp_path), getattr(signal, "SIGKILL", signal.SIGTERM))
        said = batch.communicate(timeout=90)[1]
    assert (batch.returncode, "Traceback" in said) == (1, False)
    assert statuses(out) == ["done", "failed", "done", "failed", "done"]
    assert "exit status 70" in rows(out)[1]["error"]
    assert "ZeroDivisionError" in rows(out)[3]["error"]
    assert set(contents(out)) == outputs_of("a", "hangs", "z")


@pytest.mark.skipif(os.name == "nt", reason="no process groups")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_an_interrupted_run_is_taken_up_again(tmp_path, name):
    folder, out = archive(tmp_path / "in", "a", "hangs", "z"), tmp_path / "out"
    command = ("batch", folder, "--out-dir", out, "--jobs", 1)
    with started("quac_cli", *command, env=with_accidents(tmp_path), start_new_session=True) as batch:
        hung_process(tmp_path)
        assert list(out.glob(".hangs*"))
        os.killpg(batch.pid, getattr(signal, name))
        said = batch.communicate(timeout=90)[1]
    assert statuses(out)[1:] == ["pending", "pending"]
    if name != "SIGKILL":
        assert (batch.returncode, "Traceback" in said) == (1, False)
        assert (statuses(out)[0], set(contents(out))) == ("done", outputs_of("a"))
    assert run(*command).exit_code == 0
    assert statuses(out) == ["skipped", "done", "done"]
    assert set(contents(out)) == outputs_of("a", "hangs", "z")
