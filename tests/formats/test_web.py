"""Reading from the web. The only servers are our own, on the loopback address."""

import base64
import gzip
import json
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from image_files import UTM, pixels, tiff
from known_reflectance import coarser, geotiff, ground
from scenes import LANDSAT, landscape, run
from skies import at_sensor

from quac_cli.errors import InputError
from quac_cli.formats.registry import open_corrected, open_cube
from quac_cli.formats.remote import client
from quac_cli.formats.remote.web_file import PAGE_BYTES
from quac_cli.model.paths import as_source
from quac_cli.model.window import Window

WIDE = pixels(1024, 1024, 2)
TILES = {"tiled": True, "blockxsize": 128, "blockysize": 128, **UTM}
CORNER, FAR = Window(10, 100, 10, 100), Window(600, 700, 600, 700)


class Handler(BaseHTTPRequestHandler):
    """Gives a path's `answers` first, one a request, and then its bytes in `files`."""

    def do_GET(self):
        site = self.server
        site.logins.append(self.headers["Authorization"])
        if site.answers.get(self.path):
            return self.send(*site.answers[self.path].pop(0))
        if (data := site.files.get(self.path)) is None:
            return self.send(404, {})
        asked = site.most and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        start = int(asked[1]) if asked else 0
        stop = min(int(asked[2]) + 1, len(data), start + site.most) if asked else len(data)
        site.sent.append((self.path, start, stop))
        part = {"Content-Range": f"bytes {start}-{stop - 1}/{len(data)}"} if asked else {}
        return self.send(206 if asked else 200, {"ETag": hash(data), **part}, data[start:stop])

    def send(self, status, headers, body=b""):
        if status:  # else it hangs up
            self.send_response(status)
            for key, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(key, str(value))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as site:
        site.files, site.answers, site.sent, site.logins = {}, {}, [], []
        site.most = 2**30  # bytes in one range; 0 for a server without ranges
        site.url = f"http://127.0.0.1:{site.server_port}"
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.shutdown()


@pytest.fixture
def site(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(client, "PAUSES_S", (0, 0, 0))
    with serving() as running:
        running.files["/a.tif"] = tiff(tmp_path, WIDE, **TILES).read_bytes()
        yield running


def share_sent(site, path="/a.tif"):
    """The share of a file that was sent, of which no byte may have been sent twice."""
    times = np.zeros(len(site.files[path]), int)
    for sent_path, start, stop in site.sent:
        times[start:stop] += sent_path == path
    assert times.max() == 1
    return times.mean()


def reads_right(address, opener=open_corrected):
    with opener(as_source(address)) as cube:
        return np.array_equal(cube.read(FAR).values, WIDE[FAR.slices])


def item(href):
    asset = {"href": href, "type": "image/tiff", "eo:bands": [{"center_wavelength": um} for um in (0.56, 0.66)]}
    return json.dumps({"type": "Feature", "id": "a", "properties": {}, "assets": {"data": asset}}).encode()


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("/Zürich 1.tif?by=é f#top", "/Z%C3%BCrich%201.tif?by=%C3%A9%20f"),
        ("/Z%C3%BCrich.tif?sig=a%2Fb+c==", "/Z%C3%BCrich.tif?sig=a%2Fb+c=="),
        ("/old/../new//b;1.tif", "/new//b;1.tif"),
    ],
)
def test_an_address_is_sent_as_a_browser_sends_it(site, typed, sent):
    site.files[sent] = site.files["/a.tif"]
    assert reads_right(site.url + typed, open_cube)


def test_the_links_of_a_gzipped_item_start_from_where_a_redirect_led(site):
    site.answers["/latest"] = [(308, {"Location": "/v2/item.json"})]
    site.answers["/v2/item.json"] = [(200, {"Content-Encoding": "gzip"}, gzip.compress(item("./ü.tif")))]
    site.files["/v2/%C3%BC.tif"] = site.files["/a.tif"]
    assert reads_right(f"{site.url}/latest")


def test_a_range_of_gzipped_bytes_is_not_taken_for_the_file(site):
    packed, encoded = gzip.compress(site.files["/a.tif"], 1), {"Content-Encoding": "gzip"}
    part = {"Content-Range": f"bytes 0-{PAGE_BYTES - 1}/{len(packed)}", **encoded}
    site.answers["/b.tif"] = [(206, part, packed[:PAGE_BYTES]), (200, encoded, packed)]
    assert reads_right(f"{site.url}/b.tif")


def test_a_server_that_does_not_implement_ranges_is_asked_for_the_whole_file(site):
    site.answers["/a.tif"] = [(501, {})]
    assert reads_right(f"{site.url}/a.tif") and site.sent == [("/a.tif", 0, len(site.files["/a.tif"]))]


def broken_off(site, start, count):
    """An answer that promises a range from `start` to the end of the first page, and stops after `count` bytes."""
    data = site.files["/a.tif"]
    part = {"Content-Range": f"bytes {start}-{PAGE_BYTES - 1}/{len(data)}", "Content-Length": PAGE_BYTES - start}
    return 206, {"ETag": hash(data), **part}, data[start : start + count]


def test_a_range_that_is_broken_off_is_resumed_where_it_stopped(site):
    site.answers["/a.tif"] = [broken_off(site, 0, 100), broken_off(site, 100, 0), broken_off(site, 100, 50)]
    assert reads_right(f"{site.url}/a.tif") and site.sent[0] == ("/a.tif", 150, PAGE_BYTES)


def test_a_whole_file_that_is_broken_off_in_place_of_a_range_leaves_no_hole(site):
    data = site.files["/a.tif"]
    with open_corrected(as_source(f"{site.url}/a.tif")) as cube:
        site.answers["/a.tif"] = [(200, {"ETag": hash(data), "Content-Length": len(data)}, data[:100])]
        assert all(np.array_equal(cube.read(one).values, WIDE[one.slices]) for one in (FAR, CORNER))


def test_a_server_that_always_breaks_off_is_given_up(site):
    site.answers["/a.tif"] = [broken_off(site, start, 10) for start in range(0, 50, 10)]
    with pytest.raises(InputError, match="stopped after"):
        reads_right(f"{site.url}/a.tif")


@pytest.mark.parametrize(("status", "cause"), [(403, "only once"), (410, "only once"), (200, "ETag")])
def test_a_server_that_gives_no_second_part_of_the_same_file_gets_a_way_on(site, status, cause):
    with open_corrected(as_source(f"{site.url}/a.tif")) as cube:
        site.answers["/a.tif"] = [(status, {"ETag": "another", "Content-Length": len(site.files["/a.tif"])})]
        with pytest.raises(InputError, match=f"{cause}.*Download the file first"):
            cube.read(FAR)


def test_a_busy_server_is_given_the_time_that_it_asks_for(site, monkeypatch):
    pauses = []
    monkeypatch.setattr(client.time, "sleep", pauses.append)
    site.answers["/a.tif"] = [(503, {"Retry-After": 7}), (None, {}), (429, {"Retry-After": "soon"})]
    assert reads_right(f"{site.url}/a.tif") and pauses == [7, 0, 0]


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ([(503, {})] * 4, "503 Service Unavailable. Try again later"),
        ([(429, {"Retry-After": "Fri, 31 Dec 2100 23:59:59 GMT"})], "Try again later"),
        ([(302, {"Location": "?key=SECRET"})] * 30, "without end"),
        ([(302, {"Location": "file:///a.tif"})], "not on the web"),
        ([(200, {"Content-Encoding": "br"}, b"a")], "other than gzip"),
        ([(200, {"Content-Encoding": "gzip"}, gzip.compress(b"abc")[:-5])], "truncated"),
        ([(416, {}), (200, {})], "is empty"),
    ],
)
def test_a_failure_is_explained_without_secrets(site, answers, words):
    site.answers["/b.tif?key=SECRET"] = list(answers)
    with pytest.raises(InputError, match=words) as raised:
        reads_right(site.url.replace("//", "//me:SECRET@") + "/b.tif?key=SECRET")
    assert "SECRET" not in str(raised.value)


def test_a_login_follows_a_redirect_only_to_the_same_server(site):
    with serving() as other:
        other.files = site.files
        site.answers["/first"] = [(302, {"Location": f"{site.url}/second"})]
        site.answers["/second"] = [(302, {"Location": f"{other.url}/item.json"})]
        other.files["/item.json"] = item("a.tif")
        assert reads_right(site.url.replace("//", "//me:p%2Fss@") + "/first")
    assert site.logins == [f"Basic {base64.b64encode(b'me:p/ss').decode()}"] * 2 and set(other.logins) == {None}


def test_a_pooled_fit_fetches_each_address_once_and_tells_them_by_their_query(site, tmp_path):
    radiance = at_sensor(landscape(LANDSAT, 64, 60), LANDSAT)
    files = [tiff(tmp_path, (radiance * (40 + one)).astype("u2"), name=f"{one}.tif") for one in range(5)]
    served = {f"/scene.tif?id={file.stem}": file.read_bytes() for file in files}
    site.files |= served
    for name, sources in (("here.csv", files), ("there.csv", [site.url + path for path in served])):
        assert run("fit", *sources, tmp_path / name, "--wavelengths", ",".join(map(str, LANDSAT))).exit_code == 0
    assert (tmp_path / "here.csv").read_text() == (tmp_path / "there.csv").read_text()
    assert [share_sent(site, path) for path in served] == [1] * 5 and len(site.sent) == 5


@pytest.mark.parametrize("profile", [{}, {"compress": "deflate", "interleave": "band"}, {"bigtiff": "yes"}])
def test_threads_share_the_tiles_that_they_fetch_and_their_mask(site, tmp_path, profile):
    valid = WIDE[..., 0] > 50
    site.files["/a.tif"] = tiff(tmp_path, WIDE, lambda image: image.write_mask(valid), **TILES, **profile).read_bytes()
    windows = [CORNER, FAR] * 6
    with open_corrected(as_source(f"{site.url}/a.tif")) as cube, ThreadPoolExecutor(4) as threads:
        for window, block in zip(windows, threads.map(cube.read, windows), strict=True):
            assert np.array_equal(block.values, WIDE[window.slices])
            assert np.array_equal(block.valid, valid[window.slices])
    assert share_sent(site) < 0.2


@pytest.mark.parametrize("name", ["a.tif", "item.json"])
def test_info_fetches_only_the_header(site, name):
    site.files["/item.json"] = item("a.tif")
    assert json.loads(run("info", f"{site.url}/{name}", "--json").stdout)["samples"] == 1024
    assert share_sent(site) < 0.02


def test_an_asset_is_read_by_ranges_too(site):
    site.files["/item.json"] = item("a.tif")
    assert reads_right(f"{site.url}/item.json") and share_sent(site) < 0.2


@pytest.mark.parametrize("ending", ["cube.close()", "pass"])
def test_a_program_that_read_by_ranges_ends_in_silence(site, ending):
    site.files["/item.json"] = item("a.tif")
    program = (
        "from quac_cli.formats.registry import open_corrected; from quac_cli.model.paths import as_source;"
        f"cube = open_corrected(as_source('{site.url}/item.json')); {ending}"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("why", ["no ranges", "strips", "to be corrected"])
def test_what_gains_nothing_by_ranges_is_fetched_whole(site, tmp_path, why):
    site.most *= why != "no ranges"
    if why == "strips":
        site.files["/a.tif"] = tiff(tmp_path, WIDE).read_bytes()
    assert reads_right(f"{site.url}/a.tif", open_cube if why == "to be corrected" else open_corrected)
    assert share_sent(site) == 1 and len(site.sent) <= 3


@pytest.mark.parametrize("most", [0, 5000])
def test_a_server_may_send_more_or_less_than_it_is_asked_for(site, most):
    with open_corrected(as_source(f"{site.url}/a.tif")) as cube:
        site.most = most
        site.sent.clear()
        assert all(np.array_equal(cube.read(one).values, WIDE[one.slices]) for one in (FAR, CORNER))
    assert share_sent(site)


@pytest.mark.parametrize(("change", "words"), [(lambda data: data[::-1], "changed while"), (lambda data: None, "404")])
def test_a_file_that_changes_or_goes_gives_an_error_and_no_pixels(site, capfd, change, words):
    with open_corrected(as_source(f"{site.url}/a.tif")) as cube:
        site.files["/a.tif"] = change(site.files["/a.tif"])
        with pytest.raises(InputError, match=words):
            cube.read(FAR)
    assert not capfd.readouterr().err


@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: data[:4] + bytes(len(data))])
def test_a_damaged_file_is_named_by_its_address(site, damage):
    site.files["/a.tif"] = damage(site.files["/a.tif"])
    with pytest.raises(InputError, match=r"a\.tif cannot be read") as raised:
        reads_right(f"{site.url}/a.tif")
    assert "/vsi" not in str(raised.value)


def test_a_comparison_with_an_item_of_band_files_is_that_with_its_local_copy(site, tmp_path):
    ground = np.rint(np.tile(landscape(LANDSAT, 64, 64), (32, 32, 1)) * 1e4).astype("i2")
    field, assets = tiff(tmp_path, ground[:100, :100] + 50, name="field.tif", **UTM), {}
    for band, nm in enumerate(LANDSAT):
        site.files[f"/{band}.tif"] = tiff(tmp_path, ground[..., [band]], name=f"{band}.tif", **TILES).read_bytes()
        assets[f"b{band}"] = {"href": f"{band}.tif", "eo:bands": [{"center_wavelength": nm / 1000}]}
    site.files["/item.json"] = json.dumps({"properties": {}, "assets": assets}).encode()
    (tmp_path / "item.json").write_bytes(site.files["/item.json"])
    here, there = (run("compare", field, f"{place}/item.json", "--json") for place in (tmp_path, site.url))
    assert json.loads(here.stdout)["bands"] == json.loads(there.stdout)["bands"]
    assert share_sent(site, "/0.tif") < 0.2


def test_a_reference_is_told_from_the_scene_by_its_query(site, tmp_path):
    truth = ground()
    site.files["/a.tif?id=1"] = geotiff(tmp_path / "1.tif", at_sensor(truth, LANDSAT), metres=10).read_bytes()
    site.files["/a.tif?id=2"] = geotiff(tmp_path / "2.tif", coarser(truth)).read_bytes()
    scene, other = (f"{site.url}/a.tif?id={number}" for number in (1, 2))
    assert run("fit", scene, tmp_path / "a.csv", "--reference", other).exit_code == 0
    assert "is the scene itself" in run("fit", scene, tmp_path / "b.csv", "--reference", scene).stderr
