"""`--polish off` stops the polishing, and the table shows what polishing did."""

import numpy as np
import pytest
from scenes import LANDSAT, correct, landscape, write_envi
from skies import FINE, at_sensor

import quac_cli

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}


def test_the_polish_is_the_factor_between_the_gains(tmp_path):
    radiance = at_sensor(landscape(FINE), FINE + 2)
    on, off = (quac_cli.fit(radiance, FINE, polish=polish, **WATTS) for polish in ("on", "off"))
    assert (off.polish == 1).all() and np.abs(on.polish - 1).max() > 0.005
    np.testing.assert_allclose(on.gain, off.gain * on.polish, rtol=1e-7)
    assert "flag-without-effect" not in off.warning_codes

    on.save(tmp_path / "t.csv")
    np.testing.assert_array_equal(quac_cli.Correction.load(tmp_path / "t.csv").polish, on.polish)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (("--units", "W/m2/sr/um", "--sun-elevation", 55), "too broad"),
        (("--units", "dn"), "only calibrated values"),
        (("--method", "published"), "published method"),
    ],
)
def test_the_flag_says_so_where_nothing_is_polished(tmp_path, given, cause):
    source = write_envi(tmp_path / "in.hdr", at_sensor(landscape(LANDSAT), LANDSAT), LANDSAT)
    done = correct(source, *given, "--polish", "off")
    assert done.summary["warning_codes"] == ["flag-without-effect"]
    assert done.summary["warnings"][0].startswith("--polish") and cause in done.summary["warnings"][0]
    assert (done.table["polish"] == 1).all() and done.summary["wavelength_shift_nm"] is None
