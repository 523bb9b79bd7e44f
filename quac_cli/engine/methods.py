"""The methods. Each is an entry of `METHODS`, under its name in `model.choices`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Inputs
from quac_cli.engine.local.haze.refined import RefinedHaze
from quac_cli.engine.local.interface import LocalCorrection
from quac_cli.engine.local.shadows import CloudShadows
from quac_cli.engine.local.vapour.correction import VariableVapour
from quac_cli.engine.refined.fit import RefinedFit

BELOW_THE_HAZE = (VariableVapour(), CloudShadows())  # the papers have neither, so both methods share them


class Method(NamedTuple):
    # The refined fit is made for every method, since the verdict rests on it.
    estimate: Callable[[Inputs, RefinedFit], Estimate]
    # In the order in which they are taken out.
    local_corrections: tuple[LocalCorrection, ...]
    has_screens: bool  # whether it keeps cloud, saturation and water from the endmembers, beside the paper's filters


def _refined() -> Method:
    return Method(lambda inputs, refined: refined.estimate, (RefinedHaze(), *BELOW_THE_HAZE), has_screens=True)


def _published() -> Method:
    from quac_cli.engine.local.haze.published import PublishedHaze
    from quac_cli.engine.published.fit import published_fit

    corrections = (PublishedHaze(), *BELOW_THE_HAZE)
    return Method(lambda inputs, refined: published_fit(inputs), corrections, has_screens=False)


METHODS = {"refined": _refined, "published": _published}  # functions, so that a run imports only its own method
