"""Which files are scenes, and what their outputs are called. Most are empty: planning goes by names."""

import json
import os
import zipfile
from pathlib import Path

import pytest
from batches import envi, geotiff
from scenes import run

from quac_cli.batch import local
from quac_cli.batch.plan import Request, make_plan
from quac_cli.errors import InputError, OutputError
from quac_cli.options import Options

L8 = "LC08_L1TP_041027_20150604_20170226_01_T1"
L8_FILES = [f"{L8}_{part}" for part in ("MTL.txt", "B1.TIF", "B2.TIF", "B10.TIF", "BQA.TIF")]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touch(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


def planned(*paths, out="out", format=None, **options):
    plan = make_plan(Request([Path(path) for path in paths], Path(out), Options(**options), format))
    assert len({job.source for job in plan.jobs}) == len(plan.jobs)
    return {job.source.as_posix(): job.target.as_posix() for job in plan.jobs}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("a.hdr a.img", {"a.hdr": "a.hdr"}),
        ("a.hdr a", {"a.hdr": "a.hdr"}),
        ("a.bil.hdr a.bil", {"a.bil.hdr": "a.hdr"}),
        ("a.v2.HDR a.v2.DAT", {"a.v2.HDR": "a.v2.hdr"}),
        ("a.hdr a.img.gz", {"a.hdr": "a.hdr"}),
        ("a.hdr a.cube a.img.aux.xml", {"a.hdr": "a.hdr"}),
        ("a.tif a.hdr a.tfw a.tif.ovr a.tif.msk a.tif.aux.xml a.json a.png", {"a.tif": "a.tif"}),
        ("a.TIFF a.TIFF.hdr b.jp2", {"a.TIFF": "a.tif", "b.jp2": "b.tif"}),
        ("a.tif a_mask.tif a_cloud_mask.tif a_udm2.tif", {"a.tif": "a.tif"}),
        ("f_img.hdr f_img f_obs_ort.hdr f_obs_ort f_loc.hdr f_loc", {"f_img.hdr": "f_img.hdr"}),
        ("a.tif a_2.tif lake_obs.tif", {"a.tif": "a.tif", "a_2.tif": "a_2.tif", "lake_obs.tif": "lake_obs.tif"}),
        ("a.tif library.hdr library.sli", {"a.tif": "a.tif"}),
        ("lost_data.hdr lost_header.img", {"lost_data.hdr": "lost_data.hdr", "lost_header.img": "lost_header.tif"}),
        (" ".join(L8_FILES) + " mine.tif", {L8_FILES[0]: f"{L8}.tif", "mine.tif": "mine.tif"}),
    ],
)
@pytest.mark.parametrize("how", ["folder", "star", "both"])
def test_each_scene_is_taken_once(files, expected, how):
    names = [f"in/{name}" for name in files.split()]
    touch(*names)
    paths = {"folder": ["in"], "star": names, "both": ["in", *names, "in/../in"]}[how]
    assert planned(*paths) == {f"in/{source}": f"out/{target}" for source, target in expected.items()}


def test_the_tree_is_mirrored_without_hidden_and_unrelated_files():
    touch("in/x/a.tif", "in/y/z/a.tif", "in/._a.tif", "in/.trash/b.tif", "in/notes.txt", "in/log.dat", "in/view.jpg")
    assert planned("in") == {"in/x/a.tif": "out/x/a.tif", "in/y/z/a.tif": "out/y/z/a.tif"}


def test_what_a_search_passes_over_can_be_named():
    touch("in/a.tif", "in/a_mask.tif", "in/view.jpg", "in/b.raw", "in/b.hdr")
    assert list(planned("in/a_mask.tif", "in/view.jpg", "in/b.raw").values()) == [
        "out/a_mask.tif",
        "out/view.tif",
        "out/b.hdr",
    ]


def test_a_packed_delivery_is_a_scene_and_another_archive_is_not():
    touch("in/a.tif")
    for name, members in ((L8, L8_FILES), ("papers", ["one.txt"])):
        with zipfile.ZipFile(f"in/{name}.zip", "w") as packed:
            for member in members:
                packed.writestr(member, "")
    assert planned("in") == {f"in/{L8}.zip": f"out/{L8}.tif", "in/a.tif": "out/a.tif"}
    assert planned(f"in/{L8}.zip") == {f"in/{L8}.zip": f"out/{L8}.tif"}


def test_the_mask_of_the_run_is_no_scene():
    touch("in/a.tif", "in/land.hdr", "in/land.img")
    assert planned("in", mask="in/land.img") == {"in/a.tif": "out/a.tif"}


def test_outputs_are_no_inputs_wherever_they_lie():
    envi(Path("in/a.hdr"))
    geotiff(Path("in/b.tif"))
    for name in ("old.hdr", "older.tif"):
        assert run("correct", "in/a.hdr", f"in/{name}").exit_code == 0
    touch("in/out/damaged.tif", "in/old_haze.tif")
    assert list(planned("in", out="in/out")) == ["in/a.hdr", "in/b.tif"]
    assert list(planned("in/a.hdr", "in/old.img", "in/older.tif")) == ["in/a.hdr"]


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_links_are_followed_but_not_in_circles():
    touch("in/a.tif", "elsewhere/b.tif")
    Path("in/loop").symlink_to(".")
    Path("in/more").symlink_to("../elsewhere")
    assert planned("in") == {"in/a.tif": "out/a.tif", "in/more/b.tif": "out/more/b.tif"}


def test_a_folder_that_cannot_be_listed_is_a_failure_of_its_own(monkeypatch):
    touch("in/a.tif", "in/locked/b.tif")
    scandir = os.scandir

    def guarded(path):
        if Path(path).name == "locked":
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", guarded)
    plan = make_plan(Request([Path("in")], Path("out"), Options()))
    assert [job.source.name for job in plan.jobs] == ["a.tif"]
    assert ["Permission denied" in source.fault for source in plan.unsearched] == [True]


def test_the_format_can_be_chosen():
    touch("in/a.hdr", "in/a.img", "in/b.tif")
    assert list(planned("in", format="envi").values()) == ["out/a.hdr", "out/b.hdr"]
    assert list(planned("in", format="gtiff").values()) == ["out/a.tif", "out/b.tif"]


@pytest.mark.parametrize("names", [("x/a.tif", "y/a.tif"), ("x/a.tif", "y/A.jp2"), ("x/a.hdr", "y/a.tif")])
def test_a_shared_name_is_refused_before_any_work(names):
    touch(*names)
    done = run("batch", *names, "--out-dir", "out", "--overwrite")
    assert done.exit_code == 1
    assert all(str(Path(name)) in done.stderr for name in names)
    assert not Path("out").exists()


def test_a_clash_of_names_fails_only_its_own_scenes():
    touch("in/a.tif", "in/A.jp2")
    geotiff(Path("in/b.tif"))
    done = run("batch", "in", "--out-dir", "out", "--json")
    told = json.loads(done.stdout)
    assert (done.exit_code, told["done"], told["failed"], sum(told["verdicts"].values())) == (1, 1, 2, 1)
    assert f"Verdicts 1 {told['scenes'][0]['verdict']}" in done.stderr
    assert sorted(os.listdir("out")) == ["b.tif", "b_gain_offset.csv", "summary.csv"]  # noqa: PTH208


@pytest.mark.parametrize("named", [False, True])
def test_an_archive_unpacked_beside_itself_is_one_scene(named):
    touch(*(f"in/{name}" for name in L8_FILES))
    with zipfile.ZipFile(f"in/{L8}.zip", "w") as archive:
        for name in L8_FILES:
            archive.writestr(name, "")
    paths = sorted(Path("in").iterdir()) if named else ["in"]
    assert planned(*paths) == {f"in/{L8}_MTL.txt": f"out/{L8}.tif"}


def test_no_output_may_replace_another_input():
    touch("a.tif", "out/a.tif")
    with pytest.raises(OutputError, match="would replace an input"):
        planned("a.tif", "out", overwrite=True)


def test_faults_of_the_whole_run_are_found_once():
    touch("in/a.hdr", "in/a.img", "empty/notes.txt")
    with pytest.raises(InputError, match="no scene in empty"):
        planned("empty")
    with pytest.raises(InputError, match="no sensor profile"):
        planned("in", sensor="landsat99")
    with pytest.raises(InputError, match=r"lost\.tif does not exist"):
        planned("in", mask="lost.tif")
    with pytest.raises(OutputError, match="--format gtiff"):
        planned("in", creation_options={"COMPRESS": "LZW"})


@pytest.mark.parametrize(
    ("asked", "threads", "scenes", "gibibytes", "expected"),
    [
        (None, None, 99, 64, 16),
        (None, 4, 99, 64, 4),
        (None, None, 3, 64, 3),
        (None, None, 99, 2, 4),
        (None, None, 99, 0, 1),
        (20, None, 99, 2, 20),
    ],
)
def test_processes_follow_cores_and_memory(monkeypatch, asked, threads, scenes, gibibytes, expected):
    monkeypatch.setattr(local, "available_cores", lambda: 16)
    monkeypatch.setattr(local, "available_memory", lambda: gibibytes * 2**30)
    assert local.process_count(asked, threads, scenes) == expected
