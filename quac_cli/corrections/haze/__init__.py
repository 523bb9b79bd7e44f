"""--haze variable: haze, smoke or thin cloud that changes across the scene."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from quac_cli.corrections.interface import Column, LocalCorrection, MapFile
from quac_cli.model.choices import PUBLISHED
from quac_cli.model.option import ESTIMATING, Count, Group, Mode, Option

if TYPE_CHECKING:
    from quac_cli.engine.solve import EffectEstimator
    from quac_cli.model.effects import Effect

LEAST_TILE = 4  # pixels


class HazeCorrection(LocalCorrection):
    name = "haze"
    order = 10
    haze = Option(
        Mode("uniform", "variable"),
        Group.UNEVEN,
        ESTIMATING,
        "variable maps and removes haze, smoke or thin cloud that changes across the scene.",
        by_place=True,
        one_scene=True,
    )
    haze_tile = Option(
        Count("PIXELS", LEAST_TILE, "A haze tile", "pixels"),
        Group.UNEVEN,
        ESTIMATING,
        f"The size of the tiles in which variable haze is measured; at least {LEAST_TILE}.",
        only_with="haze",
    )
    columns = (Column("haze_offset", "offset"), Column("haze_dimming", "dimming"))
    map_file = MapFile("haze_map", "_haze.tif", "the map of the haze", border=1)

    def formula(self) -> type[Effect]:
        from quac_cli.corrections.haze.formula import Haze

        return Haze

    def estimator(self, method: str, settings: Mapping[str, Any]) -> EffectEstimator:
        if method == PUBLISHED:
            from quac_cli.corrections.haze.published import PublishedHaze

            return PublishedHaze(settings["haze_tile"])
        from quac_cli.corrections.haze.refined import RefinedHaze

        return RefinedHaze(settings["haze_tile"])


CORRECTION = HazeCorrection()
