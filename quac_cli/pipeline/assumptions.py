"""What a run assumed, each with the flags that confirm it and give the same result."""

from __future__ import annotations

from collections.abc import Iterator

from quac_cli.engine.estimate import Estimate
from quac_cli.model import choices
from quac_cli.model.findings import Basis, RefinedScale
from quac_cli.model.profile import Scaling
from quac_cli.pipeline.advice import Advice
from quac_cli.pipeline.result import CalibrationUsed

MOST_LISTED_BANDS = 20  # a spectrometer's bands are in the order of their wavelengths


def assumptions(found: Estimate, advice: Advice, is_tied: bool) -> Iterator[str]:
    """A result that is tied to a reference or to targets hardly depends on the units or the sun."""
    meta, scale, settings = advice.scene.meta, found.scale, found.settings
    if (meta.assumed_order or meta.nominal_wavelengths) and meta.count <= MOST_LISTED_BANDS:
        yield (
            "The file does not give its wavelengths, so its bands were taken to be in the usual order. "
            f"If this is right, add: {advice.wavelengths_flag()}"
        )
    if is_tied or not isinstance(scale, RefinedScale) or scale.is_surface_reflectance:
        return
    if settings is None:
        if _declared_units(advice) != choices.DN:
            yield "No calibration fits, so the values were taken as digital numbers. If this is right, add: --units dn"
        return
    guess = (
        ""
        if meta.sun_elevation
        else f"The sun's elevation, {settings.sun_elevation:.0f}°, is only a guess: look it up. "
    )
    if scale.basis is not Basis.DECLARED:
        name = settings.scaling.name + (", times an unknown number" if scale.basis is Basis.UNKNOWN_UNIT else "")
        flags = advice.flags(settings._replace(sun_elevation=None) if meta.sun_elevation else settings)
        verb = "use" if _declared_units(advice) else "add"
        yield f"The values were taken as {name}. {guess}If this is right, {verb}: {flags}"
    elif guess:
        yield f"{guess}If this is right, add: {advice.sun_flag(settings)}"


def calibration_used(found: Estimate, advice: Advice) -> CalibrationUsed:
    if isinstance(found.scale, RefinedScale):
        if found.settings is None:
            return CalibrationUsed("none")
        source = "declared" if found.scale.basis is Basis.DECLARED else "inferred"
        return CalibrationUsed(source, advice.calibration(found.settings.scaling))
    units = _declared_units(advice)
    if units is None or units == choices.DN:
        return CalibrationUsed("none")
    return CalibrationUsed("declared", advice.calibration(Scaling(units, units, 1, (1,))))


def _declared_units(advice: Advice) -> str | None:
    calibration = advice.scene.meta.calibration
    return calibration.units if calibration else None
