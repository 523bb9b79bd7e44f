"""The ways of naming a delivery, and what is and is not part of one."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import vendor_files as make
from vendor_files import SCENE, edit, pixels, read, write_image, write_text

from quac_cli.errors import InputError
from quac_cli.formats.deliveries import documents
from quac_cli.formats.deliveries.reader import find_deliveries, is_delivery
from quac_cli.formats.registry import open_cube
from quac_cli.model.window import Window
from quac_cli.options import Options
from quac_cli.pipeline.info import file_info

BUILDERS = (make.landsat, make.sentinel2, make.worldview, make.planetscope, make.enmap, make.aviris)


def same(first, second):
    facts = [
        (meta.wavelengths, meta.calibration.scale, meta.calibration.offset, values) for meta, values in (first, second)
    ]
    places = [(meta.sun_elevation, meta.georef.transform) for meta, _ in (first, second)]
    return all(map(np.array_equal, *facts)) and places[0] == places[1]


def pack(folder, kind):
    return folder.with_name(shutil.make_archive(str(folder), kind, folder).rpartition(str(folder.parent))[2][1:])


@pytest.mark.parametrize("build", BUILDERS)
def test_metadata_folder_and_archives_agree(tmp_path, build):
    order = tmp_path / "my order {é}"
    metadata = build(order / "files")
    expected = read(metadata)
    archives = [pack(order, kind) for kind in ("zip", "tar", "gztar")]
    before = sorted(tmp_path.rglob("*"))
    for path in (metadata.parent, order, *archives):
        assert same(read(path), expected), path
    assert read(archives[0])[0].files == (archives[0],)
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    ("kind", "name"), [("tar", "x.tar.gz"), ("gztar", "x.tar"), ("zip", "X.ZIP"), ("gztar", "x.tgz")]
)
def test_an_archive_is_known_by_its_content(tmp_path, kind, name):
    expected = read(make.landsat(tmp_path / "scene"))
    assert same(read(pack(tmp_path / "scene", kind).rename(tmp_path / name)), expected)


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar"])
def test_an_interrupted_download(tmp_path, kind):
    make.landsat(tmp_path / "scene")
    archive = pack(tmp_path / "scene", kind)
    archive.write_bytes(archive.read_bytes()[: archive.stat().st_size // 2 + 1])
    with pytest.raises(InputError, match=archive.name):
        read(archive)


def test_threads_read_the_same_pixels(tmp_path):
    _, expected = read(make.landsat(tmp_path / "scene"))
    with open_cube(pack(tmp_path / "scene", "gztar")) as cube, ThreadPoolExecutor(4) as pool:
        rows = list(pool.map(cube.read, [Window(row, row + 1, 0, 12) for row in range(12)]))
    assert np.array_equal(np.concatenate([row.values for row in rows]).transpose(2, 0, 1), expected)


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_saved_by_an_editor(tmp_path, build, encoding):
    path = build(tmp_path)
    expected = read(path)
    path.write_bytes(("\n" + path.read_text(encoding="utf-8")).replace("\n", "\r\n").encode(encoding))
    assert same(read(path), expected)


@pytest.mark.parametrize(
    ("build", "name"), [(make.landsat, "a.txt"), (make.sentinel2, "a.xml"), (make.planetscope, "a.xml")]
)
def test_renamed_metadata(tmp_path, build, name):
    path = build(tmp_path)
    assert same(read(path), read(path.rename(path.with_name(name))))


@pytest.mark.parametrize(
    ("build", "pattern"),
    [(make.landsat, "*_B5.TIF"), (make.sentinel2, "*_B11.jp2"), (make.hyperion, "*_B100_*"), (make.worldview, "*.TIF")],
)
def test_a_missing_file_is_an_error(tmp_path, build, pattern):
    path = build(tmp_path)
    next(tmp_path.rglob(pattern)).unlink()
    with pytest.raises(InputError, match="missing from the delivery"):
        read(path)


@pytest.mark.parametrize(("build", "pattern"), [(make.landsat, "*_B5.TIF"), (make.sentinel2, "*_B02.jp2")])
def test_a_truncated_band_is_an_error(tmp_path, build, pattern):
    path = build(tmp_path)
    band = next(tmp_path.rglob(pattern))
    band.write_bytes(band.read_bytes()[:-100])
    with pytest.raises(InputError, match=band.name):
        read(path)


@pytest.mark.parametrize(
    ("values", "left", "message"),
    [
        (pixels(1, size=10), 500000, "10 × 10"),
        (pixels(1), 500030, "another area"),
        (pixels(1, "float32"), 500000, "float32"),
    ],
)
def test_a_band_that_does_not_fit_the_others(tmp_path, values, left, message):
    path = make.landsat(tmp_path)
    (tmp_path / f"{SCENE}_B3.TIF").unlink()  # GDAL would delete the MTL with it
    write_image(tmp_path / f"{SCENE}_B3.TIF", values, left=left)
    with pytest.raises(InputError, match=f"B3.TIF .*{message}"):
        read(path)


@pytest.mark.parametrize("name", ["../outside.TIF", "..\\outside.TIF", "{root}/outside.TIF"])
def test_names_are_looked_up_within_the_delivery(tmp_path, name):
    write_image(tmp_path / "outside.TIF", pixels(1))
    path = edit(make.landsat(tmp_path / "scene"), f"{SCENE}_B2.TIF", name.format(root=tmp_path))
    with pytest.raises(InputError, match=r"outside\.TIF is missing from the delivery"):
        read(path)


def test_entities_are_not_expanded(tmp_path):
    path = edit(make.enmap(tmp_path), "<level_X>", '<!DOCTYPE level_X [<!ENTITY sun "61">]><level_X>')
    with pytest.raises(InputError, match="entities"):
        read(edit(path, ">61<", ">&sun;<"))


def test_the_limit_on_xml(tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "XML_LIMIT", 500)
    for path in (make.enmap(tmp_path / "scene"), pack(tmp_path / "scene", "zip")):
        with pytest.raises(InputError, match="limit"):
            read(path)


def test_a_users_landsat_stack(tmp_path):
    expected = read(make.landsat(tmp_path))
    stack = write_image(tmp_path / f"{SCENE}_stack.tif", expected[1])
    assert same(read(stack), expected)
    for name in ("stack.tif", f"{SCENE}_toa.tif"):
        assert read(write_image(tmp_path / name, expected[1]))[0].format == "GeoTIFF"
    with rasterio.open(stack, "r+") as image:
        image.descriptions = [f"B{band}" for band in range(7, 0, -1)]
    assert read(stack)[0].calibration is None


@pytest.mark.parametrize("values", [pixels(4, "float32"), pixels(3)])
def test_metadata_is_not_applied_to_changed_values(tmp_path, values):
    xml = make.planetscope(tmp_path)
    image = write_image(tmp_path / f"{make.PLANET}.tif", values)
    meta, _ = read(image)
    assert (meta.calibration, meta.messages[-1].code) == (None, "vendor-metadata-not-applied")
    with pytest.raises(InputError, match="it describes"):
        read(xml)


def test_metadata_is_not_applied_to_our_own_output(tmp_path):
    make.aviris(tmp_path)
    meta, _ = read(edit(next(tmp_path.glob("*.hdr")), "byte order", "quac version = 1\nbyte order"))
    assert (meta.calibration, meta.messages, meta.surface_reflectance) == (None, (), True)


def test_a_folder_of_several_scenes(tmp_path):
    for build in BUILDERS:
        build(tmp_path)
    make.landsat(tmp_path, SCENE.replace("041027", "041028"))
    make.aviris(tmp_path, "sc02")
    make.landsat(tmp_path / "packed")
    pack(tmp_path / "packed", "gztar")
    shutil.rmtree(tmp_path / "packed")
    own = {write_image(tmp_path / name, pixels(7)) for name in ("mine.tif", f"{SCENE}_reflectance.tif")}
    found = [one for folder in (tmp_path, *tmp_path.glob("*.SAFE")) for one in find_deliveries(folder)]
    assert len({one.name for one in found}) == len(found) == 9
    assert all(is_delivery(one.path) and read(one.path)[0].calibration for one in found)
    assert {path for path in tmp_path.rglob("*") if path.is_file()} - {
        file for one in found for file in one.files
    } == own
    assert not any(map(is_delivery, (tmp_path, *own, tmp_path / "absent")))
    with pytest.raises(InputError, match="7 images"):
        read(tmp_path)


def test_every_file_of_the_delivery_is_protected(tmp_path):
    meta, _ = read(make.landsat(tmp_path))
    assert set(meta.files) == set(tmp_path.iterdir())


def test_an_archive_of_something_else(tmp_path):
    write_text(tmp_path / "notes" / "metadata.xml", "<a/>")
    archive = pack(tmp_path / "notes", "zip")
    assert not is_delivery(archive)
    with pytest.raises(InputError, match="no delivery"):
        read(archive)


def test_resolution_is_for_sentinel2(tmp_path):
    for build, is_ignored in ((make.landsat, True), (make.sentinel2, False)):
        (tmp_path / build.__name__).mkdir()
        told = file_info(build(tmp_path / build.__name__), Options(resolution=10))
        assert ("flag-not-for-this-file" in told["warning_codes"]) == is_ignored


def test_a_plain_envi_image_costs_no_heavy_import(tmp_path):
    make.aviris(tmp_path).unlink()
    code = (
        "import sys, pathlib; from quac_cli.formats.registry import open_cube; open_cube(pathlib.Path(sys.argv[1]))\n"
        "print(sorted({'rasterio', 'tarfile', 'xml.etree.ElementTree', 'yaml'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", code, next(tmp_path.glob("*.hdr"))], capture_output=True, text=True)
    assert run.stdout.strip() == "[]", run.stderr


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_georeferencing_beside_an_image_in_an_archive(tmp_path, kind):
    imd = make.worldview(tmp_path / "scene")
    write_image(tmp_path / "bare.tif", pixels(4), crs=None, transform=None).replace(imd.with_suffix(".TIF"))
    write_text(imd.with_suffix(".tfw"), "2\n0\n0\n-2\n101\n199\n")
    assert read(pack(tmp_path / "scene", kind))[0].georef.transform == (2, 0, 100, 0, -2, 200)
