"""What a run assumed, each with the flags that confirm it and give the same result."""

from __future__ import annotations

from quac_cli.engine.estimate import Estimate
from quac_cli.model import choices
from quac_cli.model.findings import Basis, RefinedScale, Settings
from quac_cli.model.profile import Scaling
from quac_cli.pipeline.result import CalibrationUsed
from quac_cli.pipeline.wording.advice import Advice, scaling_in_words

MOST_LISTED_BANDS = 20  # a spectrometer's bands are in the order of their wavelengths


def assumptions(found: Estimate, advice: Advice, is_tied: bool) -> dict[str, str]:
    """Each by its topic, which is the code of the reason that it can stand for.

    A result that is tied to a reference or to targets hardly depends on the units or the sun.
    """
    meta, scale, settings, assumed = advice.scene.meta, found.scale, found.settings, {}
    if (meta.assumed_order or meta.nominal_wavelengths) and meta.count <= MOST_LISTED_BANDS:
        assumed["usual-order"] = (
            "The file does not give its wavelengths, so quac took the bands to be in the usual order. "
            f"If this is right, add: {advice.wavelengths_flag()}"
        )
    if is_tied or not isinstance(scale, RefinedScale) or scale.is_surface_reflectance:
        return assumed
    if settings and scale.basis is Basis.USUAL_SCALING:
        assumed["scaling-inferred"] = _inferred_scaling(settings, advice)
    if settings and scale.basis is Basis.UNKNOWN_UNIT:
        assumed["scale-from-scene"] = _guessed_factor(settings, advice)
    if settings and not meta.sun_elevation:
        assumed["sun-unknown"] = _guessed_sun(settings, advice)
    if not settings and advice.declared_units != choices.DN:
        assumed["digital-numbers"] = (
            "No calibration that quac knows fits the values, so it took them as raw digital numbers (DN). "
            "If this is right, add: --units dn"
        )
    return assumed


def _inferred_scaling(settings: Settings, advice: Advice) -> str:
    name, flags = scaling_in_words(settings.scaling), advice.flags(settings._replace(sun_elevation=None))
    if advice.declared_units:
        return f"The values fit {name}, so quac used that instead. If this is right, use: {flags}"
    lack = "does not state its units" if advice.scene.meta.calibration else "has no calibration"
    return f"The file {lack}. Its values fit {name}, so quac used that. If this is right, add: {flags}"


def _guessed_factor(settings: Settings, advice: Advice) -> str:
    return (
        "The values look like radiance times an unknown number, which quac guessed from the scene, so the whole "
        "result may be too bright or too dark. Look up the true scale factor, or give --reference or --targets. "
        f"If the guess is right, {'use' if advice.declared_units else 'add'}: "
        + advice.flags(settings._replace(sun_elevation=None))
    )


def _guessed_sun(settings: Settings, advice: Advice) -> str:
    meta = advice.scene.meta
    lacking = "time of day" if meta.date else "date and time"
    by_date = f", or give the image's {lacking} with --time" if meta.places else ""
    return (
        f"The sun elevation is unknown, so quac guessed {settings.sun_elevation:.0f}° from the pixels. "
        f"Look it up{by_date}. If the guess is right, add: {advice.sun_flag(settings)}"
    )


def calibration_used(found: Estimate, advice: Advice) -> CalibrationUsed:
    if isinstance(found.scale, RefinedScale):
        if found.settings is None:
            return CalibrationUsed("none")
        source = "declared" if found.scale.basis is Basis.DECLARED else "inferred"
        return CalibrationUsed(source, advice.calibration(found.settings.scaling))
    units = advice.declared_units
    if units is None or units == choices.DN:
        return CalibrationUsed("none")
    return CalibrationUsed("declared", advice.calibration(Scaling(units, units, 1, (1,))))
