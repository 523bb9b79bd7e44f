"""Real products' metadata against values worked out separately from the vendors' formulas."""

import re
import shutil

import numpy as np
import pytest
from vendor_files import S2_METRES, edit, pixels, read, sentinel2_pixels, value, write_image

from quac_cli.errors import InputError
from quac_cli.model.choices import REFLECTANCE, WATTS


def copied(shared, folder, name, pattern):
    for file in (shared / "metadata" / name).iterdir():
        shutil.copyfile(file, folder / file.name)
    return next(folder.glob(pattern))


def test_landsat7_before_the_collections(shared):
    meta, values = read(shared / "scenes/l7_flathead/original")
    assert (meta.calibration.units, value(meta, 3, 100)) == (WATTS, pytest.approx(90.860, abs=1e-3))
    fill, saturated = values == meta.nodata, values == meta.saturation
    assert (fill.all(axis=0).sum(), fill.any(axis=0).sum(), saturated.any(axis=0).sum()) == (53013, 54602, 73444)


def test_landsat8_collection_1(shared):
    meta, values = read(shared / "scenes/l8_flathead/original")
    assert values[3, 300, 300] == 6996
    assert (value(meta, 3, 10000), value(meta, 3, 6996)) == pytest.approx((0.11405, 0.04553), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "dtype", "stored", "reflectance", "radiance"),
    [("landsat7_c2_l1", "uint8", 100, 0.41730, 90.860), ("landsat8_c2_l1", "uint16", 10000, 0.12136, 51.586)],
)
def test_landsat_collection_2(shared, tmp_path, name, dtype, stored, reflectance, radiance):
    mtl = copied(shared, tmp_path, name, "*MTL.txt")
    for band in range(1, 8):
        write_image(tmp_path / mtl.name.replace("MTL.txt", f"B{band}.TIF"), pixels(1, dtype))
    assert value(read(mtl)[0], 3, stored) == pytest.approx(reflectance, abs=1e-5)
    assert value(read(edit(mtl, "REFLECTANCE_MULT", "UNUSED"))[0], 3, stored) == pytest.approx(radiance, abs=3e-3)


def test_landsat_level_2(shared):
    with pytest.raises(InputError, match="already corrected"):
        read(shared / "metadata/landsat8_c2_l2")


@pytest.mark.parametrize(
    ("baseline", "expected", "sun"), [("n0301", (0.2, 0.09), 56.608), ("n0400", (0.1, -0.01), 61.624)]
)
def test_sentinel2_baselines(shared, tmp_path, baseline, expected, sun):
    xml = copied(shared, tmp_path, f"sentinel2_l1c_{baseline}", "MTD_MSIL1C.xml")
    for name in re.findall(r"<IMAGE_FILE>(.*_B..)<", xml.read_text(encoding="utf-8")):
        write_image(tmp_path / f"{name}.jp2", sentinel2_pixels(name[-3:]), S2_METRES[name[-3:]])
    meta, _ = read(xml)
    assert (value(meta, 3, 2000), value(meta, 3, 900)) == pytest.approx(expected)
    assert meta.sun_elevation == pytest.approx(sun, abs=1e-3)


def test_worldview3(shared, tmp_path):
    imd = copied(shared, tmp_path, "worldview3", "*.IMD")
    write_image(tmp_path / "image.NTF", pixels(8), driver="NITF", crs=None, transform=None).rename(
        imd.with_suffix(".NTF")
    )
    meta, _ = read(imd)
    assert (value(meta, 4, 500), meta.sun_elevation, meta.pixel_size) == pytest.approx((114.563, 75, 1.232), abs=1e-3)


def test_planetscope_four_bands(shared):
    meta, values = read(shared / "scenes/planet_texas_4band/original")
    assert (values[2, 128, 128], (values == meta.nodata).all(axis=0).sum()) == (4059, 23371)
    assert (meta.calibration.units, value(meta, 2, 4059)) == (REFLECTANCE, pytest.approx(0.08693, abs=1e-5))
    assert set(meta.files) == set((shared / "scenes/planet_texas_4band/original").iterdir())


def test_superdove(shared, tmp_path):
    xml = copied(shared, tmp_path, "planetscope_superdove", "*.xml")
    meta, _ = read(write_image(tmp_path / xml.name.replace("_metadata_clip.xml", "_clip.tif"), pixels(8)))
    assert (meta.wavelengths[5], value(meta, 5, 10000)) == pytest.approx((665, 0.35737), abs=1e-5)


def test_enmap_l1c(shared, tmp_path):
    xml = copied(shared, tmp_path, "enmap_l1c", "*.XML")
    meta, _ = read(write_image(tmp_path / xml.name.replace("METADATA.XML", "SPECTRAL_IMAGE.TIF"), pixels(218)))
    assert (meta.wavelengths[49], value(meta, 49, 10000)) == pytest.approx((691.26, 51.458), abs=1e-3)


def test_enmap_l1b(shared, tmp_path):
    xml = copied(shared, tmp_path, "enmap_l1b", "*.XML")
    for half, count in (("VNIR", 88), ("SWIR", 130)):
        image = write_image(tmp_path / xml.name.replace("METADATA.XML", f"SPECTRAL_IMAGE_{half}.TIF"), pixels(count))
        steps = np.diff(read(image)[0].wavelengths[78:] if half == "VNIR" else read(image)[0].wavelengths[:10])
        assert steps.min() > 7


def test_maxars_xml_agrees_with_its_imd(shared, tmp_path):
    imd = copied(shared, tmp_path, "worldview2", "*.IMD")
    write_image(tmp_path / "image.tif", pixels(8)).rename(imd.with_suffix(".TIF"))
    text, xml = read(imd)[0], read(imd.with_suffix(".XML"))[0]
    assert (value(xml, 0, 500), xml.sun_elevation, xml.time) == (pytest.approx(value(text, 0, 500)), 70.8, text.time)
