"""An eight-bit colour picture is probably gamma-encoded, and its bound allows for that."""

import numpy as np
import pytest
from scenes import LANDSAT, landscape
from skies import apparent, error

from quac_cli import fit
from quac_cli.engine.refined.gamma import gamma_prior

RGB = LANDSAT[2::-1]
BYTES = np.array([[0, 128, 255]])


def picture(light):
    return np.rint(255 * (light / light.max()) ** (1 / 2.2)).astype(np.uint8)


@pytest.mark.parametrize(
    ("nm", "stored", "is_likely"),
    [
        (RGB, BYTES.astype(np.uint8), True),
        (RGB, BYTES.astype(np.float32), True),
        (RGB, BYTES * 16, False),
        (RGB, BYTES / 255, False),
        (LANDSAT[1:4], BYTES, False),
    ],
)
def test_only_three_colours_of_eight_bits_are_a_picture(nm, stored, is_likely):
    assert (gamma_prior(nm, stored, np.ones(3, bool)) > 0.5) == is_likely


@pytest.mark.parametrize(("brightness", "air", "verdict"), [(1, 0.05, "fair"), (0.3, 1, "poor")])
def test_a_picture_is_told_of_its_gamma_and_is_poor_over_dark_ground(brightness, air, verdict):
    ground = brightness * landscape(RGB)
    stored = picture(apparent(ground, RGB, air=air))
    done = fit(stored, RGB, units="dn")
    assert (done.verdict, "gamma-encoded" in done.reason_codes) == (verdict, True)
    assert (error(done, stored, ground) > 0.5) == (verdict == "poor")


def test_twelve_bits_are_taken_as_linear():
    assert "gamma-encoded" not in fit(np.rint(4000 * apparent(landscape(RGB), RGB)), RGB, units="dn").reason_codes
