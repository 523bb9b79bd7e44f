"""Reference reflectance spectra: ours, or the user's ENVI spectral library."""

from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats import siblings
from quac_cli.formats.envi.header import Header, items, number, numbers, read_header
from quac_cli.formats.envi.reader import read_layout
from quac_cli.formats.units import in_nanometres
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import REFLECTIVE_NM
from quac_cli.model.shipped import shipped_folder
from quac_cli.model.spectra import Library

SHIPPED = shipped_folder("reference_library") / "reference.sli"
MAX_VALUES = 50_000_000
FEWEST_SPECTRA = 3
WIDEST_STEP_NM = 10.0  # of the grid: a band inside a wider gap would see one side of it only
NO_VALUE = 1e30  # the USGS marks deleted channels with −1.23e34
SCALES = (1, 100, 10000)
BRIGHTEST = 1.5  # reflectance that nearly all of a library stays below


def load_library(path: Path | None = None) -> Library:
    """An ENVI spectral library, named by its data file or its header; ours by default."""
    path = path or SHIPPED
    read = read_spectra(path)
    centres, values = read.wavelengths, read.spectra
    # A spectrum with more gaps than values would be mostly our own straight lines.
    whole = (2 * np.isfinite(values).sum(axis=1) > len(centres)) & (values > 0).any(axis=1)
    if len(centres) < 2 or centres[0] == centres[-1] or whole.sum() < FEWEST_SPECTRA:
        raise InputError(
            f"The library {path} needs at least {FEWEST_SPECTRA} spectra with values between "
            f"{REFLECTIVE_NM[0]:.0f} and {REFLECTIVE_NM[1]:.0f} nm. Check its wavelengths, or leave out --library."
        )
    grid, spectra = _bridge(centres, values[whole])
    return Library(grid, spectra, tuple(read.names[place] for place in np.flatnonzero(whole)), read.files)


def read_spectra(path: Path) -> Library:
    """The spectra as reflectance, with NaN in their gaps."""
    try:
        header_path, data = _find_files(path)
        header = read_header(header_path)
        values = _read_values(header_path, header, data)
    except OSError as error:
        raise InputError(f"The library {path} cannot be read: {error.strerror or error}.") from None
    centres = _centres(header_path, header, values.shape[1])
    kept = (centres >= REFLECTIVE_NM[0] - 50) & (centres <= REFLECTIVE_NM[1] + 50) & np.isfinite(values).any(axis=0)
    kept &= _per_channel(header_path, header, "bbl", len(centres)) != 0 if header.get("bbl") else True
    order = np.flatnonzero(kept)[np.argsort(centres[kept], kind="stable")]
    values = values[:, order] / (_scale(path, header, values[:, order]) if len(order) else 1)
    names = items(header.get("spectra names", ""))
    names = names if len(names) == len(values) else [f"Spectrum {place + 1}" for place in range(len(values))]
    return Library(centres[order], values, tuple(names), (header_path, data))


def _find_files(path: Path) -> tuple[Path, Path]:
    if not path.is_file():
        raise InputError(f"The library {path} {'is not a file' if path.exists() else 'does not exist'}.")
    if path.suffix.lower() == ".hdr":
        found = siblings.existing(path.parent, [path.stem + suffix for suffix in (".sli", "", ".lib", ".spl")])
        if not found:
            raise InputError(f"{path} has no {path.stem}.sli beside it, as an ENVI spectral library has.")
        return path, found[0]
    if not (header := siblings.header_beside(path, search=True)):
        raise InputError(f"{path} has no header ({path.stem}.hdr) beside it, as an ENVI spectral library has.")
    return header, path


def _read_values(header_path: Path, header: Header, data: Path) -> Floats:
    """(spectra, channels), with NaN for no value."""
    layout = read_layout(header_path, {"bands": "1", **header, "file type": ""})
    if layout.bands != 1:
        raise InputError(f"{header_path} is an image of {layout.bands} bands, not an ENVI spectral library.")
    count, stored = layout.lines * layout.samples, data.stat().st_size
    if count > MAX_VALUES:
        raise InputError(f"{header_path} declares {count:,} values; the limit for a library is {MAX_VALUES:,}.")
    if stored != layout.size:
        raise InputError(
            f"{data} is truncated, or its header is wrong: it has {stored:,} bytes, and {header_path.name} declares "
            f"{layout.size:,}."
        )
    raw = np.fromfile(data, layout.dtype, count, offset=layout.size - count * layout.dtype.itemsize)
    with np.errstate(invalid="ignore"):  # arbitrary bytes hold signalling NaNs
        values = raw.reshape(layout.lines, layout.samples).astype(float)
    ignored = number(header, "data ignore value")
    missing = ~(np.abs(values) < NO_VALUE) | (values <= -999) | (values == -1)
    if ignored is not None:
        missing |= np.isclose(values, ignored, rtol=1e-6, atol=0)
    values[missing] = np.nan
    values[:, ~(values > 0).any(axis=0)] = np.nan  # water bands are often zeroed instead of flagged
    return values


def _per_channel(path: Path, header: Header, key: str, count: int) -> Floats:
    try:
        values = np.array(numbers(header.get(key, ""), count))
    except ValueError as error:
        raise InputError(f"{path}: in {key!r}, {error}.") from None
    if len(values) != count:
        raise InputError(f"{path}: {key!r} has {len(values)} values, and the spectra have {count}.")
    return values


def _centres(path: Path, header: Header, count: int) -> Floats:
    bands = in_nanometres(_per_channel(path, header, "wavelength", count), None, header.get("wavelength units", ""))
    if bands is None:
        raise InputError(f"{path}: 'wavelength' holds channel numbers, not wavelengths.")
    return bands.centres


def _scale(path: Path, header: Header, values: Floats) -> float:
    """The stated scale factor if it gives reflectance, else the usual one that does: the key is often left at 1."""
    finite = values[np.isfinite(values)]
    rank = int(0.95 * len(finite))
    bright = float(np.partition(finite, rank)[rank])
    stated = number(header, "reflectance scale factor") or 0
    for scale in (stated, *SCALES):
        if scale > 0 and (0.02 if scale == stated else 0.1 * (scale > 1)) < bright / scale <= BRIGHTEST:
            return scale
    raise InputError(
        f"The library {path} has values near {bright:.4g}, which is not reflectance as 0–1, per cent or × 10000. "
        "State 'reflectance scale factor' in its header."
    )


def _bridge(centres: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The spectra on a grid without wide steps, with straight lines across their gaps."""
    steps = np.diff(centres)
    parts = np.ceil(steps / WIDEST_STEP_NM - 1e-6).astype(int)  # none where a centre is repeated
    starts = np.repeat(np.arange(len(steps)), parts)
    shares = (np.arange(len(starts)) - np.repeat(np.cumsum(parts) - parts, parts)) / parts[starts]
    for spectrum in (values[place] for place in np.flatnonzero(np.isnan(values).any(axis=1))):
        gaps = np.isnan(spectrum)
        spectrum[gaps] = np.interp(centres[gaps], centres[~gaps], spectrum[~gaps])
    spectra = values[:, starts] * (1 - shares) + values[:, starts + 1] * shares
    return np.append(centres[starts] + shares * steps[starts], centres[-1]), np.maximum(
        np.c_[spectra, values[:, -1]], 0
    )
