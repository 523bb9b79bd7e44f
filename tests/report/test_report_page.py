"""The page, as the commands write it."""

import datetime
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from pages import SUNLIT, Page, fitted, hazy, report, scene, view_of
from scenes import HYPER, LANDSAT, landscape, leaves, radiance, read, run, write_envi
from skies import apparent, at_sensor

from quac_cli import __version__
from quac_cli.formats.envi.reader import EnviCube
from quac_cli.options import Options
from quac_cli.pipeline.record import record_of
from quac_cli.report import render_report
from quac_cli.report.pictures import GAMMA

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::rasterio.errors.NotGeoreferencedWarning")
WATTS = ("--units", "W/m2/sr/um", "--sun-elevation", 55)
STEPS = ("Offset", "Chunk endmembers", "Final endmembers", "Mean vegetation", "Corrected endmembers", "Gain")


@pytest.mark.parametrize("method", ["refined", "published"])
def test_the_verdict_comes_first_and_all_parts_follow(tmp_path, method):
    correction = SimpleNamespace(**fitted(tmp_path, scene(HYPER), HYPER, method=method).result.figures())
    page = Page(tmp_path / "fitted.html")
    parts = [f"Verdict {correction.verdict}", "The error bound is", *correction.reasons, f"Sensor{correction.sensor}"]
    parts += [correction.notes[0], f"Method{method}", correction.level, "True colour", "Typical spectra", *STEPS]
    parts += ["Endmembers", *(note for note in correction.notes[1:] if note not in correction.reasons)]
    assert all(page.text.count(sentence) == 1 for sentence in (*correction.reasons, *correction.notes))
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    assert all(page.image(f"{step}:")[..., :3].std() > 10 for step in STEPS)
    assert all(image["src"].startswith("data:") for image in page.all("img"))
    assert not page.all("script") + page.all("link")
    assert "Haze" not in page.text


@pytest.mark.usefixtures("blank_plots")
def test_both_pictures_have_the_stretch_that_the_caption_states(tmp_path):
    pixels = scene(LANDSAT)
    pixels[:5, :9] = -9999
    page = report(tmp_path, pixels, LANDSAT, "--units", "dn", data_ignore_value=-9999)
    white = float(page.text.split("black and ")[1].split()[0])
    valid, shown = pixels[..., 0] != -9999, pixels[..., [2, 1, 0]]
    low, high = np.quantile(shown[valid], [0.02, 0.98], axis=0)
    before = np.clip((shown - low) / (high - low), 0, 1)
    after = np.clip(read(tmp_path / "out.hdr")[..., [2, 1, 0]] / white, 0, 1) ** (1 / GAMMA)
    assert "stretched by itself" in page.text
    for alt, expected in (("The input", 255 * before), ("Surface reflectance", 255 * after)):
        assert np.abs(page.image(alt)[..., :3] - expected)[valid].max() < 0.6
        assert np.array_equal(page.image(alt)[..., 3] > 0, valid)


@pytest.mark.parametrize("method", ["refined", "published"])
@pytest.mark.parametrize(
    ("scale", "zero", "flags"),
    [(1, 0, WATTS), (100, 500, (*WATTS, "--src-scale", 0.01, "--src-offset", -5)), (100, 0, WATTS[2:])],
    ids=["radiance", "scaled", "inferred"],
)
@pytest.mark.usefixtures("blank_plots")
def test_before_is_the_reflectance_at_the_top_of_the_atmosphere(tmp_path, scale, zero, flags, method):
    ground = landscape(LANDSAT)
    page = report(tmp_path, at_sensor(ground, LANDSAT) * scale + zero, LANDSAT, *flags, "--method", method)
    white = float(page.text.split("black and ")[1].split()[0])
    expected = 255 * np.clip(apparent(ground, LANDSAT)[..., [2, 1, 0]] / white, 0, 1) ** (1 / GAMMA)
    assert np.abs(page.image("The input")[..., :3] - expected).max() < 2
    assert ("inferred calibration." in page.text) == ("--units" not in flags)


@pytest.mark.parametrize("method", ["refined", "published"])
@pytest.mark.usefixtures("blank_plots")
def test_clouds_do_not_darken_the_ground(tmp_path, method):
    ground = landscape(LANDSAT) * 0.6
    cloudy = ground.copy()
    cloudy[60:, :60] = np.random.default_rng(0).uniform(0.5, 0.9, (36, 60, 1))
    page = report(tmp_path, at_sensor(cloudy, LANDSAT), LANDSAT, *WATTS, "--method", method)
    white, result = float(page.text.split("black and ")[1].split()[0]), read(tmp_path / "out.hdr")
    assert white == pytest.approx(np.quantile(result[:58, :, :3].max(axis=-1), 0.98), rel=0.2)


@pytest.mark.usefixtures("blank_plots")
def test_woods_are_mapped_as_vegetation_and_as_nothing_else(tmp_path):
    ground = landscape(HYPER)
    ground[60:] = leaves(HYPER) * np.where(HYPER > 1400, 0.6, 1)  # wet leaves, which the mud filter catches too
    found = fitted(tmp_path, at_sensor(ground, HYPER), HYPER, sensor="generic").diagnostics
    assert [title for title, mask in found.removed.items() if mask[60:].any()] == ["vegetation"]
    assert len(found.removed) > 4 and "mud" not in Page(tmp_path / "fitted.html").text


@pytest.mark.usefixtures("blank_plots")
def test_the_recorded_command_repeats_the_run(tmp_path):
    flags = (*WATTS, "--src-scale", "1x5,1.02", "--view-zenith", 12, "--time", "2020-07-14T10:30", "--strict")
    start = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    text = report(tmp_path, at_sensor(landscape(LANDSAT), LANDSAT), LANDSAT, *flags, name="my scene.hdr").text
    assert all(fact in text for fact in ("Acquired2020-07-14 10:30 UTC", "Sun elevation55.0°", "View zenith12.0°"))
    command, version, time = re.search(r"Command(.*?) Versionquac (\S+) Time(.*) UTC", text).groups()
    assert version == __version__
    assert start <= datetime.datetime.fromisoformat(f"{time}Z") <= datetime.datetime.now(datetime.UTC)
    first = (tmp_path / "out.img").read_bytes()
    (tmp_path / "out.img").write_bytes(b"")
    assert run(*shlex.split(command)[1:], "--overwrite").exit_code == 0
    assert (tmp_path / "out.img").read_bytes() == first


def test_the_record_holds_no_secret_of_a_signed_url():
    options = Options(reference="https://example.org/a.tif?sig=SECRET", cog=0)
    assert record_of("correct", ["in", "out"], options).command.split()[4:] == [
        "--reference",
        "https://example.org/a.tif",
    ]


@pytest.mark.usefixtures("blank_plots")
def test_the_maps_show_the_mask_and_the_endmembers_where_they_lie(tmp_path):
    allowed = np.ones((48, 60, 1))
    allowed[:12, :] = 0
    mask = write_envi(tmp_path / "mask.hdr", allowed, None, "u1")
    correction = fitted(tmp_path, scene(LANDSAT), LANDSAT, mask=mask)
    page, places = Page(tmp_path / "fitted.html"), correction.diagnostics.steps.endmembers.places
    assert np.array_equal(page.image("Pixels removed as mask")[..., 3] > 0, allowed[..., 0] == 0)
    assert "mask 25%" in page.text
    dots = [[float(dot["cy"][:-1]), float(dot["cx"][:-1])] for dot in page.all("circle") if dot["r"] == "4"]
    assert np.array_equal(np.floor(np.array(dots) / 100 * [48, 60]), places)


@pytest.mark.parametrize("method", ["refined", "published"])
@pytest.mark.usefixtures("blank_plots")
def test_variable_haze_is_mapped_and_taken_out_of_the_picture(tmp_path, method):
    pixels = hazy(LANDSAT)
    correction = fitted(tmp_path, pixels, LANDSAT, method=method, haze="variable", haze_tile=24)
    view, result = view_of(correction), correction.public.apply(pixels.astype(np.float32))
    assert np.allclose(view.after([2, 0]), result[..., [2, 0]], atol=1e-5)
    with_gaps = np.where(correction.table.good, result[0, 190], np.nan)
    assert np.allclose(view.mean_spectra(np.array([190]))[1], with_gaps, atol=1e-5, equal_nan=True)
    shades = Page(tmp_path / "fitted.html").image("The haze map")[..., :3].mean(axis=(0, 2))
    assert shades[-20:].mean() > shades[:20].mean() + 60


@pytest.mark.parametrize("method", ["refined", "published"])
@pytest.mark.parametrize(
    ("nm", "shape", "said"),
    [
        ([660], (48, 60), "Grey (660 nm)"),
        ([660, 850], (48, 60), "False colour (850, 660 nm)"),
        ([550, 660, 850], (48, 60), "Colour infrared (850, 660, 550 nm)"),
        (np.arange(950, 1700, 25), (48, 60), "False colour"),
        (LANDSAT, (1, 10), "10 × 1 pixels"),
        (LANDSAT, (10, 1), "first line at the left"),
    ],
)
def test_odd_scenes(tmp_path, nm, shape, said, method):
    nm = np.array(nm, float)
    page = report(tmp_path, radiance(landscape(nm, *shape, patch=1), nm), nm, "--method", method)
    assert said in page.text
    assert page.image("Surface reflectance")[..., :3].std() > 5


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return report(tmp_path_factory.mktemp("plain"), scene(LANDSAT), LANDSAT, *SUNLIT)


def test_band_order_changes_no_picture(tmp_path, plain):
    pixels, order = scene(LANDSAT), [4, 0, 5, 2, 3, 1]
    shuffled = report(tmp_path, pixels[..., order], LANDSAT[order], *SUNLIT)
    for alt in ("Surface reflectance", "Offset:", "Gain:"):
        assert np.abs(plain.image(alt) - shuffled.image(alt)).mean() < 0.2


def test_bad_bands_may_hold_anything_and_have_no_wavelength(tmp_path, plain):
    pixels = scene(LANDSAT)
    junk = np.random.default_rng(0).choice([np.nan, np.inf, -np.inf, -3e38, 5], (48, 60, 3))
    page = report(tmp_path, np.dstack([pixels, junk]), [*LANDSAT, 0, 0, 11000], *SUNLIT)
    assert "6 of 9 bands corrected · 483–2206 nm" in page.text
    assert np.abs(page.image("Gain:") - plain.image("Gain:")).mean() < 0.5


@pytest.mark.usefixtures("blank_plots")
def test_a_scene_without_vegetation_says_so(tmp_path):
    ground = np.random.default_rng(0).uniform(0.3, 1, (48, 60, 1)) * np.array([0.15, 0.22, 0.3, 0.36, 0.45, 0.4])
    page = report(tmp_path, radiance(ground, LANDSAT), LANDSAT, *SUNLIT)
    assert "Mean vegetation None was used" in page.text
    assert "told apart by these bands: vegetation" in page.text


@pytest.mark.usefixtures("blank_plots")
def test_a_long_flight_line_is_turned_and_thinned(tmp_path):
    pixels = scene(LANDSAT, 9000, 40)
    pixels[:900] = np.nan
    picture = report(tmp_path, pixels, LANDSAT).image("The input")
    assert picture.shape[0] < picture.shape[1] <= 2100
    assert not picture[:, :200, 3].any()
    assert picture[:, 220:, 3].all()


def test_data_that_the_picture_misses(tmp_path):
    pixels = np.full((6300, 30, 6), np.nan)
    pixels[1:3] = scene(LANDSAT, 2, 30)
    page = report(tmp_path, pixels, LANDSAT)
    assert "the thinned picture holds none" in page.text
    assert page.image("Gain:").any()


def test_a_large_noisy_scene_still_fits_an_email(tmp_path):
    nm = HYPER[::2]
    pixels = radiance(landscape(nm, 680, 680, patch=1), nm)
    assert report(tmp_path, pixels, nm).path.stat().st_size < 1_000_000


@pytest.mark.usefixtures("blank_plots")
def test_all_scenes_of_a_set_are_named_and_all_endmembers_counted(tmp_path):
    sources = [write_envi(tmp_path / f"line{k}.hdr", scene(LANDSAT, seed=k), LANDSAT) for k in range(3)]
    assert run("fit", *sources, tmp_path / "all.csv", "--report", tmp_path / "all.html").exit_code == 0
    page = Page(tmp_path / "all.html")
    here = sum(dot["r"] == "4" for dot in page.all("circle"))
    assert "line0.hdr, line1.hdr, line2.hdr" in page.text
    assert f"{50 - here} more lie in the other cubes" in page.text


def test_names_and_header_text_stay_text(tmp_path):
    pixels, names = scene(LANDSAT), ["a", "b", "c", "d", "e", "<em>$\\bad^$ --x&amp;</em>"]
    pixels[..., 5] = 7  # a warning names a dead band
    page = report(tmp_path, pixels, LANDSAT, name="R&amp;D $x_$ '水'.hdr", band_names=names)
    assert "R&amp;D $x_$ '水'.hdr" in page.text
    assert names[5] in page.text
    assert not page.all("em")


def test_threads_and_plot_settings_change_no_byte(tmp_path):
    correction = fitted(tmp_path, scene(LANDSAT), LANDSAT)
    settings = {"text.usetex": True, "figure.autolayout": True, "axes.facecolor": "k", "font.family": "absent"}
    with matplotlib.rc_context(settings), ThreadPoolExecutor(2) as threads:
        pages = set(threads.map(lambda one: render_report(one.result, one.diagnostics, one.record), [correction] * 2))
    assert pages == {(tmp_path / "fitted.html").read_text(encoding="utf-8")}


@pytest.mark.usefixtures("blank_plots")
def test_a_report_reads_no_more_and_changes_no_pixel(tmp_path, monkeypatch):
    windows, plain = [], EnviCube.read
    monkeypatch.setattr(EnviCube, "read", lambda cube, window: windows.append(window) or plain(cube, window))
    source = write_envi(tmp_path / "in.hdr", scene(LANDSAT), LANDSAT)
    run("correct", source, tmp_path / "a.hdr")
    without = len(windows)
    run("correct", source, tmp_path / "b.hdr", "--report", tmp_path / "b.html")
    assert len(windows) == 2 * without > 0
    assert (tmp_path / "a.img").read_bytes() == (tmp_path / "b.img").read_bytes()


@pytest.mark.parametrize(("flags", "loaded"), [([], "[]"), (["--report", "r.html"], "['jinja2', 'matplotlib']")])
def test_plotting_code_is_loaded_only_for_a_report_and_is_silent(tmp_path, flags, loaded):
    write_envi(tmp_path / "in.hdr", scene(LANDSAT), LANDSAT)
    program = (
        "import sys; from quac_cli.commands.main import quac; quac(standalone_mode=False); "
        "print(sorted({'jinja2', 'matplotlib', 'matplotlib.pyplot'} & set(sys.modules)))"
    )
    call = [sys.executable, "-c", program, "correct", "in.hdr", "out.hdr", "-q", *flags]
    done = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (done.stdout.strip(), done.stderr) == (loaded, "")


def above_the_record(path):
    return path.read_text(encoding="utf-8").split("<footer>")[0]


def test_batch_writes_each_scenes_own_report_and_restores_a_lost_one(tmp_path):
    (tmp_path / "in").mkdir()
    for seed, name in enumerate("ab"):
        write_envi(tmp_path / "in" / f"{name}.hdr", scene(LANDSAT, seed=seed), LANDSAT)
    out, alone = tmp_path / "out", tmp_path / "alone.html"
    batch = ("batch", tmp_path / "in", "--out-dir", out, "--reports", "--jobs", 1)
    assert run(*batch).exit_code == 0
    run("correct", tmp_path / "in" / "b.hdr", tmp_path / "alone.hdr", "--report", alone)
    assert above_the_record(out / "b_report.html") == above_the_record(alone)
    assert "a.hdr" in Page(out / "a_report.html").text
    modified = (out / "a_report.html").stat().st_mtime_ns
    (out / "b_report.html").unlink()
    assert run(*batch).exit_code == 0
    assert above_the_record(out / "b_report.html") == above_the_record(alone)
    assert (out / "a_report.html").stat().st_mtime_ns == modified
