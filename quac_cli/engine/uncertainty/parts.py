"""The parts of the error bound: what is unknown of the values' meaning, and what the scene leaves unknown.

Each part is the error that one unknown causes in one run of ten, as a fraction of the reflectance.
Equation numbers are those of docs/explanation/refined.md.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from quac_cli.engine.atmosphere.gases import Absorptions
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.numerics.statistics import probabilities, ramp
from quac_cli.engine.refined.candidates import Candidate
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.refined.gamma import error_if_encoded
from quac_cli.engine.refined.hypotheses import Hypothesis
from quac_cli.engine.refined.likelihood import LAND_LOG_DEVIATION, Observation
from quac_cli.engine.refined.sample import Sample
from quac_cli.engine.uncertainty.overview import overview
from quac_cli.engine.uncertainty.seams import seam
from quac_cli.engine.uncertainty.verdict import MODEL_ERROR
from quac_cli.engine.uncertainty.vignetting import vignetting
from quac_cli.messages import reasons
from quac_cli.model import findings, ranks
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.findings import UNCOVERED_PROBABILITY, Basis, DeclarationError, Finding, Uncertainty
from quac_cli.model.spectral_regions import VISIBLE_END_NM

# The least bound of a calibrated run. Nine in ten normal errors are under 2.44 times their median, which is 4.9 %
# against field spectra. Twelve Level-2 products give 6.2 %, but that holds their own error too.
REAL_WORLD_ERROR = 0.12
# Its parts that a given value removes: the mean change in seven real scenes when either is off by a factor of two.
AOT_SHARE, WATER_SHARE = 0.04, 0.02

# The values' meaning: the scaling, the sun, declaration errors and the misfit.
INFERRED_SCALING_ERROR = 0.14  # scalings resemble each other, and a sensor's gains drift
INFERRED_WITH_SUN_ERROR = 0.08  # an estimated sun takes up the part that all bands share
INFERRED_OVER_WATER_ERROR = 0.8  # no land bears the scaling out, and a small error in it outweighs the water
UNKNOWN_UNIT_ERROR = 0.33
SUN_ERROR_PER_DEVIATION = 1.2  # of ln cos(sun zenith)
LEAST_SUN_DEVIATION = 0.09  # the posterior's own is too narrow by this, since aerosol and sun trade against each other
ERROR_AT_MISFIT_LIMIT = 0.3
UNBOUNDED = 1.0  # where nothing can be vouched for
TEST_SIGNALS = np.array([0.3, 1.0, 1.7])[:, None]  # above the dark object, in units of the contrast

# The aerosol, with a calibration.
AEROSOL_ERROR_PER_DEVIATION = 1.1
ERROR_PER_AOT = 0.08  # the kind of aerosol decides how much of the ground's light it absorbs
LEAST_OFFSET_ERROR = 0.004  # reflectance: however sure the posterior, no dark target is known better
THICK_AOT = 0.8
FAINT_GROUND = 0.1  # mean reflectance: about as much as the haze itself adds in the blue
BRIGHT_DARK_OBJECT = (0.06, 0.2)  # visible reflectance: between these, the lack of dark pixels comes to count in full
NO_DARK_PIXELS_ERROR = 0.25
ERROR_OF_ONE_PIXEL = 4.5  # it falls as the square root of the number of pixels

# The variety of materials, where the scene alone sets the scale.
SCENE_ERROR = 0.33
VISIBLE_SCENE_ERROR = 0.42  # without infrared bands
ERROR_OF_ONE_LAND_PIXEL = 12.0  # likewise
BARREN_VEGETATION = (0.35, 0.1)  # probability: the scene is not barren at the first, and is at the second
BARREN_ERROR = 0.6
LAST_VEGETATION_NM = 1350  # a sensor whose channels all lie beyond it cannot show vegetation
WATER_FRACTION = (0.6, 0.95)  # of the clear pixels
FAINT_CONTRAST = 0.03  # of the mean value: in its best channel, land has several times this
COHERENCE_PIXELS = 2000  # enough for the correlation of two channels
NOISE_CORRELATION = (0.6, 0.2)  # of the two neighbouring channels that agree best: ground above, and noise below
ONE_COLOUR_CORRELATION = (0.985, 0.997)  # of the two that agree least, as in snow, cloud or sand in the visible
OPEN_WATER_PROBABILITY = (0.2, 0.7)
WATER_AS_LAND_ERROR = 30.0  # water reflects about a thirtieth of what land does

# What the result itself shows.
CLOUD_REFLECTANCE = 0.3  # in every visible channel
WHITENESS_NM = 600  # cloud is told by its whiteness only with a channel below this
SNOW_DARK_NM, BRIGHTEST_SNOW_SWIR = 1500, 0.2  # beyond the first, snow stays below the second, and cloud does not
CLOUD_ERROR, HALF_ERROR_CLOUD_FRACTION = 0.75, 0.35
SNOW_ERROR = 0.15  # of a scene that it covers: it does not reflect alike in all directions
SATURATED_CLOUD_REFLECTANCE = 0.15  # in the bluest channel: a satellite's detector may saturate this low, on cloud
CLIPPED_ERROR = 0.5  # of a clipped pixel
POSSIBLE_REFLECTANCE = (-0.02, 1.1)  # noise and sunlit slopes take sound values a little beyond 0–1
ERROR_PER_EXCESS = 3.0  # what lies beyond that range is only the part of the error that shows


def calibration_uncertainties(fit: RefinedFit, units: str | None) -> Iterator[Uncertainty]:
    """Yield the parts of the error bound that come from the scaling, the sun, the misfit and the real world."""
    parts = list(_of_meaning(fit, units))
    yield from parts
    if fit.calibrated:
        yield _real_world(fit, [*parts, *_aerosol(fit, channel_reflectance(fit.sample, fit.estimate))])


def _real_world(fit: RefinedFit, known: Iterable[Uncertainty]) -> Uncertainty:
    """Return the part that raises the bound of a calibrated run to what real scenes support.

    Their errors hold those of the known causes too, so only the rest is added.
    """
    explained = MODEL_ERROR**2 + sum(part.error**2 for part in known) + _removed_by_given_weather(fit) ** 2
    return Uncertainty(math.sqrt(np.fmax(REAL_WORLD_ERROR**2 - explained, 0)), reasons.calibration_agrees())


def _on_top_of_real_world(difference: Uncertainty) -> Uncertainty:
    """Return the part that adds a difference from the scene's own result in full, since that result errs too."""
    bound = REAL_WORLD_ERROR + difference.error
    return difference._replace(error=math.sqrt(bound**2 - REAL_WORLD_ERROR**2))


def _removed_by_given_weather(fit: RefinedFit) -> float:
    """Return the part of the real world's error that the given aerosol and water vapour remove.

    A column adds nothing where the bands show it anyway, and a questioned value casts doubt on the other too.
    """
    if fit.weather_doubts or fit.calibrated is None:
        return 0.0
    tells_water = fit.observation.weather.water_vapour is not None and fit.calibrated.atmosphere.water_vapour is None
    return math.hypot(AOT_SHARE * _knows_aot(fit), WATER_SHARE * tells_water)


def _knows_aot(fit: RefinedFit) -> bool:
    """Tell whether the fit rests on a given AOT that the scene does not question."""
    is_questioned = any(reasons.aot_doubted.matches(doubt.reason) for doubt in fit.weather_doubts)
    return fit.observation.weather.aot550 is not None and not is_questioned


def _of_meaning(fit: RefinedFit, units: str | None) -> Iterator[Uncertainty]:
    """Yield the parts that come from what the values were taken to be."""
    chosen, sun_error = fit.inference.chosen, _sun_error(fit.hypothesis)
    yield Uncertainty(sun_error, reasons.sun_unknown())
    if fit.hypothesis and fit.hypothesis.scaling.needs_sun and fit.observation.sun_doubt:
        yield fit.observation.sun_doubt
    yield from _of_alternatives(fit)
    yield from _explained(fit, _of_misfit(fit))
    if fit.inference.overruled:
        yield Uncertainty(INFERRED_SCALING_ERROR, reasons.calibration_set_aside(units))
    if chosen.basis is Basis.UNKNOWN_UNIT:
        yield Uncertainty(UNKNOWN_UNIT_ERROR, reasons.scale_from_scene())
    if chosen.basis is Basis.USUAL_SCALING and chosen.scaling and not chosen.is_surface_reflectance:
        over_land = INFERRED_WITH_SUN_ERROR if sun_error else INFERRED_SCALING_ERROR
        error = np.interp(chosen.water_probability, (0, 1), (over_land, INFERRED_OVER_WATER_ERROR))
        yield Uncertainty(float(error), reasons.scaling_inferred(chosen.scaling.name))


def scene_uncertainties(fit: RefinedFit) -> Iterator[Uncertainty]:
    """Yield the parts of the error bound that come from what the scene holds."""
    reflectance = channel_reflectance(fit.sample, fit.estimate)
    trusts_sun = fit.inference.chosen.basis in (Basis.DECLARED, Basis.USUAL_SCALING)
    if fit.calibrated:
        yield from _aerosol(fit, reflectance)
        yield from map(_on_top_of_real_world, fit.weather_doubts)
    if fit.inference.chosen.basis is Basis.SCENE:
        yield Uncertainty(SCENE_ERROR if fit.sample.has_infrared else VISIBLE_SCENE_ERROR, reasons.scale_from_scene())
        if fit.observation.gamma_probability > UNCOVERED_PROBABILITY:
            yield Uncertainty(error_if_encoded(fit.sample, fit.observation.in_scene), reasons.gamma_encoded())
    if not trusts_sun:
        yield _materials(fit)
    yield from visible_faults(fit, reflectance, trusts_sun)


def visible_faults(fit: RefinedFit, reflectance: Floats, trusts_scale: bool) -> list[Uncertainty]:
    """Return the parts that the result itself shows, and that no straight line per band can mend.

    They are cloud, clipping, impossible values, a seam and vignetting.
    """
    clipped = _clipped_ground(fit.sample, reflectance)
    parts = [
        _cloud(fit, reflectance, clipped, trusts_scale),
        _clipping(reflectance, clipped),
        _out_of_range(reflectance),
    ]
    if picture := overview(fit, reflectance):
        parts += [*seam(picture), *vignetting(picture, fit.observation.platform)]
    return parts


def channel_reflectance(sample: Sample, estimate: Estimate) -> Floats:
    """Return the sample's reflectance (channels, pixels) under an estimate.

    It is near enough, since the bands of a channel rise and fall together.
    """
    slope = np.nan_to_num(estimate.gain * sample.mean_deviation) @ sample.to_channels
    mean = np.nan_to_num(estimate.gain * (sample.mean_value - estimate.offset)) @ sample.to_channels
    return np.asarray(mean.astype(np.float32)[:, None] + slope.astype(np.float32)[:, None] * sample.channel_z)


def _sun_error(hypothesis: Hypothesis | None) -> float:
    """Return the error from a sun elevation that had to be estimated, or 0 if none was."""
    if hypothesis is None or not hypothesis.scaling.needs_sun or not hypothesis.sun_log_deviation:
        return 0.0
    return SUN_ERROR_PER_DEVIATION * float(np.hypot(hypothesis.sun_log_deviation, LEAST_SUN_DEVIATION))


def _of_misfit(fit: RefinedFit) -> Iterator[Uncertainty]:
    """Yield the parts that come from the tests of absolute fit."""
    if fit.observation.absorptions is Absorptions.MISPLACED:
        yield Uncertainty(UNBOUNDED, reasons.wrong_wavelengths())
    if misfit := fit.inference.chosen.misfit:
        yield Uncertainty(_misfit_error(misfit.path.of_limit), reasons.path_misfit())
        yield Uncertainty(_misfit_error(misfit.ground.of_limit), reasons.impossible_ground(misfit.worst_nm))
        yield Uncertainty(UNBOUNDED if misfit.absorptions else 0.0, reasons.no_absorptions())


def _explained(fit: RefinedFit, parts: Iterable[Uncertainty]) -> Iterator[Uncertainty]:
    """Give the misfit's parts their cause as the reason, where wrong wavelengths or a declaration error explain it."""
    cause: Finding | None = None
    if fit.observation.absorptions is Absorptions.MISPLACED:
        cause = reasons.wrong_wavelengths()
    elif better := fit.inference.better_alternative:
        cause = better.suspicion
    return (part._replace(reason=cause or part.reason) for part in parts)


def _misfit_error(of_limit: float) -> float:
    """Turn a test's distance into an error: negligible for sound scenes, and steep from the limit on."""
    return float(np.fmin(ERROR_AT_MISFIT_LIMIT * of_limit**3, UNBOUNDED))


def _of_alternatives(fit: RefinedFit) -> Iterator[Uncertainty]:
    """Yield the part that comes from the alternatives to the chosen candidate (Eq. 27).

    It is the 90th percentile, by their probabilities, of the error if one of them were the truth.
    """
    chosen = fit.inference.chosen
    alternatives = [one for one in fit.inference.alternatives if not _is_idle_suspicion(fit, one)]
    weights = probabilities(np.array([one.log_probability for one in (*alternatives, chosen)]))[:-1]
    errors = np.array([_error_to_cover(fit.observation, chosen, alternative) for alternative in alternatives])
    farthest_first = np.argsort(-errors, kind="stable")
    covered = np.flatnonzero(np.cumsum(weights[farthest_first]) > UNCOVERED_PROBABILITY)
    if len(covered):
        named = max(farthest_first[: covered[0] + 1], key=lambda alternative: weights[alternative])
        yield Uncertainty(float(errors[farthest_first[covered[0]]]), _reason_for(alternatives[named]))


def _is_idle_suspicion(fit: RefinedFit, alternative: Candidate) -> bool:
    """Tell whether a declaration error is less probable than none, and too small for the scene to show.

    Sound scenes differ in brightness by more than it would cause, so what speaks for it is chance.
    """
    chosen = fit.inference.chosen
    if not isinstance(alternative.suspicion, findings.WrongCalibration):
        return False
    is_small = _error_if_true(fit.observation, chosen, alternative) < LAND_LOG_DEVIATION
    return is_small and alternative.log_probability < chosen.log_probability


def _reason_for(alternative: Candidate) -> Finding:
    """Return the reason to give where this alternative may be the truth."""
    if alternative.is_surface_reflectance:
        return reasons.maybe_corrected()
    return alternative.suspicion or reasons.scaling_ambiguous()


def _error_to_cover(observation: Observation, chosen: Candidate, alternative: Candidate) -> float:
    """Return the error that the bound must allow for an alternative.

    One wrong band counts with its own error, since it spoils every index that uses it.
    """
    suspicion = alternative.suspicion
    if isinstance(suspicion, findings.WrongBandOrder):
        return UNBOUNDED
    if isinstance(suspicion, findings.WrongCalibration) and suspicion.error is DeclarationError.BAND_GAIN:
        return max(abs(1 / factor - 1) for factor in suspicion.instead.scaling.scale)
    return _error_if_true(observation, chosen, alternative)


def _error_if_true(observation: Observation, chosen: Candidate, alternative: Candidate) -> float:
    """Return the chosen candidate's error, as a fraction, if the alternative were the truth."""
    ours, theirs = _test_reflectances(observation, chosen), _test_reflectances(observation, alternative)
    return float(np.abs(ours - theirs).sum() / max(np.abs(theirs).sum(), 1e-9))


def _test_reflectances(observation: Observation, candidate: Candidate) -> Floats:
    """Return the reflectance (3, channels) that a candidate gives a dark, a mean and a bright pixel."""
    contrast: Floats
    if hypothesis := candidate.hypothesis:
        dark_object = hypothesis.posterior @ hypothesis.surface.dark_object
        contrast = hypothesis.posterior @ hypothesis.surface.contrast
    else:
        line, sample = observation.in_scene, observation.sample
        dark_object = np.nan_to_num(line.gain * (sample.dark_value - line.offset)) @ sample.to_channels
        contrast = line.contrast
    return np.asarray(dark_object + TEST_SIGNALS * contrast)


def _aerosol(fit: RefinedFit, reflectance: Floats) -> Iterator[Uncertainty]:
    """Yield the parts that come from the aerosol, which dark pixels must tell unless it is given."""
    assert fit.calibrated is not None
    aot550 = max(fit.calibrated.atmosphere.aot550, fit.observation.weather.aot550 or 0)
    mean_reflectance = max(float(np.abs(reflectance).mean()), 1e-9)
    of_posterior = AEROSOL_ERROR_PER_DEVIATION * fit.calibrated.aerosol_uncertainty
    error = math.hypot(of_posterior, ERROR_PER_AOT * aot550, LEAST_OFFSET_ERROR / mean_reflectance)
    is_given = _knows_aot(fit)
    if aot550 > THICK_AOT and not is_given:
        yield Uncertainty(error, reasons.no_dark_pixels())
    elif mean_reflectance < FAINT_GROUND:
        yield Uncertainty(error, reasons.faint_ground(error))
    else:
        yield Uncertainty(error, reasons.haze_uncertain(error, is_given))
    if not is_given:
        yield from _lack_of_dark_pixels(fit.sample, reflectance)


def _lack_of_dark_pixels(sample: Sample, reflectance: Floats) -> Iterator[Uncertainty]:
    """Yield the parts that come from a scene too bright or too small to show its haze."""
    if (visible := sample.channel_nm < VISIBLE_END_NM).any():
        bright = ramp(float(reflectance[visible].min()), *BRIGHT_DARK_OBJECT)
        yield Uncertainty(NO_DARK_PIXELS_ERROR * bright, reasons.no_dark_pixels())
    of_few_pixels = ERROR_OF_ONE_PIXEL / np.sqrt(reflectance.shape[1])
    yield Uncertainty(min(of_few_pixels, NO_DARK_PIXELS_ERROR), reasons.few_pixels())


def _materials(fit: RefinedFit) -> Uncertainty:
    """Return the part that comes from a scene unlike the usual mixture of land, which sets the absolute scale."""
    sample, cover = fit.sample, fit.cover
    land = max(int(cover.land.sum()), 1)
    contrast = (sample.mean_value - sample.dark_value) @ sample.to_channels
    relative_contrast = (contrast / np.maximum(np.abs(sample.mean_value @ sample.to_channels), 1e-30)).max()
    coherence = _coherence(sample)

    little_land = ERROR_OF_ONE_LAND_PIXEL / np.sqrt(land)
    watery = BARREN_ERROR * ramp(cover.water.sum() / (cover.water.sum() + land), *WATER_FRACTION)
    noisy = WATER_AS_LAND_ERROR * ramp(coherence.max(), *NOISE_CORRELATION) ** 3
    barren = faint = one_colour = 0.0
    if sample.channel_nm[0] < LAST_VEGETATION_NM:
        barren = BARREN_ERROR * ramp(cover.vegetation_probability, *BARREN_VEGETATION)
    if fit.calibrated is None:
        faint = min(FAINT_CONTRAST / max(relative_contrast, 1e-9), WATER_AS_LAND_ERROR)
    if not sample.has_infrared:
        one_colour = BARREN_ERROR * ramp(coherence.min(), *ONE_COLOUR_CORRELATION)
    others = float(np.linalg.norm([little_land, barren, watery, faint, noisy, one_colour]))

    as_water = WATER_AS_LAND_ERROR * ramp(fit.inference.chosen.water_probability, *OPEN_WATER_PROBABILITY) ** 3
    reason = reasons.open_water() if as_water > others else reasons.few_materials()
    return Uncertainty(float(np.hypot(as_water, others)), reason)


def _coherence(sample: Sample) -> Floats:
    """Return the correlations of neighbouring channels, or 0 where there is only one channel."""
    z = sample.channel_z[:, :: max(1, sample.channel_z.shape[1] // COHERENCE_PIXELS)]
    z = z - z.mean(axis=1, keepdims=True)
    z /= np.maximum(np.linalg.norm(z, axis=1, keepdims=True), 1e-9)
    return np.abs((z[1:] * z[:-1]).sum(axis=1)) if len(z) > 1 else np.zeros(1)


def _cloud(fit: RefinedFit, reflectance: Floats, clipped: Mask, trusts_sun: bool) -> Uncertainty:
    """Return the part that comes from cloud or snow.

    Clouds shade about as much ground as they hide, and one gain leaves that ground too dark.
    """
    nm, white = fit.sample.channel_nm, fit.cover.cloud
    if trusts_sun and nm[0] < WHITENESS_NM:
        white = (reflectance[nm < VISIBLE_END_NM] > CLOUD_REFLECTANCE).all(axis=0) | fit.sample.saturated
    white = white & ~clipped
    fraction = float(white.mean())
    shows_snow = trusts_sun and nm[-1] > SNOW_DARK_NM
    if fraction and shows_snow and ranks.median(reflectance[-1][white]) < BRIGHTEST_SNOW_SWIR:
        return Uncertainty(SNOW_ERROR * fraction, reasons.snow(fraction))
    return Uncertainty(CLOUD_ERROR * fraction / (fraction + HALF_ERROR_CLOUD_FRACTION), reasons.cloud(fraction))


def _clipped_ground(sample: Sample, reflectance: Floats) -> Mask:
    """Return a mask of the saturated pixels that are too dark to be cloud or snow."""
    return np.asarray(sample.saturated & (reflectance[0] < SATURATED_CLOUD_REFLECTANCE))


def _clipping(reflectance: Floats, clipped: Mask) -> Uncertainty:
    """Return the part that comes from the light that clipped pixels have lost."""
    by_pixel = np.abs(reflectance).sum(axis=0)
    share = float(by_pixel @ clipped / max(by_pixel.sum(), 1e-9))
    return Uncertainty(CLIPPED_ERROR * share, reasons.clipped(float(clipped.mean())))


def _out_of_range(reflectance: Floats) -> Uncertainty:
    """Return the part that comes from reflectance below or above what is possible."""
    possible = np.clip(reflectance, *POSSIBLE_REFLECTANCE)
    excess = np.abs(reflectance - possible).sum() / max(np.abs(possible).sum(), 1e-9)
    return Uncertainty(ERROR_PER_EXCESS * float(excess), reasons.out_of_range(float((reflectance != possible).mean())))
