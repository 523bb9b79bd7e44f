"""Which wavelengths a file without any gets, from the sensor's name and from the names of its bands."""

import numpy as np
import pytest
import rasterio
import vendor_files as make

from quac_cli.acquisition.scene import open_scene
from quac_cli.catalog.band_assignment import bands_from_profile, recognise_names
from quac_cli.catalog.matching import unheeded_name
from quac_cli.catalog.profiles import load_profile
from quac_cli.engine.atmosphere.sunlight import per_band
from quac_cli.errors import InputError
from quac_cli.formats.metadata.name_hints import auxiliary_bands
from quac_cli.options import Options

NONE = np.nan
SENTINEL2 = list(load_profile("sentinel2").wavelengths_nm)
EARTH_ENGINE = "B1 B2 B3 B4 B5 B6 B7 B8 B8A B9 B10 B11 B12 QA60 MSK_CLASSI_OPAQUE MSK_CLASSI_SNOW_ICE"
STAC = "coastal blue green red rededge1 rededge2 rededge3 nir nir08 nir09 cirrus swir16 swir22"


def centres(sensor, names):
    return bands_from_profile(load_profile(sensor), len(names.split()), tuple(names.split())).centres


@pytest.mark.parametrize(
    ("sensor", "expected"),
    [
        ("superdove", [490, 565, 665, 865]),
        ("Dove-R", [490.5, 566, 666, 867]),
        ("dove", [485, 545, 630, 820]),
        ("S2A", [492.4, 559.8, 664.6, 832.8]),
        ("Sentinel-2B", [492.3, 559, 665, 833]),
        ("s2c", [489, 560.6, 666.5, 834.6]),
    ],
)
@pytest.mark.parametrize("names", ["1 2 3 4", "blue green red nir"])
def test_an_alias_picks_its_table(sensor, names, expected):
    assert centres(sensor, names).tolist() == expected


def test_a_satellite_in_the_band_names_picks_its_table():
    assert recognise_names([f"S2B_T18LTM_{band}" for band in ("B04", "B8A", "B12")])[0].centres[-1] == 2185.7


@pytest.mark.parametrize(
    ("sensor", "names", "expected"),
    [
        ("landsat4", "1 2 3 4 5 6", [486, 571, 660, 839, 1678, 2217]),
        ("sentinel2", EARTH_ENGINE, SENTINEL2 + [NONE] * 3),
        ("sentinel2", STAC, SENTINEL2),
        ("sentinel2", "rededge078 rededge071 rededge075", [782.8, 704.1, 740.5]),
        ("landsat8", "swir22 nir08 pan lwir12 SZA", [2201, 865, NONE, 12005, NONE]),
        ("landsat-mss", "nir08 red green", [750, 650, 550]),
        ("worldview2", "nir09 nir08 rededge", [908, 831, 724]),
        ("landsat8", "B4 NDVI B3 slope elevation", [655, NONE, 561, NONE, NONE]),
        ("sentinel2", "B8 B4 B3 B8_std NDVI", [832.8, 664.6, 559.8, NONE, NONE]),
        ("worldview3", "SWIR1 SWIR2 SWIR8", [1210, 1570, 2330]),
        ("landsat8", "Near_Infrared(NIR) Red", [865, 655]),
        ("sentinel2", "B2 B3 B4 B13", [492.4, 559.8, 664.6, NONE]),
        ("landsat8", "b1 b2 b3 b4 b5 b6 NDVI", [482, 561, 655, 865, 1609, 2201, NONE]),
    ],
)
def test_names_with_a_sensor(sensor, names, expected):
    np.testing.assert_array_equal(centres(sensor, names), expected)


@pytest.mark.parametrize(
    ("sensor", "names", "message"),
    [
        ("landsat8", EARTH_ENGINE, "'B8A'. The names fit sentinel2"),
        ("landsat8", STAC, "fit sentinel2"),
        ("landsat5", "B1 B2 B3 B4 B5 B6 B7 B9 NDVI", "'B9'. The names fit landsat8"),
        ("landsat8", "B2 B3 B40 B50 B60", "'B40'"),
        ("landsat8", "swir1 swir2 swir3 swir4", "fit worldview3"),
    ],
)
def test_another_sensors_stack_is_refused(sensor, names, message):
    with pytest.raises(InputError, match=message):
        centres(sensor, names)


@pytest.mark.parametrize(
    ("names", "sensor"),
    [
        (EARTH_ENGINE, "sentinel2"),
        (f"{STAC} ndvi", "sentinel2"),
        ("B2 B3 B4 B5 B6 B7 NDVI", "landsat8"),
        ("B1 B2 B3 B4 B5 B6 NDVI", None),
        ("B01 B02 B3N B04 B05 B06", None),
        ("sur_refl_b01 sur_refl_b04 sur_refl_b03", None),
        ("B04 B03 B02", "sentinel2"),
        ("blue green red nir swir16 swir22", None),
        ("blue green red rededge1 rededge2 nir", None),
    ],
)
def test_names_without_a_sensor(names, sensor):
    found = recognise_names(names.split())
    assert (found and found[1].profile.name) == sensor


@pytest.mark.parametrize("sensor", ["sentinel2", None])
def test_an_unknown_band_is_set_aside_with_a_note(tmp_path, sensor):
    path = make.write_image(tmp_path / "stack.tif", make.pixels(6))
    with rasterio.open(path, "r+") as image:
        image.descriptions = ("B2", "B3", "NDVI", "B4", "B8", "QA60")
    with open_scene(path, Options(sensor=sensor)) as scene:
        assert scene.usable.tolist() == [True, True, False, True, True, False]
        assert [one.values["names"] for one in scene.messages if one.code == "unknown-band-names"] == [("NDVI",)]


@pytest.mark.parametrize(
    ("hint", "named"), [("image01", False), ("Olinda", False), ("GE01_MS", True), ("LE7023", True)]
)
def test_a_short_alias_must_stand_as_a_word(hint, named):
    assert bool(unheeded_name(hint, load_profile("generic"))) == named


def test_earth_engines_masks_and_angles_are_auxiliary():
    assert auxiliary_bands(["B4", "MSK_CLASSI_SNOW_ICE", "SZA", "QA_RADSAT", "TCI_R"]) == {1, 2, 3, 4}


@pytest.mark.parametrize("sensor", ["landsat8", None])
def test_one_band_of_a_delivery_points_to_the_metadata(tmp_path, sensor):
    mtl = make.landsat(tmp_path)
    band = tmp_path / f"{make.SCENE}_B4.TIF"
    with (
        pytest.raises(InputError, match=f"one file of a delivery.*{mtl.name}"),
        open_scene(band, Options(sensor=sensor)),
    ):
        pass


def test_hyperions_factor_follows_the_detector_where_the_two_overlap():
    hyperion = load_profile("hyperion")
    scale, _ = per_band(hyperion.scalings[0], np.array(hyperion.wavelengths_nm))
    assert set(scale[7:57]) == {1 / 40}
    assert set(scale[76:224]) == {1 / 80}


def test_tms_early_gains_are_among_its_scalings():
    assert (0.671, 1.322) in {scaling.scale[:2] for scaling in load_profile("landsat5").scalings}
