"""Bands that are made of other bands, kept without the zeros that a matrix of bands × bands would hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Array, Floats, Indices


class Blend(NamedTuple):
    """One band as a weighted sum of an image's bands."""

    bands: Indices
    weights: Floats


class BandWeights:
    """A blend for each of some bands, which gives them from an image of `count` bands."""

    def __init__(self, blends: Sequence[Blend], count: int) -> None:
        self.blends, self.count = blends, count
        self.bands = np.concatenate([np.empty(0, np.intp), *(blend.bands for blend in blends)])
        self._weights = np.concatenate([np.empty(0), *(blend.weights for blend in blends)])
        self._starts = np.cumsum([0, *(len(blend.bands) for blend in blends)])[:-1]

    def only(self, kept: Indices) -> BandWeights:
        """Return the weights of the chosen bands."""
        return BandWeights([self.blends[band] for band in kept], self.count)

    def scaled(self, factors: Floats, places: Indices, count: int) -> BandWeights:
        """Return the weights for an image of `count` bands, in which ours lie at `places` and need these factors."""
        return BandWeights([Blend(places[bands], factors[bands] * weights) for bands, weights in self.blends], count)

    def of(self, spectra: Array, dtype: str = "f8") -> Floats:
        """Return the bands (..., blends) of spectra (..., count)."""
        terms = np.multiply(spectra[..., self.bands], self._weights, dtype=dtype)
        return np.asarray(terms if len(self.bands) == len(self.blends) else np.add.reduceat(terms, self._starts, -1))

    def matrix(self, bins: Indices) -> Floats:
        """Return the weights (count, bins) that give the mean of the bands in each bin. `bins` numbers them from 0."""
        sizes = np.bincount(bins)
        matrix = np.zeros((self.count, len(sizes)))
        for (bands, weights), place in zip(self.blends, bins, strict=True):
            matrix[bands, place] += weights / sizes[place]
        return matrix
