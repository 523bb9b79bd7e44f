"""Finding the sensor that has a file's band centres and widths."""

import math
from typing import NamedTuple

import numpy as np

from quac_cli.catalog.profiles import (
    GENERIC,
    is_shipped,
    list_profiles,
    precedence,
    profiles_named_in,
    simplify,
)
from quac_cli.messages import sensor as words
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.bands import Bands
from quac_cli.model.message import Message
from quac_cli.model.profile import BandTable, Profile

FEWEST_CAMERA_BANDS = 16  # fewer than this are not a hyperspectral camera's, whatever their range
SILICON_END_NM = 1100.0  # a drone's camera sees no further
SAME_CENTRES_NM = 3.0
SAME_SATELLITE_NM = 10.0  # published centres of one band differ by about this
EXACT_NM, FEWEST_EXACT_BANDS = 1.0, 4  # for a profile with `match: exact`

SPECTROMETER_BANDS = 30  # from here on a table has a band near any wavelength, so nearness alone proves nothing
WIDTH_RATIO = 2.0  # stated widths that differ by more are another instrument's

# Of multispectral tables.
FEWEST_BANDS = 3
TOLERANCE = 0.5  # of a band's width
FEW_BANDS, FEW_BANDS_TOLERANCE = 5, 0.25  # a few broad bands resemble a part of many sensors
COMMON_WIDTH_NM = 200  # errors are judged against it too, or the sensor with the broadest bands would always win
UNUSUAL_STACK_COST = 0.03
TOO_WIDE, TOO_FAR, BARRED = 1e2, 1e3, 1e6  # in nm, to rank pairs of bands

# Of spectrometers' tables.
SAME_CALIBRATION_NM = 0.32  # root mean square: centres rounded to whole nanometres are still the table's own
FEWEST_SPECTROMETER_BANDS = 8  # so many exact centres do not happen by chance
MOST_BANDS_RATIO = 1.2  # the file's bands to the table's
LEAST_SHARE, LEAST_SHARE_IF_NAMED = 0.45, 0.2  # of the table's bands, where the centres are not the table's own
SHIFTED_COST, SPACING_COST = 0.02, 0.1  # the least costs of a fit with shifted centres, and of one by spacing alone


class SensorMatch(NamedTuple):
    """The profile that a file's bands were matched to."""

    profile: Profile
    reason: Message
    panchromatic: frozenset[int] = frozenset()  # from 0: the bands that are the sensor's panchromatic one


class _TableFit(NamedTuple):
    """How well a file's bands fit one band table."""

    cost: float  # for ranking: near 0 for the table's own bands, near 1 for a bare resemblance
    error_nm: float | None  # the largest difference of centres; None where only the spacing agrees
    panchromatic: tuple[int, ...] = ()  # of the file's bands


def match_profile(bands: Bands, hint: str | None = None) -> SensorMatch:
    """Find the sensor that has these bands; failing that a kind of camera with their range, or the generic profile.

    `hint` is what the file calls its sensor. It counts only if the bands agree.
    """
    profiles = list_profiles()
    kept = np.flatnonzero(bands.reflective)
    kept = kept[np.argsort(bands.centres[kept], kind="stable")]
    reflective = bands[kept]
    for candidates, named in ((profiles_named_in(hint or ""), True), (profiles, False)):
        if len(reflective) and (best := _best_fit(reflective, candidates, named)):
            profile, fit = best
            if not named:
                profile = _without_unproven(profile, reflective, fit)
            panchromatic = frozenset(kept[list(fit.panchromatic)].tolist())
            return SensorMatch(profile, _reason(fit, len(reflective), named), panchromatic)
    if camera := _narrowest_camera(reflective, profiles):
        return SensorMatch(camera, words.camera_range(len(reflective), *camera.range_nm))
    generic = next(profile for profile in profiles if simplify(profile.name) == GENERIC)
    return SensorMatch(generic, words.unknown_sensor())


def unheeded_name(hint: str | None, matched: Profile) -> list[Message]:
    """Return a warning if the file names a sensor of the catalog whose bands it does not have."""
    named = [profile.name for profile in profiles_named_in(hint or "") if profile.tables]
    if not named or matched.name in named:
        return []
    return [words.name_ignored(named[0])]


def widths_if_overstated(bands: Bands, hint: str) -> Floats | None:
    """Return the widths of the sensor that a file names, if it has that sensor's centres but far wider bands."""
    if bands.fwhm is None or not (stated := bands.fwhm > 0).any():
        return None
    for profile in profiles_named_in(hint):
        for known in (table_bands(table) for table in profile.tables if table.fwhm_nm):
            nearest = known[np.abs(bands.centres[stated, None] - known.centres).argmin(axis=1)]
            has_centres = (np.abs(bands.centres[stated] - nearest.centres) <= TOLERANCE * nearest.widths).all()
            if has_centres and ranks.median(bands.fwhm[stated] / nearest.widths) > WIDTH_RATIO:
                widths = np.zeros(len(bands))
                widths[stated] = nearest.widths
                return widths
    return None


def table_bands(table: BandTable) -> Bands:
    """Return a table's centres and widths as a band set."""
    return Bands(np.array(table.wavelengths_nm), np.array(table.fwhm_nm) if table.fwhm_nm else None)


def _best_fit(bands: Bands, profiles: list[Profile], named: bool) -> tuple[Profile, _TableFit] | None:
    """Return the profile with the table that fits the bands most closely, and that fit."""
    fits = []
    for profile in profiles:
        for table in profile.tables:
            fit = _fit_table(bands, table, named)
            if fit and (named or profile.match == "near" or _is_exact(fit, len(bands))):
                fits.append((profile, fit))
    return min(fits, key=lambda pair: (round(pair[1].cost, 3), precedence(pair[0])), default=None)


def _is_exact(fit: _TableFit, count: int) -> bool:
    """Tell whether a fit of `count` bands is close enough for a profile with `match: exact`."""
    return count >= FEWEST_EXACT_BANDS and fit.error_nm is not None and fit.error_nm <= EXACT_NM


def _narrowest_camera(bands: Bands, profiles: list[Profile]) -> Profile | None:
    """Return the profile with the narrowest `range_nm` that holds all of a hyperspectral camera's bands."""
    if len(bands) < FEWEST_CAMERA_BANDS:
        return None
    cameras = [profile for profile in profiles if profile.range_nm and bands.within(*profile.range_nm).all()]
    return min(cameras, key=lambda camera: (camera.range_nm[1] - camera.range_nm[0], is_shipped(camera)), default=None)


def _without_unproven(profile: Profile, bands: Bands, fit: _TableFit) -> Profile:
    """Remove from a profile what band centres alone do not prove of a file that does not name its sensor.

    They do not tell TM's responses from those of ETM+. A drone's camera may resemble a satellite's, but it lacks the
    very centres, and any band beyond silicon's range.
    """
    error_nm = fit.error_nm or 0
    is_that_platform = error_nm <= SAME_CENTRES_NM or bands.centres.max() > SILICON_END_NM
    platform = profile.platform if is_that_platform else ""
    return profile._replace(
        platform=platform,
        overpass_time=profile.overpass_time if platform and error_nm <= SAME_SATELLITE_NM else (),
        tables=tuple(table._replace(responses="") for table in profile.tables),
    )


def _reason(fit: _TableFit, count: int, named: bool) -> Message:
    """Say why a fit of `count` bands chose the sensor."""
    if fit.error_nm is None:
        return words.spacing_matches(count, named)
    within_nm = max(math.ceil(fit.error_nm), 1)
    if fit.error_nm > SAME_SATELLITE_NM and not named:
        return words.nearest_sensor(within_nm)
    return words.centres_match(count, within_nm, named)


def _fit_table(bands: Bands, table: BandTable, named: bool) -> _TableFit | None:
    """Fit a file's reflective bands, in ascending order, to a table; None if they are not its bands.

    Less proof is asked where the file has `named` the sensor.
    """
    if len(table.wavelengths_nm) >= SPECTROMETER_BANDS:
        return _fit_spectrometer(bands, table, named)
    if len(bands) > len(table.wavelengths_nm):
        return None
    return _fit_multispectral(bands, table, named)


def _fit_multispectral(bands: Bands, table: BandTable, named: bool) -> _TableFit | None:
    """Fit broad bands: pair them with each usual stack and with the table's closest bands, and keep the best."""
    known = table_bands(table)
    widths = known.widths
    pairings = [(paired, True) for paired in _usual_pairings(bands, known, table)]
    if named or len(bands) >= FEWEST_BANDS:
        pairings.append((_closest_pairing(bands, known, table), False))
    fits = []
    for paired, is_usual in pairings:
        errors = bands.centres - known.centres[paired]
        in_widths = errors / widths[paired]
        tolerance = TOLERANCE if is_usual or named or len(bands) >= FEW_BANDS else FEW_BANDS_TOLERANCE
        mismatch = _width_mismatch(bands, known, paired)
        if np.abs(in_widths).max() <= tolerance and mismatch < np.log(WIDTH_RATIO):
            cost = _misfit(in_widths) + _misfit(errors / COMMON_WIDTH_NM) + mismatch / 10
            cost += 0 if is_usual else UNUSUAL_STACK_COST
            panchromatic = tuple(band for band, partner in enumerate(paired.tolist()) if partner in table.panchromatic)
            fits.append(_TableFit(cost, float(np.abs(errors).max()), panchromatic))
    return min(fits, key=lambda fit: fit.cost, default=None)


def _closest_pairing(bands: Bands, known: Bands, table: BandTable) -> Indices:
    """Choose a different band of the table for each of the file's, the closest pairs first."""
    distances = _pair_distances(bands, known, table)
    paired = np.zeros(len(bands), dtype=np.intp)
    for _ in range(len(bands)):
        band, partner = divmod(int(distances.argmin()), len(known))
        if distances[band, partner] < BARRED:
            paired[band] = partner
        else:  # it has no partner, so it gets the farthest, with which the fit fails
            paired[band] = np.abs(known.centres - bands.centres[band]).argmax()
        distances[band] = np.inf
        distances[:, partner] = np.inf
    return paired


def _pair_distances(bands: Bands, known: Bands, table: BandTable) -> Floats:
    """Return the distances (file's bands, table's bands) between centres, with penalties for unlikely pairs."""
    widths = known.widths
    distances = np.abs(bands.centres[:, None] - known.centres)
    distances[distances > TOLERANCE * widths] += TOO_FAR
    if bands.fwhm is not None:
        distances[bands.fwhm[:, None] > WIDTH_RATIO * widths] += TOO_WIDE
    for pan in table.panchromatic:  # it spans other bands, so it takes more than lying inside it
        if bands.fwhm is None:
            alike = (distances[:, pan] < 0.1 * widths[pan]) & (len(bands) > FEW_BANDS)
        else:
            alike = bands.fwhm > widths[pan] / WIDTH_RATIO
        distances[~alike, pan] = BARRED
    return np.asarray(distances)


def _fit_spectrometer(bands: Bands, table: BandTable, named: bool) -> _TableFit | None:
    """Fit narrow bands: as the table's own centres, else as a usual stack that has shifted, else by their spacing."""
    if len(bands) > MOST_BANDS_RATIO * len(table.wavelengths_nm):
        return None
    if len(bands) < FEWEST_SPECTROMETER_BANDS and not named:
        return None
    known = table_bands(table)
    order = np.argsort(known.centres)
    ascending = known.centres[order]
    places = np.interp(bands.centres, ascending, np.arange(len(known)))  # as fractional band numbers of the table
    nearest = order[np.rint(places).astype(np.intp)]
    errors = bands.centres - known.centres[nearest]
    mismatch = _width_mismatch(bands, known, nearest)
    if mismatch > np.log(WIDTH_RATIO) or _is_resampled(bands, places):
        return None
    step = ranks.median(np.diff(ascending))
    if np.sqrt(np.mean(errors**2)) < min(SAME_CALIBRATION_NM, step / 15):
        return _TableFit(_misfit(errors / step) + mismatch / 10, float(np.abs(errors).max()))
    if len(bands) < (LEAST_SHARE_IF_NAMED if named else LEAST_SHARE) * len(known):
        return None
    widths = np.maximum(known.widths, step)
    for paired in _usual_pairings(bands, known, table):
        shifts = bands.centres - known.centres[paired]
        if np.mean(np.abs(shifts) <= widths[paired]) > 0.95:
            return _TableFit(SHIFTED_COST + _misfit(shifts / step) / 2 + mismatch / 10, float(np.abs(shifts).max()))
    if np.mean(np.abs(errors) <= 0.6 * widths[nearest]) < 0.85:
        return None
    return _fit_spacing(bands, places, len(known), named, mismatch)


def _fit_spacing(bands: Bands, places: Floats, table_size: int, named: bool, mismatch: float) -> _TableFit | None:
    """Fit bands by whether they keep in step with the table's, at these fractional band numbers of it.

    That is all that is left where bands were removed, and the centres are another calibration's.
    """
    strides = np.diff(places)
    if np.mean(strides < 1.5) < 0.4:  # a coarser instrument can keep in step with every second band
        return None
    coherence = float(np.abs(np.exp(2j * np.pi * places).mean()))  # 1: all bands are off by the same part of a step
    single = strides[np.abs(strides - 1) < 0.15]
    in_step = len(single) > 0.7 * max(len(strides), 0.7 * table_size) and abs(single.mean() - 1) < 0.03
    if (
        coherence > 0.95
        or ((coherence > 0.4 or in_step) and not _is_evenly_spaced(bands))
        or (named and ranks.median(strides) < 1.3)
    ):
        drift = float(np.abs(places - np.rint(places)).mean())
        return _TableFit(SPACING_COST + (1 - coherence) / 2 + drift / 10 + mismatch / 2, None)
    return None


def _is_resampled(bands: Bands, places: Floats) -> bool:
    """Tell whether the bands are an even grid that is coarser than the table, at these band numbers of it."""
    return len(places) > 2 and ranks.median(np.diff(places)) > 1.5 and _is_evenly_spaced(bands)


def _is_evenly_spaced(bands: Bands) -> bool:
    """Tell whether the centres are an even grid, which comes from resampling or round figures and marks no sensor."""
    steps = np.diff(bands.centres)
    return len(steps) > 1 and bool(np.mean(np.abs(steps - ranks.median(steps)) < 1e-3) > 0.9)


def _usual_pairings(bands: Bands, known: Bands, table: BandTable) -> list[Indices]:
    """Return the table's layouts that have as many reflective bands as the file, as indices by wavelength."""
    pairings = []
    for layout in table.layouts:
        if len(layout) >= len(bands):
            indices = np.array(layout, dtype=np.intp)
            indices = indices[known.reflective[indices]]
            if len(indices) == len(bands):
                pairings.append(indices[np.argsort(known.centres[indices], kind="stable")])
    return pairings


def _width_mismatch(bands: Bands, known: Bands, paired: Indices) -> float:
    """Return the mean absolute logarithm of the ratio of paired bands' widths; 0 where either side states none."""
    if bands.fwhm is None or known.fwhm is None or not (stated := bands.fwhm > 0).any():
        return 0.0
    return float(np.abs(np.log(bands.fwhm[stated] / known.fwhm[paired][stated])).mean())


def _misfit(errors: Floats) -> float:
    """Sum up errors of the centres as one cost. A shift of all the bands says less against a sensor than scatter."""
    return float(errors.std() + abs(errors.mean()) / 4)
