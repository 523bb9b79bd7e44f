import csv
import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scenes import HYPER, LANDSAT, correct_pixels, landscape, read, run, write_envi
from skies import apparent, at_sensor, error

from quac_cli import fit

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}


def uniform(spectrum, spread=0.05):
    random = np.random.default_rng(0)
    return spectrum * random.normal(1, spread, (60, 60, 1)) + random.normal(0, 0.0005, (60, 60, len(spectrum)))


def desert():
    return uniform(np.interp(HYPER, [400, 700, 1600], [0.2, 0.4, 0.5]))


def sea():
    return uniform(np.interp(HYPER, [450, 700, 900], [0.03, 0.005, 0.001]))


def cloudy():
    ground = landscape(HYPER)
    ground[22:] = np.random.default_rng(0).uniform(0.6, 0.9, (74, 120, 1))
    return ground


@pytest.mark.parametrize(
    ("ground", "known", "verdict", "words"),
    [
        (lambda: landscape(HYPER), WATTS, "good", "agrees"),
        (lambda: landscape(HYPER), {"units": "dn"}, "fair", "--units"),
        (lambda: landscape(HYPER), {"method": "published"}, "fair", "--method refined"),
        (lambda: landscape(HYPER), WATTS | {"sun_elevation": 25}, "poor", "zenith"),
        (desert, {"units": "dn"}, "poor", "too few materials"),
        (sea, {"units": "dn"}, "poor", "too few materials"),
        (desert, WATTS, "fair", "no dark pixels"),
        (cloudy, WATTS, "poor", "cloud"),
        (cloudy, {"units": "dn"}, "poor", "cloud"),
        (lambda: landscape(HYPER), WATTS | {"sun_elevation": 12}, "poor", "outside 0–1"),
    ],
)
def test_the_verdict_and_its_reason(ground, known, verdict, words):
    correction = fit(at_sensor(ground(), HYPER), HYPER, **known)
    assert correction.verdict == verdict
    assert words in " ".join(correction.reasons)


@pytest.mark.parametrize("nm", [HYPER, LANDSAT])
@pytest.mark.parametrize(("scale", "units"), [(1, "reflectance"), (10000, None)])
def test_surface_reflectance_is_told_from_apparent_reflectance(nm, scale, units):
    ground = landscape(nm)
    done = fit(ground * scale, nm, units=units)
    assert (done.verdict, "already surface reflectance" in done.reasons[0]) == ("poor", True)
    np.testing.assert_allclose(done.apply(ground * scale)[..., done.good], ground[..., done.good], atol=1e-6)
    assert fit(apparent(ground, nm) * scale, nm, units=units).verdict != "poor"


def test_our_own_output_is_known_as_corrected_even_as_counts(tmp_path):
    correct_pixels(tmp_path, at_sensor(landscape(LANDSAT), LANDSAT), LANDSAT)
    again = json.loads(run("correct", tmp_path / "out.hdr", tmp_path / "again.hdr", "--json", "--units", "dn").stdout)
    assert again["verdict"] == "poor"


def test_the_verdict_is_in_the_summary_the_json_and_the_metadata(tmp_path):
    source = write_envi(tmp_path / "in.hdr", at_sensor(desert(), HYPER), HYPER)
    done = run("correct", source, tmp_path / "out.hdr", "--units", "dn", "--json")
    assert json.loads(done.stdout)["verdict"] == "poor"
    assert "poor" in done.stderr
    assert "quac verdict = poor" in (tmp_path / "out.hdr").read_text(encoding="utf-8")
    run("correct", source, tmp_path / "other.tif", "--units", "dn")
    with rasterio.open(tmp_path / "other.tif") as raster:
        assert "poor" in raster.tags().values()


@pytest.mark.parametrize(("command", "name"), [("correct", "out.hdr"), ("fit", "out.csv")])
def test_strict_writes_nothing_for_a_poor_scene_only(tmp_path, command, name):
    source = write_envi(tmp_path / "in.hdr", at_sensor(desert(), HYPER), HYPER)
    done = run(command, source, tmp_path / name, "--units", "dn", "--strict")
    assert (done.exit_code, "too few materials" in done.stderr) == (1, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.hdr", "in.img"]
    write_envi(source, at_sensor(landscape(HYPER), HYPER), HYPER)
    assert run(command, source, tmp_path / name, "--units", "dn", "--strict").exit_code == 0


@pytest.mark.parametrize("scene", ["abu_beach1", "emit_small"])
def test_real_sea_and_desert_are_poor_as_counts(shared, tmp_path, scene):
    done = run("fit", shared / "scenes" / scene / "input.hdr", tmp_path / "out.csv", "--units", "dn", "--json")
    assert json.loads(done.stdout)["verdict"] == "poor"


@pytest.mark.parametrize("method", ["refined", "published"])
@pytest.mark.parametrize("known", [WATTS, {"units": "W/m2/sr/um"}, {"units": "dn"}])
@pytest.mark.parametrize("nm", [HYPER, LANDSAT, LANDSAT[2::-1]], ids=len)
def test_the_bound_holds_and_the_verdict_follows_from_it(nm, known, method):
    ground = landscape(nm)
    stored = at_sensor(ground, nm)
    done = fit(stored, nm, method=method, **known)
    assert error(done, stored, ground) < done.error_bound
    assert done.verdict == ("good" if done.error_bound <= 0.15 else "fair" if done.error_bound <= 0.5 else "poor")


def test_cloud_and_its_shadow_widen_the_bound():
    ground = landscape(LANDSAT)
    lit = ground.copy()
    lit[:, 60:78], lit[:, 90:108] = 0.6, 0.15 * ground[:, 90:108]
    stored, in_view = at_sensor(lit, LANDSAT), np.s_[:, np.r_[:60, 78:120]]
    done = fit(stored, LANDSAT, **WATTS)
    assert (done.verdict, done.reason_codes[0]) == ("fair", "cloud")
    assert 0.12 < error(done, stored, ground, in_view) < done.error_bound


def test_the_bound_is_in_the_summary_the_metadata_the_report_and_the_batch_table(tmp_path):
    source = write_envi(tmp_path / "in.hdr", at_sensor(landscape(LANDSAT), LANDSAT), LANDSAT)
    done = run("correct", source, tmp_path / "out.hdr", "--json", "--report", tmp_path / "page.html")
    bound = json.loads(done.stdout)["error_bound"]
    assert f"error bound is {bound:.0%}" in done.stderr
    assert f"error bound is {bound:.0%}" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert f"quac error bound = {bound:g}\n" in (tmp_path / "out.hdr").read_text(encoding="utf-8")
    summary = tmp_path / "all" / "summary.csv"
    summary.parent.mkdir()
    summary.write_text(
        "input,output,status,sensor,method,verdict,reasons,warnings,seconds,error\n"
    )  # a first release's
    for status in ("done", "skipped"):
        assert run("batch", source, "--out-dir", summary.parent).exit_code == 0
        (row,) = csv.DictReader(summary.read_text(encoding="utf-8").splitlines())
        assert (row["status"], float(row["error_bound"])) == (status, bound)


@pytest.mark.parametrize("bands", [[2, 1, 0], [3, 4, 5]], ids=["visible", "infrared"])
def test_a_clear_coast_is_not_called_hazy(bands):
    olinda = read(Path(__file__).parents[2] / "examples" / "olinda.tif")
    assert "uneven-haze" not in fit(olinda[..., bands], LANDSAT[bands]).reason_codes


def test_landsats_level_2_band_names_mark_a_file_as_corrected(tmp_path):
    ground, names = landscape(LANDSAT), [f"SR_B{band}" for band in (1, 2, 3, 4, 5, 7)]
    done = correct_pixels(tmp_path, (ground + 0.2) / 2.75e-5, LANDSAT, dtype="<u2", band_names=names)
    assert done.summary["reason_codes"] == ["already-corrected"]
    assert done.error(ground) < 0.001


def test_a_wavelength_unit_that_the_values_overrule_gets_a_note(tmp_path):
    stored = at_sensor(landscape(LANDSAT), LANDSAT)
    assert "can only be micrometres" in " ".join(correct_pixels(tmp_path, stored, LANDSAT / 1000).summary["notes"])
    assert "can only be" not in " ".join(correct_pixels(tmp_path, stored, LANDSAT).summary["notes"])


@pytest.mark.parametrize("nm", [HYPER, LANDSAT], ids=len)
def test_no_calibrated_run_claims_less_than_real_scenes_support(nm):
    done = fit(at_sensor(landscape(nm), nm), nm, **WATTS)
    assert (done.verdict, done.error_bound) == ("good", 0.12)


def test_the_least_bound_is_no_reason_for_a_worse_verdict():
    assert "calibration-agrees" not in fit(at_sensor(cloudy(), HYPER), HYPER, **WATTS).reason_codes
