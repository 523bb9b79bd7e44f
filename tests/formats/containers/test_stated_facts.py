"""What HDF5 and NetCDF files and DataArrays state of their place, bands, units and time is used, or said to be lost."""

import datetime
import json
import subprocess
import sys

import h5py
import numpy as np
import pytest
import rasterio
import xarray as xr
from container_files import NM, RADIANCE, put
from message_codes import the_warning
from rasterio.crs import CRS
from rasterio.warp import transform
from scenes import correct, run, write_envi

from quac_cli.formats.arrays import band_dimension, labelled_cube
from quac_cli.formats.metadata.times import counted_moment

CUBE = RADIANCE.transpose(2, 0, 1).astype("f4")
X, Y = 500_015.0 + 30 * np.arange(60), 3_999_985.0 - 30 * np.arange(70)
GRID = (30, 0, 500_000, 0, -30, 4_000_000)
UTM = {"crs_wkt": CRS.from_epsg(32633).to_wkt()}
UTM_PARAMETERS = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 15.0,
    "scale_factor_at_central_meridian": 0.9996,
    "false_easting": 5e5,
}
NAMES, NAMED_NM = ["B04", "B03", "B02", "B08"], [665, 560, 492, 833]


def array(mapping=UTM, unit="m", metres=1.0, x=X, y=Y):
    coordinates = {"wavelength": NM, "y": ("y", y / metres, {"units": unit}), "x": ("x", x / metres, {"units": unit})}
    coordinates["utm"] = ((), 0, mapping)
    return xr.DataArray(CUBE, coordinates, ("wavelength", "y", "x"), "L", {"grid_mapping": "utm"})


def named():
    return xr.DataArray(CUBE[:4], {"variable": NAMES}, ("variable", "y", "x"), "L")


def saved(folder, data):
    data.to_netcdf(folder / "in.nc", engine="scipy")
    return folder / "in.nc"


def info(source, *flags):
    done = run("info", source, "--json", *flags)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def refusal(source, *flags):
    done = run("correct", source, source.with_name("refused.tif"), *flags)
    assert done.exit_code == 1
    return " ".join(done.stderr.split())


def output(source, *flags):
    """The summary, the coordinate system, the transform and the control points."""
    summary = correct(source, *flags, name="out.tif").summary
    with rasterio.open(source.with_name("out.tif")) as image:
        return summary, image.crs, tuple(image.transform)[:6], image.gcps[0]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return correct(write_envi(tmp_path_factory.mktemp("envi") / "in.hdr", RADIANCE, NM)).pixels


@pytest.mark.parametrize(
    "data",
    [
        array(unit="km", metres=1000),
        array(unit="US_survey_foot", metres=1200 / 3937),
        array({"epsg_code": "EPSG:32633"}, "1000 metre", 1000),
        array(UTM_PARAMETERS),
        array(UTM_PARAMETERS | {"false_easting": 500.0}, "kilometers", 1000),
        array(UTM | {"GeoTransform": "500000 30 0 4000000 0 -30"}).drop_vars(["x", "y"]),
        array().assign_attrs(grid_mapping="utm: x y"),
    ],
    ids=["km", "feet", "code", "parameters", "parameters in km", "GeoTransform", "long form"],
)
def test_a_grid_is_kept_however_it_is_stated(tmp_path, data):
    _, crs, grid, _ = output(saved(tmp_path, data))
    assert crs.to_epsg() == 32633 and grid == pytest.approx(GRID, abs=1e-4)
    assert info(tmp_path / "in.nc")["pixel_size_m"] == pytest.approx(30)


@pytest.mark.parametrize(
    "code, name, origin, more",
    [
        (5070, "albers_conical_equal_area", (-96, 23), {"standard_parallel": [29.5, 45.5]}),
        (3413, "polar_stereographic", (-45, 90), {"standard_parallel": 70.0}),
        (3035, "lambert_azimuthal_equal_area", (10, 52), {"false_easting": 4321e3, "false_northing": 3210e3}),
        (
            2154,
            "lambert_conformal_conic",
            (3, 46.5),
            {"standard_parallel": [49.0, 44.0], "false_easting": 7e5, "false_northing": 66e5},
        ),
    ],
)
def test_cf_parameters_put_the_image_where_the_epsg_code_does(tmp_path, code, name, origin, more):
    keys = "longitude_of_projection_origin", "latitude_of_projection_origin"
    mapping = {"grid_mapping_name": name, **dict(zip(keys, origin, strict=True)), **more}
    crs = output(saved(tmp_path, array(mapping)))[1]
    ours, theirs = (transform(one, "EPSG:4326", X[:1], Y[:1]) for one in (crs, CRS.from_epsg(code)))
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize(
    "data, code",
    [
        (array({"grid_mapping_name": "geostationary"}), "grid-mapping-not-understood"),
        (array({"crs_wkt": "PROJCS[cut"}), "grid-mapping-not-understood"),
        (array().drop_vars("utm"), "grid-mapping-not-understood"),
        (array(unit="rad"), "georeferencing-left-out"),
        (array(unit="degrees"), "georeferencing-left-out"),
        (array(x=X + np.arange(60) ** 2), "georeferencing-left-out"),
        (array().drop_vars("x"), "georeferencing-left-out"),
        (xr.Dataset({"L": (array().dims, CUBE)}, {"wavelength": NM}, {"epsg": 32633}), "georeferencing-left-out"),
    ],
)
def test_a_place_that_cannot_be_read_gets_a_warning(tmp_path, data, code):
    summary, crs, _, _ = output(saved(tmp_path, data))
    assert the_warning(summary, code) and not crs


def test_packed_positions_of_a_turned_cube(tmp_path):
    column, row = np.mgrid[:60, :70]
    data = xr.DataArray(CUBE.swapaxes(1, 2), {"wavelength": NM}, ("wavelength", "x", "y"), "L").to_dataset()
    data["lat"] = ("x", "y"), (45_000 - row).astype("i4"), {"scale_factor": 1e-3}
    data["lon"] = ("x", "y"), (10_000 + column).astype("i4"), {"scale_factor": 1e-3}
    points = output(saved(tmp_path, data))[3]
    placed = [(10 + (one.col - 0.5) / 1000, 45 - (one.row - 0.5) / 1000) for one in points]
    assert points and np.allclose([(one.x, one.y) for one in points], placed)


def hdfeos(folder, projection, corners="(500000,4000000) (501800,3997900)"):
    first, last = corners.split()
    lines = ['GridName="HYP"', "XDim=60", "YDim=70", f"UpperLeftPointMtrs={first}", f"LowerRightMtrs={last}"]
    other = 'GridName="MASK"\nZoneCode=1\nEND_GROUP=GRID_1\n'
    with h5py.File(folder / "in.h5", "w") as file:
        put(file, "HDFEOS/GRIDS/HYP/Data Fields/toa_radiance", CUBE, wavelengths=NM, Unit="W/(m^2 sr um)")
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(other + "\n\t".join([*lines, *projection.split()]))
    return folder / "in.h5"


def test_hdfeos_grids_and_their_unit(tmp_path):
    summary, crs, grid, _ = output(hdfeos(tmp_path, "Projection=HE5_GCTP_UTM ZoneCode=-20 SphereCode=12"))
    assert (crs.to_epsg(), grid, summary["calibration"]["units"]) == (32720, GRID, "W/m2/sr/um")
    _, crs, grid, _ = output(
        hdfeos(tmp_path, "Projection=HE5_GCTP_GEO", "(-10030000,45000000) (-10029000,44058050)"), "--overwrite"
    )
    assert crs.to_epsg() == 4326 and grid == pytest.approx((1 / 3600, 0, -10.5, 0, -1 / 3600, 45))
    assert the_warning(
        output(hdfeos(tmp_path, "Projection=HE5_GCTP_SNSOID"), "--overwrite")[0], "georeferencing-left-out"
    )


def test_band_names_in_every_container(tmp_path):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        put(file, "band", np.array(NAMES, h5py.string_dtype())).make_scale()
        put(file, "L", CUBE[:4], ("band", "y", "x"))
    with h5py.File(tmp_path / "attribute.h5", "w") as file:
        put(file, "L", CUBE[:4], band_names=", ".join(NAMES))
    for source in (tmp_path / "in.h5", tmp_path / "attribute.h5", saved(tmp_path, named())):
        assert info(source, "--sensor", "sentinel2")["wavelengths_nm"] == pytest.approx(NAMED_NM, abs=3)


def test_a_data_array_gives_its_band_names_unit_and_time():
    data = named().assign_coords(time=np.datetime64("2021-06-01T10:30")).assign_attrs(Unit="W/(m^2 sr um)")
    meta = labelled_cube(data, None, None).meta
    assert band_dimension(data) == "variable" and meta.band_names == tuple(NAMES)
    assert (meta.calibration.units, meta.time.isoformat()) == ("W/m2/sr/um", "2021-06-01T10:30:00+00:00")
    from_geotiff = xr.DataArray(CUBE[:4], dims=("band", "y", "x"), attrs={"long_name": tuple(NAMES)})
    assert labelled_cube(from_geotiff, None, None).meta.band_names == tuple(NAMES)


def test_given_wavelengths_come_before_those_in_a_data_array_s_names():
    data = named().assign_coords(variable=["450 nm", "550 nm", "650 nm", "850 nm"])
    assert labelled_cube(data, None, None).meta.wavelengths.tolist() == [450, 550, 650, 850]
    assert labelled_cube(data, NAMED_NM, None).meta.wavelengths.tolist() == NAMED_NM


def test_the_time_coordinate_comes_before_the_start_of_its_series(tmp_path):
    data = array().expand_dims(time=[np.datetime64("2021-06-01T10:30")]).to_dataset()
    told = info(saved(tmp_path, data.assign_attrs(time_coverage_start="2019-01-01T09:00:00Z")))
    assert told["time"] == "2021-06-01T10:30:00Z"
    told = info(saved(tmp_path, array().assign_coords(time=np.datetime64("2021-06-01"))))
    assert (told["date"], told["time"]) == ("2021-06-01", None)


def test_dates_are_not_taken_for_bands(tmp_path):
    dates = np.arange("2021-06-01", "2021-06-05", dtype="M8[D]").astype("M8[ns]")
    source = saved(tmp_path, xr.DataArray(CUBE[:4], {"time": dates}, ("time", "y", "x"), "B04"))
    assert "time series of one band" in refusal(source, "--wavelengths", "490,560,665,833")
    assert info(source, "--variable", "B04:1")["bands"] == 4


def test_a_time_in_a_model_s_calendar_gets_a_warning(tmp_path):
    data = array().assign_coords(time=((), 500, {"units": "days since 2020-01-01", "calendar": "360_day"}))
    assert the_warning(output(saved(tmp_path, data))[0], "time-coordinate-ignored")


@pytest.mark.parametrize(
    "count, units",
    [
        (1622543400, "seconds since 1970-01-01T00:00:00Z"),
        (59366.4375, "days since 1858-11-17"),
        (10.5, "hours since 2021-6-1 0:0:0"),
        (30, "minutes since 2021-06-01 04:00:00 -6:00"),
        (37_800e9, "nanoseconds since 2021-06-01 UTC"),
    ],
)
def test_the_units_of_a_time_coordinate(count, units):
    assert counted_moment(count, units)[1] == datetime.datetime(2021, 6, 1, 10, 30, tzinfo=datetime.UTC)


def test_the_cube_s_own_wavelengths_come_before_others_of_the_same_length(tmp_path):
    data = array().rename(wavelength="wavelength_3d").to_dataset().assign_coords(wavelength=NM + 7)
    assert info(saved(tmp_path, data))["wavelengths_nm"] == NM.tolist()


def test_a_variable_for_each_band(tmp_path, expected):
    data = array().assign_coords(wavelength=[f"Lt_{nm:.0f}" for nm in NM]).to_dataset("wavelength")
    data["Lt_410"] = (data["Lt_410"] * 2).assign_attrs(scale_factor=0.5)
    done = correct(saved(tmp_path, data), name="out.tif")
    np.testing.assert_allclose(done.pixels, expected, atol=1e-4)
    with rasterio.open(tmp_path / "out.tif") as image:
        assert tuple(image.transform)[:6] == GRID
    source = saved(tmp_path, data.assign(rhos_440=data["Lt_440"], rhos_470=data["Lt_470"]))
    assert "Lt_*" in refusal(source) and "rhos_*" in refusal(source)
    assert info(source, "--variable", "Lt_*")["wavelengths_nm"] == NM.tolist()


def test_variables_without_wavelengths_are_stacked_as_the_error_advises(tmp_path):
    source = saved(tmp_path, named().to_dataset("variable"))
    assert "--variable B0" in refusal(source)
    told = info(source, "--variable", ",".join(NAMES), "--sensor", "sentinel2")
    assert told["wavelengths_nm"] == pytest.approx(NAMED_NM, abs=3)


def neon(file, group):
    file[f"{group}/Metadata/Spectral_Data/Wavelength"] = NM
    file[f"{group}/Metadata/Ancillary_Rasters/OBS_Data"] = np.ones((70, 60, 10))
    map_info = "UTM, 1.000, 1.000, 500000.00, 4000000.0, 30.0, 30.0, 33, North, WGS-84, units=Meters, 0"
    file[f"{group}/Metadata/Coordinate_System/Map_Info"] = map_info


def test_neon_s_radiance_is_the_sum_of_its_parts(tmp_path):
    radiance = RADIANCE.clip(0) / 10
    whole, decimals = (part.astype("u2") for part in np.divmod(np.rint(radiance * 50_000), 50_000))
    radiance[3, 7], whole[3, 7], decimals[3, 7] = -9999, 255, 65535
    with h5py.File(tmp_path / "in.h5", "w") as file:
        put(file, "SITE/Radiance/RadianceIntegerPart", whole, Data_Ignore_Value=255)
        put(file, "SITE/Radiance/RadianceDecimalPart", decimals, Data_Ignore_Value=65535, Scale_Factor=50_000.0)
        neon(file, "SITE/Radiance")
    twin = correct(write_envi(tmp_path / "e.hdr", radiance, NM, data_ignore_value=-9999), name="twin.hdr")
    np.testing.assert_allclose(correct(tmp_path / "in.h5").pixels, twin.pixels, atol=2e-3)
    _, crs, grid, _ = output(tmp_path / "in.h5", "--overwrite")
    assert (crs.to_epsg(), grid) == (32633, GRID)


def test_neon_s_scale_factor_divides(tmp_path):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        put(file, "SITE/Reflectance/Reflectance_Data", (RADIANCE * 20).astype("i2"), Scale_Factor=10_000.0)
        neon(file, "SITE/Reflectance")
    assert correct(tmp_path / "in.h5", "--units", "reflectance").summary["calibration"]["src_scale"][0] == 1e-4


def test_an_unknown_compression_is_not_called_damage(tmp_path):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        options = {"chunks": CUBE.shape, "compression": 300, "allow_unknown_filter": True}  # a number kept for tests
        file.create_dataset("L", CUBE.shape, "f4", **options).id.write_direct_chunk((0, 0, 0), b"packed")
        file["wavelength"] = NM
    assert "compressed with HDF5's filter 300" in refusal(tmp_path / "in.h5")


def test_a_huge_cube_that_was_never_written_is_refused(tmp_path):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file.create_dataset("L", (len(NM), 9000, 9000), "u2")
        file["wavelength"] = NM
    assert "almost empty" in refusal(tmp_path / "in.h5")


def test_a_cube_of_one_row(tmp_path):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file["L"] = CUBE.reshape(len(NM), 1, -1)
    assert "--variable L" in refusal(tmp_path / "in.h5")
    with h5py.File(tmp_path / "in.h5", "a") as file:
        file["wavelength"] = NM
    assert [info(tmp_path / "in.h5")[key] for key in ("lines", "samples", "bands")] == [1, 4200, len(NM)]


def test_a_full_temporary_folder_is_named(tmp_path):
    pytest.importorskip("resource")
    with h5py.File(tmp_path / "in.h5", "w") as file:
        put(file, "L", np.tile(CUBE, (1, 2, 2)), chunks=True, wavelength=NM)
    cap = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))"
    capped = f"{cap}; from quac_cli.commands.main import main; main()"
    command = [sys.executable, "-c", capped, "fit", tmp_path / "in.h5", tmp_path / "out.csv"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1 and "TMPDIR" in done.stderr and "Traceback" not in done.stderr
