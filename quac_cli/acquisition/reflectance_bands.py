"""Opening an image of surface reflectance, and finding which bands it has."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.acquisition.sensor import identify
from quac_cli.catalog.band_names import band_number
from quac_cli.catalog.profiles import GENERIC, SUFFIXES, load_profile
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.cube.cloud_masks import clear_tests
from quac_cli.formats.deliveries import metadata_of_part
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.reflectance import LANDSAT_NAMES
from quac_cli.formats.registry import open_corrected
from quac_cli.messages import comparison as words
from quac_cli.messages import shortened
from quac_cli.model.bands import Bands
from quac_cli.model.message import Message
from quac_cli.model.option import GivenNumbers
from quac_cli.model.profile import Profile
from quac_cli.options import Options


class OpenedReflectance(NamedTuple):
    """An open image of surface reflectance, whose pixels are not yet read."""

    cube: Cube
    meta: Metadata
    profile: Profile | None  # None while the wavelengths are unknown
    messages: tuple[Message, ...]


@contextmanager
def open_reflectance(
    path: Path, given: GivenNumbers, flag: str, resolution: int | None = None
) -> Iterator[OpenedReflectance]:
    """Open an image of surface reflectance. `given` is its sensor or its wavelengths, from the flag `flag`."""
    with open_corrected(path, resolution) as cube:
        meta = replace(cube.meta, auxiliary_bands=cube.meta.auxiliary_bands | clear_tests(cube.meta.band_names).keys())
        log = list(meta.messages)
        try:
            meta, profile = identify(meta, _as_options(given), log)
        except InputError as error:
            raise InputError(re.sub("--wavelengths|--sensor", flag, str(error))) from None
        opened = OpenedReflectance(cube, meta, profile, tuple(log))
        yield opened if profile else _by_likely_names(opened, flag)


def _as_options(given: GivenNumbers) -> Options:
    """Take what was given for a profile's name, or else for wavelengths as --wavelengths takes them."""
    is_name = isinstance(given, str) and re.fullmatch(r"[^\W\d][\w -]*", given)
    if is_name or (isinstance(given, str | Path) and Path(given).suffix.lower() in SUFFIXES):
        return Options(sensor=str(given))
    return Options(wavelengths=given)


def _by_likely_names(image: OpenedReflectance, flag: str) -> OpenedReflectance:
    """Tell the bands by names that several sensors share.

    Such names are too little to correct an image by, but most exports have no others.
    """
    names = [name for band, name in enumerate(image.meta.band_names or ()) if band not in image.meta.auxiliary_bands]
    sensor, is_sure = _likely_sensor(names)
    log = list(image.messages)
    with suppress(InputError):
        meta, profile = identify(image.meta, Options(sensor=sensor), log)
        if profile and is_sure:
            return OpenedReflectance(image.cube, meta, profile, tuple(log))
        if profile and not meta.assumed_order:
            log.append(words.bands_guessed(meta.path.name, sensor, flag))
            profile = load_profile(GENERIC) if sensor == "sentinel2" else profile
            return OpenedReflectance(image.cube, meta, profile, tuple(log))
    return image


def _likely_sensor(names: Sequence[str]) -> tuple[str | None, bool]:
    """Return the profile that band names suggest, and whether no other could be meant."""
    numbers = {(band_number(name) or "").lstrip("0") for name in names}
    if landsats := {band_number(name) for name in names if re.search(LANDSAT_NAMES, name)}:
        # Only Landsat 8 and 9 have reflectance in a band 6, and only for the earlier ones is band 1 the blue.
        return "landsat8" if "6" in landsats or "1" not in landsats else "landsat7", "6" in landsats
    if numbers == {""} or (numbers == {"2", "3", "4"} and all(name[0] == "B" and name[1:].isdigit() for name in names)):
        return "sentinel2", False
    return None, False


def with_bands_of(image: OpenedReflectance, other: Metadata, flag: str) -> OpenedReflectance:
    """Give an image that names no bands those of the other image, if it has as many."""
    meta = image.meta
    if meta.wavelengths is not None:
        return image
    ours, theirs = (sorted(set(range(one.count)) - one.auxiliary_bands) for one in (meta, other))
    if other.wavelengths is None or len(ours) != len(theirs):
        named = f" Its bands are called {shortened(meta.band_names)}." if meta.band_names else ""
        advice = f"Give {flag} with its sensor (as in sentinel2 or landsat8) or its band centres."
        if meta.count == 1 and (metadata := metadata_of_part(meta.path)):
            advice = f"It is one file of a delivery. Name the metadata instead: {metadata}"
        raise InputError(f"{meta.path} has no wavelengths.{named} {advice}")
    centres, widths = np.full((2, meta.count), np.nan)
    centres[ours], widths[ours] = other.wavelengths[theirs], Bands(other.wavelengths, other.fwhm).widths[theirs]
    meta = replace(meta, wavelengths=centres, fwhm=widths)
    warning = words.bands_from_other_image(meta.path.name, other.path.name, flag)
    return OpenedReflectance(image.cube, meta, load_profile(GENERIC), (*image.messages, warning))
