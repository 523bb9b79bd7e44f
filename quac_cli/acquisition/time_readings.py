"""What a stated time may mean, and the error that the sun of another reading of it would cause.

A time may be right, may be that of a local clock if it has no zone, or may have nothing to do with the acquisition.
Each reading is weighed by how usual it is to acquire an image then. Angles are in degrees.
"""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from quac_cli.engine.atmosphere.sunlight import DEGREES_PER_HOUR, overpass, sun_position
from quac_cli.model.choices import LOWEST_SUN
from quac_cli.model.findings import UNCOVERED_PROBABILITY
from quac_cli.model.geometry import Place, TimeMeaning, has_zone
from quac_cli.model.profile import Profile

HOUR, STEP = datetime.timedelta(hours=1), datetime.timedelta(minutes=5)
DAY_HOURS = 24

# What a time means, before the place is looked at.
WRONG_TIME = 0.03  # the probability that it is not that of acquisition
WRONG_UNCLAIMED_TIME = 0.5  # likewise, in a file's name that is no vendor's
LOCAL_CLOCK = 0.5  # the probability that a time with no zone is not in UTC
# Hours by which clocks are ahead of their longitude's zone: by none, for summer time or a zone that reaches west, or
# for both, as in Spain.
CLOCK_LEADS = {0: 0.35, 1: 0.4, 2: 0.25}

# When images are acquired.
HORIZON_LIGHT = 0.2  # their number goes with this plus sin(sun elevation)
PASS_SPREAD_HOURS = 0.15  # nine passes in ten lie within 20 minutes of the usual time, by drift and by looking sideways
PASS_TAILS = 3  # degrees of freedom of Student's t, so that a pass which is an hour off is rare, but not impossible
NORTHWARD_ODDS = 0.2  # near the poles the northward pass is sunlit too, but is less often recorded
OFF_SCHEDULE_ODDS = 0.02  # that the satellite or the place is mistaken, so that any hour of daylight is possible


class Reading(NamedTuple):
    """A time at which the image may have been acquired."""

    time: datetime.datetime
    elevation: float  # of the sun
    probability: float
    meaning: TimeMeaning


class Site(NamedTuple):
    """A place, and the satellite that passes over it if the sensor is one."""

    place: Place
    satellite: Profile | None


class Day:
    """When images of a site are acquired on one date: in daylight, and by a satellite at its passes."""

    def __init__(self, site: Site, date: datetime.date) -> None:
        self._place = site.place
        self._passes: dict[datetime.datetime, float] = {}  # each with its odds
        self.overpass: datetime.datetime | None = None  # the usual one, southwards
        if site.satellite:
            self.overpass = overpass(site.satellite.overpass_time, date, *site.place)
            northward = overpass(site.satellite.overpass_time, date, *site.place, northward=True)
            self._passes = {northward: NORTHWARD_ODDS, self.overpass: 1.0}
        midnight = datetime.datetime.combine(date, datetime.time(), datetime.UTC)
        times = (midnight + step * STEP for step in range(DAY_HOURS * HOUR // STEP))
        self._steps = [self._weighed(time, TimeMeaning.USUAL, STEP / HOUR) for time in times]

    def usual_times(self) -> list[Reading]:
        """Return the times at which the image may have been acquired, if only its date is known."""
        return _normalised(self._steps)

    def readings(self, stated: datetime.datetime, wrong: float = WRONG_TIME) -> list[Reading]:
        """Return all that a stated time may mean. `wrong` is the probability that it is not that of acquisition.

        By Bayes' rule, each meaning is weighed by how likely it makes the stated time. A wrong one may be any hour.
        """
        meant = [self._weighed(time, meaning, (1 - wrong) * prior) for time, meaning, prior in self._meanings(stated)]
        unrelated = [one._replace(probability=one.probability * wrong / DAY_HOURS) for one in self._steps]
        return _normalised([*meant, *unrelated])

    def _meanings(self, stated: datetime.datetime) -> Iterator[tuple[datetime.datetime, TimeMeaning, float]]:
        """Yield each time in UTC that a stated one may stand for, with its prior probability."""
        local = 0.0 if has_zone(stated) else LOCAL_CLOCK
        yield stated, TimeMeaning.AS_STATED, 1 - local
        for lead, share in CLOCK_LEADS.items():
            zone = round(self._place[0] / DEGREES_PER_HOUR) + lead
            yield stated - zone * HOUR, TimeMeaning.LOCAL if zone else TimeMeaning.AS_STATED, local * share

    def _weighed(self, time: datetime.datetime, meaning: TimeMeaning, prior: float) -> Reading:
        """Return a reading whose weight is its prior, times how usual it is to acquire an image at that time."""
        elevation = sun_position(time, *self._place).elevation
        light = HORIZON_LIGHT + _sine(elevation) if elevation >= LOWEST_SUN else 0.0
        on_schedule = sum(odds * _pass_density(time - usual) for usual, odds in self._passes.items())
        return Reading(time, elevation, prior * light * (on_schedule + OFF_SCHEDULE_ODDS / DAY_HOURS), meaning)


def probability_of(meaning: TimeMeaning, readings: Iterable[Reading]) -> float:
    """Add up the probabilities of the readings that have this meaning."""
    return sum(one.probability for one in readings if one.meaning is meaning)


def error_of_sun(elevation: float, readings: Sequence[Reading]) -> tuple[float, Reading]:
    """Return the error that this sun causes in one run of ten, and the reading that is most to blame for it.

    Reflectance goes with 1 / sin(elevation), so the error under a reading is |sin(its elevation) / sin(this) − 1|.
    """

    def error(reading: Reading) -> float:
        return abs(_sine(reading.elevation) / _sine(elevation) - 1)

    farthest: list[Reading] = []
    uncovered = 0.0
    for reading in sorted(readings, key=error, reverse=True):
        farthest.append(reading)
        if (uncovered := uncovered + reading.probability) > UNCOVERED_PROBABILITY:
            break
    meaning = max(TimeMeaning, key=lambda meaning: probability_of(meaning, farthest))
    blamed = max((one for one in farthest if one.meaning is meaning), key=lambda one: one.probability)
    return error(farthest[-1]), blamed


def _pass_density(late: datetime.timedelta) -> float:
    """Return the probability per hour that a pass is so late, on whichever day, by Student's t."""
    hours = math.remainder(late / HOUR, DAY_HOURS)
    peak = math.gamma((PASS_TAILS + 1) / 2) / math.gamma(PASS_TAILS / 2) / math.sqrt(PASS_TAILS * math.pi)
    falling = math.pow(1 + (hours / PASS_SPREAD_HOURS) ** 2 / PASS_TAILS, -(PASS_TAILS + 1) / 2)
    return peak * falling / PASS_SPREAD_HOURS


def _normalised(readings: Sequence[Reading]) -> list[Reading]:
    """Return the readings that are possible, with probabilities that add up to 1. A polar night has none."""
    total = sum(one.probability for one in readings)
    return [one._replace(probability=one.probability / total) for one in readings if one.probability]


def _sine(degrees: float) -> float:
    return math.sin(math.radians(degrees))
