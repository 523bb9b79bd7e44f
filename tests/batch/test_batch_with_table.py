"""`quac batch --gain-offset`."""

import numpy as np
import pytest
from reusing import calibrated, cube, done, fitted, hazy, light, refusal, snapshot
from scenes import LANDSAT, read, run

from quac_cli.batch.plan import Request, make_plan
from quac_cli.batch.work import run_job
from quac_cli.options import Options


def outcome(source, table, update=False):
    """Without the cost of a process."""
    out = table.with_name("out")
    out.mkdir(exist_ok=True)
    (job,) = make_plan(Request([source], out, Options(), table=table, update=update)).jobs
    return run_job(job)


def test_each_scene_gets_the_pixels_of_apply_and_a_misfit_fails_alone(tmp_path):
    lines, out, table = tmp_path / "lines", tmp_path / "out", tmp_path / "t.csv"
    sources = [calibrated(lines / f"{n}.hdr", light(seed=n), 0.5 + n, -n) for n in range(2)]
    done("fit", *sources, table)
    cube(lines / "odd.hdr", nm=LANDSAT + 100)
    result = run("batch", lines, "--out-dir", out, "--gain-offset", table, "--jobs", 1)
    assert result.exit_code == 1 and "2 done, 1 failed" in result.stderr and "Band 1 of" in result.stderr
    for source in sources:
        done("apply", source, table, tmp_path / source.name)
        assert np.array_equal(read(out / source.name), read(tmp_path / source.name))


def test_a_bad_table_is_one_error_before_any_work(tmp_path):
    source, table = cube(tmp_path / "a.hdr"), tmp_path / "t.csv"
    table.write_text("name,value\n")
    assert "not a gain and offset" in refusal("batch", source, "--out-dir", tmp_path / "out", "--gain-offset", table)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("lost", ["a_gain_offset.csv", "a_haze.tif", "a.img"])
def test_running_again_makes_what_is_lost(tmp_path, lost):
    source = cube(tmp_path / "a.hdr", hazy())
    table = fitted(source, flags=("--haze", "variable"))
    assert [outcome(source, table).status for _ in range(2)] == ["done", "skipped"]
    before = snapshot(tmp_path / "out")
    (tmp_path / "out" / lost).unlink()
    assert outcome(source, table).status == "done" and snapshot(tmp_path / "out") == before


def test_another_table_is_another_setting(tmp_path):
    source = cube(tmp_path / "a.hdr", hazy())
    outcome(source, fitted(source, flags=("--haze", "variable")))
    table = fitted(source)
    assert "other settings" in outcome(source, table).error
    assert outcome(source, table, update=True).status == "done"
    assert set(snapshot(tmp_path / "out")) == {"a.hdr", "a.img", "a_gain_offset.csv"}


def test_a_map_is_no_scene_and_replaces_no_file_of_the_users(tmp_path):
    source = cube(tmp_path / "a.hdr", hazy())
    outcome(source, fitted(source))
    table = fitted(source, flags=("--haze", "variable"))
    assert [job.source for job in make_plan(Request([tmp_path], tmp_path / "out", Options())).jobs] == [source]
    (tmp_path / "out" / "a_haze.tif").write_text("mine")
    assert "did not make it" in outcome(source, table, update=True).error
    assert (tmp_path / "out" / "a_haze.tif").read_text() == "mine"
