"""Folders of bands, VRTs, STAC items and URLs. The only server is our own, on the loopback address."""

import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import rasterio
from container_files import write_tiff
from image_files import tiff
from scenes import LANDSAT, correct, landscape, read, run
from skies import at_sensor

import quac_cli
from quac_cli.formats.registry import open_cube
from quac_cli.formats.remote import client
from quac_cli.model.geometry import Geometry
from quac_cli.model.window import Window

STORED = np.rint(50 * at_sensor(landscape(LANDSAT, 64, 60), LANDSAT)).astype("u2")
NUMBERS = (1, 2, 3, 4, 5, 7)
LISTED = ("--wavelengths", ",".join(map(str, LANDSAT)))


@pytest.fixture
def bands(tmp_path):
    (tmp_path / "bands").mkdir()
    return [
        write_tiff(tmp_path / "bands" / f"scene_B{number}.tif", STORED[..., [band]])
        for band, number in enumerate(NUMBERS)
    ]


@pytest.fixture
def whole(tmp_path):
    return write_tiff(tmp_path / "whole.tif", STORED)


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if "stall" in self.path:
            self.server.ending.wait(5)
        elif "short" in self.path:
            self.send_response(200)
            self.send_header("Content-Length", "5000")
            self.end_headers()
            self.wfile.write(b"II*\0")
        elif "broken" in self.path:
            self.send_error(500)
        else:
            super().do_GET()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as running:
        running.asked, running.ending, running.url = [], threading.Event(), f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.ending.set()
        running.shutdown()


def refusal(source, folder, *flags):
    done = run("correct", source, folder / "refused.tif", *flags)
    assert done.exit_code == 1 and not list(folder.glob("*refused*"))
    return done.stderr


def corrected(source, folder, *flags):
    done = run("correct", source, folder / "got.tif", "--dtype", "float32", "--overwrite", *flags)
    assert done.exit_code == 0, done.stderr
    with rasterio.open(folder / "got.tif") as written:
        assert (written.crs.to_epsg(), written.transform.c) == (32632, 578000)
    return read(folder / "got.tif")


def test_a_folder_of_bands_is_the_stack_of_them(tmp_path, bands, whole):
    write_tiff(bands[0].with_name("scene_QA.tif"), STORED[..., :1])
    assert np.array_equal(
        corrected(bands[0].parent, tmp_path, "--sensor", "landsat7"), correct(whole, "--sensor", "landsat7").pixels
    )


@pytest.mark.parametrize(
    "names",
    [
        ("B02", "B8", "B8A", "B9", "B11"),
        ("x_blue", "x_green", "x_red", "x_red-edge", "x_nir08"),
        ("c_1", "c_2", "c_9", "c_10", "c_11"),
        ("480nm", "560nm", "660nm", "850nm", "1650nm"),
    ],
    ids=lambda names: names[0],
)
def test_bands_are_ordered_by_their_names_and_brought_to_one_grid(tmp_path, names):
    for value, name in enumerate(names):
        write_tiff(
            tmp_path / f"{name}.tif",
            np.full((4, 6, 1) if value else (8, 12, 1), value, "u2"),
            size=2.0 if value else 1.0,
        )
    with open_cube(tmp_path) as cube:
        assert (cube.read(Window(0, 4, 0, 6)).values == np.arange(5)).all() and cube.meta.samples == 6


def test_a_folder_that_is_no_one_scene_is_refused(tmp_path, bands):
    write_tiff(bands[1], STORED[..., :1], row=9)
    assert "does not cover the same ground" in refusal(bands[0].parent, tmp_path, *LISTED)
    shutil.copy(bands[0], bands[0].with_name("other_B1.tif"))
    assert "folder of their own" in refusal(bands[0].parent, tmp_path, *LISTED)


def vrt(path, sources, band="", attributes=""):
    boxes = "".join(f'<{box} xOff="0" yOff="0" xSize="60" ySize="64"/>' for box in ("SrcRect", "DstRect"))
    bands = "".join(
        f'<VRTRasterBand dataType="UInt16" band="{number}" {attributes}>\n<ComplexSource>\n'
        f'<SourceFilename relativeToVRT="1">{name}</SourceFilename>\n<SourceBand>{index}</SourceBand>\n'
        f"{boxes}{band}</ComplexSource></VRTRasterBand>\n"
        for number, (name, index) in enumerate(sources, 1)
    )
    place = "<SRS>EPSG:32632</SRS><GeoTransform>578000, 2, 0, 4983000, 0, -2</GeoTransform>"
    path.write_text(f'<VRTDataset rasterXSize="60" rasterYSize="64">\n{place}\n{bands}</VRTDataset>')
    return path


def test_a_vrt_stack_gives_what_gdal_reads_of_it(tmp_path, bands, whole):
    source = vrt(
        tmp_path / "in.vrt", [("bands/scene_B1.tif", 1), *(("whole.tif", band) for band in (2, 3, 4, 5)), (bands[5], 1)]
    )
    assert np.array_equal(read(source), STORED)
    assert np.array_equal(corrected(source, tmp_path, *LISTED), correct(whole, *LISTED).pixels)
    assert "input" in run("correct", source, bands[5], "--overwrite", *LISTED).stderr


def test_a_vrt_with_code_or_addresses_is_refused_and_reaches_nothing(tmp_path, whole, server):
    for name in (f"{server.url}/whole.tif", f"/vsicurl/{server.url}/whole.tif", 'NETCDF:"a.nc":x'):
        assert "no plain local file" in refusal(vrt(tmp_path / "in.vrt", [(name, 1)]), tmp_path)
    assert "VRTDerivedRasterBand" in refusal(
        vrt(tmp_path / "in.vrt", [(whole, 1)], attributes='subClass="VRTDerivedRasterBand"'), tmp_path
    )
    assert "ScaleRatio" in refusal(vrt(tmp_path / "in.vrt", [(whole, 1)], "<ScaleRatio>2</ScaleRatio>"), tmp_path)
    assert "not a GeoTIFF" in refusal(vrt(tmp_path / "in.vrt", [("in.vrt", 1)]), tmp_path)
    (tmp_path / "in.vrt").write_text((tmp_path / "in.vrt").read_text()[:150])
    assert "truncated" in refusal(tmp_path / "in.vrt", tmp_path) and not server.asked


def item(path, base="", scales=(0.02,) * 6, **properties):
    assets = {
        f"b{9 - number}": {
            "href": f"{base}bands/scene_B{number}.tif",
            "type": "image/tiff; application=geotiff",
            "eo:bands": [{"name": f"B{number}", "center_wavelength": nm / 1000}],
            "raster:bands": [{"scale": scale, "unit": "W/m2/sr/um", "nodata": 0}],
        }
        for number, nm, scale in reversed(list(zip(NUMBERS, LANDSAT, scales, strict=True)))
    }
    assets["thumbnail"] = {"href": f"{base}broken.tif", "roles": ["thumbnail"]}
    properties |= {"datetime": "2023-07-14T10:30:00Z", "view:sun_elevation": 55}
    path.write_text(json.dumps({"type": "Feature", "id": "scene", "properties": properties, "assets": assets}))
    return path


def test_a_stac_item_by_path_or_url_with_assets_here_or_there(tmp_path, bands, whole, server):
    flags = (
        "--units",
        "W/m2/sr/um",
        "--src-scale",
        0.02,
        "--src-nodata",
        0,
        "--sun-elevation",
        55,
        "--time",
        "2023-07-14T10:30:00",
    )
    expected = correct(whole, *LISTED, *flags).pixels
    assert np.array_equal(corrected(item(tmp_path / "item.json"), tmp_path), expected) and not server.asked
    assert np.array_equal(corrected(f"{server.url}/item.json", tmp_path), expected)
    assert np.array_equal(corrected(item(tmp_path / "far.json", f"{server.url}/"), tmp_path), expected)


def test_an_item_is_not_trusted_blindly(tmp_path, bands, server):
    told = correct(item(tmp_path / "item.json", scales=(0.01, *[0.00002] * 5))).summary
    assert told["calibration"]["source"] != "declared" and told["warning_codes"][0] == "item-scales-ignored"
    assert "already corrected" in refusal(item(tmp_path / "item.json", **{"processing:level": "L2A"}), tmp_path)
    item(tmp_path / "item.json", f"file://{tmp_path}/")
    assert "only http and https" in refusal(f"{server.url}/item.json", tmp_path)
    (tmp_path / "item.json").write_text('{"assets": {"a": ')
    assert "truncated" in refusal(tmp_path / "item.json", tmp_path)


@pytest.mark.parametrize(
    ("name", "count", "first_nm"),
    [("planet_stac10", 4, 630), ("planet_stac11", 4, 630), ("aviris_l1_cog_item", 224, 366)],
)
def test_real_items(tmp_path, shared, name, count, first_nm):
    content = json.loads((shared / "containers" / "stac" / f"{name}.json").read_text())
    next(iter(content["assets"].values()))["href"] = write_tiff(tmp_path / "a.tif", np.ones((4, 4, count), "u2")).name
    (tmp_path / "item.json").write_text(json.dumps(content))
    told = json.loads(run("info", tmp_path / "item.json", "--json").stdout)
    assert told["wavelengths_nm"][0] == pytest.approx(first_nm, abs=1) and told["date"] and told["units"] is None
    assert count == 4 or np.all(np.diff(told["wavelengths_nm"]) > -25)  # AVIRIS's spectrometers overlap


def test_a_geotiff_by_its_url_whose_secrets_are_not_shown(tmp_path, whole, server):
    done = quac_cli.correct(
        f"{server.url}/whole.tif?key=a//secret", tmp_path / "a.tif", wavelengths=LANDSAT, dtype="float32", report=None
    )
    assert np.array_equal(read(tmp_path / "a.tif"), correct(whole, *LISTED).pixels) and done.verdict
    assert server.asked == ["/whole.tif?key=a//secret"]
    said = refusal(f"{server.url}/absent.tif?key=secret", tmp_path)
    assert f"{server.url}/absent.tif cannot be downloaded: the server answers 404" in said and "secret" not in said


@pytest.mark.parametrize(
    ("name", "words"), [("stall", "did not answer"), ("short", "stopped after 4 of 5,000"), ("broken", "answers 500")]
)
def test_a_server_that_fails_or_stalls_gets_a_clear_error(tmp_path, server, monkeypatch, name, words):
    monkeypatch.setattr(client, "PATIENCE_S", 0.3)
    assert words in refusal(f"{server.url}/{name}.tif", tmp_path)


def test_a_batch_takes_a_vrt_in_place_of_its_bands(tmp_path, bands):
    vrt(tmp_path / "bands" / "scene.vrt", [(path.name, 1) for path in bands])
    told = json.loads(
        run("batch", tmp_path / "bands", "--out-dir", tmp_path / "out", "--jobs", 1, "--json", *LISTED).stdout
    )
    assert (told["done"], told["failed"]) == (1, 0) and (tmp_path / "out" / "scene.tif").exists()


def test_a_band_in_another_utm_zone_is_refused(tmp_path, bands):
    with rasterio.open(bands[2], "r+") as band:
        band.crs = "EPSG:32633"
    assert "does not cover the same ground" in refusal(bands[0].parent, tmp_path, *LISTED)


def of_band_files(kind, bands):
    """The input that stands for the files of the `bands` fixture."""
    folder = bands[0].parent
    if kind == "vrt":
        return vrt(folder.with_name("in.vrt"), [(path, 1) for path in bands])
    return item(folder.with_name("item.json")) if kind == "item" else folder


@pytest.mark.parametrize("kind", ["folder", "vrt", "item"])
def test_a_mask_in_any_one_file_holds_for_the_stack(tmp_path, bands, whole, kind):
    valid = np.ones(STORED.shape[:2], bool)
    valid[10:30, 5:25] = False
    for path in (bands[3], whole):
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as raster:
            raster.write_mask(valid)
    flags = (*LISTED, "--units", "W/m2/sr/um", "--src-scale", 0.02, "--sun-elevation", 55, "--time", "2023-07-14")
    pixels = corrected(of_band_files(kind, bands), tmp_path, *flags)
    assert np.array_equal(pixels[..., 0] != -9999, valid)
    assert np.array_equal(pixels, correct(whole, *flags).pixels)


@pytest.mark.parametrize("kind", ["folder", "vrt", "item"])
def test_a_stack_keeps_the_angles_of_its_files(bands, kind):
    for path in bands:
        with rasterio.open(path, "r+") as raster:
            raster.update_tags(sun_azimuth=140, view_zenith=20, view_azimuth=75)
    with open_cube(of_band_files(kind, bands)) as cube:
        assert cube.meta.geometry == Geometry(140, 20, 75)


@pytest.mark.parametrize(("stated", "towards_sensor"), [(280, 100), (20.5, 200.5), ("90", 270), (-9999, None)])
def test_an_item_gives_the_same_scene_named_or_beside_its_image(tmp_path, whole, stated, towards_sensor):
    """STAC's azimuth is measured from the point below the platform towards the scene, and ours the other way."""
    properties = {"view:sun_elevation": 45, "view:sun_azimuth": 100, "view:incidence_angle": 30, "view:azimuth": stated}
    properties |= {"datetime": None, "start_datetime": "2023-07-14T10:30:00Z"}
    asset = {"href": whole.name, "eo:bands": [{"center_wavelength": nm / 1000} for nm in LANDSAT]}
    whole.with_suffix(".json").write_text(json.dumps({"properties": properties, "assets": {"data": asset}}))
    for source in (whole, whole.with_suffix(".json")):
        with open_cube(source) as cube:
            meta = cube.meta
        assert (meta.geometry, meta.sun_elevation, meta.time.hour) == (Geometry(100, 30, towards_sensor), 45, 10)
        assert any(message.code == "impossible-geometry" for message in meta.messages) == (towards_sensor is None)


def plain_item(path, href, nm, **properties):
    asset = {"href": href, "type": "image/tiff", "eo:bands": [{"center_wavelength": one / 1000} for one in nm]}
    path.write_text(json.dumps({"type": "Feature", "id": "a", "properties": properties, "assets": {"data": asset}}))
    return path


@pytest.mark.parametrize(("end", "date"), [("2023-07-15T00:00:03Z", "2023-07-14"), ("2023-12-31T00:00:00Z", "None")])
def test_the_start_of_a_composite_is_no_time_of_acquisition(tmp_path, whole, end, date):
    times = {"datetime": None, "start_datetime": "2023-07-14T23:59:50Z", "end_datetime": end}
    for source in (plain_item(tmp_path / "whole.json", whole.name, LANDSAT, **times), whole):
        with open_cube(source) as cube:
            assert str(cube.meta.date) == date


def test_near_infrared_that_a_file_takes_for_alpha_masks_nothing_in_a_stack(tmp_path):
    values = np.full((20, 20, 4), 90, "u1")
    values[5:15, 5:15, 3] = 0
    image = tiff(tmp_path, values, photometric="RGB", alpha="YES")
    item = plain_item(tmp_path / "item.json", image.name, [660, 560, 480, 840])
    with open_cube(image) as alone, open_cube(item) as stacked:
        assert not alone.read(Window(0, 20, 0, 20)).valid.all()
        assert stacked.read(Window(0, 20, 0, 20)).valid is None


@pytest.mark.parametrize(("crs", "is_taken"), [("EPSG:25833", True), ("EPSG:32634", False)])
def test_a_mask_may_name_another_datum_but_not_another_place(tmp_path, crs, is_taken):
    grid = rasterio.Affine(30, 0, 400000, 0, -30, 5800000)
    source = tiff(tmp_path, STORED, crs="EPSG:32633", transform=grid)
    mask = tiff(tmp_path, np.ones_like(STORED[..., :1]), name="mask.tif", crs=crs, transform=grid)
    done = run("fit", source, tmp_path / "t.csv", *LISTED, "--mask", mask)
    assert (done.exit_code == 0, "another grid" in done.stderr) == (is_taken, not is_taken)
