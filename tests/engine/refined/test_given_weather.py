"""--aot and --water-vapour VALUE are evidence that may be wrong. Without them, the climate and the scene decide."""

import json

import numpy as np
import pytest
import rasterio
from message_codes import sentences_with, the_note, the_warning
from scenes import LANDSAT, correct, landscape, run, write_envi
from skies import FINE, at_sensor, error

import quac_cli

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}
FLAGS = ("--units", "W/m2/sr/um", "--sun-elevation", 55)
AIR_MASS = 1 + 1 / np.sin(np.radians(55))
GROUND = landscape(LANDSAT)
RADIANCE = at_sensor(GROUND, LANDSAT)
QUESTIONS = ("aot-set-aside", "aot-doubted", "water-vapour-set-aside", "water-vapour-doubted")


def fitted(radiance=RADIANCE, nm=LANDSAT, **options):
    return quac_cli.fit(radiance, nm, **WATTS | options)


def test_true_values_set_the_estimate_and_narrow_the_bound_a_little():
    alone, told = fitted(), fitted(aot=0.15, water_vapour=1.35)
    assert told.atmosphere == {"aot550": pytest.approx(0.15, abs=0.03), "water_vapour": 1.35}
    assert 0.1 < told.error_bound < alone.error_bound
    assert not told.warnings and "1.35 g/cm2" in the_note(told, "atmosphere-given")


def test_a_given_aot_mends_a_scene_without_dark_pixels():
    ground = 0.2 + 0.6 * GROUND
    radiance = at_sensor(ground, LANDSAT)
    alone, told = fitted(radiance), fitted(radiance, aot=0.15)
    assert error(told, radiance, ground) < error(alone, radiance, ground)


def test_a_given_column_deepens_the_correction_where_no_band_shows_it():
    dry, wet = (fitted(water_vapour=column).gain for column in (0, 4))
    assert wet[-1] > 1.02 * dry[-1] and wet[0] == pytest.approx(dry[0], rel=0.005)


@pytest.mark.parametrize("aot", [1.5, 5])
def test_more_haze_than_the_dark_pixels_allow_is_set_aside(aot):
    alone, told = fitted(), fitted(aot=aot)
    assert f"suggests about {alone.atmosphere['aot550']:.2f}" in the_warning(told, "aot-set-aside")
    assert told.gain == pytest.approx(alone.gain) and told.error_bound == alone.error_bound


def test_far_too_little_haze_is_used_but_the_bound_covers_it():
    radiance = at_sensor(GROUND, LANDSAT, haze=0.9)
    told = fitted(radiance, aot=0)
    assert the_warning(told, "aot-doubted") and told.atmosphere["aot550"] < 0.05
    assert error(told, radiance, GROUND) < told.error_bound


def test_millimetres_are_found_out_by_the_bands():
    radiance = at_sensor(landscape(FINE), FINE, water=0.6 * AIR_MASS)
    wrong = fitted(radiance, FINE, water_vapour=6)
    assert "divide mm or kg/m2 by 10" in the_warning(wrong, "water-vapour-set-aside")
    assert wrong.atmosphere["water_vapour"] < 1
    assert not sentences_with(fitted(radiance, FINE, water_vapour=0.6), *QUESTIONS)


def test_millimetres_are_questioned_on_a_plateau_without_such_bands():
    assert the_warning(fitted(water_vapour=4, ground_elevation=3500), "water-vapour-doubted")
    assert not sentences_with(fitted(water_vapour=4), *QUESTIONS)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"aot": 150}, "times 1000"),
        ({"aot": -0.1}, "from 0 to 5"),
        ({"aot": float("nan")}, "from 0 to 5"),
        ({"aot": "0.1"}, "must be a number"),
        ({"water_vapour": 25}, "divide it by 10"),
        ({"water_vapor": True}, "from 0 to 8"),
        ({"water_vapour": "wet"}, "uniform, variable, or a number"),
    ],
)
def test_an_impossible_value_is_refused(keywords, words):
    with pytest.raises(quac_cli.InputError, match=words):
        fitted(**keywords)


@pytest.mark.parametrize("given", [("--units", "dn"), (*FLAGS[:2], "--method", "published")])
def test_values_without_effect_are_named(tmp_path, given):
    source = write_envi(tmp_path / "in.hdr", RADIANCE, LANDSAT)
    without = correct(source, *given)
    told = correct(source, *given, "--aot", 1.5, "--water-vapour", 2, name="again.hdr")
    np.testing.assert_array_equal(told.pixels, without.pixels)
    assert the_warning(told.summary, "flag-without-effect").startswith("--aot, --water-vapour")


def test_a_column_serves_a_pooled_fit_and_a_batch_and_makes_no_map(tmp_path):
    sources = [write_envi(tmp_path / name, RADIANCE, LANDSAT) for name in ("a.hdr", "b.hdr")]
    flags = (*FLAGS, "--aot", 0.15, "--water-vapor", "1.5", "--json")
    pooled = json.loads(run("fit", *sources, tmp_path / "t.csv", *flags).stdout)
    assert pooled["atmosphere"]["water_vapour"] == 1.5 and not list(tmp_path.glob("*.tif"))
    assert run("batch", *sources, "--out-dir", tmp_path / "out", "--jobs", 1, *flags).exit_code == 0
    assert run("fit", sources[0], tmp_path / "u.csv", "--water-vapour", "wet").exit_code == 2


def test_the_place_and_the_date_set_the_usual_column(tmp_path):
    def gains(date, zone):
        place = f"{{UTM, 1, 1, 500000, 5000000, 30, 30, 31, {zone}, WGS-84, units=Meters}}"
        source = write_envi(tmp_path / "in.hdr", RADIANCE, LANDSAT, map_info=place, acquisition_time=date)
        return quac_cli.fit_files(source, ground_elevation=0, **WATTS).gain

    assert gains("2021-07-20", "North")[-1] > 1.01 * gains("2021-07-20", "South")[-1]


def test_noise_below_zero_in_the_infrared_changes_neither_the_haze_nor_the_offset():
    ground = GROUND.copy()
    ground[:8, :8] = [0.02, 0.02, 0.012, 0.004, 0.001, 0.001]
    clean = at_sensor(ground, LANDSAT)
    noisy = clean.copy()
    noisy[:8, :8, 4:] -= 0.008 / fitted(clean).gain[4:]
    assert fitted(noisy).offset[4:].min() >= 0
    assert fitted(noisy).atmosphere["aot550"] == pytest.approx(fitted(clean).atmosphere["aot550"], abs=0.01)


def test_bright_ground_is_not_called_dark():
    radiance = at_sensor(0.25 + 0.5 * GROUND[:18, :18], LANDSAT, haze=0.5)
    assert "faint-ground" not in fitted(radiance).reason_codes


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_units_in_the_description_calibrate_floats_but_not_whole_numbers(tmp_path):
    words = "Radiance micro-watts/cm^2/nm/sr"
    header = write_envi(tmp_path / "in.hdr", RADIANCE / 10, LANDSAT, description=words)
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", *RADIANCE.shape[1::-1], 6, dtype="float32") as image:
        image.write(RADIANCE.transpose(2, 0, 1) / 10)
        image.update_tags(TIFFTAG_IMAGEDESCRIPTION=words)
    for source in (header, tmp_path / "a.tif"):
        result = quac_cli.fit_files(source, wavelengths=LANDSAT)
        assert the_note(result, "units-from-description")
        assert (result.calibration["source"], result.calibration["units"]) == ("declared", "uW/cm2/sr/nm")
    scaled = write_envi(tmp_path / "whole.hdr", RADIANCE * 50, LANDSAT, dtype="<i2", description=words)
    assert not sentences_with(quac_cli.fit_files(scaled), "units-from-description")
