"""What was assumed is printed with the flags that confirm it, and the JSON says what was used."""

import re
from pathlib import Path

import numpy as np
import pytest
from message_codes import sentences_with, the_note
from message_kinds import reason_codes
from pasting import pasted_flags
from scenes import HYPER, LANDSAT, correct, correct_pixels, landscape, write_envi
from skies import apparent, at_sensor, scrambled

from quac_cli import fit_files
from quac_cli.messages.estimate import CALIBRATION_IN_EACH_HEADER

ROOT = Path(__file__).parents[2]
GROUND = landscape(LANDSAT)
RADIANCE = at_sensor(GROUND, LANDSAT)
WATTS = ("--units", "W/m2/sr/um", "--sun-elevation", 55)
SENTINEL = np.array([492.0, 560, 665, 833])
ASSUMPTIONS = ("band-order-assumed", "scaling-inferred", "scale-from-scene", "sun-unknown", "digital-numbers")


def confirming(summary):
    """Return the flags that confirm what a run assumed."""
    return [flag for note in sentences_with(summary, *ASSUMPTIONS) for flag in pasted_flags(note)]


def assert_confirmed(source, *flags):
    assumed = correct(source, *flags)
    assert confirming(assumed.summary)
    confirmed = correct(source, *flags, *confirming(assumed.summary), name="again.hdr")
    np.testing.assert_allclose(confirmed.pixels, assumed.pixels, atol=2e-5)
    assert confirming(confirmed.summary) == []
    return assumed.summary, confirmed.summary


@pytest.mark.parametrize(
    ("stored", "nm", "flags", "keys"),
    [
        (RADIANCE * 100, LANDSAT, (), {}),
        (RADIANCE * 33, LANDSAT, (), {}),
        (RADIANCE, LANDSAT, WATTS[:2], {}),
        (RADIANCE * 10, LANDSAT, WATTS, {}),
        (RADIANCE * 100 + 500, LANDSAT, (), {"data_gain_values": [0.1] * 6, "data_offset_values": [-50] * 6}),
        (np.rint(apparent(landscape(SENTINEL), SENTINEL) * 1e4 + 1000), SENTINEL, (), {}),
        (at_sensor(landscape(HYPER), HYPER) * 3.3, HYPER, (), {}),
        (scrambled(RADIANCE), LANDSAT, (), {}),
        (RADIANCE, None, ("--sensor", "landsat7"), {}),
    ],
    ids=["scaled", "odd unit", "no sun", "set aside", "own gains", "offset", "spectrometer", "DN", "no wavelengths"],
)
def test_the_printed_flags_give_the_same_result(tmp_path, stored, nm, flags, keys):
    assert_confirmed(write_envi(tmp_path / "in.hdr", stored, nm, **keys), *flags)


@pytest.mark.parametrize("example", ["indian_pines.hdr", "olinda.tif"])
def test_confirming_the_examples_makes_them_good(tmp_path, example):
    for path in (ROOT / "examples").glob(f"{Path(example).stem}.*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    assumed, confirmed = assert_confirmed(tmp_path / example)
    assert "--src-offset" in confirming(assumed)
    assert (assumed["verdict"], confirmed["verdict"]) == ("fair", "good")
    assert assumed["calibration"] | {"source": "declared"} == confirmed["calibration"]


def test_a_good_verdict_does_not_hide_an_inferred_calibration():
    found = fit_files(ROOT / "examples" / "olinda.tif", sensor="landsat7", time="2001-07-15T12:17")
    assert (found.verdict, found.reason_codes) == ("good", ("scaling-inferred",))


def test_the_json_says_what_was_used_and_found(tmp_path):
    stored = at_sensor(landscape(HYPER), HYPER, haze=0.3, water=5) * 100
    summary = correct_pixels(tmp_path, stored, HYPER, *WATTS, "--src-scale", 0.01).summary
    count = len(HYPER)
    used = {"source": "declared", "units": "W/m2/sr/um", "src_scale": [0.01] * count, "src_offset": [0] * count}
    assert summary["calibration"] == used
    assert 0.1 < summary["atmosphere"]["aot550"] < 0.4
    assert summary["atmosphere"]["water_vapour"] == pytest.approx(5 / (1 + 1 / np.sin(np.radians(55))), rel=0.15)
    assert summary["reason_codes"] == ["calibration-agrees"]


def test_digital_numbers_have_no_calibration_and_no_atmosphere(tmp_path):
    summary = correct_pixels(tmp_path, RADIANCE, LANDSAT, "--units", "dn").summary
    assert summary["calibration"] == {"source": "none", "units": None, "src_scale": None, "src_offset": None}
    assert summary["atmosphere"] == {"aot550": None, "water_vapour": None}


@pytest.mark.parametrize("method", ["refined", "published"])
def test_the_negative_share_is_that_of_the_output(tmp_path, method):
    stored = RADIANCE * np.where(np.random.default_rng(0).random((96, 120, 1)) < 0.02, 0.1, 1)
    done = correct_pixels(tmp_path, stored, LANDSAT, *WATTS, "--method", method)
    assert done.summary["negative_share"] == pytest.approx((done.pixels < 0).mean(), abs=2e-4)
    assert "negative-share" in done.summary["note_codes"]


def test_every_reason_code_is_a_heading_of_the_troubleshooting_page():
    headings = re.findall(
        r"(?m)^### (.*)$", (ROOT / "docs" / "how-to" / "troubleshooting.md").read_text(encoding="utf-8")
    )
    assert sorted(headings) == sorted(reason_codes())


def test_cubes_with_gains_of_their_own_get_no_flag_that_would_replace_them(tmp_path):
    first = write_envi(tmp_path / "a.hdr", RADIANCE * 10, LANDSAT, data_gain_values=[0.1] * 6)
    second = write_envi(tmp_path / "b.hdr", RADIANCE * 5, LANDSAT, data_gain_values=[0.2] * 6)
    unlike, alike = fit_files([first, second]), fit_files([first, first])
    assert the_note(unlike, "scaling-inferred").endswith(CALIBRATION_IN_EACH_HEADER)
    assert "--src-scale 0" not in " ".join(unlike.notes)
    assert "--src-scale 0.1" in the_note(alike, "scaling-inferred")


def test_the_published_method_is_not_asked_to_confirm_what_it_did_not_assume(tmp_path):
    summary = correct_pixels(tmp_path, RADIANCE * 100, LANDSAT, "--method", "published").summary
    assert summary["reason_codes"] == ["published-method"]


def test_a_sun_that_contradicts_the_metadata_draws_a_warning(tmp_path):
    summary = correct_pixels(tmp_path, RADIANCE, LANDSAT, "--sun-elevation", 35, sun_elevation=55).summary
    assert summary["warning_codes"] == ["sun-differs-from-metadata"]
    assert "the metadata says 55.0°. It looks like the zenith angle." in summary["warnings"][0]
