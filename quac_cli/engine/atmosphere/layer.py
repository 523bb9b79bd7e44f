"""One layer of air and aerosol, without gases, from the table that 6S computed.

The table is coarse, so what is interpolated is only what single scattering leaves unexplained. The equation numbers
are those of docs/explanation/refined.md.
Arrays have the axes (aerosols, viewpoints, suns, AOTs, the table's wavelengths).
"""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.engine.statistics import interpolation_weights
from quac_cli.model.arrays import Floats

TABLE_AZIMUTHS = np.array([0.0, 90.0, 180.0])
FARTHEST_EXTRAPOLATION = 7  # degrees beyond the table's largest zenith angle
THINNEST_TABULATED_AIR = 0.01  # optical thickness: 6S prints too few digits for less
THIN_AIR = {"path": 1.0, "loss": 0.5, "albedo": 1.0}  # the ratios of `_clear_air` where light is scattered only once


class Angles(NamedTuple):
    """In degrees. The azimuth is 0 where the sensor is on the sun's side."""

    sun_zenith: Floats
    view_zenith: Floats | float
    azimuth: Floats | float

    @property
    def cosines(self) -> tuple[Floats, Floats]:
        return np.cos(np.radians(self.sun_zenith)), np.asarray(np.cos(np.radians(self.view_zenith)))

    @property
    def scattering_angle(self) -> Floats:
        """cos Θ = −cos θ_s cos θ_v − sin θ_s sin θ_v cos φ."""
        sun, view, azimuth = map(np.radians, self)
        cosine = -np.cos(sun) * np.cos(view) - np.sin(sun) * np.sin(view) * np.cos(azimuth)
        return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


@cache
def table() -> dict[str, Floats]:
    stored = np.load(Path(__file__).with_name("table") / "scattering.npy")
    return {name: stored[name].astype(str if name == "aerosol" else float) for name in stored.dtype.names}


class Layer:
    """`air` (viewpoints,) is a fraction of the column at sea level, and `aot550` is (viewpoints, AOTs)."""

    def __init__(self, aerosols: list[str], air: Floats, aot550: Floats) -> None:
        self._kinds = [table()["aerosol"].tolist().index(name) for name in aerosols]
        rayleigh = air[:, None] * table()["rayleigh_thickness"]
        self._air_weights = interpolation_weights(np.sqrt(_clear_air()["thickness"]), np.sqrt(rayleigh))
        self._aot_weights = interpolation_weights(table()["aot"], aot550)
        self.rayleigh = rayleigh[:, None, None, :]
        self.aerosol = aot550[:, None, :, None] * table()["extinction"][self._kinds, None, None, None, :]

    def path_reflectance(self, angles: Angles) -> Floats:
        """Eq. 7: ρ = m_R τ_R P_R g(τ_R) + τ_A (ω P_A + m_A) g(τ_R + τ_A). The table gives m_R and m_A."""
        weights = _angle_weights(angles)
        more_from_air = self._of_air(np.tensordot(_clear_air()["path"], weights, 3))
        more_from_aerosol = self._of_aerosol(np.tensordot(_aerosols()["path"][self._kinds], weights, 3))
        once_from_aerosol = _scattered_once(angles.scattering_angle)[self._kinds].swapaxes(1, 2)[:, None, :, None, :]
        angles = angles._replace(sun_zenith=angles.sun_zenith[:, None, None])
        from_air = more_from_air * _single_rayleigh(self.rayleigh, angles)
        escaping = _escaping(self.rayleigh + self.aerosol, angles)
        return np.asarray(from_air + self.aerosol * (once_from_aerosol + more_from_aerosol) * escaping)

    def transmittance(self, zenith: Floats) -> Floats:
        """Eq. 8, direct and diffuse: T = exp(−(l_R τ_R + l_A τ_A) / μ). The table gives the losses l."""
        weights = _zenith_weights("sun_zenith", zenith).T
        by_air = self.rayleigh * self._of_air(_clear_air()["loss"] @ weights)
        by_aerosol = self.aerosol * self._of_aerosol(_aerosols()["loss"][self._kinds] @ weights)
        return np.asarray(np.exp(-(by_air + by_aerosol) / np.cos(np.radians(zenith))[:, None, None]))

    def direct_transmittance(self, zenith: float) -> Floats:
        """Eq. 9: t = exp(−(τ_R + τ_A) / μ)."""
        return np.asarray(np.exp(-(self.rayleigh + self.aerosol) / np.cos(np.radians(zenith))))

    def spherical_albedo(self) -> Floats:
        """Eq. 10: S = s_R τ_R + s_A τ_A. The table gives the factors s."""
        of_air = self.rayleigh * self._of_air(_clear_air()["albedo"][:, None])
        return np.asarray(of_air + self.aerosol * self._of_aerosol(_aerosols()["albedo"][self._kinds, ..., None]))

    def _of_air(self, values: Floats) -> Floats:
        """From (thicknesses, suns): thinner air acts as the whole column does at a longer wavelength."""
        return np.asarray((self._air_weights @ values).swapaxes(1, 2)[:, :, None, :])

    def _of_aerosol(self, values: Floats) -> Floats:
        """From (aerosols, the table's AOTs, wavelengths, suns)."""
        return np.asarray(self._aot_weights[:, None] @ values.transpose(0, 3, 1, 2)[:, None])


def _escaping(thickness: Floats, angles: Angles) -> Floats:
    """g of Eq. 7, the reflectance for each unit of τ P: (1 − exp(−τ (1/μ_s + 1/μ_v))) / (4 τ (μ_s + μ_v))."""
    sun, view = angles.cosines
    return np.asarray(-np.expm1(-thickness * (1 / sun + 1 / view)) / (4 * thickness * (sun + view)))


def _single_rayleigh(thickness: Floats, angles: Angles) -> Floats:
    """τ_R P_R g(τ_R), with P_R = ¾ (1 + cos² Θ)."""
    phase = 0.75 * (1 + np.cos(np.radians(angles.scattering_angle)) ** 2)
    return np.asarray(thickness * phase * _escaping(thickness, angles))


def _scattered_once(scattering_angle: Floats) -> Floats:
    """ω P_A (aerosols, wavelengths, ...), for angles (...)."""
    nodes = table()["scattering_angle"]
    weights = interpolation_weights(nodes, np.maximum(scattering_angle, nodes[0]))
    log_phase = np.log(table()["single_scattering_albedo"][..., None] * table()["phase"])
    return np.asarray(np.exp(np.tensordot(log_phase, weights, (-1, -1))))


def _zenith_weights(axis: str, zenith: Floats | float) -> Floats:
    nodes = table()[axis]
    return interpolation_weights(nodes, np.minimum(zenith, nodes[-1] + FARTHEST_EXTRAPOLATION))


def _angle_weights(angles: Angles) -> Floats:
    """(the table's three angles, suns). In azimuth this is a series of cosines up to cos 2φ, which is exact for air."""
    sun, view = _zenith_weights("sun_zenith", angles.sun_zenith), _zenith_weights("view_zenith", angles.view_zenith)
    azimuth = interpolation_weights(-np.cos(np.radians(TABLE_AZIMUTHS)), -np.cos(np.radians(angles.azimuth)))
    return np.asarray(np.einsum("ns,v,a->svan", sun, view, azimuth))


def _table_angles() -> Angles:
    return Angles(table()["sun_zenith"][:, None, None], table()["view_zenith"][:, None], TABLE_AZIMUTHS)


@cache
def _clear_air() -> dict[str, Floats]:
    """m_R, l_R and s_R, by optical thickness from 0 upwards."""
    thickness, cosines = table()["rayleigh_thickness"], np.cos(np.radians(table()["sun_zenith"]))
    ratios = {
        "thickness": thickness,
        "path": table()["clear_path"] / _single_rayleigh(thickness[:, None, None, None], _table_angles()),
        "loss": -np.log(table()["clear_transmittance"]) * cosines / thickness[:, None],
        "albedo": table()["clear_spherical_albedo"] / thickness,
    }
    kept = np.flatnonzero(thickness > THINNEST_TABULATED_AIR)[::-1]
    return {name: np.insert(values[kept], 0, THIN_AIR.get(name, 0), axis=0) for name, values in ratios.items()}


@cache
def _aerosols() -> dict[str, Floats]:
    """m_A, l_A and s_A (aerosols, AOTs, wavelengths, angles): what the aerosol adds to clear air."""
    known, angles = table(), _table_angles()
    thickness = known["aot"][:, None] * known["extinction"][:, None, :]
    escaping = _escaping((thickness + known["rayleigh_thickness"])[..., None, None, None], angles)
    phase = (known["path"] - known["clear_path"]) / (thickness[..., None, None, None] * escaping)
    loss = -np.log(known["transmittance"] / known["clear_transmittance"]) * np.cos(np.radians(known["sun_zenith"]))
    return {
        "path": phase - _scattered_once(angles.scattering_angle)[:, None],
        "loss": loss / thickness[..., None],
        "albedo": (known["spherical_albedo"] - known["clear_spherical_albedo"]) / thickness,
    }
