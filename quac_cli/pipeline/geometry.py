"""The time, the sun, the view and the ground's elevation: from the flags, else the file, else time and place."""

from __future__ import annotations

import datetime
from dataclasses import replace
from typing import NamedTuple

from quac_cli.catalog.elevation import ground_elevation
from quac_cli.engine.atmosphere.sun_position import SunPosition, overpass, sun_position
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.footprint import Place, centre_of, places_in
from quac_cli.formats.named_times import moment_in_names
from quac_cli.formats.times import read_moment
from quac_cli.model.geometry import Geometry
from quac_cli.model.options import LOWEST_SUN, Options
from quac_cli.model.profile import Profile

SAME_SUN_DEGREES = 3
SAME_SUN_AT_OVERPASS_DEGREES = 10  # a satellite that looks sideways sees a place up to half an hour off its own time
OVERPASS_TOLERANCE = datetime.timedelta(hours=2)
DAY = datetime.timedelta(days=1)
FLAG, FILE, NAME = "--time", "the file's metadata", "the file's name"


class _Sun(NamedTuple):
    position: SunPosition
    basis: str  # the time and where it came from, for a message
    at_overpass: bool = False


def with_geometry(meta: Metadata, options: Options, profile: Profile | None) -> Metadata:
    meta, source = _with_time(_with_flags(meta, options), options)
    places = places_in(meta) if _needs_place(meta, options) else []
    if not places:
        return _without_place(meta, options)
    meta = _with_sun(meta, source, centre_of(places), profile) if meta.date else _with_hint_of_time(meta)
    if meta.geometry.ground_elevation is None:
        elevation = ground_elevation(places)
        meta = replace(meta, geometry=meta.geometry._replace(ground_elevation=elevation))
        meta = _noted(meta, f"The ground lies about {elevation:.0f} m above the sea, by quac's map of elevations.")
    return meta


def _with_flags(meta: Metadata, options: Options) -> Metadata:
    own, given = meta.sun_elevation, options.sun_elevation
    if own and given and abs(given - own) > SAME_SUN_DEGREES:
        meta = _warned(
            meta, f"--sun-elevation {given:g} was used, but the metadata says {own:.1f}°.{_hint(given, own)}"
        )
    return replace(meta, sun_elevation=given or own, geometry=options.geometry.filled_from(meta.geometry))


def _hint(used: float, expected: float) -> str:
    return " It looks like the zenith angle." if abs(90 - used - expected) <= SAME_SUN_DEGREES else ""


def _needs_place(meta: Metadata, options: Options) -> bool:
    return None in (meta.sun_elevation, meta.geometry.sun_azimuth, meta.geometry.ground_elevation) or any(
        (options.time, options.sun_elevation)
    )


def _with_time(meta: Metadata, options: Options) -> tuple[Metadata, str]:
    """Also says where it came from. A time of day on the same date is better than the date alone."""
    own_time = meta.time if meta.time and meta.time.time() != datetime.time() else None  # midnight pads a bare date
    named = moment_in_names(path.name for path in (meta.path, *meta.files[:2]))
    moments = {FLAG: options.moment, FILE: (meta.date, own_time), NAME: named}
    date = next((date for date, _ in moments.values() if date), None)
    if date is None:
        return meta, ""
    on_date = {source: time for source, (day, time) in moments.items() if day == date}
    source = max(on_date, key=lambda source: on_date[source] is not None)
    return replace(meta, date=date, time=on_date[source]), source


def _without_place(meta: Metadata, options: Options) -> Metadata:
    if options.time is None or meta.sun_elevation:
        return meta
    return _warned(meta, "--time cannot give the sun, since the image is not georeferenced. Give --sun-elevation.")


def _with_hint_of_time(meta: Metadata) -> Metadata:
    """TIFF's own tag says when the file was written. Only some vendors put the time of acquisition there."""
    date, time = read_moment(meta.tags.get("TIFFTAG_DATETIME", ""))
    if meta.sun_elevation or not date:
        return meta
    return _noted(
        meta,
        "The TIFF's DateTime tag was not used, since it usually says when the file was written. "
        f"If it is the time of acquisition in UTC, add: --time {f'{time:%Y-%m-%dT%H:%M:%S}' if time else date}",
    )


def _with_sun(meta: Metadata, source: str, place: Place, profile: Profile | None) -> Metadata:
    """The sun at the stated time; where that is missing or cannot be right, at the satellite's overpass."""
    assert meta.date is not None
    usual = overpass(profile.overpass_time, meta.date, *place) if profile and profile.overpass_time else None
    if meta.time:
        sun = _Sun(sun_position(meta.time, *place), f"{meta.time:%Y-%m-%d %H:%M} UTC (from {source})")
        fault = _fault(sun, meta.time, usual)
        if fault and source == FLAG and sun.position.elevation < LOWEST_SUN:
            raise InputError(f"{meta.path}: {fault} Give the time in UTC, or with its zone, as in 10:30+02:00.")
        if fault and (source == FLAG or not meta.sun_elevation):
            fate = "Check that it is in UTC." if source == FLAG else "It is not used; --time gives the right one."
            meta = _warned(meta, f"{fault} {fate}")
        if not fault or source == FLAG:
            return _under(meta, sun)
    if usual is None or profile is None:
        return meta
    basis = f"{usual:%H:%M} UTC, the usual overpass of {profile.name} on {meta.date} (from {source})"
    sun = _Sun(sun_position(usual, *place), basis, at_overpass=True)
    return _under(meta, sun) if sun.position.elevation >= LOWEST_SUN else meta


def _fault(sun: _Sun, time: datetime.datetime, usual: datetime.datetime | None) -> str | None:
    """Local time that is taken for UTC, or a time of processing, shows in one of these."""
    if sun.position.elevation < LOWEST_SUN:
        return f"At {sun.basis}, the sun had not risen over this place, or had set."
    if usual and abs((time - usual + DAY / 2) % DAY - DAY / 2) > OVERPASS_TOLERANCE:
        return f"The time, {sun.basis}, is far from this satellite's overpass at about {usual:%H:%M} UTC."
    return None


def _under(meta: Metadata, sun: _Sun) -> Metadata:
    """A stated sun elevation stands, and the computed one checks it."""
    elevation, azimuth = (round(angle, 2) for angle in sun.position)
    stated = meta.sun_elevation
    if stated and abs(stated - elevation) > (SAME_SUN_AT_OVERPASS_DEGREES if sun.at_overpass else SAME_SUN_DEGREES):
        return _warned(
            meta,
            f"A sun elevation of {stated:.1f}° was used, but at {sun.basis} the sun stood {elevation:.1f}° high over "
            f"this place.{_hint(stated, elevation)}",
        )
    meta = replace(meta, geometry=meta.geometry.filled_from(Geometry(sun_azimuth=azimuth)))
    if stated:
        return meta
    note = f"The sun's elevation, {elevation:.1f}°, is computed from the georeferencing for {sun.basis}."
    return _noted(replace(meta, sun_elevation=elevation, sun_at_overpass=sun.at_overpass), note)


def _noted(meta: Metadata, note: str) -> Metadata:
    return replace(meta, notes=(*meta.notes, note))


def _warned(meta: Metadata, warning: str) -> Metadata:
    return replace(meta, warnings=(*meta.warnings, warning))
