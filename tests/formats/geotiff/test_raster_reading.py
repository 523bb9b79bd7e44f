import csv
import json
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import rasterio
from image_files import UTM, codes, envi, meta_of, pixels, read_all, tiff, whole

from quac_cli.errors import InputError
from quac_cli.formats.geotiff.reader import RasterCube
from quac_cli.formats.images import open_image
from quac_cli.model.window import Window

NM = [450.25, 550.0, 1650.0]


def per_band(key, values, ns=None):
    return lambda dataset: [dataset.update_tags(b, ns=ns, **{key: v}) for b, v in enumerate(values, 1)]


def named(*names):
    return lambda dataset: setattr(dataset, "descriptions", names)


@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_threads_read_tiles(tmp_path, interleave):
    values = pixels(40, 320)
    path = tiff(tmp_path, values, tiled=True, blockxsize=32, blockysize=16, compress="deflate", interleave=interleave)
    with open_image(path) as cube, ThreadPoolExecutor(4) as pool:
        assert cube.tile == (16, 32)
        blocks = list(pool.map(cube.read, [Window(3, 40, left, left + 20) for left in range(0, 320, 20)]))
    np.testing.assert_array_equal(np.hstack([block.values for block in blocks]), values[3:])


@pytest.mark.parametrize("name", ["é [a] b.TIF", "a!b#c%20.tiff", "no_suffix", "tiff.img"])
def test_any_name(tmp_path, name):
    np.testing.assert_array_equal(read_all(tiff(tmp_path).rename(tmp_path / name)), pixels())


def test_jpeg_2000_inside_an_archive(tmp_path):
    values = pixels(40, 40, 1, "u2")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tiff(tmp_path, values, name="b.jp2", driver="JP2OpenJPEG", reversible=True, quality=100), "b.jp2")
    with RasterCube(f"/vsizip/{tmp_path / 'a.zip'}/b.jp2", tmp_path / "a.zip") as cube:
        assert cube.meta.files == (tmp_path / "a.zip",)
        np.testing.assert_array_equal(cube.read(whole(cube.meta)).values, values)


@pytest.mark.parametrize(
    "edit",
    [
        per_band("wavelength", NM),
        per_band("WAVELENGTH", [f"{nm} nm" for nm in NM]),
        per_band("wavelength", NM, "ENVI"),
        per_band("CENTRAL_WAVELENGTH_UM", [nm / 1000 for nm in NM], "IMAGERY"),
        lambda dataset: dataset.update_tags(ns="ENVI", wavelength="450.25,550,1650"),
        lambda dataset: dataset.update_tags(wavelength="{0.45025, 0.55, 1.65}"),
        lambda dataset: dataset.update_tags(wavelengths=str(NM)),
        lambda dataset: (per_band("wavelength", NM)(dataset), dataset.update_tags(ns="ENVI", wavelength="1,2,3,4")),
        lambda d: (per_band("wavelength", NM)(d), per_band("CENTRAL_WAVELENGTH_UM", [0.45, 0.55, 1.65], "IMAGERY")(d)),
        named("450.25 Nanometers", "550 Nanometers", "1650 Nanometers"),
    ],
)
def test_wavelength_conventions(tmp_path, edit):
    assert meta_of(tiff(tmp_path, edit=edit)).wavelengths == pytest.approx(NM)


def test_real_wavelength_conventions(shared):
    folder = shared / "metadata" / "wavelength_conventions"
    with (folder / "expected.csv").open() as table:
        expected = {row["file"]: [*map(float, row["wavelengths_nm"].split())] or None for row in csv.DictReader(table)}
    assert expected
    np.testing.assert_equal({name: meta_of(folder / name).wavelengths for name in expected}, expected)


@pytest.mark.parametrize("name", ["in.hdr", "in.tif.hdr"])
def test_a_header_beside_a_tiff(tmp_path, name):
    path = tiff(tmp_path)
    (tmp_path / name).write_text("ENVI\nfile type = TIFF\nwavelength = {450.25, 550, 1650}\ndata gain values = {2,2,2}")
    for meta in (meta_of(path), meta_of(tmp_path / name)):
        assert (list(meta.wavelengths), list(meta.calibration.scale)) == (NM, [2, 2, 2])
        assert set(meta.files) == {path, tmp_path / name}


def test_the_header_of_an_envi_twin_lends_only_its_bands(tmp_path):
    envi(tmp_path, "wavelength = {450.25, 550, 1650}\ndata gain values = {2, 2, 2}")
    meta = meta_of(tiff(tmp_path))
    assert (list(meta.wavelengths), meta.calibration) == (NM, None)


def test_a_header_of_another_size_is_ignored_aloud(tmp_path):
    (tmp_path / "in.hdr").write_text("ENVI\nlines = 99\nwavelength = {450.25, 550, 1650}")
    meta = meta_of(tiff(tmp_path))
    assert meta.wavelengths is None
    assert codes(meta.messages) == ["sidecar-ignored"] and "other lines" in meta.messages[0].text


@pytest.mark.parametrize(("key", "prefix"), [("eo:bands", ""), ("bands", "eo:")])
def test_a_stac_item(tmp_path, key, prefix):
    bands = [{f"{prefix}center_wavelength": nm / 1000, f"{prefix}full_width_half_max": 0.02} for nm in NM]
    item = {"assets": {"a": {"href": "./in.tif", key: bands}}, "properties": {"view:sun_elevation": 40}}
    (tmp_path / "in.json").write_text(json.dumps(item))
    meta = meta_of(tiff(tmp_path))
    assert (list(meta.wavelengths), list(meta.fwhm), meta.sun_elevation) == (NM, [20] * 3, 40)


def test_scale_offset_nodata_and_size(tmp_path):
    def edit(dataset):
        dataset.scales, dataset.offsets, dataset.units = (1, 2, 3), (0, 0, -1), ["W/m2/sr/um"] * 3

    meta = meta_of(tiff(tmp_path, edit=edit, nodata=-5, **UTM))
    found = meta.calibration
    assert (list(found.scale), list(found.offset), found.units) == ([1, 2, 3], [0, 0, -1], "W/m2/sr/um")
    assert (meta.nodata, meta.pixel_size) == (-5, 30)


def test_colour_tags(tmp_path):
    meta = meta_of(tiff(tmp_path, pixels(dtype="u1")))
    assert meta.nominal_wavelengths
    assert meta.wavelengths[0] > meta.wavelengths[1] > meta.wavelengths[2]
    assert codes(meta.messages) == ["wavelengths-from-colours"]
    assert meta_of(tiff(tmp_path, pixels(dtype="u2"))).wavelengths is None
    assert meta_of(tiff(tmp_path, pixels(dtype="u1"), named("B4", "B5", "B7"))).wavelengths is None
    assert meta_of(tiff(tmp_path, pixels(bands=4, dtype="u2"), photometric="RGB")).wavelengths is None


def test_an_alpha_band_is_told_from_a_fourth_colour(tmp_path):
    values = pixels(bands=4, dtype="u1")
    with open_image(tiff(tmp_path, values)) as cube:
        assert (cube.meta.auxiliary_bands, cube.meta.wavelengths, cube.read(whole(cube.meta)).valid) == (
            set(),
            None,
            None,
        )
    valid = values[..., 0] > 100
    values[..., 3] = 255 * valid
    with open_image(tiff(tmp_path, values)) as cube:
        assert (cube.meta.auxiliary_bands, cube.meta.nominal_wavelengths) == ({3}, True)
        np.testing.assert_array_equal(cube.read(Window(1, 4, 2, 7)).valid, valid[1:4, 2:])


@pytest.mark.parametrize("internal", [True, False])
def test_mask_bands(tmp_path, internal):
    valid = pixels()[..., 0] > 100
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal):
        path = tiff(tmp_path, edit=lambda dataset: dataset.write_mask(valid))
    with open_image(path) as cube:
        assert len(cube.meta.files) == (1 if internal else 2)
        np.testing.assert_array_equal(cube.read(Window(1, 4, 2, 7)).valid, valid[1:4, 2:])


@pytest.mark.parametrize("compress", ["none", "deflate"])
def test_a_truncated_tiff_is_refused(tmp_path, compress, capfd):
    path = tiff(tmp_path, pixels(100, 100), compress=compress)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="truncated"):
        open_image(path)
    assert capfd.readouterr().err == ""


def test_a_damaged_tile_is_an_error(tmp_path, capfd):
    path = tiff(tmp_path, pixels(100, 100), compress="deflate")
    data = path.read_bytes()
    path.write_bytes(data[:5000] + bytes(9000) + data[14000:])
    with pytest.raises(InputError, match="damaged"), ThreadPoolExecutor(1) as pool:
        pool.submit(read_all, path).result()
    assert capfd.readouterr().err == ""


def test_a_tiny_file_cannot_declare_a_vast_image(tmp_path):
    blocks = {"tiled": True, "blockxsize": 4096, "blockysize": 4096, "sparse_ok": True, "compress": "deflate"}
    rasterio.open(tmp_path / "in.tif", "w", "GTiff", 200_000, 200_000, 3, dtype="uint8", **blocks).close()
    with pytest.raises(InputError, match="limit"):
        open_image(tmp_path / "in.tif")


@pytest.fixture
def server(monkeypatch):
    """An address on this machine, and the requests that reach it."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{http.server_port}/a.tif", requests
        http.shutdown()


@pytest.mark.parametrize("place", ["in.tif", "in.tif.msk", "in.tif.ovr", "tag"])
def test_no_file_makes_gdal_fetch_an_address(tmp_path, server, place):
    address, requests = server
    if place == "tag":
        path = tiff(tmp_path, edit=lambda dataset: dataset.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=address))
    else:
        path = tiff(tmp_path)
        (tmp_path / place).write_text(
            '<VRTDataset rasterXSize="7" rasterYSize="5" subClass="VRTWarpedDataset">'
            '<VRTRasterBand dataType="Byte" band="1" subClass="VRTWarpedRasterBand"/>'
            f"<GDALWarpOptions><SourceDataset>{address}</SourceDataset></GDALWarpOptions></VRTDataset>"
        )
    if place == "in.tif.ovr":
        np.testing.assert_array_equal(read_all(path), pixels())
    else:
        with pytest.raises(InputError):
            read_all(path)
    assert requests == []
