"""quac compare."""

import numpy as np
import pytest
from known_reflectance import METRES, NORTH, WEST, WIDTHS, coarser, compared, geotiff, ground, map_info, refusal
from message_codes import the_warning
from rasterio.transform import Affine
from scenes import LANDSAT, correct, run, write_envi
from skies import FINE, at_sensor

import quac_cli
from quac_cli.engine.pairing import binned, common_bands
from quac_cli.model.bands import FLAT_TOP, Bands

TRUTH = ground()
IMAGE = TRUTH * [1.1, 1, 0.9, 1, 1.05, 1] + np.random.default_rng(1).normal(0.004, 0.01, TRUTH.shape)


@pytest.mark.parametrize("block", [3000, 500_000])
def test_the_statistics_are_those_of_their_definitions(tmp_path, monkeypatch, block):
    monkeypatch.setattr("quac_cli.pipeline.compare.SQUARE_BLOCK_VALUES", block)
    image, truth = IMAGE.copy(), TRUTH.copy()
    image[:10, :, 2], truth[:, :20] = -9999, np.nan
    first = write_envi(tmp_path / "a.hdr", image, LANDSAT, data_ignore_value=-9999)
    found = compared(first, write_envi(tmp_path / "b.hdr", truth, LANDSAT, interleave="bsq"))
    ours, theirs = image[10:, 20:].reshape(-1, 6), truth[10:, 20:].reshape(-1, 6)
    cosines = (ours * theirs).sum(axis=1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(theirs, axis=1)
    assert found["pixels"] == len(ours)
    assert found["error"] == pytest.approx(np.abs(ours - theirs).sum() / theirs.sum())
    assert found["angle_deg"] == pytest.approx(np.median(np.degrees(np.arccos(cosines))), abs=0.003)
    for band, one, other, nm in zip(found["bands"], ours.T, theirs.T, LANDSAT, strict=True):
        expected = nm, (one - other).mean(), np.sqrt(np.mean((one - other) ** 2)), np.corrcoef(one, other)[0, 1] ** 2
        assert [band[key] for key in ("wavelength_nm", "bias", "rmse", "r2")] == pytest.approx(expected, rel=1e-5)


def test_the_finer_image_is_averaged_whichever_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr("quac_cli.pipeline.compare.SQUARE_BLOCK_VALUES", 20_000)
    fine = geotiff(tmp_path / "fine.tif", TRUTH, metres=METRES)
    coarse = geotiff(tmp_path / "coarse.tif", coarser(TRUTH[:, 32:]) + 0.01, west=WEST + 32 * METRES)
    for first, second, bias in ((fine, coarse, -0.01), (coarse, fine, 0.01)):
        found = compared(first, second)
        assert found["pixels"] == 40 * 39
        assert [(band["bias"], band["rmse"]) for band in found["bands"]] == [pytest.approx((bias, 0.01), abs=1e-6)] * 6


def test_a_turned_grid_and_bands_in_another_order(tmp_path):
    grid = Affine(0, METRES, WEST, -METRES, 0, NORTH)
    turned = geotiff(tmp_path / "b.tif", TRUTH.swapaxes(0, 1)[..., ::-1], LANDSAT[::-1], transform=grid)
    found = compared(geotiff(tmp_path / "a.tif", TRUTH, metres=METRES), turned)
    assert (found["pixels"], found["error"]) == (120 * 150, pytest.approx(0, abs=1e-6))


def test_a_spectrometer_is_averaged_under_the_filters(tmp_path):
    fine = ground(FINE, rows=30, columns=30)
    cube = write_envi(tmp_path / "a.hdr", fine, FINE, map_info=map_info())
    broad = geotiff(tmp_path / "b.tif", Bands(LANDSAT, WIDTHS, FLAT_TOP).resample(FINE, fine), metres=METRES)
    assert max(compared(cube, broad)["error"], compared(broad, cube)["error"]) < 0.003
    nm = [band["wavelength_nm"] for band in compared(cube, cube)["bands"]]
    assert (1340 in nm, 1350 in nm, 940 in nm, 1960 in nm) == (True, False, True, False)


@pytest.mark.parametrize(
    ("nm", "width", "expected"),
    [(668, 14, {665: 1}), (717, 12, {704: 23 / 36, 740: 13 / 36}), (840, 26, {865: 1}), (770, 10, {}), (1050, 40, {})],
)
def test_which_filters_stand_for_a_cameras(nm, width, expected):
    theirs = Bands(np.array([560.0, 665, 704, 740, 865, 1610]), np.array([36.0, 31, 15, 15, 21, 91]))
    common = common_bands(Bands(np.array([float(nm)]), np.array([float(width)])), theirs)
    weights = binned(common, 1).second.sum(axis=1)
    assert {int(at): weight for at, weight in zip(theirs.centres, weights, strict=True) if weight} == pytest.approx(
        expected
    )


@pytest.mark.parametrize("name", ["out.hdr", "out.tif"])
def test_our_own_output_in_python_as_text_and_as_a_report(tmp_path, name):
    source = write_envi(tmp_path / "in.hdr", at_sensor(TRUTH, LANDSAT), LANDSAT)
    error = correct(source, name=name, dtype="int16").pixels / 1e4 - TRUTH
    paths = tmp_path / name, write_envi(tmp_path / "truth.hdr", 1e4 * TRUTH, None, "<i2")
    found = quac_cli.compare(*paths, truth_bands=LANDSAT, report=tmp_path / "page.html")
    assert found.error == pytest.approx(np.abs(error).sum() / TRUTH.sum(), abs=1e-4)
    assert (found.warnings, found.outputs) == ((), {"report": tmp_path / "page.html"})
    assert (tmp_path / "page.html").read_text().count("data:image/webp") == 1 + 6 + 2
    done = run("compare", *paths)
    assert f"Error    {found.error:.1%}" in done.stdout
    assert the_warning(compared(*paths), "bands-from-other-image") in done.stderr


def test_a_constant_band_has_no_r2(tmp_path):
    flat = write_envi(tmp_path / "a.hdr", np.full_like(TRUTH, 0.2), LANDSAT)
    assert {band["r2"] for band in compared(flat, write_envi(tmp_path / "b.hdr", TRUTH, LANDSAT))["bands"]} == {None}


def test_refusals(tmp_path):
    image = geotiff(tmp_path / "a.tif", TRUTH)
    assert "does not overlap" in refusal("compare", image, geotiff(tmp_path / "b.tif", TRUTH, west=0))
    assert "no georeferencing" in refusal("compare", image, write_envi(tmp_path / "c.hdr", TRUTH[1:], LANDSAT))
    assert "--truth-bands" in refusal("compare", image, geotiff(tmp_path / "d.tif", TRUTH[..., :2], None))
    left, right = (np.where((np.arange(150)[:, None] < 75) == side, TRUTH, np.nan) for side in (True, False))
    halves = geotiff(tmp_path / "e.tif", left), geotiff(tmp_path / "f.tif", right)
    assert "no clear pixel in common" in refusal("compare", *halves, "--report", tmp_path / "page.html")
    assert not (tmp_path / "page.html").exists()


def test_a_dead_band_is_named_and_undeclared_fill_is_left_out(tmp_path):
    stored = np.rint(1e4 * np.maximum(TRUTH, 1e-4)).astype("u2")
    stored[..., 3], stored[:10] = 0, 65535
    found = compared(geotiff(tmp_path / "a.tif", stored), geotiff(tmp_path / "b.tif", TRUTH))
    assert (found["pixels"], len(found["bands"]), found["error"]) == (110 * 150, 5, pytest.approx(0, abs=1e-3))
    assert found["warning_codes"] == ["bands-left-out"]
    assert "at 835 nm" in found["warnings"][0]


def test_no_band_stands_for_two(tmp_path):
    nm = np.array([560.0, 665, 833, 865])
    truth = ground(nm, rows=30, columns=30)
    found = compared(geotiff(tmp_path / "a.tif", truth, nm), geotiff(tmp_path / "b.tif", truth[..., :3], nm[:3]))
    assert (len(found["bands"]), found["error"]) == (3, 0)


def test_a_huge_cell_is_averaged_from_a_lattice(tmp_path, monkeypatch):
    monkeypatch.setattr("quac_cli.pipeline.compare.SAMPLES_ALONG_CELL", 10)
    fine = geotiff(tmp_path / "a.tif", TRUTH, metres=METRES)
    found = compared(fine, geotiff(tmp_path / "b.tif", coarser(TRUTH, 30), metres=30 * METRES))
    assert found["pixels"] == 20
    assert 0 < found["error"] < 0.04


def test_a_mask_keeps_its_non_zero_pixels_of_the_first_image(tmp_path):
    allowed = np.zeros((120, 150, 1), "u1")
    allowed[:60], allowed[60:90] = 7, 255
    spoilt = np.where(allowed == 7, TRUTH, 0.8)
    paths = geotiff(tmp_path / "a.tif", spoilt, metres=METRES), geotiff(tmp_path / "b.tif", coarser(TRUTH))
    mask = geotiff(tmp_path / "mask.tif", allowed, None, metres=METRES, nodata=255)
    found = compared(*paths, "--mask", mask)
    assert (found["pixels"], found["error"]) == (20 * 50, pytest.approx(0, abs=1e-6))
    assert quac_cli.compare(*paths, mask=mask).pixels == 20 * 50
    assert "--mask needs one band of 50 × 40" in refusal("compare", *paths[::-1], "--mask", mask)
    empty = geotiff(tmp_path / "empty.tif", 0 * allowed, None, metres=METRES)
    assert "inside the mask" in refusal("compare", *paths, "--mask", empty)
