"""What a file says of its bands, its values, its time and its place."""

import datetime
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from quac_cli.errors import InputError
from quac_cli.messages.files import impossible_geometry
from quac_cli.model.arrays import Floats
from quac_cli.model.calibration import Calibration
from quac_cli.model.findings import Uncertainty
from quac_cli.model.geometry import Geometry, Place, is_possible, normal
from quac_cli.model.georef import Georef
from quac_cli.model.message import Message, MessageLog


@dataclass(frozen=True, eq=False, repr=False)
class Metadata:
    """What is known of an image. Per-band values are in the file's order, and None means unknown.

    A cube's is what its file says. A scene's is a copy that `acquisition/` has amended by the flags and the catalog.
    """

    path: Path
    files: tuple[Path, ...]  # every file that belongs to the input: no output may replace one
    format: str
    lines: int
    samples: int
    count: int  # of bands
    dtype: np.dtype[Any]  # in the machine's byte order
    interleave: str = "bsq"
    wavelengths: Floats | None = None  # nm; NaN for a band that has none, such as alpha
    fwhm: Floats | None = None  # nm
    nominal_wavelengths: bool = False  # they are only typical of bands tagged red, green and blue
    assumed_order: bool = False  # nothing in the file says which band is which, so a usual order was taken
    wavelength_fault: str | None = None  # the error to raise if the file's own wavelengths turn out to be needed
    band_names: tuple[str, ...] | None = None
    bad_bands: frozenset[int] = frozenset()  # from 0: the file's own list, and uncalibrated bands
    auxiliary_bands: frozenset[int] = frozenset()  # from 0: thermal, panchromatic, alpha and quality bands
    nodata: float | None = None
    saturation: float | None = None  # the stored value of a saturated detector
    calibration: Calibration | None = None
    sun_elevation: float | None = None  # degrees
    sun_doubt: Uncertainty | None = None  # of a sun that was computed: the error if the time meant something else
    geometry: Geometry = field(default_factory=Geometry)
    vendor_calibration: bool = False  # the calibration, the sun and the bands are as the vendor's metadata has them
    date: datetime.date | None = None
    time: datetime.datetime | None = None  # of acquisition, in UTC; None where only the date is known
    pixel_size: float | None = None  # metres
    sensor: str | None = None  # the profile that the file itself names or implies
    surface_reflectance: bool = False  # the file says that it is corrected already
    description: str = ""
    tags: dict[str, str] = field(default_factory=dict)  # the user's own, which outputs keep
    band_tags: tuple[dict[str, str], ...] = ()  # likewise, for each band of a GeoTIFF
    provenance: dict[str, str] = field(default_factory=dict)  # how quac made this file, if it did
    georef: Georef = field(default_factory=Georef)
    places: tuple[Place, ...] = ()  # in the image, where a file beside it gives them
    heeded_flags: frozenset[str] = frozenset()  # of the options variable, resolution and grid: those that apply to it
    messages: tuple[Message, ...] = ()  # the notes and warnings from reading it

    def with_messages(self, *messages: Message) -> Self:
        """Return the metadata with these messages after its own."""
        return replace(self, messages=(*self.messages, *messages))

    def with_files(self, *files: Path) -> Self:
        """Return the metadata with these among the input's files."""
        return replace(self, files=tuple(dict.fromkeys((*self.files, *files))))


def checked_geometry(stated: Geometry, source: str, log: MessageLog) -> Geometry:
    """Return the angles and heights that a file states, without the impossible ones. Each of those gets a warning."""
    possible = {}
    for name, value in stated._asdict().items():
        if value is None:
            continue
        if is_possible(name, value):
            possible[name] = normal(name, value)
        else:
            log.append(impossible_geometry(name, value, source))
    return Geometry(**possible)


def level2_error(label: object, evidence: str) -> InputError:
    """Return the error that refuses to correct a product which is corrected already."""
    return InputError(
        f"{label}: this is a Level-2 product ({evidence[:100]}), already corrected to surface reflectance. "
        "quac takes the Level-1 product."
    )
