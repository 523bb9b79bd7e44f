"""Whether a file's bands are those of a band table, and how closely."""

from typing import NamedTuple

import numpy as np

from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.bands import Bands
from quac_cli.model.profile import BandTable

SPECTROMETER_BANDS = 30  # from here on a table has a band near any wavelength, so nearness alone proves nothing
FEWEST_BANDS = 3
TOLERANCE = 0.5  # of a band's width
FEW_BANDS, FEW_BANDS_TOLERANCE = 5, 0.25  # a few broad bands resemble a part of many sensors
WIDTH_RATIO = 2.0  # stated widths that differ by more are another instrument's
EXACT_NM = 0.3  # root mean square: centres rounded to whole nanometres are still the table's own
EXACT_BANDS = 8  # so many exact centres do not happen by chance


class Fit(NamedTuple):
    cost: float  # for ranking: near 0 for the table's own bands, near 1 for a bare resemblance
    error_nm: float | None  # the largest difference of centres; None where only the spacing agrees
    panchromatic: tuple[int, ...] = ()  # of the file's bands


def table_bands(table: BandTable) -> Bands:
    return Bands(np.array(table.wavelengths_nm), np.array(table.fwhm_nm) if table.fwhm_nm else None)


def fit_table(bands: Bands, table: BandTable, named: bool) -> Fit | None:
    """How `bands` (reflective, ascending) fit the table. Less proof is asked where the file names the sensor."""
    if len(table.wavelengths_nm) >= SPECTROMETER_BANDS:
        return _fit_spectrometer(bands, table, named)
    return _fit_broad_bands(bands, table, named) if len(bands) <= len(table.wavelengths_nm) else None


def _ascending(known: Bands, chosen: tuple[int, ...]) -> Indices:
    indices = np.array(chosen, dtype=np.intp)
    indices = indices[known.reflective[indices]]
    return indices[np.argsort(known.centres[indices], kind="stable")]


def _usual_pairings(bands: Bands, known: Bands, table: BandTable) -> list[Indices]:
    """The table's layouts that have as many reflective bands as the file."""
    layouts = (_ascending(known, layout) for layout in table.layouts if len(layout) >= len(bands))
    return [layout for layout in layouts if len(layout) == len(bands)]


def _width_mismatch(bands: Bands, known: Bands, paired: Indices) -> float:
    """The typical logarithm of the ratio of widths; 0 where either side states none."""
    if bands.fwhm is None or known.fwhm is None or not (stated := bands.fwhm > 0).any():
        return 0.0
    return float(np.abs(np.log(bands.fwhm[stated] / known.fwhm[paired][stated])).mean())


def _misfit(errors: Floats) -> float:
    """A shift of all the bands says less against a sensor than scatter does."""
    return float(errors.std() + abs(errors.mean()) / 4)


def _fit_broad_bands(bands: Bands, table: BandTable, named: bool) -> Fit | None:
    known = table_bands(table)
    widths = known.widths
    pairings = [(paired, True) for paired in _usual_pairings(bands, known, table)]
    if named or len(bands) >= FEWEST_BANDS:
        pairings.append((_closest_pairing(bands, known, table), False))
    fits = []
    for paired, usual in pairings:
        errors = bands.centres - known.centres[paired]
        relative = errors / widths[paired]
        tolerance = TOLERANCE if usual or named or len(bands) >= FEW_BANDS else FEW_BANDS_TOLERANCE
        mismatch = _width_mismatch(bands, known, paired)
        if np.abs(relative).max() <= tolerance and mismatch < np.log(WIDTH_RATIO):
            # Judged against one width too, or the sensor with the broadest bands would win every time.
            cost = _misfit(relative) + _misfit(errors / 200) + mismatch / 10 + (0 if usual else 0.03)
            pan = tuple(np.flatnonzero(np.isin(paired, table.panchromatic)).tolist()) if table.panchromatic else ()
            fits.append(Fit(cost, float(np.abs(errors).max()), pan))
    return min(fits, key=lambda fit: fit.cost, default=None)


def _closest_pairing(bands: Bands, known: Bands, table: BandTable) -> Indices:
    """A different band of the table for each of the file's, the closest pairs first."""
    distances = np.abs(bands.centres[:, None] - known.centres)
    distances += 1e3 * (distances > TOLERANCE * known.widths)
    if bands.fwhm is not None:
        distances += 1e2 * (bands.fwhm[:, None] > WIDTH_RATIO * known.widths)
    for pan in table.panchromatic:  # it spans other bands, so it takes more than lying inside it
        if bands.fwhm is None:
            alike = (distances[:, pan] < 0.1 * known.widths[pan]) & (len(bands) > FEW_BANDS)
        else:
            alike = bands.fwhm > known.widths[pan] / WIDTH_RATIO
        distances[~alike, pan] = 1e6
    paired = np.zeros(len(bands), dtype=np.intp)
    for _ in range(len(bands)):
        band, partner = divmod(int(distances.argmin()), len(known))
        paired[band] = (
            partner if distances[band, partner] < 1e6 else np.abs(known.centres - bands.centres[band]).argmax()
        )
        distances[band], distances[:, partner] = np.inf, np.inf
    return paired


def _is_even(bands: Bands) -> bool:
    """An even grid comes from resampling or from round figures, and is no instrument's mark."""
    steps = np.diff(bands.centres)
    return len(steps) > 1 and bool(np.mean(np.abs(steps - ranks.median(steps)) < 1e-3) > 0.9)


def _fit_spectrometer(bands: Bands, table: BandTable, named: bool) -> Fit | None:
    if len(bands) > 1.2 * len(table.wavelengths_nm) or (len(bands) < EXACT_BANDS and not named):
        return None
    known = table_bands(table)
    order = np.argsort(known.centres)
    centres = known.centres[order]
    places = np.interp(bands.centres, centres, np.arange(len(centres)))
    nearest = order[np.rint(places).astype(np.intp)]
    errors = bands.centres - known.centres[nearest]
    mismatch = _width_mismatch(bands, known, nearest)
    step = ranks.median(np.diff(centres))
    if mismatch > np.log(WIDTH_RATIO) or (_is_even(bands) and ranks.median(np.diff(places)) > 1.5):
        return None
    if np.sqrt(np.mean(errors**2)) < min(EXACT_NM + 0.02, step / 15):
        return Fit(_misfit(errors / step) + mismatch / 10, float(np.abs(errors).max()))
    if len(bands) < (0.2 if named else 0.45) * len(known):
        return None
    widths = np.maximum(known.widths, step)
    for paired in _usual_pairings(bands, known, table):
        shifts = bands.centres - known.centres[paired]
        if np.mean(np.abs(shifts) <= widths[paired]) > 0.95:
            return Fit(0.02 + _misfit(shifts / step) / 2 + mismatch / 10, float(np.abs(shifts).max()))
    if np.mean(np.abs(errors) <= 0.6 * widths[nearest]) < 0.85:
        return None
    return _fit_pattern(bands, centres, places, named, mismatch)


def _fit_pattern(bands: Bands, centres: Floats, places: Floats, named: bool, mismatch: float) -> Fit | None:
    """Bands were removed and the centres are another calibration's: they must keep in step with the table."""
    strides = np.diff(places)
    if np.mean(strides < 1.5) < 0.4:  # a coarser instrument can keep in step with every second band
        return None
    coherence = float(np.abs(np.exp(2j * np.pi * places).mean()))  # 1: all bands are off by the same part of a step
    single = strides[np.abs(strides - 1) < 0.15]
    in_step = len(single) > 0.7 * max(len(strides), 0.7 * len(centres)) and abs(single.mean() - 1) < 0.03
    if (
        coherence > 0.95
        or (not _is_even(bands) and (coherence > 0.4 or in_step))
        or (named and ranks.median(strides) < 1.3)
    ):
        drift = float(np.abs(places - np.rint(places)).mean())
        return Fit(0.1 + (1 - coherence) / 2 + drift / 10 + mismatch / 2, None)
    return None
