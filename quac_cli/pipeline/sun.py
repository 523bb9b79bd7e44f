"""The time of acquisition, and the sun that it gives at the image's place."""

from __future__ import annotations

import datetime
from dataclasses import replace
from typing import NamedTuple

from quac_cli.engine.atmosphere.sun_position import SunPosition, overpass, sun_position
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.named_times import moment_in_names, unclaimed_time
from quac_cli.formats.times import read_moment
from quac_cli.model import choices
from quac_cli.model.geometry import Geometry, Place, SunSource
from quac_cli.model.options import LOWEST_SUN, Options
from quac_cli.model.profile import Profile

SAME_SUN_DEGREES = 3
SAME_SUN_AT_OVERPASS_DEGREES = 10  # a satellite that looks sideways sees a place up to half an hour off its own time
OVERPASS_TOLERANCE = datetime.timedelta(hours=2)
UNCLAIMED_TOLERANCE = datetime.timedelta(minutes=45)
DAY = datetime.timedelta(days=1)


class _Sun(NamedTuple):
    position: SunPosition
    basis: str  # the time and where it came from, for a message
    source: SunSource


class _Site(NamedTuple):
    """A place, and the satellite that passes over it if the sensor is one."""

    place: Place
    satellite: Profile | None

    def sun_at(self, time: datetime.datetime, origin: str, source: SunSource = SunSource.TIME) -> _Sun:
        return _Sun(sun_position(time, *self.place), f"{time:%Y-%m-%d %H:%M} UTC (from {origin})", source)

    def overpass_on(self, date: datetime.date) -> datetime.datetime | None:
        return overpass(self.satellite.overpass_time, date, *self.place) if self.satellite else None

    def fault(self, sun: _Sun, time: datetime.datetime, tolerance: datetime.timedelta) -> str | None:
        """Local time that is taken for UTC, or a time of processing, often shows in one of these."""
        if sun.position.elevation < LOWEST_SUN:
            return f"At {sun.basis}, the sun had not risen over this place, or had set."
        usual = self.overpass_on(time.date())
        if usual and abs((time - usual + DAY / 2) % DAY - DAY / 2) > tolerance:
            return f"The time, {sun.basis}, is far from this satellite's overpass at about {usual:%H:%M} UTC."
        return None


def with_sun(meta: Metadata, options: Options, place: Place | None, profile: Profile | None) -> Metadata:
    """The sun at the stated time; where that is missing or cannot be right, at the satellite's overpass."""
    meta, origin = _with_time(_with_given_sun(meta, options.sun_elevation), options)
    if place is None:
        return _lacking(meta, options, "the image is not georeferenced. Give --sun-elevation")
    passes = profile and profile.overpass_time and profile.platform != choices.AIRBORNE
    site = _Site(place, profile if passes else None)
    if meta.date is None:
        return meta if meta.sun_elevation else _without_date(meta, site)
    if meta.time:
        sun = site.sun_at(meta.time, origin)
        fault = site.fault(sun, meta.time, OVERPASS_TOLERANCE)
        if fault is None:
            return _under(meta, sun)
        if meta.time == options.moment[1]:
            return _under(_doubting_flag(meta, sun, fault), sun)
        if not meta.sun_elevation:
            meta = meta.warned(f"{fault} It is not used; --time gives the right one.")
    return _lacking(_at_overpass(meta, site, origin), options, "no usual time of day is known for it. Add the time")


def _with_given_sun(meta: Metadata, given: float | None) -> Metadata:
    own = meta.sun_elevation
    if own and given and abs(given - own) > SAME_SUN_DEGREES:
        meta = meta.warned(f"--sun-elevation {given:g} was given, but the metadata says {own:.1f}°.{_hint(given, own)}")
    return replace(meta, sun_elevation=given or own)


def _hint(used: float, expected: float) -> str:
    return " It looks like the zenith angle." if abs(90 - used - expected) <= SAME_SUN_DEGREES else ""


def _names(meta: Metadata) -> list[str]:
    return [path.name for path in (meta.path, *meta.files[:2])]


def _with_time(meta: Metadata, options: Options) -> tuple[Metadata, str]:
    """Also says where it came from. A time of day on the same date is better than the date alone."""
    own_time = meta.time if meta.time and meta.time.time() != datetime.time() else None  # midnight pads a bare date
    moments = {
        "--time": options.moment,
        "the file's metadata": (meta.date, own_time),
        "the file's name": moment_in_names(_names(meta)),
    }
    date = next((date for date, _ in moments.values() if date), None)
    if date is None:
        return meta, ""
    unclaimed = unclaimed_time(_names(meta))
    on_date = {origin: time for origin, (day, time) in moments.items() if day == date}
    if unclaimed and unclaimed.date() == date:  # a stated date bears it out
        on_date["the file's name"] = on_date.get("the file's name") or unclaimed
    origin = max(on_date, key=lambda origin: on_date[origin] is not None)
    return replace(meta, date=date, time=on_date[origin]), origin


def _lacking(meta: Metadata, options: Options, cause: str) -> Metadata:
    if options.time is None or meta.sun_elevation:
        return meta
    return meta.warned(f"--time gives no sun elevation for this image, since {cause}.")


def _doubting_flag(meta: Metadata, sun: _Sun, fault: str) -> Metadata:
    if sun.position.elevation < LOWEST_SUN:
        raise InputError(f"{meta.path}: {fault} Give the time in UTC, or with its zone, as in 10:30+02:00.")
    return meta.warned(f"{fault} Check that it is in UTC.")


def _without_date(meta: Metadata, site: _Site) -> Metadata:
    """A time that no vendor vouches for may be that of processing. TIFF's own tag mostly is."""
    if time := unclaimed_time(_names(meta)):
        sun = site.sun_at(time, "the file's name", SunSource.UNSURE_TIME)
        if site.fault(sun, time, UNCLAIMED_TOLERANCE) is None:
            warning = "The time in the file's name was taken for that of acquisition, in UTC. If this is right, add:"
            return _under(replace(meta, date=time.date()), sun).warned(f"{warning} --time {time:%Y-%m-%dT%H:%M:%S}")
    date, time = read_moment(meta.tags.get("TIFFTAG_DATETIME", ""))
    if not date:
        return meta
    return meta.noted(
        "The TIFF's DateTime tag was not used, since it usually says when the file was written. "
        f"If it is the time of acquisition in UTC, add: --time {f'{time:%Y-%m-%dT%H:%M:%S}' if time else date}"
    )


def _at_overpass(meta: Metadata, site: _Site, origin: str) -> Metadata:
    if not (site.satellite and meta.date and (usual := site.overpass_on(meta.date))):
        return meta
    basis = f"{usual:%H:%M} UTC, the usual overpass of {site.satellite.name} on {meta.date} (from {origin})"
    sun = _Sun(sun_position(usual, *site.place), basis, SunSource.OVERPASS)
    return _under(meta, sun) if sun.position.elevation >= LOWEST_SUN else meta


def _under(meta: Metadata, sun: _Sun) -> Metadata:
    """A stated sun elevation stands, and the computed one checks it."""
    elevation, azimuth = (round(angle, 2) for angle in sun.position)
    stated = meta.sun_elevation
    tolerance = SAME_SUN_AT_OVERPASS_DEGREES if sun.source is SunSource.OVERPASS else SAME_SUN_DEGREES
    if stated and abs(stated - elevation) > tolerance:
        return meta.warned(
            f"A sun elevation of {stated:.1f}° was stated, but at {sun.basis} the sun stood {elevation:.1f}° high over "
            f"this place.{_hint(stated, elevation)}"
        )
    meta = replace(meta, geometry=meta.geometry.filled_from(Geometry(sun_azimuth=azimuth)))
    if stated:
        return meta
    note = f"The sun elevation, {elevation:.1f}°, is computed for the image's place at {sun.basis}."
    return replace(meta, sun_elevation=elevation, sun_source=sun.source).noted(note)
