"""Whether a hypothesis fits the scene at all. The likelihood only says which of several fits best.

Equation numbers are those of docs/explanation/refined.md.
"""

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.gases import Absorptions, optical_depth
from quac_cli.engine.atmosphere.scattering import scattering, toa_line
from quac_cli.engine.numerics.statistics import interpolated, spectral_correlation, squared_distance
from quac_cli.engine.refined.hypotheses import Hypothesis, is_dry
from quac_cli.engine.refined.likelihood import Observation, dark_object_distance
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import MOST_MULTISPECTRAL_BANDS
from quac_cli.model.spectral_regions import BLUE_NM, GREEN_NM, RED_EDGE_NM

LIMIT_BASE, LIMIT_PER_FIGURE = 12.0, 2.0  # a squared distance of n figures may reach 12 + 2 n

SNOW_SPECTRUM = {  # by nm
    400: 0.85, 700: 0.85, 860: 0.78, 1040: 0.58, 1240: 0.4, 1500: 0.04, 1650: 0.07, 2000: 0.02, 2240: 0.08, 2500: 0.02,
}  # fmt: skip
WATER_SPECTRUM = {400: 0.025, 560: 0.03, 670: 0.015, 760: 0.006, 1000: 0.003, 2500: 0.002}
SOIL_FRACTIONS = np.linspace(0, 1, 6)  # of the land
SNOW_FRACTIONS = (0.03, 0.1, 0.3, 0.9)
WATER_FRACTIONS = (0.7, 0.9, 1.0)
GROUND_MARGIN = 0.015  # reflectance, added before the logarithm: what the path leaves open

# Standard deviations of the logarithm of the ground's mean reflectance, about the nearest mixture.
MIXTURE_BRIGHTNESS_DEVIATION = 0.3
MIXTURE_COLOUR_DEVIATION, MIXTURE_CORRELATION_LENGTH = 0.25, 0.7  # the length is in ln(wavelength)
IRON_DEVIATION = 0.3  # red soils are darker by this in the blue
IRON_EDGE_NM = (480, 700)
MIXTURE_BAND_DEVIATION = 0.04
RED_EDGE_DEVIATION = 0.15  # more of a band's own, on the red edge
PATH_DEVIATION = 0.12  # of the path reflectance that was taken off
DEPTH_DEVIATION = 0.4  # per unit of a gas's optical depth

CHANNEL_TOLERANCE_NM = 45  # of a blue or green channel
SURFACE_BLUE_TO_GREEN = 0.9  # dark land is below this; from orbit, it is above 1


class Distance(NamedTuple):
    """A squared Mahalanobis distance, whose expected value is about the number of its figures."""

    squared: float
    figures: int

    @property
    def of_limit(self) -> float:
        """The distance as a fraction of its limit. Above 1, the test fails."""
        return self.squared / (LIMIT_BASE + LIMIT_PER_FIGURE * self.figures)

    @property
    def excess(self) -> float:
        """How far the distance exceeds its expected value."""
        return max(self.squared - self.figures, 0)


class Misfit(NamedTuple):
    """The results of the three tests of absolute fit."""

    path: Distance  # does the dark object hold a path reflectance that falls with wavelength as it must?
    ground: Distance  # is the land's mean spectrum a possible one?
    worst_nm: float  # where it is farthest from one
    absorptions: bool  # they are absent, where the light should have crossed the air

    @property
    def fails(self) -> bool:
        """Whether any test fails."""
        return self.absorptions or not (self.path.of_limit <= 1 and self.ground.of_limit <= 1)

    @property
    def log_penalty(self) -> float:
        """By how much a poor fit, even one that passes, lowers the hypothesis's log probability."""
        return (self.path.excess + self.ground.excess) / 2


def misfit(observation: Observation, hypothesis: Hypothesis) -> Misfit:
    """Test how well a hypothesis explains the dark object, the land's spectrum and the absorptions."""
    absent = hypothesis.grid is not None and observation.absorptions is Absorptions.ABSENT
    return Misfit(_path_misfit(observation, hypothesis), *_ground_misfit(observation, hypothesis), absent)


def shows_surface(observation: Observation, hypothesis: Hypothesis) -> bool:
    """Tell whether there is evidence for surface reflectance.

    That is no water vapour in bands that would show it, or else dark land that is greener than blue.
    """
    if (dry := is_dry(observation, hypothesis.scaling)) is not None:
        return dry
    blue, green = (observation.sample.channel_near(nm, CHANNEL_TOLERANCE_NM) for nm in (BLUE_NM, GREEN_NM))
    if blue is None or green is None:
        return False
    dark_land = hypothesis.surface.dark_object[0] + hypothesis.surface.contrast[0] / 2
    return bool(0 < dark_land[blue] < SURFACE_BLUE_TO_GREEN * dark_land[green])


def _path_misfit(observation: Observation, hypothesis: Hypothesis) -> Distance:
    """Measure how far the dark object is from holding a possible path reflectance (Eq. 24).

    It is the least, over the grid, of the dark object's squared distance + 2 ln(best prior / prior).
    """
    nm, grid, surface = observation.sample.channel_nm, hypothesis.grid, hypothesis.surface
    path = np.zeros(len(nm)) if grid is None else grid.terms.path
    rarity = 0 if grid is None else 2 * (grid.log_prior.max() - grid.log_prior)
    distance = dark_object_distance(nm, surface.dark_object, surface.contrast, path) + rarity
    return Distance(float(distance.min()), len(nm))


def _ground_misfit(observation: Observation, hypothesis: Hypothesis) -> tuple[Distance, float]:
    """Measure how far the land's mean is from every mixture of canopy, soil, snow and water (Eq. 25).

    Also return the wavelength at which it is farthest.
    """
    sample = observation.sample
    is_spectrometer = len(sample.bands) > MOST_MULTISPECTRAL_BANDS
    averages = sample.to_channels if is_spectrometer else np.eye(len(sample.bands))
    nm = sample.bands.centres @ averages
    reflectance, path = _land_and_path(observation, hypothesis)
    land = np.maximum(reflectance @ averages + GROUND_MARGIN, GROUND_MARGIN / 3)
    residuals = np.log(land / (_mixtures(observation) @ averages + GROUND_MARGIN))
    covariance = _ground_covariance(nm, optical_depth(observation.typical_gas_transmittance) @ averages)
    from_path = PATH_DEVIATION * path @ averages / land
    covariance += np.outer(from_path, from_path)
    distances = squared_distance(residuals, covariance)
    precision = np.linalg.inv(covariance)
    surprise = np.abs(precision @ residuals[distances.argmin()]) / np.sqrt(np.diag(precision))
    return Distance(float(distances.min()), len(nm)), float(nm[surprise.argmax()])


def _land_and_path(observation: Observation, hypothesis: Hypothesis) -> tuple[Floats, Floats]:
    """Return the land's mean reflectance and the path reflectance, under the most probable atmosphere."""
    scaling, land_value = hypothesis.scaling, observation.in_scene.land_value
    if hypothesis.grid is None:
        return scaling.reflectance(land_value), np.zeros_like(land_value)
    atmosphere = hypothesis.grid.atmospheres.select(hypothesis.posterior.argmax(axis=0, keepdims=True))
    toa = scaling.reflectance(land_value, atmosphere.cos_sun_zenith) / observation.typical_gas_transmittance
    intercept, slope = toa_line(scattering(atmosphere.tabulated, observation.sample.bands.centres), toa)
    return ((toa - intercept) / slope)[0], (intercept / slope)[0]


def _mixtures(observation: Observation) -> Floats:
    """Return possible spectra (mixtures, bands): land with more or less soil, alone or with snow or water."""
    land = observation.in_scene.materials.mixed(SOIL_FRACTIONS[:, None])
    mixtures = [land]
    for spectrum, fractions in ((SNOW_SPECTRUM, SNOW_FRACTIONS), (WATER_SPECTRUM, WATER_FRACTIONS)):
        other = interpolated(observation.sample.bands.centres, spectrum)
        mixtures += [fraction * other + (1 - fraction) * land for fraction in fractions]
    return np.vstack(mixtures)


def _ground_covariance(nm: Floats, gas_depth: Floats) -> Floats:
    """Return the covariance of ln(the land's mean reflectance) about the nearest mixture."""
    colour = MIXTURE_COLOUR_DEVIATION**2 * spectral_correlation(nm, MIXTURE_CORRELATION_LENGTH)
    iron = IRON_DEVIATION * np.interp(nm, IRON_EDGE_NM, (1, 0))
    at_red_edge = (nm > RED_EDGE_NM[0]) & (nm < RED_EDGE_NM[1])
    own = MIXTURE_BAND_DEVIATION**2 + RED_EDGE_DEVIATION**2 * at_red_edge + (DEPTH_DEVIATION * gas_depth) ** 2
    return np.asarray(MIXTURE_BRIGHTNESS_DEVIATION**2 + colour + np.outer(iron, iron) + np.diag(own))
