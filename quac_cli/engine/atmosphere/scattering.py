"""Scattering by air and haze, in closed form, for a view from straight above: the terms A, B and C of Eq. 1."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Array, Floats

AIR_SCALE_HEIGHT = 8.0  # km
HAZE_SCALE_HEIGHT = 2.0  # km
HAZE_FORWARD = 0.86  # the share of the haze's scattered light that goes on forwards
HAZE_PHASE = 0.27  # its phase function towards a sensor overhead, with multiple scattering
POLARISATION = 1.04  # air scatters this much more towards the zenith than the scalar formula has it
NEARBY_SHARE = 0.5  # of the light scattered into a pixel's view, the share from ground like the pixel's own


@dataclass(frozen=True, eq=False)
class Air:
    """Possible states of the air, each field a column (states, 1)."""

    haze: Floats  # aerosol optical depth at 550 nm
    angstrom: Floats
    absorbed: Floats  # one minus the aerosol's single-scattering albedo
    altitude: Floats  # of the sensor above the ground, km
    sun: Floats  # cosine of the solar zenith angle

    def __getitem__(self, kept: Array) -> Air:
        return Air(*(getattr(self, field.name)[kept] for field in fields(self)))

    @property
    def air_below(self) -> Floats:
        return np.asarray(-np.expm1(-self.altitude / AIR_SCALE_HEIGHT))

    @property
    def haze_below(self) -> Floats:
        return np.asarray(-np.expm1(-self.altitude / HAZE_SCALE_HEIGHT))


class Scattering(NamedTuple):
    """Apparent reflectance = path + (direct × ground + diffuse × surroundings) / (1 − albedo × surroundings)."""

    path: Floats
    direct: Floats
    diffuse: Floats
    albedo: Floats

    def line(self, mean: Floats) -> tuple[Floats, Floats]:
        """Intercept and slope of apparent against ground reflectance, in a scene of this mean apparent reflectance."""
        signal = np.maximum(mean - self.path, 0) / (self.direct + self.diffuse)
        surroundings = np.minimum(signal / (1 + self.albedo * signal), 1)
        trapping = 1 / (1 - self.albedo * surroundings)
        adjacency = (1 - NEARBY_SHARE) * self.diffuse * surroundings * trapping
        return self.path + adjacency, (self.direct + NEARBY_SHARE * self.diffuse) * trapping


def rayleigh_depth(nm: Floats) -> Floats:
    """At sea level (Hansen and Travis 1974)."""
    inverse_square = (1000 / nm) ** 2
    return np.asarray(0.008569 * inverse_square**2 * (1 + 0.0113 * inverse_square + 0.00013 * inverse_square**2))


def scattering(air: Air, nm: Floats) -> Scattering:
    """The terms (states, bands)."""
    rayleigh, haze = rayleigh_depth(nm), air.haze * (nm / 550) ** -air.angstrom
    rayleigh_below, haze_below = rayleigh * air.air_below, haze * air.haze_below
    down = _total_transmittance(rayleigh, haze, air.absorbed, air.sun)
    up = _total_transmittance(rayleigh_below, haze_below, air.absorbed, 1.0)
    direct = np.exp(-rayleigh_below - haze_below)
    # Light scattered more than once makes up for what is lost from the beam, so only absorption dims the path.
    backscatter = POLARISATION * rayleigh_below * 0.75 * (1 + air.sun**2) + (1 - air.absorbed) * HAZE_PHASE * haze_below
    path = backscatter / (4 * air.sun**0.9) * np.exp(-air.absorbed * haze / air.sun)
    lit = _total_transmittance(rayleigh - rayleigh_below, haze - haze_below, air.absorbed, air.sun)
    reflected = 0.85 * rayleigh + 2 * (1 - HAZE_FORWARD) * haze
    return Scattering(lit * path, down * direct, down * (up - direct), reflected / (1 + reflected + 0.3 * haze))


def _total_transmittance(rayleigh: Floats, haze: Floats, absorbed: Floats, cosine: Floats | float) -> Floats:
    """Direct and diffuse, by two streams: half of what air scatters goes back, and a little of what haze does."""
    back = (rayleigh / 2 + (1 - absorbed) * (1 - HAZE_FORWARD) * haze) / cosine
    return np.asarray(np.exp(-absorbed * haze / cosine) / (1 + back))
