import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import quac_cli
from quac_cli.catalog.matching import match_profile
from quac_cli.catalog.profiles import PREBUILT, SHIPPED, list_profiles, load_profile, prebuild
from quac_cli.commands.sensors import sensors
from quac_cli.errors import InputError
from quac_cli.model.bands import Bands
from quac_cli.model.profile import IndexFilter

CAMERA = "name: caméra\nwavelengths_nm: [455.5, 715, 1105]\nfwhm_nm: 12\nsolar_temperature: 4200\n"
DOCS = Path(__file__).parents[2] / "docs" / "reference" / "sensors.md"


def load(folder, text, encoding="utf-8", name="mine.yaml"):
    (folder / name).write_bytes(text.encode(encoding))
    return load_profile(str(folder / name))


def test_the_papers_values():
    def rules(filters):
        return [(rule.first_nm, rule.second_nm, rule.threshold) for rule in filters]

    assert rules(load_profile("aviris").vegetation) == [(850, 650, 0.17), (1300, 1500, 0.17)]
    assert rules(load_profile("aviris").filters) == [(795, 990, 0.4), (1000, 1600, 0.4)]
    assert rules(load_profile("ingaas").vegetation) == [(1300, 1500, 0.17)]
    assert rules(load_profile("worldview2").filters) == [(478, 546, 0.2), (659, 831, 0.2)]
    assert all(4000 <= profile.solar_temperature <= 4500 for profile in list_profiles())


@pytest.mark.parametrize("profile", list_profiles(), ids=lambda profile: profile.name)
def test_no_visible_channel_where_the_sensor_reaches_the_swir(profile):
    reaches = any(1500 < nm < 2600 for nm in profile.wavelengths_nm)
    assert not reaches or min(profile.selection_nm) > 750


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_shipped_profile_passes_the_checks_on_a_users(path):
    assert load_profile(str(path)) == load_profile(path.stem)


def test_names_in_any_spelling():
    assert [load_profile(name).name for name in ("AVIRIS", "Landsat-8", "aviris_NG", "WV02")] == [
        *("aviris", "landsat8", "aviris-ng", "worldview2")
    ]
    with pytest.raises(InputError, match="Did you mean hymap"):
        load_profile("hymapp")


def test_a_name_is_enough(tmp_path):
    profile, generic = load(tmp_path, "name: mine"), load_profile("generic")
    assert (profile.name, profile.vegetation, profile.filters) == ("mine", generic.vegetation, generic.filters)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CAMERA, "utf-8-sig"),
        (CAMERA, "utf-16"),
        (CAMERA, "latin-1"),
        (CAMERA.replace("\n", "\r\n\r\n"), "utf-8"),
        ("---\nversion: 1\n" + CAMERA.replace("wavelengths_nm", "Wavelengths_NM").replace(": ", ":\t"), "utf-8"),
        (CAMERA.replace("[455.5, 715, 1105]", "455,5; 715; 1105"), "utf-8"),
        (CAMERA.replace("[455.5, 715, 1105]", "455.5,715,1105"), "utf-8"),
        (CAMERA.replace("[455.5, 715, 1105]", "\n\t- 455,5\n\t- '715'\n\t- 1.105e3"), "utf-8"),
    ],
)
def test_yaml_as_people_save_it(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding) == load(tmp_path, CAMERA)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "key: value"),
        ("description: x", "'name' is missing"),
        ("name: [a]", "'name' must be a single"),
        ("name: a\nname: b", "'name' is given twice"),
        ("name: a\nwavelength_nm: [500]", "'wavelength_nm' is not a known key. Did you mean 'wavelengths_nm'"),
        ("name: a\nversion: 2\nnovelty: 1", "'version' is 2"),
        ("name: a\nsolar_temperature: hot", "'solar_temperature' must be numeric"),
        ("name: a\nsolar_temperature: nan", "'solar_temperature' holds nan"),
        ("name: a\nwavelengths_nm: [0.45, 0.55]", "not micrometres"),
        ("name: a\nwavelengths_nm: [450, 550, 650]\nfwhm_nm: [1, 2]", "'fwhm_nm' has 2 values"),
        ("name: a\nfwhm_nm: 10", "'wavelengths_nm' is missing"),
        ("name: a\nwavelengths_nm: [450, 550]\nstacks: [1-3]", "'stacks' holds '1-3'"),
        ("name: a\nfilters: [{first_nm: 800, second_nm: 900}]", "'filters[1].threshold' is missing"),
        ("name: a\nvegetation: {first_nm: 800, second_nm: 900, threshold: 17}", "'vegetation[1].threshold' holds 17"),
        ("name: a\nfilters: [mud]", "'filters[1]' must hold"),
        ("name: a\nrange_nm: [900]", "'range_nm' must be two"),
        ("name: a\nextends: nothing", "'extends' must name"),
        ("name: a\n  b: [", "line 2"),
        ("name: !!python/object/apply:builtins.print [x]", "'name' must be a single"),
        pytest.param("name: " + "[" * 600, "YAML", id="endless nesting"),
    ],
)
def test_an_error_names_the_file_and_the_key(tmp_path, text, cause):
    with pytest.raises(InputError) as error:
        load(tmp_path, text)
    assert "mine.yaml" in str(error.value)
    assert cause in str(error.value)


@given(
    st.lists(
        st.sampled_from(
            [
                "name",
                "stacks",
                "filters",
                "wavelengths_nm",
                *[": ", "\n", "- ", "[", "]", "{", "}", "500", ",", "&a ", "*a"],
            ]
        )
    )
)
def test_any_text_gives_a_profile_or_our_error(tmp_path_factory, pieces):
    try:
        assert load(tmp_path_factory.getbasetemp(), "name: a\n" + "".join(pieces)).name.startswith("a")
    except InputError as error:
        assert "mine.yaml" in str(error)


def test_extending_a_profile(tmp_path):
    profile = load(tmp_path, "name: a\nextends: Landsat8\nfilters: {first_nm: 482, second_nm: 561, threshold: 0.3}")
    assert profile.tables == load_profile("landsat8").tables
    assert profile.filters == (IndexFilter("482/561 nm", 482, 561, 0.3),)


def test_the_search_path(tmp_path, monkeypatch):
    first, second = tmp_path / "first", tmp_path / "second"
    for folder, kelvin in ((first, 4100), (second, 4300)):
        folder.mkdir()
        load(folder, f"name: HyMap\nsolar_temperature: {kelvin}", name="h.YML")
    load(second, CAMERA)
    load(second, "name: tuned\nextends: landsat8", name="tuned.yaml")
    monkeypatch.setenv("QUAC_SENSOR_PATH", os.pathsep.join(map(str, (first, tmp_path / "absent", second))))
    assert load_profile("hymap").solar_temperature == 4100
    assert match_profile(Bands(np.array([1105.0, 456, 715]))).profile.name == "caméra"
    assert match_profile(Bands(np.array([443.0, 482, 561, 655, 865, 1609, 2201]))).profile.name == "tuned"
    load(second, CAMERA, name="twin.yaml")
    with pytest.raises(InputError, match=r"twin\.yaml: 'name'"):
        list_profiles()


def test_list_and_show(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(sensors, arguments, catch_exceptions=False).stdout

    names = {sensor["name"] for sensor in json.loads(run("list", "--json"))["sensors"]}
    assert {"aviris", "hymap", "worldview2", "landsat7", "ingaas", "planet-rgb", "generic"} <= names
    assert all(name in run("list") for name in ("aviris-ng", "sentinel2"))
    assert len(json.loads(run("show", "aviris", "--json"))["wavelengths_nm"]) == 224
    load(tmp_path, 'name: "[bold]x"\ndescription: "[/red] :smile:"')
    assert all(text in run("show", str(tmp_path / "mine.yaml")) for text in ("[bold]x", "[/red] :smile:"))


def test_the_parts_of_a_profile_are_objects_in_json():
    shown = json.loads(CliRunner().invoke(sensors, ["show", "worldview2", "--json"]).stdout)
    assert shown["filters"][0].keys() == {"name", "first_nm", "second_nm", "threshold"}
    assert shown["common_scalings"][0].keys() == {"name", "units", "prior", "scale", "offset", "edges_nm"}
    assert shown["vendor_adjustments"][0].keys() == {"band", "gain", "offset"}
    assert shown["tables"][0]["wavelengths_nm"] == shown["wavelengths_nm"]


def test_listing_needs_no_numpy():
    code = (
        "import sys; from quac_cli.commands.sensors import sensors\n"
        "for line in (['list'], ['show', 'aviris']): sensors(line, standalone_mode=False)\n"
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_the_docs_list_every_profile():
    assert ", ".join(f"`{one.name}`" for one in list_profiles()) in " ".join(DOCS.read_text(encoding="utf-8").split())


def test_the_example_in_the_docs_loads(tmp_path):
    example = DOCS.read_text(encoding="utf-8").split("```yaml\n")[1].split("```")[0]
    assert load(tmp_path, example).band_counts == [5, 4]


@pytest.mark.parametrize("edited", [False, True])
def test_prebuilt_profiles_are_those_of_the_yaml_until_one_is_edited(tmp_path, edited):
    """In a copy of the package that is laid out as a wheel is, in another folder than the profiles were built in."""
    shutil.copytree(Path(quac_cli.__file__).parent, tmp_path / "quac_cli", ignore=shutil.ignore_patterns("*.np?"))
    installed = shutil.copytree(SHIPPED, tmp_path / "quac_cli" / "data" / "sensors")
    (installed / PREBUILT).write_bytes(prebuild())
    if edited:
        generic = installed / "generic.yaml"
        generic.write_bytes(generic.read_bytes().replace(b"description: Any", b"description: All"))
    code = (
        "import pickle, sys; from quac_cli.catalog.profiles import list_profiles\n"
        "sys.stdout.buffer.write(pickle.dumps((list_profiles(), 'yaml' in sys.modules)))"
    )
    printed = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True).stdout
    profiles, parsed_yaml = pickle.loads(printed)
    expected = repr(list_profiles()).replace(repr(str(SHIPPED))[1:-1], repr(str(installed))[1:-1])
    assert repr(profiles) == (expected.replace("'Any bands", "'All bands") if edited else expected)
    assert parsed_yaml == edited
