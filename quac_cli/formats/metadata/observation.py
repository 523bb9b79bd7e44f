"""The geometry in the `obs` and `loc` images that JPL delivers beside the radiance of AVIRIS and EMIT.

Both are given here as a sample of their pixels, (points, bands).
"""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.metadata import Metadata, checked_geometry
from quac_cli.messages.deliveries import geometry_from_obs
from quac_cli.model.arrays import Floats
from quac_cli.model.geometry import LIMITS, Geometry
from quac_cli.model.message import MessageLog

PATH_LENGTH, VIEW_AZIMUTH, VIEW_ZENITH, SUN_AZIMUTH, SUN_ZENITH, UTC_HOURS = 0, 1, 2, 3, 4, 9  # the bands of `obs`
LONGITUDE, LATITUDE, ELEVATION = 0, 1, 2  # those of `loc` and `igm`
KEPT_PLACES = 9


def with_angles(meta: Metadata, pixels: Floats, name: str) -> Metadata:
    """Add the sun, the view, the sensor's altitude and the time from the `obs` file of this name.

    What `meta` has already comes first. The view is the mean of the directions: across a swath it leans both ways.
    """
    if pixels.shape[1] <= SUN_ZENITH:
        raise InputError(f"{name} has {pixels.shape[1]} bands, and an obs file has ten or more.")
    stated = np.isfinite(pixels[:, : SUN_ZENITH + 1]).any(axis=0)  # a NetCDF file may lack a layer
    pixels = pixels[np.isfinite(pixels[:, : SUN_ZENITH + 1][:, stated]).all(axis=1)]
    pixels = pixels[~(pixels[:, PATH_LENGTH] <= 0) & (pixels[:, SUN_ZENITH] > 0) & (pixels[:, SUN_ZENITH] < 90)]
    if not len(pixels):
        raise InputError(f"{name} holds no pixel with the sun above the horizon.")
    sun_zenith, sun_azimuth = _mean_direction(pixels[:, SUN_ZENITH], pixels[:, SUN_AZIMUTH])
    view_zenith, view_azimuth = _mean_direction(pixels[:, VIEW_ZENITH], pixels[:, VIEW_AZIMUTH])
    altitude = float(np.mean(pixels[:, PATH_LENGTH] * np.cos(np.radians(pixels[:, VIEW_ZENITH]))).round())
    angles = Geometry(sun_azimuth, view_zenith, view_azimuth, sensor_altitude=altitude)
    known = Geometry(*(value if value is not None and np.isfinite(value) else None for value in angles))
    log: MessageLog = [geometry_from_obs(Path(name).stem)]
    meta = replace(
        meta,
        sun_elevation=meta.sun_elevation or round(90 - sun_zenith, 2),
        geometry=meta.geometry.filled_from(checked_geometry(known, name, log)),
        time=meta.time or _time(meta.date, pixels),
    )
    return meta.with_messages(*log)


def with_location(meta: Metadata, pixels: Floats) -> Metadata:
    """Add the ground's elevation, and some places in the image, from a `loc` or `igm` file.

    An `igm` file may hold eastings and northings, which give no place without their zone.
    """
    if pixels.shape[1] <= ELEVATION:
        return meta
    lowest, highest, _ = LIMITS["ground_elevation"]
    pixels = pixels[(pixels[:, LATITUDE] != 0) & (pixels[:, ELEVATION] >= lowest) & (pixels[:, ELEVATION] <= highest)]
    if not len(pixels):
        return meta
    geometry = meta.geometry.filled_from(Geometry(ground_elevation=round(float(pixels[:, ELEVATION].mean()))))
    some = pixels[:: max(1, len(pixels) // KEPT_PLACES)].tolist()
    return replace(meta, geometry=geometry, places=tuple((one[LONGITUDE], one[LATITUDE]) for one in some))


def _mean_direction(zeniths: Floats, azimuths: Floats) -> tuple[float, float]:
    """Return the zenith angle and the azimuth of the mean of the unit vectors, in degrees."""
    level = np.mean(np.sin(np.radians(zeniths)) * np.exp(1j * np.radians(azimuths)))
    zenith = np.degrees(np.arctan2(abs(level), np.cos(np.radians(zeniths)).mean()))
    return round(float(zenith), 2), round(float(np.angle(level, deg=True)) % 360, 2)


def _time(date: datetime.date | None, pixels: Floats) -> datetime.datetime | None:
    """Return the time of the middle pixel on this date, if the file has a band for it."""
    if date is None or pixels.shape[1] <= UTC_HOURS or not 0 < (hours := pixels[len(pixels) // 2, UTC_HOURS]) < 48:
        return None
    midnight = datetime.datetime.combine(date, datetime.time(), datetime.UTC)
    return midnight + datetime.timedelta(seconds=round(3600 * hours))
