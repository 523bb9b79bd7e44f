"""Finding the cloud shadows of a scene, to take them out or to warn of them."""

from __future__ import annotations

import numpy as np

from quac_cli.corrections.shadows import words
from quac_cli.engine.inputs import SMALL_SCENE_PIXELS, Inputs
from quac_cli.engine.masks.colours import looks_of, palette_of
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.solve import EffectEstimator, LocalResult
from quac_cli.messages import reasons
from quac_cli.model import ranks
from quac_cli.model.findings import Uncertainty

PROBE_PIXELS = 4000
MUCH_CLOUD, MUCH_SHADOW = 0.015, 0.02  # of the pixels: with both, a run that keeps the shadows warns of them
DARK_RATIO = 0.5  # of the land's median brightness
MOST_SHADOW_PER_CLOUD = 1.5
ERROR_LEFT = 0.5  # of the error that clouds cause, once their shadows are corrected


class ShadowEstimator(EffectEstimator):
    def detect(self, inputs: Inputs, uniform: RefinedFit) -> LocalResult:
        """Warn of shadows where the sample's colours show thick cloud, and land that is far darker than the rest."""
        sample, estimate = inputs.scene_set.sample, uniform.estimate
        palette = palette_of(inputs.bands, estimate.gain > 0)
        if len(inputs.scene_set.scenes) > 1 or len(sample) < SMALL_SCENE_PIXELS or not palette.has("red"):
            return LocalResult()
        values = sample.spectra[:: len(sample) // PROBE_PIXELS + 1, palette.bands]
        colours = palette.named(palette.mixed(estimate.gain[palette.bands] * (values - estimate.offset[palette.bands])))
        looks = looks_of(colours)
        land = palette.brightness(colours)[~(looks.thick | looks.thin | looks.water | looks.snow)]
        if looks.thick.mean() < MUCH_CLOUD or not len(land):
            return LocalResult()
        dark = np.count_nonzero(land < DARK_RATIO * ranks.median(land)) / len(values)
        share = min(dark, MOST_SHADOW_PER_CLOUD * float(looks.thick.mean()))
        return LocalResult(messages=(words.shadows_not_corrected(share),) if share >= MUCH_SHADOW else ())

    def remove(self, inputs: Inputs, uniform: RefinedFit) -> LocalResult:
        from quac_cli.corrections.shadows.formula import Shadows
        from quac_cli.engine.masks.clouds import find_cloud_masks

        scene_set, masks = inputs.scene_set, find_cloud_masks(inputs, uniform.estimate)
        if masks.shadows is None:
            return LocalResult(messages=(words.no_shadows(bool(masks.cloud.any())),), masks=masks)
        shadows = Shadows(**vars(masks.shadows))
        brightness = (scene_set.sample.spectra - shadows.offset[scene_set.good]) @ shadows.weight[scene_set.good]
        shade = shadows.shade(shadows.map.at(scene_set.sample.places), brightness)
        # The higher gain raises the noise too, so a shadow's darkest pixels would pass for the dark object.
        sunlit = shade == 0 if inputs.clearest is None else inputs.clearest & (shade == 0)
        cleared = inputs.cleared_of(shadows)._replace(clearest=sunlit)
        gains = 1 / (1 - shadows.dimming[masks.palette.bands])
        corrected = words.shadows_corrected(masks.shadow_share, gains.min(), gains.max())
        return LocalResult(cleared, (corrected,), masks=masks, revise=_with_shadows_corrected)


def _with_shadows_corrected(part: Uncertainty) -> Uncertainty:
    """Lessen the clouds' part of the error bound."""
    if not reasons.cloud.matches(part.reason):
        return part
    return Uncertainty(ERROR_LEFT * part.error, words.cloud_with_shadows_corrected(**part.reason.values))
