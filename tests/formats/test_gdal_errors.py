import pytest
from rasterio.io import MemoryFile
from rasterio.shutil import copy

from quac_cli.errors import InputError
from quac_cli.formats.gdal import GdalError, offline, reading


def copy_with_a_wrong_predictor():
    """rasterio passes this failure on in a class that is no RasterioError."""
    with MemoryFile() as source, MemoryFile() as target, source.open("GTiff", 1, 1, 1, dtype="int16") as dataset:
        copy(dataset, target.name, driver="GTiff", COMPRESS="DEFLATE", PREDICTOR="7")


def test_gdals_own_errors_get_a_name():
    with pytest.raises(GdalError, match="PREDICTOR"), offline():
        copy_with_a_wrong_predictor()
    with pytest.raises(InputError, match=r"in\.tif cannot be read.*PREDICTOR"), reading("in.tif"):
        copy_with_a_wrong_predictor()


def test_other_errors_pass_unchanged():
    with pytest.raises(KeyError), reading("in.tif"):
        raise KeyError("a bug of ours")
