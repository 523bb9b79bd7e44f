"""From the path that a user gives to a Cube."""

from pathlib import Path

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries import open_delivery
from quac_cli.formats.images import open_image


def open_cube(path: Path, resolution: int | None = None) -> Cube:
    """Any input: an image, its header, or a vendor's delivery."""
    return open_delivery(path, resolution) or open_image(path)
