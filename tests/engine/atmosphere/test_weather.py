"""The water vapour and the aerosol that the climate leads one to expect."""

import datetime

import numpy as np
import pytest

from quac_cli.engine.atmosphere.weather import USUAL_AOT, USUAL_WATER, Weather, seasonal_noon_sun

JANUARY, JULY = datetime.date(2021, 1, 20), datetime.date(2021, 7, 20)
HIGH_SUN, LOW_SUN, SEA_LEVEL = np.array(0.9), np.array(0.4), np.array(0.0)


def water_at(latitude, date, ground_km=0.0):
    return float(Weather(noon_sun=seasonal_noon_sun(latitude, date)).expected_water(HIGH_SUN, np.array(ground_km)))


@pytest.mark.parametrize(
    ("latitude", "date", "standard"),
    [(15, JULY, 4.12), (45, JULY, 2.93), (45, JANUARY, 0.853), (60, JULY, 2.1), (60, JANUARY, 0.419)],
)
def test_the_column_is_that_of_the_standard_atmosphere_on_a_clear_day(latitude, date, standard):
    assert 0.65 * standard < water_at(latitude, date) < standard


def test_the_seasons_are_reversed_in_the_south_and_mountains_are_dry():
    assert water_at(-45, JANUARY) == pytest.approx(water_at(45, JULY), rel=0.02)
    assert water_at(45, JULY, ground_km=4) < water_at(45, JULY) / 5
    assert 0.2 < water_at(85, JANUARY) < 0.4


def test_a_low_sun_means_dry_clear_air_only_at_a_fixed_hour():
    satellite, aircraft = Weather(is_sun_synchronous=True), Weather()
    assert satellite.expected_water(LOW_SUN, SEA_LEVEL) < USUAL_WATER / 2
    assert satellite.usual_aot(LOW_SUN, SEA_LEVEL) < 0.7 * USUAL_AOT
    assert satellite.expected_water(HIGH_SUN, SEA_LEVEL) == aircraft.expected_water(LOW_SUN, SEA_LEVEL) == USUAL_WATER
    assert satellite.usual_aot(HIGH_SUN, SEA_LEVEL) == aircraft.usual_aot(LOW_SUN, SEA_LEVEL) == USUAL_AOT
