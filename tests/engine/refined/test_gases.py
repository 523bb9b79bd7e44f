"""The gases of a spectrometer's scene: polishing, the shift of the band centres, water vapour and opaque bands."""

import numpy as np
import pytest
from scenes import LANDSAT, landscape
from skies import FINE, at_sensor

from quac_cli import fit

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}


def dip(centre, width):
    return np.exp(-0.5 * ((FINE - centre) / width) ** 2)


def depth(spectrum, left, centre, right):
    shoulders = np.interp([left, right], FINE, spectrum)
    return 1 - np.interp(centre, FINE, spectrum) / np.interp(centre, [left, right], shoulders)


@pytest.mark.parametrize(
    ("width", "places"), [(8, (2185, 2207, 2237)), (16, (2285, 2335, 2385)), (30, (1080, 1200, 1290))]
)
def test_a_feature_that_all_the_ground_has_keeps_its_depth(width, places):
    ground = landscape(FINE, 48, 60) * (1 - 0.15 * dip(places[1], width))
    stored = at_sensor(ground, FINE)
    result = fit(stored, FINE, **WATTS).apply(stored)
    found, right = (depth(one.mean(axis=(0, 1)), *places) for one in (result, ground))
    assert found == pytest.approx(right, abs=0.025)


def test_a_spike_in_an_absorption_is_taken_out_and_drags_no_neighbour():
    stored, band = at_sensor(landscape(FINE, 48, 60), FINE), np.abs(FINE - 1320).argmin()
    spiked = stored * np.where(np.arange(len(FINE)) == band, 1.4, 1)
    plain, polished = (fit(one, FINE, **WATTS).apply(one).mean(axis=(0, 1)) for one in (stored, spiked))
    assert polished[band - 5 : band + 3] == pytest.approx(plain[band - 5 : band + 3], rel=0.03)


@pytest.mark.parametrize("shift", [-2.5, 0, 1, 10])
def test_the_shift_is_found_and_used_and_the_centres_stay(shift):
    ground = landscape(FINE, 48, 60)
    stored = at_sensor(ground, FINE + shift)
    found = fit(stored, FINE, polish="off", **WATTS)
    assert found.wavelength_shift_nm == pytest.approx(shift, abs=0.3, rel=0.05)
    assert found.wavelengths_nm == pytest.approx(FINE)
    ratio = (found.apply(stored).mean(axis=(0, 1)) / ground.mean(axis=(0, 1)))[(FINE > 880) & (FINE < 925)]
    assert np.ptp(ratio) < 0.06


def test_broad_bands_tell_no_shift():
    assert fit(at_sensor(landscape(LANDSAT), LANDSAT), LANDSAT, **WATTS).wavelength_shift_nm is None


def test_the_column_of_water_vapour_is_possible():
    assert 5 < fit(at_sensor(landscape(FINE, 48, 60), FINE, water=25), FINE, **WATTS).atmosphere["water_vapour"] <= 7


@pytest.mark.parametrize("options", [WATTS, {"units": "dn"}, {"method": "published", **WATTS}])
def test_bands_are_bad_by_the_light_that_gets_through_in_this_scene(options):
    dry, humid = (fit(at_sensor(landscape(FINE, 48, 60), FINE, water=water), FINE, **options) for water in (0.7, 12))
    edge, window = np.abs(FINE - 1450).argmin(), np.abs(FINE - 1650).argmin()
    assert dry.good[[edge, window]].tolist() == [True, True]
    assert humid.good[[edge, window]].tolist() == [False, True]
    assert "opaque-bands" in humid.note_codes and "dead-bands" not in humid.warning_codes


def test_a_given_column_is_not_overruled_by_what_dark_water_shows():
    lake = 0.02 + landscape(FINE, 48, 60) / 20
    found = fit(at_sensor(lake, FINE, water=2), FINE, water_vapour=4, **WATTS)
    assert "water-vapour-set-aside" not in found.warning_codes
    bright = fit(at_sensor(landscape(FINE, 48, 60), FINE, water=2), FINE, water_vapour=4, **WATTS)
    assert "water-vapour-set-aside" in bright.warning_codes
