"""Input with a declaration error is corrected rightly or not called good, and the advice mends it."""

import numpy as np
import pytest
from pasting import pasted
from scenes import HYPER, landscape
from skies import FINE, apparent, at_sensor, error

from quac_cli import fit, fit_files

LANDSAT = np.array([482.0, 561, 655, 865, 1609, 2201])  # Landsat 8, whose factors leave the sun's angle in
WATTS = {"units": "W/m2/sr/um", "sun_elevation": 62}
TOA = {"units": "reflectance", "sun_elevation": 42}
GROUND = landscape(LANDSAT)
RADIANCE = at_sensor(GROUND, LANDSAT, elevation=62)
REFLECTANCE = apparent(GROUND, LANDSAT, elevation=42)
RIGHT_RADIANCE = fit(RADIANCE, LANDSAT, **WATTS).apply(RADIANCE)
RIGHT_TOA = fit(REFLECTANCE, LANDSAT, **TOA).apply(REFLECTANCE)
SINE = np.sin(np.radians(42))


@pytest.mark.parametrize(
    ("stored", "told", "code"),
    [
        (RADIANCE, WATTS | {"sun_elevation": 28}, "zenith-for-elevation"),
        (REFLECTANCE * 1e4 + 1000, TOA | {"src_scale": 1e-4}, "offset-left-in"),
        (REFLECTANCE * 1e4, TOA | {"src_scale": 1e-4, "src_offset": -0.1}, "offset-taken-twice"),
        (REFLECTANCE * SINE * 5e4 + 5000, TOA | {"src_scale": 2e-5, "src_offset": -0.1}, "sun-not-divided-out"),
        (REFLECTANCE, TOA | {"units": "reflectance-times-sin-sun"}, "sun-divided-twice"),
    ],
)
def test_a_declaration_error_is_named_and_its_advice_mends_it(stored, told, code):
    mistaken = fit(stored, LANDSAT, **told)
    assert mistaken.verdict != "good"
    mended = fit(
        stored, LANDSAT, **{**told, "src_offset": None, **pasted(mistaken.reasons[mistaken.reason_codes.index(code)])}
    )
    assert code not in mended.reason_codes
    assert mended.error_bound < 0.2
    assert error(mended, stored, (RIGHT_RADIANCE if stored is RADIANCE else RIGHT_TOA)) < 0.001


@pytest.mark.parametrize("order", [[2, 1, 0, 3, 4, 5], [5, 4, 3, 2, 1, 0], [0, 1, 3, 2, 4, 5], [1, 2, 3, 4, 5, 0]])
@pytest.mark.parametrize(("stored", "told"), [(RADIANCE, WATTS), (REFLECTANCE, TOA), (RADIANCE * 100, {})])
def test_bands_out_of_order_are_poor_and_the_right_wavelengths_are_given(order, stored, told):
    mistaken = fit(stored[..., order], LANDSAT, **told)
    assert mistaken.verdict == "poor"
    advice = pasted(mistaken.reasons[mistaken.reason_codes.index("band-order")])
    assert advice == {"wavelengths": LANDSAT[order].tolist()}


@pytest.mark.parametrize("told", [WATTS, {}, {"units": "dn"}])
@pytest.mark.parametrize("stated", [np.linspace(400, 2200, len(FINE)), FINE + 45])
def test_wavelengths_that_miss_the_absorptions_are_poor(told, stated):
    done = fit(at_sensor(landscape(FINE, 48, 60), FINE), stated, **told)
    assert (done.verdict, "wrong-wavelengths" in done.reason_codes) == ("poor", True)


def test_centres_that_are_a_little_off_are_no_error():
    assert fit(at_sensor(landscape(FINE), FINE + 3, elevation=62), FINE, **WATTS).verdict == "good"


def test_radiance_without_absorptions_is_poor():
    ground = landscape(FINE, 48, 60)
    stored = at_sensor(ground, FINE) / apparent(ground, FINE) * (ground + 0.06 * (FINE / 480) ** -3.5)
    assert "no-absorptions" in fit(stored, FINE, **WATTS).reason_codes


def test_a_satellite_is_not_explained_as_a_low_aircraft():
    stored = at_sensor(GROUND, LANDSAT, elevation=62, air=0.15)
    assert "path-misfit" in fit(stored, LANDSAT, **WATTS).reason_codes
    assert fit(stored, LANDSAT, sensor="generic", **WATTS).verdict == "good"


def test_a_drones_camera_that_resembles_a_satellites_may_fly_low():
    nm = np.array([475.0, 560, 668, 717, 842])
    done = fit(at_sensor(landscape(nm), nm, elevation=62, air=0.05), nm, **WATTS)
    assert (done.sensor, done.verdict) == ("worldview2", "good")


@pytest.mark.parametrize("nm", [HYPER, LANDSAT, np.linspace(400, 1000, 120)], ids=len)
@pytest.mark.parametrize("top", [1000, 3800])
def test_a_cameras_raw_numbers_are_not_taken_for_radiance(nm, top):
    signal = at_sensor(landscape(nm), nm, air=0.25) * np.exp(-((((nm - nm[0]) / np.ptp(nm) - 0.4) / 0.45) ** 2))
    done = fit(np.rint(signal * top / signal.max() + 110), nm)
    assert done.calibration["source"] == "none" or (done.verdict, done.reason_codes[0]) == ("poor", "scaling-ambiguous")


def test_a_detector_step_does_not_reach_the_spectra():
    ground = landscape(HYPER)
    stored = at_sensor(ground, HYPER) * np.where(HYPER > 930, 2, 1)
    stored /= stored.max()
    ratio = fit(stored, HYPER).apply(stored).mean(axis=(0, 1)) / ground.mean(axis=(0, 1))
    assert ratio[HYPER == 1040] / ratio[HYPER == 860] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("nm", [HYPER, LANDSAT], ids=len)
@pytest.mark.parametrize(("scale", "offset"), [(1 / 32768, 0), (2.75e-5, -0.2), (1e-4, 0)])
def test_surface_reflectance_in_its_usual_scalings_is_only_rescaled(nm, scale, offset):
    ground = landscape(nm)
    stored = np.rint((ground - offset) / scale)
    done = fit(stored, nm)
    assert done.reason_codes == ("already-corrected",)
    assert error(done, stored, ground) < 0.001


def test_the_lack_of_haze_alone_is_no_sign_of_surface_reflectance():
    infrared = LANDSAT[3:]
    done = fit(apparent(landscape(infrared), infrared, haze=0.02), infrared, units="reflectance")
    assert "already-corrected" not in done.reason_codes


@pytest.mark.parametrize("factor", [1, 100, 37.3])
def test_open_sea_with_no_flags_is_poor(factor):
    random = np.random.default_rng(0)
    waves = random.normal(0, 0.0008, (64, 64, 1)) + random.normal(0, 0.0002, (64, 64, 6))
    stored = at_sensor(np.array([0.025, 0.012, 0.004, 0.002, 0.002, 0.002]) + waves, LANDSAT) * factor
    assert fit(stored, LANDSAT).verdict == "poor"


@pytest.mark.parametrize("factor", [1 / np.pi, 2, np.pi])
def test_a_wrong_factor_is_named(factor):
    done = fit(RADIANCE * factor, LANDSAT, **WATTS)
    assert (done.verdict, "wrong-factor" in done.reason_codes) == ("poor", True)


def test_a_band_order_in_doubt_gets_no_advice_to_confirm_it():
    done = fit(RADIANCE[..., [2, 1, 0, 3, 4, 5]] * 100, LANDSAT)
    assert not [note for note in done.notes if "If this is right" in note]


def test_snow_in_three_bands_is_poor():
    random, nm = np.random.default_rng(0), LANDSAT[:3]
    snow = random.uniform(0.5, 0.95, (96, 120, 1)) * random.normal(1, 0.004, (96, 120, 3))
    assert fit(at_sensor(snow, nm), nm, units="dn").verdict == "poor"


def test_a_band_with_two_steps_of_dn_gets_no_huge_gain():
    stored = np.rint(at_sensor(landscape(HYPER), HYPER) * 10)
    stored[..., -1] = 110 + (landscape(HYPER)[..., 15] < 0.01)  # only the lake stands out, and the wrong way
    assert np.abs(fit(stored, HYPER, units="dn").apply(stored)).max() < 2


def test_taking_out_the_haze_does_not_undo_a_calibration_that_fitted(shared):
    source = shared / "scenes" / "haze_l8_thin_cloud" / "input.tif"
    declared = {"units": "reflectance-times-sin-sun", "src_scale": 2e-5, "src_offset": -0.1, "sun_elevation": 64.7}
    assert fit_files(source, sensor="landsat8", haze="variable").calibration["source"] == "inferred"
    assert fit_files(source, sensor="landsat8", haze="variable", **declared).verdict == "fair"


SENTINEL = np.array([443.0, 492, 560, 665, 704, 740, 783, 833, 865, 1614, 2202])


@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_one_bands_gain_is_named_where_its_neighbours_show_it(factor):
    ground = landscape(SENTINEL)
    stored = at_sensor(ground, SENTINEL, elevation=62) * np.where(SENTINEL == 833, factor, 1)
    mistaken = fit(stored, SENTINEL, **WATTS)
    assert (mistaken.reason_codes[0], "near 833 nm" in mistaken.reasons[0]) == ("band-gain", True)
    mended = fit(stored, SENTINEL, **{**WATTS, **pasted(mistaken.reasons[0])})
    assert mended.verdict == "good"
    assert error(mended, stored, ground) < mended.error_bound


@pytest.mark.parametrize(("true", "stated"), [(np.s_[:6], np.s_[1:]), (np.s_[1:], np.s_[:6]), (np.s_[2:6], np.s_[1:5])])
def test_bands_that_are_one_place_off_are_poor_and_the_right_wavelengths_are_given(true, stated):
    nm = np.r_[443, LANDSAT]
    mistaken = fit(at_sensor(landscape(nm[true]), nm[true], elevation=62), nm[stated], **WATTS)
    assert mistaken.verdict == "poor"
    assert pasted(mistaken.reasons[mistaken.reason_codes.index("bands-one-off")]) == {"wavelengths": nm[true].tolist()}


@pytest.mark.parametrize("elevation", [58, 62, 66])
@pytest.mark.parametrize("brightness", [0.7, 0.85, 1])
def test_sound_reflectance_in_clear_air_is_not_told_to_divide_by_the_sun(brightness, elevation):
    stored = apparent(brightness * GROUND, LANDSAT, haze=0.02, elevation=elevation)
    assert fit(stored, LANDSAT, units="reflectance", sun_elevation=elevation).verdict == "good"
