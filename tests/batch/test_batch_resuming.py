"""What a second run keeps, makes again, and leaves alone."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from batches import contents, envi, geotiff, one_job
from scenes import LANDSAT, landscape, run, write_envi

from quac_cli.batch import work
from quac_cli.batch.plan import Request, make_plan
from quac_cli.options import Options


@pytest.fixture(params=[".hdr", ".tif"])
def source(request, tmp_path):
    return (envi if request.param == ".hdr" else geotiff)(tmp_path / "in" / f"a{request.param}")


@pytest.fixture
def out(source, tmp_path):
    outcome = one_job(source, tmp_path / "out")
    assert outcome.status == "done", outcome.error
    return tmp_path / "out"


def stamps(folder):
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_a_whole_output_is_kept_and_its_row_is_the_same(source, tmp_path):
    out = tmp_path / "out"
    first, before = one_job(source, out), stamps(out)
    again = one_job(source, out, threads=3, update=True)
    assert first.sensor == "landsat7"
    assert replace(again, seconds=0) == replace(first, status="skipped", seconds=0)
    assert stamps(out) == before


def test_a_moved_archive_is_the_same_archive(source, out, tmp_path):
    moved = shutil.copytree(source.parent, tmp_path / "moved", copy_function=shutil.copyfile) / source.name
    assert one_job(moved, out).status == "skipped"
    assert one_job(moved, tmp_path / "other").status == "done"
    assert contents(tmp_path / "other") == contents(out)


@pytest.mark.parametrize("share", [None, 0, 0.1, 0.6, 0.9])
def test_any_lost_or_cut_file_is_made_again(source, out, share):
    whole = contents(out)
    for name, content in whole.items():
        if share is None:
            (out / name).unlink()
        else:
            (out / name).write_bytes(content[: int(share * len(content))])
        outcome = one_job(source, out)
        assert outcome.status == "done", (name, outcome.error)
        assert contents(out) == whole


@pytest.mark.parametrize("flag", ["update", "overwrite"])
def test_other_settings_need_a_flag(source, out, flag):
    before = contents(out)
    outcome = one_job(source, out, dtype="float32")
    assert (outcome.status, contents(out)) == ("failed", before)
    assert "other settings" in outcome.error
    assert one_job(source, out, dtype="float32", **{flag: True}).status == "done"
    assert one_job(source, out, dtype="float32").status == "skipped"


def test_a_changed_input_is_noticed(source, out):
    (envi if source.suffix == ".hdr" else geotiff)(source, seed=1)
    assert "another input" in one_job(source, out).error
    assert one_job(source, out, update=True).status == "done"


def test_a_changed_mask_is_another_setting(source, tmp_path):
    values = np.ones((48, 60, 1))
    mask = write_envi(tmp_path / "mask.hdr", values, None, "u1")
    assert one_job(source, tmp_path / "out", mask=mask).status == "done"
    values[:9] = 0
    write_envi(mask, values, None, "u1")
    assert "other settings" in one_job(source, tmp_path / "out", mask=mask).error


def test_an_output_of_another_version_is_kept_with_a_warning(source, out, monkeypatch):
    for module in ("plan", "work", "resume"):
        monkeypatch.setattr(f"quac_cli.batch.{module}.__version__", "99")
    outcome = one_job(source, out)
    assert (outcome.status, "--update" in outcome.warnings) == ("skipped", True)
    assert one_job(source, out, update=True).status == "done"


@pytest.mark.parametrize("kind", ["image", "by correct", "text", "table"])
def test_only_overwrite_replaces_what_is_not_ours(source, tmp_path, kind):
    out = tmp_path / "out"
    out.mkdir()
    if kind == "image":
        shutil.copytree(source.parent, out, dirs_exist_ok=True)
    elif kind == "by correct":
        assert run("correct", source, out / source.name).exit_code == 0
    else:
        (out / (source.name if kind == "text" else "a_gain_offset.csv")).write_text("my notes")
    before = contents(out)
    outcome = one_job(source, out, update=True)
    assert (outcome.status, contents(out)) == ("failed", before)
    assert "--overwrite" in outcome.error
    assert one_job(source, out, overwrite=True).status == "done"


def test_a_worker_checks_its_version_and_its_view_of_the_folder(source, tmp_path):
    (job,) = make_plan(Request([source], tmp_path / "out", Options())).jobs
    assert "same version" in work.run_job(replace(job, version="0.0")).error
    assert "cannot see" in work.run_job(job).error
    assert not (tmp_path / "out").exists()


def test_strict_refuses_a_poor_scene_new_or_old(tmp_path):
    source = write_envi(tmp_path / "a.hdr", landscape(LANDSAT), LANDSAT, description="{FLAASH surface reflectance}")
    out = tmp_path / "out"
    outcome = one_job(source, out, strict=True)
    assert (outcome.status, outcome.verdict, contents(out)) == ("failed", "poor", {})
    assert [one_job(source, out).status, one_job(source, out, strict=True).status] == ["done", "failed"]
