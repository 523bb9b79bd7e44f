"""How far a result lies from the truth."""

import json
from pathlib import Path

import numpy as np
from cases import Case, clear_of_water
from images import Image, correct_file, in_blocks, read_pixels
from spectral.io import envi

BLOCK = 8
FEWEST_BLOCKS = 500  # with fewer, averaging tests the size of the scene and not that of its pixels
FIELD_SCENE = Path("scenes", "ang_pasadena_field")
FIELD_OPTIONS = {"units": "uW/cm2/sr/nm", "sun_elevation": 37.6}
FIELD_TARGETS = 5  # the first pixels of its one line; the others were not measured on the ground


def error(found: np.ndarray, truth: np.ndarray) -> float:
    """Σ|found − truth| / Σ truth, in %."""
    return float(100 * np.abs(found - truth).sum() / truth.sum())


def score(case: Case, result: np.ndarray | None) -> dict[str, float]:
    """The error; the median spectral angle; and `uneven`, the error that the best line in each band would leave.

    A value that was blanked counts as 0, and a run that failed as wholly wrong.
    """
    if result is None:
        return {"error": 100.0, "angle": 90.0, "uneven": 100.0}
    known = case.known
    found, truth = (np.nan_to_num(cube[known][:, case.scored]).astype(float) for cube in (result, case.truth))
    norms = np.sqrt(np.vecdot(found, found) * np.vecdot(truth, truth))
    angles = np.arccos(np.clip(np.vecdot(found, truth) / np.maximum(norms, 1e-12), -1, 1))
    centred, mean = found - found.mean(axis=0), truth.mean(axis=0)
    slopes = np.vecdot(centred, truth - mean, axis=0) / np.maximum(np.vecdot(centred, centred, axis=0), 1e-30)
    return {
        "error": error(found, truth),
        "angle": float(np.degrees(np.median(angles))),
        "uneven": error(mean + slopes * centred, truth),
    }


def coverage(case: Case, result: np.ndarray | None, uncertainty: np.ndarray | None) -> dict[str, float]:
    """How many of the bands' errors are within one and two standard deviations, in %.

    The errors are of the means of the darker and of the brighter half of the ground.
    """
    if result is None:
        return {"within one": 0.0, "within two": 0.0}
    found, truth = (np.nan_to_num(cube[case.known][:, case.scored]).astype(float) for cube in (result, case.truth))
    is_dark = truth.mean(axis=1) < np.median(truth.mean(axis=1))
    found, truth = (
        np.array([pixels[is_dark].mean(axis=0), pixels[~is_dark].mean(axis=0)]) for pixels in (found, truth)
    )
    relative, absolute = uncertainty[:, case.scored]
    deviations = np.abs(found - truth) / np.hypot(relative * found, absolute)
    return {"within one": float(100 * np.mean(deviations <= 1)), "within two": float(100 * np.mean(deviations <= 2))}


def baselines(case: Case) -> dict[str, float]:
    """The errors of no correction, of dark-object subtraction, and of the line that is fitted to the truth."""
    darkest = np.quantile(case.apparent[case.calibrated.valid], 1e-4, axis=0)
    untouched, subtracted = score(case, case.apparent), score(case, case.apparent - darkest + 0.01)
    return {"none": untouched["error"], "dos1": subtracted["error"], "line": untouched["uneven"]}


def level_ratio(image: Image, result: np.ndarray | None, scored: np.ndarray) -> float | None:
    """Mean reflectance when the image is averaged in blocks before it is corrected, over that of `result`.

    None if the image is too small, and 0 if either run failed.
    """
    coarse = image.averaged(BLOCK)
    if coarse.valid.sum() < FEWEST_BLOCKS:
        return None
    before, _ = coarse.corrected()
    if before is None or result is None:
        return 0.0
    after = in_blocks(result, BLOCK).mean(axis=(1, 3))
    first, second = (np.nan_to_num(cube[coarse.valid][:, scored]).mean(dtype=float) for cube in (before, after))
    return float(first / second)


def field_error(data: Path) -> dict[str, float | str]:
    """On airborne radiance of targets whose reflectance was measured on the ground."""
    folder = data / FIELD_SCENE
    header = envi.read_envi_header(folder / "truth.hdr")
    scored = clear_of_water(np.array(header["wavelength"], float)) & (np.array(header["bbl"], float) > 0)
    truth = read_pixels(folder / "truth.img")[0, :FIELD_TARGETS, scored] / 1e4
    result, told = correct_file(folder / "input.hdr", **FIELD_OPTIONS)
    found = np.zeros_like(truth) if result is None else np.nan_to_num(result[0, :FIELD_TARGETS, scored])
    return {"error": error(found, truth), "verdict": told["verdict"], "bound": told["bound"]}


def save(path: Path | None, records: list[dict]) -> None:
    if path:
        path.write_text(json.dumps(records, indent=1) + "\n", encoding="utf-8")
