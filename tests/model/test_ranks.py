"""Our order statistics against NumPy's."""

import numpy as np
import pytest

from quac_cli.model import ranks


@pytest.mark.parametrize("shape", [(1,), (2,), (101,), (8, 3)])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i2"])
def test_they_are_numpys(shape, dtype):
    values = np.random.default_rng(0).normal(0, 20, shape).astype(dtype)
    for fractions in (0.5, (0, 0.15, 1)):
        np.testing.assert_allclose(ranks.quantile(values, fractions), np.quantile(values, fractions, axis=0), rtol=1e-6)
    assert ranks.distinct(values.ravel()).tolist() == np.unique(values).tolist()
    assert ranks.median(values.ravel()) == pytest.approx(np.median(values))


@pytest.mark.parametrize("count", [1, 31, 32, 33, 200])
def test_the_extremes_are_numpys(count):
    spectra = np.random.default_rng(count).normal(size=(count, 5)).astype(np.float32)
    spectra[0, 2] = np.nan
    np.testing.assert_array_equal(ranks.extremes(spectra), (spectra.min(axis=0), spectra.max(axis=0)))
