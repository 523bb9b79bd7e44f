"""`quac fit`, then `quac apply`."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import vendor_files
from reusing import applied, calibrated, cube, done, fitted, geotiff, light, refusal, snapshot
from scenes import HYPER, LANDSAT, read

from quac_cli.model import choices


def assert_as_correct(source, folder, suffix=".hdr", describing=(), estimating=(), writing=()):
    direct, later, table = folder / f"direct{suffix}", folder / f"later{suffix}", folder / "t.csv"
    done("correct", source, direct, *describing, *estimating, *writing)
    before = set(folder.iterdir())
    done("fit", source, table, *describing, *estimating)
    assert set(folder.iterdir()) - before == {table}
    summary = done("apply", source, table, later, *describing, *writing)
    assert read(later).tobytes() == read(direct).tobytes()
    tables = (table, folder / "direct_gain_offset.csv", folder / "later_gain_offset.csv")
    assert len({path.read_bytes() for path in tables}) == 1
    return read(later), summary


@pytest.mark.parametrize("method", choices.METHODS)
@pytest.mark.parametrize(("suffix", "dtype"), [(".hdr", "int16"), (".tif", "float32")])
def test_it_gives_the_pixels_of_correct_with_fill_and_bad_bands(tmp_path, method, suffix, dtype):
    stored = 40 * light(HYPER) + 100
    stored[..., 5] = 77  # a dead band
    stored[:, :9] = 0  # fill that is not declared
    stored[50, 50] = -9999
    stored[60, 60, 7] = -9999
    stored[70, 70] = np.where(np.arange(len(HYPER)) == 5, 77, 0)
    bbl = [int(band != 11) for band in range(len(HYPER))]
    source = cube(tmp_path / "in.hdr", stored, HYPER, dtype=">i2", data_ignore_value=-9999, bbl=bbl)
    pixels, summary = assert_as_correct(source, tmp_path, suffix, (), ("--method", method), ("--dtype", dtype))
    assert (pixels[:, :9] == -9999).all() and pixels[60, 60, 7] == -9999
    assert not pixels[20, 20, [5, 11]].any()
    assert summary["warnings"] == []


@pytest.mark.parametrize("vendor", ["landsat", "sentinel2", "worldview", "planetscope", "enmap", "aviris"])
def test_it_gives_the_pixels_of_correct_for_a_delivery(tmp_path, vendor):
    assert_as_correct(getattr(vendor_files, vendor)(tmp_path / "in"), tmp_path, ".tif")


def test_it_gives_the_pixels_of_correct_with_flags(tmp_path):
    stored = np.rint(50 * light()).astype(np.uint16)
    stored[3, 4] = 7
    source = geotiff(tmp_path / "in.tif", stored, nm=())
    describing = ("--sensor", "landsat7", "--units", "W/m2/sr/um", "--src-scale", 0.02, "--src-nodata", 7)
    pixels, summary = assert_as_correct(source, tmp_path, ".tif", describing)
    assert (pixels[3, 4] == -9999).all() and not summary["warnings"]


@pytest.mark.parametrize("flags", [(), ("--sensor", "planet-rgb")])
def test_a_picture_with_alpha_takes_its_own_table(tmp_path, flags):
    colours = np.rint(light()[..., 2::-1]).clip(1, 250).astype(np.uint8)
    alpha = np.full((*colours.shape[:2], 1), 255, np.uint8)
    alpha[:5] = 0
    source = geotiff(tmp_path / "in.tif", np.dstack([colours, alpha]), nm=(), photometric="RGB", alpha="YES")
    assert (assert_as_correct(source, tmp_path, ".tif", estimating=flags)[0][:5] == -9999).all()


def test_the_table_supplies_missing_wavelengths_with_a_warning(tmp_path):
    table = fitted(cube(tmp_path / "a.hdr"))
    pixels, summary = applied(cube(tmp_path / "b.hdr", nm=None), table)
    assert summary["warning_codes"] == ["bands-from-table"]
    assert "b.hdr" in summary["warnings"][0]
    with rasterio.open(tmp_path / "applied.img") as raster:
        assert float(raster.tags(4)["wavelength"]) == 835
    assert np.array_equal(pixels, applied(tmp_path / "a.hdr", table)[0])


@pytest.mark.parametrize(
    ("nm", "words"),
    [
        ([483, 560, 720, 900, 1648, 2206], ["Band 3 of", "720 nm", "662 nm"]),
        ([662, 560, 483, 835, 1648, 2206], ["Band 1 of", "662 nm", "483 nm"]),
        ([483, 560, 662, 835], ["has 4 bands", "has 6"]),
        ([483, 560, 835, 1648, 2206], ["has 5 bands", "Band 3 of", "835 nm"]),
    ],
)
def test_other_bands_are_refused_by_the_first_difference(tmp_path, nm, words):
    first, other = cube(tmp_path / "a.hdr"), cube(tmp_path / "b.hdr", light(np.array(nm, float)), nm)
    table, before = fitted(first), snapshot(tmp_path)
    for arguments in (("apply", other, table, tmp_path / "out.hdr"), ("fit", first, other, tmp_path / "both.csv")):
        error = refusal(*arguments)
        assert all(word in error for word in ("b.hdr", *words)), error
    assert snapshot(tmp_path) == before


def test_centres_may_differ_a_little_and_a_band_bad_in_the_cube_is_bad_in_the_output(tmp_path):
    table = fitted(cube(tmp_path / "a.hdr"))
    pixels, summary = applied(cube(tmp_path / "b.hdr", nm=LANDSAT + 2, bbl=[1, 0, 1, 1, 1, 1]), table)
    assert summary["bad_bands"] == [2] and not pixels[..., 1].any() and pixels[..., 2].any()


@pytest.mark.parametrize(
    ("factor", "code", "words"),
    [
        (100, "table-misfit", "well above 1"),
        (0.01, "table-misfit", "well below 0"),
        ([1, 1, 0, 1, 1, 1], "dead-bands-in-input", ": band 3."),
    ],
)
def test_values_that_the_table_cannot_be_for_earn_a_warning(tmp_path, factor, code, words):
    table = fitted(cube(tmp_path / "a.hdr"))
    summary = applied(cube(tmp_path / "b.hdr", light() * factor), table)[1]
    assert summary["warning_codes"] == [code]
    assert words in summary["warnings"][0]


def test_a_tile_of_nothing_but_fill_comes_out_as_fill(tmp_path):
    pixels, summary = applied(cube(tmp_path / "b.hdr", 0 * light()), fitted(cube(tmp_path / "a.hdr")))
    assert (pixels == -9999).all() and summary["warning_codes"] == ["no-valid-pixels"]


@pytest.mark.parametrize("names", [["a.hdr", "b.hdr"], ["a.hdr"], ["t.csv"], ["t.csv", "a.hdr"]])
def test_a_forgotten_name_loses_nothing(tmp_path, names):
    cube(tmp_path / "a.hdr"), cube(tmp_path / "b.hdr")
    before = snapshot(tmp_path)
    assert ".csv" in refusal("fit", *(tmp_path / name for name in names), "--overwrite", status=2).splitlines()[-1]
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    "line",
    [
        "apply a.hdr table.csv a.hdr",
        "apply a.hdr table.csv a.img",
        "apply a.hdr table.csv table.csv",
        "apply a.hdr table.csv w.hdr --wavelengths w_gain_offset.csv",
        "fit a.hdr w_gain_offset.csv --wavelengths w_gain_offset.csv",
        "fit a.hdr t.csv --report a.img",
        "fit a.hdr t.csv --report t.csv",
    ],
)
def test_no_output_replaces_an_input(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    fitted(cube(tmp_path / "a.hdr"))
    Path("w_gain_offset.csv").write_text("\n".join(map(str, LANDSAT)))
    before = snapshot(tmp_path)
    refusal(*line.split(), "--overwrite")
    assert snapshot(tmp_path) == before


def test_a_table_that_lies_where_its_copy_would_go_is_left_as_it_is(tmp_path):
    source, table = cube(tmp_path / "a.hdr", bbl=[1, 0, 1, 1, 1, 1]), tmp_path / "out_gain_offset.csv"
    done("fit", cube(tmp_path / "b.hdr"), table)
    before = table.read_bytes()
    done("apply", source, table, tmp_path / "out.hdr")
    assert table.read_bytes() == before
    assert "exists already" in refusal("fit", source, table)


def test_warnings_do_not_make_the_bytes_depend_on_the_folder(tmp_path):
    for folder in (tmp_path / "here", tmp_path / "far" / "away"):
        table = fitted(calibrated(folder / "a.hdr", light(), 0.5, -2, sun_elevation=60))
        summary = applied(cube(folder / "b.hdr", nm=None, sun_elevation=40), table)[1]
        assert len(summary["warnings"]) >= 3
    assert snapshot(tmp_path / "here") == snapshot(folder)


def test_nor_does_a_warning_about_a_damaged_sidecar(tmp_path):
    for folder in (tmp_path / "here", tmp_path / "there"):
        folder.mkdir()
        source = geotiff(folder / "a.tif", light().astype(np.float32))
        (folder / "a.hdr").write_text("no header")
        summary = done("correct", source, folder / "out.tif")
        assert summary["warning_codes"] == ["sidecar-ignored"] and "a.hdr" in summary["warnings"][0]
    assert snapshot(tmp_path / "here") == snapshot(folder)
