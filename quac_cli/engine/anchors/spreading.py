"""A correction that is known in some bands, spread smoothly over all."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.statistics import linear_weights, spectral_correlation
from quac_cli.model.arrays import Floats

KNOTS = 400  # with more bands than this, the curve is drawn through so many points


def smooth_through(nm: Floats, weights: Floats, values: Floats, noise: Floats | float, length: float) -> Floats:
    """The smoothest curve over these bands for which curve @ weights = values, to within the noise.

    It is the mean of a Gaussian process of unit variance about an unknown level, to which it returns far from the
    values. `length` is its correlation length in ln(wavelength).
    """
    knots = nm if len(nm) <= KNOTS else np.linspace(nm.min(), nm.max(), KNOTS)
    basis = np.eye(len(nm)) if knots is nm else linear_weights(knots, nm)
    covariance, seen = 1 + spectral_correlation(knots, length), weights.T @ basis
    precise = seen.T / np.square(noise)
    # In this form the matrix is knots × knots, however many values there are.
    at_knots = np.linalg.solve(np.eye(len(knots)) + covariance @ precise @ seen, covariance @ precise @ values)
    return np.asarray(basis @ at_knots)
