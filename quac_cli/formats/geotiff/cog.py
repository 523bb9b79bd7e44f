"""Cloud Optimized GeoTIFF: an ordinary one in the temporary folder, which GDAL then copies with overviews."""

import tempfile
from dataclasses import replace
from pathlib import Path

import rasterio.shutil

from quac_cli.errors import InputError, OutputError
from quac_cli.formats.cube import OutputSpec, Writer
from quac_cli.formats.cube.caches import TemporaryFile
from quac_cli.formats.gdal import GDAL_ERRORS, offline, reason
from quac_cli.formats.geotiff.creation_options import PREDICTED, complaints, given_options
from quac_cli.formats.geotiff.reader import RasterCube
from quac_cli.formats.geotiff.writer import GeoTiffWriter
from quac_cli.model.arrays import Array
from quac_cli.model.window import Window


class CogWriter(Writer):
    """A Cloud Optimized GeoTIFF output. Its pixels are copied into it only when all have been written."""

    ordered = True

    def __init__(self, name: Path, path: Path, spec: OutputSpec) -> None:
        """Prepare the file at `path`, whose final name is `name`."""
        self._name = name
        self._path = path
        self._options = _options(spec)
        self._try_options(spec)
        self._temporary = TemporaryFile(name, named=True)
        ordinary = spec._replace(meta=replace(spec.meta, interleave="bip"), creation_options={})
        self._ordinary = GeoTiffWriter(Path(tempfile.gettempdir(), name.name), self._temporary.path, ordinary)
        self.tile = self._ordinary.tile
        self.messages = self._ordinary.messages

    def _try_options(self, spec: OutputSpec) -> None:
        """Write one pixel with the options, so that a wrong one fails before any work."""
        try:
            with complaints() as heard, offline(), rasterio.MemoryFile() as file:
                pixel = rasterio.open("", "w+", "MEM", 1, 1, spec.meta.count, dtype=spec.dtype.name)
                rasterio.shutil.copy(pixel, file.name, driver="COG", **self._options)
        except GDAL_ERRORS as error:
            heard.append(reason(error))
        if heard and spec.creation_options:
            raise OutputError(f"{self._name} cannot be written with --cog and these --co options: {heard[0]}.")

    def write(self, window: Window, pixels: Array) -> None:
        self._ordinary.write(window, pixels)

    def finish(self) -> None:
        self._ordinary.finish()
        try:
            # GDAL builds the overviews in a file named after ours, which `Staging` sweeps up after a killed run.
            with offline(GDAL_PAM_ENABLED="NO"):
                rasterio.shutil.copy(str(self._temporary.path), str(self._path), driver="COG", **self._options)
            RasterCube(self._path).close()  # GDAL may not report a full disk, but a short file shows here
        except (*GDAL_ERRORS, InputError) as error:
            raise OutputError(f"{self._name} cannot be written; the disk may be full ({reason(error)}).") from None

    def close(self) -> None:
        self._ordinary.close()
        self._temporary.close()


def _options(spec: OutputSpec) -> dict[str, str]:
    """Return the options for GDAL's COG driver. A tile holds all the bands, so more bands get smaller tiles."""
    given = given_options(spec)
    ours = {"COMPRESS": "DEFLATE", "BLOCKSIZE": "512" if spec.meta.count <= 16 else "128", "BIGTIFF": "IF_SAFER"}
    ours |= {"OVERVIEW_RESAMPLING": "AVERAGE"} | given
    if ours["COMPRESS"] in PREDICTED:
        ours = {"PREDICTOR": "YES"} | ({"LEVEL": "1"} if ours["COMPRESS"] != "LZW" else {}) | ours
    if moving := sorted(given.keys() & {"TARGET_SRS", "TILING_SCHEME", "RES", "EXTENT", "NBITS"}):
        raise OutputError(f"--co {moving[0]} would change the pixels. Leave it out.")
    return ours | {"NUM_THREADS": str(spec.threads)}
