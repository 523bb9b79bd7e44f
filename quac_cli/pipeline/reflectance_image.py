"""An image of surface reflectance, opened as a reference or to be compared."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.catalog.band_shapes import with_responses
from quac_cli.catalog.profiles import SUFFIXES, load_profile
from quac_cli.engine.fill import declared_fill
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries import open_level2
from quac_cli.formats.footprint import centre_of, places_in
from quac_cli.formats.images import open_image
from quac_cli.formats.reflectance.quality import clear_tests
from quac_cli.formats.reflectance.scaling import reflectance_scaling
from quac_cli.model.arrays import Array, Flags, Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.geometry import Place
from quac_cli.model.options import Options
from quac_cli.model.profile import Profile
from quac_cli.model.text import shortened
from quac_cli.model.window import Window
from quac_cli.pipeline.identify import identify, pointer_to_delivery
from quac_cli.pipeline.layers import Layer, scattered
from quac_cli.pipeline.scene import usable_bands

PROBE_SIDE, PROBE_VALUES = 48, 300_000
PROBE_WINDOWS = (6, 200)  # the least that hold data, and the most that are tried
UNDECLARED_FILL = -999  # no scaling makes a value at or below this a reflectance
OLI_NAMES = "SR_B6"  # of the Landsats, only 8 and 9 have a reflectance band of this number

GivenBands = str | Path | Sequence[float] | None


class Opened(NamedTuple):
    """Before any pixel is read."""

    cube: Cube
    meta: Metadata
    profile: Profile | None  # None while the wavelengths are unknown


class ReflectanceImage(NamedTuple):
    cube: Cube
    meta: Metadata
    usable: Flags
    bands: Bands  # the usable ones
    factors: Calibration  # from their stored values to reflectance

    def layer(self, weights: Floats) -> Layer:
        """`weights` is (usable bands, common bands)."""
        wide = np.zeros((self.meta.count, weights.shape[1]))
        wide[self.usable] = self.factors.scale[:, None] * weights
        watched = wide.any(axis=1)

        def source(window: Window) -> tuple[Array, Flags]:
            values, missing, clear = _read(self.cube, self.meta, self.usable, window)
            return values, clear & ~missing[..., watched].any(axis=-1)

        return Layer(self.cube, source, wide, self.factors.offset @ weights)


@contextmanager
def open_reflectance(path: Path, given: GivenBands, resolution: int | None = None) -> Iterator[Opened]:
    with open_level2(path, resolution) or open_image(path) as cube:
        meta = cube.meta
        meta = replace(meta, auxiliary_bands=meta.auxiliary_bands | clear_tests(meta.band_names).keys())
        yield Opened(cube, *identify(meta, _naming_bands(meta, given)))


def _naming_bands(meta: Metadata, given: GivenBands) -> Options:
    """A profile's name, or wavelengths as --wavelengths takes them."""
    if given is None:
        is_oli = meta.wavelengths is None and any(name.upper().endswith(OLI_NAMES) for name in meta.band_names or ())
        return Options(sensor="landsat8" if is_oli else None)
    is_name = isinstance(given, str) and re.fullmatch(r"[^\W\d][\w -]*", given)
    if is_name or (isinstance(given, str | Path) and Path(given).suffix.lower() in SUFFIXES):
        return Options(sensor=str(given))
    return Options(wavelengths=given)


def with_bands_of(image: Opened, other: Metadata, flag: str) -> Opened:
    """An image that names no bands is taken to have the other's, if it has as many."""
    meta = image.meta
    if meta.wavelengths is not None:
        return image
    ours, theirs = (sorted(set(range(one.count)) - one.auxiliary_bands) for one in (meta, other))
    if other.wavelengths is None or len(ours) != len(theirs):
        named = f" Its bands are called {shortened(meta.band_names)}." if meta.band_names else ""
        advice = f"Give {flag} with its sensor (as in sentinel2 or landsat8) or its band centres."
        raise InputError(f"{meta.path} has no wavelengths.{named} {pointer_to_delivery(meta) or advice}")
    centres, widths = np.full((2, meta.count), np.nan)
    centres[ours], widths[ours] = other.wavelengths[theirs], Bands(other.wavelengths, other.fwhm).widths[theirs]
    meta = replace(meta, wavelengths=centres, fwhm=widths).warned(
        f"{meta.path.name} has no wavelengths, so its bands were taken to be those of {other.path.name}, in the same "
        f"order. If they are not, give {flag}."
    )
    return Opened(image.cube, meta, load_profile("generic"))


def scaled(image: Opened, box: Window) -> ReflectanceImage:
    """With its scaling and its dead bands, as some pixels of this part show them."""
    cube, meta, profile = image
    assert meta.wavelengths is not None and profile is not None
    pixels, missing = _probe(cube, meta, usable_bands(meta), box)
    usable = usable_bands(meta) & (missing.mean(axis=0) < 0.5) & np.where(missing, 0, pixels).any(axis=0)
    pixels = pixels[~missing[:, usable].any(axis=1)][:, usable]
    if not pixels.size:
        raise _nothing_clear(meta)
    found = reflectance_scaling(meta, usable, profile.name, pixels.astype(float))
    meta = replace(meta, notes=found.notes, warnings=(*meta.warnings, *found.warnings))
    bands = with_responses(Bands(image.meta.wavelengths, meta.fwhm), profile)  # type: ignore[arg-type]
    return ReflectanceImage(cube, meta, usable, bands[usable], found.factors)


def _probe(cube: Cube, meta: Metadata, usable: Flags, box: Window) -> tuple[Array, Flags]:
    """Spectra of clear pixels, and which of their values are missing."""
    found: list[tuple[Array, Flags]] = []
    for window in scattered(box, PROBE_SIDE, PROBE_SIDE, PROBE_WINDOWS[1]):
        values, missing, clear = _read(cube, meta, usable, window)
        found += [(values[clear], missing[clear])] if clear.any() else []
        if len(found) >= PROBE_WINDOWS[0] and sum(values.size for values, _ in found) >= PROBE_VALUES:
            break
    if not found:
        raise _nothing_clear(meta)
    return np.concatenate([values for values, _ in found]), np.concatenate([missing for _, missing in found])


def _nothing_clear(meta: Metadata) -> InputError:
    return InputError(f"{meta.path} holds only fill or cloud where the two images overlap. Use a clearer image.")


def _read(cube: Cube, meta: Metadata, usable: Flags, window: Window) -> tuple[Array, Flags, Flags]:
    """Stored values, those that are missing, and the pixels that show clear ground."""
    values = cube.read(window)
    declared = declared_fill(meta.nodata, usable, meta.dtype).missing(values)
    missing = ~(values > UNDECLARED_FILL) if meta.nodata is None else ~np.isfinite(values)
    missing = missing if declared is None else missing | declared
    clear = ((values != 0) & ~missing)[..., usable].any(axis=-1)  # exports fill what they masked with zeros
    for band, is_clear in clear_tests(meta.band_names).items():
        clear &= is_clear(values[..., band])
    has_data = cube.read_valid(window)
    return values, missing, clear if has_data is None else clear & has_data


def no_overlap(first: Metadata, second: Metadata) -> InputError:
    places = [
        f"{meta.path.name} lies near {_place(centre_of(found))}"
        for meta in (first, second)
        if (found := places_in(meta))
    ]
    where = f": {' and '.join(places)}" if places else ""
    return InputError(f"{second.path} does not overlap {first.path}{where}. Check the files and their georeferencing.")


def _place(place: Place) -> str:
    east, north = place
    return f"{abs(north):.2f}° {'NS'[north < 0]}, {abs(east):.2f}° {'EW'[east < 0]}"


def no_common_band(meta: Metadata, bands: Bands, other: ReflectanceImage) -> InputError:
    ours, theirs = (shortened([f"{nm:.0f}" for nm in one.centres], 8) for one in (bands, other.bands))
    return InputError(f"{meta.path} ({ours} nm) and {other.meta.path} ({theirs} nm) have no band in common.")
