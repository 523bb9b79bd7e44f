"""The benchmarks measure what they say, and print whole tables. No time is asserted."""

import json
import runpy
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import rasterio
from spectral.io import envi

ROOT = Path(__file__).resolve().parents[1]
NM = np.array([483, 560, 662, 835, 1648, 2206])


@pytest.fixture
def benchmark(monkeypatch):
    """Imports a script by name."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Two parts of Olinda stand for the ground, under an atmosphere of power laws."""
    folder = tmp_path_factory.mktemp("data")
    with rasterio.open(ROOT / "examples" / "olinda.tif") as example:
        counts, profile = example.read().astype(np.int16), example.profile
    ground = (counts - counts.min(axis=(1, 2), keepdims=True)) * 25 + 100
    for name, truth in {"north": ground[:, :184, :184], "south": ground[:, -64:, -128:]}.items():
        scene = folder / "scenes" / name
        scene.mkdir(parents=True)
        size = {"height": truth.shape[1], "width": truth.shape[2], "dtype": "int16"}
        with rasterio.open(scene / "truth.tif", "w", **dict(profile, **size)) as file:
            file.write(truth)
        (scene / "scene.json").write_text(json.dumps({"wavelengths_nm": NM.tolist(), "fwhm_nm": [70] * 6}))
    nm = np.arange(350, 2550, 5.0)
    sun, depth = nm**-5 / np.expm1(2490 / nm), 0.15 * (550 / nm) ** 3
    sun *= 510 / np.interp(550, nm, sun)
    columns = np.c_[nm, sun, sun * depth / 3, sun * np.exp(-2 * depth), sun * depth / 2, depth / 2]
    (folder / "atmospheres").mkdir()
    heads = "wavelength_nm,sun,path,direct,diffuse,spherical_albedo"
    np.savetxt(folder / "atmospheres" / "clear.csv", columns, delimiter=",", header=heads, comments="")
    (folder / "atmospheres" / "index.csv").write_text("name,sun_zenith\nclear,30\n")
    rows = ["group,scene,atmosphere,sensor", "multispectral,north,clear,native", "partial,south,clear,rgbn"]
    (folder / "cases.csv").write_text("\n".join(rows))
    return folder


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs a script as the main program of this process, and gives what it prints. A failure raises SystemExit."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")

    def printed(script, *arguments):
        monkeypatch.setattr("sys.argv", [script, *map(str, arguments)])
        runpy.run_path(str(ROOT / "benchmarks" / script), run_name="__main__")
        return capsys.readouterr().out

    return printed


def tables(printed):
    """Each table as a list of rows, by column head."""
    found = []
    for paragraph in printed.strip().split("\n\n"):
        if paragraph.startswith("|"):
            heads, _, *rows = (line[2:-2].split(" | ") for line in paragraph.splitlines())
            found.append([dict(zip(heads, row, strict=True)) for row in rows])
    return found


def first_case(benchmark, data):
    cases = benchmark("cases")
    return next(cases.load_cases(data, cases.list_cases(data)))


def test_a_wrong_gain_is_error_but_neither_angle_nor_unevenness(benchmark, data):
    case, score = first_case(benchmark, data), benchmark("scores").score
    assert score(case, 1.2 * case.truth) == pytest.approx({"error": 20, "angle": 0, "uneven": 0}, abs=1e-3)
    assert score(case, case.truth * np.linspace(0.5, 1.5, 184)[:, None, None])["uneven"] > 10
    assert score(case, np.full_like(case.truth, np.nan))["error"] == pytest.approx(100)
    assert score(case, None)["error"] == 100


def test_an_error_of_one_and_a_half_deviations_is_within_two_but_not_one(benchmark, data):
    case = first_case(benchmark, data)
    uncertainty = np.array([[0] * 6, [0.01] * 6])
    assert benchmark("scores").coverage(case, case.truth + 0.015, uncertainty) == {"within one": 0, "within two": 100}


def test_only_the_calibrated_form_is_told_its_units(benchmark, data):
    case = first_case(benchmark, data)
    assert case.image("calibrated").options == {"units": "W/m2/sr/um", "sun_elevation": 60}
    assert case.image("bare").options == case.image("scrambled").options == {"units": None, "sun_elevation": None}
    np.testing.assert_array_equal(case.image("scrambled").pixels, first_case(benchmark, data).image("scrambled").pixels)


def test_accuracy_tables_show_the_recorded_runs(run, data, tmp_path):
    printed = run("accuracy.py", "--data", data, "--json", tmp_path / "runs.json")
    errors, baselines, worst, verdicts, bounds, drift, _, even_haze, _, tied, bands = tables(printed)
    runs = [one for one in json.loads((tmp_path / "runs.json").read_text()) if one["run"] == "refined"]
    shown = {row["group"]: row for row in errors}
    assert len(runs) == len(worst) == sum(int(row["runs"]) for row in verdicts) == 6
    assert all(shown[one["group"]][one["form"]] == f"{one['error']:.1f}" for one in runs)
    assert all(float(row["best possible line"]) < float(row["refined, calibrated"]) for row in baselines)
    shown_forms = ("calibrated", "bare", "scrambled")
    held = {
        form: 100 * np.mean([one["error"] <= one["bound"] for one in runs if one["form"] == form])
        for form in shown_forms
    }
    assert {row["form"]: float(row["within the bound, %"]) for row in bounds if row["method"] == "refined"} == held
    assert [row["cases"] for row in drift] == ["1"] * 3  # the southern scene is too small
    assert [row["form"] for row in even_haze] == ["calibrated", "bare", "scrambled"]
    assert all(float(row["`--reference`, scrambled"]) < float(shown[row["group"]]["scrambled"]) for row in tied[:-1])
    assert [(row["run"], row["form"]) for row in bands[:3]] == [("refined", form) for form in shown_forms]
    assert (
        bands[0]["within two, %"]
        == f"{np.mean([one['within two'] for one in runs if one['form'] == 'calibrated']):.1f}"
    )
    assert "Not measured" in printed


def test_a_wrong_folder_or_an_empty_selection_is_refused(benchmark, data, tmp_path):
    with pytest.raises(SystemExit, match="--data"):
        benchmark("cases").list_cases(tmp_path)
    with pytest.raises(SystemExit, match="west"):
        benchmark("cases").list_cases(data, "west")


def test_a_scene_has_no_say_in_the_value_that_it_is_scored_with(benchmark):
    errors = np.array([[10.0, 10, 10, 10], [1, 2, 11, 11]])
    held_out, choices = benchmark("constants").leave_one_out(errors, ["a", "a", "b", "c"])
    assert choices == {"a": 0, "b": 1, "c": 1}
    assert held_out.tolist() == [10, 10, 11, 11]


def test_every_listed_constant_exists_and_has_two_neighbours(benchmark):
    for constant in benchmark("constants").CONSTANTS:
        assert constant.value(2 / 3) < constant.value() < constant.value(3 / 2), constant.name


def test_a_constant_changes_in_its_copies_too_and_is_restored(benchmark):
    from quac_cli.engine.refined import hypotheses, likelihood

    shipped = likelihood.TYPICAL_SUN_ELEVATION
    with benchmark("constants").Constant("refined.likelihood", "TYPICAL_SUN_ELEVATION", ()).scaled(2):
        assert likelihood.TYPICAL_SUN_ELEVATION == hypotheses.TYPICAL_SUN_ELEVATION == 2 * shipped
    assert likelihood.TYPICAL_SUN_ELEVATION == hypotheses.TYPICAL_SUN_ELEVATION == shipped


def test_the_constants_table_follows_the_value_tried(run, data, tmp_path):
    ((row,),) = tables(
        run("constants.py", "--data", data, "--constants", "DARK_REFLECTANCE", "--json", tmp_path / "a.json")
    )
    (record,) = json.loads((tmp_path / "a.json").read_text())
    medians = np.median(record["errors"], axis=1)
    assert len(set(medians)) == 3
    assert [row[column] for column in ("shipped", "lower", "higher")] == [f"{median:.1f}" for median in medians]
    assert sum(map(int, row["folds: lower / shipped / higher"].split("/"))) == 2


def test_the_floor_writes_the_whole_cube(benchmark, tmp_path):
    source = benchmark("workloads").Workload(33, 40, "bil").write(tmp_path)
    cube = envi.open(source).asarray()
    benchmark("floor").raw(source.with_suffix(".img"), tmp_path / "floor.img", 40, 220)
    written = np.fromfile(tmp_path / "floor.img", np.int16).reshape(33, 220, 40).swapaxes(1, 2)
    np.testing.assert_allclose(written, 1.1 * (cube - cube.min(axis=(0, 1))), atol=1.01)


def test_the_plain_version_gives_reflectance(benchmark, tmp_path):
    benchmark("plain").correct(str(ROOT / "examples" / "indian_pines.hdr"), str(tmp_path / "plain.hdr"))
    reflectance = envi.open(tmp_path / "plain.hdr").asarray() / 1e4
    assert reflectance.shape == (145, 145, 200)
    assert 0.1 < reflectance.mean() < 0.6


def test_speed_prints_a_row_for_each_program(run):
    printed = run("speed.py", "--scale", 0.01, "--rounds", 1, "--workloads", "aviris-bip", "landsat", "landsat-tgz")
    cubes, deliveries, emit, haze, sky, tied, start_up = tables(printed)
    assert [row["`--grid`"] for row in emit] == ["map", "sensor"]
    assert [row["flag"] for row in sky] == ["`--shadows`", "`--quality`"]
    assert [row["workload"] for row in tied] == ["`aviris-bip`"]
    assert [row["workload"] for row in deliveries] == ["`landsat-tgz`"]
    assert [(row["workload"], row["program"]) for row in cubes] == [
        ("`aviris-bip`", "quac"),
        ("`landsat`", "quac"),
        ("`landsat`", "quac `--method published`"),
    ]
    assert cubes[1]["input"].startswith("70 × 80")
    assert [row["method"] for row in haze] == ["refined", "published"]
    assert [row["command"] for row in start_up] == ["`quac --version`", "`quac sensors list`"]
