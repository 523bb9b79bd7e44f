import numpy as np
import pytest
from message_codes import the_note, the_warning
from scenes import HYPER, LANDSAT, landscape
from skies import at_sensor, error, scrambled
from weather import WATTS, cloudy

from quac_cli import fit
from quac_cli.corrections.shadows.words import no_shadows
from quac_cli.engine.masks import clouds


def lifted(stored, nm=LANDSAT, **options):
    """The correction, and the factor by which its shadows' gain raises each pixel in the last band."""
    done = fit(stored, nm, shadows="correct", **options)
    plain = done.gain[-1] * (stored[..., -1] - done.offset[-1])
    return done, np.abs(done.apply(stored)[..., -1] - plain) / np.maximum(np.abs(plain), 0.01)


@pytest.mark.parametrize("nm", [LANDSAT, LANDSAT[:4], LANDSAT[1:4], HYPER], ids=len)
def test_shadows_get_their_reflectance_back_and_the_rest_stays(nm):
    scene = cloudy(tuple(nm))
    done, change = lifted(scene.stored, nm, **WATTS)
    assert error(fit(scene.stored, nm, **WATTS), scene.stored, scene.ground, scene.shaded) > 0.6
    assert error(done, scene.stored, scene.ground, scene.shaded) < 0.25
    assert (change[scene.sunlit] > 0.01).mean() < 0.01
    assert (change[scene.lake] > 0.01).mean() < 0.01
    assert "shadows-corrected" in done.note_codes


@pytest.mark.parametrize("step", [(-0.1, 0.05), (0.0, -0.12), (0.06, 0.06)])
def test_the_direction_is_found_in_the_image(step):
    scene = cloudy(step=step)
    assert (lifted(scene.stored, **WATTS)[1][scene.shaded & (scene.ground[..., 3] > 0.1)] > 1).mean() > 0.85


def test_a_soft_edge_leaves_no_rim():
    scene = cloudy()
    result = fit(scene.stored, LANDSAT, shadows="correct", **WATTS).apply(scene.stored)[..., 3]
    for low, high in ((0.1, 0.4), (0.4, 0.7), (0.7, 1.0)):
        edge = (scene.shade > low) & (scene.shade <= high) & (scene.cloud == 0)
        assert result[edge].mean() / scene.ground[..., 3][edge].mean() == pytest.approx(1, abs=0.15)


def test_the_shadow_of_a_cloud_outside_the_image_is_corrected():
    scene = cloudy()
    part = np.s_[:22, 150:175]
    assert scene.shaded[part].sum() > 100 and not scene.cloud[part].any()
    assert (lifted(scene.stored, **WATTS)[1][part][scene.shaded[part]] > 1).mean() > 0.9


def test_no_calibration_is_needed():
    scene = cloudy()
    change = lifted(scrambled(scene.stored))[1]
    assert (change[scene.shaded] > 1).mean() > 0.8 and (change[scene.sunlit] > 0.01).mean() < 0.02


def test_a_coarse_grid_still_draws_the_edges_pixel_by_pixel(monkeypatch):
    monkeypatch.setattr(clouds, "USUAL_CELLS", 20_000)
    scene = cloudy(side=400)
    done, change = lifted(scene.stored, **WATTS)
    assert done._table.effects.maps["shadows"].tile == 3
    assert error(done, scene.stored, scene.ground, scene.shaded) < 0.25
    assert (change[scene.sunlit] > 0.5).mean() < 0.005


def test_dark_forest_burnt_ground_and_white_roofs_without_clouds_stay_as_they_are():
    ground = landscape(LANDSAT, 200, 200, patch=3)
    ground[100:130, 40:80] *= 0.3
    ground[150:170, 120:160] = [0.03, 0.035, 0.04, 0.06, 0.1, 0.12]
    for corner in range(20, 180, 25):
        ground[corner : corner + 5, 170:176] = 0.6
    stored = at_sensor(ground, LANDSAT)
    done = fit(stored, LANDSAT, shadows="correct", **WATTS)
    assert np.array_equal(done.apply(stored), fit(stored, LANDSAT, **WATTS).apply(stored))
    assert the_note(done, "no-shadows") == no_shadows(has_cloud=False).text


def test_a_run_that_keeps_much_shadow_suggests_the_flag_and_has_a_wider_bound():
    stored = cloudy().stored
    kept, corrected = (fit(stored, LANDSAT, shadows=mode, **WATTS) for mode in ("keep", "correct"))
    assert "--shadows correct" in the_warning(kept, "shadows-not-corrected") and not corrected.warnings
    assert corrected.error_bound < kept.error_bound
    assert not fit(at_sensor(landscape(LANDSAT), LANDSAT), LANDSAT, **WATTS).warnings
