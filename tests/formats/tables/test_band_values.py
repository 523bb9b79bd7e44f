"""--src-scale and --src-offset as lists and as files."""

import json

import numpy as np
import pytest
from scenes import LANDSAT, correct, landscape, run, write_envi
from skies import at_sensor

from quac_cli import InputError, fit
from quac_cli.formats.text.band_values import read_band_values
from quac_cli.model.number_list import parse_list, write_list

RADIANCE = at_sensor(landscape(LANDSAT), LANDSAT)
SCALES = [0.5, 0.25, 0.125, 2, 4, 8]


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n0.25\n2e-1\n",
        "0.5, 0.25, 0.2",
        "0,5\r\n0,25\r\n0,2",
        "# gains\nscale\n0.5\n0.25\n0.2",
        "1 0.5\n2 0.25\n3 0.2",
        "B1,0.5\nB2,0.25\nB3,0.2",
        "483;0,5\n560;0,25\n662;0,2",
        "band,offset,gain\n1,-7,0.5\n2,-6,0.25\n3,-5,0.2",
    ],
)
def test_a_file_as_people_write_it(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_band_values(tmp_path / "a.csv", "scale") == [0.5, 0.25, 0.2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5 -7\n0.25 -6\n0.2 -5", "not clear which of its 2 columns"),
        ("300.0 1\n300.0 2\n600.0 3", "not clear which of its 2 columns"),
        ("offset\n-7\n-6", "no column is titled for the scale"),
        ("0.5\n0.2S\n0.2", "0.2S"),
        ("band,offset,scale\n1,-7,\n2,-6,", "'' is not a number"),
        ("nothing here", "no numbers"),
        ("band,wavelength_nm,gain,offset,good\n1,483,0.002,20,1", "quac apply"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_band_values(tmp_path / "a.csv", "scale")


def test_one_table_serves_both_flags(tmp_path):
    table = tmp_path / "calibration.csv"
    table.write_text("scale,offset\n" + "".join(f"{scale},-3\n" for scale in SCALES))
    source = write_envi(tmp_path / "in.hdr", (RADIANCE + 3) / SCALES, LANDSAT)
    done = correct(source, "--units", "W/m2/sr/um", "--src-scale", table, "--src-offset", table)
    expected = fit(RADIANCE, LANDSAT, units="W/m2/sr/um").apply(RADIANCE)
    np.testing.assert_allclose(done.pixels, expected, atol=1e-4)
    assert fit(RADIANCE / SCALES, LANDSAT, units="W/m2/sr/um", src_scale=table).calibration["src_scale"] == SCALES


def test_a_changed_file_dates_a_batchs_outputs(tmp_path):
    source, table = write_envi(tmp_path / "in.hdr", RADIANCE, LANDSAT), tmp_path / "scale.txt"
    statuses = []
    for scale in ("1", "1", "1.1"):
        table.write_text(scale)
        done = run("batch", source, "--out-dir", tmp_path / "out", "--src-scale", table, "--update", "--json")
        statuses.append(json.loads(done.stdout)["done"])
    assert statuses == [1, 0, 1]


def test_long_runs_are_written_short_and_read_back():
    values = (0.025,) * 70 + (1.5, 1.5) + (-2e-5,) * 4
    assert write_list(values) == "0.025x70,1.5,1.5,-2e-05x4"
    assert parse_list(write_list(values)) == values
