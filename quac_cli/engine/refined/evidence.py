"""How well each reading of the stored values explains the scene.

All densities are of the same two things in each channel: the logarithm of the contrast (mean − dark), and the dark
level in units of the contrast. So they can be compared.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.scattering import Air, Scattering, scattering
from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.engine.refined import haze
from quac_cli.engine.refined.gaussian import DEGREES_OF_FREEDOM, log_student, normalised, spectral_correlation
from quac_cli.engine.refined.in_scene import SceneFit
from quac_cli.engine.refined.scene import Sample
from quac_cli.engine.refined.solar import TYPICAL_AIR_MASS, Ground, Reading, ground_under
from quac_cli.model.arrays import Floats

TYPICAL_SUN_ELEVATION = 50.0
FREE_SCALES = np.exp(np.linspace(-1.2, 0.6, 9))  # about the scene's own level, for radiance in an unknown unit
SCALE_RANGE = 14.0  # stored values range over six powers of ten
TYPICAL_COUNTS, COUNTS_SPREAD = 200.0, 2.0  # the contrast of raw counts, and the spread of its logarithm
REFLECTANCE_ALTITUDES = {haze.ORBIT: 0.97, 2.0: 0.03}  # it is satellites that deliver apparent reflectance
DRY_PATH = 0.15  # g/cm2: less water than this means that it has been taken out already
WATER_EVIDENCE = 12.0  # log odds
SMOOTH_GAIN, ROUGHNESS_EVIDENCE = 0.08, 15.0  # in log gain; log odds at e times that
BRIGHTNESS_SPREAD = (0.2, 0.4)  # of the logarithm of the scene's own level, with and without infrared bands


@dataclass(frozen=True, eq=False)
class Explanation:
    reading: Reading
    evidence: float
    air: Air | None = None  # None: the values are surface reflectance
    weights: Floats | None = None  # of the states of the air


class Judge:
    def __init__(self, sample: Sample, scene: SceneFit, sunlight: Sunlight, sun_elevation: float | None) -> None:
        self.sample, self.scene, self.sunlight, self.sun_elevation = sample, scene, sunlight, sun_elevation
        self._gas = np.maximum(sunlight.transmittance(TYPICAL_AIR_MASS, TYPICAL_AIR_MASS, gases.TYPICAL_WATER), 1e-3)
        self.typical_sun = np.sin(np.radians([sun_elevation or TYPICAL_SUN_ELEVATION]))
        self._grids: dict[tuple[float | None, bool], tuple[Air, Floats, Scattering]] = {}

    def level(self, reading: Reading) -> float:
        """The contrast by this reading, with a typical sun and air, over the contrast by the scene alone."""
        contrast = reading.scale * self.sample.spread * -self.sample.dark @ self.sample.weights
        sun = self.typical_sun if reading.by_sun else 1
        return float(np.exp(np.log(np.maximum(contrast, 1e-30) / (0.8 * sun * self.scene.contrast)).mean()))

    def through_air(self, reading: Reading) -> Explanation:
        return self._through_air(reading, self.sun_elevation)

    def settled(self, found: Explanation) -> Explanation:
        """With one sun: where it is unknown, the usual elevations as the scene and its haze weigh them."""
        if self.sun_elevation or found.air is None or found.weights is None or np.ptp(found.air.sun) == 0:
            return found
        air, prior, terms = self._grid(None, found.reading.by_sun)
        ground = ground_under(self.sample, found.reading, air.sun, terms, self._gas)
        weights, _ = normalised(prior + ground.likelihood + self._brightness(ground))
        return self._through_air(found.reading, float(np.degrees(np.arcsin(weights @ air.sun[:, 0]))))

    def in_any_unit(self, reading: Reading) -> Explanation:
        """Radiance times an unknown number: the sun gives the colour, and the scene and the haze give the level."""
        sun, scales = self.sun_elevation or TYPICAL_SUN_ELEVATION, FREE_SCALES / self.level(reading)
        air, prior, terms = self._grid(sun, True)
        grounds = [ground_under(self.sample, reading.times(scale), air.sun, terms, self._gas) for scale in scales]
        evidence = normalised(np.array([prior + one.likelihood + self._agreement(one) for one in grounds]))[1]
        weights = normalised(np.array([prior + one.likelihood + self._brightness(one) for one in grounds]))[0]
        best = self._through_air(reading.times(np.exp(weights.sum(axis=1) @ np.log(scales))), sun)
        step = np.log(scales[1] / scales[0]) / SCALE_RANGE
        return replace(best, evidence=evidence + np.log(step) + self._smoothness(reading))

    def without_air(self, reading: Reading) -> Explanation:
        """Surface reflectance has no haze under its dark level, and no water-vapour bands."""
        nothing = np.zeros((1, len(self.sample.nm)))
        clear = Scattering(nothing, nothing + 1, nothing, nothing)
        ground = ground_under(self.sample, reading, np.ones((1, 1)), clear, np.ones(len(reading.scale)))
        mean = reading.apparent(self.sample.centre, np.ones(1))
        water, seen = gases.water_vapour(self.sunlight, self.sample.bands, TYPICAL_AIR_MASS, mean)
        dryness = 0 if not seen else WATER_EVIDENCE if water < DRY_PATH else -WATER_EVIDENCE
        return Explanation(
            reading,
            float((ground.likelihood + self._agreement(ground))[0] + dryness + self._smoothness(reading)),
        )

    @cached_property
    def uncalibrated(self) -> float:
        """The evidence for counts: any gain and offset in each band, or a camera's similar gains and no offset."""
        sample, count = self.sample, len(self.sample.nm)
        contrast = np.maximum(sample.spread * -sample.dark @ sample.weights, 1e-30)
        gains, dark = np.log(contrast / self.scene.contrast), sample.values(sample.dark) @ sample.weights / contrast
        common, each = np.ones((count, count)), np.eye(count)
        counts = np.log(contrast / TYPICAL_COUNTS)
        anything = log_student(counts, COUNTS_SPREAD**2 * common + 0.8**2 * each)
        anything += log_student(np.arcsinh(dark) - 1.7, common + 0.8**2 * each)
        anything -= np.log1p(dark**2).sum() / 2
        colour = spectral_correlation(sample.nm, 0.5)
        air = scattering(Air(*np.array([[haze.TYPICAL_HAZE], [1], [0.1], [haze.ORBIT], [0.75]])), sample.nm)
        usual = (air.path / air.direct + haze.DARK_GROUND) / self.scene.contrast + 0.1
        raised = np.maximum(dark + 0.1, 1e-3)
        camera = (
            log_student(gains - gains.mean(), SCALE_RANGE**2 / (2 * np.pi) * common + 0.5**2 * colour + 0.2**2 * each)
            - np.log(raised).sum()
        )
        camera += log_student(np.log(raised / usual), 0.7**2 * colour + 0.15**2 * each)
        return float(np.logaddexp(anything, camera) - np.log(2))

    def _through_air(self, reading: Reading, sun_elevation: float | None) -> Explanation:
        air, prior, terms = self._grid(sun_elevation, reading.by_sun)
        ground = ground_under(self.sample, reading, air.sun, terms, self._gas)
        evidence = normalised(prior + ground.likelihood + self._agreement(ground))[1]
        # The sun sets the level, and an unusual scene must not bend the haze to undo that.
        weights = normalised(prior + ground.likelihood)[0]
        return Explanation(reading, evidence + self._smoothness(reading), air, weights)

    def _smoothness(self, reading: Reading) -> float:
        """Log odds against a reading whose gain jumps from band to band within a channel, as the scene's does not."""
        members = self.sample.weights > 0
        used = members.any(axis=1) & (self.scene.gain > 0)
        if used.sum() < len(self.sample.nm) + 8:
            return 0.0
        ratio = np.where(used, np.log(reading.scale / self._gas / np.where(used, self.scene.gain, 1)), 0)
        means = ratio @ members / np.maximum(members[used].sum(axis=0), 1)
        roughness = np.median(np.abs(ratio - members @ means)[used])
        return float(-ROUGHNESS_EVIDENCE * np.log(max(roughness / SMOOTH_GAIN, 1)) ** 2)

    def _brightness(self, ground: Ground) -> Floats:
        """Log likelihood of the land's mean reflectance. Unlike the contrast, it tells the level of a uniform scene."""
        land = np.maximum((ground.dark + ground.contrast * self.scene.land_height).sum(axis=1), 1e-6)
        spread = BRIGHTNESS_SPREAD[int(self.sample.nm[-1] < 750)]
        deviation = np.log(land / self.scene.land.sum()) / spread
        return np.asarray(-(DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(deviation**2 / DEGREES_OF_FREEDOM))

    def _agreement(self, ground: Ground) -> Floats:
        """With the scene's own estimate. A reading far from it in level would do much harm, so that counts twice."""
        contrast = log_student(np.log(ground.contrast / self.scene.contrast), self.scene.covariance)
        return contrast + self._brightness(ground)

    def _grid(self, sun_elevation: float | None, radiance: bool) -> tuple[Air, Floats, Scattering]:
        if (sun_elevation, radiance) not in self._grids:
            air, prior = haze.possible_air(sun_elevation, haze.ALTITUDES if radiance else REFLECTANCE_ALTITUDES)
            self._grids[sun_elevation, radiance] = air, prior, scattering(air, self.sample.nm)
        return self._grids[sun_elevation, radiance]
