"""The quality layer."""

import json

import numpy as np
import pytest
import rasterio
from scenes import LANDSAT, correct, landscape, leaves, read, run, write_envi
from skies import apparent, at_sensor, scrambled
from spectral.io.envi import SpectralLibrary
from weather import WATT_FLAGS, cloudy

from quac_cli.pipeline import blocks

PLACE = "{UTM, 1, 1, 500000, 4400000, 30, 30, 33, North, WGS-84}"
SNOW = [0.85, 0.85, 0.83, 0.78, 0.07, 0.06]


def layer(folder, stored, nm=LANDSAT, flags=WATT_FLAGS, **keys):
    done = correct(
        write_envi(folder / "in.hdr", stored, nm, map_info=PLACE, **keys), "--quality", folder / "q.tif", *flags
    )
    return read(folder / "q.tif")[..., 0], done


@pytest.mark.parametrize(
    "flags", [WATT_FLAGS, (*WATT_FLAGS, "--shadows", "correct"), ("--method", "published", *WATT_FLAGS)]
)
def test_cloud_shadow_and_water_are_where_they_belong(tmp_path, flags):
    scene = cloudy()
    bits, done = layer(tmp_path, scene.stored, flags=flags)
    assert (bits[scene.cloud > 0.5] & 4 > 0).mean() > 0.95 and (bits[scene.cloud == 0] & 4 > 0).mean() < 0.02
    assert (bits[scene.shaded] & 8 > 0).mean() > 0.9 and (bits[scene.sunlit] & 8 > 0).mean() < 0.01
    assert (bits[scene.lake] & 16 > 0).mean() > 0.95 and (bits[scene.sunlit & ~scene.lake] & 16 > 0).mean() < 0.01
    assert np.array_equal(bits & 64 > 0, ((done.pixels < 0) | (done.pixels > 1)).any(axis=-1))
    assert done.summary["quality_shares"]["cloud"] == pytest.approx((bits & 4 > 0).mean())
    assert "quality-shares" in done.summary["note_codes"]


@pytest.mark.parametrize("bands", [[2, 1, 0], [0, 1, 2, 3], [0, 1, 2, 3, 4, 5]], ids=len)
def test_cloud_is_found_without_a_calibration_and_undecided_bits_are_named(tmp_path, bands):
    scene = cloudy()
    bits, done = layer(tmp_path, scrambled(scene.stored[..., bands]), LANDSAT[bands], ())
    assert (bits[scene.cloud > 0.5] & 4 > 0).mean() > 0.9 and (bits[scene.cloud == 0] & 4 > 0).mean() < 0.03
    undecided = {name for name, share in done.summary["quality_shares"].items() if share is None} - {"saturated"}
    assert undecided == {3: {"water", "snow"}, 4: {"snow"}, 6: set()}[len(bands)]
    with rasterio.open(tmp_path / "q.tif") as written:
        assert undecided <= set(written.tags()["UNDECIDED"].split())
    assert not (bits & (16 * ("water" in undecided) + 32 * ("snow" in undecided))).any()


def test_the_published_methods_colours_do_not_change_what_is_cloud(tmp_path):
    library = tmp_path / "red.sli"  # it turns every white red
    spectra = np.random.default_rng(0).uniform(0.5, 1, (60, 6)) * [0.03, 0.1, 0.5, 0.5, 0.5, 0.5]
    SpectralLibrary(spectra.astype("f4"), {"wavelength": LANDSAT.tolist()}).save(str(library.with_suffix("")))
    white = at_sensor(np.full((1, 1, 6), 0.3), LANDSAT) / apparent(np.full((1, 1, 6), 0.3), LANDSAT)
    stored, flags = cloudy().stored / white, ("--units", "reflectance", "--sun-elevation", 55)
    refined, _ = layer(tmp_path, stored, flags=(*flags, "--library", library))
    published, done = layer(tmp_path, stored, flags=(*flags, "--library", library, "--method", "published"))
    assert done.summary["quality_shares"]["cloud"] > 0.02
    assert (published & 60 == refined & 60).mean() > 0.999


def test_fill_saturation_snow_and_thin_cloud(tmp_path):
    ground = landscape(LANDSAT, 150, 150)
    ground[100:130, 10:60] = SNOW
    ground[50:90, 70:130] = 0.8 * leaves(LANDSAT) + 0.1
    stored = at_sensor(ground, LANDSAT) * 50
    stored[:, :4], stored[140, 140, 2], stored[20, 100, 3] = -1, -1, 32767
    flags = (*WATT_FLAGS, "--src-scale", 0.02)
    bits, done = layer(tmp_path, stored, flags=flags, dtype="<i2", data_ignore_value=-1)
    assert np.array_equal(bits == 1, (stored == -1).any(axis=-1)) and np.array_equal(bits == 1, bits & 1 > 0)
    assert bits[20, 100] & 2 and not (bits[:15] & 2).any()
    assert (bits[100:130, 10:60] & 60 == 32).all() and (bits[50:90, 70:130] & 60 == 4).all()
    assert done.summary["quality_shares"]["fill"] == pytest.approx(601 / 150**2)


def test_it_lies_on_the_grid_tells_its_meanings_and_changes_no_output(tmp_path):
    _, done = layer(tmp_path, cloudy().stored)
    with rasterio.open(tmp_path / "q.tif") as written, rasterio.open(tmp_path / "in.img") as image:
        assert (written.shape, written.transform, written.crs) == (image.shape, image.transform, image.crs)
        assert (written.dtypes, written.nodata, written.tags()["BIT_VALUE_08"]) == (("uint8",), None, "cloud shadow")
    assert np.array_equal(done.pixels, correct(tmp_path / "in.hdr", *WATT_FLAGS).pixels)


def test_its_bytes_are_the_same_for_fit_and_any_blocks_threads_and_format(tmp_path, monkeypatch):
    source, written = write_envi(tmp_path / "in.hdr", cloudy(side=300).stored, LANDSAT), set()
    for threads, command in enumerate([("correct", "a.hdr"), ("correct", "b.tif"), ("fit", "c.csv")], 1):
        monkeypatch.setattr(blocks, "BLOCK_VALUES", 7000 * threads)
        flags = ("--quality", tmp_path / f"q{threads}.tif", "--threads", threads, "--json", *WATT_FLAGS)
        told = json.loads(run(command[0], source, tmp_path / command[1], *flags).stdout)
        written.add((tmp_path / told["quality"]).read_bytes())
    assert len(written) == 1


def test_the_users_mask_hides_nothing_from_it(tmp_path):
    scene = cloudy()
    mask = write_envi(tmp_path / "mask.hdr", (scene.cloud == 0)[..., None] * 1.0, None, "u1")
    bits, _ = layer(tmp_path, scene.stored, flags=(*WATT_FLAGS, "--mask", mask))
    assert (bits[scene.cloud > 0.5] & 4 > 0).mean() > 0.95 and (bits[scene.shaded] & 8 > 0).mean() > 0.9


@pytest.mark.parametrize(
    ("name", "words"), [("q.png", "must end in .tif"), ("out.tif", "two outputs"), ("mine.tif", "not a quality layer")]
)
def test_it_replaces_nothing_of_another_kind(tmp_path, name, words):
    source = write_envi(tmp_path / "in.hdr", cloudy().stored, LANDSAT)
    (tmp_path / "mine.tif").write_bytes(b"II*\0 my own")
    done = run("correct", source, tmp_path / "out.tif", "--quality", tmp_path / name, "--overwrite")
    assert done.exit_code == 1 and words in done.stderr and (tmp_path / "mine.tif").read_bytes().endswith(b"own")


def test_a_batch_writes_one_for_each_scene_and_makes_a_lost_one_again(tmp_path):
    (tmp_path / "in").mkdir()
    for name in "ab":
        write_envi(tmp_path / "in" / f"{name}.hdr", cloudy().stored, LANDSAT)
    command = ("batch", tmp_path / "in", "--out-dir", tmp_path / "out", "--jobs", 1, "--json", *WATT_FLAGS)
    flags = ("--shadows", "correct", "--quality", "quality.tif")
    assert json.loads(run(*command, *flags).stdout)["done"] == 2
    assert json.loads(run(*command, *flags).stdout)["skipped"] == 2
    for lost in ("a_quality.tif", "b_shadows.tif"):
        (tmp_path / "out" / lost).unlink()
        assert json.loads(run(*command, *flags).stdout)["done"] == 1 and (tmp_path / "out" / lost).exists()
    assert json.loads(run(*command, "--update").stdout)["done"] == 2
    assert json.loads(run(*command, *flags[2:]).stdout)["done"] == 2  # the layers were those of other settings
    assert "NAME_quality.tif" in run(*command, "--quality", tmp_path / "q.tif").stderr
    assert "no scene" in run("batch", tmp_path / "out", "--out-dir", tmp_path / "twice").stderr


def test_the_report_shows_the_layer_and_the_shade(tmp_path, blank_plots):
    layer(tmp_path, cloudy().stored, flags=(*WATT_FLAGS, "--shadows", "correct", "--report", tmp_path / "r.html"))
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert 'alt="Pixels marked as cloud shadow"' in page and 'id="shade"' in page
