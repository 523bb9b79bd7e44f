"""The errors that users make in declaring a calibration or the bands, each as an alternative to what they declared."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from quac_cli.engine.numerics.statistics import interpolated
from quac_cli.engine.refined.absolute_fit import Misfit
from quac_cli.engine.refined.candidates import Candidate, CandidateSearch
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.messages import reasons
from quac_cli.model import choices, findings
from quac_cli.model.bands import FLAT_TOP, MOST_MULTISPECTRAL_BANDS, Bands
from quac_cli.model.choices import LOWEST_SUN
from quac_cli.model.findings import Basis, Declaration, DeclarationError
from quac_cli.model.profile import Scaling
from quac_cli.model.spectral_regions import BLUE_NM, GREEN_NM, RED_NM

# Prior probabilities, among the runs in which each error can happen.
ZENITH_PRIOR = 0.03
TIME_PRIOR = 0.03  # of a wrong time or place, where they gave the sun
OFFSET_PRIOR = 0.02
OTHER_OFFSET_PRIOR = 0.005
FACTOR_PRIOR = (0.0002, 0.004)  # of each, without and with vegetation: only that has a known brightness
WITHOUT_SUN_PRIOR = 0.03
SENSORS_OWN_FACTORS_ODDS = 20.0  # for that error, where the scale and offset are those that leave the sun's angle in
UNEXPLAINED_PRIOR = 0.05
OTHER_SCALING_PRIOR = 0.05  # times that scaling's own
ORDER_PRIOR = 0.003
ONE_OFF_PRIOR = 0.01
BAND_GAIN_PRIOR = 0.01  # of each factor

# Of a sun elevation, per degree: most scenes are taken under a high sun.
SUN_ELEVATION_DENSITY = {2: 0.0005, 20: 0.003, 29: 0.008, 38: 0.014, 47: 0.023, 57: 0.03, 68: 0.018, 90: 0.002}
WRONG_FACTORS = (0.3183, 0.5, 2.0, 3.1416)  # π and 2 are the usual ones, and they stand for any near them
WRONG_BAND_FACTORS = (0.5, 0.7, 1.4, 2.0)  # Landsat 7's two gains differ by 1.5, and a spectrometer's detectors by 2
REFLECTANCE_OFFSET = 0.1  # Sentinel-2 and Landsat add this before they store a reflectance
MOST_REORDERED_BANDS = 20
SWAPPED_NM = ((BLUE_NM, RED_NM), (GREEN_NM, RED_NM), (RED_NM, 840))
SWAP_TOLERANCE_NM = 40

# Landsat 8's bands, which most broad-band sensors share. It numbers each colour one higher than Landsat 7 does.
USUAL_BANDS = Bands(
    np.array([443.0, 482, 561, 655, 865, 1609, 2201]), np.array([16.0, 60, 57, 37, 28, 85, 187]), FLAT_TOP
)
FEWEST_NUMBERED_BANDS = 4  # three are a picture's, and go by their colours
USUAL_BAND_TOLERANCE = 0.06  # of the wavelength

Observe = Callable[[Bands], Observation]  # the scene, were these its bands


def calibration_errors(
    search: CandidateSearch, stated: Scaling, scalings: Sequence[Scaling], factors: tuple[float, float]
) -> Iterator[Candidate]:
    """Yield a candidate for each usual error in the stated calibration or sun elevation.

    Each has its prior probability relative to the declared calibration's. `factors` are as in `Acquisition`.
    """
    sun = search.observation.sun_elevation
    if search.observation.sun_doubt is not None:
        any_sun = search.as_toa(stated, Basis.DECLARED, None)
        yield any_sun._replace(suspicion=reasons.computed_sun_doubted()).times(TIME_PRIOR)
    elif sun and 90 - sun >= LOWEST_SUN:
        odds = ZENITH_PRIOR * _sun_density(90 - sun) / _sun_density(sun)
        as_zenith = search.as_toa(stated, Basis.DECLARED, 90 - sun)
        yield _suspecting(as_zenith, DeclarationError.ZENITH, 90 - sun).times(odds)
    if stated.units not in choices.WATTS_PER_UNIT:
        for suspicion, scaling in _reflectance_errors(stated, scalings, factors).items():
            yield _suspecting(search.as_toa(scaling, Basis.DECLARED, sun), suspicion, sun)
    prior = float(np.interp(search.observation.in_scene.vegetation_probability, (0, 1), FACTOR_PRIOR))
    for factor in WRONG_FACTORS:
        scaling = stated._replace(scale=(factor,), prior=prior)
        yield _suspecting(search.as_toa(scaling, Basis.DECLARED, sun), DeclarationError.FACTOR, sun)
    stated_scale = search.toa(stated).scale
    others = [one for one in scalings if not np.allclose(search.toa(one).scale, stated_scale, atol=0)]
    for candidate in search.usual(others):
        yield _suspecting(candidate, DeclarationError.OTHER_SCALING, sun).times(OTHER_SCALING_PRIOR)


def band_gain_errors(search: CandidateSearch, stated: Scaling, nm: float) -> Iterator[Candidate]:
    """Yield the candidates that the gain is wrong at this wavelength: in one band, or in a spectrometer's channel."""
    sample, sun = search.observation.sample, search.observation.sun_elevation
    centres = np.array([nm])
    if len(sample.bands) > MOST_MULTISPECTRAL_BANDS:
        centres = sample.bands.centres[sample.to_channels[:, np.abs(sample.channel_nm - nm).argmin()] > 0]
    edges = float(np.nextafter(centres.min(), 0)), float(centres.max())
    for factor in WRONG_BAND_FACTORS:
        scaling = stated._replace(scale=(1, factor, 1), edges_nm=edges, prior=BAND_GAIN_PRIOR)
        yield _suspecting(search.as_toa(scaling, Basis.DECLARED, sun), DeclarationError.BAND_GAIN, sun)


def unexplained(search: CandidateSearch, misfit: Misfit) -> Candidate:
    """Return the candidate that the calibration is wrong in a way that has no name, and no better than DN."""
    by_path = misfit.path.of_limit > misfit.ground.of_limit
    symptom = reasons.path_misfit() if by_path else reasons.impossible_ground(misfit.worst_nm)
    return search.as_dn()._replace(suspicion=symptom).times(UNEXPLAINED_PRIOR)


def band_orders(bands: Bands) -> Iterator[Bands]:
    """Yield the usual wrong orders of the bands: reversed, moved along by one, or with two colours swapped."""
    count = len(bands)
    if not 1 < count <= MOST_REORDERED_BANDS:
        return
    given = np.arange(count)
    orders = [given[::-1], np.roll(given, 1), np.roll(given, -1)]
    for pair in SWAPPED_NM:
        first, second = (bands.nearest(nm, SWAP_TOLERANCE_NM) for nm in pair)
        if first is not None and second is not None and first != second:
            swapped = given.copy()
            swapped[[first, second]] = second, first
            orders.append(swapped)
    yield from (bands[order] for order in np.unique(orders, axis=0))


def bands_one_off(bands: Bands) -> Iterator[Bands]:
    """Yield the bands that lie one place lower and one place higher, if these are a run of the usual bands."""
    distance = np.abs(np.log(bands.centres[:, None] / USUAL_BANDS.centres))
    places = distance.argmin(axis=1)
    is_run = len(bands) >= FEWEST_NUMBERED_BANDS and (np.diff(np.sort(places)) == 1).all()
    if not is_run or distance.min(axis=1).max() > USUAL_BAND_TOLERANCE:
        return
    for moved in (places - 1, places + 1):
        if moved.min() >= 0 and moved.max() < len(USUAL_BANDS):
            yield USUAL_BANDS[moved]


def with_bands(candidate: Candidate, bands: Bands) -> Candidate:
    """Mark a candidate as found with these other bands."""
    return candidate._replace(suspicion=findings.WrongBandOrder(tuple(bands.centres.tolist())))


def _reflectance_errors(
    stated: Scaling, scalings: Sequence[Scaling], factors: tuple[float, float]
) -> dict[DeclarationError, Scaling]:
    """Return the true scaling under each usual error in declaring a reflectance."""
    suspicion, units = DeclarationError.SUN_NOT_DIVIDED_OUT, choices.REFLECTANCE_SIN_SUN
    if stated.units == choices.REFLECTANCE_SIN_SUN:
        suspicion, units = DeclarationError.SUN_DIVIDED_OUT, choices.REFLECTANCE
    own = (one for one in scalings if one.units == units == choices.REFLECTANCE_SIN_SUN)
    sensors_own = any(np.allclose(factors, (one.scale[0], one.offset[0]), atol=0) for one in own)
    return {
        DeclarationError.OFFSET_LEFT_IN: stated._replace(offset=(-REFLECTANCE_OFFSET,), prior=OFFSET_PRIOR),
        DeclarationError.OFFSET_TAKEN_TWICE: stated._replace(offset=(REFLECTANCE_OFFSET,), prior=OFFSET_PRIOR),
        DeclarationError.OTHER_OFFSET: stated._replace(offset=(-REFLECTANCE_OFFSET / 2,), prior=OTHER_OFFSET_PRIOR),
        suspicion: stated._replace(units=units, prior=SENSORS_OWN_FACTORS_ODDS if sensors_own else WITHOUT_SUN_PRIOR),
    }


def _sun_density(elevation: float) -> float:
    """Return the prior density of a sun elevation, per degree."""
    return float(interpolated(elevation, SUN_ELEVATION_DENSITY))


def _suspecting(candidate: Candidate, error: DeclarationError, sun_elevation: float | None) -> Candidate:
    """Mark a candidate with the error that it supposes, and with what should have been declared."""
    assert candidate.scaling is not None
    instead = Declaration(candidate.scaling, sun_elevation)
    return candidate._replace(suspicion=findings.WrongCalibration(error, instead))
