"""Airbus's DIMAP products."""

import json
import re
import shutil

import container_files as make
import numpy as np
import pytest
import rasterio
from scenes import correct, landscape, run, write_envi
from skies import at_sensor

import quac_cli


def scene(neo=False):
    edges = np.array(list((make.NEO_EDGES if neo else make.EDGES).values()), float)
    nm = edges.mean(axis=1)
    return np.rint(at_sensor(landscape(nm, 70, 60), nm) * (7 + np.arange(len(nm)))), nm, np.diff(edges)[:, 0]


@pytest.mark.parametrize("neo", [False, True])
@pytest.mark.parametrize("size", [2.0, None], ids=["ortho", "sensor"])
def test_tiles_and_sets_give_the_reflectance_of_the_same_pixels_in_envi(tmp_path, neo, size):
    stored, nm, fwhm = scene(neo)
    done = correct(make.dimap(tmp_path, stored, neo, size=size), "--ground-elevation", 0, name="out.tif")
    place = {"map_info": ["UTM", 1, 1, 578000, 4983000, 2, 2, 32, "North", "WGS-84"]} if size else {}
    twin = write_envi(tmp_path / "twin.hdr", stored, nm, "<u2", fwhm=list(fwhm), data_ignore_value=0, **place)
    scales = ",".join(str(1 / gain) for gain in 7 + np.arange(len(nm)))
    flags = (
        "--units",
        "W/m2/sr/um",
        "--src-scale",
        scales,
        "--sun-elevation",
        55,
        "--time",
        "2023-07-14",
        "--ground-elevation",
        0,
    )
    np.testing.assert_allclose(done.pixels, correct(twin, *flags, name="t.hdr").pixels, atol=1e-5)
    assert done.summary["sensor"] == ("pleiades-neo" if neo else "pleiades")
    with rasterio.open(tmp_path / "out.tif") as written:
        assert not size or tuple(written.transform)[:6] == (2, 0, 578000, 0, -2, 4983000)


def test_a_tile_that_is_named_is_read_alone_and_a_missing_or_cut_one_is_an_error(tmp_path):
    metadata = make.dimap(tmp_path, scene()[0])
    (tile,) = tmp_path.glob("*R1C1.TIF")
    assert correct(tile).pixels.shape == (40, 32, 4)
    tile.write_bytes(tile.read_bytes()[:5000])
    assert "truncated" in run("correct", metadata, tmp_path / "a.tif").stderr
    tile.unlink()
    assert f"{tile.name} is missing" in run("correct", metadata, tmp_path / "a.tif").stderr
    metadata.write_text(metadata.read_text()[:900])
    assert "not whole XML" in run("correct", tmp_path, tmp_path / "a.tif").stderr


def test_reflectance_is_refused_and_serves_as_the_truth(tmp_path):
    (tmp_path / "l2").mkdir()
    stored, nm, _ = scene()
    truth = make.dimap(tmp_path / "l2", np.rint(1e4 * landscape(nm, 70, 60)).clip(1), processing="REFLECTANCE")
    assert "already corrected" in run("correct", truth, tmp_path / "a.tif").stderr
    correct(make.dimap(tmp_path, stored), "--reference", truth)
    assert quac_cli.compare(tmp_path / "out.hdr", truth).error < 0.03


@pytest.mark.parametrize(
    ("pattern", "names", "blue", "sun"),
    [
        ("*PHR1A*ORT*", "B0 B1 B2 B3", (490, 8.85), 72.91),
        ("*PHR1A*SEN*", "B0 B1 B2 B3", (490, 8.85), 71.767),
        ("*PHR1B*", "B0 B1 B2 B3", (495, 10.13), 44.279),
        ("*SPOT6*", "B0 B1 B2 B3", (486.5, None), 57.872),
        ("*PNEO4_2021*", "DB B G R RE NIR", (436.5, None), 59.784),
        ("*PNEO4_2023*", "B G R NIR", (483, None), 40.95),
    ],
)
def test_real_metadata(tmp_path, shared, pattern, names, blue, sun):
    metadata = shutil.copy(next((shared / "containers" / "dimap").glob(pattern)), tmp_path)
    text = re.sub(r"<(NROWS|NCOLS)>\d+", r"<\1>8", next(tmp_path.iterdir()).read_text())
    next(tmp_path.iterdir()).write_text(text)
    for name in re.findall(r'DATA_FILE_PATH href="(.+?)"', next(tmp_path.iterdir()).read_text()):
        make.write_tiff(tmp_path / name, np.ones((8, 8, 3 if "MS-FS" in name else 4), "u2"), size=None)
    told = json.loads(run("info", metadata, "--json").stdout)
    assert told["band_names"] == names.split() and told["wavelengths_nm"][0] == blue[0] and told["time"]
    assert blue[1] is None or told["src_scale"][0] == pytest.approx(1 / blue[1])
    assert (told["ground_elevation"] is not None) == (told["lines"] == 8)  # only a whole image gets the stated place
    assert told["sun_elevation"] == pytest.approx(sun, abs=0.001)
