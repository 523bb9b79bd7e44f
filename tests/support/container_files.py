"""Made-up EMIT, AVIRIS, PRISMA and DIMAP products, laid out as the real ones are."""

import h5py
import numpy as np
import rasterio
from rasterio.crs import CRS
from scenes import landscape
from skies import at_sensor

NM = np.arange(410.0, 2450, 30)
RADIANCE = at_sensor(landscape(NM, 70, 60), NM)  # W/m2/sr/um, under a sun 55° high
EMIT = "EMIT_L1B_RAD_001_20230714T093600_2319507_004.nc"
AVIRIS = "AV320230714t093600_005_L1B_RDN_4842d6a3_RDN.nc"
PRISMA = "PRS_L1_STD_OFFL_20230714093600_20230714103004_0001.he5"
ANGLES = {
    "path_length": 420_000,
    "to_sensor_azimuth": 100,
    "to_sensor_zenith": 8,
    "to_sun_azimuth": 150,
    "to_sun_zenith": 35,
}
STEP, WEST, NORTH = 0.0005, 10.0, 45.0  # degrees


def turned_table(lines, samples, degrees=30):
    """Each cell's line and sample from 1, and each pixel's latitude and longitude."""
    cos, sin, side = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), int(1.4 * max(lines, samples))
    down, across = np.mgrid[:side, :side] + 0.5 - side / 2
    line = np.floor(cos * down - sin * across + lines / 2).astype(np.int32) + 1
    sample = np.floor(sin * down + cos * across + samples / 2).astype(np.int32) + 1
    inside = (line >= 1) & (line <= lines) & (sample >= 1) & (sample <= samples)
    along, aside = np.mgrid[:lines, :samples] + 0.5 - np.array([lines / 2, samples / 2])[:, None, None]
    latitude = NORTH - STEP * (cos * along + sin * aside + side / 2)
    return line * inside, sample * inside, latitude, WEST + STEP * (cos * aside - sin * along + side / 2)


def on_map(pixels, line, sample, fill=-9999):
    return np.where((line != 0)[..., None], pixels[np.abs(line) - 1, np.abs(sample) - 1], fill)


def put(file, name, values, dimensions=(), **options):
    """With NetCDF's dimensions, which are in the root group."""
    attributes = {key: options.pop(key) for key in list(options) if key not in ("chunks", "compression")}
    dataset = file.create_dataset(name, data=values, **options)
    dataset.attrs.update({key: np.bytes_(one) if isinstance(one, str) else one for key, one in attributes.items()})
    for axis, dimension in enumerate(dimensions):
        if dimension not in file:
            file.create_dataset(dimension, (dataset.shape[axis],), "f4").make_scale(
                f"This is a netCDF dimension but not a netCDF variable.{dataset.shape[axis]:10}"
            )
        dataset.dims[axis].attach_scale(file[dimension])
    return dataset


def emit(folder, values=RADIANCE / 10, nm=NM, name=EMIT, quantity="radiance", obs=True, **storage):
    line, sample, latitude, longitude = turned_table(*values.shape[:2])
    swath, fill = ("downtrack", "crosstrack"), {"_FillValue": np.float32([-9999])}

    def shared(file):
        file.attrs.update(instrument=np.bytes_("EMIT"), time_coverage_start=np.bytes_("2023-07-14T09:36:00+0000"))
        file.attrs.update(time_coverage_end=np.bytes_("2023-07-14T09:36:12+0000"))
        file.attrs.update(
            geotransform=[WEST, STEP, 0, NORTH, 0, -STEP], spatial_ref=np.bytes_(CRS.from_epsg(4326).to_wkt())
        )
        for key, one in {"lat": latitude, "lon": longitude, "elev": np.full(latitude.shape, 200.0)}.items():
            put(file, f"location/{key}", one, swath)
        for key, one in {"glt_y": line, "glt_x": sample}.items():
            put(file, f"location/{key}", one, ("ortho_y", "ortho_x"))

    with h5py.File(folder / name, "w") as file:
        shared(file)
        units = "uW/cm^2/SR/nm" if quantity == "radiance" else "unitless"
        put(file, quantity, values.astype("f4", copy=False), (*swath, "bands"), units=units, **fill, **storage)
        put(file, "sensor_band_parameters/wavelengths", nm.astype("f4"), ("bands",), units="nm")
        put(file, "sensor_band_parameters/fwhm", np.full(len(nm), nm[1] - nm[0], "f4"), ("bands",), units="nm")
    if obs:
        with h5py.File(folder / name.replace("RAD", "OBS"), "w") as file:
            shared(file)
            layers = np.float32([*ANGLES.values(), 0, 0, 0, 0.8, 9.6, 1.0165])
            put(file, "obs", np.tile(layers, (*latitude.shape, 1)), (*swath, "bands"), **fill)
            names = [*ANGLES, "phase", "slope", "aspect", "cosine_i", "utc_time", "earth_sun_distance"]
            put(file, "sensor_band_parameters/observation_bands", np.array(names, h5py.string_dtype()), ("bands",))
    return folder / name


def aviris(folder, values=RADIANCE / 10, name=AVIRIS, quantity="radiance", **storage):
    line, sample, latitude, longitude = turned_table(*values.shape[:2])
    line[40:45], sample[40:45] = -line[40:45], -sample[40:45]  # filled gaps
    swath = ("lines", "samples")

    def shared(file):
        file.attrs["time_coverage_start"] = np.bytes_("2023-07-14T09:36:00Z")
        put(
            file,
            "transverse_mercator",
            0,
            GeoTransform="578000 5 0 4983000 0 -5",
            spatial_ref=CRS.from_epsg(32632).to_wkt(),
        )
        for key, one in {"lat": latitude, "lon": longitude, "elev": np.full(latitude.shape, 200.0)}.items():
            put(file, key, one, swath)
        for key, one in {"line": line, "sample": sample}.items() if quantity == "radiance" else ():
            put(file, f"geolocation_lookup_table/{key}", one, ("northing", "easting"), _FillValue=np.int32([0]))

    with h5py.File(folder / name, "w") as file:
        shared(file)
        cube = values.transpose(2, 0, 1).astype("f4")
        put(file, f"{quantity}/{quantity}", cube, ("wavelength", *swath), _FillValue=np.float32([-9999]), **storage)
        put(file, f"{quantity}/wavelength", NM.astype("f4"), ("wavelength",))
        put(file, f"{quantity}/fwhm", np.full(len(NM), 30, "f4"), ("wavelength",))
    with h5py.File(folder / f"{name[:22]}_L1B_ORT_0c11ffee_OBS.nc", "w") as file:
        shared(file)
        for key, angle in ANGLES.items():
            put(file, f"observation_parameters/{key}", np.full(latitude.shape, angle, "f4"), swath)
    return folder / name


PRISMA_NM = np.r_[np.arange(410.0, 980, 30), np.arange(945.0, 2450, 30)]  # the VNIR's, then the SWIR's


def prisma(folder, stored, level="L1"):
    """`stored` has the bands of PRISMA_NM."""
    path, (_, _, latitude, longitude) = folder / PRISMA.replace("L1", level), turned_table(*stored.shape[:2], 12)
    with h5py.File(path, "w") as file:
        file.attrs.update(
            Product_StartTime=np.bytes_("2023-07-14T09:36:00.000000"), Processing_Level=np.bytes_(level[1:])
        )
        file.attrs.update(Product_StopTime=np.bytes_("2023-07-14T09:36:04.000000"))
        file.attrs.update(Sun_zenith_angle=np.float32(35), Sun_azimuth_angle=np.float32(150))
        file.attrs.update(Epsg_Code=32632, Product_ULcorner_easting=578015.0, Product_ULcorner_northing=4982985.0)
        swath = file.create_group(f"HDFEOS/SWATHS/PRS_{level}_HCO")
        for name, bands, unused in (("Vnir", np.s_[:19], (3, 0)), ("Swir", np.s_[19:], (0, 2))):
            centres = np.pad(PRISMA_NM[bands][::-1], unused).astype("f4")
            file.attrs.update({f"List_Cw_{name}": centres, f"List_Fwhm_{name}": np.float32(30) * (centres > 0)})
            file.attrs.update({f"List_Cw_{name}_Flags": (centres > 0).astype("u1"), f"Offset_{name}": np.float32(0)})
            file.attrs.update(
                {f"ScaleFactor_{name}": np.float32(100), f"L2Scale{name}Min": 0.0, f"L2Scale{name}Max": 0.8}
            )
            cube = np.pad(stored[..., bands][..., ::-1], [(0, 0), (0, 0), unused]).transpose(0, 2, 1)
            swath[f"Data Fields/{name.upper()}_Cube"] = cube.astype("u2")
            swath[f"Geolocation Fields/Latitude_{name.upper()}"] = latitude.astype("f4")
            swath[f"Geolocation Fields/Longitude_{name.upper()}"] = longitude.astype("f4")
    return path


def write_tiff(path, pixels, row=0, column=0, size=2.0, **profile):
    """With its corner so many pixels from that of one UTM grid; or, with a size of None, nowhere."""
    place = size and {
        "crs": "EPSG:32632",
        "transform": rasterio.Affine(size, 0, 578000 + column * size, 0, -size, 4983000 - row * size),
    }
    shape = dict(zip(("height", "width", "count"), pixels.shape, strict=True))
    with rasterio.open(path, "w", driver="GTiff", dtype=pixels.dtype, **shape, **(place or {}), **profile) as file:
        file.write(pixels.transpose(2, 0, 1))
    return path


EDGES = {"B0": (430, 550), "B1": (500, 620), "B2": (590, 710), "B3": (740, 940)}
NEO_EDGES = {"DB": (416, 457), "B": (446, 520), "G": (533, 591), "R": (619, 690), "RE": (697, 750), "NIR": (768, 888)}


def dimap(folder, stored, neo=False, processing="BASIC", size=2.0):
    """`stored` is in order of wavelength, with the gains 7, 8, 9 and so on. It is cut into four tiles."""
    edges, scene = (
        (NEO_EDGES, "PNEO4_202307140936000_MS-FS_ORT_1") if neo else (EDGES, "PHR1A_MS_202307140936000_ORT_1-2")
    )
    sets = {"_RGB": ("R", "G", "B"), "_NED": ("NIR", "RE", "DB")} if neo else {"": ("B2", "B1", "B0", "B3")}
    files, unit = "", 1 if neo else 1000
    for suffix, bands in sets.items():
        files += "<Data_Files>"
        for row, column in ((2, 1), (1, 2), (2, 2), (1, 1)):
            name, top, left = f"IMG_{scene}{suffix}_R{row}C{column}.TIF", 40 * (row - 1), 32 * (column - 1)
            part = stored[top : top + 40, left : left + 32, [list(edges).index(band) for band in bands]]
            write_tiff(folder / name, part.astype("u2"), top, left, size)
            files += f'<Data_File tile_R="{row}" tile_C="{column}"><DATA_FILE_PATH href="{name}"/></Data_File>'
        for index, band in enumerate(bands if neo else (), 1):
            files += f"<Raster_Index><BAND_ID>{band}</BAND_ID><BAND_INDEX>{index}</BAND_INDEX></Raster_Index>"
        files += "</Data_Files>"
    measured = "".join(
        f"<Band_Spectral_Range><BAND_ID>{band}</BAND_ID><MIN>{low / unit}</MIN><MAX>{high / unit}</MAX>"
        "</Band_Spectral_Range>"
        f"<Band_Radiance><BAND_ID>{band}</BAND_ID><GAIN>{gain}</GAIN><BIAS>0</BIAS></Band_Radiance>"
        for gain, (band, (low, high)) in enumerate(edges.items(), 7)
    )
    places = "".join(
        f"<Located_Geometric_Values><LOCATION_TYPE>{place}</LOCATION_TYPE>"
        f"<SUN_ELEVATION>{sun}</SUN_ELEVATION></Located_Geometric_Values>"
        for place, sun in (("Top Center", 54), ("Center", 55))
    )
    order = "".join(
        f"<{name}_CHANNEL>B{band}</{name}_CHANNEL>"
        for name, band in zip(("RED", "GREEN", "BLUE", "ALPHA"), "2103", strict=True)
    )
    (folder / f"DIM_{scene}.XML").write_text(
        f"<Dimap_Document>{files}<Band_Display_Order>{order}</Band_Display_Order>{measured}{places}"
        f"<RADIOMETRIC_PROCESSING>{processing}</RADIOMETRIC_PROCESSING>"
        f"<Strip_Source><MISSION>{'PNEO' if neo else 'PHR'}</MISSION>"
        "<IMAGING_DATE>2023-07-14</IMAGING_DATE><IMAGING_TIME>09:36:00.0Z</IMAGING_TIME>"
        "</Strip_Source></Dimap_Document>"
    )
    return folder / f"DIM_{scene}.XML"
