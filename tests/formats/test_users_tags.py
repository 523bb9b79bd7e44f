"""What an output keeps of its input's metadata."""

import datetime
from dataclasses import replace

import pytest
import rasterio
import spectral
from image_files import convert, envi, meta_of, tiff

from quac_cli.formats.outputs.images import read_provenance
from quac_cli.messages.files import tags_left_out

BOTH = pytest.mark.parametrize("name", ["out.hdr", "out.tif"])
OWN = {"Site_Name": "Évora, plot 3", "sun_azimuth": "140", "ns": "x", "solar_irradiance": "{1, 2, 3}"}
FALSE = ["data_units", "RADIANCE_MULT_BAND_1", "absCalFactor", "_FillValue", "default_stretch", "PROCESSING_LEVEL"]
OWN |= {"business_unit": "Forestry", "map_scale": "1:25000"}
FALSE += ["ATMOSPHERIC_CORRECTION", "quantity", "UNITTYPE", "NODATAVALUE", "SCALEFACTOR", "slope", "intercept"]
ENTRIES = OWN | dict.fromkeys(FALSE, "7") | {"acquisition_time": "2001-07-15T14:20:05+02:00"}


def as_envi(folder):
    lines = [f"{key} = {value}" for key, value in ENTRIES.items()]
    return envi(folder, "\n".join([*lines, "description = {Flight 7, north}"]))


def as_tiff(folder):
    tags = {key.replace("ns", "NS"): value for key, value in ENTRIES.items()}
    return tiff(folder, edit=lambda dataset: dataset.update_tags(TIFFTAG_IMAGEDESCRIPTION="Flight 7, north", **tags))


@BOTH
@pytest.mark.parametrize("source", [as_envi, as_tiff])
def test_the_time_the_description_and_own_tags_are_kept(tmp_path, source, name):
    convert(source(tmp_path), tmp_path / name)
    meta = meta_of(tmp_path / name)
    assert meta.time == datetime.datetime(2001, 7, 15, 12, 20, 5, tzinfo=datetime.UTC)
    assert meta.description == "Surface reflectance. Input: Flight 7, north"
    assert {key.replace("NS", "ns"): value for key, value in meta.tags.items()} == OWN
    assert not [key for key in FALSE if key.encode() in (tmp_path / name).read_bytes()]


def test_a_bands_own_tags_are_kept_but_not_its_statistics(tmp_path):
    source = tiff(tmp_path, edit=lambda dataset: dataset.update_tags(2, filter="K7", STATISTICS_MEAN="90"))
    convert(source, tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as dataset:
        assert dataset.tags(2) == {"filter": "K7", "bbl": "1"}


def test_no_tag_can_break_a_header(tmp_path):
    source = envi(tmp_path)
    tags = {"a": "{x\nlines = 9", "b}": "y}\nbands = 1", "long": "; word" * 3000, "huge": "x" * 10**5}
    meta = replace(meta_of(source), tags=tags, description="}\nsamples = 2")
    assert convert(source, tmp_path / "out.hdr", meta=meta) == (tags_left_out(("huge",)),)
    assert meta_of(tmp_path / "out.hdr").tags["long"].count("word") == 3000
    assert spectral.open_image(str(tmp_path / "out.hdr")).shape == (5, 7, 3)
    with rasterio.open(tmp_path / "out.img") as dataset:
        assert dataset.tags(ns="ENVI")["quac_version"] == "1"


@BOTH
def test_our_record_is_readable(tmp_path, name):
    convert(envi(tmp_path), tmp_path / name, provenance={"quac note": "2 × 3 µm at 40°"})
    assert "2 × 3 µm at 40°".encode() in (tmp_path / name).read_bytes()


def test_a_record_that_is_all_percent_encoded_is_read(tmp_path):
    assert read_provenance(envi(tmp_path, "quac note = a %3D 2 %C3%97 3")) == {"quac note": "a = 2 × 3"}
