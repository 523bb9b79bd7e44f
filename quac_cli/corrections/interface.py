"""What a local correction declares, as `CORRECTION` in its folder's `__init__.py`.

Plain Python, so that `--help` needs no NumPy.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from quac_cli.model.option import Option

if TYPE_CHECKING:
    from quac_cli.engine.solve import EffectEstimator
    from quac_cli.model.effects import Effect


class Column(NamedTuple):
    """A column of the gain and offset table. A stored format: once released, its name and its meaning stay."""

    name: str
    field: str  # of the effect
    is_single: bool = False  # one number above 0, which every row repeats; else a number for each band


class MapFile(NamedTuple):
    """The GeoTIFF beside the table that holds an effect's `map`. A stored format, like the columns."""

    key: str  # the table's column of checksums, and the key in the JSON
    ending: str  # of the file's name
    summary: str  # what the summary calls it
    border: int = 0  # cells around the image that the file keeps
    layers: tuple[str, ...] = ()  # their descriptions; empty where their number varies

    @property
    def title(self) -> str:
        """Its name in a message."""
        return self.key.replace("_", " ")

    @property
    def tag(self) -> str:
        """The GeoTIFF tag that holds the format's version, and by which such a file is known."""
        return f"QUAC_{self.key.upper()}"


class LocalCorrection(ABC):
    """A correction's options, what it needs, and how it is stored.

    Each `Option` among a subclass's attributes becomes a flag and a keyword of that name. The first one is the switch:
    any mode but its default asks for the correction. `by_place` and `one_scene` there say which grid it needs.
    """

    name: ClassVar[str]  # that of its effect too
    # The lowest is made first, from the sensor down to the ground: haze is 10, water vapour 20 and shadows 30.
    # Stored tables rest on this order.
    order: ClassVar[int]
    columns: ClassVar[tuple[Column, ...]]
    map_file: ClassVar[MapFile | None] = None
    rasters: ClassVar[tuple[str, ...]] = ()  # its options that name an image, which `Location.on_raster` then reads
    uses_angles: ClassVar[bool] = False  # even where the scene has no calibration

    @property
    def options(self) -> dict[str, Option[Any]]:
        """Its options, by name."""
        return {name: one for name, one in vars(type(self)).items() if isinstance(one, Option)}

    @property
    def switch(self) -> Option[Any]:
        """The option that asks for it."""
        return next(iter(self.options.values()))

    @property
    def column_names(self) -> list[str]:
        """All its columns in the table: those of its terms, and that of its map's checksum."""
        names = [column.name for column in self.columns]
        return [*names, self.map_file.key] if self.map_file else names

    @abstractmethod
    def formula(self) -> type[Effect]:
        """Import and return the class of its effect."""

    @abstractmethod
    def estimator(self, method: str, settings: Mapping[str, Any]) -> EffectEstimator:
        """Import and return what finds the effect in a scene. `settings` has the values of its own options."""
