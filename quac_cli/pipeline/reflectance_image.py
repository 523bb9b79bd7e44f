"""The pixels of an image of surface reflectance: which are clear, and what their values mean."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quac_cli.catalog.band_shapes import with_responses
from quac_cli.engine.fill import declared_fill
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.footprint import centre_of, places_in
from quac_cli.formats.reflectance.quality import clear_tests
from quac_cli.formats.reflectance.scaling import reflectance_scaling
from quac_cli.model.arrays import Array, Flags, Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.geometry import Place
from quac_cli.model.text import shortened
from quac_cli.model.window import Window
from quac_cli.pipeline.layers import Layer, scattered
from quac_cli.pipeline.reflectance_bands import Opened
from quac_cli.pipeline.scene import usable_bands

PROBE_SIDE, PROBE_VALUES = 48, 300_000
PROBE_WINDOWS = (6, 200)  # the least that hold data, and the most that are tried
UNDECLARED_FILL = -999  # no scaling makes a value at or below this a reflectance
WHOLE_PIXEL_FILL = (0, -1, 32767, 65535)  # what exports leave where they masked, in every band


class ReflectanceImage(NamedTuple):
    cube: Cube
    meta: Metadata
    usable: Flags
    bands: Bands  # the usable ones
    factors: Calibration  # from their stored values to reflectance
    doubt: float  # the error, as a fraction, if what its warnings suspect is so

    def layer(self, weights: Floats) -> Layer:
        """`weights` is (usable bands, common bands)."""
        wide = np.zeros((self.meta.count, weights.shape[1]))
        wide[self.usable] = self.factors.scale[:, None] * weights
        watched = wide.any(axis=1)

        def source(window: Window) -> tuple[Array, Flags]:
            values, missing, clear = _read(self.cube, self.meta, self.usable, window)
            return values, clear & ~missing[..., watched].any(axis=-1)

        return Layer(self.cube, source, wide, self.factors.offset @ weights)


def scaled(image: Opened, box: Window) -> ReflectanceImage:
    """With its scaling and its dead bands, as some pixels of this part show them."""
    cube, meta, profile = image
    assert meta.wavelengths is not None and profile is not None
    pixels, missing = _probe(cube, meta, usable_bands(meta), box)
    usable = usable_bands(meta) & _live(pixels, missing)
    if len(dead := np.flatnonzero(usable_bands(meta) & ~usable)):
        listed = shortened([f"{nm:.0f}" for nm in meta.wavelengths[dead]])
        meta = meta.warned(f"{meta.path.name} is constant or mostly without data at {listed} nm, which is left out.")
    pixels = pixels[~missing[:, usable].any(axis=1)][:, usable]
    if not pixels.size:
        raise _nothing_clear(meta)
    found = reflectance_scaling(meta, usable, profile.name, pixels.astype(float))
    meta = replace(meta, notes=found.notes, warnings=(*meta.warnings, *found.warnings))
    bands = with_responses(Bands(image.meta.wavelengths, meta.fwhm), profile)  # type: ignore[arg-type]
    return ReflectanceImage(cube, meta, usable, bands[usable], found.factors, found.doubt)


def _live(pixels: Array, missing: Flags) -> Flags:
    """The bands that mostly have data, and that vary if any does."""
    varies = (~missing & (pixels != pixels[(~missing).argmax(axis=0), np.arange(pixels.shape[1])])).any(axis=0)
    return np.asarray((missing.mean(axis=0) < 0.5) & (varies | ~varies.any()))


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
    first = values[..., usable.argmax(), None]
    clear = (~missing & ((values != first) | ~np.isin(first, WHOLE_PIXEL_FILL)))[..., usable].any(axis=-1)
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
