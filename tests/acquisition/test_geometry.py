"""The time, the sun and the ground's elevation, from flags, files and names."""

import datetime
import json
import os
import re

import numpy as np
import pytest
from image_files import meta_of, tiff
from message_codes import sentences_with, the_note
from rasterio import Affine
from rasterio.control import GroundControlPoint
from rasterio.warp import transform
from scenes import LANDSAT, correct, landscape, run, write_envi
from skies import at_sensor

from quac_cli import InputError, fit
from quac_cli.catalog.elevation import ground_elevation
from quac_cli.formats.geo.footprint import centre_of, places_in
from quac_cli.formats.metadata.times import moment_in_names
from quac_cli.messages.reasons import zenith_for_elevation

# Flathead Lake's Landsat 8 scene of 2015-06-04, whose MTL has the sun 61.26° high at 18:23:55 UTC.
CENTRE = {"crs": "EPSG:4326", "transform": Affine(1e-4, 0, -114.13, 0, -1e-4, 47.44)}
MAP_INFO = ["UTM", 1, 1, 716000, 5258000, 30, 30, 11, "North", "WGS-84"]
TIME = "2015-06-04T18:23:55Z"


def stack(folder, name="stack.tif", place=CENTRE, bands=7, **tags):
    return tiff(folder, np.ones((4, 4, bands), "u2"), lambda dataset: dataset.update_tags(**tags), name, **place)


def info(source, *flags):
    done = run("info", source, "--json", *flags)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("name", "tags", "flags", "source"),
    [
        ("a.tif", {}, ["--time", TIME], "--time"),
        ("a.tif", {}, ["--time", "2015-06-04 12:23:55-06:00"], "--time"),
        ("a_20990101T010101_.tif", {"acquisition_time": "2001-01-01"}, ["--time", TIME], "--time"),
        ("a.tif", {"acquisition_time": TIME}, [], "metadata"),
        ("a.tif", {"DATE_ACQUIRED": "2015-06-04", "SCENE_CENTER_TIME": "18:23:55.3Z"}, [], "metadata"),
        ("T11TQN_20150604T182355_20160101T000001.tif", {}, [], "name"),
        ("a_20150604T182355_b.tif", {"acquisition_date": "2015-06-04"}, [], "name"),
    ],
)
def test_the_time_and_the_place_give_the_sun(tmp_path, name, tags, flags, source):
    found = info(stack(tmp_path, name, **tags), *flags)
    assert (found["sun_elevation"], found["sun_azimuth"]) == pytest.approx((61.26, 144.28), abs=0.3)
    assert found["time"].startswith(TIME[:-1])
    assert re.search(rf"2015-06-04 18:23 UTC \(from .*{source}\)", the_note(found, "sun-computed"))


@pytest.mark.parametrize(
    ("name", "tags", "flags"),
    [
        ("a.tif", {}, ["--time", "2015-06-04"]),
        ("a.tif", {"acquisition_time": "2015-06-04T00:00:00Z"}, []),
        ("LC08_L1TP_041027_20150604_20170226_01_T1_mine.tif", {}, []),
        ("LC80410272015155LGN00.tif", {}, []),
    ],
)
def test_a_date_gives_the_sun_at_the_overpass(tmp_path, name, tags, flags):
    source = stack(tmp_path, name, **tags)
    found = info(source, "--sensor", "landsat8", *flags)
    assert found["sun_elevation"] == pytest.approx(61.26, abs=1)
    assert found["time"] is None
    assert "usual overpass of landsat8" in the_note(found, "sun-computed")
    assert info(source, "--wavelengths", "400,450,500,550,600,650,700", *flags)["sun_elevation"] is None


def landsat_metadata(shared):
    for path in sorted(shared.rglob("*_MTL.txt")):
        keys = dict(re.findall(r'(\w+) = "?([^"\n]*)', path.read_text()))
        if "CORNER_UL_LAT_PRODUCT" in keys and keys["SENSOR_ID"] != "MSS":
            yield keys


def test_the_sun_is_that_of_real_landsat_metadata(shared, tmp_path):
    scenes = list(landsat_metadata(shared))
    assert len(scenes) >= 5
    for keys in scenes:
        east, north = (
            np.mean([float(keys[f"CORNER_{at}_{axis}_PRODUCT"]) for at in ("UL", "UR", "LL", "LR")])
            for axis in ("LON", "LAT")
        )
        source = stack(tmp_path, place=CENTRE | {"transform": Affine(1e-4, 0, east, 0, -1e-4, north)}, bands=6)
        date, clock = keys["DATE_ACQUIRED"], keys["SCENE_CENTER_TIME"]
        for time, tolerance in ((date, 4), (f"{date}T{clock}", 0.5)):
            found = info(source, "--sensor", keys["SPACECRAFT_ID"], "--time", time)
            assert found["sun_elevation"] == pytest.approx(float(keys["SUN_ELEVATION"]), abs=tolerance), time


def test_the_time_of_writing_is_never_taken(tmp_path):
    source = stack(tmp_path, "export_20150604.tif", TIFFTAG_DATETIME="2015:06:04 18:23:55")
    os.utime(source, (1433442235, 1433442235))
    found = info(source, "--sensor", "landsat8")
    assert (found["date"], found["sun_elevation"]) == (None, None)
    assert "--time 2015-06-04T18:23:55" in the_note(found, "tiff-time-not-used")


@pytest.mark.parametrize(("clock", "cause"), [("07:00", "had not risen"), ("14:23", "far from this satellite's")])
def test_a_files_impossible_time_gives_way_to_the_overpass(tmp_path, clock, cause):
    found = info(stack(tmp_path, acquisition_time=f"2015-06-04T{clock}"), "--sensor", "landsat8")
    assert found["warning_codes"] == ["time-not-used"]
    assert cause in found["warnings"][0]
    assert found["sun_elevation"] == pytest.approx(61.26, abs=1)


def test_a_time_that_no_vendor_vouches_for_is_never_called_good(tmp_path):
    radiance = at_sensor(landscape(LANDSAT), LANDSAT, 61.3)
    source = write_envi(tmp_path / "a_20150604T182355_b.hdr", radiance, LANDSAT, map_info=MAP_INFO)
    summary = correct(source, "--units", "W/m2/sr/um").summary
    assert summary["geometry"]["sun_elevation"] == pytest.approx(61.3, abs=0.3)
    assert (summary["verdict"], summary["reason_codes"][0]) == ("fair", "computed-sun-doubted")
    assert summary["warning_codes"] == ["time-from-name"]
    assert "--time 2015-06-04T18:23:55" in summary["warnings"][0]
    for name in ("a_20150604T200000_b.tif", "a_20150604T182355.tif"):
        assert info(stack(tmp_path, name), "--sensor", "landsat8")["date"] is None


def test_a_computed_sun_that_does_not_fit_is_doubted_as_such(tmp_path):
    source = write_envi(tmp_path / "a.hdr", at_sensor(landscape(LANDSAT), LANDSAT, 61), LANDSAT, map_info=MAP_INFO)
    summary = correct(source, "--units", "W/m2/sr/um", "--time", "2015-12-04").summary
    assert summary["verdict"] == "poor"
    assert "computed-sun-doubted" in summary["reason_codes"]
    assert zenith_for_elevation.code not in summary["reason_codes"]


@pytest.mark.parametrize(
    "map_info",
    [
        ["UTM", 1, 1, 0, 0, 30, 30, 11, "North", "WGS-84"],
        ["UTM", 1, 1, 0, 60, 30, 30, 11, "North", "WGS-84"],
        ["UTM", 1, 1, 716000, 5258000, 30, 30, 0, "North", "WGS-84"],
        ["UTM", 1, 1, 716000, 53000000, 30, 30, 11, "North", "WGS-84"],
        ["Geographic Lat/Lon", 1, 1, 0, 0, 1, 1, "WGS-84"],
        ["Geographic Lat/Lon", 1, 1, -180, 90, 90, 90, "WGS-84"],
        ["Arbitrary", 1, 1, 10, 10, 1, 1],
    ],
)
def test_a_placeholder_is_no_place(tmp_path, map_info):
    assert places_in(meta_of(write_envi(tmp_path / "a.hdr", np.ones((2, 2, 6)), LANDSAT, map_info=map_info))) == []


def test_bands_that_only_resemble_a_satellites_keep_their_own_time(tmp_path):
    source = stack(tmp_path, bands=6, acquisition_time="2015-06-04T22:30:00Z")
    found = info(source, "--wavelengths", "470,550,670,860,1610,2190")
    assert found["sensor"] == "sentinel2"
    assert (found["sun_elevation"], found["warnings"]) == (pytest.approx(48, abs=2), [])


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (["--sensor", "landsat8", "--sensor-altitude", 705], "sensor-altitude-too-low"),
        (["--ground-elevation", 3100], "ground-elevation-differs"),
        (["--time", "2015-06-04"], "date-without-time"),
    ],
)
def test_a_flag_that_is_doubtful_or_of_no_use_gets_a_warning(tmp_path, flags, code):
    assert info(stack(tmp_path), *flags)["warning_codes"] == [code]


def test_specims_time_of_day_is_read(tmp_path):
    keys = {"acquisition_date": "DATE(yyyy-mm-dd): 2015-06-04", "Start_Time": "UTC TIME: 18:23:55"}
    assert info(write_envi(tmp_path / "a.hdr", np.ones((2, 2, 6)), LANDSAT, **keys))["time"] == TIME


def test_the_map_is_not_used_under_the_ice():
    assert ground_elevation([(-38.5, 72.6)]) is ground_elevation([(0, -90)]) is None


def test_a_stated_sun_stands_and_is_checked(tmp_path):
    found = info(stack(tmp_path, acquisition_time=TIME), "--sun-elevation", 28.7)
    assert found["sun_elevation"] == 28.7
    assert found["warning_codes"] == ["sun-differs-from-time"]
    assert "zenith angle" in found["warnings"][0]
    assert not info(stack(tmp_path, acquisition_time=TIME), "--sun-elevation", 60)["warnings"]


def test_a_time_without_a_place_says_what_is_missing(tmp_path):
    found = info(stack(tmp_path, place={}), "--time", TIME)
    assert (found["sun_elevation"], found["ground_elevation"]) == (None, None)
    assert found["warning_codes"] == ["time-without-place"]


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--time", "04/06/2015", "2020-07-14"),
        ("--time", "2015-06-04+02:00", "2020-07-14"),
        ("--time", "2015-06-31", "2020-07-14"),
        ("--time", "2015-06-04T07:00", "in UTC"),
        ("--view-zenith", 85, "view zenith must be in degrees"),
        ("--view-zenith", "nan", "view zenith"),
        ("--sun-azimuth", 400, "sun azimuth"),
        ("--ground-elevation", 12000, "in metres"),
        ("--sensor-altitude", -5, "sensor altitude"),
    ],
)
def test_an_impossible_flag_is_refused(tmp_path, flag, value, cause):
    done = run("info", stack(tmp_path), f"{flag}={value}")
    assert done.exit_code == 1
    assert cause in done.stderr


def test_a_computed_sun_corrects_as_a_given_one_does(tmp_path):
    truth = landscape(LANDSAT)
    source = write_envi(tmp_path / "in.hdr", at_sensor(truth, LANDSAT, 61.3), LANDSAT, map_info=MAP_INFO)
    flags = "--units", "W/m2/sr/um", "--time", TIME, "--view-zenith", 3, "--view-azimuth", -80
    done = correct(source, *flags)
    used = done.summary["geometry"]
    assert used == pytest.approx(
        {"sun_elevation": 61.3, "sun_azimuth": 144.3, "view_zenith": 3, "view_azimuth": 280, "sensor_altitude": None}
        | {"ground_elevation": used["ground_elevation"]},
        abs=0.3,
    )
    assert 800 < used["ground_elevation"] < 1300
    assert done.summary["verdict"] == "good"
    assert np.array_equal(correct(source, *flags, "--sun-elevation", used["sun_elevation"]).pixels, done.pixels)


def test_the_api_takes_dates_and_times():
    pixels = at_sensor(landscape(LANDSAT), LANDSAT)
    known = {"units": "W/m2/sr/um", "sun_elevation": 55}
    july, january = (fit(pixels, LANDSAT, time=one, **known) for one in (datetime.date(2020, 7, 4), "2020-01-04T10:00"))
    assert july.gain[-1] / january.gain[-1] == pytest.approx((1.0167 / 0.9833) ** 2, rel=0.01)
    with pytest.raises(InputError, match="--time"):
        fit(pixels, LANDSAT, time=2020)
    with pytest.raises(InputError, match="view zenith"):
        fit(pixels, LANDSAT, view_zenith="5")


@pytest.mark.parametrize(
    ("name", "moment"),
    [
        ("ang20170323t202244_rdn_v2p9_img", "2017-03-23 20:22:44"),
        ("AV320241005t175313_005_L1B", "2024-10-05 17:53:13"),
        ("S2A_MSIL1C_20220125T151701_N0400_R125_T18LTM_20220125T190036.tif", "2022-01-25 15:17:01"),
        ("20170831_172754_101c_3B_AnalyticMS.tif", "2017-08-31 17:27:54"),
        ("20230217_080024_64_24a3_3B_AnalyticMS_8b.tif", "2023-02-17 08:00:24"),
        ("14JUN20181517-M2AS-053792616010_01_P001.TIF", "2014-06-20 18:15:17"),
        ("PRS_L1_STD_OFFL_20200101102030_20200101102034_0001.tif", "2020-01-01 10:20:30"),
        ("LT05_L1TP_044034_19950812_20200912_02_T1.tif", "1995-08-12"),
        ("EO1H0410272004156110KZ.tif", "2004-06-04"),
        ("f970619t01p02_r02_sc01.a.img", "1997-06-19"),
        ("S2A_OPER_PRD_MSIL1C_PDMC_20160607T050846_R031_V20160606T110624_2016.tif", "2016-06-06 11:06:24"),
        ("20220125T151701_20220125T151704_T18LTM.tif", "2022-01-25 15:17:01"),
        ("EMIT_L1B_RAD_001_20220827T060753_2223904_013.img", "2022-08-27 06:07:53"),
        ("ENMAP01-____L1C-DT0000326721_20170626T102020Z_001_V000204_20200406T180016Z.tif", "2017-06-26 10:20:20"),
        ("mosaic_20200101_120000.tif", "None"),
        ("export-20231105T143012Z-001.tif", "None"),
        ("stack_20240901T183000_a.tif", "None"),
        ("ang20201340t101010_.tif", "None"),
    ],
)
def test_vendors_names_hold_the_time(name, moment):
    date, time = moment_in_names([name])
    assert str(time or date).removesuffix("+00:00") == moment


@pytest.mark.parametrize(("zone", "side", "x", "y"), [(11, "North", 716000, 5258000), (60, "South", 790000, 2100000)])
def test_utm_in_a_header_lies_where_gdal_puts_it(tmp_path, zone, side, x, y):
    map_info = ["UTM", 1, 1, x, y, 1, 1, zone, side, "WGS-84"]
    meta = meta_of(write_envi(tmp_path / "a.hdr", np.ones((2, 2, 6)), LANDSAT, map_info=map_info))
    (east,), (north,) = transform(f"EPSG:{(32600 if side == 'North' else 32700) + zone}", "EPSG:4326", [x], [y])
    assert centre_of(places_in(meta)) == pytest.approx((east, north), abs=0.03)


def test_control_points_place_an_image_across_the_date_line(tmp_path):
    points = [GroundControlPoint(0, 0, 179.9, -17), GroundControlPoint(4, 4, -179.7, -17.2)]
    meta = meta_of(stack(tmp_path, place={"gcps": points, "crs": "EPSG:4326"}))
    assert centre_of(places_in(meta)) == pytest.approx((-179.9, -17.1))


@pytest.mark.parametrize(
    ("place", "metres"),
    [((-67.5, -20.2), 3660), ((-104.9, 39.75), 1610), ((-30, 30), 0), ((180, 90), 0)],
    ids=["Uyuni", "Denver", "Atlantic", "corner"],
)
def test_the_map_has_known_elevations(place, metres):
    assert ground_elevation([place]) == pytest.approx(metres, abs=60)


def test_a_stored_table_needs_no_elevation(tmp_path):
    source = write_envi(tmp_path / "a.hdr", at_sensor(landscape(LANDSAT), LANDSAT), LANDSAT, map_info=MAP_INFO)
    corrected = run("correct", source, tmp_path / "b.hdr", "-v", "--json")
    assert the_note(json.loads(corrected.stdout), "ground-elevation-from-map") in corrected.stderr
    done = run("apply", source, tmp_path / "b_gain_offset.csv", tmp_path / "c.hdr", "--json")
    assert done.exit_code == 0, done.stderr
    assert not sentences_with(json.loads(done.stdout), "ground-elevation-from-map")
