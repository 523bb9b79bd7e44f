"""Where the sun, the sensor and the ground were."""

from __future__ import annotations

from typing import NamedTuple

LARGEST_VIEW_ZENITH = 70  # degrees

# What each can be: lowest, highest, and the unit. Azimuths may be counted from −180 or from 0.
LIMITS = {
    "sun_azimuth": (-180, 360, "degrees"),
    "view_zenith": (0, LARGEST_VIEW_ZENITH, "degrees"),
    "view_azimuth": (-180, 360, "degrees"),
    "ground_elevation": (-500, 9000, "metres"),
    "sensor_altitude": (0, 40_000_000, "metres"),
}


class Geometry(NamedTuple):
    """None where unknown. An azimuth is that of the direction from the ground, clockwise from north."""

    sun_azimuth: float | None = None  # degrees
    view_zenith: float | None = None  # degrees, at the ground
    view_azimuth: float | None = None  # degrees
    ground_elevation: float | None = None  # metres above the sea
    sensor_altitude: float | None = None  # metres above the ground

    def filled_from(self, other: Geometry) -> Geometry:
        """With the other's values where these are unknown."""
        return Geometry(*(theirs if ours is None else ours for ours, theirs in zip(self, other, strict=True)))

    @property
    def relative_azimuth(self) -> float | None:
        """0° where the sensor is on the sun's side, and 180° where it looks towards the sun."""
        if self.sun_azimuth is None or self.view_azimuth is None:
            return None
        return abs((self.sun_azimuth - self.view_azimuth + 180) % 360 - 180)


def is_possible(name: str, value: float) -> bool:
    return LIMITS[name][0] <= value <= LIMITS[name][1]


def stated_geometry(source: str, warnings: list[str], **values: float | None) -> Geometry:
    """What a file states. An impossible value is left out, with a warning."""
    kept = {}
    for name, value in values.items():
        if value is not None and is_possible(name, value):
            kept[name] = value % 360 if name.endswith("azimuth") else value
        elif value is not None:
            words, flag = name.replace("_", " "), name.replace("_", "-")
            warnings.append(f"The {words} of {value:g} in {source} is ignored; --{flag} gives the right one.")
    return Geometry(**kept)
