"""How much haze there is: the states of the air that leave a believable dark ground under the dark spectrum."""

from __future__ import annotations

from itertools import product

import numpy as np

from quac_cli.engine.atmosphere.scattering import Air
from quac_cli.engine.refined.gaussian import log_student, spectral_correlation
from quac_cli.model.arrays import Floats

ORBIT = 700.0  # km
TYPICAL_HAZE, HAZE_SPREAD = 0.11, 0.95  # aerosol optical depth over land is log-normal
HAZES = np.geomspace(0.02, 2.5, 26)
AEROSOLS = {(0.3, 0.02): 0.2, (1.1, 0.11): 0.6, (1.8, 0.08): 0.2}  # sea salt, continental, smoke: (Ångström, absorbed)
ALTITUDES = {ORBIT: 0.6, 12.0: 0.1, 5.0: 0.1, 2.0: 0.1, 0.7: 0.07, 0.1: 0.03}  # km: share of images
SUN_ELEVATIONS = {20: 0.02, 29: 0.07, 38: 0.13, 47: 0.22, 57: 0.32, 68: 0.24}  # likewise

DARK_GROUND = 0.015  # the reflectance of a scene's darkest surface, which is higher in a scene of
DARK_GROUND_PER_CONTRAST = 0.2  # ...a greater mean − dark
DARK_MARGIN = 0.01  # it is log-normal once this is added, so that noise may take it a little below zero
DARK_SPREAD = ((450, 660, 850), (0.5, 0.65, 1.0))  # nm, and the spread of that logarithm
DARK_CORRELATION_LENGTH = 1.2
DARK_INDEPENDENT = 0.12  # the part of the spread that no two channels share
PATH_ERROR = 0.06  # of the closed forms, relative


def possible_air(sun_elevation: float | None, altitudes: dict[float, float]) -> tuple[Air, Floats]:
    """A grid of states, and the logarithm of how common each is."""
    suns = SUN_ELEVATIONS if sun_elevation is None else {sun_elevation: 1.0}
    kinds = list(product(AEROSOLS.items(), altitudes.items(), suns.items()))
    fields = np.array([(*aerosol, km, np.sin(np.radians(sun))) for (aerosol, _), (km, _), (sun, _) in kinds])
    shares = np.array([first * second * third for (_, first), (_, second), (_, third) in kinds])
    haze_shares = np.exp(-0.5 * (np.log(HAZES / TYPICAL_HAZE) / HAZE_SPREAD) ** 2)
    air = Air(np.tile(HAZES, len(kinds))[:, None], *fields.repeat(len(HAZES), axis=0).T[..., None])
    return air, np.log(np.outer(shares, haze_shares / haze_shares.sum()).ravel())


def dark_ground_likelihood(nm: Floats, ground: Floats, contrast: Floats, path: Floats) -> Floats:
    """Log density of a dark ground reflectance (states, channels), in a scene whose mean lies `contrast` above it."""
    margin = DARK_MARGIN + PATH_ERROR * path
    raised = np.maximum(ground + margin, margin / 3)
    logarithm = np.log(raised) + (ground + margin - raised) / raised  # continued as a straight line below zero
    expected = np.log(DARK_GROUND + DARK_GROUND_PER_CONTRAST * np.minimum(contrast, 1) + margin)
    return np.asarray(log_student(logarithm - expected, dark_ground_covariance(nm)) - np.log(raised).sum(axis=-1))


def dark_ground_covariance(nm: Floats) -> Floats:
    spread = np.interp(nm, *DARK_SPREAD)
    shared = np.outer(spread, spread) * spectral_correlation(nm, DARK_CORRELATION_LENGTH)
    return np.asarray(shared + np.diag((DARK_INDEPENDENT * spread / spread.min()) ** 2))
