"""The sun, the view and the heights: from the flags, else the file, else the time and the place."""

from __future__ import annotations

from dataclasses import replace

from quac_cli.catalog.elevation import ground_elevation
from quac_cli.formats.cube import Metadata
from quac_cli.formats.footprint import centre_of, places_in
from quac_cli.model import choices
from quac_cli.model.figures import ground_in_words
from quac_cli.model.options import Options
from quac_cli.model.profile import Profile
from quac_cli.pipeline.sun import with_sun

SAME_GROUND_M = 1000  # a cell of the map holds both valley and summit
LOWEST_ORBIT_M = 100_000


def with_geometry(meta: Metadata, options: Options, profile: Profile | None) -> Metadata:
    """All but what the map of elevations adds."""
    places = places_in(meta)
    meta = replace(meta, geometry=options.geometry.filled_from(meta.geometry), places=tuple(places))
    return with_sun(meta, options, centre_of(places) if places else None, profile)


def with_ground(meta: Metadata, stated: float | None, options: Options, profile: Profile | None) -> Metadata:
    """`stated` is the elevation that the file itself gives."""
    ground = ground_elevation(meta.places) if stated is None and meta.places else stated
    if meta.geometry.ground_elevation is None and ground is not None:
        meta = replace(meta, geometry=meta.geometry._replace(ground_elevation=ground))
        meta = meta.noted(ground_in_words(ground))
    return _with_heights_checked(meta, options, ground, profile)


def _with_heights_checked(meta: Metadata, options: Options, ground: float | None, profile: Profile | None) -> Metadata:
    """Feet or kilometres for metres."""
    given, altitude = options.ground_elevation, options.sensor_altitude
    if given is not None and ground is not None and abs(given - ground) > SAME_GROUND_M:
        meta = meta.warned(
            f"--ground-elevation {given:g} was given, but the ground here lies about {ground:.0f} m high."
        )
    if altitude is not None and altitude < LOWEST_ORBIT_M and profile and profile.platform == choices.SATELLITE:
        meta = meta.warned(f"--sensor-altitude {altitude:g} is in metres, but {profile.name} is a satellite.")
    return meta
