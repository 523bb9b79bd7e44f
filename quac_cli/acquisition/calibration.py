"""The calibration of a cube, as --units, --src-scale and --src-offset amend it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.metadata import Metadata
from quac_cli.model import choices
from quac_cli.model.arrays import Floats
from quac_cli.model.calibration import Calibration
from quac_cli.model.message import MessageLog
from quac_cli.model.number_list import parse_list
from quac_cli.model.option import GivenNumbers
from quac_cli.model.profile import Profile
from quac_cli.options import Options

CALIBRATION_OPTIONS = ("units", "src_scale", "src_offset")
VENDOR_OPTIONS = (*CALIBRATION_OPTIONS, "sun_elevation", "wavelengths")  # with any of these, not all is the vendor's

BandNames = tuple[Sequence[str], Sequence[str]]  # as the image calls its bands, and as its sensor does


def with_given_calibration(meta: Metadata, options: Options, profile: Profile | None, log: MessageLog) -> Metadata:
    """Return the metadata with the file's calibration, as far as the flags do not replace it."""
    calibration = None if options.units == choices.DN else meta.calibration
    if any(map(options.is_given, CALIBRATION_OPTIONS)):
        own = calibration or Calibration(np.ones(meta.count), np.zeros(meta.count))
        calibration = _amended(own, meta, options, _band_names(meta, profile), log)
    is_vendors = meta.vendor_calibration and not any(map(options.is_given, VENDOR_OPTIONS))
    return replace(meta, calibration=calibration, vendor_calibration=is_vendors)


def _amended(own: Calibration, meta: Metadata, options: Options, names: BandNames, log: MessageLog) -> Calibration:
    scale = _per_band(_read(options.src_scale, "scale", names, log), own.scale, "scale", meta)
    offset = _per_band(_read(options.src_offset, "offset", names, log), own.offset, "offset", meta)
    if options.src_scale is not None and not ((np.abs(scale) > 1e-20) & (np.abs(scale) < 1e20)).all():
        raise InputError("--src-scale cannot be 0; its size must lie between 1e-20 and 1e20.")
    # The file's units describe the file's gains, not the user's.
    units = options.units or (own.units if options.src_scale is None else None)
    return Calibration(scale, offset, units)


def _band_names(meta: Metadata, profile: Profile | None) -> BandNames:
    """Return the names by which a file's rows may call the bands."""
    from quac_cli.catalog.band_names import band_number, names_of, only_count

    own = meta.band_names or ()
    are_numbered = any(map(band_number, own)) and not only_count(own)
    if are_numbered or meta.wavelengths is None or profile is None or not profile.tables:
        return own, ()
    return own, names_of(meta.wavelengths, profile.tables[0]) or ()


def _read(given: GivenNumbers, kind: str, names: BandNames, log: MessageLog) -> Sequence[float] | None:
    """Return the numbers that were given: as such, as a list that was typed, or in a file."""
    if not isinstance(given, str | Path):
        return given
    if isinstance(given, str):
        with suppress(ValueError):
            return parse_list(given)
    from quac_cli.formats.text.band_values import read_band_values

    return read_band_values(Path(given), kind, *names, log)


def _per_band(given: Sequence[float] | None, default: Floats, kind: str, meta: Metadata) -> Floats:
    """Return a number for every band, from one for all or one for each."""
    if given is None:
        return default
    flag, values = f"--src-{kind}", np.array(given, float)
    if len(values) not in (1, meta.count):
        raise InputError(f"{flag} has {len(values)} numbers; {meta.path} needs one, or {meta.count} for its bands.")
    if not np.isfinite(values).all():
        raise InputError(f"{flag} must be finite.")
    return np.full(meta.count, values)
