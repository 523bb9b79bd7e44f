"""The paper's main steps as one would first write them: the whole cube in memory, and the SMACC of `spectral`.

python plain.py IN.hdr OUT.hdr
"""

import sys
from pathlib import Path

import numpy as np
from spectral.algorithms import smacc
from spectral.io import envi

LIBRARY = Path(__file__).resolve().parents[1] / "reference_library" / "reference.hdr"
SELECTION_NM = (1020, 1250, 1620, 2150)
RED_NM, INFRARED_NM, VEGETATION_NDVI = 650, 850, 0.7
CHUNKS, PER_CHUNK, ENDMEMBERS = 50, 20, 50


def nearest(nm: np.ndarray, wanted: tuple[int, ...]) -> np.ndarray:
    return np.abs(np.subtract.outer(wanted, nm)).argmin(axis=1)


def endmembers(spectra: np.ndarray, count: int) -> np.ndarray:
    """Their row numbers. SMACC gives each one the whole of its own coefficient."""
    with np.errstate(all="ignore"):  # it divides by zero once nothing is left to explain
        _, coefficients, _ = smacc(spectra, min(count, len(spectra)), max_residual_norm=np.inf)
    return np.unique((coefficients == 1).argmax(axis=0))


def correct(source: str, target: str) -> None:
    image, library = envi.open(source), envi.open(LIBRARY)
    nm, pixels = np.array(image.bands.centers), np.asarray(image.load()).reshape(-1, image.nbands)
    signal = pixels - pixels.min(axis=0)
    approximate = signal / np.maximum(signal.max(axis=0), 1)
    red, infrared = approximate[:, nearest(nm, (RED_NM, INFRARED_NM))].T
    bare = np.flatnonzero(infrared - red < VEGETATION_NDVI * (infrared + red))
    channels = approximate[:, nearest(nm, SELECTION_NM)]
    found = np.concatenate([chunk[endmembers(channels[chunk], PER_CHUNK)] for chunk in np.array_split(bare, CHUNKS)])
    found = found[endmembers(channels[found], ENDMEMBERS)]
    known = np.array(library.bands.centers)
    reference = library.spectra[endmembers(library.spectra[:, nearest(known, SELECTION_NM)], ENDMEMBERS)].mean(axis=0)
    gain = np.interp(nm, known, reference) / np.maximum(signal[found].mean(axis=0), 1)
    reflectance = np.minimum(signal * (1e4 * gain).astype(np.float32), 32767).round().astype(np.int16)
    layout = image.metadata["interleave"]
    envi.save_image(target, reflectance.reshape(image.shape), metadata={"wavelength": nm.tolist()}, interleave=layout)


if __name__ == "__main__":
    correct(*sys.argv[1:])
