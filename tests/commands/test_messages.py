"""How results and failures reach a terminal, a log and a program."""

import json
import os
import subprocess

import pytest
from scenes import LANDSAT, landscape, run, write_envi

from quac_cli.commands import display


@pytest.fixture
def scenes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pixels = 20 + 400 * landscape(LANDSAT, rows=40, columns=50)
    write_envi(tmp_path / "in.hdr", pixels, LANDSAT)
    write_envi(tmp_path / "tiny.hdr", pixels[:4, :4], LANDSAT)


@pytest.mark.parametrize(
    ("arguments", "code", "status"),
    [
        ("correct absent.hdr out.hdr", "input", 1),
        ("info absent.hdr", "input", 1),
        ("sensors show absent", "input", 1),
        ("correct in.hdr in.hdr", "output", 1),
        ("correct tiny.hdr out.hdr --strict", "poor-verdict", 1),
        ("correct in.hdr out.hdr --method absent", "usage", 2),
    ],
)
def test_a_failure_is_told_in_json_when_asked(scenes, arguments, code, status):
    done = run(*arguments.split(), "--json")
    told = json.loads(done.stdout)
    assert (told["error_code"], done.exit_code) == (code, status)
    assert f"Error: {told['error']}" in done.stderr
    assert run(*arguments.split()).stdout == ""


@pytest.mark.parametrize("arguments", ["correct in.hdr out.hdr --overwrite", "correct tiny.hdr out.hdr --strict"])
def test_a_terminal_gets_the_same_words_within_its_width(scenes, monkeypatch, arguments):
    logged = run(*arguments.split()).stderr
    monkeypatch.setattr(display, "_terminal_width", lambda: 50)
    shown = run(*arguments.split()).stderr
    assert shown.replace(" \\\n", " ").split() == logged.split()
    assert max(map(len, shown.splitlines())) <= 50 < max(map(len, logged.splitlines()))


@pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")
def test_the_width_is_that_of_the_terminal_on_stderr(monkeypatch):
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 20))
    with os.fdopen(ours, "rb"), os.fdopen(theirs, "w") as terminal:
        monkeypatch.setattr("sys.stderr", terminal)
        assert display.wrapped("Give --sun-elevation or a date.", 2) == "Give\n  --sun-elevation or\n  a date."


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
def test_wrapped_advice_can_be_pasted_into_a_shell(monkeypatch):
    monkeypatch.setattr(display, "_terminal_width", lambda: 30)
    flags = "--units W/m2/sr/um --src-scale 0.02 --src-offset -20 --sun-elevation 55"
    prose, copied = display.wrapped(f"If so, add: {flags}", 2).split("\n", 1)
    assert prose == "If so, add:" and max(map(len, copied.splitlines())) <= 30
    assert subprocess.check_output(["sh", "-c", f"echo {copied}"], text=True).strip() == flags


def test_a_full_disk_does_not_hide_the_failure(scenes, monkeypatch):
    def full(fields):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("quac_cli.commands.failure.print_json", full)
    assert "absent.hdr does not exist" in run("info", "absent.hdr", "--json").stderr
