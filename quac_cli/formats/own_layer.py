"""The quality layer of one of quac's own results: finding it, and leaving out what it marks.

A result and its layer record the same digest of their run, and neither the other's name. So they find each other in
any folder that they share and under any names, and a layer of another run is never taken.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, CubeView
from quac_cli.formats.cube.cloud_masks import ClearCube, is_clear_by_our_bits
from quac_cli.formats.geo.grids import same_grid
from quac_cli.formats.images import open_image
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.output_keys import QUALITY_TAG, RUN_KEY, UNDECIDED_TAG
from quac_cli.formats.siblings import TIFF_SUFFIXES, head, list_folder
from quac_cli.messages import reflectance as words
from quac_cli.model.paths import Url

MOST_SEARCHED = 500  # GeoTIFFs of a folder: reading their first bytes takes about a second on a local disk


def with_own_layer(cube: Cube) -> Cube:
    """Return a result of quac that is valid only where its quality layer shows clear ground, and says what was done."""
    name = cube.meta.path.name
    layer = _open_layer(cube.meta)
    if layer is None:
        return CubeView(cube, cube.meta.with_messages(words.clouds_counted(name)))
    told = words.clouds_undecided if "cloud" in layer.meta.tags.get(UNDECIDED_TAG, "") else words.quality_layer_used
    noted = CubeView(cube, cube.meta.with_messages(told(name, layer.meta.path.name)))
    return ClearCube(noted, layer, is_clear_by_our_bits)


def _open_layer(image: Metadata) -> Cube | None:
    """Open the layer that was made with an image, if one lies in its folder and still has its grid."""
    for path in _layers_of_run(image):
        with suppress(InputError):
            layer = open_image(path)
            if _has_grid_of(image, layer.meta):
                return layer
            layer.close()
    return None


def _has_grid_of(image: Metadata, layer: Metadata) -> bool:
    """Tell whether a layer covers an image pixel for pixel. --bounds and other programs change only the grid."""
    has_size = (layer.lines, layer.samples, layer.count) == (image.lines, image.samples, 1)
    return has_size and same_grid(layer.georef, image.georef)


def _layers_of_run(image: Metadata) -> Iterator[Path]:
    """Give the quality layers in an image's folder that record its run."""
    run = image.provenance.get(RUN_KEY)
    if not run or isinstance(image.path, Url):
        return
    for path in _tiffs_beside(image.path):
        start = head(path)
        if QUALITY_TAG.encode() in start and run.encode() in start:
            yield path


def _tiffs_beside(image: Path) -> list[Path]:
    """List the GeoTIFFs in an image's folder, first those whose names begin most like its own."""
    try:
        names = [name for name in list_folder(image.parent).files if name.lower().endswith(TIFF_SUFFIXES)]
    except InputError:
        return []
    names.sort(key=lambda name: -len(os.path.commonprefix([name, image.name])))  # noqa: RUF071 (letters are meant)
    return [image.with_name(name) for name in names[:MOST_SEARCHED]]
