"""What was found of a scene's sensor, time, sun and ground, and which flags had no effect on it."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from quac_cli.messages import shortened
from quac_cli.model.geometry import TimeMeaning
from quac_cli.model.message import detail, note, warning

ONLY_FOR = {  # the options that are for one kind of file
    "variable": "the input is no HDF5, NetCDF or MATLAB file",
    "resolution": "only a Sentinel-2 delivery has several grids",
    "grid": "only EMIT and AVIRIS NetCDF products have two grids",
}
IDLE_CAUSES = {
    "dn": "--units dn sets any calibration aside",
    "published": "the published method uses angles and heights only for its error bound",
    "rescaled": "the values were only rescaled",
    "uncalibrated": "angles and heights are used only with a calibration",
    "published-weather": "the published method uses the scene alone, and models no atmosphere",
    "uncalibrated-weather": "the atmosphere is modelled only with a calibration. Give one with --units",
    "nadir": "the sensor is taken to look straight down. Give --view-zenith if it does not",
    "one-azimuth": "only the angle between the two azimuths counts. Give the other one too",
    "published-unpolished": "the published method does not polish",
    "uncalibrated-unpolished": "only calibrated values are polished",
    "broad-bands": "these bands are too broad to be polished",
    "table": "--gain-offset makes no estimate",
}


class SunTime(NamedTuple):
    """The time for which a sun was computed, and where that came from."""

    time: datetime.datetime
    origin: str
    overpass: tuple[str, datetime.date] | None = None  # the satellite and the date, where the time is its usual one

    def __str__(self) -> str:
        if self.overpass is None:
            return f"{self.time:%Y-%m-%d %H:%M} UTC (from {self.origin})"
        satellite, date = self.overpass
        return f"{self.time:%H:%M} UTC, the usual overpass of {satellite} on {date} (from {self.origin})"


class OtherSun(NamedTuple):
    """A sun that the image may have had in place of the computed one, and why."""

    elevation: float
    time: datetime.datetime
    meaning: TimeMeaning
    used_elevation: float
    used: SunTime
    stated: datetime.datetime | None  # None where only the date is known

    def in_words(self) -> str:
        """Say how far the two suns differ, and what would decide between them."""
        suns = f"the sun stood {self.elevation:.0f}° high, not {self.used_elevation:.0f}°"
        if self.stated and self.meaning is TimeMeaning.LOCAL:
            clock, hours = f"{self.stated:%Y-%m-%dT%H:%M:%S}", (self.stated - self.time) // datetime.timedelta(hours=1)
            return (
                f"The time from {self.used.origin} has no zone. If it is a local time at UTC{hours:+}, {suns}. "
                f"Give it with its zone, as in --time {clock}{hours:+03}:00, or with Z in its place for UTC."
            )
        check = "Check the time, the sensor and the georeferencing" if self.stated else "Give --time with a time of day"
        return (
            f"The sun was computed for {self.used}, but the image may be of {self.time:%H:%M} UTC, when {suns}. "
            f"{check}, or give --sun-elevation."
        )


@warning("flag-not-for-this-file")
def flag_not_for_this_file(option: str) -> str:
    return f"--{option} is ignored: {ONLY_FOR[option]}."


@warning("flag-without-effect")
def flags_without_effect(flags: Sequence[str], cause: str) -> str:
    return f"{', '.join(flags)} had no effect on the reflectance: {IDLE_CAUSES[cause]}."


@note("sensor-chosen")
def sensor_chosen(gave_wavelengths: bool) -> str:
    if gave_wavelengths:
        return "You chose it with --sensor, and it supplied the wavelengths."
    return "You chose it with --sensor; the wavelengths are still the input's own."


@warning("wavelengths-differ-from-sensor")
def wavelengths_differ_from_sensor(sensor: str) -> str:
    return f"The input's wavelengths are not those of {sensor}."


@note("unknown-band-names")
def unknown_band_names(sensor: str, names: Sequence[str]) -> str:
    listed, subject = shortened([f"'{name}'" for name in names]), "it is" if len(names) == 1 else "they are"
    return f"The profile {sensor} has no band called {listed}, so {subject} set aside and not corrected."


@note("part-of-delivery")
def part_of_delivery(metadata: Path | str) -> str:
    return f"It is one file of a delivery. To correct all the bands together, name the metadata: {metadata}"


@warning("impossible-nodata")
def impossible_nodata(value: float, is_given: bool, lowest: int, highest: int) -> str:
    source = "--src-nodata" if is_given else "The file's no-data value"
    return f"{source} {value:g} has no effect: the file stores whole numbers from {lowest} to {highest}."


@detail("ground-elevation-from-map")
def ground_elevation_from_map(metres: float) -> str:
    return f"The ground lies about {metres:.0f} m above the sea, by quac's map of elevations."


@warning("ground-elevation-differs")
def ground_elevation_differs(given: float, known: float) -> str:
    return f"--ground-elevation {given:g} was given, but the ground here lies about {known:.0f} m high."


@warning("sensor-altitude-too-low")
def sensor_altitude_too_low(altitude: float, sensor: str) -> str:
    return f"--sensor-altitude {altitude:g} is in metres, but {sensor} is a satellite."


@note("sun-computed")
def sun_computed(elevation: float, when: SunTime) -> str:
    return f"The sun elevation, {elevation:.1f}°, is computed for the image's place at {when}."


@warning("sun-differs-from-metadata")
def sun_differs_from_metadata(given: float, stated: float, is_zenith: bool) -> str:
    return f"--sun-elevation {given:g} was given, but the metadata says {stated:.1f}°.{_zenith_hint(is_zenith)}"


@warning("sun-differs-from-time")
def sun_differs_from_time(stated: float, computed: float, when: SunTime, is_zenith: bool) -> str:
    return (
        f"A sun elevation of {stated:.1f}° was stated, but at {when} the sun stood {computed:.1f}° high over "
        f"this place.{_zenith_hint(is_zenith)}"
    )


@warning("time-not-used")
def time_not_used(when: SunTime, overpass: datetime.datetime | None) -> str:
    return f"{fault_of_time(when, overpass)} It is not used; --time gives the right one."


@warning("time-doubted")
def time_doubted(when: SunTime, overpass: datetime.datetime | None) -> str:
    return f"{fault_of_time(when, overpass)} Check the time and its zone."


@warning("time-without-place")
def time_without_place() -> str:
    return "--time gives no sun elevation for this image, since the image is not georeferenced. Give --sun-elevation."


@warning("date-without-time")
def date_without_time() -> str:
    return (
        "--time gives no sun elevation for this image, since no usual time of day is known for it. "
        "Add the time; exactly 00:00 counts as none."
    )


@warning("time-from-name")
def time_from_name(time: datetime.datetime) -> str:
    return (
        "The time in the file's name was taken for that of acquisition, in UTC. "
        f"If this is right, add: --time {time:%Y-%m-%dT%H:%M:%S}Z"
    )


@note("tiff-time-not-used")
def tiff_time_not_used(date: datetime.date, time: datetime.datetime | None) -> str:
    return (
        "The TIFF's DateTime tag was not used, since it usually says when the file was written. "
        f"If it is the time of acquisition in UTC, add: --time {f'{time:%Y-%m-%dT%H:%M:%S}Z' if time else date}"
    )


def fault_of_time(when: SunTime, overpass: datetime.datetime | None) -> str:
    """Say why a time cannot be right: it is far from this usual overpass, or without one, it is at night."""
    if overpass is None:
        return f"At {when}, the sun had not risen over this place, or had set."
    return f"The time, {when}, is far from this satellite's overpass at about {overpass:%H:%M} UTC."


def _zenith_hint(is_zenith: bool) -> str:
    return " It looks like the zenith angle." if is_zenith else ""
