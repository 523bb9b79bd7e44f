"""The table of scattering against 6S, and the sun's position against pvlib."""

import datetime

import numpy as np
import pytest

from quac_cli.engine.atmosphere.grid import ANY_ALTITUDE_PRIOR, ORBIT_PRIOR, atmosphere_grid
from quac_cli.engine.atmosphere.scattering import Angles, Viewpoint, scattering, tabulated_terms
from quac_cli.engine.atmosphere.sunlight import sun_position
from quac_cli.engine.atmosphere.weather import Weather
from quac_cli.model.geometry import Geometry

# Runs of 6SV1.1 between the table's nodes: aerosol, AOT, nm, sun zenith, view zenith, azimuth, ground and altitude in
# km; then the path reflectance, the transmittance down and up, and the spherical albedo.
RUNS = [
    ("continental", 0.349, 780, 12, 0, 146, 0.0, 700.0, 0.0245, 0.87, 0.08019),
    ("rural", 0.892, 780, 55, 24, 168, 1.0, 700.0, 0.09569, 0.66248, 0.15504),
    ("maritime", 0.641, 865, 63, 1, 131, 0.0, 700.0, 0.05551, 0.75515, 0.13162),
    ("smoke", 0.073, 405, 43, 13, 76, 3.0, 700.0, 0.10641, 0.72685, 0.19069),
    ("dust", 0.044, 405, 51, 29, 110, 0.0, 700.0, 0.14248, 0.63435, 0.23228),
    ("urban", 0.148, 665, 70, 30, 117, 3.0, 700.0, 0.04051, 0.74349, 0.05111),
    ("continental", 0.416, 1240, 18, 32, 94, 0.0, 700.0, 0.01043, 0.89262, 0.04684),
    ("rural", 0.115, 665, 65, 42, 64, 0.0, 700.0, 0.05258, 0.84675, 0.06997),
    ("maritime", 0.279, 490, 46, 15, 70, 0.0, 700.0, 0.08743, 0.76621, 0.17214),
    ("smoke", 0.826, 490, 48, 3, 149, 0.0, 700.0, 0.14917, 0.48535, 0.25568),
    ("dust", 0.582, 560, 64, 2, 60, 0.0, 700.0, 0.11797, 0.60487, 0.19168),
    ("urban", 0.067, 1610, 59, 10, 9, 0.0, 700.0, 0.00134, 0.97374, 0.00379),
    ("continental", 0.158, 2200, 15, 26, 53, 0.0, 700.0, 0.00105, 0.97456, 0.00678),
    ("rural", 0.393, 1610, 68, 16, 18, 0.0, 700.0, 0.0087, 0.91157, 0.02161),
    ("continental", 0.655, 490, 39, 11, 13, 1.0, 5.0, 0.0737, 0.60676, 0.19989),
    ("rural", 0.288, 405, 21, 43, 19, 3.0, 2.0, 0.05055, 0.76154, 0.23243),
    ("maritime", 0.153, 1610, 56, 28, 130, 0.0, 2.0, 0.00431, 0.96248, 0.03134),
    ("smoke", 0.133, 405, 42, 19, 7, 0.0, 0.5, 0.01143, 0.75618, 0.24999),
    ("dust", 0.995, 443, 62, 36, 70, 0.0, 0.5, 0.02423, 0.46869, 0.2821),
    ("urban", 0.659, 665, 52, 37, 136, 3.0, 5.0, 0.05124, 0.48926, 0.09045),
    ("continental", 0.893, 780, 21, 33, 15, 3.0, 18.0, 0.05414, 0.68077, 0.13137),
    ("rural", 0.154, 665, 22, 42, 17, 0.0, 0.5, 0.00372, 0.94652, 0.07855),
]


@pytest.mark.parametrize("run", RUNS, ids=lambda run: "-".join(map(str, run[:8])))
def test_the_table_follows_6s_between_its_nodes(run):
    aerosol, aot, nm, sun, view, azimuth, ground, altitude, path, transmittance, albedo = run
    angles = Angles(np.array([sun], float), view, azimuth)
    tabulated = tabulated_terms([aerosol], [Viewpoint(altitude, ground)], angles, np.array([aot]))
    terms = scattering(tabulated, np.array([nm], float))
    assert terms.path.item() == pytest.approx(path, rel=0.07, abs=0.0015 if altitude > 100 else 0.005)
    assert (terms.direct + terms.diffuse).item() == pytest.approx(transmittance, rel=0.02)
    assert terms.spherical_albedo.item() == pytest.approx(albedo, abs=0.02)


@pytest.mark.parametrize("sun", [None, 2, 90])
@pytest.mark.parametrize(
    "geometry", [Geometry(), Geometry(0, 70, 180, -500, 0), Geometry(0, 70, 0, 9000, 4e7)], ids=["none", "low", "high"]
)
def test_every_allowed_geometry_gives_possible_terms(sun, geometry):
    for altitudes in (ORBIT_PRIOR, ANY_ALTITUDE_PRIOR):
        atmospheres, log_prior = atmosphere_grid(sun, geometry, altitudes, Weather())
        terms = scattering(atmospheres.tabulated, np.linspace(350, 2600, 20))
        assert np.exp(log_prior).sum() == pytest.approx(1)
        assert np.isfinite(terms).all()
        assert (terms.direct + terms.diffuse > 0).all() and (terms.direct + terms.diffuse <= 1).all()
        assert (terms.spherical_albedo < 0.6).all()


def test_the_sun_stands_where_pvlib_has_it():
    from pvlib.spa import solar_position

    random = np.random.default_rng(0)
    for seconds, east, north in random.uniform((6e7, -180, -85), (2.5e9, 180, 85), (200, 3)):
        *_, elevation, azimuth, _ = solar_position(np.array([seconds]), north, east, 0, 1013, 12, 67, 0.57).ravel()
        ours = sun_position(datetime.datetime.fromtimestamp(seconds, datetime.UTC), east, north)
        assert ours.elevation == pytest.approx(elevation, abs=0.03)
        assert abs((ours.azimuth - azimuth + 180) % 360 - 180) * np.cos(np.radians(elevation)) < 0.03
