"""Dark outliers must not move the dark-object signal, and real dark surfaces must."""

import io
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scenes import HYPER, LANDSAT, landscape
from scipy import ndimage
from skies import at_sensor, error

from quac_cli import fit
from quac_cli.engine.screening.dark_outliers import dark_outliers

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}
DN = {"units": "dn"}


def specks(stored, random):
    return np.where(random.random(stored.shape[:2]) < random.uniform(0.001, 0.02), 0, 1)


def lost_lines(stored, random):
    kept = np.ones(stored.shape[:2])
    kept[random.choice(len(kept), 2, replace=False)] = 0
    return kept


def lost_block(stored, random):
    kept, (top, left) = np.ones(stored.shape[:2]), random.integers(40, 80, 2)
    kept[top : top + 8, left : left + 8] = 0
    return kept


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([*product([specks, lost_lines], [WATTS, DN]), (lost_block, WATTS)]))
def test_dimmed_pixels_leave_the_result_as_it_was(seed, case):
    """Only a calibration tells a whole dimmed block from a dark surface."""
    where, known = case
    random, clean = np.random.default_rng(seed), at_sensor(landscape(LANDSAT, seed=seed % 7), LANDSAT)
    dimming = np.where(where(clean, random), 1, random.uniform(0.05, 0.95, clean.shape[:2]))
    before, after = (fit(values, LANDSAT, **known) for values in (clean, clean * dimming[..., None]))
    assert error(after, clean, before.apply(clean)) < (0.01 if known is WATTS else 0.04)
    assert after.verdict == before.verdict


@settings(max_examples=10)
@given(st.floats(2, 43), st.sampled_from([LANDSAT, HYPER]), st.integers(0, 6))
def test_fill_blended_in_by_resampling_leaves_the_result_as_it_was(degrees, nm, seed):
    framed = np.pad(at_sensor(landscape(nm, 72, 80, seed), nm), [(4, 4), (4, 4), (0, 0)])
    turned, weight = (ndimage.rotate(one, degrees, order=1) for one in (framed, 1.0 * (framed[..., :1] > 0)))
    clean = np.where(weight > 0.999, turned, 0)
    before, after = (fit(values, nm, src_nodata=0, **WATTS) for values in (clean, turned))
    assert error(after, turned, before.apply(turned), weight[..., 0] > 0.999) < 0.01
    assert after.verdict == "good"


def test_a_jpeg_collar_leaves_the_result_as_it_was():
    nm = LANDSAT[2::-1]
    stored = at_sensor(landscape(nm, 160, 160, patch=8), nm)
    framed = np.pad(np.rint(stored * 250 / stored.max()), [(21, 19), (19, 21), (0, 0)]).astype("u1")
    Image.fromarray(framed).save(packed := io.BytesIO(), "JPEG", quality=85)
    ringing = np.asarray(Image.open(packed))
    assert ringing[:21].any()
    inner = ringing[25:-23, 23:-25]
    expected = fit(inner, nm, units="dn").apply(inner)
    assert error(fit(ringing, nm, units="dn", src_nodata=0), inner, expected) < 0.08


@pytest.mark.parametrize("corner", [(30, 30), (0, 50)], ids=["inland", "cut by the edge"])
def test_a_small_lake_in_bright_ground_is_no_outlier(corner):
    random = np.random.default_rng(0)
    ground = np.interp(LANDSAT, [450, 900], [0.15, 0.35]) * random.normal(1, 0.08, (96, 120, 1))
    lake = np.s_[corner[0] : corner[0] + 22, corner[1] : corner[1] + 8]
    ground[lake] = random.normal([0.02, 0.03, 0.02, 0.005, 0.003, 0.002], 0.0005, (22, 8, 6))
    outliers = dark_outliers(at_sensor(ground, LANDSAT), np.ones((96, 120), bool), LANDSAT)
    assert outliers[lake].mean() < 0.1
