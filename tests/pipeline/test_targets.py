"""--targets, from the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from known_reflectance import METRES, NORTH, UTM, WEST, camera, coarser, geotiff, ground, map_info, refusal
from message_codes import sentences_with, the_warning
from rasterio.warp import transform
from scenes import HYPER, LANDSAT, correct, read, write_envi
from skies import at_sensor

import quac_cli

PANELS = {"white": (60, 40, 0.5), "grey": (60, 70, 0.22), "black": (60, 100, 0.04)}  # row, column, reflectance
TITLES = "name,row,column,size,reflectance"


def with_panels(nm=LANDSAT, **factors):
    truth, random = ground(nm), np.random.default_rng(0)
    for name, (row, column, reflectance) in PANELS.items():
        noise = random.normal(1, 0.004, (9, 9, len(nm)))
        truth[row - 4 : row + 5, column - 4 : column + 5] = factors.get(name, 1) * reflectance * noise
    return truth


TRUTH = with_panels()


def table(folder, *rows, titles=TITLES):
    lines = [f"{row},{PANELS[row][0]},{PANELS[row][1]},5,{PANELS[row][2]}" if row in PANELS else row for row in rows]
    (folder / "targets.csv").write_text("\n".join([titles, *lines]))
    return folder / "targets.csv"


def with_targets(folder, *rows, truth=TRUTH, source=None):
    return correct(source or camera(folder, truth), "--targets", table(folder, *rows))


def fates(found):
    return {one["name"]: (one["used"], one["problem"]) for one in found.summary["targets"]}


def test_one_target_gives_the_gain_and_two_the_whole_line(tmp_path):
    alone = correct(camera(tmp_path, TRUTH))
    one, two = with_targets(tmp_path, "white"), with_targets(tmp_path, "white", "black")
    assert two.error(TRUTH) < 0.005 < one.error(TRUTH) < 0.09 < alone.error(TRUTH)
    assert two.summary["error_bound"] < one.summary["error_bound"] < alone.summary["error_bound"]
    assert one.error(TRUTH) < one.summary["error_bound"]
    assert one.pixels[60, 40] == pytest.approx(0.5, abs=0.01)
    assert alone.summary["targets"] is None


CROPS = ground(LANDSAT) * 0.6 + np.array([0.02, 0.04, 0.03, 0.2, 0.15, 0.08])


def with_dark_panel(folder, land, stated, observed):
    truth = land.copy()
    truth[56:65, 36:45], truth[59:62, 99:102] = 0.5, observed
    return with_targets(folder, "white", f"black,60,100,3,{stated}", truth=truth), truth


@pytest.mark.parametrize(
    ("land", "stated", "observed"),
    [(CROPS, 0.04, 0.01), (CROPS, 0.08, 0.02), (ground(), 0.08, 0.02), (ground(), 0.1, 0.025), (ground(), 0.1, 0.04)],
)
def test_a_shaded_dark_panel_is_left_out(tmp_path, land, stated, observed):
    found, truth = with_dark_panel(tmp_path, land, stated, observed)
    assert fates(found)["black"] == (False, "shaded")
    assert found.error(truth) < min(0.1, found.summary["error_bound"])


def test_a_dark_panel_that_may_be_shaded_is_named_and_widens_the_bound(tmp_path):
    found, truth = with_dark_panel(tmp_path, ground(), 0.04, 0.01)
    assert fates(found)["black"] == (True, "shaded")
    assert "'black'" in the_warning(found.summary, "faulty-target-used")
    assert 0.15 < found.error(truth) < found.summary["error_bound"]


def test_a_dark_panel_may_be_far_darker_than_crops_in_the_infrared(tmp_path):
    found, truth = with_dark_panel(tmp_path, CROPS, 0.06, 0.06)
    assert [used for used, _ in fates(found).values()] == [True, True]
    assert found.error(truth) < 0.02


def test_a_dark_panel_that_is_as_dark_as_real_crops_in_the_visible_is_used(tmp_path):
    pines = Path(__file__).parents[2] / "examples" / "indian_pines.hdr"
    fitted = quac_cli.fit_files(pines)
    bands = [np.abs(fitted.wavelengths_nm - nm).argmin() for nm in (475, 560, 668, 717, 842)]
    truth = fitted.apply(read(pines))[..., bands].repeat(2, axis=0).repeat(2, axis=1)
    truth[59:62, 39:42], truth[59:62, 99:102] = 0.25, 0.035
    stored, targets = 4000 + 1e5 * truth, table(tmp_path, "white,60,40,3,0.25", "black,60,100,3,0.035")
    found = quac_cli.fit(stored, fitted.wavelengths_nm[bands], units="dn", targets=targets)
    assert np.abs(found.apply(stored) - truth).sum() / truth.sum() < 0.02


def test_each_residual_is_reported(tmp_path):
    found = with_targets(tmp_path, "white", "black", "grey,60,70,5,0.23")
    notes = sentences_with(found.summary, "target-residual")
    for target, (row, column, _), known in zip(
        found.summary["targets"], map(PANELS.get, fates(found)), (0.5, 0.04, 0.23), strict=True
    ):
        shown = found.pixels[row - 2 : row + 3, column - 2 : column + 3].mean(axis=(0, 1))
        assert target["residual"] == pytest.approx(np.abs(shown - known).mean() / known, abs=2e-4)
        (note,) = (note for note in notes if f"'{target['name']}'" in note)
        assert f" {target['residual']:.1%}" in note


def test_the_scene_steadies_two_targets_that_are_alike(tmp_path):
    found = with_targets(tmp_path, "white,60,40,5,0.49", "twin,60,70,5,0.515", truth=with_panels(grey=0.505 / 0.22))
    assert found.error(with_panels(grey=0.505 / 0.22)) < 0.09


def test_a_calibration_and_a_target(tmp_path):
    source = write_envi(tmp_path / "in.hdr", 1.06 * at_sensor(TRUTH, LANDSAT), LANDSAT)
    flags = "--units", "W/m2/sr/um", "--sun-elevation", 55
    alone, found = correct(source, *flags), correct(source, "--targets", table(tmp_path, "white"), *flags)
    assert found.error(TRUTH) < alone.error(TRUTH) / 2
    assert found.summary["error_bound"] < alone.summary["error_bound"]


def test_a_spectrum_that_covers_only_some_bands(tmp_path):
    truth = with_panels(HYPER)
    np.savetxt(tmp_path / "white.txt", np.c_[np.arange(350, 1001), np.full(651, 50.0)])
    source = camera(tmp_path, truth, HYPER)
    found = with_targets(tmp_path, "white,60,40,5,white.txt", source=source)
    panel = found.pixels[58:63, 38:43].mean(axis=(0, 1))
    assert panel[HYPER < 1000] == pytest.approx(0.5, abs=0.01)
    assert (
        found.error(truth)
        < found.summary["error_bound"]
        > with_targets(tmp_path, "white", source=source).summary["error_bound"]
    )


@pytest.mark.parametrize(
    ("rows", "factors", "name", "problem"),
    [
        (["white", "black", "grey"], {"grey": 0.4}, "grey", "shaded"),
        (["white", "grey"], {"white": 0.2}, "white", "shaded"),
        (["white", "black", "grey,60,40,3,0.22"], {}, "grey", "misplaced"),
        (["white", "black", "grey,60,74,5,0.22"], {}, "grey", "mixed"),
        (["white", "black", "grey,60,74,1,0.22"], {}, "grey", "mixed"),
        (["white", "black", "grey,600,70,5,0.22"], {}, "grey", "outside"),
    ],
)
def test_a_bad_target_is_named_and_left_out(tmp_path, rows, factors, name, problem):
    truth = with_panels(**factors)
    found = with_targets(tmp_path, *rows, truth=truth)
    assert fates(found) == dict.fromkeys(fates(found), (True, None)) | {name: (False, problem)}
    assert f"'{name}'" in the_warning(found.summary, "target-left-out")
    assert found.error(truth) < min(0.1, found.summary["error_bound"])


def test_a_lone_target_in_deep_shade_gives_way_to_the_scene(tmp_path):
    truth = with_panels(white=0.15)
    found = with_targets(tmp_path, "white", truth=truth)
    assert fates(found) == {"white": (False, "shaded")}
    assert "'white'" in the_warning(found.summary, "target-left-out")
    assert (found.summary["verdict"], found.summary["reason_codes"][0]) == ("poor", "target-doubted")
    assert found.error(truth) < 0.3


def test_a_lone_target_is_never_very_sure_but_a_calibration_or_others_can_confirm_it(tmp_path):
    summary = with_targets(tmp_path, "white").summary
    assert (summary["verdict"], summary["reason_codes"][0]) == ("fair", "target-doubted")
    assert with_targets(tmp_path, *PANELS).summary["error_bound"] < 0.08
    assert calibrated(tmp_path, TRUTH, "white").summary["verdict"] == "good"


def calibrated(folder, truth, *rows, light=1):
    source = write_envi(folder / "in.hdr", light * at_sensor(truth, LANDSAT), LANDSAT)
    return correct(source, "--targets", table(folder, *rows), "--units", "W/m2/sr/um", "--sun-elevation", 55)


def test_a_calibration_outweighs_a_target_that_lies_on_other_ground(tmp_path):
    truth = ground()
    truth[56:65, 36:45] = [0.03, 0.05, 0.03, 0.35, 0.17, 0.07]
    found = calibrated(tmp_path, truth, "white")
    assert not fates(found)["white"][0]
    assert found.error(truth) < 0.08


def test_a_target_outweighs_a_calibration_whose_light_alone_is_wrong(tmp_path):
    found = calibrated(tmp_path, TRUTH, "white", "grey", light=0.7)
    assert fates(found) == {"white": (True, None), "grey": (True, None)}
    assert found.error(TRUTH) < 0.05


@pytest.mark.parametrize(
    ("gamma", "rows", "is_named"), [(2.2, ["white"], True), (2.2, PANELS, True), (1, PANELS, False)]
)
def test_a_picture_is_taken_for_srgb_unless_three_targets_show_it_linear(tmp_path, gamma, rows, is_named):
    truth = TRUTH[..., :3]
    source = write_envi(
        tmp_path / "in.hdr", np.round(250 * (truth / 0.55).clip(0, 1) ** (1 / gamma)), LANDSAT[:3], "u1"
    )
    found = with_targets(tmp_path, *rows, source=source)
    assert ("not-linear" in found.summary["reason_codes"]) == is_named
    assert found.error(truth) < found.summary["error_bound"]


def test_many_targets_outvote_the_few_that_are_wrong(tmp_path):
    truth, rows = ground(), []
    for place in range(40):
        row, column, reflectance = 5 + 14 * (place // 8), 5 + 14 * (place % 8), 0.05 + 0.01 * place
        truth[row - 2 : row + 3, column - 2 : column + 3] = reflectance * (0.5 if place % 10 == 9 else 1)
        rows.append(f"p{place},{row},{column},3,{reflectance}")
    found = with_targets(tmp_path, *rows, truth=truth)
    assert [name for name, (used, _) in fates(found).items() if not used] == ["p9", "p19", "p29", "p39"]
    assert found.error(truth) < 0.005


@pytest.mark.parametrize(("dtype", "top"), [("u1", 255), ("u1", 254), ("<u2", 4095), ("<u2", 65520), ("<f4", 812.5)])
def test_a_saturated_target_is_left_out_and_alone_is_refused(tmp_path, dtype, top):
    source = write_envi(tmp_path / "in.hdr", np.minimum((TRUTH + 0.03) * top / 0.47, top), LANDSAT, dtype)
    found = with_targets(tmp_path, *PANELS, source=source)
    assert fates(found)["white"] == (False, "saturated")
    assert found.pixels[60, 70] == pytest.approx(0.22, abs=0.005)
    assert "'white' is saturated" in refusal(
        "correct", source, tmp_path / "b.hdr", "--targets", table(tmp_path, "white")
    )


def test_a_perfectly_even_panel_is_not_saturated(tmp_path):
    truth = ground()
    truth[56:65, 36:45] = 0.9
    assert fates(with_targets(tmp_path, "white,60,40,5,0.9", truth=truth)) == {"white": (True, None)}


def test_fill_is_no_target_and_the_mask_has_no_say(tmp_path):
    stored = read(camera(tmp_path, TRUTH))
    stored[50:70, 60:80] = np.nan
    source = write_envi(tmp_path / "in.hdr", stored, LANDSAT)
    mask = write_envi(tmp_path / "mask.hdr", np.arange(120 * 150).reshape(120, 150, 1) < 50 * 150, None, "u1")
    found = correct(source, "--targets", table(tmp_path, *PANELS), "--mask", mask)
    assert fates(found) == {"white": (True, None), "grey": (False, "no-data"), "black": (True, None)}


def place(name, down=0, across=0):
    return WEST + METRES * (PANELS[name][1] + 0.5 + across), NORTH - METRES * (PANELS[name][0] + 0.5 + down)


def test_coordinates_and_geojson_find_the_same_pixels(tmp_path):
    source = camera(tmp_path, TRUTH)
    expected = quac_cli.fit_files(source, targets=table(tmp_path, "white", "black")).gain

    def degrees(point):
        return [value for (value,) in transform(UTM, "EPSG:4326", *([one] for one in point))]

    rows = (f"{name},{place(name)[0]},{place(name)[1]},5,{PANELS[name][2]}" for name in ("white", "black"))
    files = [table(tmp_path, *rows, titles="name,x,y,size,reflectance")]
    corners = [
        place("black", 2.4 * down, 2.4 * across) for down, across in ((-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1))
    ]
    for convert, extra in (
        (degrees, {}),
        (list, {}),
        (list, {"crs": {"properties": {"name": f"urn:ogc:def:crs:{UTM}"}}}),
    ):
        point = {"type": "Point", "coordinates": convert(place("white"))}
        polygon = {"type": "MultiPolygon", "coordinates": [[list(map(convert, corners))]]}
        features = [
            {"type": "Feature", "geometry": point, "properties": {"Reflectance": "50 %", "size": 5}},
            {"type": "Feature", "geometry": polygon, "properties": {"reflectance": 0.04, "name": None}},
        ]
        files.append(tmp_path / f"{len(files)}.geojson")
        files[-1].write_text(json.dumps({"type": "FeatureCollection", "features": features} | extra))
    for file in files:
        assert quac_cli.fit_files(source, targets=file).gain == pytest.approx(expected), file


def test_in_a_scene_set_coordinates_are_looked_for_in_every_scene(tmp_path):
    stored = read(camera(tmp_path, TRUTH))
    west = write_envi(tmp_path / "west.hdr", stored[:, :75], LANDSAT, map_info=map_info())
    east = write_envi(tmp_path / "east.hdr", stored[:, 75:], LANDSAT, map_info=map_info(WEST + 75 * METRES))
    rows = (f"{place(name)[0]},{place(name)[1]},{PANELS[name][2]}" for name in ("white", "black"))
    found = quac_cli.fit_files([west, east], targets=table(tmp_path, *rows, titles="x,y,reflectance"))
    assert [one["used"] for one in found.targets] == [True, True]
    assert np.abs(found.apply(stored) - TRUTH).sum() < 0.01 * TRUTH.sum()


def test_targets_refine_a_reference_and_the_report_plots_both(tmp_path):
    reference, page = geotiff(tmp_path / "r.tif", 1.1 * coarser(TRUTH)), tmp_path / "page.html"
    flags = "--reference", reference, "--targets", table(tmp_path, "white", "grey"), "--report", page
    assert correct(camera(tmp_path, TRUTH), *flags).error(TRUTH) < 0.01
    assert page.read_text().partition('id="targets"')[2].partition("</section>")[0].count("data:image/webp") == 3


def test_an_array_takes_targets(tmp_path):
    stored = read(camera(tmp_path, TRUTH))
    found = quac_cli.fit(stored, LANDSAT, targets=table(tmp_path, "white", "black"))
    assert found.apply(stored[60, 70]) == pytest.approx(0.22, abs=0.005)


def test_refusals(tmp_path):
    command = "correct", write_envi(tmp_path / "in.hdr", at_sensor(TRUTH, LANDSAT), LANDSAT), tmp_path / "out.hdr"
    assert "120 rows and 150 columns" in refusal(*command, "--targets", table(tmp_path, "a,140,10,3,0.5"))
    assert "no georeferencing" in refusal(*command, "--targets", table(tmp_path, "1,2,0.5", titles="x,y,reflectance"))
    assert "--method published" in refusal(*command, "--targets", table(tmp_path, "white"), "--method", "published")
    refusal("fit", command[1], tmp_path / "targets.csv", "--targets", tmp_path / "targets.csv", "--overwrite")
    assert (tmp_path / "targets.csv").read_text().startswith(TITLES)


def test_a_lone_shaded_target_gives_way_to_a_reference(tmp_path):
    truth = with_panels(white=0.75)
    flags = "--reference", geotiff(tmp_path / "r.tif", coarser(truth)), "--targets", table(tmp_path, "white")
    found = correct(camera(tmp_path, truth), *flags)
    assert fates(found) == {"white": (False, "shaded")}
    assert found.error(truth) < 0.003


def test_the_scene_checks_the_brighter_of_two_targets(tmp_path):
    found = with_targets(tmp_path, "white", "black", truth=with_panels(white=0.3, black=0.6))
    assert fates(found)["white"][1] == "shaded"
    assert found.summary["verdict"] != "good"


def test_values_with_a_gamma_leave_no_majority(tmp_path):
    source = write_envi(tmp_path / "in.hdr", 250 * np.clip(TRUTH, 0, 1) ** (1 / 2.2), LANDSAT)
    summary = with_targets(tmp_path, *PANELS, source=source).summary
    assert summary["verdict"] != "good"
    assert "target-doubted" in summary["reason_codes"]


@pytest.mark.parametrize(
    ("row", "level", "code"),
    [
        ("Total,120,140,10,0.54", "warning", "rows-taken-for-totals"),
        ("Total,,,,0.54", "note", "rows-are-no-targets"),
        ("#grey,60,70,5,0.22", "note", "rows-taken-for-comments"),
    ],
)
def test_a_row_that_is_left_out_is_named(tmp_path, row, level, code):
    found = with_targets(tmp_path, "white", "black", row)
    assert list(fates(found)) == ["white", "black"]
    assert code in found.summary[f"{level}_codes"]


def test_targets_that_share_a_mistake_do_not_overrule_a_calibration_in_silence(tmp_path):
    summary = calibrated(tmp_path, with_panels(white=0.6, grey=0.6, black=0.6), *PANELS).summary
    assert (summary["verdict"], summary["reason_codes"][0]) == ("fair", "target-doubted")


@pytest.mark.parametrize("black", [0, 0.02])
def test_a_black_panel_on_bright_land_does_not_cost_the_white_one(tmp_path, black):
    found, truth = with_dark_panel(tmp_path, CROPS + 0.05, black, black)
    assert found.error(truth) < 0.02
