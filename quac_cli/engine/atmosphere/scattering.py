"""Scattering by air and aerosol between the sun, the ground and a sensor at any altitude, without the gases.

It rests on a table that 6S computed. The table is coarse, so what is interpolated is only what single scattering
leaves unexplained. Optical thicknesses, transmittances and reflectances have no unit.
Equation numbers are those of docs/explanation/refined.md.
"""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.engine.numerics.statistics import interpolation_weights
from quac_cli.model.arrays import Floats

AIR_SCALE_HEIGHT_KM = 8.0
AEROSOL_SCALE_HEIGHT_KM = 2.0
LOWEST_ALTITUDE_KM = 0.001  # keeps the logarithms finite for a camera on the ground
LEAST_TERM = 1e-9  # likewise

NEARBY_FRACTION = 0.3  # of the light scattered into a pixel's view, the part from ground like the pixel's own

TABLE_AZIMUTHS = np.array([0.0, 90.0, 180.0])
FARTHEST_EXTRAPOLATION = 7  # degrees beyond the table's largest zenith angle
THINNEST_TABULATED_AIR = 0.01  # optical thickness: 6S prints too few digits for less
THIN_AIR = {"path": 1.0, "loss": 0.5, "albedo": 1.0}  # the ratios of `_clear_air` where light is scattered only once


class Angles(NamedTuple):
    """The directions of the sun and the sensor, in degrees. The azimuth is 0 where they are on the same side."""

    sun_zenith: Floats
    view_zenith: Floats | float
    azimuth: Floats | float

    @property
    def cosines(self) -> tuple[Floats, Floats]:
        """The cosines of the sun's and the view's zenith angles."""
        return np.cos(np.radians(self.sun_zenith)), np.asarray(np.cos(np.radians(self.view_zenith)))

    @property
    def scattering_angle(self) -> Floats:
        """The angle Θ by which light is turned: cos Θ = −cos θ_s cos θ_v − sin θ_s sin θ_v cos φ."""
        sun, view, azimuth = map(np.radians, self)
        cosine = -np.cos(sun) * np.cos(view) - np.sin(sun) * np.sin(view) * np.cos(azimuth)
        return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


class Viewpoint(NamedTuple):
    """The heights of the sensor and the ground. By Eq. 6, air and aerosol thin out as exp(−h / scale height)."""

    altitude_km: float  # of the sensor above the ground
    ground_km: float = 0.0  # above the sea

    @property
    def pressure(self) -> float:
        """The pressure at the ground, as a fraction of that at sea level."""
        return math.exp(-self.ground_km / AIR_SCALE_HEIGHT_KM)

    @property
    def air_below(self) -> float:
        """The fraction of the air's column that lies below the sensor."""
        return -math.expm1(-max(self.altitude_km, LOWEST_ALTITUDE_KM) / AIR_SCALE_HEIGHT_KM)

    @property
    def aerosol_below(self) -> float:
        """The fraction of the aerosol's column that lies below the sensor."""
        return -math.expm1(-max(self.altitude_km, LOWEST_ALTITUDE_KM) / AEROSOL_SCALE_HEIGHT_KM)


class Scattering(NamedTuple):
    """The terms (atmospheres, bands) of Eq. 5, which is Eq. 1 of Bernstein et al. (2012).

    ρ_toa = path + (direct ρ + diffuse ρ_around) / (1 − spherical_albedo ρ_around)
    """

    path: Floats
    direct: Floats
    diffuse: Floats
    spherical_albedo: Floats


class _AirLayer:
    """One layer of air and aerosol.

    `air` (viewpoints,) is a fraction of the column at sea level, and `aot550` is (viewpoints, AOTs). Results have the
    axes (aerosols, viewpoints, suns, AOTs, the table's wavelengths).
    """

    def __init__(self, aerosols: list[str], air: Floats, aot550: Floats) -> None:
        self._kinds = [_table()["aerosol"].tolist().index(name) for name in aerosols]
        rayleigh = air[:, None] * _table()["rayleigh_thickness"]
        self._air_weights = interpolation_weights(np.sqrt(_clear_air()["thickness"]), np.sqrt(rayleigh))
        self._aot_weights = interpolation_weights(_table()["aot"], aot550)
        self.rayleigh = rayleigh[:, None, None, :]
        self.aerosol = aot550[:, None, :, None] * _table()["extinction"][self._kinds, None, None, None, :]

    def path_reflectance(self, angles: Angles) -> Floats:
        """Return ρ = m_R τ_R P_R g(τ_R) + τ_A (ω P_A + m_A) g(τ_R + τ_A) (Eq. 7). The table gives each m."""
        weights = _angle_weights(angles)
        more_from_air = self._of_air(np.tensordot(_clear_air()["path"], weights, 3))
        more_from_aerosol = self._of_aerosol(np.tensordot(_aerosols()["path"][self._kinds], weights, 3))
        once_from_aerosol = _scattered_once(angles.scattering_angle)[self._kinds].swapaxes(1, 2)[:, None, :, None, :]
        angles = angles._replace(sun_zenith=angles.sun_zenith[:, None, None])
        from_air = more_from_air * _single_rayleigh(self.rayleigh, angles)
        escaping = _escaping(self.rayleigh + self.aerosol, angles)
        return np.asarray(from_air + self.aerosol * (once_from_aerosol + more_from_aerosol) * escaping)

    def transmittance(self, zenith: Floats) -> Floats:
        """Return T = exp(−(l_R τ_R + l_A τ_A) / μ), direct and diffuse (Eq. 8). The table gives the losses l."""
        weights = _zenith_weights("sun_zenith", zenith).T
        by_air = self.rayleigh * self._of_air(_clear_air()["loss"] @ weights)
        by_aerosol = self.aerosol * self._of_aerosol(_aerosols()["loss"][self._kinds] @ weights)
        return np.asarray(np.exp(-(by_air + by_aerosol) / np.cos(np.radians(zenith))[:, None, None]))

    def direct_transmittance(self, zenith: float) -> Floats:
        """Return t = exp(−(τ_R + τ_A) / μ) (Eq. 9)."""
        return np.asarray(np.exp(-(self.rayleigh + self.aerosol) / np.cos(np.radians(zenith))))

    def spherical_albedo(self) -> Floats:
        """Return S = s_R τ_R + s_A τ_A (Eq. 10). The table gives the factors s."""
        of_air = self.rayleigh * self._of_air(_clear_air()["albedo"][:, None])
        return np.asarray(of_air + self.aerosol * self._of_aerosol(_aerosols()["albedo"][self._kinds, ..., None]))

    def _of_air(self, values: Floats) -> Floats:
        """Interpolate factors (thicknesses, suns) to the layer's air.

        Thinner air acts as the whole column does at a longer wavelength.
        """
        return np.asarray((self._air_weights @ values).swapaxes(1, 2)[:, :, None, :])

    def _of_aerosol(self, values: Floats) -> Floats:
        """Interpolate factors (aerosols, the table's AOTs, wavelengths, suns) to the layer's AOTs."""
        return np.asarray(self._aot_weights[:, None] @ values.transpose(0, 3, 1, 2)[:, None])


def tabulated_terms(aerosols: list[str], views: list[Viewpoint], angles: Angles, aots: Floats) -> Floats:
    """Compute four figures for every combination of these, as (atmospheres, 4, the table's wavelengths).

    They are the logarithms of the path reflectance, of the spherical albedo, and of the direct and the total
    transmittance as optical depths. Being near to power laws of the wavelength, they interpolate well.
    """
    air, air_below, aerosol_below = np.array([(one.pressure, one.air_below, one.aerosol_below) for one in views]).T
    whole = _AirLayer(aerosols, air, np.outer(np.ones(len(views)), aots))
    below = _AirLayer(aerosols, air * air_below, np.outer(aerosol_below, aots))
    above = _AirLayer(aerosols, air * (1 - air_below), np.outer(1 - aerosol_below, aots))

    path = above.transmittance(angles.sun_zenith) * below.path_reflectance(angles)
    down = whole.transmittance(angles.sun_zenith)
    direct = down * below.direct_transmittance(float(angles.view_zenith))
    total = down * below.transmittance(np.array([angles.view_zenith]))
    terms = np.stack(np.broadcast_arrays(path, whole.spherical_albedo(), -np.log(direct), -np.log(total)), axis=-2)
    return np.asarray(np.log(np.maximum(terms, LEAST_TERM)).reshape(-1, *terms.shape[-2:]))


def scattering(tabulated: Floats, nm: Floats) -> Scattering:
    """Interpolate the result of `tabulated_terms` to the terms of Eq. 5 at these wavelengths."""
    weights = interpolation_weights(np.log(_table()["nm"]), np.log(nm))
    path, spherical_albedo, direct_depth, total_depth = (np.exp(term @ weights.T) for term in tabulated.swapaxes(0, 1))
    direct = np.exp(-direct_depth)
    return Scattering(path, direct, np.maximum(np.exp(-total_depth) - direct, 0), spherical_albedo)


def toa_line(terms: Scattering, mean_toa: Floats) -> tuple[Floats, Floats]:
    """Return the intercept and slope of TOA against surface reflectance, in a scene of this mean (Eq. 11).

    intercept = path + (1 − n) diffuse ρ_mean / (1 − S ρ_mean)
    slope = (direct + n diffuse) / (1 − S ρ_mean)
    """
    signal = np.maximum(mean_toa - terms.path, 0) / (terms.direct + terms.diffuse)
    mean_reflectance = np.minimum(signal / (1 + terms.spherical_albedo * signal), 1)
    trapping = 1 / (1 - terms.spherical_albedo * mean_reflectance)
    adjacency = (1 - NEARBY_FRACTION) * terms.diffuse * mean_reflectance * trapping
    slope = (terms.direct + NEARBY_FRACTION * terms.diffuse) * trapping
    return terms.path + adjacency, slope


@cache
def _table() -> dict[str, Floats]:
    """Load the table's named arrays. table/README.md describes them."""
    stored = np.load(Path(__file__).with_name("table") / "scattering.npy")
    return {name: stored[name].astype(str if name == "aerosol" else float) for name in stored.dtype.names}


def _escaping(thickness: Floats, angles: Angles) -> Floats:
    """Return g of Eq. 7, the reflectance for each unit of τ P.

    g = (1 − exp(−τ (1/μ_s + 1/μ_v))) / (4 τ (μ_s + μ_v))
    """
    sun, view = angles.cosines
    return np.asarray(-np.expm1(-thickness * (1 / sun + 1 / view)) / (4 * thickness * (sun + view)))


def _single_rayleigh(thickness: Floats, angles: Angles) -> Floats:
    """Return the air's single scattering, τ_R P_R g(τ_R), with P_R = ¾ (1 + cos² Θ)."""
    phase = 0.75 * (1 + np.cos(np.radians(angles.scattering_angle)) ** 2)
    return np.asarray(thickness * phase * _escaping(thickness, angles))


def _scattered_once(scattering_angle: Floats) -> Floats:
    """Return the aerosols' ω P_A (aerosols, wavelengths, ...) at these angles (...)."""
    nodes = _table()["scattering_angle"]
    weights = interpolation_weights(nodes, np.maximum(scattering_angle, nodes[0]))
    log_phase = np.log(_table()["single_scattering_albedo"][..., None] * _table()["phase"])
    return np.asarray(np.exp(np.tensordot(log_phase, weights, (-1, -1))))


def _zenith_weights(axis: str, zenith: Floats | float) -> Floats:
    """Return the weights that interpolate along one of the table's axes of zenith angles."""
    nodes = _table()[axis]
    return interpolation_weights(nodes, np.minimum(zenith, nodes[-1] + FARTHEST_EXTRAPOLATION))


def _angle_weights(angles: Angles) -> Floats:
    """Return the weights (the table's three angles, suns) that interpolate to these angles.

    In azimuth this is a series of cosines up to cos 2φ, which is exact for air.
    """
    sun = _zenith_weights("sun_zenith", angles.sun_zenith)
    view = _zenith_weights("view_zenith", angles.view_zenith)
    azimuth = interpolation_weights(-np.cos(np.radians(TABLE_AZIMUTHS)), -np.cos(np.radians(angles.azimuth)))
    return np.asarray(np.einsum("ns,v,a->svan", sun, view, azimuth))


def _table_angles() -> Angles:
    """Return the table's own angles, broadcast as (sun, view, azimuth)."""
    return Angles(_table()["sun_zenith"][:, None, None], _table()["view_zenith"][:, None], TABLE_AZIMUTHS)


@cache
def _clear_air() -> dict[str, Floats]:
    """Derive the air's factors m_R, l_R and s_R from the table, by optical thickness from 0 upwards."""
    thickness, cosines = _table()["rayleigh_thickness"], np.cos(np.radians(_table()["sun_zenith"]))
    ratios = {
        "thickness": thickness,
        "path": _table()["clear_path"] / _single_rayleigh(thickness[:, None, None, None], _table_angles()),
        "loss": -np.log(_table()["clear_transmittance"]) * cosines / thickness[:, None],
        "albedo": _table()["clear_spherical_albedo"] / thickness,
    }
    kept = np.flatnonzero(thickness > THINNEST_TABULATED_AIR)[::-1]
    return {name: np.insert(values[kept], 0, THIN_AIR.get(name, 0), axis=0) for name, values in ratios.items()}


@cache
def _aerosols() -> dict[str, Floats]:
    """Derive the factors m_A, l_A and s_A (aerosols, AOTs, wavelengths, angles): what aerosol adds to clear air."""
    known, angles = _table(), _table_angles()
    thickness = known["aot"][:, None] * known["extinction"][:, None, :]
    escaping = _escaping((thickness + known["rayleigh_thickness"])[..., None, None, None], angles)
    phase = (known["path"] - known["clear_path"]) / (thickness[..., None, None, None] * escaping)
    loss = -np.log(known["transmittance"] / known["clear_transmittance"]) * np.cos(np.radians(known["sun_zenith"]))
    return {
        "path": phase - _scattered_once(angles.scattering_angle)[:, None],
        "loss": loss / thickness[..., None],
        "albedo": (known["spherical_albedo"] - known["clear_spherical_albedo"]) / thickness,
    }
