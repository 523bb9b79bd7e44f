"""TIFFs with a page for each band, names that are not UTF-8, and the true causes of refusals."""

import os
import struct
import sys

import numpy as np
import pytest
from image_files import convert, meta_of, pixels, read_all, tiff

from quac_cli.errors import InputError
from quac_cli.formats.images import open_image
from quac_cli.model.window import Window

LATIN_1 = os.fsdecode(b"caf\xe9 & th\xe9") if sys.platform == "linux" else ""
on_linux = pytest.mark.skipif(not LATIN_1, reason="only Linux allows any bytes in a name")


def paged(folder, pages, **profile):
    for number, page in enumerate(pages):
        more = {"APPEND_SUBDATASET": "YES"} if number else {}
        path = tiff(folder, page, lambda dataset, n=number: dataset.update_tags(wavelength=500 + n), **more, **profile)
    return path


@pytest.mark.parametrize("profile", [{}, {"compress": "deflate", "tiled": True}])
def test_pages_are_bands_and_a_thumbnail_is_none(tmp_path, profile):
    values = pixels(bands=12)
    path = paged(tmp_path, [*np.dsplit(values, 12), pixels(2, 3)], **profile)
    with open_image(path) as cube:
        assert np.array_equal(cube.read(Window(1, 4, 2, 6)).values, values[1:4, 2:6])
        assert list(cube.meta.wavelengths) == list(range(500, 512))
        assert cube.meta.messages[-1].values == {"pages": 12, "smaller": 1}


def test_pages_that_differ_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"page 2 has 1 band.* float32"):
        open_image(paged(tmp_path, [pixels(bands=1), pixels(bands=1, dtype="f4")]))


def test_further_images_are_mentioned(tmp_path):
    meta = meta_of(paged(tmp_path, [pixels(), pixels()]))
    assert meta.count == 3
    assert (meta.messages[-1].code, meta.messages[-1].values["pages"]) == ("first-page-only", 2)


@on_linux
@pytest.mark.parametrize("pages", [1, 3])
@pytest.mark.parametrize("suffix", [".tif", ".hdr"])
def test_a_name_in_latin_1(tmp_path, pages, suffix):
    source = paged(tmp_path, np.dsplit(pixels(), pages)).rename(tmp_path / f"{LATIN_1}.tif")
    (tmp_path / f"{LATIN_1}.tfw").write_text("30\n0\n0\n-30\n15\n-15\n")
    target = tmp_path / f"{LATIN_1} out{suffix}"
    convert(source, target)
    assert np.array_equal(read_all(target), pixels())
    assert meta_of(target).georef.transform == (30, 0, 0, 0, -30, 0)


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_all(path)
    assert "damaged" not in str(caught.value).replace(str(path), "")
    return str(caught.value)


def test_an_unknown_compression_is_no_damage(tmp_path):
    path = tiff(tmp_path)
    path.write_bytes(path.read_bytes().replace(*(struct.pack("<HHIH", 259, 3, 1, code) for code in (1, 34712))))
    assert "compression" in refusal(path)


def test_nor_is_another_format_under_a_tiffs_name(tmp_path):
    assert "another kind" in refusal(tiff(tmp_path, driver="HFA"))


@on_linux
def test_nor_are_too_many_open_files(tmp_path):
    import resource

    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    with open_image(tiff(tmp_path)) as cube, cube._datasets.borrow():
        resource.setrlimit(resource.RLIMIT_NOFILE, (3, before[1]))
        try:
            with pytest.raises(InputError, match="cannot be read: Too many open files"):
                cube.read(Window(0, 1, 0, 1))
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, before)
