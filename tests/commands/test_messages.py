"""How results and failures reach a terminal, a log and a program."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from message_codes import coded, the_note
from scenes import LANDSAT, landscape, run, write_envi
from skies import at_sensor

from quac_cli.commands import terminal

OLINDA = Path(__file__).parents[2] / "examples" / "olinda.tif"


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


@pytest.mark.parametrize(
    "arguments",
    ["correct in.hdr out.hdr --overwrite", "correct tiny.hdr out.hdr --strict", "correct in.hdr out.hdr --units x"],
)
def test_a_terminal_gets_the_same_words_within_its_width(scenes, monkeypatch, arguments):
    logged = run(*arguments.split()).stderr
    monkeypatch.setattr(terminal, "_terminal_width", lambda stream: 50)
    shown = run(*arguments.split()).stderr
    assert shown.replace(" \\\n", " ").split() == logged.split()
    assert max(map(len, shown.splitlines())) <= 50 < max(map(len, logged.splitlines()))


@pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")
def test_the_width_is_that_of_the_terminal_written_to():
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 20))
    with os.fdopen(ours, "rb"), os.fdopen(theirs, "w") as stream:
        assert terminal.wrapped("Give --sun-elevation or a date.", 2, stream) == "Give\n  --sun-elevation or\n  a date."


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
def test_wrapped_advice_can_be_pasted_into_a_shell(monkeypatch):
    monkeypatch.setattr(terminal, "_terminal_width", lambda stream: 30)
    flags = "--units W/m2/sr/um --src-scale 0.02 --src-offset -20 --sun-elevation 55"
    prose, copied = terminal.wrapped(f"If so, add: {flags}", 2, None).split("\n", 1)
    assert prose == "If so, add:" and max(map(len, copied.splitlines())) <= 30
    assert subprocess.check_output(["sh", "-c", f"echo {copied}"], text=True).strip() == flags


def test_info_wraps_its_notes(scenes, monkeypatch):
    monkeypatch.setattr(terminal, "_terminal_width", lambda stream: 50)
    shown = run("info", "in.hdr").stdout
    note = the_note(json.loads(run("info", "in.hdr", "--json").stdout), "sensor-from-wavelengths")
    assert max(map(len, shown.splitlines())) <= 50 and note in " ".join(shown.split())
    assert "within 1 nm" in note


def test_the_summary_leads_with_the_verdict_and_ends_with_the_files(scenes):
    first, *_, image, table = run("correct", "in.hdr", "out.hdr").stderr.splitlines()
    bound = json.loads(run("fit", "in.hdr", "t.csv", "--json").stdout)["error_bound"]
    assert first.startswith(f"Verdict  fair (usable with care). The error bound is {bound:.0%}")
    assert image == "Wrote    out.hdr: surface reflectance × 10000" and "out_gain_offset.csv" in table
    assert "from 0 to 1" in run("correct", "in.hdr", "float.hdr", "--dtype", "float32").stderr


@pytest.mark.parametrize(
    ("flags", "facts"),
    [
        ((), ("band 4 at low gain", "--src-scale", "--sun-elevation", "landsat7")),
        (("--units", "W/m2/sr/um", "--src-scale", 100), ("set that calibration aside",)),
    ],
)
def test_the_summary_says_each_thing_once(tmp_path, flags, facts):
    shown = run("correct", OLINDA, tmp_path / "out.tif", *flags).stderr
    assert [shown.count(fact) for fact in facts] == [1] * len(facts)


def test_what_is_both_a_reason_and_a_warning_is_said_once_and_when_quiet(tmp_path):
    run("correct", OLINDA, tmp_path / "a.tif")
    for flags in ((), ("-q",)):
        again = run("correct", tmp_path / "a.tif", tmp_path / "b.tif", "--overwrite", *flags)
        assert again.stderr.count("already surface reflectance") == 1


def test_a_batch_says_each_thing_once_and_keeps_advice_fit_to_paste(tmp_path):
    run("correct", OLINDA, tmp_path / "a.hdr")
    (tmp_path / "a.hdr").write_text(re.sub(r"(?m)^quac .*\n", "", (tmp_path / "a.hdr").read_text("utf-8")), "utf-8")
    write_envi(tmp_path / "b.hdr", at_sensor(landscape(LANDSAT), LANDSAT) * 100, LANDSAT, data_units="W/m2/sr/um")
    shown = run("batch", tmp_path, "--out-dir", tmp_path / "out", "--jobs", 1, "--resolution", 10).stderr
    assert shown.count("already surface reflectance") == 1 and shown.count("--resolution is ignored") == 2
    assert "--src-scale 0.01\n" in shown


def test_help_breaks_no_value_at_a_hyphen():
    shown = run("correct", "--help").stdout
    assert "reflectance-times-sin-sun" in shown and "-\n" not in shown and "<=" not in shown


def test_minor_notes_are_in_the_json_and_need_verbose(tmp_path):
    brief = run("correct", OLINDA, tmp_path / "a.tif", "--json")
    full = run("correct", OLINDA, tmp_path / "b.tif", "-v").stderr
    notes = coded(json.loads(brief.stdout), "note")
    assert all(note in full for _, note in notes)
    assert [code for code, note in notes if note not in brief.stderr] == ["ground-elevation-from-map", "negative-share"]


def test_a_full_disk_does_not_hide_the_failure(scenes, monkeypatch):
    def full(fields):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("quac_cli.commands.terminal.print_json", full)
    assert "absent.hdr does not exist" in run("info", "absent.hdr", "--json").stderr
