"""A flag or a header's value that had no effect gets a warning, and one that had an effect gets none."""

import json

import numpy as np
import pytest
from scenes import LANDSAT, correct, landscape, run, write_envi
from skies import at_sensor, scrambled

RADIANCE = at_sensor(landscape(LANDSAT), LANDSAT)
WATTS = ("--units", "W/m2/sr/um", "--sun-elevation", 55)
DN = ("--units", "dn")
PUBLISHED = ("--method", "published")


@pytest.mark.parametrize(
    ("given", "idle", "code"),
    [
        (WATTS, ("--resolution", 10), "flag-not-for-this-file"),
        (WATTS, ("--grid", "sensor"), "flag-not-for-this-file"),
        (WATTS, ("--variable", "radiance"), "flag-not-for-this-file"),
        (WATTS, ("--view-azimuth", 100), "flag-without-effect"),
        (WATTS, ("--sun-azimuth", 100), "flag-without-effect"),
        ((*WATTS, "--view-zenith", 20), ("--sun-azimuth", 100), "flag-without-effect"),
        (DN, ("--sun-elevation", 30), "flag-without-effect"),
        (DN, ("--view-zenith", 30), "flag-without-effect"),
        (DN, ("--sensor-altitude", 700_000), "flag-without-effect"),
        (DN, ("--src-scale", 0.5), "flag-without-effect"),
        (DN, ("--src-offset", 8), "flag-without-effect"),
        (PUBLISHED, ("--sun-elevation", 30), "flag-without-effect"),
        (PUBLISHED, ("--ground-elevation", 2000), "flag-without-effect"),
    ],
    ids=lambda value: value if isinstance(value, str) else " ".join(map(str, value)),
)
def test_a_flag_that_changes_no_pixel_is_named(tmp_path, given, idle, code):
    source = write_envi(tmp_path / "in.hdr", RADIANCE, LANDSAT)
    without, with_it = correct(source, *given), correct(source, *given, *idle, name="again.hdr")
    np.testing.assert_allclose(with_it.pixels, without.pixels, atol=1e-5)
    assert without.summary["warnings"] == []
    assert with_it.summary["warning_codes"] == [code]
    assert with_it.summary["warnings"][0].startswith(idle[0])


def test_flags_that_change_the_pixels_get_no_warning(tmp_path):
    source = write_envi(tmp_path / "in.hdr", RADIANCE, LANDSAT)
    oblique = (*WATTS, "--view-zenith", 25, "--ground-elevation", 300)
    facing = correct(source, *oblique, "--sun-azimuth", 100, "--view-azimuth", 100)
    assert facing.summary["warnings"] == []
    assert not np.allclose(facing.pixels, correct(source, *oblique).pixels, atol=1e-4)


def test_the_published_methods_maps_rest_on_the_geometry(tmp_path):
    source = write_envi(tmp_path / "in.hdr", RADIANCE, LANDSAT)
    assert correct(source, *WATTS, *PUBLISHED, "--shadows", "correct").summary["warnings"] == []


def test_the_sun_is_idle_where_no_calibration_fits(tmp_path):
    done = correct(write_envi(tmp_path / "in.hdr", scrambled(RADIANCE), LANDSAT), "--sun-elevation", 55)
    assert done.summary["warning_codes"] == ["flag-without-effect"]
    assert "only with a calibration" in done.summary["warnings"][0]


@pytest.fixture
def corrected_counts(tmp_path, monkeypatch):
    """The working folder holds in.hdr, of whole numbers, and its correction, done.hdr."""
    monkeypatch.chdir(tmp_path)
    correct(write_envi(tmp_path / "in.hdr", RADIANCE * 100, LANDSAT, "<u2"), name="done.hdr")


@pytest.mark.parametrize(
    ("arguments", "code", "named"),
    [
        ("correct in.hdr out.tif --co sparse_ok=YES", "creation-option-without-effect", "--co SPARSE_OK"),
        ("correct in.hdr out.tif --co NUM_THREADS=2", "creation-option-without-effect", "--co NUM_THREADS"),
        ("correct in.hdr out.tif --src-nodata -9999", "impossible-nodata", "--src-nodata -9999"),
        ("correct in.hdr out.tif --src-nodata 0.5", "impossible-nodata", "--src-nodata 0.5"),
        ("apply in.hdr done_gain_offset.csv out.tif --resolution 10", "flag-not-for-this-file", "--resolution"),
        ("compare done.hdr done.hdr --resolution 10", "flag-not-for-this-file", "--resolution"),
    ],
)
def test_a_flag_that_does_not_suit_the_file_is_named(corrected_counts, arguments, code, named):
    done = run(*arguments.split(), "--json")
    assert done.exit_code == 0 and f"Warning  {named} " in done.stderr
    assert json.loads(done.stdout)["warning_codes"] == [code]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("correct in.hdr out.tif -q -v", "--verbose has no effect"),
        ("batch in.hdr --out-dir b --gain-offset done_gain_offset.csv --view-zenith 9", "--view-zenith had no effect"),
    ],
)
def test_other_idle_flags(corrected_counts, arguments, named):
    """These warnings are only printed: no JSON holds a code for them."""
    done = run(*arguments.split())
    assert done.exit_code == 0 and f"Warning  {named}" in done.stderr


def header_info(folder, **keys):
    source = write_envi(folder / "in.hdr", RADIANCE[:8, :8], LANDSAT, "<u2", **keys)
    return json.loads(run("info", source, "--json").stdout)


@pytest.mark.parametrize(
    ("keys", "code", "named"),
    [
        ({"data_units": "W/m2/sr"}, "unreadable-units", "'data units' (W/m2/sr)"),
        ({"data_units": "Kelvin"}, "unreadable-units", "Give --units"),
        ({"sun_elevation": "high"}, "unreadable-number", "Give --sun-elevation"),
        ({"view_zenith": "5 E"}, "unreadable-number", "Give --view-zenith"),
        ({"solar_zenith": 35}, "sun-zenith-ignored", "90° minus"),
        ({"acquisition_time": "07/14/2020"}, "unreadable-date", "Give --time"),
        ({"band_names": ["a", "b"]}, "band-names-ignored", "2 names for 6 bands"),
        ({"reflectance_scale_factor": "ten"}, "unreadable-number", "(ten)"),
        ({"reflectance_scale_factor": 10000, "data_gain_values": [0.5] * 6}, "reflectance-scale-ignored", "(10000)"),
        ({"reflectance_scale_factor": 10000, "data_units": "W/m2/sr/um"}, "reflectance-scale-ignored", "(10000)"),
        ({"data_ignore_value": -9999}, "impossible-nodata", "0 to 65535"),
        ({"sensor_type": "AVIRIS"}, "sensor-name-ignored", "aviris"),
    ],
    ids=str,
)
def test_a_header_value_without_effect_is_named(tmp_path, keys, code, named):
    found = header_info(tmp_path, **keys)
    assert found["warning_codes"] == [code]
    assert named in found["warnings"][0]


@pytest.mark.parametrize(
    "keys",
    [
        {"data_units": "DN", "sun_elevation": "Unknown", "acquisition_time": "", "sensor_type": "Unknown"},
        {"data_units": "W m^-2 sr^-1 um^-1", "reflectance_scale_factor": 1, "sensor_type": "Landsat ETM+"},
        {"reflectance_scale_factor": 10000, "data_gain_values": [0.0001] * 6},
        {"reflectance_scale_factor": 10000, "sun_elevation": 55, "solar_zenith": 35, "data_ignore_value": 0},
    ],
)
def test_sound_values_and_placeholders_get_no_warning(tmp_path, keys):
    assert header_info(tmp_path, **keys)["warnings"] == []
