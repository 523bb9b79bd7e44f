"""What the geometry, dense vegetation and clear water add to a calibrated estimate."""

import numpy as np
import pytest
from scenes import LANDSAT, landscape
from skies import error, gas_transmittance

from quac_cli import fit
from quac_cli.engine.atmosphere.grid import angles_of, combined
from quac_cli.engine.atmosphere.scattering import Viewpoint, scattering
from quac_cli.engine.refined import fit as refined
from quac_cli.model.bands import FLAT_TOP, Bands
from quac_cli.model.geometry import Geometry

WIDTHS = np.array([70.0, 80, 60, 130, 200, 260])
FOREST = np.array([0.022, 0.04, 0.027, 0.3, 0.13, 0.052])
SOIL = np.array([0.09, 0.13, 0.18, 0.26, 0.36, 0.3])
SUN = 50
WATER_COLUMN = 1.74  # g/cm², at sea level


def toa_of(ground, aerosol, aot, **known):
    """TOA reflectance by the engine's own scattering: these tests are of what is inferred, not of its table."""
    geometry = Geometry(**known)
    view = Viewpoint((geometry.sensor_altitude or 7e5) / 1000, (geometry.ground_elevation or 0) / 1000)
    terms = scattering(combined([aerosol], [view], angles_of([SUN], geometry), np.array([aot])).tabulated, LANDSAT)
    around = 0.3 * ground + 0.7 * ground.mean(axis=(0, 1))
    toa = terms.path + (terms.direct * ground + terms.diffuse * around) / (1 - terms.spherical_albedo * around)
    air_mass = 1 / np.sin(np.radians(SUN)) + 1 / np.cos(np.radians(geometry.view_zenith or 0))
    water = WATER_COLUMN * view.pressure**4
    gas = gas_transmittance(Bands(LANDSAT, WIDTHS, FLAT_TOP), air_mass * view.pressure, air_mass * water)
    return toa * gas + np.random.default_rng(0).normal(0, 3e-4, ground.shape)


def fitted(toa, **known):
    return fit(toa, LANDSAT, fwhm=WIDTHS, units="reflectance", sun_elevation=SUN, **known)


def woods_and_fields():
    random = np.random.default_rng(1)
    soil = random.uniform(-1, 1, (24, 24, 1)).clip(0)
    shade = random.uniform(0.45, 1.3, soil.shape)
    return ((soil * SOIL + (1 - soil) * FOREST) * shade).repeat(4, axis=0).repeat(4, axis=1)


@pytest.fixture
def dark_object_alone(monkeypatch):
    return lambda: monkeypatch.setattr(refined, "with_dark_targets", lambda observation, cover, hypothesis: hypothesis)


def test_dense_vegetation_brings_the_aerosol_nearer(dark_object_alone):
    toa = toa_of(woods_and_fields(), "continental", 0.3)
    with_it = fitted(toa).atmosphere["aot550"]
    dark_object_alone()
    assert with_it == pytest.approx(0.3, abs=0.1)
    assert abs(with_it - 0.3) < 0.7 * abs(fitted(toa).atmosphere["aot550"] - 0.3)


def test_clear_water_tells_sea_salt_in_the_infrared(dark_object_alone):
    ground = woods_and_fields()
    ground[:40] = [0.02, 0.02, 0.008, 0.002, 0.001, 0.001]
    toa = toa_of(ground, "maritime", 0.3)[..., 3:]

    def error_now():
        correction = fit(toa, LANDSAT[3:], fwhm=WIDTHS[3:], sensor="landsat7", units="reflectance", sun_elevation=SUN)
        return error(correction, toa, ground[..., 3:])

    with_it = error_now()
    dark_object_alone()
    assert with_it < 0.7 * error_now()


@pytest.mark.parametrize(
    "known",
    [
        {"sun_azimuth": 140, "view_zenith": 45, "view_azimuth": 145},
        {"sun_azimuth": 140, "view_zenith": 55, "view_azimuth": 320},
        {"ground_elevation": 5000},
        {"sensor_altitude": 300},
    ],
    ids=["from the sun's side", "towards the sun", "plateau", "drone"],
)
def test_a_known_geometry_lowers_the_error(known):
    ground = woods_and_fields()
    toa = toa_of(ground, "continental", 0.03 if "ground_elevation" in known else 0.1, **known)
    told, untold = (error(fitted(toa, **options), toa, ground) for options in (known, {}))
    assert told < 0.03
    assert told < 0.75 * untold


def test_a_shadow_on_the_air_is_no_declaration_error():
    toa = toa_of(landscape(LANDSAT), "continental", 0.08)
    toa[:12, :12] *= 0.7
    assert fitted(toa, ground_elevation=0).verdict != "poor"
