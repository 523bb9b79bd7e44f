import json

import numpy as np
import pytest
import rasterio
from container_files import write_tiff
from scenes import LANDSAT, correct, read, run, write_envi
from weather import WATT_FLAGS, cloudy

import quac_cli

PLACE = "{UTM, 1, 1, 500000, 4400000, 30, 30, 33, North, WGS-84}"
BOUNDS = ("--bounds", 500000 + 30 * 40.5, 4400000 - 30 * 130, 500000 + 30 * 150, 4400000 - 30 * 70)


@pytest.fixture
def source(tmp_path):
    return write_envi(tmp_path / "in.hdr", cloudy().stored, LANDSAT, map_info=PLACE)


@pytest.mark.parametrize("name", ["part.tif", "part.img"])
def test_bounds_cut_the_whole_scenes_result_its_maps_and_its_layer(tmp_path, source, name):
    flags = (*WATT_FLAGS, "--shadows", "correct", "--quality", tmp_path / "q.tif")
    whole, layer = correct(source, *flags).pixels, read(tmp_path / "q.tif")
    assert np.array_equal(correct(source, *flags, *BOUNDS, name=name).pixels, whole[70:130, 40:150])
    assert np.array_equal(read(tmp_path / "q.tif"), layer[70:130, 40:150])
    for path in (name, "q.tif"):
        with rasterio.open(tmp_path / path) as written:
            assert (written.crs.to_epsg(), tuple(written.bounds)) == (32633, (501200, 4396100, 504500, 4397900))
    run(
        "apply",
        source,
        tmp_path / "out_gain_offset.csv",
        tmp_path / "a.tif",
        "--dtype",
        "float32",
        *WATT_FLAGS,
        *BOUNDS,
    )
    assert np.array_equal(read(tmp_path / "a.tif"), whole[70:130, 40:150])


def test_bounds_that_cannot_be_are_refused(tmp_path, source):
    assert (
        "500000 4394000 506000 4400000" in run("correct", source, tmp_path / "a.tif", "--bounds", 10, 45, 11, 46).stderr
    )
    assert "west < east" in run("correct", source, tmp_path / "a.tif", "--bounds", 2, 0, 1, 1).stderr
    nowhere = write_envi(tmp_path / "n.hdr", cloudy().stored, LANDSAT)
    assert "no map grid" in run("correct", nowhere, tmp_path / "a.tif", *BOUNDS).stderr
    done = quac_cli.correct(source, tmp_path / "a.tif", bounds=np.array([0, 0, 500300, 5e6]))
    assert read(tmp_path / "a.tif").shape == (200, 10, 6) and "were cut to it" in done.notes[-1]


@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_a_cog_has_the_pixels_and_the_tags_of_a_geotiff_and_overviews(tmp_path, dtype):
    source = write_tiff(tmp_path / "in.tif", np.tile(cloudy().stored, (3, 3, 1)))
    flags = ("--wavelengths", ",".join(map(str, LANDSAT)), "--time", "2023-07-14T09:36:00")
    plain, cog = (
        correct(source, *flags, name="plain.tif", dtype=dtype),
        correct(source, *flags, "--cog", name="cog.tif", dtype=dtype),
    )
    assert np.array_equal(plain.pixels, cog.pixels)
    with rasterio.open(tmp_path / "cog.tif") as written, rasterio.open(tmp_path / "plain.tif") as other:
        assert written.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and written.overviews(1) == [2]
        for fact in ("transform", "crs", "nodata", "scales"):
            assert getattr(written, fact) == getattr(other, fact)
        assert [written.tags(2, ns) for ns in (None, "IMAGERY")] == [other.tags(2, ns) for ns in (None, "IMAGERY")]
    ours, theirs = (json.loads(run("info", tmp_path / name, "--json").stdout) for name in ("cog.tif", "plain.tif"))
    assert {key for key in ours if ours[key] != theirs[key]} == {"path"} and ours["time"]
    correct(source, *flags, "--cog", "--threads", 1, name="again.tif", dtype=dtype)
    assert (tmp_path / "again.tif").read_bytes() == (tmp_path / "cog.tif").read_bytes()
    assert not list(tmp_path.glob(".*"))


def test_cog_with_envi_with_wrong_options_and_in_a_batch(tmp_path, source):
    assert "--cog is for GeoTIFF" in run("correct", source, tmp_path / "a.hdr", "--cog").stderr
    assert "NONSENSE" in run("correct", source, tmp_path / "a.tif", "--cog", "--co", "NONSENSE=1").stderr
    command = (
        "batch",
        source,
        "--out-dir",
        tmp_path / "out",
        "--cog",
        "--co",
        "COMPRESS=ZSTD",
        "--jobs",
        1,
        "--json",
        *BOUNDS,
    )
    assert json.loads(run(*command).stdout)["done"] == 1 and json.loads(run(*command).stdout)["skipped"] == 1
    assert read(tmp_path / "out" / "in.tif").shape == (60, 110, 6)
