"""From the engine's findings to the run's messages, with the flags that confirm an assumption or mend a fault."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.acquisition.scene import Scene
from quac_cli.engine.atmosphere.polishing import WIDEST_POLISHED_NM
from quac_cli.engine.atmosphere.sunlight import per_band
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.solve import Solution
from quac_cli.messages import SMALLEST_SHOWN_SHARE, reasons
from quac_cli.messages import estimate as words
from quac_cli.messages.acquisition import flags_without_effect
from quac_cli.model import choices
from quac_cli.model.arrays import Mask
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.findings import (
    Basis,
    Declaration,
    DeclarationError,
    Finding,
    RefinedScale,
    WrongBandOrder,
    WrongCalibration,
)
from quac_cli.model.geometry import Geometry
from quac_cli.model.message import Level, Message, MessageLog
from quac_cli.model.number_list import write_list
from quac_cli.model.profile import Scaling
from quac_cli.model.spectra import Pixels
from quac_cli.options import Options
from quac_cli.pipeline.result import Assessment, CalibrationUsed
from quac_cli.pipeline.scene_set import SceneSet

MOST_LISTED_BANDS = 20  # a spectrometer's bands are in the order of their wavelengths
ANGLES_AND_HEIGHTS = ("sun_elevation", *Geometry._fields)
AZIMUTHS = ("sun_azimuth", "view_azimuth")
MENDED_BY_FLAGS = {  # the errors whose message needs only the flags
    DeclarationError.OFFSET_LEFT_IN: reasons.offset_left_in,
    DeclarationError.OFFSET_TAKEN_TWICE: reasons.offset_taken_twice,
    DeclarationError.SUN_NOT_DIVIDED_OUT: reasons.sun_not_divided_out,
    DeclarationError.SUN_DIVIDED_OUT: reasons.sun_divided_twice,
    DeclarationError.OTHER_OFFSET: reasons.wrong_offset,
}


class Advice(NamedTuple):
    """Spells the flags that declare what the engine assumed or suspects, ready to be pasted."""

    scene: Scene
    good: Mask  # the bands that the engine was given
    stored_alike: bool  # all pooled scenes store their values alike, so that one flag can serve them

    @property
    def declared_units(self) -> str | None:
        calibration = self.scene.meta.calibration
        return calibration.units if calibration else None

    def calibration(self, scaling: Scaling) -> Calibration:
        """Return the calibration of the stored values, where the engine's values have this scaling."""
        meta = self.scene.meta
        own = meta.calibration or Calibration(np.ones(meta.count), np.zeros(meta.count))
        scale, offset = per_band(scaling, np.nan_to_num(self.scene.bands.centres))
        units = choices.REFLECTANCE if scaling.units == choices.SURFACE_REFLECTANCE else scaling.units
        total_scale, total_offset = own.scale * scale, own.offset * scale + offset
        known = np.isfinite(total_scale + total_offset) & (total_scale != 0)  # bad bands may have no calibration
        return Calibration(np.where(known, total_scale, 1), np.where(known, total_offset, 0), units)

    def flags(self, scaling: Scaling, sun_elevation: float | None = None) -> str:
        """Spell the flags that declare this scaling of the engine's values, and this sun."""
        if not self.stored_alike:
            return words.CALIBRATION_IN_EACH_HEADER
        calibration, own = self.calibration(scaling), self.scene.meta.calibration
        flags = ["--units", str(calibration.units), "--src-scale", write_list(calibration.scale)]
        if calibration.offset.any() or (own and own.offset.any()):
            flags += ["--src-offset", write_list(calibration.offset)]
        return " ".join([*flags, _sun_flag(sun_elevation)]).rstrip()

    def wavelengths_flag(self, of_good_bands: tuple[float, ...] = ()) -> str:
        """Spell --wavelengths, with the good bands at these centres, or else at their own."""
        centres = self.scene.bands.centres.copy()
        if of_good_bands:
            centres[self.good] = of_good_bands
        return "--wavelengths " + ",".join(f"{nm:.8g}" for nm in centres[np.isfinite(centres)])


def assess(
    solution: Solution,
    scene_set: SceneSet,
    corrected: Mask,
    of_known: Sequence[Message],
    options: Options,
    log: MessageLog,
) -> Assessment:
    """Sum up an estimate, and add its notes and warnings to the log.

    `corrected` is the table's good bands, and `of_known` the messages from opening the reference.
    """
    scene, estimate, verdict = scene_set.first.survey.scene, solution.estimate, solution.verdict
    advice = Advice(scene, scene_set.good, scene_set.stored_alike)
    negative_share = _negative_share(scene_set, estimate, corrected)
    assumed = _assumptions(solution, advice)

    log += [_as_message(doubt, advice).at_level(Level.WARNING) for doubt in solution.doubts]
    log += [*solution.messages, _negative_share_note(negative_share), *assumed.values()]
    log += _replaced_calibration(solution, assumed)
    opaque = scene_set.widen(solution.opaque.astype(float)) == 1
    log += [words.opaque_bands(scene.bands.centres[opaque].tolist())] if opaque.any() else []
    log += _dead_bands(scene, corrected | opaque)
    log += _flags_without_effect(scene.meta.geometry, estimate.scale, options)
    log += _polish_without_effect(estimate, scene_set.bands, options)

    level, reference, targets = estimate.level, None, None
    if solution.adjustment:
        from quac_cli.pipeline.known_reflectance import assess_fits

        log += of_known
        reference, targets = solution.adjustment.reference, solution.adjustment.targets
        level = assess_fits(reference, targets, level, log)

    # An assumption says more than the reason that has its code, so it stands for both.
    named = [_as_message(finding, advice) for finding in verdict.reasons]
    return Assessment(
        options.method,
        verdict.grade,
        verdict.error_bound,
        tuple(assumed.get(reason.code, reason) for reason in named),
        level,
        _calibration_used(estimate, advice),
        scene.meta.geometry,
        estimate.atmosphere,
        negative_share,
        reference,
        targets,
        estimate.wavelength_shift,
    )


def _as_message(finding: Finding, advice: Advice) -> Message:
    """Return a finding as a message. A suspicion gets the flags that would mend it."""
    if isinstance(finding, WrongBandOrder):
        is_order = sorted(finding.centres) == sorted(advice.scene.bands.centres[advice.good])
        return (reasons.band_order if is_order else reasons.bands_one_off)(advice.wavelengths_flag(finding.centres))
    if not isinstance(finding, WrongCalibration):
        return finding
    scaling, sun_elevation = finding.instead
    if finding.error is DeclarationError.ZENITH:
        return reasons.zenith_for_elevation(_sun_flag(sun_elevation))
    flags = advice.flags(scaling, sun_elevation)
    if finding.error is DeclarationError.FACTOR:
        return reasons.wrong_factor(scaling.scale[0], flags)
    if finding.error is DeclarationError.BAND_GAIN:
        return reasons.band_gain(float(np.mean(scaling.edges_nm)), scaling.scale[1], flags)
    if finding.error is DeclarationError.OTHER_SCALING:
        return reasons.other_scaling(advice.declared_units, words.scaling_in_words(scaling.name), flags)
    return MENDED_BY_FLAGS[finding.error](flags)


def _sun_flag(elevation: float | None) -> str:
    return f"--sun-elevation {elevation:.8g}" if elevation else ""


def _assumptions(solution: Solution, advice: Advice) -> dict[str, Message]:
    """Return what the run assumed, by code. Each ends in the flags that confirm it and give the same result."""
    if any(isinstance(reason, WrongBandOrder) for reason in solution.verdict.reasons):
        return {}  # with the bands out of order, the flags would confirm the error
    meta, scale, assumed = advice.scene.meta, solution.estimate.scale, []
    if (meta.assumed_order or meta.nominal_wavelengths) and meta.count <= MOST_LISTED_BANDS:
        assumed.append(words.band_order_assumed(advice.wavelengths_flag()))
    # A result that is adjusted to a reference or to targets hardly depends on the units or the sun.
    if scale and not scale.is_surface_reflectance and not solution.adjustment:
        assumed += _assumed_calibration(scale.basis, solution.estimate.declaration, advice)
    return {message.code: message for message in assumed}


def _assumed_calibration(basis: Basis, used: Declaration | None, advice: Advice) -> Iterator[Message]:
    meta, units = advice.scene.meta, advice.declared_units
    if used is None:
        if units != choices.DN:
            yield words.digital_numbers()
        return
    if basis is Basis.USUAL_SCALING:
        name, flags = words.scaling_in_words(used.scaling.name), advice.flags(used.scaling)
        yield (
            words.scaling_replaced(name, flags) if units else words.scaling_assumed(name, bool(meta.calibration), flags)
        )
    if basis is Basis.UNKNOWN_UNIT:
        yield words.factor_guessed(bool(units), advice.flags(used.scaling))
    if not meta.sun_elevation:
        yield words.sun_guessed(used.sun_elevation, bool(meta.places), bool(meta.date), _sun_flag(used.sun_elevation))


def _replaced_calibration(solution: Solution, assumed: dict[str, Message]) -> list[Message]:
    """Make a warning of the assumption that took the place of a declared calibration, if one did."""
    if not any(map(reasons.calibration_set_aside.matches, solution.doubts)):
        return []
    codes = reasons.scaling_inferred.code, reasons.scale_from_scene.code
    return [assumed[code].at_level(Level.WARNING) for code in codes if code in assumed]


def _calibration_used(found: Estimate, advice: Advice) -> CalibrationUsed:
    if found.scale and found.declaration:
        source = "declared" if found.scale.basis is Basis.DECLARED else "inferred"
        return CalibrationUsed(source, advice.calibration(found.declaration.scaling))
    units = advice.declared_units
    if found.scale or units is None or units == choices.DN:
        return CalibrationUsed("none")
    return CalibrationUsed("declared", advice.calibration(Scaling(units, units, 1, (1,))))


def _negative_share(scene_set: SceneSet, found: Estimate, corrected: Mask) -> float:
    """Return the share of the sampled values that come out negative, those of the dark outliers too."""
    bands, sample = corrected[scene_set.good], scene_set.sample
    outliers = Pixels.join([scene.in_good_bands(scene.survey.outliers) for scene in scene_set.scenes])
    zero = np.where(bands, found.offset, -np.inf).astype(sample.spectra.dtype)
    shares = [np.count_nonzero(pixels.spectra < zero) / max(len(pixels), 1) for pixels in (sample, outliers)]
    counts = sum(len(scene.survey.sample) for scene in scene_set.scenes), len(outliers)
    return float(np.average(shares, weights=counts) / bands.sum())


def _negative_share_note(share: float) -> Message:
    note = words.negative_share(share)
    return note.at_level(Level.DETAIL) if share < SMALLEST_SHOWN_SHARE else note


def _dead_bands(scene: Scene, corrected: Mask) -> list[Message]:
    """Warn of the bands that should have been corrected, but hold no signal."""
    names, centres = scene.meta.band_names, scene.bands.centres.tolist()
    dead = np.flatnonzero(scene.usable & ~corrected).tolist()
    bands = [(band + 1, names[band] if names else "", centres[band]) for band in dead]
    return [words.dead_bands(bands)] if bands else []


def _flags_without_effect(geometry: Geometry, scale: RefinedScale | None, options: Options) -> Iterator[Message]:
    """Warn of each flag that was given and had no effect, since the user expected one."""
    for names, cause in _unused_options(geometry, scale, options):
        if given := [choices.flag_of(name) for name in names if options.is_given(name)]:
            yield flags_without_effect(given, cause)


def _polish_without_effect(found: Estimate, bands: Bands, options: Options) -> list[Message]:
    """Warn of --polish off where nothing would have been polished."""
    if not options.is_given("polish"):
        return []
    if found.scale is None:
        cause = "published-unpolished"
    elif found.polish is None:
        cause = "rescaled" if found.scale.is_surface_reflectance else "uncalibrated-unpolished"
    elif (bands.widths > WIDEST_POLISHED_NM).all():
        cause = "broad-bands"
    else:
        return []
    return [flags_without_effect([choices.flag_of("polish")], cause)]


def _why_weather_is_unused(scale: RefinedScale | None) -> str | None:
    """Return the key of `IDLE_CAUSES` for an estimate that models no atmosphere, or None for one that does."""
    if scale is None:
        return "published-weather"
    if scale.is_surface_reflectance:
        return "rescaled"
    return "uncalibrated-weather" if scale.basis is Basis.SCENE else None


def _unused_options(
    geometry: Geometry, scale: RefinedScale | None, options: Options
) -> Iterator[tuple[Sequence[str], str]]:
    """Yield the options that an estimate of this kind has no use for, with a key of `IDLE_CAUSES`."""
    if scale and options.units == choices.DN:
        yield ("src_scale", "src_offset"), "dn"
    if cause := _why_weather_is_unused(scale):
        yield tuple(options.given_weather), cause
    if scale is None:
        if not options.corrections:  # their maps rest on the refined method's fit
            yield ANGLES_AND_HEIGHTS, "published"
    elif scale.is_surface_reflectance or scale.basis is Basis.SCENE:
        if not any(correction.uses_angles for correction in options.corrections):
            yield ANGLES_AND_HEIGHTS, "rescaled" if scale.is_surface_reflectance else "uncalibrated"
    elif not geometry.view_zenith:
        yield AZIMUTHS, "nadir"
    elif geometry.relative_azimuth is None:
        yield AZIMUTHS, "one-azimuth"
