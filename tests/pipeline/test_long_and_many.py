"""Memory grows with neither the square of a strip's length nor that of the number of bands."""

import tracemalloc

import numpy as np
import pytest
from reusing import cube, done

from quac_cli.engine.numerics import grid_filters
from quac_cli.engine.pairing import binned, common_bands, without_doubles
from quac_cli.model.bands import Bands

MANY = np.linspace(400, 1300, 3000)


def traced(work):
    """Return the result of some work, and the most bytes that it held."""
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shape", [(2, 3000), (3000, 2)])
def test_a_long_strip_is_blurred_in_pieces_without_seams(monkeypatch, shape):
    cells = np.random.default_rng(0).normal(size=shape)
    in_pieces, peak = traced(lambda: grid_filters.blurred(cells, 3))
    assert peak < 3000**2
    monkeypatch.setattr(grid_filters, "LINES_AT_ONCE", 3000)
    assert in_pieces == pytest.approx(grid_filters.blurred(cells, 3), abs=1e-12)


@pytest.mark.parametrize("shift", [0, 0.1])
def test_thousands_of_bands_are_compared_without_a_matrix_of_them(tmp_path, shift):
    ground = np.random.default_rng(0).uniform(0.1, 0.3, (4, 4, 1))
    image = cube(tmp_path / "image.hdr", 1.05 * ground * MANY / 1000, MANY)
    truth = cube(tmp_path / "truth.hdr", ground * (MANY + shift) / 1000, MANY + shift)
    summary, peak = traced(lambda: done("compare", image, truth))
    assert peak < 4 * len(MANY) ** 2
    assert summary["error"] == pytest.approx(0.05, abs=1e-4)


def test_nor_are_they_binned_for_a_reference_with_one():
    bands = Bands(MANY), Bands(MANY + 0.1)
    common, peak = traced(lambda: binned(without_doubles(common_bands(*bands), *bands), 30))
    assert peak < len(MANY) ** 2
    assert bands[1].centres @ common.second == pytest.approx(common.nm)
