import threading

import pytest
from container_files import write_tiff
from rasterio.env import get_gdal_config, set_gdal_config
from rasterio.io import MemoryFile
from rasterio.shutil import copy
from scenes import LANDSAT, landscape, radiance

import quac_cli
from quac_cli.errors import InputError
from quac_cli.formats.gdal import CACHE_BYTES, GdalError, offline, reading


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


@pytest.fixture
def hosts_cache():
    before = get_gdal_config("GDAL_CACHEMAX")
    set_gdal_config("GDAL_CACHEMAX", 5 * CACHE_BYTES)
    yield 5 * CACHE_BYTES
    set_gdal_config("GDAL_CACHEMAX", before)


def test_the_api_leaves_its_hosts_cache_as_it_was(tmp_path, hosts_cache):
    source = write_tiff(tmp_path / "in.tif", radiance(landscape(LANDSAT), LANDSAT), compress="deflate")
    quac_cli.correct(source, tmp_path / "out.tif", wavelengths=LANDSAT, threads=3, cog=True)
    assert get_gdal_config("GDAL_CACHEMAX") == hosts_cache
    with pytest.raises(InputError), reading("in.tif"):
        copy_with_a_wrong_predictor()
    assert get_gdal_config("GDAL_CACHEMAX") == hosts_cache


def test_the_cache_stays_small_until_the_last_thread_leaves(hosts_cache):
    entered, may_leave = threading.Event(), threading.Event()

    def linger():
        with offline():
            entered.set()
            may_leave.wait(10)

    thread = threading.Thread(target=linger)
    with offline():
        thread.start()
        entered.wait(10)
    meanwhile = get_gdal_config("GDAL_CACHEMAX")
    may_leave.set()
    thread.join()
    assert (meanwhile, get_gdal_config("GDAL_CACHEMAX")) == (CACHE_BYTES, hosts_cache)
