"""From the name of an output to its files and their Writer."""

import os
from pathlib import Path

from quac_cli.errors import OutputError, QuacError
from quac_cli.formats.cube import OutputSpec, Writer
from quac_cli.formats.envi.writer import EnviWriter
from quac_cli.formats.images import open_image
from quac_cli.formats.outputs.staging import Staging
from quac_cli.formats.siblings import TIFF_SUFFIXES

ENVI_SUFFIXES = (".img", ".dat", ".bsq", ".bil", ".bip")


def output_files(path: Path) -> tuple[Path, ...]:
    """Return the files of an output, in the order in which they take their names."""
    suffix = path.suffix.lower()
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise OutputError(f"{path} is a folder. Name a file for the output, such as {path / 'out.tif'}.")
    if suffix in TIFF_SUFFIXES:
        return (path,)
    if suffix == ".hdr":
        named = Path(path.stem).suffix.lower() in ENVI_SUFFIXES  # out.img.hdr
        return path.with_suffix("" if named else ".img"), path
    if suffix in ENVI_SUFFIXES:
        return path, path.with_suffix(".hdr")
    raise OutputError(f"{path}: the output's suffix picks its format. Use .hdr for ENVI or .tif for GeoTIFF.")


def check_cog(path: Path) -> None:
    """Refuse --cog for an output that is no GeoTIFF."""
    if path.suffix.lower() not in TIFF_SUFFIXES:
        raise OutputError(f"{path} is an ENVI file, and --cog is for GeoTIFF. Leave it out, or name a .tif.")


def open_writer(path: Path, spec: OutputSpec, staging: Staging) -> Writer:
    """Open the writer that the output's suffix picks."""
    files = output_files(path)
    if spec.cog:
        from quac_cli.formats.geotiff.cog import CogWriter

        return CogWriter(path, staging.path(path), spec)
    if len(files) == 1:
        from quac_cli.formats.geotiff.writer import GeoTiffWriter

        return GeoTiffWriter(path, staging.path(path), spec)
    if spec.creation_options:
        raise OutputError(f"{path} is an ENVI file, and --co is for GeoTIFF. Leave it out, or name a .tif.")
    return EnviWriter(files[0], staging.path(files[0]), staging.path(files[1]), spec)


def read_provenance(path: Path) -> dict[str, str] | None:
    """Read how quac made an image; None unless it is one of our outputs, and whole."""
    try:
        with open_image(path) as cube:
            return cube.meta.provenance or None
    except QuacError:
        return None
