import errno
import os
from pathlib import Path

import pytest

from quac_cli.errors import OutputError
from quac_cli.formats.outputs.images import output_files
from quac_cli.formats.outputs.staging import Staging

NAMES = ("out.csv", "out.img", "out.hdr")


def contents(folder, hidden=True):
    return {path.name: path.read_text() for path in folder.iterdir() if hidden or not path.name.startswith(".")}


def fill(folder, names, text="old"):
    for name in names:
        (folder / name).write_text(text)
    return [folder / name for name in names]


def stage(folder, names=NAMES, overwrite=True, then=Staging.commit):
    with Staging([folder / name for name in names], [], overwrite) as staging:
        for name in names:
            staging.path(folder / name).write_text("new")
        then(staging)


def test_commit_replaces_the_set_and_its_stale_sidecars(tmp_path):
    fill(tmp_path, [*NAMES, "out.img.aux.xml", "out.img.ovr", "out.img.hdr", "other.img.ovr"])
    stage(tmp_path)
    assert contents(tmp_path) == dict.fromkeys(NAMES, "new") | {"other.img.ovr": "old"}


def test_a_final_that_was_never_asked_for_is_skipped(tmp_path):
    with Staging([tmp_path / name for name in NAMES], [], False) as staging:
        staging.path(tmp_path / "out.csv").write_text("new")
        staging.commit()
    assert contents(tmp_path) == {"out.csv": "new"}


def test_a_name_as_long_as_the_file_system_allows(tmp_path):
    name = "a" * 245 + ".tif"
    stage(tmp_path, [name])
    assert contents(tmp_path) == {name: "new"}
    with pytest.raises(OutputError, match="cannot be written"):
        Staging([tmp_path / (name * 2)], [], False)


@pytest.mark.parametrize(
    ("error", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), OutputError)]
)
def test_a_failure_before_commit_leaves_only_the_old(tmp_path, error, raised):
    def fail(staging):
        raise error

    fill(tmp_path, NAMES)
    with pytest.raises(raised):
        stage(tmp_path, then=fail)
    assert contents(tmp_path) == dict.fromkeys(NAMES, "old")


@pytest.mark.parametrize("failing", range(7))
@pytest.mark.parametrize(("error", "raised"), [(PermissionError, OutputError), (KeyboardInterrupt, KeyboardInterrupt)])
def test_no_moment_of_a_commit_mixes_old_and_new(tmp_path, monkeypatch, failing, error, raised):
    """Every state that a kill could leave is looked at, on the way in and on the way back."""
    fill(tmp_path, [*NAMES, "out.img.aux.xml"])
    before, states, rename = contents(tmp_path), [], Path.replace

    def watched(source, target):
        failed = len(states) == failing
        if not (failed and error is PermissionError):
            rename(source, target)
        states.append(contents(tmp_path, hidden=False))
        if failed:
            raise error

    monkeypatch.setattr(Path, "replace", watched)
    with pytest.raises(raised):
        stage(tmp_path)
    assert contents(tmp_path) == before
    for state in states:
        assert len(set(state.values())) <= 1
        assert "out.hdr" not in state or state.keys() >= set(NAMES)


@pytest.mark.parametrize("name", [*NAMES, "out.img.hdr"])
def test_an_existing_file_needs_overwrite(tmp_path, name):
    fill(tmp_path, [name])
    with pytest.raises(OutputError, match=f"{name} exists already. Use --overwrite"):
        stage(tmp_path, overwrite=False)
    assert contents(tmp_path) == {name: "old"}


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(OutputError, match="--overwrite"):
        stage(tmp_path, overwrite=False, then=lambda staging: (fill(tmp_path, ["out.img"]), staging.commit()))
    assert contents(tmp_path) == {"out.img": "old"}


@pytest.mark.parametrize(
    ("inputs", "output"),
    [
        ("in.dat in.hdr", "in.hdr"),
        ("a.hdr a.dat", "a.img"),
        ("in.dat in.dat.hdr", "in.hdr"),
        ("in.HDR in.IMG", "in.hdr"),
        ("in.tif", "in.tif"),
        ("in.tif", "in.tif.hdr"),
        ("in.tif.msk", "in.tif"),
        ("in.tif", "sub/../in.tif"),
    ],
)
def test_the_input_is_never_replaced_or_shadowed(tmp_path, inputs, output):
    (tmp_path / "sub").mkdir()
    with pytest.raises(OutputError, match="input"):
        Staging(output_files(tmp_path / output), fill(tmp_path, inputs.split()), overwrite=True)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_link_to_the_input_is_refused(tmp_path, link):
    inputs = fill(tmp_path, ["in.tif"])
    try:
        link(inputs[0], tmp_path / "out.tif")
    except OSError:
        pytest.skip("this account cannot make links")
    with pytest.raises(OutputError, match="part of the input"):
        Staging([tmp_path / "out.tif"], inputs, overwrite=True)


@pytest.mark.parametrize(("inputs", "output"), [("in.tif", "in.hdr"), ("in.hdr in.img", "in.tif")])
def test_the_other_format_may_share_the_stem(tmp_path, inputs, output):
    Staging(output_files(tmp_path / output), fill(tmp_path, inputs.split()), overwrite=False)
    assert contents(tmp_path) == dict.fromkeys(inputs.split(), "old")


@pytest.mark.parametrize(
    ("names", "cause"), [("a.tif sub/../a.tif", "two outputs"), ("absent/a.tif", "does not exist"), ("sub", "a folder")]
)
def test_impossible_names_fail_at_once(tmp_path, names, cause):
    (tmp_path / "sub").mkdir()
    with pytest.raises(OutputError, match=cause):
        Staging([tmp_path / name for name in names.split()], [], overwrite=True)


def test_what_a_killed_run_left_is_swept_up(tmp_path):
    for name in ("out.img", "other.img"):
        left = Staging([tmp_path / name], [], False).path(tmp_path / name)
        left.write_text(name)
        os.utime(left, (0, 0))
    stage(tmp_path)
    assert sorted(contents(tmp_path).values()) == ["new", "new", "new", "other.img"]


def test_the_overviews_of_a_killed_cog_are_swept_up(tmp_path):
    left = Staging([tmp_path / "out.img"], [], False).path(tmp_path / "out.img")
    overviews = left.with_name(f"{left.name}.ovr.tmp")
    overviews.touch()
    os.utime(overviews, (0, 0))
    stage(tmp_path)
    assert not overviews.exists()
