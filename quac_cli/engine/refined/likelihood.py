"""How probable the scene is under one scaling of its values, in each atmosphere of the grid.

Every density is of the same two figures in each channel: the logarithm of the contrast (mean − dark object), and the
dark-object signal in units of the contrast. So the likelihoods of different hypotheses can be compared.
Equation numbers are those of docs/explanation/refined.md.
"""

import copy
from typing import NamedTuple, Self

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.gases import find_absorptions
from quac_cli.engine.atmosphere.grid import (
    AIRCRAFT_ALTITUDE_PRIOR,
    ANY_ALTITUDE_PRIOR,
    ORBIT_KM,
    ORBIT_PRIOR,
    TYPICAL_SUN_ELEVATION,
    Atmospheres,
    atmosphere_grid,
)
from quac_cli.engine.atmosphere.scattering import Scattering, scattering, toa_line
from quac_cli.engine.atmosphere.sunlight import TYPICAL_AIR_MASS, Sunlight, ToaScaling
from quac_cli.engine.atmosphere.weather import Weather
from quac_cli.engine.inputs import Acquisition
from quac_cli.engine.numerics.statistics import (
    interpolated,
    log_student,
    log_student_kernel,
    soft_log,
    spectral_correlation,
    squared_distance,
)
from quac_cli.engine.refined.in_scene import InSceneFit
from quac_cli.engine.refined.sample import Sample
from quac_cli.model import choices, ranks
from quac_cli.model.arrays import Floats

TYPICAL_TRANSMITTANCE = 0.8  # down and up
LEAST_GAS_TRANSMITTANCE = 1e-3
ALTITUDE_PRIORS = {choices.SATELLITE: ORBIT_PRIOR, choices.AIRBORNE: AIRCRAFT_ALTITUDE_PRIOR}
TOA_PRODUCT_ALTITUDE_PRIOR = {ORBIT_KM: 0.97, 2.0: 0.03}  # mostly satellites deliver it
LOG_SCALE_RANGE = 14.0  # stored values range over six powers of ten

LAND_LOG_DEVIATION = 0.2  # of the land's mean reflectance about the in-scene estimate
VISIBLE_LAND_LOG_DEVIATION = 0.4  # the same without infrared bands
UNUSUAL_WIDENING = 2.0
UNUSUAL_PRIOR = (0.5, 0.05)  # without vegetation, and with it

# A scene of open water, with at most a little shore.
WATER_SCENE_PRIOR = 0.03
WATER_CONTRAST = 0.004  # reflectance
WATER_CONTRAST_DEVIATIONS = (0.9, 0.6, 0.2)  # of its logarithm: shared, smooth in wavelength, and each channel's own
WATER_CORRELATION_LENGTH = 0.7  # in ln(wavelength)
WATER_CEILING = {450: 0.05, 560: 0.06, 660: 0.04, 850: 0.02, 1600: 0.012}  # by nm: its mean reflectance is seldom more
WATER_CEILING_DEVIATION = 0.3  # of the logarithm, above that

SMOOTH_GAIN_DEVIATION = 0.08  # of ln(gain) within a channel
ROUGH_GAIN_LOG_ODDS = 15.0  # against a gain that is e times as rough
FEWEST_SPARE_BANDS = 8  # beyond one a channel, to judge the roughness by

# The reflectance that a scene's darkest surface usually has.
DARK_REFLECTANCE = 0.015  # of the darkest surface in a scene without contrast
DARK_REFLECTANCE_PER_CONTRAST = 0.2
NOISE_MARGIN = 0.007  # reflectance: noise may take the darkest surface a little below zero
PATH_ERROR = 0.06  # of the table and the solar spectrum, as a fraction of the path reflectance
LINEAR_BELOW_MARGINS = 3  # below this part of the margin, the logarithm is continued as a straight line
DARK_LOG_DEVIATION_NM = (450, 660, 850)
DARK_LOG_DEVIATION = (0.5, 0.65, 1.0)  # of the darkest surface's reflectance at those wavelengths
DARK_CORRELATION_LENGTH = 0.9  # in ln(wavelength)
INDEPENDENT_LOG_DEVIATION = 0.12  # the part that no two channels share, in the blue


class AtmosphereGrid(NamedTuple):
    """The atmospheres that a hypothesis is tried in, with their priors and their scattering."""

    atmospheres: Atmospheres
    log_prior: Floats
    terms: Scattering  # at the sample's channels


class SurfaceReflectance(NamedTuple):
    """The surface reflectance (atmospheres, channels) that each atmosphere leaves."""

    dark_object: Floats
    contrast: Floats  # mean − dark object
    dark_log_likelihood: Floats  # (atmospheres,): of the dark-object signal, in units of the contrast


class Observation:
    """What every hypothesis has to explain, and what is known beside the pixels."""

    def __init__(self, sample: Sample, in_scene: InSceneFit, acquisition: Acquisition, platform: str) -> None:
        self.sample = sample
        self.in_scene = in_scene
        self.sun_elevation = acquisition.sun_elevation
        self.geometry = acquisition.geometry
        self.weather = acquisition.weather.climate  # given values come in by `under`, once they are checked
        self.sun_doubt = acquisition.sun_doubt
        self.gamma_probability = acquisition.gamma_probability
        self.platform = platform
        self.sunlight = Sunlight(sample.bands)
        self.likely_cos_sun = float(np.sin(np.radians(self.sun_elevation or TYPICAL_SUN_ELEVATION)))
        gas = self.sunlight.transmittance(TYPICAL_AIR_MASS, TYPICAL_AIR_MASS, gases.TYPICAL_SLANT_WATER)
        self.typical_gas_transmittance = np.maximum(gas, LEAST_GAS_TRANSMITTANCE)
        self.absorptions = find_absorptions(sample.bands, sample.mean_deviation, self.typical_gas_transmittance)
        self._grids: dict[tuple[float | None, bool], AtmosphereGrid] = {}

    def under(self, weather: Weather) -> Self:
        """Return the same observation, with this weather as the prior of its atmospheres."""
        other = copy.copy(self)
        other.weather, other._grids = weather, {}
        return other

    def grid(self, sun_elevation: float | None, scaling: ToaScaling) -> AtmosphereGrid:
        """Return the atmospheres that values of this kind may have crossed. Many hypotheses share one grid."""
        by_platform = scaling.needs_sun or self.platform == choices.SATELLITE
        key = sun_elevation, by_platform
        if key not in self._grids:
            of_platform = ALTITUDE_PRIORS.get(self.platform, ANY_ALTITUDE_PRIOR)
            altitudes = of_platform if by_platform else TOA_PRODUCT_ALTITUDE_PRIOR
            atmospheres, log_prior = atmosphere_grid(sun_elevation, self.geometry, altitudes, self.weather)
            terms = scattering(atmospheres.tabulated, self.sample.channel_nm)
            self._grids[key] = AtmosphereGrid(atmospheres, log_prior, terms)
        return self._grids[key]


def surface_under(observation: Observation, scaling: ToaScaling, grid: AtmosphereGrid) -> SurfaceReflectance:
    """Correct the scene's figures for each atmosphere of the grid, with a typical amount of the gases."""
    gas = observation.typical_gas_transmittance
    without_gases = ToaScaling(scaling.scale / gas, scaling.offset / gas, scaling.needs_sun)
    divisor = scaling.sun_divisor(grid.atmospheres.cos_sun_zenith)
    return _surface(observation.sample, without_gases, divisor, grid.terms)


def surface_as_given(observation: Observation, scaling: ToaScaling) -> SurfaceReflectance:
    """Take the scene's figures as surface reflectance, with no atmosphere at all."""
    zero = np.zeros((1, len(observation.sample.channel_nm)))
    vacuum = Scattering(path=zero, direct=zero + 1, diffuse=zero, spherical_albedo=zero)
    return _surface(observation.sample, scaling, 1.0, vacuum)


def dark_object_log_density(nm: Floats, reflectance: Floats, contrast: Floats, path: Floats) -> Floats:
    """Return ln p(ρ_dark) of Eq. 13 for each atmosphere, from arrays (atmospheres, channels).

    ln(ρ_dark + m) is Student-distributed about ln(ρ_usual + m). The usual reflectance grows with the contrast. The
    margin m allows for noise, and for an error in the path reflectance.
    """
    residuals, log_slope = _dark_residuals(reflectance, contrast, NOISE_MARGIN + PATH_ERROR * path)
    return np.asarray(log_student(residuals, _dark_covariance(nm)) + log_slope.sum(axis=-1))


def dark_object_distance(nm: Floats, reflectance: Floats, contrast: Floats, path: Floats) -> Floats:
    """Return the squared Mahalanobis distance of Eq. 13 for each atmosphere.

    The margin for noise is doubled, since a small negative reflectance is no misfit.
    """
    residuals, _ = _dark_residuals(reflectance, contrast, 2 * NOISE_MARGIN + PATH_ERROR * path)
    return squared_distance(residuals, _dark_covariance(nm))


def brightness_log_likelihood(observation: Observation, surface: SurfaceReflectance, widening: float = 1.0) -> Floats:
    """Score the land's mean reflectance against the in-scene estimate (Eq. 14).

    Even a uniform scene, which has no contrast, has a brightness.
    """
    land = (surface.dark_object + surface.contrast * observation.in_scene.land_per_contrast).sum(axis=1)
    log_ratio = np.log(np.maximum(land, 1e-6) / observation.in_scene.land_reflectance.sum())
    deviation = LAND_LOG_DEVIATION if observation.sample.has_infrared else VISIBLE_LAND_LOG_DEVIATION
    return log_student_kernel(log_ratio / (widening * deviation))


def agreement_log_likelihood(observation: Observation, surface: SurfaceReflectance) -> Floats:
    """Score the contrast against the in-scene estimate (Eq. 15).

    A wrong brightness does the most harm, so it counts again. The in-scene estimate is less certain in an unusual
    scene, such as snow or desert.
    """
    log_ratio = np.log(surface.contrast / observation.in_scene.contrast)
    covariance = observation.in_scene.log_contrast_covariance
    usual, unusual = (
        log_student(log_ratio, widening**2 * covariance) + brightness_log_likelihood(observation, surface, widening)
        for widening in (1, UNUSUAL_WIDENING)
    )
    prior = np.interp(observation.in_scene.vegetation_probability, (0, 1), UNUSUAL_PRIOR)
    return np.asarray(np.logaddexp(np.log1p(-prior) + usual, np.log(prior) + unusual))


def water_log_likelihood(nm: Floats, surface: SurfaceReflectance) -> Floats:
    """Score the scene as open water, which has hardly any contrast and is dark (Eq. 22)."""
    shared, smooth, own = np.square(WATER_CONTRAST_DEVIATIONS)
    covariance = shared + smooth * spectral_correlation(nm, WATER_CORRELATION_LENGTH) + own * np.eye(len(nm))
    ceiling = interpolated(nm, WATER_CEILING)
    excess = np.log(np.maximum((surface.dark_object + surface.contrast) / ceiling, 1)) / WATER_CEILING_DEVIATION
    of_contrast = log_student(np.log(surface.contrast / WATER_CONTRAST), covariance)
    return np.asarray(np.log(WATER_SCENE_PRIOR) + of_contrast - (excess**2).sum(axis=-1) / 2)


def smoothness_log_likelihood(observation: Observation, scaling: ToaScaling) -> float:
    """Penalise a scaling whose gain jumps from band to band where the in-scene gain does not."""
    members = observation.sample.to_channels > 0
    used = members.any(axis=1) & (observation.in_scene.gain > 0)
    if used.sum() < members.shape[1] + FEWEST_SPARE_BANDS:
        return 0.0
    gain = scaling.scale / observation.typical_gas_transmittance
    log_ratio = np.where(used, np.log(gain / np.where(used, observation.in_scene.gain, 1)), 0)
    channel_means = log_ratio @ members / np.maximum(members[used].sum(axis=0), 1)
    roughness = ranks.median(np.abs(log_ratio - members @ channel_means)[used])
    return float(-ROUGH_GAIN_LOG_ODDS * np.log(max(roughness / SMOOTH_GAIN_DEVIATION, 1)) ** 2)


def contrast_ratio(observation: Observation, scaling: ToaScaling) -> float:
    """Return the contrast by this scaling, under a typical sun and atmosphere, over that by the scene alone."""
    sample = observation.sample
    toa_contrast = scaling.scale * sample.mean_deviation * -sample.dark_z @ sample.to_channels
    expected = TYPICAL_TRANSMITTANCE * scaling.sun_divisor(observation.likely_cos_sun) * observation.in_scene.contrast
    return float(np.exp(np.log(np.maximum(toa_contrast, 1e-30) / expected).mean()))


def _surface(sample: Sample, scaling: ToaScaling, sun_divisor: Floats | float, terms: Scattering) -> SurfaceReflectance:
    """Correct the dark object and the contrast by Eq. 11: ρ = (ρ_toa − intercept) / slope."""
    dark_toa = scaling.reflectance(sample.dark_value) @ sample.to_channels / sun_divisor
    mean_toa = scaling.reflectance(sample.mean_value) @ sample.to_channels / sun_divisor
    intercept, slope = toa_line(terms, mean_toa)
    dark_object = (dark_toa - intercept) / slope
    contrast = np.maximum(mean_toa - dark_toa, 1e-6) / slope
    log_density = dark_object_log_density(sample.channel_nm, dark_object, contrast, terms.path)
    return SurfaceReflectance(dark_object, contrast, log_density + np.log(contrast).sum(axis=-1))


def _dark_residuals(reflectance: Floats, contrast: Floats, margin: Floats) -> tuple[Floats, Floats]:
    """Return ln(ρ_dark + m) less its expected value, and the logarithm of its slope."""
    logarithm, log_slope = soft_log(reflectance + margin, margin / LINEAR_BELOW_MARGINS)
    expected = np.log(DARK_REFLECTANCE + DARK_REFLECTANCE_PER_CONTRAST * np.minimum(contrast, 1) + margin)
    return logarithm - expected, log_slope


def _dark_covariance(nm: Floats) -> Floats:
    """Return Σ of Eq. 13: a part that is smooth in wavelength, and each channel's own."""
    deviation = np.interp(nm, DARK_LOG_DEVIATION_NM, DARK_LOG_DEVIATION)
    shared = np.outer(deviation, deviation) * spectral_correlation(nm, DARK_CORRELATION_LENGTH)
    return np.asarray(shared + np.diag((INDEPENDENT_LOG_DEVIATION * deviation / DARK_LOG_DEVIATION[0]) ** 2))
