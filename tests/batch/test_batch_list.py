"""`quac batch --files-from`."""

import pytest
from batches import archive, contents, outputs_of
from click.testing import CliRunner
from scenes import run

from quac_cli.commands.main import quac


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
