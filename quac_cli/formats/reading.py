"""From the path that a user gives to a Cube."""

from pathlib import Path

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries import open_delivery
from quac_cli.formats.deliveries.bundle import Folder
from quac_cli.formats.deliveries.observation import with_observation
from quac_cli.formats.images import open_image


def open_cube(path: Path, resolution: int | None = None, for_pixels: bool = True) -> Cube:
    """Any input: an image, its header, or a vendor's delivery. For its metadata alone, no archive is unpacked."""
    if delivery := open_delivery(path, resolution, for_pixels):
        return delivery
    cube = open_image(path)
    cube.meta = with_observation(cube.meta, Folder(path.parent), "", path.name)
    return cube
