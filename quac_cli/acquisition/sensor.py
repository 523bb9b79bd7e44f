"""Which bands a cube has, and which sensor's they are."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.catalog.matching import match_profile, unheeded_name
from quac_cli.catalog.profiles import load_profile, profiles_named_in
from quac_cli.errors import InputError
from quac_cli.formats.metadata import Metadata
from quac_cli.messages import acquisition as words
from quac_cli.messages.sensor import maybe_landsat_bands
from quac_cli.model.bands import Bands
from quac_cli.model.message import Level, Message, MessageLog
from quac_cli.model.option import GivenNumbers
from quac_cli.model.profile import Profile
from quac_cli.options import Options

SAME_CENTRE_NM = 5  # given wavelengths that are this near to the file's own keep the file's widths
GREEN_TAG_RANGE_NM = (510, 590)  # a picture's colour tag is blue below this range, and red above it


def identify(meta: Metadata, options: Options, log: MessageLog) -> tuple[Metadata, Profile | None]:
    """Return the metadata with wavelengths where they can be had, and the sensor's profile.

    The reason for the profile is put first in the log.
    """
    if options.wavelengths is not None:
        meta = _with_given_wavelengths(meta, options.wavelengths, log)
    if options.sensor is not None:
        profile = load_profile(str(options.sensor))
        return _as_chosen(meta, profile, log), profile
    if meta.wavelengths is not None:
        match = match_profile(Bands(meta.wavelengths, meta.fwhm), meta.sensor)
        stated_name = None if meta.vendor_calibration else meta.sensor  # a vendor's wavelengths need no check
        _log_reason(match.reason, log)
        log += unheeded_name(stated_name, match.profile)
        return replace(meta, auxiliary_bands=meta.auxiliary_bands | match.panchromatic), match.profile
    if meta.wavelength_fault:
        raise InputError(meta.wavelength_fault)
    from quac_cli.catalog.band_assignment import recognise_names

    if recognised := recognise_names(meta.band_names, _hls_product(meta)):
        bands, match = recognised
        if match.profile.name == "sentinel2" and _may_be_landsats(meta):
            log.append(maybe_landsat_bands())
        meta = _with_named_bands(meta, bands, match.profile, log)
        _log_reason(match.reason, log)
        return meta, match.profile
    if pointer := _pointer_to_delivery(meta):
        log.insert(0, pointer)
    return meta, None


def missing_wavelengths(meta: Metadata) -> InputError:
    """Return the error for a cube whose wavelengths are unknown, with the ways to give them."""
    from quac_cli.catalog.band_assignment import profiles_with

    if pointer := _pointer_to_delivery(meta):
        return InputError(f"{meta.path} has no wavelengths. {pointer.text}")
    names = ", ".join(profiles_with(meta.count))
    sensors = f", or --sensor with one of the profiles that have {meta.count} bands: {names}" if names else ""
    return InputError(f"{meta.path} has no wavelengths. Give --wavelengths{sensors}.")


def _hls_product(meta: Metadata) -> str:
    """Return the product of HLS that the input's files are named for. Both spell their bands as Sentinel-2 does."""
    found = re.search(r"(?i)HLS[._ -]?([LS]30)", " ".join(file.name for file in meta.files))
    return f"HLS {found[1]}" if found else ""


def _may_be_landsats(meta: Metadata) -> bool:
    """Tell whether bands that are spelt as Sentinel-2's have a B05 and could all be Landsat's, as HLS spells those."""
    from quac_cli.catalog.band_names import band_number

    names = meta.band_names or ()
    numbers = set(map(band_number, names))
    if "05" not in numbers or numbers & {"08", "8a", "12"}:
        return False
    told = " ".join([meta.sensor or "", *names, *(file.name for file in meta.files)])
    return all(profile.name != "sentinel2" for profile in profiles_named_in(told))


def _log_reason(reason: Message, log: MessageLog) -> None:
    log.insert(0, reason.at_level(Level.SENSOR))


def _with_given_wavelengths(meta: Metadata, given: GivenNumbers, log: MessageLog) -> Metadata:
    """Replace the file's wavelengths by those of --wavelengths."""
    from quac_cli.formats.text.wavelengths import parse_wavelengths

    text = str(given) if isinstance(given, str | Path) else ",".join(map(repr, given or ()))
    bands = parse_wavelengths(text, meta.path.name, meta.band_names, log)
    spectral = [band for band in range(meta.count) if band not in meta.auxiliary_bands]
    if len(bands) == len(spectral) < meta.count:  # the user left out the alpha or quality bands
        centres, widths = np.full((2, meta.count), np.nan)
        centres[spectral] = bands.centres
        widths[spectral] = np.nan if bands.fwhm is None else bands.fwhm
        bands = Bands(centres, None if bands.fwhm is None else widths)
    if len(bands) != meta.count:
        raise InputError(f"--wavelengths gives {len(bands)} wavelengths, but {meta.path} has {meta.count} bands.")
    are_own = meta.wavelengths is not None and np.allclose(meta.wavelengths, bands.centres, atol=SAME_CENTRE_NM)
    if bands.fwhm is None and are_own:
        bands = Bands(bands.centres, meta.fwhm)
    return _with_bands(meta, bands)


def _as_chosen(meta: Metadata, profile: Profile, log: MessageLog) -> Metadata:
    """Describe the bands by the profile of --sensor. It supplies the wavelengths where the file has none."""
    if meta.wavelengths is None or (meta.nominal_wavelengths and profile.tables):
        from quac_cli.catalog.band_assignment import bands_from_profile, names_tell_bands

        names = meta.band_names or _colour_names(meta)
        try:
            bands = bands_from_profile(profile, meta.count, names)
        except InputError as error:
            pointer = _pointer_to_delivery(meta)
            raise InputError(f"{meta.path} has no wavelengths. {pointer.text if pointer else error}") from None
        meta = replace(meta, assumed_order=not names_tell_bands(profile, meta.count, names))
        meta = _with_named_bands(meta, bands, profile, log)
        _log_reason(words.sensor_chosen(gave_wavelengths=True), log)
        return meta
    match = match_profile(Bands(meta.wavelengths, meta.fwhm), profile.name)
    _log_reason(words.sensor_chosen(gave_wavelengths=False), log)
    if profile.tables and match.profile.name != profile.name:
        log.append(words.wavelengths_differ_from_sensor(profile.name))
    return replace(meta, auxiliary_bands=meta.auxiliary_bands | match.panchromatic)


def _colour_names(meta: Metadata) -> tuple[str, ...] | None:
    """Return the colour tags of a three-band picture. On more bands, writers set them whatever the order is."""
    if meta.wavelengths is None or meta.count - len(meta.auxiliary_bands) != 3:
        return None
    colours = np.array(["blue", "green", "red"])[np.searchsorted(GREEN_TAG_RANGE_NM, meta.wavelengths, side="right")]
    return tuple(np.where(np.isnan(meta.wavelengths), "alpha", colours).tolist())


def _with_bands(meta: Metadata, bands: Bands) -> Metadata:
    return replace(meta, wavelengths=bands.centres, fwhm=bands.fwhm, nominal_wavelengths=False)


def _with_named_bands(meta: Metadata, bands: Bands, profile: Profile, log: MessageLog) -> Metadata:
    """Take the bands that a profile gives for the file's names, and note the names that it lacks."""
    from quac_cli.catalog.band_names import unknown_names

    names = meta.band_names or ()
    unplaced = {name for name, nm in zip(names, bands.centres, strict=False) if np.isnan(nm)}
    if unknown := tuple(name for name in unknown_names(profile, names) if name in unplaced):
        log.insert(0, words.unknown_band_names(profile.name, unknown))
    return _with_bands(meta, bands)


def _pointer_to_delivery(meta: Metadata) -> Message | None:
    """Point to the metadata of the delivery that a single band's file belongs to, if there is one."""
    from quac_cli.formats.deliveries import metadata_of_part

    metadata = metadata_of_part(meta.path) if meta.count == 1 else None
    return words.part_of_delivery(metadata) if metadata else None
