"""A target's spectrum: a text table, a spectrometer's text export, or an ENVI spectral library."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.envi.library import BRIGHTEST, read_spectra
from quac_cli.formats.targets.columns import Columns, read_columns
from quac_cli.formats.units import in_nanometres
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import REFLECTIVE_NM
from quac_cli.model.target import Spectrum
from quac_cli.model.text import shortened

LIBRARY_SUFFIXES = (".sli", ".hdr", ".lib", ".spl")
WAVELENGTH_TITLE = r"wave|wellenl|longueur|longitud|lambda|λ|\bw[vl]l?\b|^[^a-z]*(nm|[uµμ]m)[^a-z]*$"
REFLECTANCE_TITLE = r"refle|réfle"
OTHER_TITLE = r"\b(std\w*|sd|dev\w*|err\w*|uncert\w*|sigma|fwhm|min|max|index|chan\w*|band|id|no)\b|^\W*$"
LIGHT_TITLE = r"\b(ir)?rad(iance)?\b|\bdn\b|\bcounts?\b|intensity"
PERCENT_TITLE = r"%|per ?cent|\bpct\b"


def read_spectrum(path: Path, name: str, named: bool) -> Spectrum:
    """Of several spectra in the file, the one of this name. With `named`, the user asked for it by that name."""
    if path.suffix.lower() in LIBRARY_SUFFIXES:
        library = read_spectra(path)
        place = _chosen(library.names, range(len(library.names)), name, named, path)
        return _measured(library.wavelengths, library.spectra[place], library.files)
    columns = read_columns(path)
    first = next((place for place, title in enumerate(columns.titles) if _says(WAVELENGTH_TITLE, title)), 0)
    place = _chosen(columns.titles, _candidates(columns, first, path), name, named, path)
    if (bands := in_nanometres(columns.values[:, first])) is None:
        raise InputError(f"The first column of {path} holds no wavelengths.")
    values = columns.values[:, place]
    return _measured(bands.centres, values / _unit(values, columns.titles[place], path), (path,))


def _says(pattern: str, title: str) -> bool:
    return bool(re.search(pattern, title.lower().replace("_", " ")))


def _candidates(columns: Columns, wavelengths: int, path: Path) -> list[int]:
    """The columns that may hold reflectance."""
    titles = {place: title for place, title in enumerate(columns.titles) if place != wavelengths}
    titles = {place: title for place, title in titles.items() if not _says(OTHER_TITLE, title)} or titles
    stated = [place for place, title in titles.items() if _says(REFLECTANCE_TITLE, title)]
    if not (found := stated or [place for place, title in titles.items() if not _says(LIGHT_TITLE, title)]):
        raise InputError(f"{path} holds {shortened(list(titles.values()), 3)}, and no reflectance. Export that.")
    return found


def _chosen(names: Sequence[str], candidates: Sequence[int], wanted: str, named: bool, path: Path) -> int:
    places = range(len(names)) if named else candidates
    matches = [place for place in places if names[place].strip().casefold() == wanted.strip().casefold()]
    if len(matches) == 1 or (len(candidates) == 1 and not named):
        return (matches or candidates)[0]
    listed = [names[place] for place in candidates]
    problem = f"no single spectrum called '{wanted}'" if named else f"{len(listed)} spectra"
    raise InputError(f"{path} holds {problem}. Choose one of {shortened(listed, 6)}, as in {path.name}#{listed[0]}.")


def _unit(values: Floats, title: str, path: Path) -> float:
    """1 for fractions and 100 for per cent. By the median, since the water bands of a field spectrum are wild."""
    known = values[np.isfinite(values) & (values > 0)]
    typical = float(ranks.median(known)) if len(known) else 0
    unit = 100 if _says(PERCENT_TITLE, title) or typical > BRIGHTEST else 1
    if not 0 < typical / unit <= BRIGHTEST:
        raise InputError(f"The values of {path} are about {typical:.4g}, which is no reflectance as 0–1 or per cent.")
    return unit


def _measured(nm: Floats, values: Floats, files: tuple[Path, ...]) -> Spectrum:
    """Without the flags, the zeros and the noise that stand where a spectrometer saw nothing."""
    kept = np.flatnonzero((values > 0) & (values <= BRIGHTEST) & (nm > REFLECTIVE_NM[0] - 50) & (nm < REFLECTIVE_NM[1]))
    if not len(kept):
        raise InputError(f"{files[0]} has no reflectance between {REFLECTIVE_NM[0]:g} and {REFLECTIVE_NM[1]:g} nm.")
    kept = kept[np.argsort(nm[kept], kind="stable")]
    return Spectrum(nm[kept], values[kept], files)
