"""What every correction that varies across the scene offers."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Protocol

from quac_cli.engine.inputs import Inputs
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.model.findings import Finding, Uncertainty
from quac_cli.model.options import Options

if TYPE_CHECKING:
    from quac_cli.engine.sky.survey import Sky


class LocalResult(NamedTuple):
    cleared: Inputs | None = None  # the inputs with the effect taken out; None where they stay as they were
    notes: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()
    uncertainties: tuple[Uncertainty, ...] = ()
    sky: Sky | None = None  # where it was surveyed, so that the quality layer need not do that again


class LocalCorrection(Protocol):
    """`uniform` is the fit of one gain and one offset to the inputs as they are."""

    effect: str  # its name in `Effects` and in `Options.effects`

    def detect(self, inputs: Inputs, uniform: RefinedFit, options: Options) -> LocalResult:
        """Where it is not requested: look for the effect in the sample alone, to warn of it."""

    def remove(self, inputs: Inputs, uniform: RefinedFit, options: Options) -> LocalResult:
        """Map the effect and take it out."""
