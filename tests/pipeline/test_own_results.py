"""One of quac's own results, read as an image of reflectance: its error bound and its quality layer."""

import re

import pytest
from known_reflectance import compared, map_info
from message_codes import the_note
from scenes import LANDSAT, correct, read, run, write_envi
from weather import WATT_FLAGS, cloudy

from quac_cli.acquisition.reflectance_bands import open_reflectance
from quac_cli.engine.uncertainty.verdict import FAIR_BOUND, GOOD_BOUND
from quac_cli.model.window import Window
from quac_cli.pipeline.reflectance_image import with_scaling

SCENE = cloudy()
ALL_PIXELS = SCENE.cloud.size


@pytest.fixture
def source(tmp_path):
    return write_envi(tmp_path / "in.hdr", SCENE.stored, LANDSAT, map_info=map_info())


def opened(path):
    with open_reflectance(path, None, "--bands") as image:
        return with_scaling(image, Window(0, image.meta.lines, 0, image.meta.samples))


@pytest.mark.parametrize("name", ["out.hdr", "out.tif"])
def test_it_brings_its_bound_and_its_layer_to_any_folder_and_name(tmp_path, source, name):
    done = correct(source, *WATT_FLAGS, "--quality", tmp_path / "q.tif", name=name)
    bits, moved = read(tmp_path / "q.tif")[..., 0], tmp_path / "moved"
    moved.mkdir()
    for path in tmp_path.glob("out.*"):
        path.rename(moved / path.name)
    (tmp_path / "q.tif").rename(moved / "flags.TIF")
    assert opened(moved / name).error_bound == done.summary["error_bound"]
    found = compared(moved / name, moved / name)
    assert found["pixels"] == (bits & 15 == 0).sum() < 0.95 * ALL_PIXELS and (bits == 16).any()
    assert "flags.TIF" in the_note(found, "quality-layer-used")


def test_the_images_bytes_do_not_depend_on_its_layer(tmp_path, source):
    correct(source, *WATT_FLAGS, name="a.tif")
    correct(source, *WATT_FLAGS, "--quality", tmp_path / "q.tif", name="b.tif")
    assert (tmp_path / "a.tif").read_bytes() == (tmp_path / "b.tif").read_bytes()


@pytest.mark.parametrize(
    "flags", [(*WATT_FLAGS, "--sun-elevation", 50), (*WATT_FLAGS, "--bounds", 500000, 5299500, 500500, 5300000)]
)
def test_a_layer_of_another_run_or_grid_is_not_used(tmp_path, source, flags):
    correct(source, *WATT_FLAGS, "--quality", tmp_path / "out_quality.tif")
    rows, columns, _ = correct(source, *flags).pixels.shape
    found = compared(tmp_path / "out.hdr", tmp_path / "out.hdr")
    assert found["pixels"] == rows * columns
    assert "--mask" in the_note(found, "clouds-counted")


def test_a_layer_that_cannot_show_clouds_says_so(tmp_path):
    source = write_envi(tmp_path / "in.hdr", SCENE.stored[..., [0, 1, 3]], LANDSAT[[0, 1, 3]])
    correct(source, *WATT_FLAGS, "--quality", tmp_path / "q.tif")
    assert "clouds-undecided" in compared(tmp_path / "out.hdr", tmp_path / "out.hdr")["note_codes"]


def test_a_result_from_before_the_digest_keeps_its_bound_and_a_poor_one_is_named(tmp_path, source):
    correct(source, *WATT_FLAGS, "--quality", tmp_path / "q.tif")
    header = tmp_path / "out.hdr"
    text = re.sub(r"quac (run|verdict|error bound) = .*\n", "", header.read_text(encoding="utf-8"))
    header.write_text(f"{text}quac verdict = poor\nquac error bound = 1.25\n", encoding="utf-8")
    image = opened(header)
    assert image.error_bound == 1.25
    assert [message.code for message in image.messages] == ["clouds-counted", "result-is-poor"]


def test_a_stored_tables_result_counts_as_fair_and_anothers_image_has_no_bound(tmp_path, source):
    pixels = correct(source, *WATT_FLAGS).pixels
    assert run("apply", source, tmp_path / "out_gain_offset.csv", tmp_path / "again.tif").exit_code == 0
    assert GOOD_BOUND < opened(tmp_path / "again.tif").error_bound < FAIR_BOUND
    other = opened(write_envi(tmp_path / "other.hdr", pixels, LANDSAT))
    assert other.error_bound is None and "clouds-counted" not in [message.code for message in other.messages]
