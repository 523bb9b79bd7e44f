"""Flat files with ESRI's header."""

import numpy as np
import pytest
import rasterio
from image_files import ORDER, UTM, convert, meta_of, pixels, read_all, tiff

from quac_cli.errors import InputError

SIZE = "NROWS 5\nncols   7\nNBANDS 3\n"


def esri(folder, text, layout="bil", dtype="u1", skipped=b""):
    (folder / f"in.{layout}").write_bytes(skipped + pixels().transpose(ORDER[layout]).astype(dtype).tobytes())
    (folder / "in.hdr").write_text(SIZE + text)
    return folder / f"in.{layout}"


@pytest.mark.parametrize("layout", ORDER)
@pytest.mark.parametrize(
    ("text", "dtype"),
    [
        ("", "u1"),
        ("NBITS 16\nBYTEORDER M", ">u2"),
        ("nbits 16\nnodata -9999", "<i2"),
        ("NBITS 32\nPIXELTYPE FLOAT", "<f4"),
    ],
)
def test_every_layout_and_type(tmp_path, layout, text, dtype):
    data = esri(tmp_path, f"SKIPBYTES 2\n{text}", layout, dtype, b"xx")
    for path in (data, tmp_path / "in.hdr"):
        assert np.array_equal(read_all(path), pixels())
        assert (meta_of(path).format, meta_of(path).dtype.str[1:]) == ("ESRI", dtype[-2:])


@pytest.mark.parametrize("name", ["out.tif", "out.img"])
def test_what_gdal_wrote_keeps_its_place(tmp_path, name):
    source = tiff(tmp_path, name="in.bil", driver="EHdr", nodata=-1, **UTM)
    assert np.array_equal(read_all(source), pixels())
    assert (meta_of(source).nodata, meta_of(source).pixel_size) == (-1, 30)
    convert(source, tmp_path / name)
    with rasterio.open(tmp_path / name) as dataset:
        assert (dataset.transform, dataset.crs.to_epsg()) == (UTM["transform"], 32633)


def test_a_world_file_gives_the_grid(tmp_path):
    (tmp_path / "in.blw").write_text("30\n0\n0\n-30\n400015\n5799985\n")
    assert meta_of(esri(tmp_path, "")).georef.transform == tuple(UTM["transform"])[:6]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("NBITS 4", "4-bit"),
        ("NBITS 32", "PIXELTYPE"),
        ("TOTALROWBYTES 24", "padding"),
        ("LAYOUT XYZ", "LAYOUT"),
        ("BYTEORDER Q", "BYTEORDER"),
        ("NBITS 16", "truncated"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        meta_of(esri(tmp_path, text))
