"""`quac batch --files-from`."""

import os
import sys
from pathlib import Path

import pytest
from batches import archive, contents, outputs_of
from click.testing import CliRunner
from scenes import run

from quac_cli.batch.name_list import STDIN, read_names
from quac_cli.commands.main import quac
from quac_cli.errors import InputError


@pytest.fixture(autouse=True)
def scenes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    archive(tmp_path / "in", "a", "é b", "c", "unlisted")


@pytest.mark.parametrize(("name", "encoding"), [("list.txt", "utf-16"), ("-", "utf-8")])
def test_listed_scenes_join_those_that_are_named(tmp_path, name, encoding):
    listed = 'in/a.hdr \r\n\r\n"in/é b.hdr"\r\n'.encode(encoding)
    (tmp_path / "list.txt").write_bytes(listed)
    arguments = ["batch", "in/c.hdr", "--files-from", name, "--out-dir", "out", "--jobs", "1"]
    done = CliRunner().invoke(quac, arguments, input=listed if name == "-" else b"")
    assert done.exit_code == 0, done.stderr
    assert set(contents(tmp_path / "out")) == outputs_of("a", "é b", "c")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ((), 2, "Name at least one"),
        (("--files-from", "absent.txt"), 1, "absent.txt does not exist"),
        (("--files-from", "empty.txt"), 1, "empty.txt names no file"),
        (("--files-from", "in/a.img"), 1, "is not a list of files"),
    ],
)
def test_a_list_that_names_nothing_is_refused(tmp_path, arguments, status, words):
    (tmp_path / "empty.txt").write_text("\n")
    done = run("batch", *arguments, "--out-dir", "out")
    assert (done.exit_code, words in done.stderr) == (status, True)
    assert not (tmp_path / "out").exists()


def test_every_list_counts(tmp_path):
    for name in "ac":
        Path(f"{name}.txt").write_text(f"in/{name}.hdr")
    run("batch", "--files-from", "a.txt", "--files-from", "c.txt", "--out-dir", "out", "--jobs", 1)
    assert set(contents(tmp_path / "out")) == outputs_of("a", "c")


def test_a_closed_stdin_is_an_empty_list(monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    with pytest.raises(InputError, match="stdin names no file"):
        read_names(STDIN)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_name_that_is_not_utf_8_is_found():
    scene = Path(os.fsdecode(b"caf\xe9.tif"))
    scene.touch()
    Path("list.txt").write_bytes(b"caf\xe9.tif\nin/\xe9 b.hdr\n")
    assert read_names(Path("list.txt")) == [scene, Path("in/é b.hdr")]
