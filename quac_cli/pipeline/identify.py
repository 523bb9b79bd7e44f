"""Which bands a cube has, and which sensor's they are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quac_cli.catalog.matching import (
    bands_from_profile,
    match_profile,
    names_tell_bands,
    profiles_with,
    recognise_names,
    unheeded_name,
)
from quac_cli.catalog.profiles import load_profile
from quac_cli.catalog.unknown_names import unknown_names
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.deliveries import metadata_of_part
from quac_cli.model.bands import Bands
from quac_cli.model.options import Options
from quac_cli.model.profile import Profile
from quac_cli.model.text import shortened


def identify(meta: Metadata, options: Options) -> tuple[Metadata, Profile | None]:
    """The metadata with wavelengths where they can be had, and the profile. The reason is the first note."""
    meta = with_given_wavelengths(meta, options)
    if options.sensor is not None:
        return _chosen(meta, load_profile(str(options.sensor)))
    if meta.wavelengths is not None:
        match = match_profile(Bands(meta.wavelengths, meta.fwhm), meta.sensor)
        meta = replace(meta, auxiliary_bands=meta.auxiliary_bands | match.panchromatic)
        stated_name = None if meta.vendor_calibration else meta.sensor  # a vendor's wavelengths need no check
        return _noted(meta, match.reason).warned(*unheeded_name(stated_name, match.profile)), match.profile
    if meta.wavelength_fault:
        raise InputError(meta.wavelength_fault)
    if recognised := recognise_names(meta.band_names):
        bands, match = recognised
        return _noted(_with_named_bands(meta, bands, match.profile), match.reason), match.profile
    return _noted(meta, pointer) if (pointer := _pointer_to_delivery(meta)) else meta, None


def with_given_wavelengths(meta: Metadata, options: Options) -> Metadata:
    given = options.wavelengths
    if given is None:
        return meta
    from quac_cli.formats.tables.wavelengths import parse_wavelengths

    listed = not isinstance(given, str) and not hasattr(given, "__fspath__")
    text = ",".join(map(repr, np.array(given, float).ravel().tolist())) if listed else str(given)
    warnings = list(meta.warnings)
    bands = parse_wavelengths(text, meta.path.name, meta.band_names, warnings)
    meta = replace(meta, warnings=tuple(warnings))
    spectral = [band for band in range(meta.count) if band not in meta.auxiliary_bands]
    if len(bands) == len(spectral) < meta.count:  # the user left out the alpha or quality bands
        centres, widths = np.full((2, meta.count), np.nan)
        centres[spectral], widths[spectral] = bands.centres, np.nan if bands.fwhm is None else bands.fwhm
        bands = Bands(centres, None if bands.fwhm is None else widths)
    if len(bands) != meta.count:
        raise InputError(f"--wavelengths gives {len(bands)} wavelengths, but {meta.path} has {meta.count} bands.")
    if bands.fwhm is None and meta.wavelengths is not None and np.allclose(meta.wavelengths, bands.centres, atol=5):
        bands = Bands(bands.centres, meta.fwhm)
    return _with_bands(meta, bands)


def _chosen(meta: Metadata, profile: Profile) -> tuple[Metadata, Profile]:
    if meta.wavelengths is None or (meta.nominal_wavelengths and profile.tables):
        names = meta.band_names or _colour_names(meta)
        try:
            bands = bands_from_profile(profile, meta.count, names)
        except InputError as error:
            raise InputError(f"{meta.path} has no wavelengths. {_pointer_to_delivery(meta) or error}") from None
        meta = replace(meta, assumed_order=not names_tell_bands(profile, meta.count, names))
        meta = _with_named_bands(meta, bands, profile)
        return _noted(meta, "You chose it with --sensor, and it supplied the wavelengths."), profile
    match = match_profile(Bands(meta.wavelengths, meta.fwhm), profile.name)
    meta = replace(meta, auxiliary_bands=meta.auxiliary_bands | match.panchromatic)
    if profile.tables and match.profile.name != profile.name:
        meta = replace(meta, warnings=(*meta.warnings, f"The input's wavelengths are not those of {profile.name}."))
    return _noted(meta, "You chose it with --sensor; the wavelengths are still the input's own."), profile


def _colour_names(meta: Metadata) -> tuple[str, ...] | None:
    """The colour tags of a three-band picture. On more bands, writers set them whatever the order is."""
    if meta.wavelengths is None or meta.count - len(meta.auxiliary_bands) != 3:
        return None
    return tuple(
        "alpha" if np.isnan(nm) else "blue" if nm < 510 else "green" if nm < 590 else "red" for nm in meta.wavelengths
    )


def _with_bands(meta: Metadata, bands: Bands) -> Metadata:
    return replace(meta, wavelengths=bands.centres, fwhm=bands.fwhm, nominal_wavelengths=False)


def _with_named_bands(meta: Metadata, bands: Bands, profile: Profile) -> Metadata:
    """With a note on the bands that were left without a wavelength because the profile lacks their names."""
    names = zip(meta.band_names or (), bands.centres, strict=False)
    unplaced = {name for name, nm in names if np.isnan(nm)}
    if unknown := [f"'{name}'" for name in unknown_names(profile, meta.band_names or ()) if name in unplaced]:
        fate = f"{'it is' if len(unknown) == 1 else 'they are'} set aside and not corrected"
        meta = _noted(meta, f"The profile {profile.name} has no band called {shortened(unknown)}, so {fate}.")
    return _with_bands(meta, bands)


def _pointer_to_delivery(meta: Metadata) -> str | None:
    if meta.count > 1 or not (metadata := metadata_of_part(meta.path)):
        return None
    return f"It is one file of a delivery. To correct all the bands together, name the metadata: {metadata}"


def _noted(meta: Metadata, reason: str) -> Metadata:
    return replace(meta, notes=(reason, *meta.notes))


def missing_wavelengths(meta: Metadata) -> InputError:
    if pointer := _pointer_to_delivery(meta):
        return InputError(f"{meta.path} has no wavelengths. {pointer}")
    names = ", ".join(profiles_with(meta.count))
    sensors = f", or --sensor with one of the profiles that have {meta.count} bands: {names}" if names else ""
    return InputError(f"{meta.path} has no wavelengths. Give --wavelengths{sensors}.")
