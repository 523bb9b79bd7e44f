"""Fill, masks and storage types."""

import numpy as np
import pytest
import rasterio
from message_codes import the_warning
from scenes import LANDSAT, correct, correct_pixels, landscape, radiance, run, write_envi

from quac_cli.model import choices

methods = pytest.mark.parametrize("method", choices.METHODS)
NM = ",".join(map(str, LANDSAT))


def counts(**size):
    return np.rint(100 * radiance(landscape(LANDSAT, **size), LANDSAT) + 200)


def framed(pixels, value):
    return np.pad(pixels, [(10, 14), (20, 8), (0, 0)], constant_values=value)


def change(first, second):
    return np.abs(first - second).sum() / np.abs(first).sum()


@methods
@pytest.mark.parametrize(
    ("value", "dtype"),
    [(0, "<u2"), (-9999, "<i4"), (-50, "<f4"), (65535, "<u2"), (np.nan, "<f4"), (9.96921e36, "<f4"), (-np.inf, "<f8")],
)
def test_undeclared_fill_is_found(tmp_path, method, value, dtype):
    plain = correct_pixels(tmp_path, counts(), LANDSAT, "--method", method).pixels
    out = correct_pixels(tmp_path, framed(counts(), value), LANDSAT, "--method", method, dtype=dtype).pixels
    assert np.array_equal(out == -9999, framed(np.zeros(plain.shape, bool), True))
    assert change(plain, out[10:-14, 20:-8]) < 0.02


@methods
def test_named_fill_is_no_data(tmp_path, method):
    plain = correct_pixels(tmp_path, counts(), LANDSAT, "--method", method).pixels
    out = correct_pixels(tmp_path, framed(counts(), 7.1), LANDSAT, "--method", method, "--src-nodata", 7.1).pixels
    assert (out[:10] == -9999).all()
    assert change(plain, out[10:-14, 20:-8]) < 0.02


def test_a_mask_band_marks_fill(tmp_path):
    plain, stored = correct_pixels(tmp_path, counts(), LANDSAT).pixels, framed(counts(), 7)
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", *stored.shape[1::-1], 6, dtype="uint16") as raster:
        raster.write(stored.transpose(2, 0, 1).astype("uint16"))
        raster.write_mask(stored[..., 0] != 7)
    out = correct(tmp_path / "a.tif", "--wavelengths", NM).pixels
    assert np.array_equal(out == -9999, stored == 7)
    assert change(plain, out[10:-14, 20:-8]) < 0.02


def test_fill_that_differs_from_band_to_band_is_no_data_in_its_band(tmp_path):
    stored = framed(counts(), 0)
    stored[10:-14, 20:23, 2] = 0
    assert np.array_equal(correct_pixels(tmp_path, stored, LANDSAT, dtype="<u2").pixels == -9999, stored == 0)


def test_fill_that_the_sample_misses_is_still_no_data(tmp_path):
    stored = counts(rows=900, columns=700)
    stored[401, 333] = stored[402, 334] = 0
    assert np.array_equal(correct_pixels(tmp_path, stored, LANDSAT, dtype="<u2").pixels == -9999, stored == 0)


def test_a_black_pixel_of_a_stretched_image_is_not_fill(tmp_path):
    stored = counts()
    stored = 255 * (stored - stored.min(axis=(0, 1))) / np.ptp(stored, axis=(0, 1))
    stored[20, 20] = 0
    assert (correct_pixels(tmp_path, stored, LANDSAT, dtype="u1").pixels != -9999).all()


@methods
def test_a_small_patch_of_data_in_a_large_empty_cube_is_found(tmp_path, method):
    stored = np.zeros((3000, 700, 6))
    stored[1001:1005, 300:420] = counts(patch=1)[:4]
    out = correct_pixels(tmp_path, stored, LANDSAT, "--method", method, dtype="<u2")
    assert np.array_equal(out.pixels == -9999, stored == 0)
    assert "480 pixels" in the_warning(out.summary, "small-sample")


@methods
def test_a_mask_keeps_pixels_out_of_the_estimate_but_not_out_of_the_output(tmp_path, method):
    mask = write_envi(tmp_path / "mask.hdr", framed(np.ones((96, 120, 1)), 0), None, "u1")
    dim, bright = (
        correct_pixels(tmp_path, framed(counts(), value) + np.arange(6), LANDSAT, "--method", method, "--mask", mask)
        for value in (7, 20000)
    )
    assert np.array_equal(dim.table["gain"], bright.table["gain"])
    assert (bright.pixels[0, 0] > 0.3).all()


def test_a_mask_of_another_size_is_refused(tmp_path):
    mask = write_envi(tmp_path / "mask.hdr", np.ones((5, 5, 1)), None, "u1")
    done = run("correct", write_envi(tmp_path / "in.hdr", counts(), LANDSAT), tmp_path / "out.hdr", "--mask", mask)
    assert done.exit_code == 1
    assert "120 × 96" in done.stderr


@pytest.mark.parametrize("declared", [False, True])
def test_the_storage_type_changes_the_result_only_by_quantisation(tmp_path, declared):
    values = radiance(landscape(LANDSAT), LANDSAT)
    results = []
    for dtype, top in (("<f4", 1), ("<u2", 65000), ("u1", 250)):
        scale = values.max(axis=(0, 1)) / top
        flags = ("--units", "W/m2/sr/um", "--src-scale", ",".join(map(str, scale))) if declared else ("--units", "dn")
        results.append(correct_pixels(tmp_path, values / scale, LANDSAT, *flags, dtype=dtype).pixels)
    assert change(results[0], results[1]) < 0.002
    assert change(results[0], results[2]) < 0.02


@methods
@pytest.mark.parametrize("border", [[(1, 0), (0, 0)], [(3, 40), (17, 2)]])
def test_a_rectangular_border_changes_nothing_even_in_a_sampled_cube(tmp_path, method, border):
    stored = counts(rows=500, columns=400, patch=1)
    plain = correct_pixels(tmp_path, stored, LANDSAT, "--method", method)
    out = correct_pixels(
        tmp_path, np.pad(stored, [*border, (0, 0)], constant_values=-9999), LANDSAT, "--method", method
    )
    assert np.array_equal(out.table["gain"], plain.table["gain"])
    assert np.array_equal(out.table["offset"], plain.table["offset"])


@pytest.mark.parametrize("value", [-9999, 65535, 0])
def test_fill_in_some_bands_alone_is_found(tmp_path, value):
    stored, plain = counts(), correct_pixels(tmp_path, counts(), LANDSAT).pixels
    stored[:, -3:, :2] = value
    out = correct_pixels(tmp_path, stored, LANDSAT).pixels
    assert np.array_equal(out == -9999, stored == value)
    assert change(plain[:, :-3], out[:, :-3]) < 0.02


def test_a_frame_of_any_one_value_is_fill(tmp_path):
    stored = framed(counts(), 1)
    assert np.array_equal(correct_pixels(tmp_path, stored, LANDSAT).pixels == -9999, stored == 1)


@methods
def test_an_almost_constant_cube_is_an_error(tmp_path, method):
    stored = np.full((60, 60, 6), 100.0)
    stored[30, :3] = counts()[50, :3]
    done = run("correct", write_envi(tmp_path / "in.hdr", stored, LANDSAT), tmp_path / "out.hdr", "--method", method)
    assert done.exit_code == 1
    assert done.stderr.startswith("Error:")
