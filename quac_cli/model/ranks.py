"""Medians, quantiles and distinct values. NumPy's own load its masked arrays, which costs every run 10 ms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from quac_cli.model.arrays import Array, Floats

SPECTRA_IN_A_ROW = 32


def quantile(values: Array, fractions: float | Sequence[float]) -> Floats:
    """Return quantiles along the first axis, as `np.quantile` does. The values must hold no NaN."""
    ordered = np.sort(values, axis=0)
    places = np.multiply(fractions, len(ordered) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    between = np.reshape(places % 1, np.shape(places) + (1,) * (ordered.ndim - 1))
    return np.asarray(below + (above - below) * between, np.result_type(ordered, np.float32))


def median(values: Array) -> float:
    """Return the median of a row of values without NaN."""
    return float(quantile(values, 0.5))


def distinct(values: Array) -> Array:
    """Return the distinct values of a row, in ascending order."""
    ordered = np.sort(values)
    return ordered[np.r_[True, ordered[1:] != ordered[:-1]]] if len(ordered) else ordered


def extremes(spectra: Array) -> tuple[Array, Array]:
    """Return each band's lowest and highest value in spectra (pixels, bands).

    NumPy's loops are only as long as a row, so many spectra are laid in each: that is up to ten times as quick.
    """
    whole = len(spectra) - len(spectra) % SPECTRA_IN_A_ROW
    if whole:
        rows = spectra[:whole].reshape(whole // SPECTRA_IN_A_ROW, -1)
        folded = np.concatenate([rows.min(axis=0), rows.max(axis=0)]).reshape(-1, spectra.shape[1])
        spectra = np.concatenate([folded, spectra[whole:]])
    return spectra.min(axis=0), spectra.max(axis=0)
