"""A time may be local, or wrong: the error bound covers the sun that it would then have had."""

import datetime
import math
import re

import numpy as np
import pytest
from image_files import meta_of
from scenes import LANDSAT, correct, landscape, write_envi
from skies import at_sensor

from quac_cli.acquisition.scene import describe
from quac_cli.engine.atmosphere.sunlight import sun_position
from quac_cli.formats.metadata.times import moment_in_names, unclaimed_time
from quac_cli.model.geometry import has_zone
from quac_cli.options import Options

CAMERA = np.array([450.0, 520, 600, 700, 780, 900])  # no satellite's bands
ROME, MADRID, LONDON, NEW_YORK, NAIROBI = (12.5, 41.9), (-3.7, 40.4), (-0.1, 51.5), (-74, 40.7), (36.8, -1.3)
NORTH_GREENLAND = (-60, 80.5)


def image(folder, place, pixels=None, nm=CAMERA, **keys):
    map_info = ["Geographic Lat/Lon", 1, 1, *place, 1e-4, 1e-4, "WGS-84"]
    pixels = np.ones((2, 2, 6)) if pixels is None else pixels
    return write_envi(folder / "in.hdr", pixels, nm, map_info=map_info, **keys)


def described(source, **options):
    return describe(meta_of(source), Options(**options)).meta


def true_sun(time, place):
    return sun_position(datetime.datetime.fromisoformat(time), *place).elevation


def error_under(meta, elevation):
    return abs(math.sin(math.radians(elevation)) / math.sin(math.radians(meta.sun_elevation)) - 1)


@pytest.mark.parametrize(
    ("place", "clock", "zone"),
    [
        (ROME, "2020-06-10T10:00", "+02:00"),
        (ROME, "2020-01-10T13:00", "+01:00"),
        (MADRID, "2020-07-10T15:30", "+02:00"),
        (LONDON, "2020-07-10T10:00", "+01:00"),
        (NEW_YORK, "2020-07-10T12:00", "-04:00"),
        (NEW_YORK, "2020-03-01T14:00", "-05:00"),
        (NAIROBI, "2020-09-10T09:00", "+03:00"),
    ],
)
def test_the_bound_covers_a_local_time_and_a_zone_costs_nothing(tmp_path, place, clock, zone):
    in_header = described(image(tmp_path, place, acquisition_time=clock))
    for meta in (in_header, described(image(tmp_path, place), time=clock)):
        assert 0.1 < error_under(meta, true_sun(clock + zone, place)) <= meta.sun_doubt.error + 0.005
    for stated in (clock + zone, f"{clock}Z"):
        assert described(image(tmp_path, place), time=stated).sun_doubt.error == 0


def test_a_zone_that_hardly_moves_the_sun_hardly_widens_the_bound(tmp_path):
    assert described(image(tmp_path, LONDON), time="2020-06-21T13:00").sun_doubt.error < 0.04


def test_the_overpass_settles_the_zone(tmp_path):
    source = image(tmp_path, NEW_YORK, nm=LANDSAT, acquisition_time="2020-07-10T11:40")
    for meta in (described(source, sensor="landsat8", time="2020-07-10T15:40"), described(source, sensor="landsat8")):
        assert error_under(meta, true_sun("2020-07-10T15:40Z", NEW_YORK)) < 0.01
        assert meta.sun_doubt.error < 0.03


def test_the_reason_names_the_zone_and_its_flag_mends_the_result(tmp_path):
    truth = landscape(CAMERA)
    source = image(tmp_path, ROME, at_sensor(truth, CAMERA, true_sun("2020-06-10T08:00Z", ROME)))
    slipped = correct(source, "--units", "W/m2/sr/um", "--time", "2020-06-10T10:00")
    assert 0.15 < slipped.error(truth) < slipped.summary["error_bound"]
    assert slipped.summary["reason_codes"][0] == "computed-sun-doubted"
    flag = re.search(r"--time \S+\+02:00", slipped.summary["reasons"][0])[0]
    mended = correct(source, "--units", "W/m2/sr/um", *flag.split())
    assert mended.error(truth) < 0.1 and "zone" not in str(mended.summary["reasons"])


@pytest.mark.parametrize("time", ["2020-06-10T05:30Z", "2020-06-10T15:30Z", "2020-12-10T14:00Z"])
def test_where_a_time_and_the_overpass_disagree_the_bound_covers_the_other(tmp_path, time):
    source = image(tmp_path, ROME, nm=LANDSAT, acquisition_time=time)
    of_file, given = described(source, sensor="landsat8"), described(source, sensor="landsat8", time=time)
    assert given.sun_elevation == pytest.approx(true_sun(time, ROME), abs=0.01)
    assert 0.3 < error_under(of_file, given.sun_elevation) == pytest.approx(of_file.sun_doubt.error, abs=0.005)
    assert 0.3 < error_under(given, of_file.sun_elevation) <= given.sun_doubt.error


def test_a_sunlit_northward_pass_is_believed_and_a_date_alone_may_be_either(tmp_path):
    time = "2017-06-21T21:50Z"
    meta = described(image(tmp_path, NORTH_GREENLAND, nm=LANDSAT, acquisition_time=time), sensor="landsat7")
    assert (meta.sun_elevation, meta.sun_doubt.error) == (pytest.approx(23.6, abs=0.1), 0)
    dated = described(image(tmp_path, NORTH_GREENLAND, nm=LANDSAT), sensor="landsat7", time=time[:10])
    assert error_under(dated, 23.6) == pytest.approx(dated.sun_doubt.error, abs=0.05)


@pytest.mark.parametrize("clock", ["", "T00:00:00", "T00:00:00Z", "T00:00-04:00"])
def test_midnight_pads_a_date_whose_overpass_costs_little(tmp_path, clock):
    meta = described(image(tmp_path, NEW_YORK, nm=LANDSAT), sensor="landsat8", time=f"2020-06-10{clock}")
    assert (meta.date, meta.time) == (datetime.date(2020, 6, 10), None)
    assert 0 < meta.sun_doubt.error < 0.04


def test_a_time_that_is_midnight_only_in_utc_stands(tmp_path):
    assert described(image(tmp_path, (151, -34)), time="2020-01-10T11:00+11:00").sun_elevation > 55


@pytest.mark.parametrize(
    ("keys", "is_utc"),
    [
        ({"acquisition_time": "2020-06-10T10:00"}, False),
        ({"acquisition_date": "2020-06-10", "acquisition_time": "10:00:00"}, False),
        ({"acquisition_time": "2020-06-10 10:00 GMT"}, True),
        ({"acquisitiondatetime": "2020-06-10 10:00:00"}, True),
        ({"date_acquired": "2020-06-10", "scene_center_time": "10:00:00"}, True),
        ({"acquisition_date": "2020-06-10", "start_time": "UTC TIME: 10:00:00"}, True),
    ],
)
def test_which_keys_are_known_to_be_in_utc(tmp_path, keys, is_utc):
    assert has_zone(meta_of(image(tmp_path, ROME, **keys)).time) == is_utc


def test_a_vendors_name_is_in_utc_and_anothers_may_not_be():
    assert has_zone(moment_in_names(["ang20170323t202244_rdn"])[1])
    assert [has_zone(unclaimed_time([f"a_20170323T202244{zone}_b"])) for zone in ("Z", "")] == [True, False]
