"""The filters on masks and grids agree with SciPy's, which are too slow to import on every run."""

import numpy as np
import pytest
from scipy import ndimage

from quac_cli.engine.numerics import grid_filters


@pytest.fixture(params=[(1, 1), (1, 9), (2, 3), (17, 4), (30, 41)], ids=str)
def values(request):
    return np.random.default_rng(0).random(request.param)


@pytest.mark.parametrize("reach", [0, 1, 2, 8])
def test_growing_and_shrinking_are_dilation_and_erosion_by_a_square(values, reach):
    square = np.ones((2 * reach + 1, 2 * reach + 1), bool)
    sparse, dense = values < 0.03, values > 0.03
    assert np.array_equal(grid_filters.grown(sparse, reach), ndimage.maximum_filter(sparse, footprint=square))
    assert np.array_equal(grid_filters.shrunk(dense, reach), ndimage.minimum_filter(dense, footprint=square))


@pytest.mark.parametrize(("down", "across"), [(1, 1), (1, 3), (4, 2)])
def test_the_interior_keeps_clear_of_holes_and_of_the_edge(values, down, across):
    mask = values > 0.02
    expected = ndimage.minimum_filter(mask, (2 * down + 1, 2 * across + 1), mode="constant", cval=False)
    assert np.array_equal(grid_filters.interior(mask, down, across), expected)


@pytest.mark.parametrize("steps", [1, 3, 50])
def test_seeds_spread_through_the_mask_one_step_at_a_time(values, steps):
    seeds, mask = values < 0.05, values < 0.5
    expected = ndimage.binary_dilation(seeds, np.ones((3, 3)), iterations=steps, mask=mask)
    assert np.array_equal(grid_filters.connected_to(seeds, mask, steps), expected)


def test_dark_specks_and_lines_go_and_dark_surfaces_stay():
    expected = np.ones((8, 9))
    expected[1:3, 1:3] = 0.2
    values = expected.copy()
    values[5, :] = values[2, 6] = 0
    assert np.array_equal(grid_filters.without_dark_specks(values), expected)


def test_a_local_mean_follows_a_slope_and_fills_gaps():
    values = np.tile(np.arange(101, dtype=np.float32), (37, 1))
    weights = np.ones(values.shape, bool)
    weights[10:20, 40:50], values[10:20, 40:50] = False, np.nan
    mean = grid_filters.local_mean(values, weights)
    assert np.abs(mean - np.arange(101))[:, 5:-5].max() < 3 and np.abs(mean - np.arange(101))[30:, 5:-5].max() < 0.1


def test_specks_go_and_shifts_bring_in_what_lies_beyond():
    mask = np.zeros((6, 7), bool)
    mask[1:3, 1:3] = mask[4, :] = True
    assert np.argwhere(grid_filters.without_specks(mask)).tolist() == [[1, 1], [1, 2], [2, 1], [2, 2]]
    assert grid_filters.shifted(mask, 2, -1)[3:5, :2].all() and grid_filters.shifted(mask, 2, 0, beyond=True)[:2].all()
