"""Medians, quantiles and distinct values. NumPy's own load its masked arrays, which costs every run 10 ms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from quac_cli.model.arrays import Array, Floats


def quantile(values: Array, fractions: float | Sequence[float]) -> Floats:
    """As `np.quantile` along the first axis, for values without NaN."""
    ordered = np.sort(values, axis=0)
    places = np.multiply(fractions, len(ordered) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    between = np.reshape(places % 1, np.shape(places) + (1,) * (ordered.ndim - 1))
    return np.asarray(below + (above - below) * between, np.result_type(ordered, np.float32))


def median(values: Array) -> float:
    return float(quantile(values, 0.5))


def distinct(values: Array) -> Array:
    """In ascending order."""
    ordered = np.sort(values)
    return ordered[np.r_[True, ordered[1:] != ordered[:-1]]] if len(ordered) else ordered
