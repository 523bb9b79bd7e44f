"""The `obs` and `loc` images that JPL delivers beside the radiance of AVIRIS and its successors."""

from __future__ import annotations

import datetime
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.deliveries.bundle import Bundle, join
from quac_cli.model.arrays import Floats
from quac_cli.model.geometry import LIMITS, Geometry, stated_geometry
from quac_cli.model.window import Window

FLIGHT_LINE = re.compile(r"(?i)f\d{6}t\d\dp\d\d_?r\d\d|(ang|prm|AV\d|emit)\d{8}t\d{6}")
PATH_LENGTH, VIEW_AZIMUTH, VIEW_ZENITH, SUN_AZIMUTH, SUN_ZENITH, UTC_HOURS = 0, 1, 2, 3, 4, 9  # the bands of `obs`
LONGITUDE, LATITUDE, ELEVATION = 0, 1, 2  # those of `loc` and `igm`
SCENE_NUMBER = re.compile(r"(?i)_sc(\d+)|(?<=t\d{6})_(\d{3})_")
SAMPLED_LINES = 9


def with_observation(meta: Metadata, bundle: Bundle, folder: str, image: str) -> Metadata:
    """Add the geometry that these files give. The image's own header comes first."""
    if not (flight := FLIGHT_LINE.match(image)) or meta.count <= UTC_HOURS + 2:  # it may be `obs` itself
        return meta
    for kinds, read in (("obs", with_angles), ("loc|igm", with_location)):
        if name := _companion(bundle.listing(folder).files, flight[0], kinds, image):
            try:
                with bundle.open_stored(join(folder, name)) as cube:
                    lines = np.linspace(0, cube.meta.lines, SAMPLED_LINES + 2)[1:-1].astype(int).tolist()
                    pixels = np.vstack([cube.read(Window(line, line + 1, 0, cube.meta.samples))[0] for line in lines])
                    meta = replace(meta, files=tuple(dict.fromkeys((*meta.files, *cube.meta.files))))
                meta = read(meta, pixels.astype(float), name)
            except InputError as error:
                meta = meta.warned(f"{error} Its geometry is not used.")
    return meta


def _companion(names: list[str], flight: str, kinds: str, image: str) -> str | None:
    """A long line comes in numbered scenes. Of several for this one, that whose name begins most like the image's."""
    pattern = re.compile(rf"(?i){re.escape(flight)}.*[._]({kinds})([._].*)?\.hdr")
    own = [name for name in filter(pattern.fullmatch, names) if _scene_number(name) in (None, _scene_number(image))]
    return max(own, key=lambda name: len(os.path.commonprefix([name, image])), default=None)  # noqa: RUF071


def _scene_number(name: str) -> int | None:
    found = SCENE_NUMBER.search(name)
    return int(found[1] or found[2]) if found else None


def with_angles(meta: Metadata, pixels: Floats, name: str) -> Metadata:
    """The view is the mean of the directions: across a swath it leans both ways."""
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
    warnings = list(meta.warnings)
    angles = {
        "sun_azimuth": sun_azimuth,
        "view_zenith": view_zenith,
        "view_azimuth": view_azimuth,
        "sensor_altitude": altitude,
    }
    angles = {key: value for key, value in angles.items() if np.isfinite(value)}
    return replace(
        meta,
        sun_elevation=meta.sun_elevation or round(90 - sun_zenith, 2),
        geometry=meta.geometry.filled_from(stated_geometry(name, warnings, **angles)),
        time=meta.time or _time(meta.date, pixels),
        notes=(*meta.notes, f"The sun and view angles and the sensor's altitude are as {Path(name).stem} gives them."),
        warnings=tuple(warnings),
    )


def _mean_direction(zeniths: Floats, azimuths: Floats) -> tuple[float, float]:
    """The zenith angle and azimuth of the mean of the unit vectors, in degrees."""
    level = np.mean(np.sin(np.radians(zeniths)) * np.exp(1j * np.radians(azimuths)))
    zenith = np.degrees(np.arctan2(abs(level), np.cos(np.radians(zeniths)).mean()))
    return round(float(zenith), 2), round(float(np.angle(level, deg=True)) % 360, 2)


def _time(date: datetime.date | None, pixels: Floats) -> datetime.datetime | None:
    if date is None or pixels.shape[1] <= UTC_HOURS or not 0 < (hours := pixels[len(pixels) // 2, UTC_HOURS]) < 48:
        return None
    midnight = datetime.datetime.combine(date, datetime.time(), datetime.UTC)
    return midnight + datetime.timedelta(seconds=round(3600 * hours))


def with_location(meta: Metadata, pixels: Floats, name: str) -> Metadata:
    """An `igm` file may hold eastings and northings, which give no place without their zone."""
    if pixels.shape[1] <= ELEVATION:
        return meta
    lowest, highest, _ = LIMITS["ground_elevation"]
    pixels = pixels[(pixels[:, LATITUDE] != 0) & (pixels[:, ELEVATION] >= lowest) & (pixels[:, ELEVATION] <= highest)]
    if not len(pixels):
        return meta
    geometry = meta.geometry.filled_from(Geometry(ground_elevation=round(float(pixels[:, ELEVATION].mean()))))
    some = pixels[:: max(1, len(pixels) // SAMPLED_LINES)].tolist()
    return replace(meta, geometry=geometry, places=tuple((one[LONGITUDE], one[LATITUDE]) for one in some))
