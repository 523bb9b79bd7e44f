"""A GeoTIFF with all its tags and none of its pixels."""

from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.io import MemoryFile

from quac_cli.formats.cube import INT16_SCALE, NODATA, OutputSpec
from quac_cli.formats.gdal import Dataset, offline
from quac_cli.formats.geo.crs import crs_of
from quac_cli.formats.geotiff.creation_options import NO
from quac_cli.formats.metadata.envi_header import printable
from quac_cli.formats.metadata.output_keys import band_lists, description, encode_provenance, kept_tags, scene_keys
from quac_cli.messages import files as messages
from quac_cli.model.georef import RPC_POLYNOMIALS, RPC_SCALARS, RPC_TERMS, Georef
from quac_cli.model.message import MessageLog

MAX_CONTROL_POINTS = 10_922  # GDAL puts more in a sidecar


def skeleton(spec: OutputSpec, options: dict[str, str], log: MessageLog) -> tuple[bytearray, tuple[int, int]]:
    """Return the file's bytes, and the rows and columns of its blocks. What it cannot hold gets a warning."""
    meta = spec.meta
    shape = {"width": meta.samples, "height": meta.lines, "count": meta.count, "dtype": spec.dtype.name}
    options = {key.lower(): value for key, value in options.items()} | {"sparse_ok": "YES"}
    tiled = options.pop("tiled") not in NO
    nodata = None if spec.legend else NODATA
    crs = crs_of(meta.georef)
    with offline(GDAL_PAM_ENABLED="NO"), MemoryFile() as file:
        with file.open(driver="GTiff", nodata=nodata, tiled=tiled, **shape, **options) as dataset:
            _set_georef(dataset, meta.georef, crs, log)
            if spec.legend:
                dataset.update_tags(**spec.legend)
                dataset.descriptions = meta.band_names
            else:
                _set_users_tags(dataset, spec, log)
                _set_our_tags(dataset, spec)
            block = dataset.block_shapes[0]
        with file.open(driver="GTiff") as dataset:
            if crs and not (dataset.crs or dataset.gcps[1]):
                log.append(messages.crs_not_in_geotiff())
            return bytearray(file.getbuffer()), block


def _set_georef(dataset: Dataset, georef: Georef, crs: str | None, log: MessageLog) -> None:
    """Store the grid or else the control points, and the RPCs."""
    if georef.transform:
        dataset.transform = georef.affine
        if georef.gcps:
            log.append(messages.control_points_beside_grid())
        named = dict(georef.envi).get("map info", "{arbitrary").lower()
        if not crs and (georef.wkt or not named.startswith("{arbitrary")):
            log.append(messages.unreadable_crs())
    elif georef.gcps:
        step = -(-len(georef.gcps) // MAX_CONTROL_POINTS)
        points = [GroundControlPoint(*point, id=str(index)) for index, point in enumerate(georef.gcps[::step], 1)]
        dataset.gcps = points, CRS.from_user_input(georef.gcp_crs) if georef.gcp_crs else CRS()
        if step > 1:
            log.append(messages.control_points_thinned(MAX_CONTROL_POINTS, step))
    if crs and (georef.transform or not georef.gcps):
        dataset.crs = CRS.from_wkt(crs)
    if georef.rpcs:
        terms = iter(map(repr, georef.rpcs))
        tags = {key: next(terms) for key in RPC_SCALARS}
        tags |= {key: " ".join(next(terms) for _ in range(RPC_TERMS)) for key in RPC_POLYNOMIALS}
        dataset.update_tags(ns="RPC", **tags)


def _set_users_tags(dataset: Dataset, spec: OutputSpec, log: MessageLog) -> None:
    """Store the tags that the output keeps from its input."""
    own = kept_tags(spec.meta, scene_keys(spec.meta), log)
    of_bands = spec.meta.band_tags if len(spec.meta.band_tags) == dataset.count else ()
    for band, tags in enumerate([_underscored(own), *of_bands]):
        # Two names are rasterio's own arguments; GDAL ignores the letter case.
        dataset.update_tags(band, **{key.upper() if key in ("ns", "bidx") else key: tags[key] for key in tags})


def _set_our_tags(dataset: Dataset, spec: OutputSpec) -> None:
    """Store the bands, the scene and the provenance.

    Wavelengths go where GDAL (IMAGERY), EnMAP-Box (ENVI) and QGIS's plugins (the band's own tags) look.
    """
    lists = band_lists(spec.meta, spec.good)
    scene = _underscored(scene_keys(spec.meta))
    made = {key.upper(): value for key, value in _underscored(encode_provenance(spec.provenance)).items()}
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
            dataset.set_band_description(band, printable(spec.meta.band_names[index]))


def _underscored(entries: dict[str, str]) -> dict[str, str]:
    """Return the entries with underscores for the spaces in their keys, as GDAL's tags have them."""
    return {key.replace(" ", "_"): value for key, value in entries.items()}
