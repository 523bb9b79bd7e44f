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
    ("given", "idle"),
    [
        (WATTS, ("--resolution", 10)),
        (WATTS, ("--grid", "sensor")),
        (WATTS, ("--variable", "radiance")),
        (WATTS, ("--view-azimuth", 100)),
        (WATTS, ("--sun-azimuth", 100)),
        ((*WATTS, "--view-zenith", 20), ("--sun-azimuth", 100)),
        (DN, ("--sun-elevation", 30)),
        (DN, ("--view-zenith", 30)),
        (DN, ("--sensor-altitude", 700_000)),
        (DN, ("--src-scale", 0.5)),
        (DN, ("--src-offset", 8)),
        (PUBLISHED, ("--sun-elevation", 30)),
        (PUBLISHED, ("--ground-elevation", 2000)),
    ],
    ids=lambda flags: " ".join(map(str, flags)),
)
def test_a_flag_that_changes_no_pixel_is_named(tmp_path, given, idle):
    source = write_envi(tmp_path / "in.hdr", RADIANCE, LANDSAT)
    without, with_it = correct(source, *given), correct(source, *given, *idle, name="again.hdr")
    np.testing.assert_allclose(with_it.pixels, without.pixels, atol=1e-5)
    assert without.summary["warnings"] == []
    (warning,) = with_it.summary["warnings"]
    assert warning.startswith(idle[0])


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
    assert "only with a calibration" in done.summary["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("correct in.hdr out.tif --co sparse_ok=YES", "--co SPARSE_OK has no effect"),
        ("correct in.hdr out.tif --co NUM_THREADS=2", "--co NUM_THREADS has no effect"),
        ("correct in.hdr out.tif -q -v", "--verbose has no effect"),
        ("correct in.hdr out.tif --src-nodata -9999", "--src-nodata -9999 has no effect"),
        ("correct in.hdr out.tif --src-nodata 0.5", "--src-nodata 0.5 has no effect"),
        ("apply in.hdr done_gain_offset.csv out.tif --resolution 10", "--resolution is ignored"),
        ("compare done.hdr done.hdr --resolution 10", "--resolution is ignored"),
        ("batch in.hdr --out-dir b --gain-offset done_gain_offset.csv --view-zenith 9", "--view-zenith had no effect"),
    ],
)
def test_other_idle_flags(tmp_path, monkeypatch, arguments, named):
    monkeypatch.chdir(tmp_path)
    correct(write_envi(tmp_path / "in.hdr", RADIANCE * 100, LANDSAT, "<u2"), name="done.hdr")
    done = run(*arguments.split())
    assert done.exit_code == 0 and f"Warning  {named}" in done.stderr


def header_warnings(folder, **keys):
    source = write_envi(folder / "in.hdr", RADIANCE[:8, :8], LANDSAT, "<u2", **keys)
    return json.loads(run("info", source, "--json").stdout)["warnings"]


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"data_units": "W/m2/sr"}, "'data units' (W/m2/sr)"),
        ({"data_units": "Kelvin"}, "Give --units"),
        ({"sun_elevation": "high"}, "Give --sun-elevation"),
        ({"view_zenith": "5 E"}, "Give --view-zenith"),
        ({"solar_zenith": 35}, "90° minus this"),
        ({"acquisition_time": "07/14/2020"}, "Give --time"),
        ({"band_names": ["a", "b"]}, "2 names for 6 bands"),
        ({"reflectance_scale_factor": "ten"}, "not a number"),
        ({"reflectance_scale_factor": 10000, "data_gain_values": [0.5] * 6}, "gains or its units"),
        ({"reflectance_scale_factor": 10000, "data_units": "W/m2/sr/um"}, "gains or its units"),
        ({"data_ignore_value": -9999}, "whole numbers from 0 to 65535"),
        ({"sensor_type": "AVIRIS"}, "names the sensor aviris"),
    ],
    ids=str,
)
def test_a_header_value_without_effect_is_named(tmp_path, keys, named):
    (warning,) = header_warnings(tmp_path, **keys)
    assert named in warning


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
    assert header_warnings(tmp_path, **keys) == []
