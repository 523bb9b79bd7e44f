"""Mistyped commands, and accidents of the terminal, cost no file and no work."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from message_codes import sentences_with
from reusing import cube, done, geotiff, hazy, light, refusal, snapshot

import quac_cli

posix = pytest.mark.skipif(os.name == "nt", reason="no such signals or descriptors")
QUAC = [sys.executable, "-m", "quac_cli"]
# The signal comes once the part files are written, and again while they are being removed.
SIGNALLED = """
import os, signal, sys
from quac_cli.commands.main import main
from quac_cli.formats.outputs.staging import Staging
number, commit, leave = getattr(signal, sys.argv.pop(1)), Staging.commit, Staging.__exit__
signal.signal(number, getattr(signal, sys.argv.pop(1)))
Staging.commit = lambda self: (signal.raise_signal(number), commit(self))
Staging.__exit__ = lambda *given: (signal.raise_signal(number), leave(*given))[1]
main()
"""


@pytest.fixture(autouse=True)
def scenes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    geotiff(Path("a.tif"), hazy())
    cube(Path("b.hdr"), light(seed=1))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit --report a.tif b.hdr t.csv", "suffix of an image"),
        ("fit --report new.JP2 b.hdr t.csv", "suffix of an image"),
        ("correct a.tif o.tif --report b.hdr", "suffix of an image"),
        ("fit --report notes.csv b.hdr t.csv", "not a report"),
        ("fit --report scene b.hdr t.csv", "not a report"),
        ("fit --report scene.html b.hdr t.csv", "not a report"),
        ("fit b.hdr notes.csv", "not a gain and offset table"),
        ("correct b.hdr scene.tif", "not a gain and offset table"),
        ("correct a.tif x.tif --haze variable", "not a haze map"),
        ("fit a.tif x.csv --haze variable", "not a haze map"),
        ("batch b.hdr --out-dir . --format gtiff", "not a summary"),
        ("correct a.tif .", "is a folder"),
        ("apply a.tif t.csv ..", "is a folder"),
    ],
)
def test_no_side_output_replaces_another_kind_of_file(line, cause):
    for name in ("scene", "scene.html", "scene_gain_offset.csv", "x_haze.tif"):
        Path(name).write_bytes(Path("a.tif").read_bytes())
    for name in ("notes.csv", "summary.csv"):
        Path(name).write_text("site,depth\n1,2\n")
    before = snapshot(Path())
    assert cause in refusal(*line.split(), "--overwrite")
    assert snapshot(Path()) == before


def test_saving_from_python_replaces_only_a_table():
    correction = quac_cli.fit_files("b.hdr", "t.csv")
    correction.save("t.csv", overwrite=True)
    Path("t.csv").write_text("site,depth\n1,2\n")
    with pytest.raises(quac_cli.OutputError, match="not a gain and offset table"):
        correction.save("t.csv", overwrite=True)


@pytest.mark.parametrize(("first", "second"), [("o.tif", "o.hdr"), ("o.img", "o.tif"), ("o.tif", "o.tiff")])
def test_outputs_of_one_stem_do_not_silently_replace_each_others_table(first, second):
    done("correct", "a.tif", first)
    done("fit", "b.hdr", "b.csv")
    before = snapshot(Path())
    assert "is the table of o." in refusal("correct", "b.hdr", second, "--overwrite")
    assert "is the table of o." in refusal("apply", "b.hdr", "b.csv", second, "--overwrite")
    assert snapshot(Path()) == before
    assert not sentences_with(done("correct", "a.tif", second, "--overwrite"), "shared-table-replaced")
    assert done("correct", "b.hdr", second, "--overwrite")["warning_codes"][-1] == "shared-table-replaced"


@posix
@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM"])
def test_a_signal_leaves_no_part_file(name):
    before = snapshot(Path())
    ran = subprocess.run([sys.executable, "-c", SIGNALLED, name, "SIG_DFL", "correct", "b.hdr", "o.hdr"], check=False)
    assert (ran.returncode, snapshot(Path())) == (1, before)


@posix
def test_under_nohup_the_run_goes_on():
    subprocess.run([sys.executable, "-c", SIGNALLED, "SIGHUP", "SIG_IGN", "correct", "b.hdr", "o.hdr"], check=True)


@posix
@pytest.mark.parametrize("closing", ["<&- >&- 2>&-", ""])
def test_streams_that_nobody_reads_do_not_stop_the_work(closing):
    reader, writer = os.pipe()
    os.close(reader)
    line = ["sh", "-c", f'"$@" {closing}', "sh", *QUAC, "batch", "a.tif", "b.hdr", "--out-dir", "out", "-v", "--json"]
    with os.fdopen(writer, "w") as broken:
        subprocess.run([*line, "--jobs", "1"], stdout=broken, stderr=broken, check=True)
    assert {"a.tif", "b.hdr"} <= set(snapshot(Path("out")))


@pytest.mark.parametrize(("encoding", "line"), [("cp1252", "info Łódź.tif"), ("cp932", "sensors show landsat8")])
def test_a_letter_that_the_encoding_lacks_is_no_error(encoding, line):
    Path("a.tif").rename("Łódź.tif")
    subprocess.run([*QUAC, *line.split()], env=os.environ | {"PYTHONIOENCODING": encoding}, check=True)
