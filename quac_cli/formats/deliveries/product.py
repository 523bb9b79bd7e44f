"""What a vendor's module is given, and what it gives back."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.bundle import Bundle, join
from quac_cli.formats.times import read_moment
from quac_cli.model.arrays import Array, Flags
from quac_cli.model.calibration import Calibration
from quac_cli.model.geometry import Geometry, stated_geometry
from quac_cli.model.profile import BandTable
from quac_cli.model.text import TEXT_LIMIT, is_number, parse_number
from quac_cli.model.window import Window

SIDECARS = r"(\.hdr|\.aux\.xml|\.ovr|\.msk)?"


class Unsuited(InputError):
    """The metadata does not describe the image, which may still be read for itself."""


@dataclass(frozen=True)
class Vendor:
    title: str
    metadata: re.Pattern[str]  # the metadata file's name; its group `id` begins the names of the product's files
    parts: str  # a pattern for the rest of those names, and of its folders'
    open: Callable[[Product], Cube]
    # Which of these names are multi-band images that the metadata of this name describes, each a product.
    # It is given a folder's whole listing, or the one name that the user gave.
    images: Callable[[str, Sequence[str]], list[str]] = lambda metadata, names: []
    is_tile: Callable[[str], object] = lambda name: False  # such images are one product together, unless named alone
    prefixes: str = ""  # a pattern for what comes before `id` in the names of its files
    signature: str = ""  # a pattern that finds a renamed metadata file by its text
    shares_names: bool = False  # other programs write files of the metadata's name, so the signature must be there
    index: str = ""  # a pattern for the rest of the name of a file that only lists the parts, and stands for them
    has_resolutions: bool = False
    # Its surface reflectance product, with the cloud mask as the last band. It serves as a reference.
    open_level2: Callable[[Product], Cube] | None = None

    def identifier(self, metadata: str) -> str:
        found = self.metadata.fullmatch(metadata)
        return (found.groupdict().get("id") or "") if found else Path(metadata).stem


@dataclass(frozen=True)
class Product:
    bundle: Bundle
    folder: str  # within the bundle
    metadata: str  # file names in that folder
    vendor: Vendor
    image: str | None = None
    resolution: int | None = None

    @property
    def label(self) -> str:
        return self.bundle.label(join(self.folder, self.metadata))

    @property
    def names(self) -> list[str]:
        return self.bundle.listing(self.folder).files

    @property
    def name(self) -> str:
        if self.image:
            return re.sub(r"(?i)(\.(img|bsq|bil|bip|dat|tiff?|geotiff|ntf|jp2|jpeg2000|til|hdr))+$", "", self.image)
        folder = Path(self.bundle.label(self.folder)).resolve().name
        return self.vendor.identifier(self.metadata) or folder.removesuffix(".SAFE")

    @property
    def tiles(self) -> list[str]:
        return list(filter(self.vendor.is_tile, self.vendor.images(self.metadata, self.names)))

    def files(self) -> tuple[Path, ...]:
        """By the vendor's names only: the user's own files in the same folder are none of the product's."""
        parts = f"{self.vendor.prefixes}{re.escape(self.vendor.identifier(self.metadata))}({self.vendor.parts})"
        parts = "|".join([parts, *map(re.escape, () if self.image else self.tiles)])
        image = (
            f"|{re.escape(self.image)}|{re.escape(self.name)}(\\.(img|dat|raw|bin|bsq|bil|bip))?" if self.image else ""
        )
        pattern = re.compile(f"(?i)({re.escape(self.metadata)}|{parts}{image}){SIDECARS}")
        files, folders = self.bundle.listing(self.folder)
        names = [join(self.folder, name) for name in files if pattern.fullmatch(name)]
        below = [name for one in folders if pattern.fullmatch(one) for name in self.bundle.walk(join(self.folder, one))]
        return self.bundle.on_disk(names + below)

    def text(self, name: str | None = None, limit: int = TEXT_LIMIT) -> str:
        """The metadata, or a file that `find` returned."""
        return self.bundle.read_text(name or join(self.folder, self.metadata), limit)

    def find(self, name: str) -> str | None:
        """A file that the metadata names: by its path within the product, else by its base name."""
        return self.bundle.find(self.folder, name) or self.bundle.find(self.folder, base_name(name))

    def require(self, name: str) -> str:
        return self.find(name) or self.fail(f"its file {base_name(name)[:200]} is missing from the delivery")

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.label}: {problem}.")

    def unsuited(self, problem: str) -> NoReturn:
        raise Unsuited(f"{self.label}: {problem}.")

    def refuse_level2(self, evidence: str) -> NoReturn:
        raise level2_error(self.label, evidence)

    def refuse_level1(self) -> NoReturn:
        self.fail("this is no Level-2 product, and holds no surface reflectance. Download the Level-2 product")

    def number(self, key: str, text: str | None, low: float = -math.inf, high: float = math.inf) -> float:
        """A finite number above `low` and up to `high`."""
        if text is None:
            self.fail(f"{key} is missing")
        try:
            value = parse_number(text)
        except ValueError as error:
            self.fail(f"in {key}, {error}")
        if not (low < value <= high and math.isfinite(value)):
            self.fail(f"{key} cannot be {value:g}")
        return value

    def sun_elevation(self, key: str, text: str | None, is_zenith: bool = False) -> float | None:
        if not text:
            return None
        elevation = 90 - self.number(key, text, -1e-9, 180) if is_zenith else self.number(key, text, -90, 90)
        if elevation <= 0:
            self.fail(f"the sun is below the horizon ({key} is {text}), so the scene holds no reflected light")
        return elevation

    def open_image(self, name: str | None = None) -> Cube:
        """The product's multi-band image as it describes itself; `name` where the metadata's own name did not tell."""
        if not (self.image or name):
            self.fail("the image that it describes is missing from the delivery")
        return self.bundle.open_image(join(self.folder, self.image) if self.image else self.require(name or ""))

    def check_image(self, cube: Cube, counts: Sequence[int], types: Sequence[str]) -> Cube:
        """The cube, if its values can still be the vendor's."""
        meta, image = cube.meta, self.image or "the image"
        problem = None
        if meta.surface_reflectance:
            problem = f"{image} is corrected already"
        elif meta.count not in counts:
            problem = f"it describes {counts[0]} bands, and {image} has {meta.count}"
        elif meta.dtype.name not in types:
            problem = f"it describes {types[0]} values, and {image} holds {meta.dtype.name}"
        if problem:
            cube.close()
            self.unsuited(problem)
        return cube

    def describe(self, cube: Cube, *, note: str, acquired: str | None, nodata: float | None = 0, **facts: Any) -> Cube:
        """The cube with the vendor's facts, as fields of Metadata. One that is None leaves the image's own."""
        meta = cube.meta
        facts["date"], facts["time"] = read_moment((acquired or "").replace("_", "-"))
        doubts: list[str] = []
        stated = stated_geometry(self.metadata, doubts, **facts.get("geometry", Geometry())._asdict())
        facts["geometry"] = stated.filled_from(meta.geometry)
        known = {key: value for key, value in facts.items() if value is not None}
        for key in ("wavelengths", "fwhm"):
            known |= {key: np.array(known[key], dtype=float)} if key in known else {}
        if "wavelengths" in known:  # colour tags and band names are no guide beside the vendor's word
            known |= {"auxiliary_bands": frozenset(), "nominal_wavelengths": False, "wavelength_fault": None}
        return Described(
            cube,
            **known
            | {
                "format": f"{self.vendor.title} delivery",
                "vendor_calibration": "calibration" in known and "wavelengths" in known,
                "nodata": nodata if meta.nodata is None else meta.nodata,
                "bad_bands": meta.bad_bands | known.get("bad_bands", frozenset()),
                "notes": (*(() if "wavelengths" in known else meta.notes), note),
                "warnings": (*meta.warnings, *known.get("warnings", ()), *doubts),
            },
        )


class Described(Cube):
    """Another cube's pixels under amended metadata."""

    def __init__(self, cube: Cube, **changes: Any) -> None:
        self._cube, self.meta = cube, replace(cube.meta, **changes)

    @property
    def tile(self) -> tuple[int, int]:
        return self._cube.tile

    def read(self, window: Window) -> Array:
        return self._cube.read(window)

    def read_valid(self, window: Window) -> Flags | None:
        mistaken = self._cube.meta.auxiliary_bands - self.meta.auxiliary_bands  # near infrared tagged as alpha
        return None if mistaken else self._cube.read_valid(window)

    def close(self) -> None:
        self._cube.close()


def level2_error(label: object, evidence: str) -> InputError:
    return InputError(
        f"{label}: this is a Level-2 product ({evidence[:100]}), already corrected to surface reflectance. "
        "quac takes the Level-1 product."
    )


def optional_number(text: str | None) -> float | None:
    """None where the metadata has no number, as where it says UNAVAILABLE."""
    return parse_number(text) if text and is_number(text) else None


def base_name(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]


def calibration(pairs: Sequence[tuple[float, float]], units: str) -> Calibration:
    """From each band's scale and offset."""
    scale, offset = np.array(pairs, dtype=float).T
    return Calibration(scale, offset, units)


def band_table(sensor: str, alias: str | None = None) -> BandTable:
    """The table of that alias, else the main one. From our own profile: a user's need not have the vendor's bands."""
    from quac_cli.catalog.profiles import as_called, shipped_profile

    return as_called(shipped_profile(sensor), alias or "").tables[0]


def band_facts(table: BandTable, names: Sequence[str]) -> dict[str, Any]:
    """The wavelengths, widths and names of these bands of the table, as fields of Metadata."""
    places = [table.band_names.index(name) for name in names]
    return {
        "wavelengths": [table.wavelengths_nm[place] for place in places],
        "fwhm": [table.fwhm_nm[place] for place in places],
        "band_names": tuple(names),
    }
