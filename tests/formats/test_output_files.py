import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import spectral
from image_files import ORDER, convert, envi, meta_of, pixels, read_all, spec_for

from quac_cli.errors import OutputError
from quac_cli.formats.geotiff.creation_options import creation_options
from quac_cli.formats.outputs.images import open_writer, output_files, read_provenance
from quac_cli.formats.outputs.staging import Staging
from quac_cli.model.window import Window

BANDS = "wavelength = {450.25, 550, 1650}\nfwhm = {10, 20, 30}\nband names = {bleu é, b, c}\nsun elevation = 40\n"
GOOD = np.array([True, False, True])
BOTH = pytest.mark.parametrize("name", ["out.hdr", "out.tif"])


@pytest.mark.parametrize(
    ("name", "files"),
    [("a.hdr", "a.img a.hdr"), ("a.b.DAT", "a.b.DAT a.b.hdr"), ("a.img.hdr", "a.img a.img.hdr"), ("a.TIFF", "a.TIFF")],
)
def test_the_suffix_picks_the_files(name, files):
    assert output_files(Path(name)) == tuple(map(Path, files.split()))


def test_another_suffix_is_refused():
    with pytest.raises(OutputError, match=r"\.hdr for ENVI"):
        output_files(Path("a.png"))


@pytest.mark.parametrize("interleave", ORDER)
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_spectral_and_gdal_read_our_envi(tmp_path, interleave, dtype):
    source = envi(tmp_path, BANDS + "data gain values = {2, 2, 2}", interleave=interleave, order=1)
    convert(source, tmp_path / "out.hdr", dtype, good=GOOD)
    image = spectral.envi.open(str(tmp_path / "out.hdr"))
    np.testing.assert_array_equal(image.open_memmap(), pixels())
    assert (image.bands.centers, image.bands.bandwidths) == ([450.25, 550, 1650], [10, 20, 30])
    assert (image.metadata["bbl"], image.metadata["interleave"]) == ([1, 0, 1], interleave)
    assert image.scale_factor == (10000 if dtype == "i2" else 1)
    with rasterio.open(tmp_path / "out.img") as dataset:
        np.testing.assert_array_equal(dataset.read().transpose(1, 2, 0), pixels())
        assert (dataset.nodata, dataset.scales, dataset.tags(1)["wavelength"]) == (-9999, (1, 1, 1), "450.25")


def test_gdal_reads_a_header_of_many_bands(tmp_path):
    centres = ",".join(f"{400.123456 + band}" for band in range(2000))
    convert(envi(tmp_path, f"wavelength = {{{centres}}}", pixels(2, 2, 2000)), tmp_path / "out.hdr")
    with rasterio.open(tmp_path / "out.img") as dataset:
        assert dataset.tags(2000)["wavelength"] == "2399.123456"


def test_a_suffix_that_names_an_interleave_sets_it(tmp_path):
    convert(envi(tmp_path), tmp_path / "out.bip")
    assert (tmp_path / "out.bip").read_bytes() == pixels(dtype="<i2").tobytes()


@pytest.mark.parametrize("interleave", ORDER)
def test_envi_takes_windows_from_any_thread_in_any_order(tmp_path, interleave):
    values, target = pixels(12, 40), tmp_path / "out.hdr"
    spec = spec_for(meta_of(envi(tmp_path, "", values, interleave)))
    windows = [Window(top, top + 3, left, left + 5) for left in range(35, -1, -5) for top in range(0, 12, 3)]
    with Staging(output_files(target), [], False) as staging, closing(open_writer(target, spec, staging)) as writer:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda w: writer.write(w, values[w.top : w.bottom, w.left : w.right]), windows))
        writer.finish()
        staging.commit()
    np.testing.assert_array_equal(read_all(target), values)


@pytest.mark.parametrize(("dtype", "scale"), [("i2", 0.0001), ("f4", 1)])
def test_gdal_finds_everything_inside_our_geotiff(tmp_path, dtype, scale):
    convert(envi(tmp_path, BANDS, pixels(dtype="u1")), tmp_path / "out.tif", dtype, good=GOOD)
    assert {path.name for path in tmp_path.iterdir()} == {"in.hdr", "in.img", "out.tif"}
    with rasterio.open(tmp_path / "out.tif") as dataset:
        np.testing.assert_array_equal(dataset.read().transpose(1, 2, 0), pixels())
        assert (dataset.nodata, dataset.scales, dataset.descriptions[0]) == (-9999, (scale,) * 3, "bleu é")
        assert (dataset.compression.name, dataset.block_shapes[0]) == ("deflate", (256, 256))
        assert dataset.tags(1, ns="IMAGERY") == {"CENTRAL_WAVELENGTH_UM": "0.45025", "FWHM_UM": "0.01"}
        assert dataset.tags(2) == {"wavelength": "550", "wavelength_units": "Nanometers", "fwhm": "20", "bbl": "0"}
        assert dataset.tags(ns="ENVI")["wavelength"] == "{450.25, 550, 1650}"


@BOTH
def test_we_read_our_own_output(tmp_path, name):
    made = {"quac version": "1", "quac input": "a}\nlines = 9 {é <&> %41 "}
    source = envi(tmp_path, BANDS)
    names = ("a}\nbands = 1", "{b,\0", "")
    convert(source, tmp_path / name, good=GOOD, provenance=made, **{"meta": replace(meta_of(source), band_names=names)})
    meta = meta_of(tmp_path / name)
    assert (list(meta.wavelengths), list(meta.fwhm), meta.bad_bands) == ([450.25, 550, 1650], [10, 20, 30], {1})
    assert (meta.surface_reflectance, meta.sun_elevation, len(meta.band_names), meta.messages) == (True, 40, 3, ())
    assert read_provenance(tmp_path / name) == made


@BOTH
def test_only_our_whole_outputs_have_provenance(tmp_path, name):
    convert(envi(tmp_path), tmp_path / name)
    data = output_files(tmp_path / name)[0]
    data.write_bytes(data.read_bytes()[:-1])
    assert [read_provenance(tmp_path / file) for file in (name, "in.hdr", "absent.tif")] == [None] * 3


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"interleave": "pixel", "BLOCKXSIZE": "32", "BLOCKYSIZE": "48"},
        {"compress": "lzw", "BIGTIFF": "YES"},
        {"COMPRESS": "ZSTD", "ENDIANNESS": "BIG", "NUM_THREADS": "ALL_CPUS"},
        {"COMPRESS": "NONE"},
        {"COMPRESS": "LERC"},
        {"TILED": "NO"},
        {"TILED": "NO", "BLOCKYSIZE": "7", "INTERLEAVE": "PIXEL"},
        {"TILED": "NO", "BLOCKYSIZE": "1000", "COMPRESS": "NONE", "INTERLEAVE": "PIXEL"},
    ],
)
def test_creation_options_and_the_same_bytes_on_any_threads(tmp_path, options):
    values = pixels(530, 600, 2)
    values[:256] = 0  # GDAL would leave these blocks out if it were allowed to
    source = envi(tmp_path, "", values)
    for threads in (1, 3):
        convert(source, tmp_path / f"{threads}.tif", creation_options=options, threads=threads)
    assert (tmp_path / "1.tif").read_bytes() == (tmp_path / "3.tif").read_bytes()
    with rasterio.open(tmp_path / "1.tif") as dataset:
        np.testing.assert_array_equal(dataset.read().transpose(1, 2, 0), values)
        wanted = {key.upper(): value.lower() for key, value in options.items()}
        assert dataset.profile.get("compress", "none") == wanted.get("COMPRESS", "deflate")
        assert dataset.profile["interleave"] == wanted.get("INTERLEAVE", "band")
        assert (dataset.block_shapes[0][1] == 600) == ("TILED" in wanted)


@pytest.mark.parametrize(
    "option",
    [
        "COMPRES=LZW",
        "COMPRESS=RAR",
        "COMPRESS=JPEG",
        "ZLEVEL=x",
        "ZLEVEL=99",
        "BLOCKXSIZE=100",
        "BLOCKXSIZE=x",
        "PREDICTOR=3",
        "NBITS=8",
        "TILED=MAYBE",
        "INTERLEAVE=LINE",
        "WIDTH=3",
        "DRIVER=VRT",
        "BLOCKXSIZE=1048576",
    ],
)
def test_a_wrong_option_is_an_error(tmp_path, option, capfd):
    with pytest.raises(OutputError, match=f"--co {option}"):
        convert(envi(tmp_path), tmp_path / "out.tif", creation_options=dict([option.split("=")]))
    assert capfd.readouterr().err == ""
    assert len(list(tmp_path.iterdir())) == 2


def test_envi_takes_no_creation_options(tmp_path):
    with pytest.raises(OutputError, match="--co is for GeoTIFF"):
        convert(envi(tmp_path), tmp_path / "out.hdr", creation_options={"COMPRESS": "LZW"})


@pytest.mark.parametrize(("lines", "big"), [(10_000, "NO"), (30_000, "YES")])
def test_bigtiff_whenever_it_may_be_needed(tmp_path, lines, big):
    meta = replace(meta_of(envi(tmp_path)), lines=lines, samples=20_000)
    assert creation_options(spec_for(meta))["BIGTIFF"] == big


@BOTH
def test_a_writer_with_windows_missing_does_not_finish(tmp_path, name):
    spec, target = spec_for(meta_of(envi(tmp_path, "", pixels(300)))), tmp_path / name
    with Staging(output_files(target), [], False) as staging, closing(open_writer(target, spec, staging)) as writer:
        writer.write(Window(0, 256, 0, 7), pixels(256))
        with pytest.raises(OutputError, match="not whole"):
            writer.finish()


@BOTH
def test_a_full_disk_leaves_the_earlier_output(tmp_path, name):
    pytest.importorskip("resource")
    convert(envi(tmp_path), tmp_path / name)
    source = envi(tmp_path, "", pixels(300, 300))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    program = (
        "import pathlib, resource, sys, image_files; resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000));"
        "image_files.convert(*map(pathlib.Path, sys.argv[1:]))"
    )
    call = [sys.executable, "-B", "-c", program, source, tmp_path / name]
    done = subprocess.run(call, cwd=Path(__file__).parents[1] / "support", capture_output=True, text=True, check=False)
    assert "OutputError" in done.stderr.splitlines()[-1]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
