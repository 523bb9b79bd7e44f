"""Compressed blocks are decoded once, whatever windows are asked for, and a full temporary folder loses nothing."""

import errno
import gc
import gzip
import tarfile
import tempfile
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scenes import read, run
from vendor_files import SCENE, WORLDVIEW, landsat, pixels, sentinel2, worldview, write_image, write_text

from quac_cli.formats.cube import caches
from quac_cli.formats.deliveries import archive
from quac_cli.formats.geotiff.reader import RasterCube
from quac_cli.formats.registry import open_cube
from quac_cli.model.window import Window


@pytest.fixture
def decoded(monkeypatch):
    """For each file, how often each of its pixels was decoded."""
    counts, original = {}, RasterCube.read

    def counted(cube, window):
        times = counts.setdefault(cube.source, np.zeros((cube.meta.lines, cube.meta.samples), int))
        times[window.top : window.bottom, window.left : window.right] += 1
        return original(cube, window)

    monkeypatch.setattr(RasterCube, "read", counted)
    return counts


def packed(folder, suffix):
    metadata = landsat(folder / "scene")
    for band in range(1, 8):
        (path := metadata.with_name(f"{SCENE}_B{band}.TIF")).unlink()  # or GDAL would remove the MTL file with it
        write_image(path, pixels(1, size=80, seed=band), compress="deflate")
    with tarfile.open(folder / f"scene{suffix}", "w:gz" if suffix == ".tar.gz" else "w") as archive:
        archive.add(metadata.parent, ".")
    return folder / f"scene{suffix}"


@pytest.mark.parametrize("layout", [{"tiled": True, "blockxsize": 16, "blockysize": 32}, {"blockysize": 3}])
def test_any_windows_from_any_threads_give_the_files_values(tmp_path, monkeypatch, decoded, layout):
    monkeypatch.setattr(caches, "CHUNK_VALUES", 3000)
    values, random = pixels(3, size=100), np.random.default_rng(0)
    values[:, :64, :40] = 0
    edges = (np.sort(random.choice(101, 2, replace=False)).tolist() for _ in range(120))
    windows = [Window(*rows, *next(edges)) for rows in edges] + [Window(0, 100, 0, 100)]
    path = write_image(tmp_path / "a.tif", values, compress="deflate", **layout)
    with caches.decoded_once(RasterCube(path)) as cube, ThreadPoolExecutor(4) as pool:
        for (top, bottom, left, right), block in zip(windows, pool.map(cube.read, windows), strict=True):
            assert np.array_equal(block.values.transpose(2, 0, 1), values[:, top:bottom, left:right])
    assert [np.unique(times).tolist() for times in decoded.values()] == [[1]]


@pytest.mark.parametrize("flags", [(), ("--method", "published"), ("--haze", "variable", "--report", "page.html")])
@pytest.mark.parametrize("build", [sentinel2, lambda folder: packed(folder, ".tar")], ids=["sentinel2", "landsat"])
def test_a_delivery_is_decoded_once(tmp_path, monkeypatch, decoded, build, flags):
    monkeypatch.chdir(tmp_path)
    assert run("correct", build(tmp_path), "out.tif", *flags).exit_code == 0
    assert len(decoded) >= 7
    assert all((times == 1).all() for times in decoded.values())


@pytest.mark.parametrize("nameless", [True, False])
def test_a_tar_gz_is_inflated_once_and_leaves_nothing(tmp_path, monkeypatch, nameless):
    source, opened, original = packed(tmp_path, ".tar.gz"), [], zlib.decompressobj
    monkeypatch.setattr(zlib, "decompressobj", lambda *given, **more: opened.extend(given) or original(*given, **more))
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir=tmp_path))
    if not nameless:
        monkeypatch.setattr(caches, "OWN_FILES", tmp_path / "absent")
    run("correct", source, tmp_path / "a.tif")
    run("correct", tmp_path / "scene", tmp_path / "b.tif")
    gc.collect()
    assert np.array_equal(read(tmp_path / "a.tif"), read(tmp_path / "b.tif"))
    assert (opened.count(archive.GZIP_WINDOW), list(tmp_path.glob("tmp*/*"))) == (1, [])


@pytest.mark.parametrize("suffix", [".tar", ".tar.gz"])
def test_a_full_temporary_folder_is_named_and_nothing_is_lost(tmp_path, monkeypatch, suffix):
    source, target, original = packed(tmp_path, suffix), tmp_path / "out.tif", tempfile.TemporaryFile

    def full():
        def refuse(data):
            raise OSError(errno.ENOSPC, "No space left on device")

        file = original()
        file.write = refuse
        return file

    assert run("correct", source, target).exit_code == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    done = run("correct", source, target, "--overwrite")
    assert done.exit_code == 1
    assert all(words in done.stderr for words in ("No space left", "TMPDIR")) and "damaged" not in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before


def test_a_tar_gz_of_several_streams_is_read_and_a_cut_one_is_not(tmp_path):
    plain, source = packed(tmp_path, ".tar").read_bytes(), tmp_path / "joined.tar.gz"
    source.write_bytes(gzip.compress(plain[:5000]) + gzip.compress(plain[5000:]) + bytes(100))
    run("correct", source, tmp_path / "a.tif")
    run("correct", tmp_path / "scene", tmp_path / "b.tif")
    assert np.array_equal(read(tmp_path / "a.tif"), read(tmp_path / "b.tif"))
    source.write_bytes(gzip.compress(plain)[:-6])
    assert "truncated or damaged" in run("correct", source, tmp_path / "c.tif").stderr


def test_info_needs_no_temporary_room(tmp_path, monkeypatch):
    source = packed(tmp_path, ".tar.gz")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert run("info", source).exit_code == 0
    assert "TMPDIR" in run("correct", source, tmp_path / "out.tif").stderr


def test_archives_of_one_size_each_keep_their_own_sidecars(tmp_path):
    for number in range(3):
        folder = worldview(tmp_path / f"scene{number}").parent
        image = write_image(tmp_path / "unplaced.tif", pixels(4), transform=None, crs=None).replace(
            folder / f"{WORLDVIEW}.TIF"
        )
        write_text(image.with_suffix(".TFW"), f"2\n0\n0\n-2\n{number}01\n5000\n")
        with tarfile.open(tmp_path / f"{number}.tgz", "w:gz") as archive:
            archive.add(folder, folder.name)
    for number in range(3):
        with open_cube(tmp_path / f"{number}.tgz") as cube:
            assert cube.meta.georef.transform[2] == 100 * number
        del cube
        gc.collect()
