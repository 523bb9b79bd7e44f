"""The pixels of an image of surface reflectance: which are clear, and what their values mean."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from quac_cli.acquisition.reflectance_bands import OpenedReflectance
from quac_cli.acquisition.scene import usable_bands
from quac_cli.catalog.band_shapes import with_responses
from quac_cli.engine.numerics.band_weights import BandWeights
from quac_cli.engine.screening.fill import declared_fill
from quac_cli.engine.uncertainty.verdict import FAIR_BOUND, GOOD_BOUND
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.cube.cloud_masks import clear_tests
from quac_cli.formats.geo.footprint import centre_of, places_in
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.reflectance import reflectance_scaling
from quac_cli.messages import comparison as words
from quac_cli.messages import shortened
from quac_cli.messages.reflectance import CLOUD_NOTES, result_is_poor
from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.findings import POOR
from quac_cli.model.geometry import Place
from quac_cli.model.message import Level, Message
from quac_cli.model.window import Window
from quac_cli.pipeline.image_pair import PairedImage, scattered, weighted_by
from quac_cli.text_files import is_number, parse_number

PROBE_SIDE, PROBE_VALUES = 48, 300_000
PROBE_WINDOWS = (6, 200)  # the least that hold data, and the most that are tried
UNDECLARED_FILL = -999  # no scaling makes a value at or below this a reflectance
WHOLE_PIXEL_FILL = (0, -1, 32767, 65535)  # what exports leave where they masked, in every band
UNJUDGED_BOUND = (GOOD_BOUND + FAIR_BOUND) / 2  # nothing has judged what a stored table gives, so it counts as fair


class ReflectanceImage(NamedTuple):
    """An open image of surface reflectance, whose bands and scaling are known."""

    cube: Cube
    meta: Metadata
    usable: Mask
    bands: Bands  # the usable ones
    factors: Calibration  # from their stored values to reflectance
    doubt: float  # the error, as a fraction, if what its warnings suspect is so
    error_bound: float | None  # as a fraction, if it is one of quac's own results
    messages: tuple[Message, ...]

    def paired(self, weights: Floats) -> PairedImage:
        """Return it as read in bands that it shares with another image. `weights` is (usable, common bands)."""
        wide = np.zeros((self.meta.count, weights.shape[1]))
        wide[self.usable] = self.factors.scale[:, None] * weights
        source = partial(self._with_data_in, np.asarray(wide.any(axis=1)))
        return PairedImage(self.cube, source, weighted_by(wide), self.factors.offset @ weights)

    def blended(self, weights: BandWeights) -> PairedImage:
        """Return it as `paired` does, for so many common bands that a matrix of the weights would be too large."""
        wide = weights.scaled(self.factors.scale, np.flatnonzero(self.usable), self.meta.count)
        source = partial(self._with_data_in, np.isin(np.arange(self.meta.count), wide.bands))
        return PairedImage(self.cube, source, partial(wide.of, dtype="f4"), weights.of(self.factors.offset))

    def _with_data_in(self, watched: Mask, window: Window) -> tuple[Array, Mask]:
        """Read a window, and tell which of its pixels are clear and have data in all the watched bands."""
        values, missing, clear = _read(self.cube, self.meta, self.usable, window)
        return values, clear & ~missing[..., watched].any(axis=-1)


def with_scaling(image: OpenedReflectance, box: Window) -> ReflectanceImage:
    """Find an image's scaling and its dead bands, as some pixels of this box show them."""
    cube, meta, profile, messages = image
    log = [one for one in messages if one.level is Level.WARNING or one.kind in CLOUD_NOTES]  # its sensor is no news
    assert meta.wavelengths is not None and profile is not None
    pixels, missing = _probe(cube, meta, usable_bands(meta), box)
    usable = usable_bands(meta) & _live(pixels, missing)
    if len(dead := np.flatnonzero(usable_bands(meta) & ~usable)):
        log.append(words.bands_left_out(meta.path.name, meta.wavelengths[dead].tolist()))
    pixels = pixels[~missing[:, usable].any(axis=1)][:, usable]
    if not pixels.size:
        raise _nothing_clear(meta)
    found = reflectance_scaling(meta, usable, profile.name, pixels.astype(float))
    log += found.messages
    if meta.provenance.get("quac verdict") == POOR:
        log.append(result_is_poor(meta.path.name))
    bands = with_responses(Bands(meta.wavelengths, meta.fwhm), profile)[usable]
    return ReflectanceImage(cube, meta, usable, bands, found.factors, found.doubt, _own_error_bound(meta), tuple(log))


def _own_error_bound(meta: Metadata) -> float | None:
    """Return the error bound that one of quac's results records, or None for any other image."""
    if not meta.provenance:
        return None
    stated = meta.provenance.get("quac error bound", "")
    bound = parse_number(stated) if is_number(stated) else math.nan
    return bound if 0 < bound < math.inf else UNJUDGED_BOUND


def _live(pixels: Array, missing: Mask) -> Mask:
    """Find the bands that mostly have data, and that vary if any does."""
    varies = (~missing & (pixels != pixels[(~missing).argmax(axis=0), np.arange(pixels.shape[1])])).any(axis=0)
    return np.asarray((missing.mean(axis=0) < 0.5) & (varies | ~varies.any()))


def _probe(cube: Cube, meta: Metadata, usable: Mask, box: Window) -> tuple[Array, Mask]:
    """Read the spectra of some clear pixels, and which of their values are missing."""
    found: list[tuple[Array, Mask]] = []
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


def _read(cube: Cube, meta: Metadata, usable: Mask, window: Window) -> tuple[Array, Mask, Mask]:
    """Read stored values, those that are missing, and the pixels that show clear ground."""
    values, has_data = cube.read(window)
    declared = declared_fill(meta.nodata, usable, meta.dtype).missing(values)
    missing = ~(values > UNDECLARED_FILL) if meta.nodata is None else ~np.isfinite(values)
    missing = missing if declared is None else missing | declared
    first = values[..., usable.argmax(), None]
    clear = (~missing & ((values != first) | ~np.isin(first, WHOLE_PIXEL_FILL)))[..., usable].any(axis=-1)
    for band, is_clear in clear_tests(meta.band_names).items():
        clear &= is_clear(values[..., band])
    return values, missing, clear if has_data is None else clear & has_data


def no_overlap(first: Metadata, second: Metadata) -> InputError:
    """Return the error for two images that share no ground, which says where each lies."""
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
    """Return the error for two images that share no band."""
    ours, theirs = (shortened([f"{nm:.0f}" for nm in one.centres], 8) for one in (bands, other.bands))
    return InputError(f"{meta.path} ({ours} nm) and {other.meta.path} ({theirs} nm) have no band in common.")
