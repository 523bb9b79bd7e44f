"""A cube together with what the flags and the catalog add to it. Reads no pixels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.images import open_image
from quac_cli.formats.reading import open_cube
from quac_cli.model.arrays import Flags
from quac_cli.model.bands import REFLECTIVE_NM, Bands
from quac_cli.model.options import Options
from quac_cli.model.profile import Profile
from quac_cli.model.window import Window
from quac_cli.pipeline.geometry import with_geometry, with_ground
from quac_cli.pipeline.given_calibration import with_given_calibration
from quac_cli.pipeline.identify import identify, missing_wavelengths
from quac_cli.pipeline.idle_flags import idle_for_input


class Scene(NamedTuple):
    cube: Cube
    meta: Metadata  # the cube's own, amended by the flags
    bands: Bands
    profile: Profile
    mask: Cube | None = None
    mapped: Cube | None = None  # what is written, where `cube` is the same pixels on the sensor's grid

    @property
    def usable(self) -> Flags:
        return usable_bands(self.meta)

    @property
    def files(self) -> tuple[Path, ...]:
        return self.meta.files + (self.mask.meta.files if self.mask else ())

    def read_mask(self, window: Window) -> Flags | None:
        """The pixels that the user lets into the estimate; None for all."""
        if self.mask is None:
            return None
        values = self.mask.read(window)[..., 0]
        return np.asarray((values != 0) & np.isfinite(values) & (values != self.mask.meta.nodata))


def usable_bands(meta: Metadata) -> Flags:
    """The bands that can be corrected, as far as the metadata tells."""
    assert meta.wavelengths is not None
    bands = Bands(meta.wavelengths)
    usable = bands.reflective & ~bands.absorbed
    usable[sorted(meta.bad_bands | meta.auxiliary_bands)] = False
    return usable


@contextmanager
def open_scene(source: Path | Cube, options: Options) -> Iterator[Scene]:
    with ExitStack() as stack:
        cube = source if isinstance(source, Cube) else stack.enter_context(open_cube(source, options))
        cube, mapped = for_sampling(cube, options.goes_by_place)
        meta, profile = describe(cube.meta, options)
        if meta.wavelengths is None or profile is None:
            raise missing_wavelengths(meta)
        mask = stack.enter_context(open_image(Path(options.mask))) if options.mask else None
        if mask:
            _check_mask(mask.meta, meta)
        scene = Scene(cube, meta, Bands(meta.wavelengths, meta.fwhm), profile, mask, mapped)
        if not scene.usable.any():
            raise InputError(
                f"{meta.path} has no band to correct: each is marked bad, lies in a water absorption or lies outside "
                f"{REFLECTIVE_NM[0]:.0f}–{REFLECTIVE_NM[1]:.0f} nm. If its wavelengths are wrong, give --wavelengths."
            )
        yield scene


def for_sampling(cube: Cube, goes_by_place: bool) -> tuple[Cube, Cube | None]:
    """The sensor's own grid is quicker to sample, and gives the same estimate for either --grid. Also the map's."""
    return (cube.unmapped, cube) if cube.unmapped and not goes_by_place else (cube, None)


def describe(meta: Metadata, options: Options) -> tuple[Metadata, Profile | None]:
    """The metadata as the flags amend it, and the profile; None while the wavelengths are unknown."""
    amended, profile = describe_values(meta, options)
    return with_ground(amended, meta.geometry.ground_elevation, options, profile), profile


def describe_values(meta: Metadata, options: Options) -> tuple[Metadata, Profile | None]:
    """As much of that as a stored table needs: the bands, the calibration and the sun."""
    meta, profile = identify(meta.warned(*idle_for_input(meta, options)), options)
    meta = _amended(with_given_calibration(meta, options, profile), options)
    return with_geometry(_with_nodata_checked(meta, options), options, profile), profile


def _amended(meta: Metadata, options: Options) -> Metadata:
    given = (options.units, options.src_scale, options.src_offset, options.sun_elevation, options.wavelengths)
    return replace(
        meta,
        vendor_calibration=meta.vendor_calibration and all(flag is None for flag in given),
        nodata=meta.nodata if options.src_nodata is None else options.src_nodata,
    )


def _with_nodata_checked(meta: Metadata, options: Options) -> Metadata:
    if meta.nodata is None or meta.dtype.kind == "f":
        return meta
    limits = np.iinfo(meta.dtype)
    if limits.min <= meta.nodata <= limits.max and float(meta.nodata).is_integer():
        return meta
    source = "The file's no-data value" if options.src_nodata is None else "--src-nodata"
    return meta.warned(
        f"{source} {meta.nodata:g} has no effect: the file stores whole numbers from {limits.min} to {limits.max}."
    )


def _check_mask(mask: Metadata, image: Metadata) -> None:
    if (mask.lines, mask.samples, mask.count) != (image.lines, image.samples, 1):
        raise InputError(
            f"The mask {mask.path} has {mask.count} band(s) of {mask.samples} × {mask.lines} pixels; "
            f"--mask needs one band of {image.samples} × {image.lines}, the size of {image.path}."
        )
    if not same_place(mask, image):
        raise InputError(f"The mask {mask.path} lies on another grid than {image.path}. Resample it to that grid.")


def same_place(first: Metadata, second: Metadata) -> bool:
    """False only if both are georeferenced and their grids differ."""
    ours, theirs = first.georef.transform, second.georef.transform
    return ours is None or theirs is None or same_grid(ours, theirs)


def same_grid(first: Sequence[float], second: Sequence[float]) -> bool:
    pixel = np.hypot(first[0], first[3])
    return bool((np.abs(np.subtract(first, second)) <= pixel * np.array([1e-4, 1e-4, 0.5] * 2)).all())
