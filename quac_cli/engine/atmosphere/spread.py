"""How much the atmospheres that a scene leaves possible differ, band by band."""

import math
from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.scattering import Scattering
from quac_cli.model.arrays import Floats

DEVIATION_PER_MEAN_DISTANCE = math.sqrt(math.pi / 2)  # in a normal distribution


class Spread(NamedTuple):
    """The lines of Eq. 11 (atmospheres, bands) that the posterior leaves possible."""

    intercepts: Floats
    slopes: Floats
    posterior: Floats
    diffuse_fraction: Floats  # (bands,): of the ground's light at the sensor, the part that was scattered on the way up

    def deviation_at(self, reflectance: Floats) -> Floats:
        """Return the standard deviation, over the atmospheres, of what the mean line takes for this reflectance.

        More aerosol raises the intercept and lowers the slope, which partly cancel, so the two are not taken apart. It
        is found from the mean distance, since a few very thick and improbable hazes would rule the variance.
        """
        toa = self.posterior @ self.intercepts + np.exp(self.posterior @ np.log(self.slopes)) * reflectance
        distances = np.abs((toa - self.intercepts) / self.slopes - reflectance)
        return np.asarray(DEVIATION_PER_MEAN_DISTANCE * (self.posterior @ distances))


def spread_of(terms: Scattering, intercepts: Floats, slopes: Floats, posterior: Floats) -> Spread:
    """Keep the atmospheres' lines, in single precision, since there may be thousands of bands."""
    diffuse_fraction = posterior @ (terms.diffuse / (terms.direct + terms.diffuse))
    return Spread(intercepts.astype(np.float32), slopes.astype(np.float32), posterior, diffuse_fraction)
