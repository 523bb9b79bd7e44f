"""xarray, Dask and `spectral` in the API."""

import dask
import numpy as np
import pytest
import spectral
import xarray as xr
from scenes import LANDSAT, write_envi
from weather import WATTS, cloudy

from quac_cli import InputError, fit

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
