"""Labels of files and DataArrays that would mislead if they were taken at face value."""

import json

import h5py
import numpy as np
import pytest
import rasterio
import xarray as xr
from container_files import NM, RADIANCE, put
from message_codes import the_warning
from scenes import correct, run

from quac_cli.formats.arrays import labelled_cube

CUBE = RADIANCE.transpose(2, 0, 1).astype("f4")
STATED = "2020-07-14T18:20:00Z"
LATER = np.datetime64("2023-01-02T10:30", "ns")


def array():
    return xr.DataArray(CUBE, {"wavelength": NM}, ("wavelength", "y", "x"), "L")


def saved(folder, data):
    data.to_netcdf(folder / "in.nc", engine="scipy")
    return folder / "in.nc"


def info(source, *flags):
    done = run("info", source, "--json", *flags)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    "data",
    [
        array().to_dataset().assign(date="2023-01-02"),
        array().to_dataset().assign(time=LATER),
        array().assign_coords(time=((), 0, {"units": "seconds since 1970-01-01"})).to_dataset(),
    ],
    ids=["date", "time", "unset"],
)
def test_a_stray_time_leaves_the_stated_one(tmp_path, data):
    assert info(saved(tmp_path, data.assign_attrs(time_coverage_start=STATED)))["time"] == STATED


def test_a_data_array_s_time_comes_first_unless_it_is_unset():
    data = array().assign_attrs(start_time=STATED)
    times = (LATER, np.datetime64(0, "ns"))
    assert [labelled_cube(data.assign_coords(time=one), None, None).meta.time.year for one in times] == [2023, 2020]


@pytest.mark.parametrize(
    "name, listed, date",
    [("dark/date", "", None), ("dark/date", "../dark/date", "2023-01-02"), ("date", "", "2023-01-02")],
)
def test_a_time_in_another_group_counts_only_if_the_cube_lists_it(tmp_path, name, listed, date):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        put(file, "scene/L", CUBE, wavelength=NM, coordinates=listed)
        file[name] = "2023-01-02"
    assert info(tmp_path / "in.h5")["date"] == date


def test_a_time_outside_the_coverage_gets_a_warning(tmp_path):
    data = array().assign_coords(time=LATER).assign_attrs(time_coverage_start=STATED)
    ended = data.assign_attrs(time_coverage_end="2020-07-14T18:21:00Z")
    assert the_warning(correct(saved(tmp_path, ended)).summary, "time-outside-coverage")
    assert not labelled_cube(data.assign_attrs(time_coverage_end="2023-01-02"), None, None).meta.messages


COMMON_NAMES = {"coastal": 443, "blue": 482, "green": 561, "red": 655, "nir08": 865, "swir16": 1609, "swir22": 2201}


def planes(wavelengths):
    stated = {name: {"wavelength": nm} if nm else {} for name, nm in wavelengths.items()}
    return xr.Dataset({name: (("y", "x"), CUBE[band], stated[name]) for band, name in enumerate(stated)})


def test_freely_named_variables_with_wavelengths_are_one_cube(tmp_path):
    assert info(saved(tmp_path, planes(COMMON_NAMES)))["wavelengths_nm"] == list(COMMON_NAMES.values())


@pytest.mark.parametrize(
    "data",
    [
        planes(COMMON_NAMES | {"red_copy": 655}),
        planes(COMMON_NAMES).assign(pan=(("row", "column"), CUBE[0, :9], {"wavelength": 590})),
        planes({"rhot_443": 443, "rhot_865": 865, "aot_550": 550}),
    ],
    ids=["same wavelength", "other grid", "other quantity"],
)
def test_no_variable_with_a_wavelength_is_dropped_in_silence(tmp_path, data):
    done = run("info", saved(tmp_path, data))
    assert done.exit_code == 1 and "--variable" in done.stderr


def test_years_are_not_wavelengths(tmp_path):
    source = saved(tmp_path, planes(dict.fromkeys(f"ndvi_{year}" for year in range(2015, 2022))))
    assert run("info", source).exit_code == 1
    assert not info(source, "--variable", "ndvi_*")["wavelengths_nm"]
    assert info(saved(tmp_path, planes({"Lt_865": 0, "Lt_2015": 0})))["wavelengths_nm"] == [865, 2015]


@pytest.mark.parametrize(
    "numbers, names",
    [([3, 2, 1, 4], "B2 B3 B4 B5"), ([4, 1], "B5 B4"), ([1, 1, 1, 1], "B4 B3 B2 B5"), ([4, 3, 2, 5], "B4 B3 B2 B5")],
)
def test_long_names_follow_the_band_numbers(numbers, names):
    data = xr.DataArray(CUBE[: len(numbers)], {"band": numbers}, ("band", "y", "x"))
    data.attrs["long_name"] = ("B4", "B3", "B2", "B5")
    assert labelled_cube(data, None, None).meta.band_names == tuple(names.split())


def place(folder, data):
    correct(saved(folder, data), name="out.tif")
    with rasterio.open(folder / "out.tif") as image:
        return image.crs.to_epsg(), tuple(image.transform)[:6]


def test_a_grid_across_the_antimeridian(tmp_path):
    longitudes = (179.9705 + np.arange(60) / 1000 + 180) % 360 - 180
    data = array().rename(y="lat", x="lon").assign_coords(lat=-16.0005 - np.arange(70) / 1000, lon=longitudes)
    assert place(tmp_path, data) == (4326, pytest.approx((0.001, 0, 179.97, 0, -0.001, -16)))


def test_a_proj_string_gives_the_coordinate_system(tmp_path):
    data = array().assign_coords(x=500_015.0 + 30 * np.arange(60), y=3_999_985.0 - 30 * np.arange(70))
    data = data.to_dataset().assign_attrs(crs="+proj=utm +zone=12 +datum=WGS84 +units=m +no_defs")
    assert place(tmp_path, data) == (32612, (30, 0, 500_000, 0, -30, 4_000_000))


@pytest.mark.parametrize("key", ["band_names", "long_name", "units", "start_time", "coordinates", "fwhm"])
def test_a_ragged_attribute_is_passed_over(key):
    data = array().assign_attrs({key: [["a"], ["b", "c"]]})
    assert labelled_cube(data, None, None).meta.wavelengths.tolist() == NM.tolist()
