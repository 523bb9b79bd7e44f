"""The default compression, which is not GDAL's own, read back by GDAL."""

import numpy as np
import pytest
import rasterio

from quac_cli.formats.cube import OutputSpec
from quac_cli.formats.geotiff.writer import GeoTiffWriter
from quac_cli.formats.metadata import Metadata
from quac_cli.model.window import Window


def written(path, pixels, threads=1, **options):
    lines, samples, count = pixels.shape
    meta = Metadata(path, (), "test", lines, samples, count, pixels.dtype)
    writer = GeoTiffWriter(path, path, OutputSpec(meta, pixels.dtype, np.ones(count, bool), {}, options, threads))
    writer.write(Window(0, lines, 0, samples), pixels)
    writer.finish()
    writer.close()
    return path


@pytest.mark.parametrize("dtype", ["int16", "float32"])
@pytest.mark.parametrize("interleave", ["BAND", "PIXEL"])
@pytest.mark.parametrize("shape", [(1, 1, 1), (300, 530, 3)])
def test_every_value_comes_back(tmp_path, dtype, interleave, shape):
    pixels = np.random.default_rng(0).uniform(-32768, 32767, shape).astype(dtype)
    with rasterio.open(written(tmp_path / "a.tif", pixels, INTERLEAVE=interleave, BLOCKXSIZE="128")) as image:
        assert image.compression.name == "deflate"
        np.testing.assert_array_equal(image.read().transpose(1, 2, 0), pixels)


def test_the_bytes_are_the_same_in_any_thread_and_as_few_as_gdals(tmp_path):
    pixels = np.random.default_rng(0).normal(0, 3, (1024, 1024, 6)).cumsum(axis=1).astype("int16")
    one, four = (written(tmp_path / f"{threads}.tif", pixels, threads).read_bytes() for threads in (1, 4))
    assert one == four
    assert len(one) < 1.1 * written(tmp_path / "gdal.tif", pixels, ZLEVEL="1").stat().st_size
