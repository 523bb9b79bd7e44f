"""A reference image and a target for a scene, with the faults that a user's own would have."""

from pathlib import Path

import numpy as np
import rasterio
from cases import Case, generator
from images import CORNER, EPSG, NODATA, in_blocks
from scipy import ndimage
from simulation import responses

OLI_NM, OLI_WIDTHS = np.array([482.0, 561, 655, 865, 1609, 2201]), np.array([60.0, 57, 37, 28, 85, 187])
NEAR_NM = 45
COARSER = 3
CHANGED, CLOUDY, CLOUD_REFLECTANCE, COVERED = 1 / 6, 1 / 20, 0.6, 3 / 4
BAND_ERROR = 0.02
TARGET_SIDE, TARGET_RANKS = 3, (0.8, 0.99)


def write_reference(path: Path, reflectance: np.ndarray, nm: np.ndarray, widths: np.ndarray, place: dict) -> Path:
    """`place` has the `crs` and the `transform`."""
    stored = np.where(np.isfinite(reflectance), np.rint(1e4 * reflectance), NODATA).astype(np.int16)
    size = dict(zip(("height", "width", "count"), stored.shape, strict=True))
    with rasterio.open(path, "w", dtype="int16", nodata=NODATA, compress="deflate", **size, **place) as file:
        file.write(np.moveaxis(stored, 2, 0))
        file.scales = [1e-4] * len(nm)
        for band in range(len(nm)):
            file.update_tags(band + 1, wavelength=nm[band], fwhm=widths[band], wavelength_units="Nanometers")
    return path


def reference_for(case: Case, folder: Path) -> Path:
    """Coarser, shifted by one of the scene's pixels, off in each band, partly changed and cloudy, and cut short."""
    random, (ground, nm, widths) = generator(f"reference of {case.name}"), _as_landsat_sees(case)
    changed, cloudy = (_blotches(random, ground.shape[:2], share)[..., None] for share in (CHANGED, CLOUDY))
    seen = np.where(cloudy, CLOUD_REFLECTANCE, np.where(changed, np.flip(ground, (0, 1)), ground))
    seen = in_blocks(seen[1:, 1 : 1 + int(COVERED * seen.shape[1])], COARSER).mean(axis=(1, 3))
    size = COARSER * case.calibrated.pixel_size
    place = {"crs": EPSG, "transform": rasterio.Affine(size, 0, CORNER[0], 0, -size, CORNER[1])}
    return write_reference(folder / "reference.tif", seen * random.normal(1, BAND_ERROR, len(nm)), nm, widths, place)


def targets_for(case: Case, folder: Path) -> Path:
    """One bright and even square of the scene's own ground, whose spectrum is a little too high or too low."""
    brightness = np.where(case.known, case.truth[..., case.scored].mean(axis=2), np.nan)
    squares = np.lib.stride_tricks.sliding_window_view(brightness, (TARGET_SIDE, TARGET_SIDE))
    mean, spread = squares.mean(axis=(2, 3)), squares.std(axis=(2, 3))
    low, high = np.nanquantile(mean, TARGET_RANKS)
    top, left = np.unravel_index(np.where((mean >= low) & (mean <= high), spread / high, np.inf).argmin(), mean.shape)
    spectrum = case.truth[top : top + TARGET_SIDE, left : left + TARGET_SIDE].mean(axis=(0, 1))
    spectrum = spectrum * (1 + generator(f"target of {case.name}").choice([-BAND_ERROR, BAND_ERROR]))
    np.savetxt(folder / "spectrum.txt", np.c_[case.calibrated.nm, spectrum], "%.5f")
    row = f"ground,{top + TARGET_SIDE // 2},{left + TARGET_SIDE // 2},{TARGET_SIDE},spectrum.txt"
    (folder / "targets.csv").write_text(f"name,row,column,size,reflectance\n{row}\n", encoding="utf-8")
    return folder / "targets.csv"


def _as_landsat_sees(case: Case) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The truth, centres and widths. A multispectral scene has no more to give than its own nearest bands."""
    nm, widths, truth = (values[..., case.scored] for values in (case.calibrated.nm, case.calibrated.fwhm, case.truth))
    nearest = np.abs(np.subtract.outer(OLI_NM, nm)).argmin(axis=1)
    kept = np.abs(nm[nearest] - OLI_NM) < NEAR_NM
    if len(nm) < 20:
        return truth[..., nearest[kept]], nm[nearest[kept]], widths[nearest[kept]]
    return truth @ responses(OLI_NM[kept], OLI_WIDTHS[kept], nm).T, OLI_NM[kept], OLI_WIDTHS[kept]


def _blotches(random: np.random.Generator, shape: tuple[int, ...], share: float) -> np.ndarray:
    field = ndimage.gaussian_filter(random.standard_normal(shape), min(shape) / 20)
    return field > np.quantile(field, 1 - share)


ANCHORS = {"reference": reference_for, "targets": targets_for}  # by the API's keyword
