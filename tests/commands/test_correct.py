"""`quac correct` and `quac info` from file to file."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
from message_codes import the_warning
from scenes import AXES, HYPER, LANDSAT, correct, correct_pixels, landscape, radiance, read, run, write_envi
from spectral.io import envi

from quac_cli.model import choices
from quac_cli.pipeline import blocks

EXAMPLES = Path(__file__).parents[2] / "examples"
methods = pytest.mark.parametrize("method", choices.METHODS)


def counts(nm=LANDSAT, **size):
    """Whole numbers that every data type can hold."""
    return np.rint(20 + 400 * landscape(nm, **size)).clip(1, 250)


@methods
@pytest.mark.parametrize("interleave", AXES)
def test_every_interleave_type_and_byte_order_gives_the_same_result(tmp_path, method, interleave):
    stored = counts(rows=40, columns=50)
    expected = correct_pixels(tmp_path, stored, LANDSAT, "--method", method).pixels
    for dtype in ("u1", "<i2", ">i2", ">u2", "<i4", ">u4", ">i8", "<u8", ">f4", "<f8", ">f8"):
        keys = {"dtype": dtype, "interleave": interleave, "offset": 13}
        assert np.array_equal(correct_pixels(tmp_path, stored, LANDSAT, "--method", method, **keys).pixels, expected)
        assert f"interleave = {interleave}" in (tmp_path / "out.hdr").read_text()


@methods
def test_a_sampled_cube_gives_the_same_result_from_every_format(tmp_path, method):
    stored = counts(rows=900, columns=600)
    flags = ("--method", method, "--sensor", "landsat7", "--wavelengths", ",".join(map(str, LANDSAT)))
    expected = correct_pixels(tmp_path, stored, LANDSAT, *flags, dtype="<i2").pixels
    with rasterio.open(tmp_path / "in2.tif", "w", "GTiff", 600, 900, 6, dtype="uint8", tiled=True) as raster:
        raster.write(stored.transpose(2, 0, 1).astype("uint8"))
    for name in ("a.tif", "b.hdr"):
        assert np.array_equal(correct(tmp_path / "in2.tif", *flags, name=name).pixels, expected)


@methods
@pytest.mark.parametrize("name", ["out.hdr", "out.tif"])
def test_the_bytes_do_not_depend_on_the_threads(tmp_path, monkeypatch, method, name):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 20000)
    source = write_envi(tmp_path / "in.hdr", counts(rows=600, columns=300), LANDSAT, "<u2", "bsq")
    written = []
    for threads in (1, 2, 5):
        correct(source, "--method", method, "--threads", threads, name=name, dtype="int16")
        written.append([path.read_bytes() for path in sorted(tmp_path.glob("out*"))])
    assert written[0] == written[1] == written[2]


@methods
def test_the_table_applied_by_hand_gives_the_output(tmp_path, method):
    stored = np.rint(50 * radiance(landscape(HYPER), HYPER) + 300)
    source = write_envi(tmp_path / "in.hdr", stored, HYPER, "<i2")
    out = correct(source, "--method", method, "--src-scale", 0.02, "--src-offset", -6, dtype="int16")
    assert out.table.dtype.names[:6] == ("band", "wavelength_nm", "fwhm_nm", "gain", "offset", "good")
    assert np.abs(out.pixels - 10000 * out.table["gain"] * (stored - out.table["offset"])).max() < 0.51


@methods
def test_absorbed_dead_and_bad_bands_are_zeroed_and_flagged(tmp_path, method):
    stored, bbl = radiance(landscape(HYPER), HYPER), [1] * len(HYPER)
    stored[..., 3], stored[..., 5], stored[..., 6], bbl[9] = 0, 7, np.nan, 0
    out = correct_pixels(tmp_path, stored, HYPER, "--method", method, bbl=bbl)
    bad = (np.abs(HYPER - 1395) < 50) | (np.abs(HYPER - 1875) < 80)
    bad[[3, 5, 6, 9]] = True
    assert np.array_equal(out.good, ~bad)
    assert not out.pixels[..., bad].any()
    assert out.pixels[..., ~bad].std(axis=(0, 1)).all()
    assert envi.open(tmp_path / "out.hdr").metadata["bbl"] == (~bad).astype(int).tolist()
    assert all(f"band {band} (" in the_warning(out.summary, "dead-bands") for band in (4, 6, 7))


def test_spectral_and_gdal_read_the_same_reflectance(tmp_path):
    out = correct(write_envi(tmp_path / "in.hdr", counts(), LANDSAT), dtype="int16")
    image = envi.open(tmp_path / "out.hdr")
    np.testing.assert_allclose(np.asarray(image.load()), out.pixels / 10000, atol=1e-6)
    assert image.bands.centers == LANDSAT.tolist()


def test_values_saturate_and_never_land_on_no_data(tmp_path):
    stored, mask = counts(), np.ones((96, 120, 1))
    stored[50, :, 0], mask[50] = np.linspace(-3000, 3000, 120), 0
    flags = ("--mask", write_envi(tmp_path / "mask.hdr", mask, None, "u1"))
    line = correct(write_envi(tmp_path / "in.hdr", stored, LANDSAT), *flags, dtype="int16").pixels[50, :, 0]
    assert (line[0], line[-1]) == (-9998, 32767)
    assert (np.diff(line.astype(int)) >= 0).all()


@pytest.mark.parametrize(("name", "sensor"), [("indian_pines.hdr", "aviris"), ("olinda.tif", "landsat7")])
def test_vegetation_in_the_examples_looks_like_vegetation(tmp_path, name, sensor):
    summary = json.loads(run("correct", EXAMPLES / name, tmp_path / "out.tif", "--json").stdout)
    nm = np.array(json.loads(run("info", tmp_path / "out.tif", "--json").stdout)["wavelengths_nm"])
    pixels = read(tmp_path / "out.tif")[..., [np.abs(nm - at).argmin() for at in (660, 850, 1650, 2200)]] / 10000
    greenness = pixels[..., 1] - pixels[..., 0]
    red, infrared, short, long = pixels[greenness > np.quantile(greenness, 0.95)].mean(axis=0)
    assert summary["sensor"] == sensor
    assert 0 < red < 0.1
    assert 0.25 < infrared < 0.6
    assert infrared > short > long


def truncated(folder):
    write_envi(folder / "in.hdr", counts(), LANDSAT)
    (folder / "in.img").write_bytes((folder / "in.img").read_bytes()[:-9])


def existing(folder):
    write_envi(folder / "in.hdr", counts(), LANDSAT)
    (folder / "out.hdr").write_text("precious")


@methods
@pytest.mark.parametrize(
    ("prepare", "cause"),
    [
        (lambda folder: None, "does not exist"),
        (lambda folder: write_envi(folder / "in.hdr", counts(), None), "--wavelengths"),
        (lambda folder: write_envi(folder / "in.hdr", counts(), None), "landsat7"),
        (lambda folder: write_envi(folder / "in.hdr", counts(), LANDSAT * 10), "no band to correct"),
        (lambda folder: write_envi(folder / "in.hdr", counts() * np.nan, LANDSAT), "no valid pixels"),
        (lambda folder: write_envi(folder / "in.hdr", counts() * 0 + 5, LANDSAT), "constant"),
        (lambda folder: write_envi(folder / "in.hdr", counts()[:3, 30:33], LANDSAT), "only 9 valid"),
        (truncated, "bytes"),
        (existing, "--overwrite"),
    ],
)
def test_bad_input_gets_one_clear_error_and_changes_nothing(tmp_path, method, prepare, cause):
    prepare(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = run("correct", tmp_path / "in.hdr", tmp_path / "out.hdr", "--json", "--method", method)
    told = json.loads(done.stdout)
    assert (done.exit_code, set(told)) == (1, {"error", "error_code"})
    assert done.stderr == f"Error: {told['error']}\n"
    assert cause in done.stderr
    assert len(done.stderr.splitlines()) <= 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("flag", ["--units=lux", "--sun-elevation=0", "--threads=0", "--co=X", "--src-scale=a"])
def test_wrong_usage_exits_with_two(flag):
    assert run("correct", "in.hdr", "out.hdr", flag).exit_code == 2


@methods
def test_a_tiny_scene_is_corrected_with_a_warning(tmp_path, method):
    out = correct_pixels(tmp_path, radiance(landscape(HYPER, patch=1), HYPER)[:1, :10], HYPER, "--method", method)
    assert "10 pixels" in the_warning(out.summary, "small-sample")
    assert np.isfinite(out.pixels).all()


def test_a_profile_of_other_bands_gets_a_warning(tmp_path):
    summary = correct_pixels(tmp_path, counts(), LANDSAT, "--sensor", "aviris").summary
    assert summary["warning_codes"] == ["wavelengths-differ-from-sensor"]
    assert "aviris" in summary["warnings"][0]
    assert not correct_pixels(tmp_path, counts(), LANDSAT, "--sensor", "landsat7").summary["warnings"]


def test_info_says_what_is_known_and_what_is_not(tmp_path):
    source = write_envi(tmp_path / "[bold]é.hdr", counts(), None)
    bare = json.loads(run("info", source, "--json").stdout)
    assert [bare[key] for key in ("samples", "lines", "bands")] == [120, 96, 6]
    assert [bare[key] for key in ("wavelengths_nm", "sensor", "units", "sun_elevation")] == [None] * 4
    told = json.loads(run("info", source, "--json", "--sensor", "landsat7", "--units", "w/m2/sr/um").stdout)
    assert (told["wavelengths_nm"], told["units"]) == (LANDSAT.tolist(), "W/m2/sr/um")
    assert "[bold]é.hdr" in run("info", source).stdout


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--version"], {"numpy", "yaml", "rich"}),
        (["sensors", "list"], {"numpy"}),
        (["correct", EXAMPLES / "indian_pines.hdr", "out.hdr"], {"rasterio", "scipy", "matplotlib", "jinja2", "rich"}),
    ],
)
def test_a_command_imports_only_what_it_needs(tmp_path, arguments, unwanted):
    call = [sys.executable, "-X", "importtime", "-m", "quac_cli", *arguments]
    lines = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "click" in imported
    assert not imported & unwanted
