import datetime

import numpy as np
import pytest
from image_files import codes, envi, meta_of, pixels, whole

from quac_cli.formats.images import open_image
from quac_cli.formats.metadata.units import stated_units, units_in_prose
from quac_cli.model.choices import MICROWATTS, REFLECTANCE, WATTS


@pytest.mark.parametrize(
    "extra",
    [
        "wavelength = {500, 800, 2000}\nfwhm = {10, 10, 10}",
        "wavelength = {0.5, 0.8, 2}\nfwhm = {0.01, 0.01, 0.01}\nwavelength units = Nanometers",
        "wavelength = {500, 800, 2000}\nfwhm = {0.01, 0.01, 0.01}\nwavelength units = Micrometers",
        "wavelength = {0.5, 0.8, 2}\nfwhm = 10",
        "wavelength = {5e-7, 8e-7, 2e-6}\nfwhm = {1e-8, 1e-8, 1e-8}",
        "wavelength = {5000, 8000, 20000}\nfwhm = {100, 100, 100}\nwavelength units = Angstroms",
        "wavelength = {20000, 12500, 5000}\nfwhm = {400, 156.25, 25}\nwavelength units = Wavenumber",
        "band names = {495-505 nm, 795 - 805nm, 1.995-2.005 µm}",
    ],
)
def test_wavelengths_in_any_unit(tmp_path, extra):
    meta = meta_of(envi(tmp_path, extra))
    assert meta.wavelengths == pytest.approx([500, 800, 2000])
    assert meta.fwhm == pytest.approx([10, 10, 10])


@pytest.mark.parametrize(
    ("names", "centres"),
    [
        ("band 8 (0.500000 Micrometers), 20m: B8 800nm, b_2000_nm", [500, 800, 2000]),
        ("B1 (500.0), B2 (0.8), 2000", [500, 800, 2000]),
        ("2 - 500 nm, 8 - 800 nm, QA", [500, 800, np.nan]),
        ("B1 (443.0), Band 2, Band 3", None),
        ("Band 401, Band 402, Band 403", None),
        ("1, 2, 3", None),
    ],
)
def test_wavelengths_in_band_names(tmp_path, names, centres):
    np.testing.assert_equal(meta_of(envi(tmp_path, f"band names = {{{names}}}")).wavelengths, centres)


@pytest.mark.parametrize(
    ("listed", "fault"), [("500, 600", "2 wavelengths for 3 bands"), ("500, XX, 700", "'XX'"), ("1, 2, 3", None)]
)
def test_unusable_wavelengths(tmp_path, listed, fault):
    meta = meta_of(envi(tmp_path, f"wavelength = {{{listed}}}"))
    assert meta.wavelengths is None
    assert fault in meta.wavelength_fault if fault else meta.wavelength_fault is None


def test_bands_that_are_not_reflected_colours(tmp_path):
    extra = (
        "wavelength = {480, 560, 660, 590, 11000, 0, 860, 1600}\nfwhm = {60, 60, 40, 180, 1000, 0, 30, 90}\n"
        "band names = {ROI Mask (Blue:pan.dat), Japan, c, d, e, f, Resize (Pixel QA:a.dat), SWIR 1}"
    )
    assert meta_of(envi(tmp_path, extra, pixels(bands=8))).auxiliary_bands == {3, 4, 5, 6}


def test_named_colours_and_alpha(tmp_path):
    values = pixels(bands=4)
    values[0, :, 3] = 0
    with open_image(envi(tmp_path, "band names = {Blue, Green, Red, Alpha}", values)) as cube:
        assert cube.meta.nominal_wavelengths
        assert cube.meta.wavelengths[0] < cube.meta.wavelengths[1] < cube.meta.wavelengths[2]
        np.testing.assert_array_equal(cube.read(whole(cube.meta)).valid, values[..., 3] > 0)


@pytest.mark.parametrize(
    ("extra", "scale", "offset", "units"),
    [
        ("data gain values = {1, 2, 3}\ndata offset values = {-1, 0, 1}", [1, 2, 3], [-1, 0, 1], None),
        ("data gain values = 2\ndata offset values = 1\ndata units = W/m2/sr/nm", [2000] * 3, [1000] * 3, WATTS),
        ("reflectance scale factor = 10000", [1e-4] * 3, [0] * 3, None),
        ("data units = W m^-2 sr^-1 um^-1\ncalibration scale factor = 0.1", [10] * 3, [0] * 3, WATTS),
        ("description = {\n Calibrated Top of Atmosphere Reflectivity from x}", [1] * 3, [0] * 3, REFLECTANCE),
    ],
)
def test_calibration(tmp_path, extra, scale, offset, units):
    found = meta_of(envi(tmp_path, extra)).calibration
    assert (found.scale, found.offset, found.units) == (pytest.approx(scale), pytest.approx(offset), units)


@pytest.mark.parametrize("gains", ["1, 2", "1, -2, 3", "0, 0, 0", "1, nan, 3", "a, b, c"])
def test_unusable_gains_are_ignored_aloud(tmp_path, gains):
    meta = meta_of(envi(tmp_path, f"data gain values = {{{gains}}}\ndata offset values = {{1, 1, 1}}"))
    assert meta.calibration is None
    assert [("--src-scale" in message.text) for message in meta.messages] == [True]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("W/(m2 * sr * µm)", (WATTS, 1)),
        ("mW m-2 sr-1 nm-1", (WATTS, 1)),
        ("uW/cm^2/nm/sr", (MICROWATTS, 1)),
        ("mW/cm²/sr/micron", (MICROWATTS, 1)),
        ("W/m2/nm", None),
        ("none", None),
    ],
)
def test_spellings_of_units(text, units):
    assert stated_units(text) == units


def test_facts_of_the_scene(tmp_path):
    extra = (
        "bbl = {1.0, 0.0, 1}\ndata gain values = {0, 1, 2}\nSun Elevation = 41,5\nsensor type = Landsat OLI\n"
        "acquisition time = 2013-08-15T18:41:53Z\npixel size = {10, 10, units=Feet}\ndata ignore value = -3.40282e+38"
    )
    meta = meta_of(envi(tmp_path, extra, pixels(dtype="f4")))
    assert (meta.bad_bands, meta.sun_elevation, meta.sensor) == ({0, 1}, 41.5, "landsat oli")
    assert (meta.date, meta.pixel_size) == (datetime.date(2013, 8, 15), pytest.approx(3.048))
    assert meta.nodata == np.finfo("f4").min
    assert not meta.surface_reflectance


def test_doubtful_facts_are_left_unknown(tmp_path):
    meta = meta_of(envi(tmp_path, "sun elevation = -5\nacquisition date = 11-08-2026\nsensor type = Unknown\nbbl={1}"))
    assert (meta.sun_elevation, meta.date, meta.sensor) == (None, None, None)
    assert codes(meta.messages) == ["list-of-wrong-length", "impossible-sun-elevation", "unreadable-date"]


def test_an_unreadable_fill_value_is_warned_of(tmp_path):
    assert codes(meta_of(envi(tmp_path, "data ignore value = -99O9")).messages) == ["unreadable-nodata"]


def test_a_corrected_cube_keeps_no_radiance_units(tmp_path):
    meta = meta_of(envi(tmp_path, "band names = {FLAASH (a:b), c, d}\ndata units = W/m2/sr/um"))
    assert meta.surface_reflectance
    assert meta.calibration is None


TOA_GAINS = "data reflectance gain values = {2e-5, 3e-5, 4e-5}\ndata reflectance offset values = {-0.1, -0.1, -0.2}\n"


@pytest.mark.parametrize(
    ("more", "units", "scale", "offset"),
    [
        ("", "reflectance", 4e-5, -0.2),
        ("data gain values = {2, 2, 2}", "reflectance", 4e-5, -0.2),
        ("data gain values = {2, 2, 2}\ndata units = W/m2/sr/um", "W/m2/sr/um", 2, 0),
    ],
)
def test_gains_to_toa_reflectance(tmp_path, more, units, scale, offset):
    calibration = meta_of(envi(tmp_path, TOA_GAINS + more)).calibration
    assert (calibration.units, calibration.scale[2], calibration.offset[2]) == (units, scale, offset)


def test_wavelengths_as_ranges(tmp_path):
    meta = meta_of(envi(tmp_path, "wavelength = {0.45-0.52, 0.52 - 0.60, 0.63-0.69}"))
    assert (list(meta.wavelengths), list(meta.fwhm)) == ([485, 560, 660], [70, 80, 60])


@pytest.mark.parametrize(
    ("description", "units"),
    [
        ("Radiance micro-watts/cm^2/nm/sr", MICROWATTS),
        ("Flight 12 of 2018-06-10, radiance in micro watts per square centimeter per nm per sr.", MICROWATTS),
        ("Calibrated radiance (W m-2 sr-1 um-1), orthorectified", WATTS),
        ("units=W/(m2*sr*um)", WATTS),
        ("Radiance in W/m2/sr/um x 100", None),
        ("Radiance, 100 * W/m2/sr/um", None),
        ("Radiance in uW/cm2/sr/nm, scaled by 500", None),
        ("Reflectance from radiance in W/m2/sr/um", None),
        ("From W/m2/sr/um to uW/cm2/sr/nm", None),
        ("Western Australia", None),
    ],
)
def test_units_in_a_description(description, units):
    assert units_in_prose(description) == (units and (units, 1))
