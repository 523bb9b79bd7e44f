"""A correction is one folder: two toys, dropped into a copy of the package, work with every command."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scenes import LANDSAT, landscape, radiance, read, write_envi

import quac_cli
from quac_cli.model.effects import Location

PACKAGE = Path(quac_cli.__file__).parent
PLAIN = 10 * radiance(landscape(LANDSAT, rows=600, columns=400), LANDSAT)  # more than one block, and one strip
HEIGHTS = np.random.default_rng(1).normal(0, 10, (600, 400))
RISE = np.pad(HEIGHTS[2:] - HEIGHTS[:-2], [(1, 1), (0, 0)])
SPOILT = PLAIN + 80 * (np.arange(400) % 2)[:, None] + 4 * RISE[..., None]
TOYS = ("--banding", "correct", "--heights", "dem.hdr")
WATTS = ("--units", "W/m2/sr/um", "--src-scale", 0.1, "--sun-elevation", 60)


@pytest.fixture(scope="module")
def quac(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toys")
    shutil.copytree(PACKAGE, folder / "quac_cli")
    for data in ("sensors", "reference_library"):
        shutil.copytree(PACKAGE.parent / data, folder / data)
    shutil.copytree(Path(__file__).parent / "toys", folder / "quac_cli" / "corrections", dirs_exist_ok=True)
    for name, pixels, nm in (("plain", PLAIN, LANDSAT), ("in", SPOILT, LANDSAT), ("dem", HEIGHTS[..., None], None)):
        write_envi(folder / f"{name}.hdr", pixels, nm)

    def run(*arguments):
        call = [sys.executable, "-m", "quac_cli", *map(str, arguments), "--json"]
        done = subprocess.run(call, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)}, capture_output=True)
        return json.loads(done.stdout)

    run.folder = folder
    run.corrected = run("correct", "in.hdr", "out.hdr", *TOYS, *WATTS, "--report", "out.html", "--quality", "q.tif")
    return run


def test_the_toys_take_their_effects_out_and_say_so(quac):
    quac("correct", "plain.hdr", "truth.hdr", *WATTS)
    quac("correct", "in.hdr", "kept.hdr", *WATTS)
    truth, corrected, kept = (read(quac.folder / f"{name}.hdr").astype(float) for name in ("truth", "out", "kept"))
    assert np.abs(corrected - truth).sum() < 0.05 * truth.sum() < 0.2 * np.abs(kept - truth).sum()
    assert "banding-removed" in quac.corrected["note_codes"]
    assert '<figure id="banding">' in (quac.folder / "out.html").read_text(encoding="utf-8")


def test_their_table_gives_the_same_pixels_again(quac):
    heading = (quac.folder / "out_gain_offset.csv").read_text().splitlines()[0]
    assert heading.endswith(",banding_step,relief_per_metre,uncertainty_relative,uncertainty_absolute,polish")
    quac("apply", "in.hdr", "out_gain_offset.csv", "again.tif", *TOYS[2:], *WATTS, "--threads", 1)
    assert np.array_equal(read(quac.folder / "again.tif"), read(quac.folder / "out.hdr"))
    assert "needs the file of --heights" in quac("apply", "in.hdr", "out_gain_offset.csv", "no.hdr", *WATTS)["error"]


def test_the_rules_for_their_options_follow_from_the_declarations(quac):
    assert "--banding correct belongs to one grid" in quac("fit", "in.hdr", "plain.hdr", "t.csv", *TOYS[:2])["error"]
    refused = quac("batch", "in.hdr", "--out-dir", "many", "--gain-offset", "out_gain_offset.csv", *TOYS[:2])
    assert "--banding is for an estimate" in refused["error"]
    assert "part of the input" in quac("correct", "in.hdr", "dem.hdr", *TOYS, "--overwrite")["error"]


def test_a_raster_is_read_with_its_halo_wherever_the_pixels_lie():
    padded = np.pad(HEIGHTS, 2, constant_values=np.nan)
    rasters = {"dem": lambda window: padded[window.moved(2, 2).slices]}

    def two_up_and_left(heights):
        return np.roll(heights, (2, 2), axis=(0, 1))[..., None]

    places = np.array([[0, 5], [255, 2], [256, 399], [599, 1], [599, 399]])
    found = Location.of_places(places, rasters).on_raster("dem", two_up_and_left, halo=2)
    np.testing.assert_allclose(found[:, 0], padded[places[:, 0], places[:, 1]], rtol=1e-6)
    rows, columns = np.arange(250, 520, 7), np.arange(3, 90, 5)
    found = Location.of_grid(rows, columns, rasters).on_raster("dem", two_up_and_left, halo=2)
    np.testing.assert_allclose(found[..., 0], padded[np.ix_(rows, columns)], rtol=1e-6)
