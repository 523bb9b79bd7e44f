"""The flags that declare what quac assumed or suspects, ready to be pasted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.refined.toa import per_band
from quac_cli.model import choices
from quac_cli.model.arrays import Flags
from quac_cli.model.calibration import Calibration
from quac_cli.model.findings import Settings
from quac_cli.model.number_list import write_list
from quac_cli.model.profile import Scaling
from quac_cli.pipeline.scene import Scene


def scaling_in_words(scaling: Scaling) -> str:
    """Of one that the atmosphere is still in. Its own name serves for surface reflectance too."""
    return "top-of-atmosphere " * scaling.name.startswith("reflectance") + scaling.name


class Advice(NamedTuple):
    scene: Scene
    good: Flags  # the bands that the engine was given
    shared: bool = True  # all pooled cubes store their values alike, so that one flag can serve them

    @property
    def declared_units(self) -> str | None:
        calibration = self.scene.meta.calibration
        return calibration.units if calibration else None

    def calibration(self, scaling: Scaling) -> Calibration:
        """Of the stored values, where the engine's values have this scaling."""
        meta = self.scene.meta
        own = meta.calibration or Calibration(np.ones(meta.count), np.zeros(meta.count))
        scale, offset = per_band(scaling, np.nan_to_num(self.scene.bands.centres))
        units = choices.REFLECTANCE if scaling.units == choices.SURFACE_REFLECTANCE else scaling.units
        total_scale, total_offset = own.scale * scale, own.offset * scale + offset
        known = np.isfinite(total_scale + total_offset) & (total_scale != 0)  # bad bands may have no calibration
        return Calibration(np.where(known, total_scale, 1), np.where(known, total_offset, 0), units)

    def flags(self, settings: Settings) -> str:
        if not self.shared:
            return "that calibration in each cube's own header, since --src-scale would replace the gains of all."
        calibration, own = self.calibration(settings.scaling), self.scene.meta.calibration
        words = ["--units", str(calibration.units), "--src-scale", write_list(calibration.scale)]
        if calibration.offset.any() or (own and own.offset.any()):
            words += ["--src-offset", write_list(calibration.offset)]
        return " ".join([*words, self.sun_flag(settings)]).rstrip()

    def sun_flag(self, settings: Settings) -> str:
        return f"--sun-elevation {settings.sun_elevation:.8g}" if settings.sun_elevation else ""

    def wavelengths_flag(self, order: tuple[int, ...] | None = None) -> str:
        """With good band k at the wavelength of good band order[k]. Bands without a wavelength are left out."""
        centres = self.scene.bands.centres.copy()
        if order:
            centres[self.good] = centres[self.good][list(order)]
        return "--wavelengths " + ",".join(f"{nm:.8g}" for nm in centres[np.isfinite(centres)])
