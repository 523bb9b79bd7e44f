"""--shadows correct: ground in a cloud's shadow gets its own gain, since only the sky lights it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from quac_cli.corrections.interface import Column, LocalCorrection, MapFile
from quac_cli.model.option import ESTIMATING, Group, Mode, Option

if TYPE_CHECKING:
    from quac_cli.engine.solve import EffectEstimator
    from quac_cli.model.effects import Effect


class ShadowCorrection(LocalCorrection):
    name = "shadows"
    order = 30
    shadows = Option(
        Mode("keep", "correct"),
        Group.UNEVEN,
        ESTIMATING,
        "correct finds cloud shadows and brightens them.",
        by_place=True,
        one_scene=True,
    )
    columns = (
        Column("shadow_offset", "offset"),
        Column("shadow_dimming", "dimming"),
        Column("shadow_weight", "weight"),
        Column("shadow_contrast", "contrast", is_single=True),
    )
    map_file = MapFile(
        "shadow_map",
        "_shadows.tif",
        "the map of the cloud shadows",
        layers=("sunlit brightness", "least shade", "most shade"),
    )

    def formula(self) -> type[Effect]:
        from quac_cli.corrections.shadows.formula import Shadows

        return Shadows

    def estimator(self, method: str, settings: Mapping[str, Any]) -> EffectEstimator:
        from quac_cli.corrections.shadows.estimate import ShadowEstimator

        return ShadowEstimator()  # the papers have none, so both methods share it


CORRECTION = ShadowCorrection()
