"""A table with a haze map."""

import shutil

import numpy as np
import pytest
import rasterio
from reusing import applied, calibrated, cube, done, fitted, geotiff, hazy, refusal, snapshot
from scenes import LANDSAT, read

import quac_cli
from quac_cli import Correction, InputError
from quac_cli.model import choices
from quac_cli.pipeline import arrays

VARIABLE = ("--haze", "variable", "--haze-tile", 16)
PIXELS = hazy()


@pytest.fixture
def source(tmp_path):
    return geotiff(tmp_path / "in.tif", PIXELS)


@pytest.mark.parametrize("method", choices.METHODS)
def test_fit_writes_the_map_and_apply_gives_the_pixels_of_correct(tmp_path, source, method):
    flags = (*VARIABLE, "--method", method)
    done("correct", source, tmp_path / "direct.hdr", "--dtype", "float32", *flags)
    assert done("fit", source, tmp_path / "t.csv", *flags)["haze_map"] == str(tmp_path / "t_haze.tif")
    pixels, summary = applied(source, tmp_path / "t.csv")
    assert np.array_equal(pixels, read(tmp_path / "direct.hdr")) and not summary["warnings"]
    plain = Correction.load(tmp_path / "t.csv")
    assert np.abs(pixels - plain.gain * (PIXELS - plain.offset)).max() > 0.02
    # The ENVI output has the same grid in other words, and its copy of the map is as good as the first.
    assert not done("apply", source, tmp_path / "applied_gain_offset.csv", tmp_path / "again.tif")["warnings"]
    done("apply", tmp_path / "direct.hdr", tmp_path / "t.csv", tmp_path / "twice.hdr")


def test_the_haze_is_converted_with_the_table(tmp_path):
    first, second = calibrated(tmp_path / "a.hdr", PIXELS, 0.5, 0), calibrated(tmp_path / "b.hdr", PIXELS, 0.02, -7)
    table = fitted(first, flags=VARIABLE)
    assert np.allclose(applied(first, table)[0], applied(second, table)[0], atol=1e-5)


def test_another_grid_is_refused(tmp_path, source):
    table = fitted(source, flags=VARIABLE)
    for pixels, place in ((PIXELS[1:], {}), (PIXELS, {"left": 600030}), (PIXELS, {"crs": "EPSG:32633"})):
        other = geotiff(tmp_path / "other.tif", pixels, **place)
        assert "another grid" in refusal("apply", other, table, tmp_path / "out.tif")
    assert applied(cube(tmp_path / "bare.hdr", PIXELS), table)[1]["warning_codes"] == ["georeferenced-on-one-side"]


def test_a_missing_foreign_or_damaged_map_is_refused(tmp_path, source):
    table, haze = fitted(source, flags=VARIABLE), tmp_path / "table_haze.tif"
    arguments, whole = ("apply", source, table, tmp_path / "out.tif"), haze.read_bytes()
    with rasterio.open(haze, "r+") as raster:
        raster.update_tags(QUAC_HAZE_MAP="2")
    assert "later quac" in refusal(*arguments)
    for content in (whole[: len(whole) // 2], b"", source.read_bytes()):
        haze.write_bytes(content)
        assert "not a haze map" in refusal(*arguments)
    done("fit", geotiff(tmp_path / "other.tif", PIXELS[:, ::-1]), tmp_path / "other.csv", *VARIABLE)
    (tmp_path / "other_haze.tif").replace(haze)
    assert "not the haze map that was made with" in refusal(*arguments)
    haze.unlink()
    assert "table_haze.tif, which is missing" in refusal(*arguments)
    assert not list(tmp_path.glob("out*"))


def test_no_output_replaces_the_map_and_the_map_replaces_no_input(tmp_path, source):
    table, before = fitted(source, flags=VARIABLE), snapshot(tmp_path)
    assert "would replace" in refusal("apply", source, table, tmp_path / "table_haze.tif", "--overwrite")
    done("apply", source, table, tmp_path / "table.tif")  # its copy of the table shares the map
    assert snapshot(tmp_path).items() >= before.items()
    named = source.rename(tmp_path / "x_haze.tif")
    assert "would replace" in refusal("fit", named, tmp_path / "x.csv", *VARIABLE, "--overwrite")
    assert "would replace" in refusal("apply", named, table, tmp_path / "x.hdr", "--overwrite")


@pytest.mark.parametrize("command", ["correct", "fit", "apply", "save"])
def test_the_map_of_a_replaced_table_goes_with_it(tmp_path, source, command):
    out, table, uniform = tmp_path / "out.hdr", tmp_path / "out_gain_offset.csv", fitted(source)
    done("correct", source, out, *VARIABLE)
    assert (tmp_path / "out_haze.tif").exists()
    if command == "save":
        Correction.load(uniform).save(table, overwrite=True)
    else:
        done(command, source, *{"correct": [out], "fit": [table], "apply": [uniform, out]}[command], "--overwrite")
    assert not (tmp_path / "out_haze.tif").exists()


def test_a_map_that_is_in_use_or_is_no_map_stays(tmp_path, source):
    table, haze = fitted(source, flags=VARIABLE), tmp_path / "table_haze.tif"
    twin = shutil.copy(table, tmp_path / "table_gain_offset.csv")
    expected = quac_cli.fit_files(source).apply(PIXELS)
    assert np.array_equal(applied(source, fitted(source))[0], expected) and haze.exists()
    haze.write_text("mine")
    done("fit", source, twin, "--overwrite")
    assert haze.read_text() == "mine"


@pytest.mark.parametrize("method", choices.METHODS)
def test_an_array_is_applied_whole_or_by_rows(tmp_path, monkeypatch, method):
    found = quac_cli.fit(PIXELS, LANDSAT, haze="variable", haze_tile=16, method=method)
    whole = found.apply(PIXELS)
    found.save(tmp_path / "t.csv")
    assert np.array_equal(applied(cube(tmp_path / "in.hdr", PIXELS), tmp_path / "t.csv")[0], whole)
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 500)
    assert np.array_equal(found.apply(PIXELS[159], row=159), whole[159])
    assert np.array_equal(found.apply(PIXELS[40:50], row=40), whole[40:50])
    for part, row in ((PIXELS[3], None), (PIXELS[:2], 159), (PIXELS[3], -1), (PIXELS[:, 1:], None), (PIXELS[0, 0], 0)):
        with pytest.raises(InputError, match="row="):
            found.apply(part, row=row)
