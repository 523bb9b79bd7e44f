"""--reference, from the command line."""

import csv

import numpy as np
import pytest
import rasterio
from known_reflectance import METRES, NORTH, UTM, WEST, WIDTHS, camera, coarser, geotiff, ground, map_info, refusal
from message_codes import the_warning
from rasterio.transform import Affine
from rasterio.warp import Resampling, calculate_default_transform, reproject
from scenes import LANDSAT, correct, read, run, write_envi
from skies import FINE, at_sensor

import quac_cli
from quac_cli.model.bands import FLAT_TOP, Bands

TRUTH = ground()


def with_reference(folder, reference, *flags, truth=TRUTH, nm=LANDSAT):
    return correct(camera(folder, truth, nm), "--reference", reference, *flags)


def refused(folder, reference, *flags, source=None):
    said = refusal("correct", source or camera(folder, TRUTH), folder / "out.hdr", "--reference", reference, *flags)
    assert not list(folder.glob("out*"))
    return said


def test_a_reference_gives_a_camera_its_scale_and_narrows_the_bound(tmp_path):
    alone = correct(camera(tmp_path, TRUTH))
    found = with_reference(tmp_path, geotiff(tmp_path / "r.tif", coarser(TRUTH)))
    assert found.error(TRUTH) < 0.002 < 0.1 < alone.error(TRUTH)
    assert found.summary["error_bound"] < 0.06 < 0.3 < alone.summary["error_bound"]
    assert (found.summary["reason_codes"], alone.summary["reference"]) == (["tied"], None)
    assert [band["wavelength_nm"] for band in found.summary["reference"]["bands"]] == LANDSAT.tolist()


@pytest.mark.parametrize("shift", [1, 3, 5])
def test_misregistration_cloud_change_and_a_part_of_the_scene(tmp_path, shift):
    observed = TRUTH.copy()
    observed[:30, 40:], observed[90:, :60] = ground(seed=1)[:30, 40:], 0.7
    found = with_reference(tmp_path, geotiff(tmp_path / "r.tif", coarser(observed[shift:, shift:110])))
    assert found.error(TRUTH) < 0.01
    assert found.summary["reference"]["shift"] == pytest.approx(np.sqrt(2) * shift / 3, abs=0.1)
    assert 0.5 < found.summary["reference"]["agreeing_share"] < 0.8


def test_a_flat_cloud_does_not_outvote_a_plain(tmp_path):
    plain = 0.02 + TRUTH / 30
    observed = coarser(plain)
    observed[:6] = 0.6
    assert with_reference(tmp_path, geotiff(tmp_path / "r.tif", observed), truth=plain).error(plain) < 0.01


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32612", "EPSG:3857"])
def test_another_projection(tmp_path, crs):
    rows, columns = TRUTH.shape[:2]
    bounds = WEST, NORTH - METRES * rows, WEST + METRES * columns, NORTH
    grid, width, height = calculate_default_transform(UTM, crs, columns, rows, *bounds, dst_width=55, dst_height=45)
    warped = np.full((6, height, width), np.nan, "f4")
    own = {"src_crs": UTM, "src_transform": Affine(METRES, 0, WEST, 0, -METRES, NORTH)}
    place = {"dst_crs": crs, "dst_transform": grid, "dst_nodata": np.nan, "resampling": Resampling.average}
    reproject(TRUTH.transpose(2, 0, 1), warped, **own, **place)
    reference = geotiff(tmp_path / "r.tif", warped.transpose(1, 2, 0), crs=crs, transform=grid)
    assert with_reference(tmp_path, reference).error(TRUTH) < 0.015


@pytest.mark.parametrize("side", [1, 2])
def test_a_reference_as_fine_as_the_scene_or_finer(tmp_path, side):
    finer = TRUTH.repeat(side, axis=0).repeat(side, axis=1)
    assert with_reference(tmp_path, geotiff(tmp_path / "r.tif", finer, metres=METRES / side)).error(TRUTH) < 0.002


def test_a_drone_under_large_pixels_is_sampled_in_patches(tmp_path, monkeypatch):
    monkeypatch.setattr("quac_cli.pipeline.reference.HELD_VALUES", 100_000)
    rgb, truth = LANDSAT[:3], coarser(TRUTH, 2)[..., :3]
    drone = truth.repeat(17, axis=0).repeat(17, axis=1)
    source = camera(tmp_path, drone, rgb, map_info=map_info(metres=30 / 17))
    found = quac_cli.fit_files(source, reference=geotiff(tmp_path / "r.tif", truth, rgb))
    assert np.abs(found.apply(read(source)[::17, ::17]) - truth).sum() < 0.01 * truth.sum()


@pytest.mark.parametrize("flags", [(), ("--units", "W/m2/sr/um", "--sun-elevation", 55)])
def test_a_spectrometer_keeps_its_features_and_gets_no_kinks(tmp_path, flags):
    truth = ground(FINE, rows=72, columns=90)
    truth[40:50, 40:50] *= 1 - 0.3 * np.exp(-(((FINE - 2200) / 20) ** 2))
    broad = Bands(LANDSAT, WIDTHS, FLAT_TOP).resample(FINE, truth)
    reference = geotiff(tmp_path / "r.tif", coarser(broad) * [1.03, 0.97, 1.03, 1, 0.98, 1.02])
    radiance = write_envi(tmp_path / "in.hdr", at_sensor(truth, FINE), FINE, map_info=map_info())
    source = radiance if flags else camera(tmp_path, truth, FINE)
    alone, found = correct(source, *flags), correct(source, "--reference", reference, *flags)
    assert found.error(truth) < 0.04
    assert found.summary["error_bound"] < alone.summary["error_bound"]
    mineral = found.pixels[40:50, 40:50].mean(axis=(0, 1)) / truth[40:50, 40:50].mean(axis=(0, 1))
    assert np.ptp(mineral[np.abs(FINE - 2200) <= 50]) < 0.06
    if flags:
        change = np.log(found.table["gain"][found.good] / alone.table["gain"][found.good])[FINE[found.good] < 1340]
        assert np.abs(np.diff(change, 2)).max() < 0.005


def test_a_hyperspectral_reference_for_a_camera(tmp_path):
    fine = ground(FINE, rows=72, columns=90)
    truth = Bands(LANDSAT, WIDTHS, FLAT_TOP).resample(FINE, fine)
    reference = write_envi(tmp_path / "flaash.hdr", 1e4 * fine, FINE, "<i2", map_info=map_info())
    found = correct(camera(tmp_path, truth, fwhm=list(WIDTHS)), "--reference", reference)
    assert found.error(truth) < 0.005


def test_a_scene_set_is_adjusted_by_the_scenes_that_overlap(tmp_path):
    stored = read(camera(tmp_path, TRUTH))
    west = write_envi(tmp_path / "west.hdr", stored[:, :75], LANDSAT, map_info=map_info())
    east = write_envi(tmp_path / "east.hdr", stored[:, 75:], LANDSAT, map_info=map_info(WEST + 75 * METRES))
    reference = geotiff(tmp_path / "r.tif", coarser(TRUTH[:, 78:]), west=WEST + 78 * METRES)
    found = quac_cli.fit_files([west, east], reference=reference)
    assert np.abs(found.apply(stored) - TRUTH).sum() < 0.003 * TRUTH.sum()


def test_a_batch_does_not_take_the_reference_for_a_scene_and_notices_a_new_one(tmp_path):
    (folder := tmp_path / "scenes").mkdir()
    camera(folder, TRUTH)
    reference = geotiff(folder / "r.tif", coarser(TRUTH))

    def statuses():
        run("batch", folder, "--out-dir", tmp_path / "out", "--reference", reference, "--update", "--jobs", 1)
        with (tmp_path / "out" / "summary.csv").open() as file:
            return [(row["status"], row["verdict"]) for row in csv.DictReader(file)]

    assert (statuses(), statuses()) == ([("done", "good")], [("skipped", "good")])
    geotiff(reference, 1.1 * coarser(TRUTH))
    assert statuses() == [("done", "good")]
    assert read(tmp_path / "out" / "in.hdr").mean() == pytest.approx(1.1e4 * TRUTH.mean(), rel=0.005)


def test_swapped_red_and_blue_are_named(tmp_path):
    reference = geotiff(tmp_path / "r.tif", coarser(TRUTH))
    summary = with_reference(tmp_path, reference, truth=TRUTH[..., 2::-1], nm=LANDSAT[:3]).summary
    assert (summary["verdict"], summary["reason_codes"][0]) == ("poor", "bands-swapped")


def test_a_reference_that_contradicts_a_declared_calibration_is_named(tmp_path):
    source = write_envi(tmp_path / "in.hdr", at_sensor(TRUTH, LANDSAT), LANDSAT, map_info=map_info())
    flags = "--units", "W/m2/sr/um", "--sun-elevation", 55
    summary = correct(source, "--reference", geotiff(tmp_path / "r.tif", coarser(TRUTH) + 0.1), *flags).summary
    assert summary["reason_codes"][0] == "reference-disagrees"


@pytest.mark.parametrize(
    ("values", "keys", "said"),
    [
        (coarser(TRUTH), {"west": WEST + 90_000}, "does not overlap"),
        (coarser(TRUTH), {"crs": "EPSG:32741"}, "does not overlap"),
        (coarser(TRUTH), {"crs": None, "transform": None}, "no georeferencing"),
        (coarser(TRUTH) * 90, {}, "cannot be surface reflectance"),
        ((coarser(TRUTH) * 400).astype("u1"), {}, "cannot be surface reflectance"),
        (coarser(TRUTH) * 2e5, {}, "cannot be surface reflectance"),
        (coarser(TRUTH) * np.nan, {}, "only fill or cloud"),
        (coarser(TRUTH)[:5, :5], {}, "only 25 clear cells"),
        (coarser(TRUTH)[..., :2], {"nm": [1050, 1240]}, "no band in common"),
        (coarser(TRUTH)[..., :4], {"nm": None}, "--reference-bands"),
        (coarser(TRUTH[::-1, ::-1]), {}, "another place"),
        *((coarser(ground(seed=seed)[17:, 11:]), {}, "another place") for seed in range(1, 4)),
    ],
)
def test_a_useless_reference_is_refused(tmp_path, values, keys, said):
    assert said in refused(tmp_path, geotiff(tmp_path / "r.tif", values, **keys))


def test_other_refusals(tmp_path):
    reference = geotiff(tmp_path / "r.tif", coarser(TRUTH))
    unmapped = write_envi(tmp_path / "plain.hdr", at_sensor(TRUTH, LANDSAT), LANDSAT)
    radiance = write_envi(tmp_path / "l1.hdr", TRUTH, LANDSAT, map_info=map_info(), data_units="W/m2/sr/um")
    assert "plain.hdr has no georeferencing" in refused(tmp_path, reference, source=unmapped)
    assert "--method published" in refused(tmp_path, reference, "--method", "published")
    assert "not surface reflectance" in refused(tmp_path, radiance)
    assert "does not exist" in refused(tmp_path, tmp_path / "absent.tif")
    assert "r.tif" in refusal("correct", tmp_path / "in.hdr", reference, "--reference", reference, "--overwrite")
    with rasterio.open(reference) as untouched:
        assert untouched.width == 50


@pytest.mark.parametrize("bands", ["landsat7", "483,560,662,835,1648,2206"])
def test_the_references_bands_can_be_named(tmp_path, bands):
    reference = geotiff(tmp_path / "r.tif", coarser(TRUTH), nm=None)
    found = with_reference(tmp_path, reference, "--reference-bands", bands, truth=TRUTH[..., 1:4], nm=LANDSAT[1:4])
    assert found.error(TRUTH[..., 1:4]) < 0.003


def test_the_report_plots_the_fit(tmp_path):
    with_reference(tmp_path, geotiff(tmp_path / "r.tif", coarser(TRUTH)), "--report", tmp_path / "page.html")
    section = (tmp_path / "page.html").read_text().partition('id="reference"')[2].partition("</section>")[0]
    assert section.count("data:image/webp") == 6


def test_a_camera_far_finer_than_the_reference(tmp_path):
    rgb, truth = LANDSAT[:3], TRUTH[35:105:7, 42:112:7, :3]
    source = camera(tmp_path, truth.repeat(70, axis=0).repeat(70, axis=1), rgb, map_info=map_info(metres=30 / 70))
    found = quac_cli.fit_files(source, reference=geotiff(tmp_path / "r.tif", truth, rgb))
    assert np.abs(found.apply(read(source)[::70, ::70]) - truth).sum() < 0.01 * truth.sum()


def test_an_export_that_repeats_its_pixels(tmp_path):
    repeated = coarser(TRUTH, 6).repeat(6, axis=0).repeat(6, axis=1)
    assert with_reference(tmp_path, geotiff(tmp_path / "r.tif", repeated, metres=METRES)).error(TRUTH) < 0.06


@pytest.mark.parametrize(
    ("values", "code"),
    [(1000 * TRUTH, "reference-disagrees"), (TRUTH + 0.07 * (482 / LANDSAT) ** 4, "reference-doubted")],
)
def test_a_reference_on_a_wrong_scale_is_never_called_good(tmp_path, values, code):
    summary = with_reference(tmp_path, geotiff(tmp_path / "r.tif", 1.1 * coarser(values))).summary
    assert (summary["verdict"], summary["reason_codes"][0]) == ("poor", code)


def test_the_scene_is_not_its_own_reference_and_errors_name_the_right_flag(tmp_path):
    source = camera(tmp_path, TRUTH)
    assert "the scene itself" in refused(tmp_path, source.with_suffix(".img"))
    reference = geotiff(tmp_path / "r.tif", coarser(TRUTH), nm=None)
    assert "--reference-bands gives 2" in refused(tmp_path, reference, "--reference-bands", "480,560")


CALIBRATED = "--units", "W/m2/sr/um", "--sun-elevation", 55


def ndvi(values):
    return (values[..., 3] - values[..., 2]) / (values[..., 3] + values[..., 2])


def in_another_season(truth):
    """Turn each field's plants partly into dry litter."""
    share = (
        np.interp(ground(seed=5)[..., :1], (0.02, 0.12), (0.3, 0.9))
        * np.interp(ndvi(truth), (0.3, 0.6), (0, 1))[..., None]
    )
    is_water = truth[..., 3:4] < 0.05
    return truth + np.where(is_water, 0, share) * (np.array([0.05, 0.08, 0.12, 0.2, 0.3, 0.19]) - truth)


@pytest.mark.parametrize("flags", [(), CALIBRATED])
def test_plants_that_have_changed_keep_their_change_and_water_stays_black(tmp_path, flags):
    radiance = write_envi(tmp_path / "radiance.hdr", at_sensor(TRUTH, LANDSAT), LANDSAT, map_info=map_info())
    reference = geotiff(tmp_path / "r.tif", coarser(in_another_season(TRUTH)))
    found = correct(radiance if flags else camera(tmp_path, TRUTH), "--reference", reference, *flags)
    plants, water = ndvi(TRUTH) > 0.6, TRUTH[..., 3] < 0.02
    assert "plants" in the_warning(found.summary, "ground-changed")
    assert np.median(ndvi(found.pixels)[plants]) == pytest.approx(np.median(ndvi(TRUTH)[plants]), abs=0.04)
    assert np.median(found.pixels[water][:, 3]) < 0.025
    assert found.error(TRUTH) < min(0.08, found.summary["error_bound"])
    assert "bands-swapped" not in found.summary["reason_codes"]


def test_fields_that_have_changed_places_do_not_flatten_the_line(tmp_path):
    other = ground(seed=3)
    both_plants = (ndvi(TRUTH) > 0.4) & (ndvi(other) > 0.4)
    observed = np.where(both_plants[..., None], other, TRUTH)
    assert with_reference(tmp_path, geotiff(tmp_path / "r.tif", coarser(observed))).error(TRUTH) < 0.02


ROWS, COLUMNS = np.meshgrid(np.linspace(-1, 1, 120), np.linspace(-1, 1, 150), indexing="ij")


@pytest.mark.parametrize(
    ("seen", "code"),
    [
        (TRUTH * (1 - 0.3 * (ROWS**2 + COLUMNS**2))[..., None], "uneven-against-reference"),
        (TRUTH * np.where(COLUMNS < 0, 1, 0.7)[..., None], "uneven-against-reference"),
        (TRUTH * (1 + 0.3 * np.sin(12 * ROWS) * np.sin(9 * COLUMNS))[..., None], "uneven-against-reference"),
        (TRUTH.clip(0) ** (1 / 2.2), "not-linear"),
    ],
)
def test_what_no_line_can_mend_is_named_and_within_the_bound(tmp_path, seen, code):
    source = write_envi(tmp_path / "in.hdr", 1000 * seen, LANDSAT, map_info=map_info())
    found = correct(source, "--units", "dn", "--reference", geotiff(tmp_path / "r.tif", coarser(TRUTH)))
    assert code in found.summary["reason_codes"]
    assert 0.05 < found.error(TRUTH) < found.summary["error_bound"]


def test_a_result_of_quac_passes_its_bound_on_and_gives_way_to_a_calibration(tmp_path):
    base = tmp_path / "base.tif"
    stated = quac_cli.correct(camera(tmp_path, TRUTH, name="first.hdr"), base).error_bound
    found = with_reference(tmp_path, base)
    assert found.summary["error_bound"] >= stated > 0.3
    assert found.summary["reason_codes"][0] == "reference-uncertain"
    assert found.error(read(base) / 1e4) < 0.01
    radiance = write_envi(tmp_path / "in.hdr", at_sensor(TRUTH, LANDSAT), LANDSAT, map_info=map_info())
    assert correct(radiance, "--reference", base, *CALIBRATED).error(TRUTH) < 0.06


def test_a_result_with_a_quality_layer_is_not_its_own_reference(tmp_path):
    base = tmp_path / "base.tif"
    quac_cli.correct(camera(tmp_path, TRUTH), base, quality=tmp_path / "quality.tif")
    assert "the scene itself" in refused(tmp_path, base, source=base)


@pytest.mark.parametrize("lift", [-0.03, 0.03])
def test_a_calibration_outweighs_a_reference_whose_offset_is_wrong(tmp_path, lift):
    radiance = write_envi(tmp_path / "in.hdr", at_sensor(TRUTH, LANDSAT), LANDSAT, map_info=map_info())
    found = correct(radiance, "--reference", geotiff(tmp_path / "r.tif", coarser(TRUTH) + lift), *CALIBRATED)
    assert "reference-overruled" in found.summary["warning_codes"]
    assert found.summary["reason_codes"][0] in ("reference-disagrees", "reference-doubted")
    assert found.error(TRUTH) < 0.08
