"""Finding and sampling the `obs` and `loc` images that lie beside a flight line of AVIRIS or its successors."""

import os
import re

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries import flight_line
from quac_cli.formats.deliveries.bundle import Bundle, join
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.observation import with_angles, with_location
from quac_cli.messages.deliveries import obs_not_used
from quac_cli.model.arrays import Floats
from quac_cli.model.window import Window

SCENE_NUMBER = r"(?i)_sc(\d+)|(?<=t\d{6})_(\d{3})_"
MOST_OBS_BANDS = 11
SAMPLED_LINES = 9


def with_observation(meta: Metadata, bundle: Bundle, folder: str, image: str) -> Metadata:
    """Add the geometry that the companions of the image of this name give. Its own header comes first."""
    flight = flight_line(image)
    if not flight or meta.count <= MOST_OBS_BANDS:  # it may be `obs` itself
        return meta
    for kind in ("obs", "loc|igm"):
        if name := _companion(bundle.listing(folder).files, flight, kind, image):
            try:
                with bundle.open_stored(join(folder, name)) as cube:
                    pixels = _sampled(cube)
                meta = meta.with_files(*cube.meta.files)
                meta = with_angles(meta, pixels, name) if kind == "obs" else with_location(meta, pixels)
            except InputError as error:
                meta = meta.with_messages(obs_not_used(str(error)))
    return meta


def _sampled(cube: Cube) -> Floats:
    """Return the pixels (points, bands) of a few evenly spread lines."""
    lines = np.linspace(0, cube.meta.lines, SAMPLED_LINES + 2)[1:-1].astype(int).tolist()
    return np.vstack([cube.read(Window(line, line + 1, 0, cube.meta.samples)).values[0] for line in lines], dtype=float)


def _companion(names: list[str], flight: str, kinds: str, image: str) -> str | None:
    """Return the header of this kind that belongs to the image.

    A long line comes in numbered scenes. Of several for this one, the name most like the image's wins.
    """
    pattern = re.compile(rf"(?i){re.escape(flight)}.*[._]({kinds})([._].*)?\.hdr")
    own = [name for name in filter(pattern.fullmatch, names) if _scene_number(name) in (None, _scene_number(image))]
    return max(own, key=lambda name: len(os.path.commonprefix([name, image])), default=None)  # noqa: RUF071


def _scene_number(name: str) -> int | None:
    """Return the number of a scene within its flight line, if the name has one."""
    found = re.search(SCENE_NUMBER, name)
    return int(found[1] or found[2]) if found else None
