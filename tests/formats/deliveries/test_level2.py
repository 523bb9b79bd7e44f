"""Level-2 products, as delivered and as exported, are read with their scaling and their cloud masks."""

import shutil

import numpy as np
import pytest
import vendor_files as make
from known_reflectance import coarser, compared, geotiff, ground, refusal

OLI = np.array([443.0, 482, 561, 655, 865, 1609, 2201])
MSI = {"B02": 492.4, "B03": 559.8, "B04": 664.6, "B05": 704.1, "B08": 832.8, "B8A": 864.7, "B11": 1613.7}
SCENE = "LC08_L2SP_041027_20200604_20200824_02_T1"
CLEAR, CLOUD, SHADOW = 21824, 22280, 23888  # usual values of QA_PIXEL


def spoilt(stored, clear, cloud, shadow):
    """With six rows of cloud and six of shadow; and the quality band that says so."""
    stored, quality = stored.copy(), np.full(stored.shape[:2], clear)
    stored[:12], quality[:6], quality[6:12] = 30000, cloud, shadow
    return stored.astype("u2"), quality


def landsat_values(truth):
    return spoilt(np.rint((truth + 0.2) / 2.75e-5), CLEAR, CLOUD, SHADOW)


def landsat_level2(folder, truth):
    stored, quality = landsat_values(truth)
    files = {f"FILE_NAME_BAND_{band}": f"{SCENE}_SR_B{band}.TIF" for band in range(1, 8)}
    files["FILE_NAME_QUALITY_L1_PIXEL"] = f"{SCENE}_QA_PIXEL.TIF"
    for name, values in zip(files.values(), np.dstack([stored, quality]).transpose(2, 0, 1), strict=True):
        make.write_image(folder / name, values[None].astype("u2"))
    groups = {"PRODUCT_CONTENTS": {"PROCESSING_LEVEL": "L2SP"} | files}
    groups["IMAGE_ATTRIBUTES"] = {"SPACECRAFT_ID": "LANDSAT_8", "SENSOR_ID": "OLI_TIRS"}
    for name, pair in (("LEVEL1_RESCALING", (2e-5, -0.1)), ("LEVEL2_SURFACE_REFLECTANCE_PARAMETERS", (2.75e-5, -0.2))):
        kinds = dict(zip(("MULT", "ADD"), pair, strict=True))
        groups[name] = {f"REFLECTANCE_{kind}_BAND_{band}": kinds[kind] for kind in kinds for band in range(1, 8)}
    return make.write_text(folder / f"{SCENE}_MTL.txt", "".join(make.group(*one) for one in groups.items()))


def sentinel2_level2(folder, truth, offset):
    safe, names = folder / "S2B_MSIL2A_20220125T151701.SAFE", []
    for metres, bands in ((10, "B02 B03 B04 B08"), (20, "B02 B03 B04 B05 B8A B11 SCL")):
        stored = np.rint(1e4 * coarser(truth, metres // 10) + offset).astype("u2")
        stored[: 120 // metres], classes = 30000, np.full(stored.shape[:2], 4, "u1")
        classes[:3], classes[3:6] = 9, 3
        for band in bands.split():
            names.append(f"GRANULE/L2A_T11/IMG_DATA/R{metres}m/T11_{band}_{metres}m")
            values = classes if band == "SCL" else stored[..., list(MSI).index(band)]
            make.write_image(safe / f"{names[-1]}.jp2", values[None], metres)
    offsets = "".join(f'<BOA_ADD_OFFSET band_id="{n}">{-offset}</BOA_ADD_OFFSET>' for n in range(13) if offset)
    listed = "".join(f"<IMAGE_FILE>{name}</IMAGE_FILE>" for name in names)
    unit = "<BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE>"
    make.write_text(safe / "MTD_MSIL2A.xml", f"<P><PRODUCT_TYPE>S2MSI2A</PRODUCT_TYPE>{listed}{unit}{offsets}</P>")
    return safe


@pytest.fixture
def oli(tmp_path):
    truth = ground(OLI, rows=48, columns=60)
    return truth, geotiff(tmp_path / "image.tif", truth, OLI)


@pytest.fixture
def msi(tmp_path):
    nm = np.array(list(MSI.values()))
    truth = ground(nm, rows=48, columns=60)
    return truth, geotiff(tmp_path / "image.tif", truth, nm, metres=10)


@pytest.mark.parametrize("form", ["metadata", "folder", "tar"])
def test_landsat_as_delivered(tmp_path, oli, form):
    metadata = landsat_level2(tmp_path / "l2", oli[0])
    named = {"metadata": metadata, "folder": metadata.parent}.get(form)
    found = compared(oli[1], named or shutil.make_archive(tmp_path / SCENE, "tar", metadata.parent))
    assert (found["pixels"], len(found["bands"]), found["warnings"]) == (36 * 60, 7, [])
    assert found["error"] < 1e-4


def test_landsat_with_some_bands_and_no_cloud_mask(tmp_path, oli):
    metadata = landsat_level2(tmp_path / "l2", oli[0])
    for name in ("SR_B6", "SR_B7", "QA_PIXEL"):
        (metadata.parent / f"{SCENE}_{name}.TIF").unlink()
    found = compared(oli[1], metadata)
    assert (found["pixels"], len(found["bands"])) == (48 * 60, 5)
    assert found["warning_codes"][0] == "no-cloud-mask"


@pytest.mark.parametrize("offset", [0, 1000])
def test_sentinel2_as_delivered(tmp_path, msi, offset):
    safe = sentinel2_level2(tmp_path, msi[0], offset)
    zipped = shutil.make_archive(tmp_path / "S2", "zip", tmp_path, safe.name)
    for found, pixels, bands in (
        (compared(msi[1], zipped), 18 * 30, 7),
        (compared(msi[1], safe, "--resolution", 10), 36 * 60, 4),
    ):
        assert found["pixels"] == pixels
        assert sum(band["rmse"] < 1e-4 for band in found["bands"]) == bands


def test_level_1_is_no_truth(tmp_path, oli):
    for metadata in (make.landsat(tmp_path / "a"), make.sentinel2(tmp_path / "b")):
        assert "no Level-2 product" in refusal("compare", oli[1], metadata)


def test_an_earth_engine_export_of_landsat(tmp_path, oli):
    stored, quality = landsat_values(oli[0])
    stored[-1] = 0
    names = [*(f"SR_B{band}" for band in range(1, 8)), "SR_QA_AEROSOL", "ST_B10", "QA_PIXEL"]
    values = np.dstack([stored, quality * 0 + 96, quality * 0 + 44000, quality]).astype(float)
    found = compared(oli[1], geotiff(tmp_path / "export.tif", values, None, names=names))
    assert (found["pixels"], len(found["bands"]), found["warnings"]) == (35 * 60, 7, [])
    assert found["error"] < 1e-4


@pytest.mark.parametrize("offset", [0, 1000])
def test_an_earth_engine_export_of_sentinel2(tmp_path, msi, offset):
    values = np.dstack(spoilt(np.rint(1e4 * msi[0]) + offset, 4, 9, 3)).astype("u2")
    names = [*(name.replace("B0", "B") for name in MSI), "SCL"]
    found = compared(msi[1], geotiff(tmp_path / "export.tif", values, None, metres=10, names=names))
    assert (found["pixels"], len(found["warnings"])) == (36 * 60, offset > 0)
    assert found["error"] < 1e-3


def test_top_of_atmosphere_reflectance_gets_a_warning(tmp_path, oli):
    hazy = geotiff(tmp_path / "toa.tif", oli[0] + 0.07 * (482 / OLI) ** 4, OLI)
    assert compared(oli[1], hazy)["warning_codes"][0] == "maybe-top-of-atmosphere"


@pytest.mark.parametrize(
    ("names", "bands"),
    [(["SR_B4", "SR_B3", "SR_B2"], [3, 2, 1]), (["B2", "B3", "B4"], [1, 2, 3]), (["nir", "red", "blue"], [4, 3, 1])],
)
def test_a_few_bands_of_an_export_with_negative_reflectance(tmp_path, oli, names, bands):
    truth = oli[0][..., bands]
    truth[0] = -0.06
    stored = np.rint((truth + 0.2) / 2.75e-5).astype("u2")
    image = geotiff(tmp_path / "few.tif", truth, OLI[bands])
    found = compared(image, geotiff(tmp_path / "export.tif", stored, None, names=names))
    assert (len(found["bands"]), found["error"]) == (3, pytest.approx(0, abs=1e-3))
    assert found["warning_codes"][0] in ("bands-guessed", "bands-from-other-image")
