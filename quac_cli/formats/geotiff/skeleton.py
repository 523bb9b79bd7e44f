"""A GeoTIFF with all its tags and none of its pixels."""

from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from quac_cli.formats.cube import INT16_SCALE, NODATA, OutputSpec
from quac_cli.formats.envi import provenance
from quac_cli.formats.envi.output_keys import band_lists, description, kept_tags, scene_keys
from quac_cli.formats.envi.projections import crs_of
from quac_cli.formats.gdal import Dataset, offline
from quac_cli.formats.geotiff.creation_options import NO
from quac_cli.model.georef import RPC_POLYNOMIALS, RPC_SCALARS, RPC_TERMS, Georef

MAX_CONTROL_POINTS = 10_922  # GDAL puts more in a sidecar


def skeleton(spec: OutputSpec, options: dict[str, str]) -> tuple[bytearray, tuple[int, int], list[str]]:
    """The file's bytes, the rows and columns of its blocks, and warnings of what it cannot hold."""
    meta = spec.meta
    shape = {"width": meta.samples, "height": meta.lines, "count": meta.count, "dtype": spec.dtype.name}
    options = {key.lower(): value for key, value in options.items()} | {"sparse_ok": "YES"}
    tiled = options.pop("tiled") not in NO
    crs = crs_of(meta.georef)
    with offline(GDAL_PAM_ENABLED="NO"), MemoryFile() as file:
        with file.open(
            driver="GTiff", nodata=None if spec.legend else NODATA, tiled=tiled, **shape, **options
        ) as dataset:
            warnings = _place(dataset, meta.georef, crs)
            if spec.legend:
                dataset.update_tags(**spec.legend)
                dataset.descriptions = meta.band_names
            else:
                warnings += _keep_tags(dataset, spec)
                _tag(dataset, spec)
            block = dataset.block_shapes[0]
        with file.open(driver="GTiff") as dataset:
            if crs and not (dataset.crs or dataset.gcps[1]):
                warnings.append("GeoTIFF's keys cannot hold this coordinate system. A .hdr output keeps it.")
            return bytearray(file.getbuffer()), block, warnings


def _place(dataset: Dataset, georef: Georef, crs: str | None) -> list[str]:
    warnings = []
    if georef.transform:
        dataset.transform = Affine(*georef.transform)
        if georef.gcps:
            warnings.append("A GeoTIFF holds a grid or ground control points, not both; the points are left out.")
        named = dict(georef.envi).get("map info", "{arbitrary").lower()
        if not crs and (georef.wkt or not named.startswith("{arbitrary")):
            warnings.append("The header's coordinate system is not understood; only a .hdr output keeps it.")
    elif georef.gcps:
        step = -(-len(georef.gcps) // MAX_CONTROL_POINTS)
        points = [GroundControlPoint(*point, id=str(index)) for index, point in enumerate(georef.gcps[::step], 1)]
        dataset.gcps = points, CRS.from_user_input(georef.gcp_crs) if georef.gcp_crs else CRS()
        if step > 1:
            warnings.append(f"A GeoTIFF holds {MAX_CONTROL_POINTS:,} ground control points; one in {step} is kept.")
    if crs and (georef.transform or not georef.gcps):
        dataset.crs = CRS.from_wkt(crs)
    if georef.rpcs:
        terms = iter(map(repr, georef.rpcs))
        tags = {key: next(terms) for key in RPC_SCALARS}
        tags |= {key: " ".join(next(terms) for _ in range(RPC_TERMS)) for key in RPC_POLYNOMIALS}
        dataset.update_tags(ns="RPC", **tags)
    return warnings


def _keep_tags(dataset: Dataset, spec: OutputSpec) -> list[str]:
    """Store the user's own tags. Returns warnings."""
    own, warnings = kept_tags(spec.meta, scene_keys(spec))
    of_bands = spec.meta.band_tags if len(spec.meta.band_tags) == dataset.count else ()
    for band, tags in enumerate([_underscored(own), *of_bands]):
        # Two names are rasterio's own arguments; GDAL ignores the letter case.
        dataset.update_tags(band, **{key.upper() if key in ("ns", "bidx") else key: tags[key] for key in tags})
    return warnings


def _tag(dataset: Dataset, spec: OutputSpec) -> None:
    """Wavelengths go where GDAL (IMAGERY), EnMAP-Box (ENVI) and QGIS's plugins (the band's own tags) look."""
    lists, scene = band_lists(spec), _underscored(scene_keys(spec))
    made = {key.upper(): value for key, value in _underscored(provenance.encode(spec.provenance)).items()}
    dataset.update_tags(TIFFTAG_IMAGEDESCRIPTION=description(spec.meta), **made)
    dataset.update_tags(ns="ENVI", **scene, **{key: f"{{{', '.join(values)}}}" for key, values in lists.items()})
    if spec.cog:  # GDAL's copy leaves out the ENVI domain
        dataset.update_tags(**scene)
    if spec.dtype.kind == "i":
        dataset.scales = [1 / INT16_SCALE] * dataset.count
    for index, band in enumerate(dataset.indexes):
        tags = {key: values[index] for key, values in lists.items() if key == "bbl" or float(values[index])}
        if "wavelength" in tags:
            names = {"wavelength": "CENTRAL_WAVELENGTH_UM", "fwhm": "FWHM_UM"}
            imagery = {name: f"{float(tags[key]) / 1000:.10g}" for key, name in names.items() if key in tags}
            dataset.update_tags(band, ns="IMAGERY", **imagery)
            tags["wavelength_units"] = scene["wavelength_units"]
        dataset.update_tags(band, **tags)
        if spec.meta.band_names:
            name = spec.meta.band_names[index]
            dataset.set_band_description(band, "".join(letter if letter.isprintable() else " " for letter in name))


def _underscored(entries: dict[str, str]) -> dict[str, str]:
    return {key.replace(" ", "_"): value for key, value in entries.items()}
