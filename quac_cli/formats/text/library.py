"""ENVI spectral libraries: the reference spectra that come with quac, or the user's own."""

from itertools import compress
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats import siblings
from quac_cli.formats.envi.reader import read_layout
from quac_cli.formats.metadata.envi_header import Header, items, number, numbers, read_header
from quac_cli.formats.metadata.units import in_nanometres
from quac_cli.model.arrays import Floats
from quac_cli.model.paths import shipped_folder
from quac_cli.model.profile import REFLECTIVE_NM
from quac_cli.model.spectra import Library

SHIPPED = shipped_folder("reference_library") / "reference.sli"
MAX_VALUES = 50_000_000
FEWEST_SPECTRA = 3
WIDEST_STEP_NM = 10.0  # of the grid: a band inside a wider gap would see one side of it only
NO_VALUE = 1e30  # the USGS marks deleted channels with −1.23e34
MARGIN_NM = 50  # beyond the reflective range, for the wings of its outermost bands
USUAL_SCALES = (1, 100, 10000)
# What the bright values of a library may come to, as reflectance.
BRIGHT_QUANTILE = 0.95
BRIGHTEST = 1.5
DIMMEST_AS_STATED, DIMMEST_AS_GUESSED = 0.02, 0.1


def load_library(path: Path | None = None) -> Library:
    """Load a library as the correction's reference, with its gaps bridged; ours by default.

    `path` is its data file or its header.
    """
    path = path or SHIPPED
    centres, values, names, files = read_spectra(path)
    # A spectrum with more gaps than values would be mostly our own straight lines.
    whole = (2 * np.isfinite(values).sum(axis=1) > len(centres)) & (values > 0).any(axis=1)
    if len(centres) < 2 or centres[0] == centres[-1] or whole.sum() < FEWEST_SPECTRA:
        raise InputError(
            f"The library {path} needs at least {FEWEST_SPECTRA} spectra with values between "
            f"{REFLECTIVE_NM[0]:.0f} and {REFLECTIVE_NM[1]:.0f} nm. Check its wavelengths, or leave out --library."
        )
    grid, spectra = _bridge_gaps(centres, values[whole])
    return Library(grid, spectra, tuple(compress(names, whole)), files)


def read_spectra(path: Path) -> Library:
    """Read a library as reflectance by ascending wavelength, with NaN in the gaps of its spectra."""
    try:
        header_path, data = _find_files(path)
        header = read_header(header_path)
        values = _read_values(header_path, header, data)
    except OSError as error:
        raise InputError(f"The library {path} cannot be read: {error.strerror or error}.") from None
    centres = _read_centres(header_path, header, values.shape[1])
    kept = (centres >= REFLECTIVE_NM[0] - MARGIN_NM) & (centres <= REFLECTIVE_NM[1] + MARGIN_NM)
    kept &= np.isfinite(values).any(axis=0)
    if header.get("bbl"):
        kept &= _read_per_channel(header_path, header, "bbl", len(centres)) != 0
    order = np.flatnonzero(kept)[np.argsort(centres[kept], kind="stable")]
    values = values[:, order]
    if len(order):
        values /= _find_scale(path, header, values)
    names = items(header.get("spectra names", ""))
    if len(names) != len(values):
        names = [f"Spectrum {row + 1}" for row in range(len(values))]
    return Library(centres[order], values, tuple(names), (header_path, data))


def _find_files(path: Path) -> tuple[Path, Path]:
    """Return a library's header and its data file, given either."""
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
    """Read the stored values (spectra, channels), with NaN for no value."""
    layout = read_layout(header_path, {"bands": "1", **header, "file type": ""})
    if layout.bands != 1:
        raise InputError(f"{header_path} is an image of {layout.bands} bands, not an ENVI spectral library.")
    count = layout.lines * layout.samples
    if count > MAX_VALUES:
        raise InputError(f"{header_path} declares {count:,} values; the limit for a library is {MAX_VALUES:,}.")
    stored = data.stat().st_size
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


def _read_per_channel(path: Path, header: Header, key: str, count: int) -> Floats:
    """Read a header's list that has a number for each of `count` channels."""
    try:
        values = np.array(numbers(header.get(key, ""), count))
    except ValueError as error:
        raise InputError(f"{path}: in {key!r}, {error}.") from None
    if len(values) != count:
        raise InputError(f"{path}: {key!r} has {len(values)} values, and the spectra have {count}.")
    return values


def _read_centres(path: Path, header: Header, count: int) -> Floats:
    """Read the channels' wavelengths, in nm."""
    stated = _read_per_channel(path, header, "wavelength", count)
    bands = in_nanometres(stated, None, header.get("wavelength units", ""))
    if bands is None:
        raise InputError(f"{path}: 'wavelength' holds channel numbers, not wavelengths.")
    return bands.centres


def _find_scale(path: Path, header: Header, values: Floats) -> float:
    """Return what the values must be divided by to give reflectance.

    That is the stated scale factor if it fits, or else the usual one that does: the key is often left at 1.
    """
    finite = values[np.isfinite(values)]
    rank = int(BRIGHT_QUANTILE * len(finite))
    bright = float(np.partition(finite, rank)[rank])
    stated = number(header, "reflectance scale factor") or 0
    if stated > 0 and DIMMEST_AS_STATED < bright / stated <= BRIGHTEST:
        return stated
    for scale in USUAL_SCALES:
        dimmest = DIMMEST_AS_GUESSED if scale > 1 else 0
        if scale != stated and dimmest < bright / scale <= BRIGHTEST:
            return scale
    raise InputError(
        f"The library {path} has values near {bright:.4g}, which is not reflectance as 0–1, per cent or × 10000. "
        "State 'reflectance scale factor' in its header."
    )


def _bridge_gaps(centres: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return a grid without wide steps, and the spectra on it, with straight lines across their gaps."""
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        gaps = np.isnan(values[row])
        values[row, gaps] = np.interp(centres[gaps], centres[~gaps], values[row, ~gaps])
    # Each step is cut into equal parts, so a point of the grid lies some share of the way along one step.
    steps = np.diff(centres)
    parts = np.ceil(steps / WIDEST_STEP_NM - 1e-6).astype(int)  # none where a centre is repeated
    starts = np.repeat(np.arange(len(steps)), parts)
    shares = (np.arange(len(starts)) - np.repeat(np.cumsum(parts) - parts, parts)) / parts[starts]
    grid = np.append(centres[starts] + shares * steps[starts], centres[-1])
    spectra = values[:, starts] * (1 - shares) + values[:, starts + 1] * shares
    return grid, np.maximum(np.c_[spectra, values[:, -1]], 0)
