"""A cube together with what the flags and the catalog add to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.acquisition.calibration import with_given_calibration
from quac_cli.acquisition.geometry import with_ground, with_sun_and_view
from quac_cli.acquisition.sensor import identify, missing_wavelengths
from quac_cli.corrections import CORRECTIONS
from quac_cli.errors import InputError
from quac_cli.formats.cube import Block, Cube, CubeView, valid_in_both
from quac_cli.formats.images import open_image
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.registry import open_cube
from quac_cli.messages import acquisition as words
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.choices import flag_of
from quac_cli.model.effects import Rasters
from quac_cli.model.message import Message, MessageLog
from quac_cli.model.profile import REFLECTIVE_NM, Profile
from quac_cli.model.window import Window
from quac_cli.options import Options

RASTER_OPTIONS = ("mask", *(name for correction in CORRECTIONS for name in correction.rasters))


class Description(NamedTuple):
    """What is known of a cube, once the flags and the catalog have had their say."""

    meta: Metadata
    profile: Profile | None  # None while the wavelengths are unknown
    messages: tuple[Message, ...]  # the file's own too


class Scene(NamedTuple):
    """An open cube whose bands are known."""

    cube: Cube
    meta: Metadata  # the cube's own, amended by the flags
    bands: Bands
    profile: Profile
    messages: tuple[Message, ...]  # those of its description
    ancillary: Mapping[str, Cube]  # one-band images on its grid, by the name of the option that gave each
    mapped: Cube | None = None  # what is written, where `cube` is the same pixels on the sensor's grid

    @property
    def usable(self) -> Mask:
        """The bands that can be corrected, as far as the metadata tells."""
        return usable_bands(self.meta)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that it reads."""
        return (*self.meta.files, *(path for cube in self.ancillary.values() for path in cube.meta.files))

    @property
    def mask(self) -> Cube | None:
        return self.ancillary.get("mask")

    @property
    def rasters(self) -> Rasters:
        """The ancillary images, as the corrections read them."""
        return {name: partial(_read_padded, cube) for name, cube in self.ancillary.items()}

    def read_mask(self, window: Window) -> Mask | None:
        """Read which pixels the user lets into the estimate; None for all."""
        return None if self.mask is None else _allowed_by(self.mask, window)


class MaskedCube(CubeView):
    """A cube that is valid only where the user's mask allows. The mask stays its owner's to close."""

    def __init__(self, cube: Cube, mask: Cube) -> None:
        super().__init__(cube)
        self._mask = mask

    def read(self, window: Window) -> Block:
        values, valid = super().read(window)
        return Block(values, valid_in_both(valid, _allowed_by(self._mask, window)))


def _allowed_by(mask: Cube, window: Window) -> Mask | None:
    """Read which pixels of the user's mask have data other than 0."""
    stored, valid = mask.read(window)
    values = stored[..., 0]
    return valid_in_both((values != 0) & np.isfinite(values) & (values != mask.meta.nodata), valid)


@contextmanager
def open_scene(source: Path | Cube, options: Options) -> Iterator[Scene]:
    """Open and describe an input for an estimate. A cube that is given stays its owner's to close."""
    with ExitStack() as stack:
        opened = source if isinstance(source, Cube) else stack.enter_context(open_cube(source, options))
        cube, mapped = grid_to_sample(opened, options.goes_by_place)
        meta, profile, messages = describe(cube.meta, options)
        if meta.wavelengths is None or profile is None:
            raise missing_wavelengths(meta)
        ancillary = stack.enter_context(open_ancillary(meta, options))
        scene = Scene(cube, meta, Bands(meta.wavelengths, meta.fwhm), profile, messages, ancillary, mapped)
        if not scene.usable.any():
            raise InputError(
                f"{meta.path} has no band to correct: each is marked bad, lies in a water absorption or lies outside "
                f"{REFLECTIVE_NM[0]:.0f}–{REFLECTIVE_NM[1]:.0f} nm. If its wavelengths are wrong, give --wavelengths."
            )
        yield scene


@contextmanager
def open_ancillary(image: Metadata, options: Options) -> Iterator[dict[str, Cube]]:
    """Open the mask and the corrections' rasters, and refuse one that is not on the image's grid."""
    with ExitStack() as stack:
        cubes = {name: stack.enter_context(open_image(options[name])) for name in RASTER_OPTIONS if options[name]}
        for name, cube in cubes.items():
            _check_grid(name, cube.meta, image)
        yield cubes


def grid_to_sample(cube: Cube, goes_by_place: bool) -> tuple[Cube, Cube | None]:
    """Return the cube to sample, and the one to write if that is another.

    Where a product has two grids, the sensor's own is quicker to sample, and gives the same estimate for either --grid.
    """
    return (cube.unmapped, cube) if cube.unmapped and not goes_by_place else (cube, None)


def describe(own: Metadata, options: Options, for_estimate: bool = True) -> Description:
    """Amend a file's own metadata by the flags and the catalog. A stored table has no use for the ground's height."""
    log = [*own.messages, *ignored_flags(own.heeded_flags, options)]
    meta, profile = identify(own, options, log)
    meta = with_given_calibration(meta, options, profile, log)
    meta = _with_nodata(meta, options.src_nodata, log)
    meta = with_sun_and_view(meta, options, profile, log)
    if for_estimate:
        meta = with_ground(meta, own.geometry.ground_elevation, options, profile, log)
    return Description(meta, profile, tuple(log))


def ignored_flags(heeded: frozenset[str], options: Options) -> list[Message]:
    """Warn of each flag that was given, but is for another kind of file than one that heeds these."""
    given = [name for name in words.ONLY_FOR if options.is_given(name)]
    return [words.flag_not_for_this_file(name) for name in given if name not in heeded]


def usable_bands(meta: Metadata) -> Mask:
    """Return the bands that can be corrected, as far as the metadata tells."""
    assert meta.wavelengths is not None
    bands = Bands(meta.wavelengths)
    usable = bands.reflective & ~bands.absorbed
    usable[sorted(meta.bad_bands | meta.auxiliary_bands)] = False
    return usable


def _with_nodata(meta: Metadata, given: float | None, log: MessageLog) -> Metadata:
    """Take the user's no-data value before the file's, and warn of one that no pixel can have."""
    nodata = meta.nodata if given is None else given
    if nodata is not None and meta.dtype.kind != "f":
        limits = np.iinfo(meta.dtype)
        if not (limits.min <= nodata <= limits.max and float(nodata).is_integer()):
            log.append(words.impossible_nodata(nodata, given is not None, limits.min, limits.max))
    return replace(meta, nodata=nodata)


def _check_grid(name: str, raster: Metadata, image: Metadata) -> None:
    from quac_cli.formats.geo.grids import same_grid

    if (raster.lines, raster.samples, raster.count) != (image.lines, image.samples, 1):
        raise InputError(
            f"The {name} {raster.path} has {raster.count} band(s) of {raster.samples} × {raster.lines} pixels; "
            f"{flag_of(name)} needs one band of {image.samples} × {image.lines}, the size of {image.path}."
        )
    if not same_grid(raster.georef, image.georef):
        raise InputError(f"The {name} {raster.path} lies on another grid than {image.path}. Resample it to that grid.")


def _read_padded(cube: Cube, window: Window) -> Floats:
    """Read a window of a one-band image, with NaN where it has no data and beyond its edges."""
    padded = np.full(window.shape, np.nan, np.float32)
    if inside := window.within(Window(0, cube.meta.lines, 0, cube.meta.samples)):
        values, valid = cube.read(inside)
        has_data = values[..., 0] != cube.meta.nodata
        has_data = has_data if valid is None else has_data & valid
        padded[inside.moved(-window.top, -window.left).slices] = np.where(has_data, values[..., 0], np.nan)
    return padded
