"""Finding uneven haze in a cube."""

from __future__ import annotations

from dataclasses import dataclass

from quac_cli.engine.refined.method import Refined
from quac_cli.engine.verdict import Concern
from quac_cli.options import Options
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.pool import Pool


@dataclass(frozen=True, eq=False)
class HazeOutcome:
    pool: Pool  # cleared of the haze, if a map was made
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    concerns: tuple[Concern, ...] = ()


def handle_haze(pool: Pool, uniform: Refined, options: Options, workers: Workers) -> HazeOutcome:
    return HazeOutcome(pool)
