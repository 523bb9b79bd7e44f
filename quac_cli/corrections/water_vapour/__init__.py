"""--water-vapour variable: a column of water vapour that changes across the scene."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from quac_cli.corrections.interface import Column, LocalCorrection, MapFile
from quac_cli.model.option import ESTIMATING, Amount, Group, ModeOrAmount, Option

if TYPE_CHECKING:
    from quac_cli.engine.solve import EffectEstimator
    from quac_cli.model.effects import Effect

# The wettest tropical air holds a little less than this.
COLUMN = Amount(8, "The water vapour in g/cm2", "If yours is in mm or kg/m2, divide it by 10.")


class WaterVapourCorrection(LocalCorrection):
    name = "water_vapour"
    order = 20
    water_vapour = Option(
        ModeOrAmount("uniform", "variable", amount=COLUMN),
        Group.UNEVEN,
        ESTIMATING,
        "variable maps the water vapour and corrects each pixel for it. It needs narrow bands around 940 or 1130 nm. "
        "A number is the column above the ground in g/cm2, if you know it; 1 g/cm2 is 10 mm or 10 kg/m2.",
        alias="water_vapor",
        by_place=True,
        one_scene=True,
    )
    columns = (
        Column("water_vapour_offset", "offset"),
        Column("water_vapour_depth", "depth"),
        Column("water_vapour_column", "column", is_single=True),
    )
    map_file = MapFile(
        "water_vapour_map", "_water_vapour.tif", "the map of the water vapour", layers=("water vapour, g/cm2",)
    )
    uses_angles = True  # they set the length of the light's path through the vapour

    def formula(self) -> type[Effect]:
        from quac_cli.corrections.water_vapour.formula import WaterVapour

        return WaterVapour

    def estimator(self, method: str, settings: Mapping[str, Any]) -> EffectEstimator:
        from quac_cli.corrections.water_vapour.estimate import WaterVapourEstimator

        return WaterVapourEstimator()  # the papers have none, so both methods share it


CORRECTION = WaterVapourCorrection()
