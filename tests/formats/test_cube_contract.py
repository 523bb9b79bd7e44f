"""What every kind of Cube promises. A new subclass needs a case here."""

import gzip
import os
import pkgutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
from image_files import envi, pixels, tiff, whole

import quac_cli
from quac_cli.acquisition.scene import MaskedCube
from quac_cli.formats.arrays import ArrayCube
from quac_cli.formats.containers.lookup import LookupTableCube
from quac_cli.formats.containers.variables import Variable, VariableCube
from quac_cli.formats.cube import Cube, CubeView, caches
from quac_cli.formats.cube.caches import DecodedTileCache, OpenDatasetCache, ReopenedCube
from quac_cli.formats.cube.cloud_masks import CLEAR_TESTS, ClearCube
from quac_cli.formats.cube.stack import AveragedCube, BandStack, TiledCube, UnmaskedCube
from quac_cli.formats.envi.reader import EnviCube
from quac_cli.formats.geotiff.pages import PagedCube
from quac_cli.formats.geotiff.reader import RasterCube, VirtualRaster
from quac_cli.formats.images import open_image
from quac_cli.formats.remote.raster import RangedRaster
from quac_cli.model.georef import Georef
from quac_cli.model.window import Window

VALUES = pixels(40, 52, 3, "u1")
ALL = np.ones((40, 52), bool)
VALID = ALL.copy()
VALID[:20, :36] = VALID[30:32, 40:44] = False  # whole tiles, and a part of one
WITH_ALPHA = np.dstack([VALUES, np.uint8(255) * VALID])
TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "deflate"}
OPEN_FILES = Path("/proc/self/fd")

CASES = {}  # by name: the class, and a function that gives one of it with the values and the mask that it must have


def case(kind):
    def enter(build):
        CASES[build.__name__] = kind, build
        return build

    return enter


def masked_tiff(folder, values=VALUES, valid=VALID, name="in.tif"):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        return tiff(folder, values, lambda dataset: dataset.write_mask(valid), name, **TILED)


def masked(*arguments):
    return RasterCube(masked_tiff(*arguments))


def doubled(array):
    return array.repeat(2, axis=0).repeat(2, axis=1)


@case(EnviCube)
def envi_with_alpha(folder, opened):
    return open_image(envi(folder, "band names = {a, b, c, Alpha}", WITH_ALPHA, "bil")), WITH_ALPHA, VALID


@case(EnviCube)
def gzipped_big_endian_envi(folder, opened):
    values = VALUES.astype("i2")
    header = envi(folder, "file compression = 1", values, order=1)
    (folder / "in.img").write_bytes(gzip.compress((folder / "in.img").read_bytes()))
    return open_image(header), values, ALL


@case(RasterCube)
def tiff_with_mask_band(folder, opened):
    return masked(folder), VALUES, VALID


@case(RasterCube)
def tiff_with_alpha(folder, opened):
    return RasterCube(tiff(folder, WITH_ALPHA, photometric="RGB", alpha="YES", **TILED)), WITH_ALPHA, VALID


@case(PagedCube)
def tiff_of_pages(folder, opened):
    for band in range(3):
        path = tiff(folder, VALUES[..., [band]], **({"APPEND_SUBDATASET": "YES"} if band else {}))
    return open_image(path), VALUES, ALL


@case(VirtualRaster)
def tiff_in_a_zip(folder, opened):
    with zipfile.ZipFile(folder / "in.zip", "w") as archive:
        archive.write(masked_tiff(folder), "in.tif")
    return VirtualRaster(f"/vsizip/{folder}/in.zip/in.tif", folder / "in.zip", "in.tif", None), VALUES, VALID


@case(RangedRaster)
def tiff_read_by_ranges(folder, opened):
    data = masked_tiff(folder).read_bytes()
    file = SimpleNamespace(url=folder / "web.tif", size=len(data), close=lambda: None)
    file.read = lambda start, size: data[start : start + size]
    return RangedRaster(file), VALUES, VALID


@case(ArrayCube)
def masked_array(folder, opened):
    return ArrayCube(np.ma.array(VALUES, mask=np.dstack([~VALID] * 3))), VALUES, VALID


@case(VariableCube)
def variable_with_its_bands_first(folder, opened):
    stored = VALUES.transpose(2, 1, 0)
    variable = Variable("cube", stored.shape, stored.dtype, stored.__getitem__)
    return VariableCube(variable, (2, 1, 0), folder, "test"), VALUES, ALL


@case(LookupTableCube)
def upside_down_on_a_map(folder, opened):
    rows, columns = np.indices(VALID.shape)
    lines, samples = (ArrayCube((places * VALID)[..., None]) for places in (40 - rows, columns + 1))
    return LookupTableCube(RasterCube(tiff(folder, VALUES[::-1])), lines, samples, Georef()), VALUES, VALID


@case(CubeView)
def with_other_metadata(folder, opened):
    cube = masked(folder)
    return CubeView(cube, replace(cube.meta, sensor="other")), VALUES, VALID


@case(UnmaskedCube)
def near_infrared_tagged_as_alpha(folder, opened):
    return UnmaskedCube(tiff_with_alpha(folder, opened)[0]), WITH_ALPHA, ALL


@case(MaskedCube)
def within_a_mask(folder, opened):
    above = np.indices(VALID.shape)[0] < len(VALID) // 2
    mask = ArrayCube((VALID | above)[..., None].astype("u1"))
    return MaskedCube(masked(folder, VALUES, VALID | ~above), mask), VALUES, VALID


@case(ClearCube)
def masked_above_and_cloudy_below(folder, opened):
    above = np.arange(40)[:, None] < 25
    classes = np.where(VALID | above, 4, 9).astype("u1")[::2, ::2, None]
    mask = RasterCube(tiff(folder, classes, name="scl.tif"))
    return ClearCube(masked(folder, VALUES, VALID | ~above), mask, CLEAR_TESTS["scl"]), VALUES, VALID


@case(DecodedTileCache)
def decoded_once(folder, opened):
    return DecodedTileCache(masked(folder)), VALUES, VALID


@case(ReopenedCube)
def reopened(folder, opened):
    return opened.enter_context(closing(OpenDatasetCache(open_image))).add(masked_tiff(folder)), VALUES, VALID


@case(AveragedCube)
def averaged(folder, opened):
    fine = doubled(VALID)
    fine[1::2] = True  # half of a pixel is enough to spoil it
    return AveragedCube(masked(folder, doubled(VALUES), fine), 2), VALUES, VALID


@case(BandStack)
def stack_of_two_resolutions_and_a_blank_band(folder, opened):
    above = np.arange(40)[:, None] < 25
    coarse = masked(folder, VALUES[..., :2], VALID | above, "coarse.tif")
    fine = masked(folder, doubled(VALUES[..., 2:]), doubled(VALID | ~above), "fine.tif")
    expected = np.dstack([VALUES[..., 2], np.zeros_like(VALUES[..., 0]), VALUES[..., 0]])
    return BandStack([fine, coarse], [0, None, 1], grid=1), expected, VALID


@case(TiledCube)
def tiles_of_which_one_has_no_mask(folder, opened):
    upper = masked(folder, VALUES[:32], VALID[:32])
    lower = RasterCube(tiff(folder, VALUES[32:], name="lower.tif"))
    return TiledCube([(lower, 32, 0), (upper, 0, 0)]), VALUES, VALID


@pytest.fixture(params=CASES)
def built(request, tmp_path, monkeypatch):
    monkeypatch.setattr(caches, "CHUNK_VALUES", 1000)
    kind, build = CASES[request.param]
    with ExitStack() as opened:
        cube, values, valid = build(tmp_path, opened)
        assert type(cube) is kind
        yield opened.enter_context(cube), values, valid, opened


def check(block, window, values, valid):
    """Values count only where they are valid."""
    values, valid = values[window.slices], valid[window.slices]
    assert (block.values.shape, block.values.dtype) == (values.shape, values.dtype)
    if block.valid is None:
        assert valid.all()
    else:
        assert block.valid.dtype == bool and np.array_equal(block.valid, valid)
    assert np.array_equal(block.values[valid], values[valid])


def subclasses(kind):
    return {one for child in kind.__subclasses__() for one in (child, *subclasses(child))}


def test_every_kind_of_cube_has_a_case():
    for module in pkgutil.walk_packages(quac_cli.__path__, "quac_cli."):
        if module.name.startswith(("quac_cli.formats.", "quac_cli.pipeline.", "quac_cli.acquisition.")):
            import_module(module.name)
    ours = {kind for kind in subclasses(Cube) if kind.__module__.startswith("quac_cli.")}
    assert ours == {kind for kind, _ in CASES.values()}


def test_the_whole_image_is_as_its_metadata_says_and_keeps_its_mask(built):
    cube, values, valid, _ = built
    meta = cube.meta
    assert ((meta.lines, meta.samples, meta.count), meta.dtype) == (values.shape, values.dtype)
    assert 1 <= cube.tile[0] <= meta.lines and 1 <= cube.tile[1] <= meta.samples
    for _ in range(2):  # a cache answers the second
        check(cube.read(whole(meta)), whole(meta), values, valid)


def test_any_windows_from_any_threads_agree_with_the_whole(built):
    cube, values, valid, _ = built
    random = np.random.default_rng(0)

    def span(size):
        return np.sort(random.choice(size + 1, 2, replace=False)).tolist()

    windows = [Window(0, 16, 0, 16), Window(39, 40, 51, 52), *(Window(*span(40), *span(52)) for _ in range(30))]
    with ThreadPoolExecutor(4) as pool:
        for window, block in zip(windows, pool.map(cube.read, windows), strict=True):
            check(block, window, values, valid)


@pytest.mark.skipif(not OPEN_FILES.is_dir(), reason="only Linux lists the open files")
def test_closing_releases_every_file_and_may_be_repeated(built, tmp_path):
    def open_files():
        targets = [os.path.realpath(link) for link in OPEN_FILES.iterdir()]
        return {target for target in targets if target.startswith(str(tmp_path)) or target.endswith("(deleted)")}

    cube, _, _, opened = built
    others = {target for target in open_files() if not target.startswith(str(tmp_path))}
    cube.read(Window(16, 40, 0, 52))
    opened.close()
    cube.close()
    assert open_files() <= others


def test_a_window_that_is_wholly_masked_keeps_its_stored_values(tmp_path):
    """The search for fill looks at them, and a delivery may drop the mask."""
    with masked(tmp_path) as cube, BandStack([cube], range(3)) as stack:
        for one in (cube, stack):
            values, valid = one.read(Window(0, 16, 0, 32))
            assert not valid.any() and np.array_equal(values, VALUES[:16, :32])
