"""Spectral responses and overpass times in profiles."""

import re
from pathlib import Path

import numpy as np
import pytest

from quac_cli import InputError
from quac_cli.catalog.band_assignment import bands_from_profile
from quac_cli.catalog.band_shapes import with_responses
from quac_cli.catalog.matching import match_profile
from quac_cli.catalog.profiles import list_profiles, load_profile
from quac_cli.catalog.responses import read_responses
from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.model.bands import FLAT_TOP, GAUSSIAN, Bands

PROFILE = "name: mine\nband_names: [red, nir]\nwavelengths_nm: [668, 842]\nfwhm_nm: [20, 60]\nresponses: r.csv\n"
MANUAL = (Path(__file__).parents[2] / "docs" / "reference" / "sensors.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```csv\n(.*?)```", MANUAL, re.DOTALL)[1]
GRID = np.arange(350, 2600, 2.5)


def mine(folder, responses=EXAMPLE, profile=PROFILE):
    (folder / "r.csv").write_text(responses, encoding="utf-8")
    (folder / "mine.yaml").write_text(profile, encoding="utf-8")
    return load_profile(str(folder / "mine.yaml"))


def stack(sensor, count):
    profile = load_profile(sensor)
    return with_responses(bands_from_profile(profile, count), profile)


def test_the_shipped_responses_lie_where_their_bands_do():
    tables = [table for profile in list_profiles() for table in profile.tables if table.responses]
    assert len(tables) == 9
    for table in tables:
        for place, response in read_responses(table).items():
            half = GRID[np.interp(GRID, *response, left=0, right=0) >= max(response.values) / 2]
            width = table.fwhm_nm[place]
            assert (half[0] + half[-1]) / 2 == pytest.approx(table.wavelengths_nm[place], abs=3 + width / 12)
            assert np.ptp(half) == pytest.approx(width, abs=5 + width / 8)


def test_flat_tops_are_near_etm_and_gaussians_are_not():
    measured = stack("landsat7", 6)
    real, flat, gaussian = (
        Sunlight(bands).transmittance(2, 2, 4.0)[3:]
        for bands in (measured, *(Bands(measured.centres, measured.fwhm, shape) for shape in (FLAT_TOP, GAUSSIAN)))
    )
    assert all(measured.measured)
    np.testing.assert_allclose(flat, real, rtol=0.012)
    assert (gaussian / real < 0.96).all()


def test_each_sentinel_gets_its_own_responses_whatever_it_is_called():
    second = bands_from_profile(load_profile("S2B"), 12)
    seen = with_responses(second, load_profile("sentinel2"))
    assert (seen.responses(GRID) @ GRID)[-1] == pytest.approx(2185.7, abs=1)
    assert not any(with_responses(bands_from_profile(load_profile("S2C"), 12), load_profile("sentinel2")).measured)


def test_only_a_named_sensor_lends_its_responses():
    bands = bands_from_profile(load_profile("worldview2"), 8)
    named, unnamed = (with_responses(bands, match_profile(bands, hint).profile) for hint in ("WorldView-2", None))
    assert [bool(one) for one in named.measured] == [False] * 7 + [True]
    assert (unnamed.measured, unnamed.shape) == ((), FLAT_TOP)
    assert named[np.array([7, 0])].measured == (named.measured[7], None)


def test_a_few_bands_of_a_spectrometer_stay_gaussian():
    aviris = load_profile("aviris")
    assert with_responses(bands_from_profile(aviris, 224)[np.arange(10, 200, 20)], aviris).shape == GAUSSIAN


def test_a_users_responses_go_to_the_bands_that_they_fit(tmp_path):
    bands = with_responses(Bands(np.array([842.0, 560, 668, 668]), np.array([60.0, 20, 20, 80])), mine(tmp_path))
    assert [bool(one) for one in bands.measured] == [True, False, True, False]
    assert bands.responses(GRID)[0, (GRID < 810) | (GRID > 880)].sum() == 0


def test_micrometres_semicolons_and_any_order_are_read_alike(tmp_path):
    expected = read_responses(mine(tmp_path).tables[0])
    titles, *rows = (line.split(",") for line in EXAMPLE.splitlines())
    lines = [["Response of the camera"], titles, *([str(int(nm) / 1000), *rest] for nm, *rest in reversed(rows))]
    found = read_responses(mine(tmp_path, "\r\n".join(map(";".join, lines)).replace(".", ",").upper()).tables[0])
    np.testing.assert_allclose(list(found.values()), list(expected.values()))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("red,nir", "nir,red", "has its centre at"),
        ("red,nir", "red,swir", "none of the profile's band_names"),
        ("red,nir", "red,RED", "two columns"),
        ("wavelength_nm,red,nir\n", "", "row of titles"),
        ("675,1,", "660,1,", "wavelength twice"),
        ("675,1,", "675,high,", "not a number"),
        ("675,1,", "675,nan,", "finite"),
        ("675,1,", "675,-1,", "negative"),
    ],
)
def test_a_faulty_table_of_responses_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_responses(mine(tmp_path, EXAMPLE.replace(old, new)).tables[0])


def test_an_overpass_time_is_one_or_a_list_by_year(tmp_path):
    assert mine(tmp_path, profile="name: a\noverpass_time: 10:30").overpass_time[0].hour == 10.5
    drifting = mine(
        tmp_path, profile="name: a\noverpass_time: [{year: 2020, time: '9:00'}, {year: 2010, time: '10:15'}]"
    )
    assert [(one.year, one.hour) for one in drifting.overpass_time] == [(2010, 10.25), (2020, 9)]
    with pytest.raises(InputError, match="such as 10:30"):
        mine(tmp_path, profile="name: a\noverpass_time: 22:30")


def test_a_copy_of_a_shipped_profile_keeps_its_responses(tmp_path):
    ours = load_profile("landsat8")
    text = Path(ours.source).read_text(encoding="utf-8")
    assert mine(tmp_path, profile=text).tables == ours.tables
    assert not mine(tmp_path, profile="name: a\nextends: landsat8\nresponses: none").tables[0].responses
    with pytest.raises(InputError, match=r"mine\.yaml: 'responses' names .*lost\.csv"):
        mine(tmp_path, profile=PROFILE.replace("r.csv", "lost.csv"))


def test_the_wavelengths_may_stand_in_any_column(tmp_path):
    expected = read_responses(mine(tmp_path).tables[0])
    rows = (line.split(",") for line in EXAMPLE.splitlines())
    moved = "\n".join(f"{nir or 0},{nm},{red}" for nm, red, nir in rows)
    assert read_responses(mine(tmp_path, moved).tables[0]) == expected
