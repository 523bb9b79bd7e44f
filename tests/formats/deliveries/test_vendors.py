import datetime

import numpy as np
import pytest
import vendor_files as make
from image_files import codes
from vendor_files import edit, pixels, read, value, write_image, write_text

from quac_cli.errors import InputError
from quac_cli.formats.registry import open_cube
from quac_cli.model.choices import MICROWATTS, REFLECTANCE, WATTS
from quac_cli.model.window import Window
from quac_cli.options import Options


def test_landsat8(tmp_path):
    meta, values = read(make.landsat(tmp_path))
    assert np.array_equal(values, np.concatenate([pixels(1, seed=band) for band in range(1, 8)]))
    assert meta.wavelengths.tolist() == [443, 482, 561, 655, 865, 1609, 2201]
    assert (meta.sensor, meta.calibration.units, meta.nodata, meta.saturation) == ("landsat8", REFLECTANCE, 0, 65535)
    assert (meta.sun_elevation, meta.date, meta.pixel_size) == (30, datetime.date(2020, 6, 4), 30)
    assert value(meta, 3, 10000) == pytest.approx((0.4 - 0.1) / 0.5)
    assert meta.georef.transform == (30, 0, 500000, 0, -30, 5300000)


@pytest.mark.parametrize(
    ("satellite", "sensor", "bands", "profile", "names"),
    [
        (2, "MSS", range(4, 8), "landsat-mss", "4567"),
        (5, "MSS", range(1, 5), "landsat-mss", "1234"),
        (4, "TM", range(1, 8), "landsat4", "123457"),
        (5, "TM", range(1, 8), "landsat5", "123457"),
        (7, "ETM", (1, 2, 3, 4, 5, 7, 8), "landsat7", "123457"),
        (9, "OLI", range(1, 10), "landsat9", "1234567"),
    ],
)
def test_each_landsat_sensor(tmp_path, satellite, sensor, bands, profile, names):
    meta, _ = read(make.landsat(tmp_path, satellite=f"LANDSAT_{satellite}", sensor=sensor, bands=bands))
    assert (meta.sensor, meta.band_names) == (profile, tuple(f"B{name}" for name in names))
    assert meta.wavelengths.max() < 2500


def test_landsat_keys_of_2011(tmp_path):
    keys = {"SPACECRAFT_ID": '"Landsat5"', "SENSOR_ID": '"TM"', "ACQUISITION_DATE": "2011-07-01", "SUN_ELEVATION": 60}
    for band in (1, 2, 3, 4, 5, 7):
        write_image(tmp_path / f"L5_B{band}0.TIF", pixels(1, "uint8"))
        keys |= {f"BAND{band}_FILE_NAME": f'"L5_B{band}0.TIF"', f"LMAX_BAND{band}": 221, f"LMIN_BAND{band}": -1.51}
        keys |= {f"QCALMAX_BAND{band}": "255.0", f"QCALMIN_BAND{band}": "1.0"}
    meta, _ = read(write_text(tmp_path / "L5_MTL.txt", make.group("L1_METADATA_FILE", keys) + "END\n" + "\0" * 99))
    assert (meta.calibration.units, meta.saturation, meta.date.year) == (WATTS, 255, 2011)
    assert (value(meta, 0, 1), value(meta, 0, 255)) == pytest.approx((-1.51, 221))


def test_landsat_without_a_sun_gives_radiance(tmp_path):
    meta, _ = read(edit(make.landsat(tmp_path), "SUN_ELEVATION", "SUN_AZIMUTH"))
    assert (meta.calibration.units, meta.sun_elevation, value(meta, 0, 10000)) == (WATTS, None, 50)


@pytest.mark.parametrize("offset", [False, True])
def test_sentinel2(tmp_path, offset):
    meta, _ = read(make.sentinel2(tmp_path, offset))
    assert meta.band_names == tuple(band for band in make.S2_METRES if band != "B10")
    assert (meta.pixel_size, meta.sun_elevation, meta.calibration.units) == (20, 61.5, REFLECTANCE)
    assert (meta.wavelengths[0], meta.wavelengths[-1]) == (442.7, 2185.7)
    assert value(meta, 11, 2000) == pytest.approx(0.0988 if offset else 0.2)


@pytest.mark.parametrize("metres", [10, 20, 60])
def test_sentinel2_on_one_grid(tmp_path, metres):
    path = make.sentinel2(tmp_path)
    meta, values = read(path, metres)
    assert meta.georef.transform == (metres, 0, 500000, 0, -metres, 5300000)
    for name, band in zip(meta.band_names, values, strict=True):
        fine = np.kron(make.sentinel2_pixels(name)[0], np.ones((make.S2_METRES[name] // 10,) * 2))
        blocks = fine.reshape(240 // metres, metres // 10, 240 // metres, metres // 10)
        expected = np.floor(blocks.mean(axis=(1, 3)) + 0.5)
        expected[blocks.min(axis=(1, 3)) == 0], expected[blocks.max(axis=(1, 3)) == 65535] = 0, 65535
        assert np.array_equal(band, expected)
    with open_cube(path, Options(resolution=metres)) as cube:
        assert np.array_equal(cube.read(Window(1, 4, 2, 3)).values.transpose(2, 0, 1), values[:, 1:4, 2:3])


def test_worldview(tmp_path):
    meta, _ = read(make.worldview(tmp_path))
    assert (meta.sensor, meta.wavelengths.tolist(), meta.sun_elevation) == ("worldview2", [478, 546, 659, 831], 65.5)
    assert (meta.calibration.units, meta.pixel_size, meta.saturation) == (WATTS, 2, 2047)
    assert value(meta, 2, 500) == pytest.approx(0.955 * 100 - 5.046)


def test_a_users_profile_revises_maxars_adjustments(tmp_path, monkeypatch):
    imd = make.worldview(tmp_path)
    shipped = read(imd)[0].calibration
    revised = "name: worldview2\nextends: worldview2\nvendor_adjustments: {band: G, gain: 0.4765, offset: -1}"
    (tmp_path / "revised.yaml").write_text(revised)
    monkeypatch.setenv("QUAC_SENSOR_PATH", str(tmp_path))
    ours = read(imd)[0].calibration
    assert np.divide(ours.scale, shipped.scale) == pytest.approx([1, 0.5, 1, 1])
    assert list(ours.offset) == [-9.835, -1, -5.046, -5.096]


def test_worldview3_swir(tmp_path):
    meta, _ = read(make.worldview(tmp_path, "WV03", [f"S{band}" for band in range(1, 9)]))
    assert (meta.wavelengths[0], value(meta, 0, 500)) == pytest.approx((1210, 1.03 * 100))


@pytest.mark.parametrize(("old", "new"), [('"None"', '"UNB"'), ('"Off"', '"DRA/Color"')])
def test_altered_worldview_values_get_no_calibration(tmp_path, old, new):
    meta, _ = read(edit(make.worldview(tmp_path), old, new))
    assert (meta.calibration, len(meta.wavelengths)) == (None, 4)
    assert codes(meta.messages) == ["vendor-metadata", "values-may-not-be-linear"]


def worldview_tiles(folder, lefts, **options):
    imd, whole = make.worldview(folder), pixels(4)
    imd.with_suffix(".TIF").unlink()
    names = [f"{make.WORLDVIEW.replace('AS', f'AS_R1C{number}')}.TIF" for number in (1, 2)]
    for name, left, right in zip(names, lefts, (7, 12), strict=True):
        write_image(folder / name, whole[..., left:right], 2, 500000 + 2 * left, **options)
    return imd, names, whole


@pytest.mark.parametrize(("second", "placed"), [(7, True), (5, True), (7, False)], ids=["grid", "overlap", "no grid"])
def test_worldview_tiles_are_one_image_unless_one_is_named(tmp_path, second, placed):
    imd, names, whole = worldview_tiles(tmp_path, (0, second), **({} if placed else {"transform": None, "crs": None}))
    meta, values = read(imd)
    assert np.array_equal(values, whole) and meta.calibration.units == WATTS
    assert codes(meta.messages) == ["vendor-metadata"]
    assert not placed or meta.georef.transform[2] == 500000
    assert read(tmp_path / names[1])[1].shape == (4, 12, 12 - second)


def test_the_til_places_the_tiles_and_tells_of_a_missing_one(tmp_path):
    imd, names, whole = worldview_tiles(tmp_path, (0, 5), transform=None, crs=None)
    tiles = [{"filename": f'"{name}"', "ULColOffset": 5 * place, "ULRowOffset": 0} for place, name in enumerate(names)]
    listed = "".join(make.group(f"TILE_{place}", keys, "BEGIN_GROUP", ";") for place, keys in enumerate(tiles, 1))
    imd.with_suffix(".TIL").write_text(listed)
    assert np.array_equal(read(imd.with_suffix(".TIL"))[1], whole)
    (tmp_path / names[1]).unlink()
    with pytest.raises(InputError, match=r"R1C2.* is missing"):
        read(imd)


@pytest.mark.parametrize(
    ("instrument", "count", "ends"), [("PS2", 4, (485, 820)), ("PSB.SD", 4, (490, 865)), ("PSB.SD", 8, (441.5, 865))]
)
def test_planetscope(tmp_path, instrument, count, ends):
    make.planetscope(tmp_path, instrument, count)
    meta, _ = read(tmp_path / f"{make.PLANET}.tif")
    assert (meta.wavelengths[0], meta.wavelengths[-1], meta.sun_elevation) == (*ends, 65)
    assert (meta.calibration.units, value(meta, 2, 10000)) == (REFLECTANCE, pytest.approx(0.3))
    assert not meta.auxiliary_bands


def test_planets_other_images(tmp_path):
    xml = make.planetscope(tmp_path)
    visual = write_image(tmp_path / make.PLANET.replace("AnalyticMS", "Visual.tif"), pixels(4, "uint8"))
    corrected = write_image(tmp_path / f"{make.PLANET}_SR.tif", pixels(4, seed=1))
    assert read(visual)[0].calibration is None
    assert np.array_equal(read(tmp_path)[1], pixels(4))
    (tmp_path / f"{make.PLANET}.tif").unlink()
    for path in (corrected, xml):
        with pytest.raises(InputError, match="already corrected"):
            read(path)


def test_enmap(tmp_path):
    meta, _ = read(make.enmap(tmp_path))
    assert (meta.wavelengths.tolist(), meta.sun_elevation, meta.nodata) == ([450, 650, 850, 1600, 2200], 61, 0)
    assert (meta.calibration.units, value(meta, 1, 10000)) == (WATTS, pytest.approx(40))


def test_enmap_l1b_has_an_image_for_each_spectrometer(tmp_path):
    edit(make.enmap(tmp_path), "L1C<", "L1B<")
    meta, _ = read(write_image(tmp_path / f"{make.ENMAP}-SPECTRAL_IMAGE_SWIR.TIF", pixels(2)))
    assert (meta.wavelengths.tolist(), value(meta, 0, 10000)) == ([1600, 2200], pytest.approx(60))


def test_aviris(tmp_path):
    make.aviris(tmp_path)
    meta, values = read(tmp_path / "f110712t01p00r08rdn_c_sc01_ort_img")
    assert np.array_equal(values, pixels(224))
    assert [value(meta, band, 1200) for band in (109, 110, 159, 160)] == pytest.approx([4, 2, 2, 1])
    assert (meta.calibration.units, meta.date, meta.wavelengths[0]) == (MICROWATTS, datetime.date(2011, 7, 12), 370)


def test_aviris_wavelengths_that_the_header_lacks(tmp_path):
    gain = make.aviris(tmp_path, wavelengths=False)
    assert codes(read(gain)[0].messages) == ["aviris-gains", "aviris-wavelengths-assumed"]
    write_text(
        tmp_path / "f110712t01p00r08rdn_c_spc", "".join(f"{380 + 9 * n} 9.5 0.5 0.5 {n + 1}\n" for n in range(224))
    )
    meta, _ = read(gain)
    assert (meta.wavelengths[1], meta.fwhm[1], codes(meta.messages)) == (389, 9.5, ["aviris-gains"])


def test_hyperion(tmp_path):
    meta, values = read(make.hyperion(tmp_path))
    good = sorted(set(range(242)) - meta.bad_bands)
    assert [band + 1 for band in good] == [*range(8, 58), *range(77, 225)]
    assert (values[good] == pixels(1)).all()
    assert (value(meta, 69, 4000), value(meta, 70, 4000), meta.calibration.units) == (100, 50, WATTS)


@pytest.mark.parametrize(
    ("build", "old", "new", "message"),
    [
        (make.landsat, '"L1TP"', '"L2SP"', "already corrected"),
        (make.sentinel2, "S2MSI1C", "S2MSI2A", "already corrected"),
        (make.worldview, '"Off"', '"ACOMP"', "already corrected"),
        (make.planetscope, ">false<", ">true<", "already corrected"),
        (make.enmap, ">L1C<", ">L2A<", "already corrected"),
        (make.landsat, "SUN_ELEVATION = 30.0", "SUN_ELEVATION = -12", "below the horizon"),
        (make.landsat, "4.0E-05", "NULL", "REFLECTANCE_MULT_BAND_4"),
        (make.landsat, "4.0E-05", "0", "REFLECTANCE_MULT_BAND_4 cannot be 0"),
        (make.landsat, "OLI_TIRS", "TIRS", "no reflective"),
        (make.landsat, "END_GROUP = LANDSAT_METADATA_FILE", "", "truncated"),
        (make.sentinel2, 'band_id="3"', 'band_id="30"', "RADIO_ADD_OFFSET of B04"),
        (make.sentinel2, "IMAGE_FILE", "IMAGE_ID", "before December 2016"),
        (make.sentinel2, "_B03<", "_TCI<", "no file for band B03"),
        (make.sentinel2, "</n1:Level-1C_User_Product>", "", "not whole XML"),
        (make.worldview, "WV02", "QB02", "satId"),
        (make.worldview, "BAND_G", "BAND_P", "multispectral"),
        (make.enmap, "<FWHMOfBand>8</FWHMOfBand>", "", "FWHMOfBand of band 1 is missing"),
        (make.aviris, "    1200.0   224\n", "", "224 rows"),
        (make.aviris, "   224\n", "   223\n", "numbers the channels"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, build, old, new, message):
    path = edit(build(tmp_path), old, new)
    with pytest.raises(InputError, match=message) as error:
        read(path)
    assert path.name in str(error.value)
