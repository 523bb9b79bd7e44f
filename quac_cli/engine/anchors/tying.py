"""From the scene's own estimate to one that is tied to each anchor in turn, with its new error bound."""

from __future__ import annotations

import math
from collections.abc import Sequence

from quac_cli.engine.anchors.interface import Anchor, Footing, Ground, Tie
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Inputs
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.uncertainty.scene import channel_reflectance, visible_faults
from quac_cli.engine.verdict import MODEL_ERROR
from quac_cli.model.findings import BandsReordered, Basis, Fact, Uncertainty


def tied(
    inputs: Inputs, fit: RefinedFit, parts: Sequence[Uncertainty], anchors: Sequence[Anchor]
) -> tuple[Estimate, list[Uncertainty], tuple[Tie, ...]]:
    """`parts` are those of the scene's own bound. The anchors settle all but what no straight line can mend."""
    own, ties = fit.estimate, []
    error = math.hypot(MODEL_ERROR, *(part.error for part in parts))
    is_declared = fit.calibrated is not None and fit.inference.chosen.basis is Basis.DECLARED
    from_scene, footing = fit.hypothesis is None, Footing.CALIBRATION if is_declared else Footing.GUESS
    ground = Ground(fit.sample, fit.cover, inputs.library, own.gain, own.offset, error, from_scene, footing)
    for anchor in anchors:
        ties.append(anchor.tie(inputs.pixels, ground))
        error = math.hypot(MODEL_ERROR, ties[-1].ground.error)
        ground = ties[-1].ground._replace(error=error, from_scene=False, footing=Footing.ANCHOR)
    estimate = own._replace(gain=ground.gain, offset=ground.offset)
    left = [Uncertainty(ties[-1].ground.error, ties[-1].reason), *(doubt for tie in ties for doubt in tie.doubts)]
    left += visible_faults(fit, channel_reflectance(fit.sample, estimate), trusts_scale=True)
    left += [part for part in parts if part.reason is Fact.ABSORPTIONS_MISPLACED]  # the bands were then matched wrongly
    if not any(tie.confirms_bands for tie in ties):
        left += [part for part in parts if isinstance(part.reason, BandsReordered)]
    return estimate, left, tuple(ties)
