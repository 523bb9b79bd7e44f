"""What the engine is given. It opens no file: the pipeline hands it pixels through these two interfaces."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

from quac_cli.engine.channels import Channels
from quac_cli.model.arrays import Array, Flags, Floats, Indices
from quac_cli.model.bands import Bands
from quac_cli.model.effects import Effects
from quac_cli.model.geometry import Geometry, SunSource
from quac_cli.model.profile import Profile
from quac_cli.model.spectra import Pixels
from quac_cli.model.window import Window

SMALL_SCENE_PIXELS = 1000  # too few for a reliable estimate

Task = TypeVar("Task")
Done = TypeVar("Done")


class Image(Protocol):
    """One cube of the scene, in all its bands."""

    @property
    def name(self) -> str: ...

    @property
    def shape(self) -> tuple[int, int, int]:
        """Lines, samples and bands."""

    @property
    def pixel_size(self) -> float | None:
        """In metres."""

    @property
    def box(self) -> Window:
        """The image without a rectangular border of fill."""

    @property
    def sampled_lines(self) -> tuple[Indices, Indices]:
        """The rows and the columns at whose crossings the sample was taken."""

    @property
    def effects(self) -> Effects:
        """What is taken out of all that is read."""

    def read(self, window: Window) -> tuple[Array, Flags | None]:
        """Values (rows, columns, bands), and the pixels that may take part in the estimate (None for all)."""

    def strips(self, window: Window, values: int) -> list[Window]:
        """The window in strips of about this many values; of more, where the file makes small reads slow."""

    def read_crossings(
        self, stage: str, lines: tuple[Indices, Indices], bands: Indices, convert: Callable[[Floats], Floats]
    ) -> Floats:
        """Converted values (rows, columns, bands) where these lines cross, as float32; NaN where there are none."""

    def read_tiles(self, stage: str, tile: int, bands: Indices, convert: Callable[[Floats], Floats]) -> Floats:
        """Likewise at the tiles' centres, whatever the user's mask says. `convert` may change the number of bands."""

    def footprint(self) -> tuple[Indices, Indices]:
        """Each line's first and last column with data."""

    def on_first_grid(self, places: Indices) -> Indices:
        """These places, with negative rows in any image but the first."""


class Mosaic(Protocol):
    """One or more images, in common values and with common good bands."""

    @property
    def images(self) -> Sequence[Image]: ...

    @property
    def shares(self) -> Floats:
        """Each image's fraction of the area with data."""

    @property
    def good(self) -> Flags:
        """The bands that take part."""

    @property
    def sample(self) -> Pixels:
        """Evenly spread pixels, in the good bands."""

    def widen(self, values: Floats) -> Floats:
        """Values of the good bands, spread over all bands with 0 between."""

    def map(self, stage: str, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterator[Done]:
        """Work through the tasks in threads, and show the progress under the stage's name."""

    def cleared_of(self, effects: Effects) -> Mosaic: ...


class Acquisition(NamedTuple):
    """What is known of the values beside the pixels."""

    units: str | None = None
    factors: tuple[float, float] = (1.0, 0.0)  # the scale and offset that were applied to the first good band
    sun_elevation: float | None = None  # degrees
    sun_distance: float = 1.0  # astronomical units
    eight_bits: bool = False  # stored in one byte, with no calibration
    whole_numbers: bool = True
    vendor_calibration: bool = False  # the calibration, the sun and the bands are all as a vendor's metadata has them
    marked_as_corrected: bool = False  # a file says that it holds surface reflectance
    sun_source: SunSource = SunSource.STATED
    geometry: Geometry = Geometry()


class Inputs(NamedTuple):
    """Bands, library and channels are those of the mosaic's good bands."""

    pixels: Mosaic
    bands: Bands
    profile: Profile
    library: Floats  # reflectance (spectra, bands)
    channels: Channels
    acquisition: Acquisition
    clearest: Flags | None = None  # after uneven haze is taken out: the sample's pixels where the map errs least
    zero: Floats | None = None  # after the 2018 paper's subtraction: the value, in all bands, that stands for 0
