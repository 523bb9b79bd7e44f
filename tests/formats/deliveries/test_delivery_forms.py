"""The less usual forms in which a vendor's product arrives."""

import datetime
import shutil

import numpy as np
import pytest
import vendor_files as make
from vendor_files import ENMAP, PLANET, SCENE, edit, pixels, read, value, write_image, write_text

from quac_cli.errors import InputError
from quac_cli.formats.deliveries import metadata_of_part
from quac_cli.formats.deliveries.reader import find_deliveries
from quac_cli.model.choices import WATTS


def facts(path):
    meta, _ = read(path)
    return meta.wavelengths.tolist(), meta.calibration.scale.tolist(), meta.sun_elevation, meta.time


@pytest.mark.parametrize(
    ("build", "time"),
    [
        (make.landsat, "2020-06-04T18:20:30.5Z"),
        (make.sentinel2, "2022-01-25T15:28:40Z"),
        (make.worldview, "2020-06-04T18:30:00.1Z"),
        (make.planetscope, "2020-06-04T18:00:00Z"),
        (make.enmap, "2022-06-04T10:20:20Z"),
        (make.hyperion, "2004-06-04T18:11:05Z"),
    ],
)
def test_the_time_of_acquisition(tmp_path, build, time):
    meta, _ = read(build(tmp_path))
    assert (meta.time, meta.date.isoformat()) == (datetime.datetime.fromisoformat(time), time[:10])


def test_landsats_xml(tmp_path):
    text = make.landsat(tmp_path)
    expected, xml = facts(text), make.as_xml(text, ".xml")
    assert facts(xml) == facts(tmp_path) == facts(write_text(text.with_suffix(".json"), "{}")) == expected
    assert [one.path for one in find_deliveries(tmp_path)] == [text]
    text.unlink()
    assert facts(tmp_path) == expected
    with pytest.raises(InputError, match="already corrected"):
        read(edit(xml, "L1TP<", "L2SP<"))


def test_maxars_xml_and_til(tmp_path):
    imd = make.worldview(tmp_path / "order")
    camera = "<GEO><BAND_P><PITCH>1</PITCH></BAND_P></GEO>"
    xml = make.as_xml(imd, ".XML", "<isd><IMD>", f"</IMD>{camera}</isd>")
    names = (xml, write_text(imd.with_suffix(".TIL"), "numTiles = 1;"), imd.with_suffix(".TIF"), imd.parent)
    expected = facts(imd)
    assert all(facts(path) == expected for path in names)
    imd.unlink()
    archive = tmp_path / shutil.make_archive(str(imd.parent), "zip", imd.parent)
    assert all(facts(path) == expected for path in (*names, archive))
    xml.unlink()
    with pytest.raises(InputError, match="only lists tiles"):
        read(names[1])


def test_geoeye(tmp_path):
    meta, _ = read(make.worldview(tmp_path, "GE01"))
    assert (meta.sensor, meta.wavelengths[2], meta.calibration.units) == ("geoeye1", 672.5, WATTS)
    assert [value(meta, band, 500) for band in range(4)] == pytest.approx([104.1, 97.2, 97.9, 95.1])


@pytest.mark.parametrize("name", [f"{SCENE}.IMD", f"{SCENE}_B4.IMD", f"{SCENE}_B4.xml"])
def test_another_programs_file_is_not_maxars(tmp_path, name):
    mtl = make.landsat(tmp_path)
    write_text(tmp_path / name, 'BEGIN_GROUP = L1\n\tPRODUCT.SPACECRAFT = "LANDSAT_8";\nEND_GROUP = L1\nEND;\n')
    assert read(tmp_path)[0].sensor == "landsat8"
    assert [one.path for one in find_deliveries(tmp_path)] == [mtl]
    assert read(tmp_path / f"{SCENE}_B4.TIF")[0].format == "GeoTIFF"


@pytest.mark.parametrize("band", [4, 6])
def test_a_band_that_landsat_marks_missing(tmp_path, band):
    mtl = make.landsat(tmp_path, satellite="LANDSAT_1", sensor="MSS", bands=range(4, 8))
    edit(mtl, "  SENSOR_ID", f'  PRESENT_BAND_{band} = "M"\n  SENSOR_ID')
    edit(edit(mtl, f"{band}.0E-05", "NULL"), f"MAX_BAND_{band} = 255", f"MAX_BAND_{band} = NULL")
    (tmp_path / f"{SCENE}_B{band}.TIF").unlink()
    meta, values = read(mtl)
    assert (meta.bad_bands, meta.saturation) == ({band - 4}, 255)
    assert (meta.messages[-1].code, meta.messages[-1].values["band"]) == ("band-not-recorded", band)
    assert np.array_equal(values[3:], pixels(1, "uint8", seed=7))
    assert value(meta, 3, 10000) == pytest.approx(1.2)


def test_planets_toar_gets_all_but_the_calibration(tmp_path):
    xml = make.planetscope(tmp_path, "PSB.SD")
    image = (tmp_path / f"{PLANET}.tif").rename(tmp_path / f"{PLANET}_toar_clip.tif")
    for path in (xml, image, tmp_path):
        meta, _ = read(path)
        assert (meta.wavelengths.tolist(), meta.sun_elevation, meta.calibration) == ([490, 565, 665, 865], 65, None)


@pytest.mark.parametrize(("usual", "suffix"), [(".tif", ".GEOTIFF"), (".jp2", ".JPEG2000")])
def test_enmaps_long_suffixes(tmp_path, usual, suffix):
    xml = make.enmap(tmp_path / "order")
    expected = facts(xml)
    next(xml.parent.glob("*.TIF")).unlink()
    write_image(tmp_path / f"image{usual}", pixels(5)).rename(xml.with_name(f"{ENMAP}-SPECTRAL_IMAGE{suffix}"))
    assert facts(xml) == facts(tmp_path / shutil.make_archive(str(xml.parent), "zip", xml.parent)) == expected


def test_aviris_names_with_a_letter_after_the_run(tmp_path):
    make.aviris(tmp_path).rename(tmp_path / "f040831t01p00r05c.gain")
    next(tmp_path.glob("*.hdr")).rename(tmp_path / "f040831t01p00r05c_sc01.hdr")
    image = next(tmp_path.glob("*_img")).rename(tmp_path / "f040831t01p00r05c_sc01.img")
    assert value(read(image)[0], 0, 600) == pytest.approx(2)


@pytest.mark.parametrize(
    ("build", "pattern"), [(make.landsat, "*_B4.TIF"), (make.sentinel2, "*_B8A.jp2"), (make.hyperion, "*_B100_*")]
)
def test_a_band_file_leads_to_its_metadata(tmp_path, build, pattern):
    metadata = build(tmp_path)
    assert metadata_of_part(next(tmp_path.rglob(pattern))) == metadata
    assert metadata_of_part(write_image(metadata.with_name("mine.tif"), pixels(1))) is None
