"""The time, the sun, the view and the heights: from the flags, else the file, else the time and the place."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from quac_cli.acquisition.time_readings import WRONG_UNCLAIMED_TIME, Day, Reading, Site, error_of_sun, probability_of
from quac_cli.engine.atmosphere.sunlight import sun_position
from quac_cli.errors import InputError
from quac_cli.formats.geo.footprint import centre_of, places_in
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.times import moment_in_names, read_moment, unclaimed_time, without_padding
from quac_cli.messages import acquisition as words
from quac_cli.messages.acquisition import OtherSun, SunTime
from quac_cli.messages.reasons import computed_sun_doubted
from quac_cli.model.choices import AIRBORNE, LOWEST_SUN, SATELLITE
from quac_cli.model.findings import Uncertainty
from quac_cli.model.geometry import Geometry, TimeMeaning
from quac_cli.model.message import MessageLog
from quac_cli.model.profile import Profile
from quac_cli.options import Options

SAME_SUN_DEGREES = 3
SAME_SUN_AT_OVERPASS_DEGREES = 10  # a satellite that looks sideways sees a place up to half an hour off its own time
UNCLAIMED_DATE_ERROR = 0.2  # of a date that nothing vouches for: at 45° of latitude, a month changes the light so much
SAME_GROUND_M = 1000  # a cell of the map holds both valley and summit
LOWEST_ORBIT_M = 100_000
FROM_NAME = "the file's name"


class _Sun(NamedTuple):
    """A sun that was computed from a time and a place."""

    elevation: float
    azimuth: float
    when: SunTime

    @classmethod
    def at(cls, site: Site, when: SunTime) -> _Sun:
        return cls(*sun_position(when.time, *site.place), when)

    @property
    def is_up(self) -> bool:
        return self.elevation >= LOWEST_SUN


def with_sun_and_view(meta: Metadata, options: Options, profile: Profile | None, log: MessageLog) -> Metadata:
    """Return the metadata with the given angles, the time of acquisition, and the sun that this gives."""
    places = places_in(meta)
    meta = replace(meta, geometry=options.geometry.filled_from(meta.geometry), places=tuple(places))
    meta = _with_given_sun(meta, options.sun_elevation, log)
    meta, origin = _with_time(meta, options)
    if places:
        is_satellite = profile and profile.overpass_time and profile.platform != AIRBORNE
        site = Site(centre_of(places), profile if is_satellite else None)
        meta = _with_computed_sun(meta, site, origin, options, log)
    if options.time is not None and not meta.sun_elevation:
        log.append(words.date_without_time() if places else words.time_without_place())
    return meta


def with_ground(
    meta: Metadata, stated: float | None, options: Options, profile: Profile | None, log: MessageLog
) -> Metadata:
    """Return the metadata with the ground's elevation, and warn of heights that may be in feet or kilometres.

    `stated` is the elevation that the file itself gives. Without one, a coarse map of the world serves.
    """
    ground = stated
    if stated is None and meta.places:
        from quac_cli.catalog.elevation import ground_elevation

        ground = ground_elevation(meta.places)
    given, altitude = options.ground_elevation, options.sensor_altitude
    if given is not None and ground is not None and abs(given - ground) > SAME_GROUND_M:
        log.append(words.ground_elevation_differs(given, ground))
    if altitude is not None and altitude < LOWEST_ORBIT_M and profile and profile.platform == SATELLITE:
        log.append(words.sensor_altitude_too_low(altitude, profile.name))
    if meta.geometry.ground_elevation is not None or ground is None:
        return meta
    log.append(words.ground_elevation_from_map(ground))
    return replace(meta, geometry=meta.geometry._replace(ground_elevation=ground))


def _with_given_sun(meta: Metadata, given: float | None, log: MessageLog) -> Metadata:
    own = meta.sun_elevation
    if own and given and abs(given - own) > SAME_SUN_DEGREES:
        log.append(words.sun_differs_from_metadata(given, own, _is_zenith(given, own)))
    return replace(meta, sun_elevation=given or own)


def _is_zenith(used: float, expected: float) -> bool:
    """Tell whether an elevation looks like the zenith angle of the one that was expected."""
    return abs(90 - used - expected) <= SAME_SUN_DEGREES


def _file_names(meta: Metadata) -> list[str]:
    return [path.name for path in (meta.path, *meta.files[:2])]


def _with_time(meta: Metadata, options: Options) -> tuple[Metadata, str]:
    """Return the metadata with the best date and time that are known, and where they came from.

    The date is that of the first source that has one. A time of day on that date is better than the date alone.
    """
    moments = {
        "--time": options.moment,
        "the file's metadata": without_padding((meta.date, meta.time)),
        FROM_NAME: moment_in_names(_file_names(meta)),
    }
    date = next((date for date, _ in moments.values() if date), None)
    if date is None:
        return meta, ""
    unclaimed = unclaimed_time(_file_names(meta))
    on_date = {origin: time for origin, (day, time) in moments.items() if day == date}
    if unclaimed and unclaimed.date() == date:  # a stated date bears it out
        on_date[FROM_NAME] = on_date.get(FROM_NAME) or unclaimed
    origin = max(on_date, key=lambda origin: on_date[origin] is not None)
    return replace(meta, date=date, time=on_date[origin]), origin


def _with_computed_sun(meta: Metadata, site: Site, origin: str, options: Options, log: MessageLog) -> Metadata:
    """Compute the sun at the stated time; where that is missing or likely wrong, at the satellite's overpass."""
    if meta.date is None:
        return meta if meta.sun_elevation else _with_unclaimed_time(meta, site, log)
    day = Day(site, meta.date)
    readings = day.readings(meta.time) if meta.time else day.usual_times()
    if meta.time:
        sun = _Sun.at(site, SunTime(meta.time, origin))
        is_given = meta.time == options.moment[1]
        if is_given and not sun.is_up:
            fault = words.fault_of_time(sun.when, None)
            raise InputError(f"{meta.path}: {fault} Give the time in UTC, or with its zone, as in 10:30+02:00.")
        missed = _missed_overpass(day, readings) if sun.is_up else None
        if is_given and missed:
            log.append(words.time_doubted(sun.when, missed))
        if is_given or (sun.is_up and not missed):
            return _under(meta, sun, _doubt(sun, readings, meta.time), log)
        if not meta.sun_elevation:
            log.append(words.time_not_used(sun.when, missed))
    if not (site.satellite and day.overpass):
        return meta
    sun = _Sun.at(site, SunTime(day.overpass, origin, (site.satellite.name, meta.date)))
    return _under(meta, sun, _doubt(sun, readings, meta.time), log) if sun.is_up else meta


def _missed_overpass(day: Day, readings: Sequence[Reading]) -> datetime.datetime | None:
    """Return the usual overpass if it makes the stated time more likely wrong than right."""
    return day.overpass if probability_of(TimeMeaning.AS_STATED, readings) < 1 / 2 else None


def _doubt(sun: _Sun, readings: Sequence[Reading], stated: datetime.datetime | None) -> Uncertainty:
    """Return the part of the error bound that comes from the other readings of the time."""
    if not readings:  # the sun is up for less than one step of the day
        return Uncertainty(0.0, computed_sun_doubted())
    error, other = error_of_sun(sun.elevation, readings)
    other_sun = OtherSun(other.elevation, other.time, other.meaning, sun.elevation, sun.when, stated)
    return Uncertainty(error, computed_sun_doubted(other_sun))


def _with_unclaimed_time(meta: Metadata, site: Site, log: MessageLog) -> Metadata:
    """Use a time in the file's name that no vendor vouches for, if the sun and the overpass bear it out.

    Such a time may be that of processing. TIFF's own tag mostly is, so it is only mentioned.
    """
    if named := unclaimed_time(_file_names(meta)):
        sun, day = _Sun.at(site, SunTime(named, FROM_NAME)), Day(site, named.date())
        readings = day.readings(named, WRONG_UNCLAIMED_TIME)
        if sun.is_up and not _missed_overpass(day, readings):
            log.append(words.time_from_name(named))
            doubts = _doubt(sun, readings, named), Uncertainty(UNCLAIMED_DATE_ERROR, computed_sun_doubted())
            return _under(replace(meta, date=named.date()), sun, max(doubts, key=lambda one: one.error), log)
    date, time = read_moment(meta.tags.get("TIFFTAG_DATETIME", ""))
    if date:
        log.append(words.tiff_time_not_used(date, time))
    return meta


def _under(meta: Metadata, sun: _Sun, doubt: Uncertainty, log: MessageLog) -> Metadata:
    """Return the metadata with a computed sun. A stated sun elevation stands, and the computed one checks it."""
    elevation, azimuth, stated = round(sun.elevation, 2), round(sun.azimuth, 2), meta.sun_elevation
    tolerance = SAME_SUN_AT_OVERPASS_DEGREES if sun.when.overpass else SAME_SUN_DEGREES
    if stated and abs(stated - elevation) > tolerance:
        log.append(words.sun_differs_from_time(stated, elevation, sun.when, _is_zenith(stated, elevation)))
        return meta
    meta = replace(meta, geometry=meta.geometry.filled_from(Geometry(sun_azimuth=azimuth)))
    if stated:
        return meta
    log.append(words.sun_computed(elevation, sun.when))
    return replace(meta, sun_elevation=elevation, sun_doubt=doubt)
