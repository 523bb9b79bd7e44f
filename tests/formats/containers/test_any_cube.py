"""MATLAB, HDF5 and NetCDF files that are no known product."""

import json

import h5py
import numpy as np
import pytest
import rasterio
from container_files import NM, RADIANCE, put
from rasterio.crs import CRS
from scenes import correct, run, write_envi
from scipy.io import netcdf_file, savemat

LISTED = ("--wavelengths", ",".join(map(str, NM)))


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return correct(write_envi(tmp_path_factory.mktemp("envi") / "in.hdr", RADIANCE, NM)).pixels


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name.replace("__", "/")] = values
    return path


def refusal(source, *flags):
    done = run("correct", source, source.with_name("refused.tif"), *flags)
    assert done.exit_code == 1
    return done.stderr


@pytest.mark.parametrize(
    "variables",
    [
        {"data": RADIANCE, "map": np.ones((70, 60)), "wavelengths": NM},
        {"Y": RADIANCE.reshape(-1, len(NM), order="F").T, "nRow": 70, "nCol": 60, "wl": NM / 1000},
    ],
    ids=["cube", "matrix"],
)
def test_matlab_cubes_as_the_benchmarks_have_them(tmp_path, expected, variables):
    savemat(tmp_path / "in.mat", variables)
    np.testing.assert_allclose(correct(tmp_path / "in.mat").pixels, expected, atol=1e-5)


def test_matlab_7_3_has_its_axes_reversed(tmp_path, expected):
    with h5py.File(tmp_path / "in.mat", "w", userblock_size=512) as file:
        file["cube"] = RADIANCE.T
    with (tmp_path / "in.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert np.array_equal(correct(tmp_path / "in.mat", *LISTED).pixels, expected)


def test_the_real_matlab_files(shared):
    def info(name, *flags):
        return json.loads(run("info", shared / "containers" / "matlab" / name, "--json", *flags).stdout)

    jasper, demo = info("jasperRidge2_R198.mat", "--sensor", "aviris"), info("an_hsi_image_sub_for_demo.mat")
    assert (jasper["lines"], jasper["bands"]) == (100, 198) and jasper["wavelengths_nm"][0] == pytest.approx(
        400, abs=12
    )
    assert (demo["lines"], demo["samples"], len(demo["wavelengths_nm"])) == (51, 88, 72)
    assert info("abu-beach-2.mat")["bands"] == 193


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_wavelengths_tell_the_band_axis(tmp_path, expected, axis):
    cube = np.moveaxis(RADIANCE, 2, axis)
    assert np.array_equal(correct(hdf5(tmp_path / "a.h5", scene__cube=cube, about__Wavelength=NM)).pixels, expected)
    assert np.array_equal(correct(hdf5(tmp_path / "b.h5", cube=cube), *LISTED).pixels, expected)


def test_an_ambiguous_axis_and_several_cubes_must_be_chosen(tmp_path):
    square = RADIANCE[: len(NM)]
    source = hdf5(tmp_path / "in.h5", a__cube=square, b__other=square)
    assert "a/cube (68 × 60 × 68), b/other" in refusal(source, *LISTED)
    assert "ambiguous" in refusal(source, "--variable", "cube", *LISTED)
    assert "Did you mean a/cube" in refusal(source, "--variable", "a/cub", *LISTED)
    assert np.array_equal(
        correct(source, "--variable", "/a/cube:3", *LISTED).pixels,
        correct(write_envi(tmp_path / "e.hdr", square, NM)).pixels,
    )


@pytest.mark.parametrize("version", [3, 4])
def test_netcdf_keeps_its_place_scale_units_and_fill(tmp_path, version):
    stored = np.rint(RADIANCE * 50).astype("i2").transpose(2, 1, 0)  # wavelength, x, y
    stored[:, 7, 3] = -5
    axes = {"wavelength": NM, "x": 578015.0 + 30 * np.arange(60), "y": 4982985.0 - 30 * np.arange(70)}
    facts = {
        "scale_factor": np.float64(0.02),
        "_FillValue": np.int16(-5),
        "units": "W m-2 sr-1 um-1",
        "grid_mapping": "utm",
    }
    if version == 4:
        with h5py.File(tmp_path / "in.nc", "w") as file:
            for name, values in axes.items():
                put(file, name, values).make_scale(name)
            put(file, "L", stored, tuple(axes), **facts)
            put(file, "utm", 0, crs_wkt=CRS.from_epsg(32632).to_wkt())
    else:
        with netcdf_file(tmp_path / "in.nc", "w") as file:
            for name, values in axes.items():
                file.createDimension(name, len(values))
                file.createVariable(name, "d", (name,))[:] = values
            cube = file.createVariable("L", "h", tuple(axes))
            cube[:] = stored
            for key, value in facts.items():
                setattr(cube, key, value)
            file.createVariable("utm", "i", ()).crs_wkt = CRS.from_epsg(32632).to_wkt()
    done = correct(tmp_path / "in.nc", name="out.tif")
    assert done.summary["calibration"]["units"] == "W/m2/sr/um" and done.summary["calibration"]["src_scale"][0] == 0.02
    assert done.pixels.shape == RADIANCE.shape and (done.pixels[3, 7] == -9999).all()
    with rasterio.open(tmp_path / "out.tif") as written:
        assert (written.crs.to_epsg(), tuple(written.transform)[:6]) == (32632, (30, 0, 578000, 0, -30, 4983000))


def test_damaged_and_empty_files_get_a_clear_error(tmp_path):
    savemat(tmp_path / "in.mat", {"data": RADIANCE, "wl": NM}, do_compression=True)
    (tmp_path / "cut.mat").write_bytes((tmp_path / "in.mat").read_bytes()[:200_000])
    assert "truncated or damaged" in refusal(tmp_path / "cut.mat", *LISTED)
    (tmp_path / "text.mat").write_text("1 2 3")
    assert "whatever its name says" in refusal(tmp_path / "text.mat")
    assert "no array of three dimensions" in refusal(hdf5(tmp_path / "flat.h5", table=np.ones((9, 9))))
    assert "does not follow" in refusal(
        hdf5(tmp_path / "link.h5", cube=h5py.ExternalLink(tmp_path / "flat.h5", "table"))
    )


def test_signed_integers_that_stand_for_unsigned_ones(tmp_path):
    stored = np.rint(RADIANCE.clip(0) / RADIANCE.max() * 60_000).astype("u2")
    with h5py.File(tmp_path / "in.nc", "w") as file:
        put(file, "L", stored.view("i2"), _Unsigned="true", _FillValue=np.int16(-1))
    twin = write_envi(tmp_path / "e.hdr", stored, NM, "<u2", data_ignore_value=65535)
    assert np.array_equal(correct(tmp_path / "in.nc", *LISTED).pixels, correct(twin).pixels)


def test_a_batch_leaves_out_files_without_a_cube(tmp_path):
    savemat(tmp_path / "scene.mat", {"data": RADIANCE, "wl": NM})
    savemat(tmp_path / "scene_gt.mat", {"labels": np.ones((70, 60))})
    told = json.loads(run("batch", tmp_path, "--out-dir", tmp_path / "out", "--jobs", 1, "--json").stdout)
    assert (told["done"], told["failed"], len(told["left_out"])) == (1, 0, 1)
