"""Faults that no gain and offset can mend widen the bound and are named, and sound ground is not taken for them."""

import numpy as np
import pytest
from scenes import HYPER, LANDSAT, landscape
from skies import apparent, at_sensor, error

from quac_cli import fit

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}
GROUND = landscape(LANDSAT, patch=8)
RADIANCE = at_sensor(GROUND, LANDSAT)
DOWN, ACROSS = np.meshgrid(np.linspace(-1, 1, 96), np.linspace(-1, 1, 120), indexing="ij")
SIDES = {"down": ACROSS > 0, "across": DOWN > 0.2, "slanted": ACROSS + 0.3 * DOWN > 0.1}
UNEVEN = {"seam", "vignetting"}


def covered(ground, where, spectrum):
    noise = np.random.default_rng(1).normal(1, 0.02, ground.shape)
    return np.where(where[..., None], np.multiply(spectrum, noise), ground)


@pytest.mark.parametrize("side", SIDES)
def test_a_mosaic_of_two_factors_is_named(side):
    stored = RADIANCE * np.where(SIDES[side], 0.6, 1)[..., None]
    done = fit(stored, LANDSAT, **WATTS)
    assert done.reason_codes[0] == "seam"
    assert error(done, stored, GROUND) < done.error_bound
    assert not any("--src-scale" in reason for reason in done.reasons)  # no flags can mend it


@pytest.mark.parametrize("side", SIDES)
def test_a_mosaic_of_two_offsets_is_named(side):
    stored = apparent(GROUND, LANDSAT) + 0.1 * SIDES[side][..., None]
    done = fit(stored, LANDSAT, units="reflectance", sun_elevation=55)
    assert "seam" in done.reason_codes
    assert error(done, stored, GROUND) < done.error_bound


@pytest.mark.parametrize(
    ("where", "spectrum"),
    [
        (SIDES["down"], [0.02, 0.03, 0.015, 0.005, 0.002, 0.001]),
        (SIDES["slanted"], [0.85, 0.85, 0.85, 0.78, 0.07, 0.08]),
        (np.abs(ACROSS) < 0.05, [0.2, 0.22, 0.24, 0.4, 0.35, 0.3]),
        (np.hypot(DOWN, ACROSS) > 0.7, [0.02, 0.03, 0.015, 0.005, 0.002, 0.001]),
        (np.hypot(DOWN, ACROSS) < 0.3, [0.7] * 6),
    ],
    ids=["straight shore", "snow line", "runway", "island", "cloud in the centre"],
)
def test_the_ground_is_no_seam_and_no_vignetting(where, spectrum):
    done = fit(at_sensor(covered(GROUND, where, spectrum), LANDSAT), LANDSAT, **WATTS)
    assert not UNEVEN & set(done.reason_codes)


@pytest.mark.parametrize("nm", [LANDSAT, HYPER], ids=len)
def test_vignetting_is_named(nm):
    ground = landscape(nm, patch=8)
    stored = at_sensor(ground, nm) / (1 + 0.2 * (DOWN**2 + ACROSS**2))[..., None] ** 2
    done = fit(stored, nm, **WATTS)
    assert done.reason_codes[0] == "vignetting"
    assert error(done, stored, ground) < done.error_bound


def test_clipped_ground_is_not_called_cloud_or_snow():
    stored = np.minimum(RADIANCE, np.percentile(RADIANCE, 70, axis=(0, 1)))
    done = fit(stored, LANDSAT, **WATTS)
    assert done.reason_codes == ("clipped",)
    assert error(done, stored, GROUND) < done.error_bound


def test_saturated_cloud_is_still_cloud():
    ground = covered(GROUND, np.hypot(DOWN, ACROSS) < 0.5, [0.7] * 6)
    stored = np.minimum(at_sensor(ground, LANDSAT), at_sensor(np.full(6, 0.25), LANDSAT) * [1, 9, 9, 9, 9, 9])
    assert fit(stored, LANDSAT, **WATTS).reason_codes[0] == "cloud"
