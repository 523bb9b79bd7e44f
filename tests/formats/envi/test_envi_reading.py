import csv
import gzip
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from image_files import CODES, ORDER, codes, envi, meta_of, pixels, read_all, tiff

from quac_cli.errors import InputError
from quac_cli.formats.images import open_image
from quac_cli.model.window import Window


@pytest.mark.parametrize("interleave", ORDER)
@pytest.mark.parametrize("dtype", CODES)
@pytest.mark.parametrize("order", [0, 1])
def test_every_layout_gives_the_same_values(tmp_path, interleave, dtype, order):
    values = pixels(dtype=dtype)
    with open_image(envi(tmp_path, "", values, interleave, order, offset=13)) as cube:
        for top, bottom, left, right in [(0, 5, 0, 7), (2, 3, 0, 7), (1, 4, 2, 6), (4, 5, 6, 7)]:
            block = cube.read(Window(top, bottom, left, right)).values
            assert block.dtype == cube.meta.dtype == np.dtype(dtype)
            assert block.transpose(ORDER[interleave]).flags.c_contiguous
            np.testing.assert_array_equal(block, values[top:bottom, left:right])


@pytest.mark.parametrize("interleave", ORDER)
def test_threads_read_narrow_windows_of_a_wide_image(tmp_path, interleave):
    values = pixels(4, 9000)
    with open_image(envi(tmp_path, "", values, interleave)) as cube, ThreadPoolExecutor(4) as pool:
        blocks = list(pool.map(cube.read, [Window(1, 4, left, left + 100) for left in range(0, 9000, 100)]))
    np.testing.assert_array_equal(np.hstack([block.values for block in blocks]), values[1:])


@pytest.mark.parametrize(
    ("data", "header"),
    [
        ("a", "a.hdr"),
        ("a.DAT", "a.HDR"),
        ("a.bil", "a.bil.hdr"),
        ("v1.2 é [b].raw", "v1.2 é [b].hdr"),
        ("a.hyspex", "a.hdr"),
        ("Scene.img", "scene.hdr"),
        ("a.tif", "a.hdr"),
    ],
)
def test_either_file_may_be_named(tmp_path, data, header):
    envi(tmp_path, data=data, header=header)
    for name in (data, header):
        np.testing.assert_array_equal(read_all(tmp_path / name), pixels())
        assert {path.name.lower() for path in meta_of(tmp_path / name).files} == {data.lower(), header.lower()}


def test_two_possible_data_files_are_not_guessed_between(tmp_path):
    header = envi(tmp_path)
    shutil.copy(tmp_path / "in.img", tmp_path / "in.dat")
    with pytest.raises(InputError, match=r"in\.img and in\.dat"):
        open_image(header)
    (tmp_path / "in.dat").write_bytes(b"something else")
    np.testing.assert_array_equal(read_all(header), pixels())


def test_a_tiff_does_not_stand_in_for_lost_data(tmp_path):
    header = envi(tmp_path)
    tiff(tmp_path)
    (tmp_path / "in.img").unlink()
    with pytest.raises(InputError, match="no data file"):
        open_image(header)


def packed(folder, name="in.img", extra="file compression = 1", change=lambda data: data):
    header = envi(folder, extra, pixels(40, 50), "bil", offset=5, data=name)
    (folder / name).write_bytes(change(gzip.compress((folder / name).read_bytes())))
    return header


@pytest.mark.parametrize(("name", "extra"), [("in.img", "file compression = 1"), ("in.img.gz", "")])
def test_gzip(tmp_path, name, extra):
    for path in (packed(tmp_path, name, extra), tmp_path / name):
        np.testing.assert_array_equal(read_all(path), pixels(40, 50))


@pytest.mark.parametrize(
    ("change", "cause"), [(lambda data: data[:-200], "truncated"), (lambda data: data[:-8] + bytes(8), "damaged")]
)
def test_broken_gzip(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        read_all(packed(tmp_path, change=change))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("lines = 5", "lines = 6", "truncated"),
        ("lines = 5", "lines = 90000000", "truncated"),
        ("lines = 5", "lines = 0", "0 lines"),
        ("lines = 5", "lines = 2.5", "whole number"),
        ("lines = 5", "", "does not give 'lines'"),
        ("bands = 3", "bands = 2000000000", "limit"),
        ("data type = 2", "data type = 6", "complex"),
        ("bsq", "tiled", "bsq, bil or bip"),
        ("byte order = 0", "byte order = 2", "byte order"),
        ("header offset = 0", "header offset = -4", "not negative"),
        ("ENVI", "ENVI\nfile type = ENVI Spectral Library", "not an image"),
        ("ENVI", "ENVI\nmajor frame offsets = {8, 0}", "frame offsets"),
        pytest.param("ENVI", "ENVI" + "\n" * 2**22, "limit", id="huge"),
    ],
)
def test_wrong_headers_are_refused(tmp_path, old, new, cause):
    header = envi(tmp_path)
    header.write_text(header.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        open_image(header)


def test_a_file_that_shrinks_is_not_read_as_zeros(tmp_path):
    with open_image(envi(tmp_path)) as cube:
        (tmp_path / "in.img").write_bytes(bytes(20))
        with pytest.raises(InputError, match="truncated"):
            cube.read(Window(0, 5, 0, 7))


def test_assumptions_are_told(tmp_path):
    header = envi(tmp_path)
    assert meta_of(header).messages == ()
    header.write_text("ENVI\nsamples = 7\nlines = 4\nbands = 3\ndata type = 2")
    meta = meta_of(header)
    assert codes(meta.messages) == ["no-byte-order", "no-interleave", "data-file-too-long"]
    assert meta.messages[-1].values == {"surplus": 42}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [("a.hdr", None, "does not exist"), ("a.img", b"", "empty"), ("a.nc", b"CDF", "a.hdr")],
)
def test_what_is_not_an_image(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_image(tmp_path / name)


def test_envi_to_envi_does_not_load_gdal(tmp_path):
    header = envi(tmp_path, "map info = {UTM, 1, 1, 400000, 5800000, 30, 30, 33, North, WGS-84}")
    program = """
import pathlib, sys, numpy
from quac_cli.formats import cube, registry
from quac_cli.formats.outputs import images, staging
source, target = map(pathlib.Path, sys.argv[1:])
meta = registry.open_cube(source).meta
spec = cube.OutputSpec(meta, meta.dtype, numpy.ones(3, bool), {})
images.open_writer(target, spec, staging.Staging(images.output_files(target), meta.files, False))
print("rasterio" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", program, header, tmp_path / "out.hdr"]).strip() == b"False"


def test_real_headers(shared, tmp_path):
    with (shared / "headers" / "index.csv").open() as index:
        rows = [row for row in csv.DictReader(index) if row["data_type"]]
    assert rows
    for row in rows:
        shape = [int(row[key]) for key in ("lines", "samples", "bands")]
        with (tmp_path / "in.img").open("wb") as data:
            data.truncate(8 * int(np.prod(shape)) + int(row["header_offset"] or 0))
        meta = meta_of(shutil.copyfile(shared / "headers" / row["file"], tmp_path / "in.hdr"))
        assert [meta.lines, meta.samples, meta.count] == shape
        assert bool(meta.wavelength_fault) == ("wavelengths for" in row["quirk"])
        if row["first_wavelength_nm"] and not meta.wavelength_fault:
            ends = [float(row[f"{end}_wavelength_nm"]) for end in ("first", "last")]
            assert meta.wavelengths[[0, -1]] == pytest.approx(ends, abs=0.06), row["file"]
        else:
            assert meta.wavelengths is None, row["file"]
