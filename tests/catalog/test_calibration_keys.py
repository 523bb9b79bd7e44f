"""A profile's platform, scalings and vendor's adjustments."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from quac_cli.catalog.profiles import list_profiles, load_profile
from quac_cli.commands.sensors import sensors
from quac_cli.errors import InputError
from quac_cli.model.choices import REFLECTANCE_SIN_SUN, WATTS
from quac_cli.model.profile import BandTable, IndexFilter, Scaling, VendorAdjustment

DOCS = Path(__file__).parents[2] / "docs" / "reference" / "sensors.md"
NEW_SENSOR = """\
name: newcomer
platform: airborne
wavelengths_nm: [480, 660, 860, 1650]
scalings:
  - name: two detectors
    units: W/m2/sr/um
    prior: 0.5
    edges_nm: [1000]
    scale: [1/30, 1/60]
    offset: -2
"""
# As users have it on disk. Never edit it to make a test pass.
FIRST_RELEASE = """\
version: 1
name: drone5
description: Five-band drone camera
aliases: [D5]
extends: vnir
solar_temperature: 4200
selection_nm: [475, 668]
vegetation:
  - {name: NDVI, first_nm: 842, second_nm: 668, threshold: 0.17}
filters: []
range_nm: [400, 900]
label: first
band_names: [blue, pan, red, nir]
wavelengths_nm: [475, 600, 668, 842]
fwhm_nm: 32 200 14 57
panchromatic: [pan]
stacks:
  - blue, 3-4
other_tables:
  - {label: second, wavelengths_nm: [480, 670]}
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text):
        (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
        return load_profile(str(tmp_path / "mine.yaml"))

    return write_and_load


def test_a_new_sensor_with_its_own_scaling_needs_only_yaml(load, tmp_path, monkeypatch):
    load(NEW_SENSOR)
    monkeypatch.setenv("QUAC_SENSOR_PATH", str(tmp_path))
    profile = load_profile("newcomer")
    assert profile.platform == "airborne"
    assert profile.scalings == (Scaling("two detectors", WATTS, 0.5, (1 / 30, 1 / 60), (-2,), (1000,)),)
    assert profile.common_scalings == load_profile("generic").common_scalings


def test_a_profile_of_the_first_release_loads_unchanged(load):
    profile = load(FIRST_RELEASE)
    assert (profile.name, profile.description, profile.aliases) == ("drone5", "Five-band drone camera", ("D5",))
    assert (profile.extends, profile.solar_temperature, profile.range_nm) == ("vnir", 4200, (400, 900))
    assert (profile.selection_nm, profile.filters) == ((475, 668), ())
    assert profile.vegetation == (IndexFilter("NDVI", 842, 668, 0.17),)
    assert profile.tables == (
        BandTable((475, 600, 668, 842), (32, 200, 14, 57), ("blue", "pan", "red", "nir"), (1,), ((0, 2, 3),), "first"),
        BandTable((480, 670), label="second"),
    )
    assert (profile.platform, profile.scalings, profile.vendor_adjustments) == ("", (), ())


def test_the_shipped_sensors():
    assert {one.name for one in list_profiles() if not one.platform} == {"generic", "ingaas", "rgb", "swir", "vnir"}
    assert {len(one.common_scalings) for one in list_profiles()} == {17}
    assert load_profile("aviris").scalings[0].scale == (1 / 30, 1 / 60, 1 / 120)
    assert load_profile("landsat9").scalings[0].units == REFLECTANCE_SIN_SUN
    assert load_profile("landsat4").scalings == load_profile("landsat7").scalings
    for profile in map(load_profile, ("worldview2", "worldview3")):
        assert tuple(one.band for one in profile.vendor_adjustments) == profile.band_names


@pytest.mark.parametrize(
    ("text", "giver"),
    [
        ("name: mine\nextends: hyperion", "hyperion"),
        ("name: aviris\nwavelengths_nm: [500, 600]", "aviris"),
        ("name: landsat9", "landsat8"),
        ("name: Landsat-9", "generic"),
        ("name: aviris\nextends: hyperion", "aviris"),
        ("name: emit\nextends: hyperion", "hyperion"),
        ("name: aviris\nscalings: []\nplatform: unknown", "generic"),
    ],
)
def test_whose_scalings_and_platform_a_profile_takes(load, text, giver):
    ours, theirs = load(text), load_profile(giver)
    assert (ours.scalings, ours.platform) == (theirs.scalings, theirs.platform)


@pytest.mark.parametrize("scale", ["1/4", "1 / 4", "[1/4]", "0.25", "0,25", "2.5e-1"])
@pytest.mark.parametrize("units", ["uW/cm2/sr/nm", "µW/cm²/sr/nm"])
def test_a_scaling_as_people_write_it(load, scale, units):
    profile = load(f"name: a\nscalings:\n  name: s\n  units: {units}\n  scale: {scale}\n  offset: -1")
    assert profile.scalings == (Scaling("s", WATTS, 0.2, (2.5,), (-10,)),)


@pytest.mark.parametrize(
    ("written", "instead", "cause"),
    [
        ("airborne", "balloon", "'platform' is 'balloon', and must be one of satellite, airborne, unknown"),
        ("W/m2/sr/um", "dn", "'scalings[1].units' is 'dn', and must be one of W/m2/sr/um"),
        ("scale: [1/30, 1/60]", "", "'scalings[1].scale' is missing"),
        ("1/60", "1/0", "'1/0' divides by zero"),
        ("1/60", "0", "'scalings[1].scale' holds 0"),
        ("1/60", "1/x", "'scalings[1].scale' must be numeric"),
        ("-2", "[1, 2, 3]", "'scalings[1].offset' has 3 values, and edges_nm has 1"),
        ("-2", "-7,5", "is -7,5, which may be one number or two"),
        ("edges_nm: [1000]", "", "'scalings[1].scale' has 2 values, and edges_nm has 0"),
        ("[1000]", "[1000, 900]", "'scalings[1].edges_nm' must ascend"),
        ("[1000]", "[1.0]", "not micrometres"),
        ("0.5", "50", "'scalings[1].prior' holds 50"),
        ("-2", "-2\n  - {name: two detectors, units: reflectance, scale: 1}", "'scalings' holds a name twice"),
        ("-2", "-2\nvendor_adjustments: {band: B, gain: 1}", "'vendor_adjustments' needs band_names"),
    ],
)
def test_a_wrong_value_is_named(load, written, instead, cause):
    with pytest.raises(InputError, match=r"mine\.yaml") as error:
        load(NEW_SENSOR.replace(written, instead))
    assert cause in str(error.value)


def test_adjustments_name_the_sensors_bands_once_each(load):
    start = "name: a\nextends: worldview2\nvendor_adjustments: "
    assert load(start + "{band: re, gain: 1.1}").vendor_adjustments == (VendorAdjustment("RE", 1.1, 0),)
    with pytest.raises(InputError, match="is 'S1', and must be one of C, B"):
        load(start + "{band: S1, gain: 1}")
    with pytest.raises(InputError, match="holds a band twice"):
        load(start + "[{band: C, gain: 1}, {band: c, gain: 1}]")


def test_show_gives_them():
    def show(*arguments):
        return CliRunner().invoke(sensors, ["show", *arguments], catch_exceptions=False).stdout

    assert all(text in show("hyperion") for text in ("satellite", "scale: 0.025, 0.0125", "reflectance in percent"))
    assert "C: gain 1.203, offset -11.839" in show("worldview2")
    assert json.loads(show("hyperion", "--json"))["scalings"][0]["edges_nm"] == [909, 914, 919, 924, 928]


def test_the_examples_in_the_docs_load(load):
    examples = [part.split("```")[0] for part in DOCS.read_text(encoding="utf-8").split("```yaml\n")]
    assert load(examples[2]).scalings
    assert len(load(examples[3]).vendor_adjustments) == 1
