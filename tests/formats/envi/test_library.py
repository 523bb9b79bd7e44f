import numpy as np
import pytest
import spectral

from quac_cli.errors import InputError
from quac_cli.formats.text.library import SHIPPED, load_library
from quac_cli.model.bands import Bands

NM = np.arange(400.0, 2501, 10)
SPECTRA = np.outer([0.1, 0.3, 0.5, 0.7], 0.5 + NM / 5000)  # straight lines: bridging a gap changes nothing


def write(folder, spectra=SPECTRA, wavelengths=NM, dtype="<f4", **keys):
    header = {
        "samples": spectra.shape[1],
        "lines": len(spectra),
        "bands": 1,
        "file_type": "ENVI Spectral Library",
        "data_type": {"f4": 4, "f8": 5, "i2": 2}[dtype[1:]],
        "byte_order": int(dtype[0] == ">"),
        "wavelength": "{" + ", ".join(map(str, wavelengths)) + "}",
    } | keys
    lines = [f"{key.replace('_', ' ')} = {value}" for key, value in header.items()]
    (folder / "mine.hdr").write_text("\n".join(["ENVI", *lines]))
    spectra.astype(dtype).tofile(folder / "mine.sli")
    return folder / "mine.sli"


def with_gap(fill):
    return np.where((NM > 1340) & (NM < 1460), fill, SPECTRA)


def test_ours_is_diverse_and_free_of_vegetation():
    library = load_library()
    red, infrared = library.at(Bands(np.array([650.0, 850]), np.array([10.0, 10]))).T
    assert 180 <= len(set(library.names)) == len(np.unique(library.spectra, axis=0)) <= 220
    assert ((infrared - red) / (infrared + red)).max() < 0.175
    assert 0 < library.spectra.min() < 0.03 < 0.8 < library.spectra.max() < 1
    assert np.array_equal(library.wavelengths, np.arange(400, 2451, 10))


def test_the_mean_of_its_endmembers_is_smooth_and_near_the_papers_level():
    library = load_library()
    channels = library.spectra[:, np.searchsorted(library.wavelengths, [1040, 1240, 1640, 2200])]
    endmembers = spectral.algorithms.smacc(channels, min_endmembers=50)[0]
    mean = library.spectra[[np.abs(channels - one).sum(axis=1).argmin() for one in endmembers]].mean(axis=0)
    assert np.interp([450, 650, 1000, 1650, 2200], library.wavelengths, mean) == pytest.approx(
        [0.24, 0.34, 0.40, 0.41, 0.35], rel=0.15
    )
    assert np.abs(np.diff(mean[library.wavelengths > 700], 2)).max() < 0.01


def test_spectral_reads_ours():
    theirs, ours = spectral.envi.open(str(SHIPPED.with_suffix(".hdr")), str(SHIPPED)), load_library()
    assert np.array_equal(theirs.spectra, ours.spectra[:, np.isin(ours.wavelengths, theirs.bands.centers)])
    assert tuple(theirs.names) == ours.names


def test_end_values_hold_beyond_the_range(tmp_path):
    seen = load_library(write(tmp_path)).at(Bands(np.array([350.0, 1000, 2600]), np.array([5.0, 50, 5])))
    assert seen == pytest.approx(SPECTRA[:, [0, 60, -1]], abs=2e-4)


@pytest.mark.parametrize(
    "variant",
    [
        {"wavelengths": NM / 1000},
        {"wavelengths": NM[::-1], "spectra": SPECTRA[:, ::-1], "dtype": ">f8"},
        {"spectra": SPECTRA * 100, "reflectance_scale_factor": 1},
        {"spectra": SPECTRA * 10000, "dtype": "<i2"},
        {"spectra": SPECTRA * 1000, "reflectance_scale_factor": 1000},
        {"spectra": with_gap(np.nan)},
        {"spectra": with_gap(-1.23e34)},
        {"spectra": with_gap(0)},
        {"spectra": with_gap(9), "data_ignore_value": 9},
        {"spectra": with_gap(0.9), "bbl": "{" + ",".join("0" if 1340 < nm < 1460 else "1" for nm in NM) + "}"},
        {"spectra": np.delete(SPECTRA, range(95, 106), axis=1), "wavelengths": np.delete(NM, range(95, 106))},
        {"spectra": np.vstack([SPECTRA, np.full(len(NM), np.nan)])},
    ],
)
def test_a_users_library_in_any_usual_form(tmp_path, variant):
    path = write(tmp_path, **variant)
    for library in map(load_library, (path, path.with_suffix(".hdr"))):
        assert library.wavelengths == pytest.approx(NM)
        assert library.spectra == pytest.approx(SPECTRA, abs=2e-4)


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ({"lines": 5}, "truncated"),
        ({"lines": 10**7}, "limit"),
        ({"bands": 3}, "is an image"),
        ({"wavelength": "{}"}, "'wavelength' has 0 values"),
        ({"wavelengths": range(1, len(NM) + 1)}, "channel numbers"),
        ({"wavelengths": NM + 8000}, "between 350 and 2600"),
        ({"spectra": SPECTRA[:1]}, "at least 3"),
        ({"spectra": SPECTRA * np.nan}, "at least 3"),
        ({"spectra": SPECTRA * 1000}, "reflectance scale factor"),
    ],
)
def test_a_wrong_library_is_explained(tmp_path, variant, message):
    with pytest.raises(InputError, match=rf"mine\..*{message}"):
        load_library(write(tmp_path, **variant))


def test_missing_files(tmp_path):
    write(tmp_path).with_suffix(".hdr").unlink()
    for name, message in (("mine.sli", "no header"), ("other.sli", "does not exist")):
        with pytest.raises(InputError, match=message):
            load_library(tmp_path / name)
