"""The published method from end to end."""

from __future__ import annotations

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Inputs
from quac_cli.engine.published import approximate as approximation
from quac_cli.engine.published.gain import published_estimate
from quac_cli.engine.published.scan import find_extremes, find_steps
from quac_cli.model import choices, findings
from quac_cli.model.findings import Fact, Finding


def published_fit(inputs: Inputs) -> Estimate:
    bands, units = inputs.bands, inputs.acquisition.units
    dark, bright = find_extremes(inputs.pixels, inputs.zero)
    is_radiance = approximation.falls_like_sunlight(bands, bright) if units is None else units in choices.WATTS_PER_UNIT
    note: Finding
    if is_radiance:
        kelvin = inputs.profile.solar_temperature
        approximate = approximation.solar_normalisation(bands, dark, bright, kelvin)
        note = findings.DividedByBlackbody(kelvin)
    else:
        approximate = approximation.dark_to_bright_stretch(dark, bright)
        note = Fact.STRETCHED
    steps = find_steps(inputs.pixels, approximate, inputs.channels)
    return published_estimate(bands, inputs.channels, inputs.library, steps, is_radiance)._replace(notes=(note,))
