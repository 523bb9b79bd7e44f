"""What the engine is given, and how it reads pixels without opening a file.

Most of an estimate rests on one sample of pixels, `SceneSet.sample`. Some steps need more: the published method reads
every pixel twice, and the local corrections and the cloud masks read a grid of pixels. They call back into the
pipeline through two protocols, which pipeline/scene_set.py implements under the same names:

- `SceneSet` is all the scenes of one estimate. There is one, unless `quac fit` was given several.
- `CalibratedScene` is one of them, to read pixels from.

Every value that is read has the declared calibration applied, and the local effects found so far taken out. Bands are
counted in two ways: a scene has all the bands of its file, while the sample and the estimate have only the good ones.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol, Self, TypeVar

from quac_cli.engine.atmosphere.weather import Weather
from quac_cli.engine.channels import Channels
from quac_cli.model.arrays import Array, Floats, Indices, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.effects import Effect, Effects, Location
from quac_cli.model.findings import Uncertainty
from quac_cli.model.geometry import Geometry
from quac_cli.model.profile import Profile
from quac_cli.model.spectra import Pixels
from quac_cli.model.window import Window

SMALL_SCENE_PIXELS = 1000  # too few for a reliable estimate

Task = TypeVar("Task")
Done = TypeVar("Done")


class CalibratedScene(Protocol):
    """One scene to read pixels from, in all its bands.

    A `stage` is the title under which the progress of a long read is shown.
    """

    @property
    def name(self) -> str:
        """The file's name, for messages."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """The number of lines, of samples and of bands."""

    @property
    def pixel_size(self) -> float | None:
        """The side of a pixel in metres, if the file tells."""

    @property
    def box(self) -> Window:
        """The window that is left without a rectangular border of fill."""

    @property
    def sampled_lines(self) -> tuple[Indices, Indices]:
        """The rows and the columns at whose crossings the sample was taken."""

    @property
    def effects(self) -> Effects:
        """The local effects, such as haze, that are taken out of all that is read."""

    def read(self, window: Window) -> tuple[Array, Mask | None]:
        """Read a window's values (rows, columns, bands), and a mask of its usable pixels.

        Fill, and what the user has masked, is not usable. The mask is None if every pixel is.
        """

    def strips(self, window: Window, values: int) -> list[Window]:
        """Cut a window into strips of about this many values, or more where small reads are slow."""

    def read_crossings(
        self, stage: str, lines: tuple[Indices, Indices], bands: Indices, convert: Callable[[Floats], Floats]
    ) -> Floats:
        """Read some bands at the pixels where these rows and columns cross.

        `convert` is applied to each block as it is read. The result is (rows, columns, bands) in float32, with NaN
        where a pixel is not usable.
        """

    def read_tiles(self, stage: str, tile: int, bands: Indices, convert: Callable[[Floats], Floats]) -> Floats:
        """Read some bands at the centre of each square of `tile` × `tile` pixels.

        `convert` is applied to each block as it is read, and may turn the bands into any number of layers. The result
        is (rows, columns, layers) in float32, with NaN for fill. The user's mask is ignored.
        """

    def footprint(self) -> tuple[Indices, Indices]:
        """Return the first and the last column with data, for each line."""

    def locate(self, places: Indices) -> Location:
        """Return where these pixels (row, column) lie, with the ancillary rasters that can be read there."""

    def on_first_grid(self, places: Indices) -> Indices:
        """Return these places (row, column) as the whole set counts them.

        The first scene keeps its own rows. The others are stacked above it, so that their rows are negative.
        """


class SceneSet(Protocol):
    """The scenes of one estimate, brought to the same units and the same good bands."""

    @property
    def scenes(self) -> Sequence[CalibratedScene]:
        """The scenes, in the user's order. Maps and masks are made for the first alone."""

    @property
    def shares(self) -> Floats:
        """Each scene's fraction of the area with data."""

    @property
    def good(self) -> Mask:
        """A mask, over all bands, of the good ones: those that take part in the estimate."""

    @property
    def sample(self) -> Pixels:
        """Usable pixels that are spread evenly over all scenes, in the good bands. They are in memory."""

    def widen(self, values: Floats) -> Floats:
        """Turn one value per good band into one value per band, with 0 in the others."""

    def map(self, stage: str, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterator[Done]:
        """Yield `work(task)` for each task in order, computed in threads, with the progress titled `stage`."""

    def cleared_of(self, effect: Effect) -> Self:
        """Return the first scene alone, with one more effect taken out of all that is read."""


class Acquisition(NamedTuple):
    """What is known of the values beside the pixels."""

    units: str | None = None  # as declared; None where the values may be anything
    factors: tuple[float, float] = (1.0, 0.0)  # the scale and offset that were applied to the first good band
    sun_elevation: float | None = None  # degrees
    sun_distance: float = 1.0  # astronomical units
    eight_bits: bool = False  # stored in one byte, with no calibration
    whole_numbers: bool = True
    gamma_probability: float = 0.0  # before the scene is looked at: that the values are gamma-encoded, as in sRGB
    vendor_calibration: bool = False  # the calibration, the sun and the bands are all as a vendor's metadata has them
    marked_as_corrected: bool = False  # a file says that it holds surface reflectance
    sun_doubt: Uncertainty | None = None  # of a sun that was computed from a time; None for one that was stated
    geometry: Geometry = Geometry()
    weather: Weather = Weather()


class Inputs(NamedTuple):
    """All that an estimate is made from. Bands, library and channels are those of the set's good bands."""

    scene_set: SceneSet
    bands: Bands
    profile: Profile
    library: Floats  # reflectance (spectra, bands)
    channels: Channels
    acquisition: Acquisition
    clearest: Mask | None = None  # after uneven haze is taken out: the sample's pixels where the map errs least
    zero: Floats | None = None  # after the published haze correction: the value, in all bands, that stands for 0

    def cleared_of(self, effect: Effect) -> Self:
        """Return the inputs with one more effect, which has terms for all bands, taken out of their pixels."""
        return self._replace(scene_set=self.scene_set.cleared_of(effect))
