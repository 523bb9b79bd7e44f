"""The aerosol and the water vapour to expect before the scene is looked at: as given, or by the climate.

Both are log-normal. Equation numbers are those of docs/explanation/refined.md.
"""

import datetime
import math
from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Floats

# The medians over land at sea level, under the usual noon sun.
USUAL_WATER = 1.8  # g/cm² in the vertical column
USUAL_AOT = 0.13  # the aerosol optical thickness at 550 nm
USUAL_NOON_SUN = 0.8  # the cosine of its zenith angle: at 37° of latitude, at an equinox
DRIEST_WATER = 0.02  # g/cm²: over the Antarctic plateau in winter
LOG_WATER_DEVIATION = 0.8
LOG_AOT_DEVIATION = 0.8

# Warmer air holds more water. The five standard atmospheres of McClatchey et al. (1972), from the subarctic winter's
# 0.42 g/cm² to the tropics' 4.1, lie within a fifth of one line: its slope is ln(column) per cosine of the noon sun.
WATER_PER_NOON_SUN = 2.5
AOT_PER_NOON_SUN = 1.25  # half of that: a weak sun makes less haze, and dry air swells it less
SEASON_LAG_DAYS = 30  # the air is warmest a month after the solstice
SOLSTICE_DAY, TROPIC_LATITUDE = 172, 23.44
OVERPASS_TO_NOON_SUN = math.cos(math.radians(22.5))  # most sun-synchronous imagers pass 1.5 hours from noon

# Over ground that is this much higher, each falls by a factor of e.
WATER_SCALE_HEIGHT_KM = 2.0
AOT_GROUND_SCALE_KM = 3.0

# Of a value that the user gives: a reanalysis, or a sun photometer some way off in place and time.
GIVEN_WATER_LOG_DEVIATION = 0.1
GIVEN_AOT_DEVIATION = (0.02, 0.1)  # absolute, and as a fraction


class Weather(NamedTuple):
    """What is known of the air beside the pixels."""

    aot550: float | None = None  # above the ground, as the user gave it
    water_vapour: float | None = None  # g/cm², likewise
    noon_sun: float | None = None  # from `seasonal_noon_sun`, where the place and the date are known
    is_sun_synchronous: bool = False  # the sensor passes at a fixed hour, so that a low sun tells of a cold climate

    @property
    def is_given(self) -> bool:
        """Whether the user gave either value."""
        return self.aot550 is not None or self.water_vapour is not None

    @property
    def climate(self) -> "Weather":
        """What is known without the user's values."""
        return self._replace(aot550=None, water_vapour=None)

    @property
    def water_log_deviation(self) -> float:
        """The standard deviation of ln(column) about `expected_water`."""
        return LOG_WATER_DEVIATION if self.water_vapour is None else GIVEN_WATER_LOG_DEVIATION

    def expected_water(self, cos_sun_zenith: Floats, ground_km: Floats) -> Floats:
        """Return the median column of water vapour in g/cm², under this sun and over this ground (Eq. 32)."""
        exponent = WATER_PER_NOON_SUN * self._warmth(cos_sun_zenith) - ground_km / WATER_SCALE_HEIGHT_KM
        usual = USUAL_WATER * np.exp(exponent)
        return usual if self.water_vapour is None else np.full_like(usual, max(self.water_vapour, DRIEST_WATER))

    def usual_aot(self, cos_sun_zenith: Floats, ground_km: Floats) -> Floats:
        """Return the climate's median AOT under this sun and over this ground (Eq. 33).

        A high sun does not raise it: it shines on clean deserts and on smoke alike.
        """
        coldness = np.minimum(self._warmth(cos_sun_zenith), 0)
        return np.asarray(USUAL_AOT * np.exp(AOT_PER_NOON_SUN * coldness - ground_km / AOT_GROUND_SCALE_KM))

    def _warmth(self, cos_sun_zenith: Floats) -> Floats:
        """Return how far the season's noon sun stands above the usual one, or 0 where nothing tells."""
        if self.noon_sun is not None:
            return np.full_like(cos_sun_zenith, self.noon_sun - USUAL_NOON_SUN)
        if self.is_sun_synchronous:  # a high sun alone does not tell the humid tropics from a clear summer's day
            return np.asarray(np.minimum(cos_sun_zenith / OVERPASS_TO_NOON_SUN - USUAL_NOON_SUN, 0))
        return np.zeros_like(cos_sun_zenith)


def seasonal_noon_sun(latitude: float, date: datetime.date) -> float:
    """Return the cosine of the sun's zenith angle at noon a month before this date, which the air's warmth follows."""
    days = date.timetuple().tm_yday - SEASON_LAG_DAYS - SOLSTICE_DAY
    declination = TROPIC_LATITUDE * math.cos(2 * math.pi * days / 365.25)
    return max(math.cos(math.radians(latitude - declination)), 0.0)
