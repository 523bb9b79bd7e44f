"""The tutorials and the README work as written, and print what they show."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from rasterio.rio.main import main_group as rio
from scenes import read, run, write_envi

from quac_cli.catalog.profiles import load_profile

ROOT = Path(__file__).parents[1]
TUTORIALS = ROOT / "docs" / "tutorials"


def command(line):
    program, *words = shlex.split(line)
    if program == "cd":
        os.chdir(*words)
        return ""
    if program == "python":
        return subprocess.check_output([sys.executable, "-W", "error", *words], text=True)
    done = {"quac": lambda: run(*words), "rio": lambda: CliRunner().invoke(rio, words)}[program]()
    assert done.exit_code == 0, done.output
    assert "Warning" not in done.output
    return done.output


def flowing(text):
    return " ".join(text.replace("\\\n", "").split())


def follow(text, folder, monkeypatch):
    """Each block of output must be part of what the block before it printed; "..." stands for more."""
    monkeypatch.chdir(folder)
    monkeypatch.setenv("MPLBACKEND", "agg")
    shutil.copytree(ROOT / "examples", "examples")
    printed, names = "", {}
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", text):
        if language == "sh":
            printed = "".join(map(command, block.splitlines()))
        elif language == "python":
            with redirect_stdout(StringIO()) as output:
                exec(block, names)
            printed = output.getvalue()
        elif language == "csv":
            assert block in [path.read_text() for path in Path().glob("*.csv")]
        else:
            assert [part for part in block.split("\n...\n") if flowing(part) not in flowing(printed)] == [], printed
    return names


@pytest.fixture
def tutorial(tmp_path, monkeypatch):
    return lambda name: follow((TUTORIALS / f"{name}.md").read_text(encoding="utf-8"), tmp_path, monkeypatch)


def test_the_readme(tmp_path, monkeypatch):
    follow((ROOT / "README.md").read_text(encoding="utf-8").split("## Run")[1], tmp_path, monkeypatch)
    made = ("pines.img", "pines_gain_offset.csv", "olinda.tif", "olinda.html", "corrected/summary.csv")
    assert all((tmp_path / name).stat().st_size for name in made)


def test_a_download(tutorial):
    tutorial("download")
    with rasterio.open("olinda.tif") as image:
        assert image.scales == (0.0001,) * 6 and image.crs
        assert [image.tags(band)["wavelength"][:3] for band in (3, 2, 1)] == ["662", "560", "483"]


def test_a_stack(tutorial):
    tutorial("stack")
    assert np.abs(read(Path("final.tif")) - read(Path("second.tif"))).max() <= 1


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:rasterio")
def test_a_drone_flight(tutorial):
    tutorial("drone")
    first, second = (read(Path(f"corrected/strip{number}.tif")) for number in (1, 2))
    assert np.abs((first[:, 170:] - second[:, :70]).mean(axis=(0, 1))).max() < 1  # no seam
    assert read(Path("mosaic.tif"))[300, 60] == pytest.approx(2500, abs=40)


def test_spectra(tutorial):
    names = tutorial("spectra")
    nm, woods = names["correction"].wavelengths_nm, names["woods"]
    blue, green, red = (woods[np.abs(nm - one).argmin()] for one in (480, 550, 670))
    assert green > 1.5 * max(blue, red) and Path("spectra.png").stat().st_size


@pytest.mark.parametrize("flags", re.findall(r"\| `(--sensor [^`]*)`", (TUTORIALS / "stack.md").read_text("utf-8")))
def test_the_flags_for_a_sensor_are_a_calibration_that_its_profile_knows(tmp_path, flags):
    profile = load_profile(flags.split()[1])
    source = write_envi(tmp_path / "in.hdr", np.ones((4, 4, profile.band_counts[0])), None)
    told = json.loads(run("info", source, *flags.split(), "--json").stdout)
    assert (told["sensor"], told["warnings"]) == (profile.name, [])
    if "--src-scale" in flags:
        watts = 10 if told["units"] == "uW/cm2/sr/nm" else 1
        factors = sorted({watts * scale for scale in told["src_scale"]})
        assert any(
            sorted(set(known.scale)) == pytest.approx(factors, rel=1e-4) and known.offset[0] == told["src_offset"][0]
            for known in (*profile.scalings, *profile.common_scalings)
        )
