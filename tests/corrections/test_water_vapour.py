import numpy as np
import pytest
import rasterio
from message_codes import the_note, the_warning
from scenes import LANDSAT, correct, landscape, leaves, run, write_envi
from skies import at_sensor, scrambled
from weather import SPECTROMETER, WATT_FLAGS, WATTS, humid

from quac_cli import InputError, fit
from quac_cli.corrections.water_vapour import estimate

GROUND = landscape(SPECTROMETER, 60, 140)
AIR_MASS = 1 + 1 / np.sin(np.radians(55))


def marks(done, stored, ground, nm=SPECTROMETER):
    """How much the depth of the band at 940 nm varies over land, where it should not."""
    bands = [np.abs(nm - centre).argmin() for centre in (940, 870)]
    ratio = (done.apply(stored) / ground)[ground[..., bands[1]] > 0.15][:, bands]
    return np.log(ratio[:, 0] / ratio[:, 1]).std()


def column(done, shape):
    return done._table.effects.maps["water_vapour"].on_grid(np.arange(shape[0]), np.arange(shape[1]))[..., 0]


@pytest.mark.parametrize("last_nm", [2500, 1010])
@pytest.mark.parametrize("calibrated", [True, False])
def test_the_marks_at_940_nm_go(last_nm, calibrated):
    nm, ground = SPECTROMETER[last_nm > SPECTROMETER], GROUND[..., last_nm > SPECTROMETER]
    stored, known = humid(ground, nm)[0], WATTS if calibrated else {}
    stored = stored if calibrated else scrambled(stored)
    uniform, variable = (fit(stored, nm, water_vapour=mode, **known) for mode in ("uniform", "variable"))
    assert marks(variable, stored, ground, nm) < 0.2 * marks(uniform, stored, ground, nm)
    assert "--water-vapour variable" in the_warning(uniform, "uneven-water-vapour")
    assert ("Only its pattern is measured" in the_note(variable, "water-vapour-mapped")) != calibrated


def test_the_map_is_the_vertical_column_on_the_images_grid_and_a_lake_takes_its_shores_value(tmp_path):
    stored, slant = humid(GROUND)
    place = "{UTM, 1, 1, 500000, 4400000, 30, 30, 33, North, WGS-84}"
    source = write_envi(tmp_path / "in.hdr", stored, SPECTROMETER, map_info=place)
    done = correct(source, "--water-vapor", "variable", "--sensor-altitude", 700000, *WATT_FLAGS)
    with rasterio.open(done.summary["water_vapour_map"]) as written, rasterio.open(tmp_path / "in.img") as image:
        assert (written.shape, written.transform, written.crs) == (image.shape, image.transform, image.crs)
        ratio = written.read(1) / (slant / AIR_MASS)
    assert np.abs(ratio - 1).mean() < 0.08 and np.abs(ratio[10:18, 10:34] - 1).max() < 0.2


def test_liquid_water_in_leaves_does_not_show_in_the_map():
    wetness = np.random.default_rng(0).uniform(0, 1, (6, 14, 1)).repeat(10, axis=0).repeat(10, axis=1)
    liquid = sum(depth * np.exp(-(((SPECTROMETER - nm) / 45) ** 2)) for nm, depth in ((975, 0.15), (1200, 0.3)))
    ground = np.where(wetness > 0.3, leaves(SPECTROMETER) * np.exp(-wetness * liquid), GROUND)
    stored = at_sensor(ground, SPECTROMETER)
    columns = column(fit(stored, SPECTROMETER, water_vapour="variable", **WATTS), ground.shape)
    assert columns.std() / columns.mean() < 0.01
    assert not fit(stored, SPECTROMETER, **WATTS).warnings


def test_a_hazy_lake_does_not_show_in_the_map():
    ground = GROUND + 0.15 * (GROUND.mean(axis=(0, 1)) - GROUND)  # the land's light, scattered into the view
    columns = column(
        fit(at_sensor(ground, SPECTROMETER, haze=0.6), SPECTROMETER, water_vapour="variable", **WATTS), ground.shape
    )
    assert columns[10:18, 10:34].mean() == pytest.approx(columns[30:].mean(), rel=0.02)


def test_a_large_image_is_mapped_in_cells(monkeypatch):
    monkeypatch.setattr(estimate, "WHOLLY_MAPPED_PIXELS", 1000)
    monkeypatch.setattr(estimate, "MOST_CELLS", 2500)
    stored = humid(GROUND)[0]
    done = fit(stored, SPECTROMETER, water_vapor="variable", **WATTS)
    assert done._table.effects.maps["water_vapour"].tile == 2 and marks(done, stored, GROUND) < 0.03


def test_a_sensor_without_the_bands_gets_an_error_and_no_output(tmp_path):
    source = write_envi(tmp_path / "in.hdr", at_sensor(landscape(LANDSAT), LANDSAT), LANDSAT)
    done = run("correct", source, tmp_path / "out.hdr", "--water-vapour", "variable")
    assert done.exit_code == 1 and "940 or 1130 nm" in done.stderr and not list(tmp_path.glob("*out*"))


def test_surface_reflectance_is_not_mapped():
    done = fit(GROUND, SPECTROMETER, water_vapour="variable")
    assert not done._table.effects and "no-water-absorption" in done.warning_codes


def test_wrong_values_are_refused():
    with pytest.raises(InputError, match="uniform, variable"):
        fit(GROUND, SPECTROMETER, water_vapour="yes")
    with pytest.raises(TypeError, match="one option"):
        fit(GROUND, SPECTROMETER, water_vapour="uniform", water_vapor="variable")
