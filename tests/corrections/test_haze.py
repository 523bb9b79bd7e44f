import numpy as np
import pytest
import rasterio
from message_codes import the_warning
from scenes import HYPER, LANDSAT, correct, correct_pixels, landscape, write_envi
from scipy.ndimage import map_coordinates, median_filter
from skies import at_sensor, error, scrambled

from quac_cli import fit
from quac_cli.corrections.haze import published
from quac_cli.pipeline import blocks

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}
RGB = LANDSAT[2::-1]
methods = pytest.mark.parametrize(
    "flags", [("--haze", "variable"), ("--haze", "variable", "--method", "published", "--haze-tile", 40)]
)


def veiled(nm, side=320):
    ground = landscape(nm, side, side, patch=3)
    rows, columns = np.mgrid[:side, :side] / side
    return ground, at_sensor(ground, nm, haze=0.1 + 1.3 * np.exp(-((rows - 0.7) ** 2 + (columns - 0.6) ** 2) / 0.15))


def uneven(estimate, truth):
    """The error that no straight line per band can mend."""
    estimate, truth = (values.reshape(-1, values.shape[-1]) for values in (estimate, truth))
    lines = [np.polyval(np.polyfit(x, y, 1), x) for x, y in zip(estimate.T, truth.T, strict=True)]
    return np.abs(np.transpose(lines) - truth).sum() / truth.sum()


@pytest.mark.parametrize("nm", [RGB, LANDSAT, HYPER[::3]])
@pytest.mark.parametrize("calibrated", [True, False])
def test_the_veil_is_taken_out(nm, calibrated):
    ground, stored = veiled(nm)
    stored, known = (stored, WATTS) if calibrated else (scrambled(stored), {"units": "dn"})
    plain, variable = (fit(stored, nm, haze=haze, **known) for haze in ("uniform", "variable"))
    before, after = (uneven(one.apply(stored)[..., one.good], ground[..., one.good]) for one in (plain, variable))
    assert after < before / 2
    assert error(variable, stored, ground) < (0.12 if calibrated else 0.3)
    assert "--haze variable" in the_warning(plain, "uneven-haze")
    assert plain.verdict != "good"


def test_the_published_steps_lessen_the_veil():
    ground, stored = veiled(RGB)
    plain, variable = (
        fit(stored, RGB, method="published", **more) for more in ({}, {"haze": "variable", "haze_tile": 30})
    )
    assert uneven(variable.apply(stored), ground) < 0.8 * uneven(plain.apply(stored), ground)


@pytest.mark.parametrize("nm", [RGB, LANDSAT])
@pytest.mark.parametrize(
    "spectrum",
    [
        (0.18, 0.24, 0.31, 0.37, 0.46, 0.42),
        (0.12, 0.135, 0.15, 0.17, 0.2, 0.19),
        (0.012, 0.015, 0.008, 0.003, 0.001, 0.001),
    ],
    ids=["desert", "city", "lake"],
)
def test_bright_ground_is_not_haze_and_a_lake_is_not_clear_air(nm, spectrum):
    ground = landscape(nm, 320, 320, patch=3)
    texture = np.random.default_rng(1).lognormal(0, 0.2, (140, 160, 1))
    ground[180:, 160:] = texture * np.interp(nm, LANDSAT, spectrum)
    stored = at_sensor(ground, nm)
    plain, variable = (fit(stored, nm, haze=haze, **WATTS) for haze in ("uniform", "variable"))
    assert error(variable, stored, plain.apply(stored)) < 0.02
    assert not plain.warnings


@methods
def test_the_documented_formula_gives_the_output(tmp_path, flags):
    stored = veiled(LANDSAT)[1][:, :300]
    place = ["UTM", 1, 1, 500000, 4000000, 30, 30, 11, "North", "WGS-84"]
    out = correct_pixels(tmp_path, stored, LANDSAT, *flags, map_info=place)
    with rasterio.open(tmp_path / "out_haze.tif") as haze, rasterio.open(tmp_path / "out.img") as image:
        to_map = np.linalg.inv(np.reshape(haze.transform, (3, 3))) @ np.reshape(image.transform, (3, 3))
        columns, rows, _ = np.tensordot(to_map, np.meshgrid(np.arange(300) + 0.5, np.arange(320) + 0.5, 1), 1)[..., 0]
        h = np.stack([map_coordinates(layer, [rows - 0.5, columns - 0.5], order=1) for layer in haze.read()], axis=-1)
        assert haze.crs == image.crs
    table = out.table
    expected = table["gain"] * (stored - table["offset"] - table["haze_offset"] * h) / (1 - table["haze_dimming"] * h)
    assert np.ptp(h) > 0.5
    np.testing.assert_allclose(out.pixels, expected, atol=2e-5)


@methods
def test_blocks_threads_and_interleaves_leave_no_seams(tmp_path, monkeypatch, flags):
    stored = veiled(RGB)[1]
    whole = correct_pixels(tmp_path, stored, RGB, *flags, "--threads", 1).pixels
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 7000)
    for interleave, name in (("bsq", "a.hdr"), ("bip", "b.tif")):
        source = write_envi(tmp_path / "in.hdr", stored, RGB, interleave=interleave)
        assert np.array_equal(correct(source, *flags, "--threads", 3, name=name).pixels, whole)


@methods
def test_a_rotated_footprint_is_corrected_to_its_edges(tmp_path, flags):
    ground, stored = veiled(LANDSAT, 480)
    rows, columns = np.mgrid[:480, :480] - 240
    inside = np.maximum(np.abs(0.97 * rows + 0.26 * columns), np.abs(0.97 * columns - 0.26 * rows)) < 190
    stored[~inside] = 0
    plain, out = (correct_pixels(tmp_path, stored, LANDSAT, *more).pixels for more in (flags[2:4], flags))
    assert np.array_equal(out[..., 0] == -9999, ~inside)
    assert uneven(out[inside][:, :3], ground[inside][:, :3]) < 0.8 * uneven(plain[inside][:, :3], ground[inside][:, :3])


@pytest.mark.parametrize(("method", "code"), [("refined", "too-small-for-haze"), ("published", "haze-tile-too-large")])
def test_a_small_scene_falls_back_to_uniform_and_says_so(tmp_path, method, code):
    stored = veiled(LANDSAT, 100)[1]
    plain, out = (
        correct_pixels(tmp_path, stored, LANDSAT, "--method", method, "--haze", haze)
        for haze in ("uniform", "variable")
    )
    assert np.array_equal(out.pixels, plain.pixels)
    assert code in out.summary["warning_codes"]
    assert not (tmp_path / "out_haze.tif").exists()


def test_the_median_is_that_of_scipy():
    block = np.random.default_rng(0).integers(0, 99, (9, 11, 2)).astype("int16")
    assert np.array_equal(published.median_3x3(block), median_filter(block, (3, 3, 1))[1:-1, 1:-1])


def test_the_border_is_35_pixels_from_the_data():
    first, last = np.r_[np.full(10, 200), np.full(110, 20)], np.r_[np.full(10, -1), np.full(110, 149)]
    rows, columns = np.nonzero(published.inside_border(np.arange(120), np.arange(200), first, last))
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == (45, 84, 55, 114)


def test_odd_and_missing_tiles_take_their_neighbours_offsets():
    tiles = np.full((6, 7, 1), 50.0)
    tiles[2, 2], tiles[3:, 4:] = 5000, np.nan
    assert np.array_equal(published.final_offsets(tiles), np.full((8, 9, 1), 50.0))
