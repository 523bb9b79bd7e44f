"""Fill that differs from band to band."""

import numpy as np
import pytest

from quac_cli.engine.screening.fill import declared_fill, find_fill

GAINS = np.array([1, 0.98, 1.03, 0.5, 0.12, 0.04], "f4")
WATCHED = np.ones(len(GAINS), bool)


def scene():
    return np.random.default_rng(0).uniform(40, 250, (40, 50, len(GAINS))).astype("f4")


def missing(grid, nodata=None):
    fill, _ = find_fill(grid, declared_fill(nodata, WATCHED, grid.dtype), None)
    found = fill.missing(grid)
    return np.zeros(grid.shape, bool) if found is None else found


@pytest.mark.parametrize("nodata", [None, -9999])
@pytest.mark.parametrize(("value", "offset"), [(-9999, 0), (0, -7), (0, 30), (65535, 0), (-50, 1)])
def test_a_border_that_went_through_gains_is_fill(value, offset, nodata):
    grid = scene()
    grid[:, :6] = value
    assert (missing((grid + offset) * GAINS, nodata) == (grid == value)).all()


def test_so_are_a_hole_a_second_fill_and_a_ragged_edge():
    grid = scene()
    grid[10:14, 20:24], grid[:, :3], grid[:, -1, 2] = -9999, -50, -9999
    assert (missing((grid * GAINS * 100).astype("i4")) == (grid < 0)).all()


@pytest.mark.parametrize(("value", "place"), [(255, np.s_[:, :6]), (39.5, np.s_[:, :6]), (5, np.s_[10:20, 10:20])])
def test_a_saturated_cloud_and_even_water_are_data(value, place):
    grid = scene()
    grid[place] = value
    assert not missing(grid * GAINS).any()


def test_a_hole_far_above_the_data_is_fill():
    grid = scene()
    grid[10:14, 20:24] = 65535
    assert (missing(grid * GAINS) == (grid == 65535)).all()


def test_a_border_is_fill_although_noise_reaches_below_it_in_the_infrared():
    grid = scene()
    grid[..., 4:] -= 45
    grid[:, :6] = 0
    assert (missing((grid - 7) * GAINS).any(axis=2) == (grid == 0).all(axis=2)).all()


def test_a_few_saturated_pixels_do_not_hide_a_border():
    grid = scene()
    grid[20, 20:23] = 5000
    grid[:, :6] = 0
    found = missing(grid * GAINS + 3 * np.arange(len(GAINS), dtype="f4"))
    assert found[:, :6].all()
    assert not found[:, 6:].any()


def lake_in_counts():
    """Return counts whose last band is so dim that a lake on the scene's edge rounds to 0 and 1."""
    grid = scene().round()
    grid[..., -1] = (grid[..., -1] / 10).round()
    grid[:15, :20, -1] = np.random.default_rng(1).integers(0, 4, (15, 20))
    return grid


@pytest.mark.parametrize(("dtype", "step"), [("u2", 1), ("u2", 16), ("f4", 0.1)])
@pytest.mark.parametrize("border", [0, 5])
def test_dark_water_that_rounds_to_zero_is_data_even_beside_a_border(dtype, step, border):
    grid = lake_in_counts()
    grid[:, 50 - border :] = 0
    assert (missing((grid * step).astype(dtype)) == (grid == 0).all(axis=2, keepdims=True)).all()


def test_gaps_in_a_bright_band_are_fill_in_a_scene_with_such_water():
    grid = lake_in_counts().astype("u2")
    grid[20::4, :, 1] = 0
    assert (missing(grid).any(axis=2) == (grid[..., 1] == 0)).all()


@pytest.mark.parametrize("turns", range(4))
def test_a_staggered_edge_is_fill_in_a_dim_band_too(turns):
    grid = scene().round().astype("u2")
    grid[..., -1] = grid[..., -1] // 10 - 3
    for band in range(len(GAINS)):
        grid[:, : 4 + band, band] = 0
    grid = np.rot90(grid, turns)
    assert (missing(grid) == (grid == 0)).all()


def test_a_lake_that_touches_the_border_is_no_staggered_edge():
    grid = lake_in_counts().astype("u2")
    grid[:10, :20, -1] = 0
    grid[:, :3] = 0
    assert (missing(grid) == (grid == 0).all(axis=2, keepdims=True)).all()
