"""How far an image is from the truth, from sums that are gathered block by block."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from quac_cli.model.arrays import Floats, Indices

ANGLE_STEP = 0.002  # degrees, of the histogram that gives the median
ANGLE_BINS = round(180 / ANGLE_STEP) + 1


@dataclass(frozen=True, eq=False)
class Agreement:
    """With d = image − truth and t = truth, `sums` holds Σd, Σ|d|, Σd², Σt, Σt² and Σdt for each band."""

    pixels: int
    sums: Floats
    angles: Indices  # how many pixels have each spectral angle

    @classmethod
    def of(cls, image: Floats, truth: Floats) -> Agreement:
        """Of spectra (pixels, bands)."""
        image, truth = image.astype(float), truth.astype(float)
        apart = image - truth
        sums = [apart.sum(0), np.abs(apart).sum(0), _dot(apart, apart, 0)]
        sums += [truth.sum(0), _dot(truth, truth, 0), _dot(apart, truth, 0)]
        lengths = np.sqrt(_dot(image, image, 1) * _dot(truth, truth, 1))
        angles = np.degrees(np.arccos(np.clip(_dot(image, truth, 1) / np.maximum(lengths, 1e-12), -1, 1)))
        return cls(len(image), np.array(sums), np.bincount(np.rint(angles / ANGLE_STEP).astype(int), None, ANGLE_BINS))

    def __add__(self, other: Agreement) -> Agreement:
        return Agreement(self.pixels + other.pixels, self.sums + other.sums, self.angles + other.angles)

    @property
    def error(self) -> float:
        """Σ |image − truth| / Σ truth, over all pixels and bands."""
        return float(self.sums[1].sum() / max(self.sums[3].sum(), 1e-12))

    @property
    def angle(self) -> float:
        """The median spectral angle, in degrees."""
        return round(ANGLE_STEP * int(np.searchsorted(self.angles.cumsum(), self.pixels / 2)), 3)

    @property
    def bias(self) -> Floats:
        return np.asarray(self.sums[0] / self.pixels)

    @property
    def rmse(self) -> Floats:
        return np.asarray(np.sqrt(self.sums[2] / self.pixels))

    @property
    def r2(self) -> Floats:
        """The square of Pearson's correlation; NaN where either image is constant."""
        mean_apart, _, square_apart, mean_truth, square_truth, product = self.sums / self.pixels
        of_truth, of_both = square_truth - mean_truth**2, product - mean_apart * mean_truth
        of_image = of_truth + 2 * of_both + square_apart - mean_apart**2
        varies = np.minimum(of_truth, of_image) > 1e-12
        return np.asarray(np.minimum((of_truth + of_both) ** 2 / np.where(varies, of_truth * of_image, np.nan), 1))

    def by_band(self, nm: Floats) -> list[dict[str, float | None]]:
        return [
            {"wavelength_nm": centre, "bias": bias, "rmse": rmse, "r2": r2 if math.isfinite(r2) else None}
            for centre, bias, rmse, r2 in np.array([nm, self.bias, self.rmse, self.r2]).T.tolist()
        ]


def _dot(first: Floats, second: Floats, axis: int) -> Floats:
    return np.asarray(np.einsum("pb,pb->b" if axis == 0 else "pb,pb->p", first, second))
