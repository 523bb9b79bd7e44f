"""--shadows correct: ground in a cloud's shadow gets its own gain, since only the sky lights it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quac_cli.engine.inputs import SMALL_SCENE_PIXELS, Inputs
from quac_cli.engine.local.interface import LocalResult
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.sky.colours import looks_of, palette_of
from quac_cli.model import findings, ranks
from quac_cli.model.effects import at
from quac_cli.model.options import Options

PROBE_PIXELS = 4000
MUCH_CLOUD, MUCH_SHADOW = 0.015, 0.02  # of the pixels: with both, a run that keeps the shadows warns of them
DARK_RATIO = 0.5  # of the land's median brightness
MOST_SHADOW_PER_CLOUD = 1.5


class CloudShadows:
    effect = "shadows"

    def detect(self, inputs: Inputs, uniform: RefinedFit, options: Options) -> LocalResult:
        """By their colours alone: thick cloud, and land that is far darker than the rest."""
        sample, estimate = inputs.pixels.sample, uniform.estimate
        palette = palette_of(inputs.bands, estimate.gain > 0)
        if len(inputs.pixels.images) > 1 or len(sample) < SMALL_SCENE_PIXELS or not palette.has("red"):
            return LocalResult()
        values = sample.spectra[:: len(sample) // PROBE_PIXELS + 1, palette.bands]
        colours = palette.named(palette.mixed(estimate.gain[palette.bands] * (values - estimate.offset[palette.bands])))
        looks = looks_of(colours)
        land = palette.brightness(colours)[~(looks.thick | looks.thin | looks.water | looks.snow)]
        if looks.thick.mean() < MUCH_CLOUD or not len(land):
            return LocalResult()
        dark = np.count_nonzero(land < DARK_RATIO * ranks.median(land)) / len(values)
        share = min(dark, MOST_SHADOW_PER_CLOUD * float(looks.thick.mean()))
        return LocalResult(warnings=(findings.LooksShadowed(share),) if share >= MUCH_SHADOW else ())

    def remove(self, inputs: Inputs, uniform: RefinedFit, options: Options) -> LocalResult:
        from quac_cli.engine.sky.survey import survey_sky

        mosaic, sky = inputs.pixels, survey_sky(inputs, uniform.estimate)
        if sky.shadows is None:
            return LocalResult(notes=(findings.NoShadows(bool(sky.cloud.any())),), sky=sky)
        layers = at(mosaic.sample.places)(sky.shadows.map)
        weight, offset = sky.shadows.weight[mosaic.good], sky.shadows.offset[mosaic.good]
        shade = sky.shadows.shade(layers, (mosaic.sample.spectra - offset) @ weight)
        # The higher gain raises the noise too, so a shadow's darkest pixels would pass for the dark object.
        sunlit = shade == 0 if inputs.clearest is None else inputs.clearest & (shade == 0)
        effects = replace(mosaic.images[0].effects, shadows=sky.shadows)
        cleared = inputs._replace(pixels=mosaic.cleared_of(effects), clearest=sunlit)
        gains = 1 / (1 - sky.shadows.dimming[sky.palette.bands])
        lifted = findings.ShadowsCorrected(sky.shadow_share, gains.min(), gains.max())
        return LocalResult(cleared, notes=(lifted,), sky=sky)
