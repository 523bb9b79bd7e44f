"""One estimate for several scenes, and one table for several calibrations."""

import numpy as np
import pytest
from message_codes import sentences_with, the_warning
from reusing import applied, calibrated, cube, done, fitted, light, refusal
from scenes import LANDSAT, correct, landscape, radiance
from vendor_files import sentinel2

from quac_cli import Correction
from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.model import choices
from quac_cli.model.bands import FLAT_TOP, Bands

methods = pytest.mark.parametrize("flags", [("--method", method) for method in choices.METHODS])
HIGH_GAIN, LOW_GAIN = np.array([0.78, 0.8, 0.62, 0.64, 0.13, 0.044]), np.array([1.18, 1.21, 0.94, 0.97, 0.19, 0.066])
WIDTHS = [70.0, 80, 60, 130, 200, 260]


@methods
def test_neighbours_meet_without_a_seam(tmp_path, flags):
    ground = landscape(LANDSAT, columns=200)
    ground[:, 120:] *= 0.6
    whole = radiance(ground, LANDSAT)
    west, east = cube(tmp_path / "w.hdr", whole[:, :110]), cube(tmp_path / "e.hdr", whole[:, 90:])
    apart = [correct(source, *flags).pixels for source in (west, east)]
    assert np.abs(apart[0][:, 90:] - apart[1][:, :20]).mean() > 0.002
    table = fitted(west, east, flags=flags)
    left, right = applied(west, table)[0], applied(east, table)[0]
    assert np.array_equal(left[:, 90:], right[:, :20])
    as_one = correct(cube(tmp_path / "one.hdr", np.hstack([whole[:, :110], whole[:, 90:]])), *flags).pixels
    assert np.abs(np.hstack([left, right]) - as_one).mean() < 0.02 * as_one.mean()


def water():
    noise = np.random.default_rng(1).normal(0, 0.0005, (96, 60, 6))
    return np.interp(LANDSAT, [450, 560, 700, 900], [0.02, 0.03, 0.015, 0.005]) + noise


@methods
@pytest.mark.parametrize("order", [1, -1])
def test_a_line_of_water_borrows_from_its_neighbour(tmp_path, flags, order):
    land, sea = cube(tmp_path / "land.hdr"), cube(tmp_path / "sea.hdr", radiance(water(), LANDSAT))
    alone, table = correct(sea, *flags, "--units", "dn").pixels, fitted(*[land, sea][::order], flags=flags)
    pixels, summary = applied(sea, table)
    assert np.abs(pixels - water()).mean() < min(0.02, np.abs(alone - water()).mean()) and not summary["warnings"]


def test_the_water_does_not_spoil_the_land(tmp_path):
    """Not so by the published method, whose bright filter goes by the median: docs/how-to/batch.md says so."""
    land, sea = cube(tmp_path / "land.hdr"), cube(tmp_path / "sea.hdr", radiance(water(), LANDSAT))
    truth = landscape(LANDSAT)
    assert np.abs(applied(land, fitted(sea, land))[0] - truth).sum() / truth.sum() < correct(land).error(truth) + 0.05


@methods
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"scale": HIGH_GAIN, "offset": -6.2}, {"scale": LOW_GAIN, "offset": -7.4}),
        ({"scale": 0.01, "offset": 0}, {"scale": 0.01, "offset": -10}),
    ],
    ids=["gain settings", "an offset"],
)
def test_declared_calibrations_are_converted(tmp_path, flags, first, second):
    one = calibrated(tmp_path / "a.hdr", light(), **first)
    like, unlike = (
        calibrated(tmp_path / f"{n}.hdr", light(seed=1), **terms) for n, terms in enumerate((first, second))
    )
    expected = applied(like, fitted(one, like, flags=flags))[0]
    pixels, summary = applied(unlike, fitted(one, unlike, flags=flags))
    assert np.allclose(pixels, expected, atol=5e-4)
    assert not summary["warnings"] and summary["note_codes"][-1] == "table-converted"
    again = applied(unlike, (tmp_path / "applied_gain_offset.csv").rename(tmp_path / "copy.csv"))
    assert np.array_equal(again[0], pixels) and not sentences_with(again[1], "table-converted")


def test_sentinel2_products_with_and_without_the_offset_share_a_table(tmp_path):
    old, new, table = sentinel2(tmp_path / "old", offset=False), sentinel2(tmp_path / "new"), tmp_path / "t.csv"
    done("fit", old, table)
    applied(new, table)
    before, after = Correction.load(table), Correction.load(tmp_path / "applied_gain_offset.csv")
    assert np.allclose(after.gain, before.gain) and np.allclose((after.offset - before.offset)[:3], [1000, 1001, 1002])


@methods
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("units", ["uW/cm2/sr/nm", "TOA reflectance"])
def test_other_units_are_converted(tmp_path, flags, order, units):
    white = Sunlight(Bands(LANDSAT, np.array(WIDTHS), FLAT_TOP)).irradiance * np.sin(np.radians(50)) / np.pi
    keys = {"sun_elevation": 50, "fwhm": WIDTHS}
    watts = calibrated(tmp_path / "a.hdr", light(), 0.5, 0, **keys)
    other = calibrated(
        tmp_path / "b.hdr", light() / (10 if "uW" in units else white), 1e-4, 0, data_units=units, **keys
    )
    table = fitted(*[watts, other][::order], flags=flags)
    (first, _), (second, summary) = applied(watts, table), applied(other, table)
    assert np.allclose(first, second, atol=1e-5) and not summary["warnings"]
    assert np.abs(first - correct(watts, *flags).pixels).mean() < 0.1 * first.mean()


def test_radiance_meets_reflectance_only_under_a_known_sun(tmp_path):
    watts = calibrated(tmp_path / "a.hdr", light(), 0.5, 0)
    other = calibrated(tmp_path / "b.hdr", light() / 500, 1e-4, 0, data_units="TOA reflectance")
    assert "--sun-elevation" in refusal("fit", watts, other, tmp_path / "t.csv")


@pytest.mark.parametrize("order", [1, -1])
def test_a_calibration_on_one_side_only_earns_a_warning(tmp_path, order):
    pair = [calibrated(tmp_path / "a.hdr", light(), 0.5, 0), cube(tmp_path / "b.hdr", 2 * light())][::order]
    warning = the_warning(done("fit", *pair, tmp_path / "both.csv"), "calibration-on-one-side")
    assert warning.startswith("a.hdr declares a calibration and b.hdr does not")
    table = fitted(pair[0])
    pixels, summary = applied(pair[1], table)
    assert summary["warning_codes"] == ["calibration-on-one-side"]
    assert np.array_equal(pixels, applied(pair[0], table)[0])


def test_counts_are_converted_by_the_flags(tmp_path):
    old, new = cube(tmp_path / "a.hdr", 10 * light()), cube(tmp_path / "b.hdr", 10 * light() + 1000)
    table = fitted(old, flags=("--units", "dn"))
    expected, summary = applied(old, table)
    assert not summary["warnings"]
    assert np.allclose(applied(new, table, "--units", "dn", "--src-offset", -1000)[0], expected, atol=1e-5)


def test_another_sun_earns_a_warning(tmp_path):
    noon, evening = (cube(tmp_path / f"{sun}.hdr", sun_elevation=sun) for sun in (90, 30))
    summary = applied(evening, fitted(noon))[1]
    assert summary["warning_codes"] == ["suns-differ"]
    assert "50% too dark" in summary["warnings"][0]


def test_a_band_that_is_bad_in_one_scene_is_bad_in_the_set(tmp_path):
    pair = cube(tmp_path / "a.hdr"), cube(tmp_path / "b.hdr", bbl=[1, 1, 1, 1, 0, 1])
    assert done("fit", *pair, tmp_path / "t.csv")["bad_bands"] == [5]


@pytest.mark.parametrize("flags", [("--haze", "variable"), ("--mask", "m.tif")])
def test_what_belongs_to_one_grid_is_refused(tmp_path, flags):
    assert flags[0] in refusal("fit", cube(tmp_path / "a.hdr"), cube(tmp_path / "b.hdr"), tmp_path / "t.csv", *flags)


@pytest.mark.parametrize("units", ["W/m2/sr/um", "reflectance"])
def test_a_table_carries_over_to_reflectance_times_the_sine_of_the_sun(tmp_path, units):
    watts = radiance(landscape(LANDSAT), LANDSAT)
    undivided = np.pi * watts / Sunlight(Bands(LANDSAT, np.array(WIDTHS), FLAT_TOP)).irradiance
    values = watts if units == "W/m2/sr/um" else undivided / np.sin(np.radians(40))
    first, second = cube(tmp_path / "a.hdr", values, fwhm=WIDTHS), cube(tmp_path / "b.hdr", undivided, fwhm=WIDTHS)
    own = correct(first, "--units", units, "--sun-elevation", 40, name="own.hdr").pixels
    flags = "--units", "reflectance-times-sin-sun", "--sun-elevation", 40
    np.testing.assert_allclose(applied(second, tmp_path / "own_gain_offset.csv", *flags)[0], own, atol=1e-4)
    np.testing.assert_allclose(correct(second, *flags).pixels, own, atol=1e-4)
    assert "reflectance-times-sin-sun" in (tmp_path / "out_gain_offset.csv").read_text(encoding="utf-8")
