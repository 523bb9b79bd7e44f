"""The calibration of a cube, as --units, --src-scale and --src-offset amend it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.catalog.band_names import band_number, names_of, only_count
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.model import choices
from quac_cli.model.arrays import Floats
from quac_cli.model.calibration import Calibration
from quac_cli.model.number_list import parse_list
from quac_cli.model.options import Options
from quac_cli.model.profile import Profile

Given = str | Path | float | Sequence[float] | None
Names = tuple[Sequence[str], Sequence[str]]


def with_given_calibration(meta: Metadata, options: Options, profile: Profile | None) -> Metadata:
    own = None if options.units == choices.DN else meta.calibration
    if options.units is None and options.src_scale is None and options.src_offset is None:
        return replace(meta, calibration=own)
    own = own or Calibration(np.ones(meta.count), np.zeros(meta.count))
    names, warnings = _band_names(meta, profile), list(meta.warnings)
    scale = _per_band(_read(options.src_scale, "scale", names, warnings), own.scale, "scale", meta)
    offset = _per_band(_read(options.src_offset, "offset", names, warnings), own.offset, "offset", meta)
    if options.src_scale is not None and not ((np.abs(scale) > 1e-20) & (np.abs(scale) < 1e20)).all():
        raise InputError("--src-scale cannot be 0; its size must lie between 1e-20 and 1e20.")
    # The file's units describe the file's gains, not the user's.
    units = options.units or (own.units if options.src_scale is None else None)
    return replace(meta, calibration=Calibration(scale, offset, units), warnings=tuple(dict.fromkeys(warnings)))


def _band_names(meta: Metadata, profile: Profile | None) -> Names:
    """What a file's rows may call the bands: as the image does, or as its sensor calls those wavelengths."""
    own = meta.band_names or ()
    numbered = any(map(band_number, own)) and not only_count(own)
    if numbered or meta.wavelengths is None or profile is None or not profile.tables:
        return own, ()
    return own, names_of(meta.wavelengths, profile.tables[0]) or ()


def _read(given: Given, kind: str, names: Names, warnings: list[str]) -> float | Sequence[float] | None:
    """A list as it is typed, or a file."""
    if not isinstance(given, str | Path):
        return given
    if isinstance(given, str):
        with suppress(ValueError):
            return parse_list(given)
    from quac_cli.formats.tables.band_values import read_band_values

    return read_band_values(Path(given), kind, *names, warnings)


def _per_band(given: float | Sequence[float] | None, default: Floats, kind: str, meta: Metadata) -> Floats:
    if given is None:
        return default
    flag = f"--src-{kind}"
    values = np.array(given, float).ravel()
    if len(values) not in (1, meta.count):
        raise InputError(f"{flag} has {len(values)} numbers; {meta.path} needs one, or {meta.count} for its bands.")
    if not np.isfinite(values).all():
        raise InputError(f"{flag} must be finite.")
    return np.full(meta.count, values)
