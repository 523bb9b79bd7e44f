"""xarray, Dask and `spectral` in the API."""

import dask
import numpy as np
import pytest
import spectral
import xarray as xr
from scenes import LANDSAT, write_envi
from weather import WATTS, cloudy

from quac_cli import InputError, fit, fit_files

STORED = cloudy().stored
PLAIN = fit(STORED, LANDSAT, **WATTS)


def labelled(**coordinates):
    coordinates = {"y": 4e6 - 30 * np.arange(200), "x": 5e5 + 30 * np.arange(200), "spatial_ref": 0, **coordinates}
    return xr.DataArray(
        STORED.transpose(2, 0, 1), coordinates, ("band", "y", "x"), attrs={"units": "W", "site": "here"}
    )


@pytest.mark.parametrize(
    "array",
    [
        labelled(band=np.arange(1, 7), wavelength=("band", LANDSAT)),
        labelled(band=LANDSAT / 1000),
        labelled().assign_attrs(wavelength="483, 560, 662, 835, 1648, 2206").transpose("y", "band", "x"),
    ],
    ids=["coordinate", "dimension", "attribute"],
)
def test_a_data_array_gives_its_wavelengths_and_keeps_its_coordinates(array):
    done = fit(array, **WATTS)
    result = done.apply(array)
    assert np.array_equal(done.gain, PLAIN.gain) and result.dims == array.dims and result.coords.equals(array.coords)
    assert np.array_equal(result.transpose(..., "band"), PLAIN.apply(STORED))
    assert (result.attrs["units"], result.attrs["site"], array.attrs["units"]) == ("1", "here", "W")


@pytest.mark.parametrize("shadows", ["keep", "correct"])
def test_a_dask_array_stays_lazy(shadows):
    array = labelled(band=LANDSAT).chunk(band=2, y=64, x=90)
    done = fit(array, shadows=shadows, **WATTS)
    with dask.config.set(scheduler=lambda *given, **more: pytest.fail("it was computed")):
        result, bare = done.apply(array), done.apply(array.transpose(..., "band").data)
    expected = fit(STORED, LANDSAT, shadows=shadows, **WATTS).apply(STORED)
    assert result.chunks and result.dtype == np.float32
    assert np.array_equal(result.transpose(..., "band"), expected) and np.array_equal(bare.compute(), expected)


def test_declared_fill_other_bands_and_datasets():
    array = labelled(band=LANDSAT).copy().assign_attrs(_FillValue=-1)
    array[:, 0, 0] = -1
    assert np.isnan(PLAIN.apply(array)[:, 0, 0]).all()
    with pytest.raises(InputError, match="Band 1"):
        PLAIN.apply(array.isel(band=slice(None, None, -1)))
    with pytest.raises(InputError, match="one variable"):
        fit(array.to_dataset(name="radiance"))
    with pytest.raises(InputError, match="no wavelengths"):
        fit(labelled(band=np.arange(1, 7)))


@pytest.mark.parametrize("loaded", [False, True])
def test_a_spectral_image_gives_its_wavelengths_and_bad_bands(tmp_path, loaded):
    image = spectral.open_image(str(write_envi(tmp_path / "in.hdr", STORED, LANDSAT, bbl=[1, 1, 1, 1, 1, 0])))
    image = image.load() if loaded else image
    done = fit(image, **WATTS)
    assert done.good.tolist() == [True] * 5 + [False] and np.array_equal(done.wavelengths_nm, LANDSAT)
    assert np.array_equal(done.apply(image), done.apply(STORED))


def test_values_that_xarray_has_scaled_or_left_as_stored_give_the_files_reflectance(tmp_path):
    array = labelled(band=LANDSAT).assign_attrs(units="W m-2 sr-1 um-1").drop_vars("spatial_ref")
    array.encoding = {"dtype": "int16", "scale_factor": 0.02, "_FillValue": -1}
    array.to_dataset(name="radiance").to_netcdf(tmp_path / "in.nc", engine="scipy")
    of_file, expected = fit_files(tmp_path / "in.nc", sun_elevation=55), PLAIN.apply(STORED)
    for decode in (True, False):
        with xr.open_dataarray(tmp_path / "in.nc", engine="scipy", mask_and_scale=decode) as opened:
            for done in (of_file, fit(opened, sun_elevation=55)):
                assert done.calibration["source"] == "declared"
                np.testing.assert_allclose(done.apply(opened).transpose(..., "band"), expected, atol=0.01)


def test_a_spectral_image_keeps_its_calibration_whether_it_is_loaded_or_not(tmp_path):
    gains = write_envi(
        tmp_path / "a.hdr", STORED * 50, LANDSAT, data_gain_values=[0.02] * 6, data_units="W/m2/sr/um", sun_elevation=55
    )
    assert np.array_equal(fit(spectral.open_image(str(gains))).gain, fit_files(gains).gain)
    image = spectral.open_image(str(write_envi(tmp_path / "b.hdr", STORED * 50, LANDSAT, reflectance_scale_factor=50)))
    done = fit(image)
    np.testing.assert_allclose(done.apply(image.load()), done.apply(image), atol=1e-5)


def test_bands_whose_names_are_in_another_order_are_refused():
    names = ["B1", "B2", "B3", "B4", "B5", "B7"]
    array = labelled(band=names)
    done = fit(array, LANDSAT, **WATTS)
    np.testing.assert_array_equal(done.apply(array).transpose(..., "band"), PLAIN.apply(STORED))
    for reordered in (array.sel(band=names[::-1]), array.sel(band=names[::-1]).isel(y=0)):
        with pytest.raises(InputError, match=r"bands are B7, B5, .* is for B1, B2"):
            done.apply(reordered)
