"""What varies across an image, and is taken out of its values before one gain and one offset apply.

Each local correction has an `Effect`, which is its formula with the numbers that were fitted to one image.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from quac_cli.errors import InputError
from quac_cli.model.arrays import Array, Floats, Indices, Mask
from quac_cli.model.choices import flag_of
from quac_cli.model.tile_map import TileMap
from quac_cli.model.window import Window

RASTER_STRIP_ROWS = 256  # read at once, so that pixels from all over an image do not need all of a raster

# Ancillary rasters on the image's grid, by the name of their option. Each reads a window as (rows, columns), with NaN
# where it has no data or the window reaches beyond the image.
Rasters: TypeAlias = Mapping[str, Callable[[Window], Floats]]
NO_RASTERS: Rasters = MappingProxyType({})


class Location(NamedTuple):
    """Where some pixels lie in their image.

    `rows` and `columns` broadcast to the pixels' shape, so `profile[location.columns]` looks up a profile by column.
    """

    rows: Indices
    columns: Indices
    rasters: Rasters = NO_RASTERS

    @classmethod
    def of_grid(cls, rows: Indices, columns: Indices, rasters: Rasters = NO_RASTERS) -> Location:
        """Locate the pixels where these ascending rows and columns cross."""
        return cls(rows[:, None], columns[None, :], rasters)

    @classmethod
    def of_window(cls, window: Window, rasters: Rasters = NO_RASTERS) -> Location:
        """Locate all the pixels of a window."""
        return cls.of_grid(np.arange(window.top, window.bottom), np.arange(window.left, window.right), rasters)

    @classmethod
    def of_places(cls, places: Indices, rasters: Rasters = NO_RASTERS) -> Location:
        """Locate single pixels, given as (row, column)."""
        return cls(places[:, 0], places[:, 1], rasters)

    def on_map(self, tiles: TileMap) -> Floats:
        """Return a coarse map's layers (..., layers) at these pixels."""
        if self.rows.ndim == 2:
            return tiles.on_grid(self.rows[:, 0], self.columns[0])
        return tiles.at(np.stack([self.rows, self.columns], axis=1))

    def on_raster(self, name: str, derive: Callable[[Floats], Floats], halo: int = 0) -> Floats:
        """Return layers (..., layers) that are derived from an ancillary raster, at these pixels.

        `derive` turns a block (rows, columns) into (rows, columns, layers). The block reaches `halo` pixels beyond
        those that are used, so a filter of that radius leaves no seams.
        """
        if name not in self.rasters:
            raise InputError(f"This correction needs the file of {flag_of(name)} that it was made with.")
        rows, columns = np.broadcast_arrays(self.rows, self.columns)
        strips = rows // RASTER_STRIP_ROWS
        result = None
        for strip in set(strips.ravel().tolist()):
            here = strips == strip
            top, left = int(rows[here].min()) - halo, int(columns[here].min()) - halo
            window = Window(top, int(rows[here].max()) + halo + 1, left, int(columns[here].max()) + halo + 1)
            layers = derive(self.rasters[name](window))
            if result is None:
                result = np.empty((*rows.shape, layers.shape[-1]), np.float32)
            result[here] = layers[rows[here] - top, columns[here] - left]
        return np.empty((*rows.shape, 1), np.float32) if result is None else result


class LocatedValues(NamedTuple):
    """The pixels in hand, from which an effect tells how much of it each one holds."""

    values: Array  # (..., bands), with all effects still in them
    location: Location
    earlier: Effects  # those that are taken out before this one
    origin: Floats | None = None  # the value in each band from which the effects' terms are measured; None for 0
    missing: Mask | None = None  # the values that are fill


class EffectPicture(NamedTuple):
    """An effect as the report shows it."""

    key: str  # the figure's id in the page
    title: str
    values: Floats  # (rows, columns)
    caption: str
    beside_method: str = ""  # words that follow the method's name


class PictureGrid(NamedTuple):
    """What an effect may use to draw itself."""

    pixels: LocatedValues  # the image, evenly thinned
    valid: Mask  # the pixels with data
    gain: Floats
    centres: Floats  # nm
    blue: int  # the good band nearest to the blue, or else the shortest


class Effect(ABC):
    """A correction's formula: `undo(values, amount, *terms)`, with an amount for each pixel and terms for each band.

    A subclass is a frozen dataclass, whose fields are its `map` (if it has one) and its columns in the table.
    """

    name: ClassVar[str]  # that of its correction
    why_bands_are_needed: ClassVar[str] = ""  # ends the sentence "… needs it to", where there are `needed_bands`

    @property
    @abstractmethod
    def terms(self) -> tuple[Floats, ...]:
        """The arguments of `undo` after the amount, each with a number for every band."""

    @abstractmethod
    def amount(self, pixels: LocatedValues) -> Floats | None:
        """Return how much of the effect each pixel holds, as (..., 1) or (..., bands); None if none holds any."""

    @abstractmethod
    def undo(self, values: Floats, amount: Floats, *terms: Floats) -> None:
        """Take the effect out of the values, in place. The other arguments broadcast to them, in any order of axes."""

    @abstractmethod
    def rescaled(self, scale: Floats, origin: Floats) -> Self:
        """Return the effect for other values, v' = (v − origin) / scale.

        The table's values have another origin than the engine's, so even a pure factor needs an offset among its terms.
        For `undo_offset_and_dimming`, offset' = (offset − dimming × origin) / scale.
        """

    @abstractmethod
    def in_bands(self, bands: Indices) -> Self | None:
        """Return the effect for only these bands; None if its amount cannot be told without its `needed_bands`."""

    @property
    def tile_map(self) -> TileMap | None:
        """Its field `map`, if it has one."""
        return getattr(self, "map", None)

    @property
    def needed_bands(self) -> Indices:
        """The bands whose values `amount` looks at. They must stay good."""
        return np.empty(0, np.intp)

    def normalised(self, gain: Floats) -> Self:
        """Return the same effect in the form that is stored beside these gains."""
        return self

    def check_stored(self, gain: Floats, good: Mask, table: Path, map_file: Path | None) -> None:  # noqa: B027
        """Raise `InputError` if the numbers that were read from a table cannot be those that quac wrote."""

    def picture(self, grid: PictureGrid) -> EffectPicture | None:
        """Return the effect's picture for the report, if it has one."""
        return None


class Effects:
    """The effects of one image, in the order in which they are taken out: from the sensor down to the ground."""

    def __init__(self, effects: Iterable[Effect] = ()) -> None:
        self._effects = tuple(effects)

    def __iter__(self) -> Iterator[Effect]:
        return iter(self._effects)

    def __len__(self) -> int:
        return len(self._effects)

    def followed_by(self, effect: Effect) -> Effects:
        """Return these effects and then one more."""
        return Effects((*self, effect))

    def with_earlier(self) -> Iterator[tuple[Effect, Effects]]:
        """Yield each effect with those that come before it."""
        return ((effect, Effects(self._effects[:place])) for place, effect in enumerate(self))

    @property
    def maps(self) -> dict[str, TileMap]:
        """The coarse maps, by the name of each one's effect."""
        return {effect.name: tiles for effect in self if (tiles := effect.tile_map)}

    @property
    def image_size(self) -> tuple[int, int] | None:
        """The lines and samples of the image that the maps belong to; None without a map."""
        return next(((tiles.lines, tiles.samples) for tiles in self.maps.values()), None)

    def rescaled(self, scale: Floats, origin: Floats) -> Effects:
        """Return the effects for other values, v' = (v − origin) / scale."""
        return Effects(effect.rescaled(scale, origin) for effect in self)

    def in_bands(self, bands: Indices) -> Effects:
        """Return those effects that can be taken out of these bands without a look at the others."""
        return Effects(part for effect in self if (part := effect.in_bands(bands)))

    def amounts(
        self, values: Array, location: Location, origin: Floats | None = None, missing: Mask | None = None
    ) -> list[tuple[Effect, Floats]]:
        """Return each effect that some of the pixels hold, with its amount. The arguments are `LocatedValues`'s."""
        found = (
            (effect, effect.amount(LocatedValues(values, location, earlier, origin, missing)))
            for effect, earlier in self.with_earlier()
        )
        return [(effect, amount) for effect, amount in found if amount is not None]

    def cleared(self, values: Array, location: Location) -> Floats:
        """Return values (..., bands) as they would be without the effects."""
        if not self:
            return values
        with np.errstate(all="ignore"):  # fill may hold anything
            result = values.astype(np.result_type(values.dtype, np.float32))
            for effect, amount in self.amounts(values, location):
                effect.undo(result, amount, *(term.astype(np.float32) for term in effect.terms))
        return result


def undo_offset_and_dimming(values: Floats, amount: Floats, offset: Floats, dimming: Floats | None = None) -> None:
    """Compute (value − offset × amount) / (1 − dimming × amount), in place."""
    term = np.multiply(amount, offset, out=np.empty_like(values, np.float32))
    values -= term
    if dimming is not None:
        np.multiply(amount, dimming, out=term)
        values /= np.subtract(1, term, out=term)
