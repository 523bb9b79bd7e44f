"""Opening an image of surface reflectance, and finding which bands it has. Reads no pixels."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.catalog.band_names import band_number
from quac_cli.catalog.profiles import GENERIC, SUFFIXES, load_profile
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries import metadata_of_part
from quac_cli.formats.reading import open_corrected
from quac_cli.formats.reflectance.quality import clear_tests
from quac_cli.formats.reflectance.scaling import LANDSAT_NAMES
from quac_cli.model.bands import Bands
from quac_cli.model.options import Options
from quac_cli.model.profile import Profile
from quac_cli.model.text import shortened
from quac_cli.pipeline.identify import identify

GivenBands = str | Path | Sequence[float] | None


class Opened(NamedTuple):
    cube: Cube
    meta: Metadata
    profile: Profile | None  # None while the wavelengths are unknown


@contextmanager
def open_reflectance(path: Path, given: GivenBands, flag: str, resolution: int | None = None) -> Iterator[Opened]:
    """`flag` is the one that gave the bands."""
    with open_corrected(path, resolution) as cube:
        meta = replace(cube.meta, auxiliary_bands=cube.meta.auxiliary_bands | clear_tests(cube.meta.band_names).keys())
        try:
            meta, profile = identify(meta, _as_options(given))
        except InputError as error:
            raise InputError(re.sub("--wavelengths|--sensor", flag, str(error))) from None
        yield Opened(cube, meta, profile) if profile else _by_likely_names(Opened(cube, meta, None), flag)


def _as_options(given: GivenBands) -> Options:
    """A profile's name, or wavelengths as --wavelengths takes them."""
    is_name = isinstance(given, str) and re.fullmatch(r"[^\W\d][\w -]*", given)
    if is_name or (isinstance(given, str | Path) and Path(given).suffix.lower() in SUFFIXES):
        return Options(sensor=str(given))
    return Options(wavelengths=given)


def _by_likely_names(image: Opened, flag: str) -> Opened:
    """Names that several sensors share are too little to correct an image by, but most exports have no others."""
    names = [name for band, name in enumerate(image.meta.band_names or ()) if band not in image.meta.auxiliary_bands]
    sensor, is_sure = _likely_sensor(names)
    with suppress(InputError):
        meta, profile = identify(image.meta, Options(sensor=sensor))
        if profile and is_sure:
            return Opened(image.cube, meta, profile)
        if profile and not meta.assumed_order:
            warning = f"The bands of {meta.path.name} were taken to be {sensor}'s. If they are not, give {flag}."
            return Opened(image.cube, meta.warned(warning), profile if sensor != "sentinel2" else load_profile(GENERIC))
    return image


def _likely_sensor(names: Sequence[str]) -> tuple[str | None, bool]:
    """The profile, and whether no other could be meant."""
    numbers = {(band_number(name) or "").lstrip("0") for name in names}
    if landsats := {band_number(name) for name in names if re.search(LANDSAT_NAMES, name)}:
        # Only Landsat 8 and 9 have reflectance in a band 6, and only for the earlier ones is band 1 the blue.
        return "landsat8" if "6" in landsats or "1" not in landsats else "landsat7", "6" in landsats
    if numbers == {""} or (numbers == {"2", "3", "4"} and all(name[0] == "B" and name[1:].isdigit() for name in names)):
        return "sentinel2", False
    return None, False


def with_bands_of(image: Opened, other: Metadata, flag: str) -> Opened:
    """An image that names no bands is taken to have the other's, if it has as many."""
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
    meta = replace(meta, wavelengths=centres, fwhm=widths).warned(
        f"{meta.path.name} has no wavelengths, so its bands were taken to be those of {other.path.name}, in the same "
        f"order. If they are not, give {flag}."
    )
    return Opened(image.cube, meta, load_profile(GENERIC))
