"""The published method as a whole."""

import numpy as np
import pytest
from scenes import HYPER, LANDSAT, correct_pixels, landscape, leaves, library_ground, radiance

from quac_cli.engine.published.fit import blackbody

PUBLISHED = ("--method", "published")


def test_a_scene_of_library_spectra_is_recovered_from_any_gain_and_offset(tmp_path):
    ground, random = library_ground(HYPER), np.random.default_rng(0)
    stored = ground * random.uniform(500, 4000, len(HYPER)) + random.uniform(50, 900, len(HYPER))
    assert correct_pixels(tmp_path, stored, HYPER, *PUBLISHED).error(ground) < 0.1


def test_radiance_is_recovered_and_equation_six_bends_the_visible(tmp_path):
    ground, sun = library_ground(HYPER), blackbody(HYPER, 4500)
    out = correct_pixels(tmp_path, 400 * sun * ground + 30 * (HYPER / 500) ** -4, HYPER, *PUBLISHED)
    ratio = out.pixels.mean(axis=(0, 1)) / ground.mean(axis=(0, 1))
    bent = np.where(HYPER < 650, np.sqrt(sun / sun[HYPER == 650]), 1)
    assert ratio[out.good] == pytest.approx(bent[out.good], rel=0.15)
    assert ratio[0] / ratio[HYPER == 650] == pytest.approx(bent[0], rel=0.1)
    assert "radiance" in " ".join(out.summary["notes"])


@pytest.mark.parametrize("factor", [1e-4, 0.37, 1000])
@pytest.mark.parametrize("nm", [HYPER, LANDSAT])
def test_scaling_the_input_changes_nothing(tmp_path, nm, factor):
    stored = radiance(landscape(nm), nm)
    first, second = (correct_pixels(tmp_path, stored * scale, nm, *PUBLISHED).pixels for scale in (1, factor))
    np.testing.assert_allclose(first, second, atol=1e-5)


@pytest.mark.parametrize(("brightness", "level"), [(1.6, "vegetation"), (0.8, "library")])
def test_the_smaller_normalisation_wins(tmp_path, brightness, level):
    ground = library_ground(HYPER)
    ground[:3] = brightness * leaves(HYPER)
    out = correct_pixels(tmp_path, radiance(ground, HYPER), HYPER, *PUBLISHED)
    peak = out.pixels[0, 0, np.abs(HYPER - 850).argmin()]
    assert level in out.summary["level"]
    assert peak == pytest.approx(0.4, abs=1e-3) if level == "vegetation" else peak < 0.35


def test_fewer_than_a_hundred_pixels_of_vegetation_do_not_set_the_level(tmp_path):
    ground = library_ground(HYPER)
    ground[5, :99] = 1.6 * leaves(HYPER)
    assert "library" in correct_pixels(tmp_path, radiance(ground, HYPER), HYPER, *PUBLISHED).summary["level"]


def test_every_pixel_is_read(tmp_path):
    """Dark ground on any one line of a cube too large to be sampled whole sets the offset."""
    stored = np.tile(radiance(0.05 + landscape(LANDSAT), LANDSAT), (8, 4, 1))
    for row in (301, 302):
        darkened = stored.copy()
        darkened[row, 100:108] = radiance(np.zeros(6), LANDSAT)
        offset = correct_pixels(tmp_path, darkened, LANDSAT, *PUBLISHED).table["offset"]
        assert offset[0] <= darkened[row, 100, 0] * 1.0001


@pytest.mark.parametrize("nm", [HYPER[HYPER < 1000], HYPER[HYPER > 1450], LANDSAT[:3], np.array([360.0, 700, 2580])])
def test_any_band_set_is_corrected(tmp_path, nm):
    ground = library_ground(nm)
    assert correct_pixels(tmp_path, ground * 900 + 70, nm, *PUBLISHED, "--units", "dn").error(ground) < 0.25
