"""What the plots are made of."""

from dataclasses import replace

import numpy as np
import pytest
from pages import fitted, scene, view_of
from scenes import HYPER, LANDSAT, leaves, radiance

from quac_cli.model.bands import Bands
from quac_cli.report.chart import Axis, Chart
from quac_cli.report.html import FLAG
from quac_cli.report.pictures import PictureLayout, white_level
from quac_cli.report.plots import typical_surfaces


def axis_of(nm, bad=()):
    good = np.ones(len(nm), bool)
    good[list(bad)] = False
    return Axis.of(Bands(np.array(nm, float)), good)


def ends(axis):
    return [(axis.nm[run[0]], axis.nm[run[-1]]) for run in axis.runs]


def test_the_uncertainty_is_shaded_within_each_run_of_bands():
    chart = Chart(axis_of(HYPER, [20, 21]), "")
    chart.shade(np.full((1, len(HYPER)), 0.3), np.full((1, len(HYPER)), 0.02), ["red"])
    left, right = (drawn.get_paths()[0].get_extents() for drawn in chart.axes.collections)
    assert (left.x1, right.x0) == (HYPER[19], HYPER[22])
    assert (left.y0, left.y1) == pytest.approx((0.28, 0.32))


def test_bad_and_absent_bands_are_gaps():
    nm = np.r_[400:700:10, 900:1000:10][::-1]
    assert ends(axis_of(nm, np.flatnonzero(nm == 500))) == [(400, 490), (510, 690), (900, 990)]


def test_bad_bands_of_an_overlapping_detector_leave_no_gap():
    assert ends(axis_of(np.r_[400:930:10, 853:1200:10], range(53, 61))) == [(400, 1193)]


@pytest.mark.parametrize(("nm", "bad", "dots"), [(LANDSAT, [1], 5), (HYPER, [], 0), (HYPER, [9, 11], 1)])
def test_few_or_lone_bands_are_points(nm, bad, dots):
    chart = Chart(axis_of(nm, bad), "")
    chart.draw(np.ones(len(nm)), ["red"])
    assert sum(len(drawn.get_offsets()) for drawn in chart.axes.collections if hasattr(drawn, "get_sizes")) == dots


def test_a_spike_does_not_flatten_a_plot():
    nm = np.arange(400, 2400, 10)
    chart, spectrum = Chart(axis_of(nm), ""), np.where(nm == 1340, 40, 0.5)
    chart.linear(spectrum)
    assert 0.5 < chart.axes.get_ylim()[1] < 1


def test_haze_over_dark_ground_is_not_white():
    after = np.full((100, 1, 3), 0.04)
    assert white_level(after + 0.06, after, np.ones((100, 1), bool)) == 0.15


def test_a_flag_is_set_as_code_with_its_value():
    assert FLAG.findall("Give --units and --src-scale, or --units dn. Try --mask or --haze variable.") == [
        *("--units", "--src-scale", "--units dn", "--mask", "--haze variable")
    ]
    assert FLAG.findall("If so, add: --src-scale 1,2 --src-offset -3") == ["--src-scale 1,2", "--src-offset -3"]


def test_dots_turn_with_the_picture():
    frame, picture = PictureLayout(100, 10), np.zeros((100, 10))
    picture[7, 2] = 1
    across, down = frame.position(7, 2)
    assert frame.laid(picture)[int(down / 10), int(across)] == 1


@pytest.mark.usefixtures("blank_plots")
def test_typical_surfaces_are_what_they_are_called(tmp_path):
    truths = {
        "Vegetation": leaves(LANDSAT),
        "Bare ground": np.array([0.1, 0.15, 0.2, 0.26, 0.35, 0.3]),
        "Water": np.array([0.025, 0.035, 0.02, 0.005, 0.002, 0.002]),
    }
    cloud = np.full(6, 0.6)
    ground = np.repeat([*truths.values(), cloud], [20, 14, 12, 2], axis=0)[:, None]
    truths["Brightest surface"] = truths["Bare ground"]
    pixels = radiance(ground * np.random.default_rng(0).normal(1, 0.01, (48, 60, 6)), LANDSAT)
    correction = fitted(tmp_path, pixels, LANDSAT, units="W/m2/sr/um", sun_elevation=60)
    found = typical_surfaces(view_of(correction))
    assert [surface.name for surface in found] == list(truths)
    for surface in found:
        stored = surface.before / correction.diagnostics.toa.scale
        assert np.allclose(stored, radiance(truths[surface.name], LANDSAT), rtol=0.03)
        assert np.allclose(surface.after, correction.public.apply(stored), atol=1e-5)


@pytest.mark.usefixtures("blank_plots")
def test_snow_is_not_bare_ground(tmp_path):
    ground = np.repeat([leaves(LANDSAT), [0.6, 0.62, 0.68, 0.7, 0.1, 0.08]], [2, 46], axis=0)[:, None]
    pixels = radiance(ground * np.random.default_rng(0).normal(1, 0.01, (48, 60, 6)), LANDSAT)
    view = view_of(fitted(tmp_path, pixels, LANDSAT, units="W/m2/sr/um", sun_elevation=60))
    view = replace(view, found=replace(view.found, cloud=np.zeros((48, 60), bool)))  # as where snow is all the land
    assert "Bare ground" not in [surface.name for surface in typical_surfaces(view)]


@pytest.mark.usefixtures("blank_plots")
def test_a_declared_calibration_gives_the_units_and_the_zero(tmp_path):
    pixels, keys = scene(LANDSAT), {"data_gain_values": [0.01] * 6, "data_offset_values": [-50] * 6}
    plain = view_of(fitted(tmp_path, pixels, LANDSAT, units="W/m2/sr/um"))
    counts = view_of(fitted(tmp_path, (pixels + 50) / 0.01, LANDSAT, keys, units="W/m2/sr/um"))
    assert counts.quantity == ("Radiance", "W/m²/sr/µm")
    assert np.allclose(counts.before([0, 3]), plain.before([0, 3]), atol=1e-3)


@pytest.mark.parametrize("method", ["refined", "published"])
@pytest.mark.usefixtures("blank_plots")
def test_the_page_says_when_the_filters_were_set_aside(tmp_path, method):
    profile = tmp_path / "strict.yaml"
    both_ways = (f"{{first_nm: {a}, second_nm: {b}, threshold: -1}}" for a, b in ((835, 662), (662, 835)))
    profile.write_text(f"name: strict\nfilters: [{', '.join(both_ways)}]\n")
    for sensor, aside in (("landsat7", False), (profile, True)):
        fitted(tmp_path, scene(LANDSAT), LANDSAT, method=method, sensor=sensor)
        assert ("so they were set aside" in (tmp_path / "fitted.html").read_text(encoding="utf-8")) == aside
