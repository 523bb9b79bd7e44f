"""Small deliveries laid out as their vendors do. Each builder returns the metadata file."""

import re

import numpy as np
import rasterio
from rasterio.transform import Affine

from quac_cli.formats.registry import open_cube
from quac_cli.model.window import Window
from quac_cli.options import Options

SCENE = "LC08_L1TP_041027_20200604_20200824_02_T1"
S2_METRES = {"B01": 60, "B02": 10, "B03": 10, "B04": 10, "B05": 20, "B06": 20, "B07": 20, "B08": 10, "B8A": 20}
S2_METRES |= {"B09": 60, "B10": 60, "B11": 20, "B12": 20}
GRANULE = "GRANULE/L1C_T18LTM_A034442_20220125T152341"
WORLDVIEW = "20JUN04183000-M2AS-012345678010_01_P001"
PLANET = "20200604_180000_0f4e_3B_AnalyticMS"
ENMAP = "ENMAP01-____L1C-DT0000001234_20220604T102020Z_001_V010100_20220701T000000Z"


def pixels(count, dtype="uint16", size=12, seed=0):
    return np.random.default_rng(seed).integers(1, 250, (count, size, size)).astype(dtype)


def write_image(path, values, metres=30, left=500000, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    count, height, width = values.shape
    if path.suffix == ".jp2":
        options |= {"driver": "JP2OpenJPEG", "REVERSIBLE": "YES", "QUALITY": 100}
    layout = {
        "driver": "GTiff",
        "crs": "EPSG:32611",
        "transform": Affine(metres, 0, left, 0, -metres, 5300000),
    } | options
    with rasterio.open(path, "w", width=width, height=height, count=count, dtype=values.dtype, **layout) as image:
        image.write(values)
    return path


def write_text(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    return write_text(path, text.replace(old, new))


def read(path, resolution=None):
    """The metadata, and the stored values as (bands, rows, columns)."""
    with open_cube(path, Options(resolution=resolution)) as cube:
        return cube.meta, cube.read(Window(0, cube.meta.lines, 0, cube.meta.samples)).values.transpose(2, 0, 1)


def value(meta, band, stored):
    return stored * meta.calibration.scale[band] + meta.calibration.offset[band]


def group(name, keys, opener="GROUP", end=""):
    return (
        f"{opener} = {name}\n"
        + "".join(f"  {key} = {text}{end}\n" for key, text in keys.items())
        + f"END_GROUP = {name}\n"
    )


def as_xml(path, suffix, opening="", closing=""):
    """Writes the same groups and keys as XML, beside the text."""
    parts = []
    for key, text in re.findall(r'(\w+) = "?([^";\n]*)', path.read_text(encoding="utf-8")):
        tags = {"GROUP": f"<{text}>", "BEGIN_GROUP": f"<{text}>", "END_GROUP": f"</{text}>"}
        parts.append(tags.get(key, f"<{key.upper()}>{text}</{key.upper()}>"))
    return write_text(path.with_suffix(suffix), "\n".join(['<?xml version="1.0"?>', opening, *parts, closing]))


def landsat(folder, scene=SCENE, satellite="LANDSAT_8", sensor="OLI_TIRS", bands=range(1, 12)):
    dtype = "uint16" if sensor.startswith("OLI") else "uint8"
    contents, factors = {"PROCESSING_LEVEL": '"L1TP"'}, {}
    for band in bands:
        contents[f"FILE_NAME_BAND_{band}"] = f'"{scene}_B{band}.TIF"'
        write_image(folder / f"{scene}_B{band}.TIF", pixels(1, dtype, 24 if band == 8 else 12, band))
        factors |= {
            f"QUANTIZE_CAL_MAX_BAND_{band}": np.iinfo(dtype).max,
            f"REFLECTANCE_MULT_BAND_{band}": f"{band}.0E-05",
        }
        factors |= {
            f"REFLECTANCE_ADD_BAND_{band}": -0.1,
            f"RADIANCE_MULT_BAND_{band}": 0.01,
            f"RADIANCE_ADD_BAND_{band}": -50,
        }
    image = {
        "SPACECRAFT_ID": f'"{satellite}"',
        "SENSOR_ID": f'"{sensor}"',
        "DATE_ACQUIRED": "2020-06-04",
        "SCENE_CENTER_TIME": '"18:20:30.5000000Z"',
        "SUN_ELEVATION": 30.0,
    }
    body = group("PRODUCT_CONTENTS", contents) + group("IMAGE_ATTRIBUTES", image) + group("LEVEL1_RESCALING", factors)
    return write_text(
        folder / f"{scene}_MTL.txt", f"GROUP = LANDSAT_METADATA_FILE\n{body}END_GROUP = LANDSAT_METADATA_FILE\nEND\n"
    )


def sentinel2_pixels(band):
    values = pixels(1, size=240 // S2_METRES[band], seed=list(S2_METRES).index(band)) + 1000
    values[0, 0, 0], values[0, -1, -1] = 0, 65535
    return values


def sentinel2(folder, offset=True):
    safe = folder / "S2B_MSIL1C_20220125T151701_N0400_R125_T18LTM_20220125T190036.SAFE"
    names = {band: f"{GRANULE}/IMG_DATA/T18LTM_20220125T151701_{band}" for band in S2_METRES}
    for band, name in names.items():
        write_image(safe / f"{name}.jp2", sentinel2_pixels(band), S2_METRES[band])
    write_text(
        safe / GRANULE / "MTD_TL.xml",
        "<T><SENSING_TIME>2022-01-25T15:28:40Z</SENSING_TIME>"
        "<Mean_Sun_Angle><ZENITH_ANGLE>28.5</ZENITH_ANGLE></Mean_Sun_Angle></T>",
    )
    offsets = "".join(f'<RADIO_ADD_OFFSET band_id="{n}">{-1000 - n}</RADIO_ADD_OFFSET>' for n in range(13))
    return write_text(
        safe / "MTD_MSIL1C.xml",
        '<?xml version="1.0" encoding="UTF-8"?>\n<n1:Level-1C_User_Product xmlns:n1="urn:n1"><n1:General_Info>\n'
        "<PRODUCT_START_TIME>2022-01-25T15:17:01.024Z</PRODUCT_START_TIME><PRODUCT_TYPE>S2MSI1C</PRODUCT_TYPE>\n"
        + "".join(f"<IMAGE_FILE>{name}</IMAGE_FILE>\n" for name in names.values())
        + f"<QUANTIFICATION_VALUE>10000</QUANTIFICATION_VALUE>{offsets * offset}\n"
        '<Spectral_Information bandId="12"><Wavelength><CENTRAL unit="µm⁻³">2185.7</CENTRAL></Wavelength>'
        "</Spectral_Information></n1:General_Info></n1:Level-1C_User_Product>",
    )


def worldview(folder, satellite="WV02", bands=("B", "G", "R", "N")):
    write_image(folder / f"{WORLDVIEW}.TIF", pixels(len(bands)), 2)
    head = 'panSharpenAlgorithm = "None";\nradiometricLevel = "Corrected";\n'
    head += 'radiometricEnhancement = "Off";\nbitsPerPixel = 16;\n'
    groups = {f"BAND_{band}": {"absCalFactor": "1.0e-02", "effectiveBandwidth": "5.0e-02"} for band in bands}
    groups["IMAGE_1"] = {"satId": f'"{satellite}"', "firstLineTime": "2020-06-04T18:30:00.1Z", "meanSunEl": 65.5}
    body = "".join(group(name, keys, "BEGIN_GROUP", ";") for name, keys in groups.items())
    return write_text(folder / f"{WORLDVIEW}.IMD", f"{head}{body}END;\n")


def planetscope(folder, instrument="PS2", count=4):
    write_image(folder / f"{PLANET}.tif", pixels(count), 3, photometric="RGB")
    bands = "".join(
        f"<ps:bandSpecificMetadata><ps:bandNumber>{band}</ps:bandNumber><ps:radiometricScaleFactor>0.01"
        f"</ps:radiometricScaleFactor><ps:reflectanceCoefficient>{band}e-05</ps:reflectanceCoefficient>"
        "</ps:bandSpecificMetadata>\n"
        for band in range(1, count + 1)
    )
    return write_text(
        folder / f"{PLANET}_metadata.xml",
        '<ps:EarthObservation xmlns:ps="http://schemas.planet.com/ps/v1">\n'
        f"<ps:Instrument><ps:shortName>{instrument}</ps:shortName></ps:Instrument>\n"
        "<ps:illuminationElevationAngle>6.5e+01</ps:illuminationElevationAngle>\n"
        "<ps:acquisitionDateTime>2020-06-04T18:00:00+00:00</ps:acquisitionDateTime>\n"
        f"<ps:ProductInformation><ps:fileName>/execdir/{PLANET}.tif</ps:fileName>\n"
        "<ps:atmosphericCorrectionApplied>false</ps:atmosphericCorrectionApplied></ps:ProductInformation>\n"
        f"{bands}</ps:EarthObservation>",
    )


def enmap(folder):
    write_image(folder / f"{ENMAP}-SPECTRAL_IMAGE.TIF", pixels(5))
    bands = "".join(
        f'<bandID number="{band}"><wavelengthCenterOfBand>{centre}</wavelengthCenterOfBand><FWHMOfBand>8</FWHMOfBand>'
        f"<GainOfBand>{band}e-06</GainOfBand><OffsetOfBand>0.02</OffsetOfBand></bandID>\n"
        for band, centre in enumerate((450, 650, 850, 1600, 2200), 1)
    )
    return write_text(
        folder / f"{ENMAP}-METADATA.XML",
        "<level_X><base><temporalCoverage><startTime>2022-06-04T10:20:20Z</startTime></temporalCoverage>\n"
        "<level>L1C</level></base><specific><backgroundValue>0</backgroundValue>\n"
        "<vnirProductQuality><expectedChannelsList>1,2,4</expectedChannelsList></vnirProductQuality>\n"
        "<swirProductQuality><expectedChannelsList>3,5</expectedChannelsList></swirProductQuality>\n"
        "<sunElevationAngle><upper_left>60</upper_left><center>61</center></sunElevationAngle>\n"
        f"<bandCharacterisation>{bands}</bandCharacterisation></specific>\n"
        "<product><image><vnir><channels>3</channels></vnir></image>"
        '<bandStatistics><bandID number="1"/></bandStatistics></product></level_X>',
    )


def aviris(folder, scene="sc01", wavelengths=True):
    image = folder / f"f110712t01p00r08rdn_c_{scene}_ort_img"
    listed = "wavelength = {" + ", ".join(f"{370 + 9.5 * band}" for band in range(224)) + "}\n"
    header = "ENVI\nsamples = 12\nlines = 12\nbands = 224\ndata type = 2\ninterleave = bip\nbyte order = 1\n"
    write_text(image.with_suffix(".hdr"), header + listed * wavelengths)
    pixels(224, ">i2").transpose(1, 2, 0).tofile(image)
    rows = (f"{300 if band <= 110 else 600 if band <= 160 else 1200:10.1f} {band:5}\n" for band in range(1, 225))
    return write_text(folder / "f110712t01p00r08rdn_c_gain", "".join(rows))


def hyperion(folder, scene="EO1H0410272004156110KZ"):
    first = write_image(folder / f"{scene}_B001_L1T.TIF", pixels(1, "int16"))
    for band in range(2, 243):
        (folder / f"{scene}_B{band:03}_L1T.TIF").write_bytes(first.read_bytes())
    keys = {"SENSOR_ID": '"HYPERION"', "ACQUISITION_DATE": "2004-06-04", "SUN_ELEVATION": 58.2}
    keys["START_TIME"] = '"2004 156 18:11:05"'
    factors = {"SCALING_FACTOR_VNIR": 40, "SCALING_FACTOR_SWIR": 80}
    return write_text(
        folder / f"{scene}_MTL_L1T.TXT", group("PRODUCT_METADATA", keys) + group("RADIANCE_SCALING", factors)
    )
