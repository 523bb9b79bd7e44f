"""What a vendor's module is given, and what it gives back."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, CubeView
from quac_cli.formats.cube.stack import UnmaskedCube
from quac_cli.formats.deliveries.bundle import Bundle, join
from quac_cli.formats.metadata import checked_geometry, level2_error
from quac_cli.formats.metadata.times import read_moment
from quac_cli.formats.siblings import DATA_SUFFIXES
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.geometry import Geometry
from quac_cli.model.georef import Georef
from quac_cli.model.message import Level, Message, MessageLog
from quac_cli.model.profile import BandTable
from quac_cli.text_files import TEXT_LIMIT, parse_number

SIDECARS = r"(\.hdr|\.aux\.xml|\.ovr|\.msk)?"


class UnsuitedMetadataError(InputError):
    """The metadata does not describe the image, which may still be read for itself."""


class Vendor(NamedTuple):
    """How one vendor's deliveries are named and opened."""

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
    index_file: str = ""  # a pattern for the rest of the name of a file that only lists the parts, and stands for them
    has_resolutions: bool = False
    # Its surface reflectance product, with the cloud mask as the last band. It serves as a reference.
    open_level2: Callable[[Product], Cube] | None = None

    def identifier(self, metadata: str) -> str:
        """Return the name of the scene, with which the names of the product's files begin."""
        found = self.metadata.fullmatch(metadata)
        return (found.groupdict().get("id") or "") if found else Path(metadata).stem


class VendorFacts(NamedTuple):
    """What a vendor's metadata says of its image. Where it says None, the image's own metadata stands."""

    sensor: str  # the name of the profile
    bands: Bands | None = None
    band_names: Sequence[str] | None = None
    bad_bands: frozenset[int] = frozenset()  # from 0
    calibration: Calibration | None = None
    nodata: float | None = 0  # counts only where the image declares none
    saturation: float | None = None
    surface_reflectance: bool = False
    acquired: str | None = None  # the date and the time, as the metadata spells them
    sun_elevation: float | None = None
    geometry: Geometry = Geometry()
    georef: Georef | None = None
    pixel_size: float | None = None  # metres; counts only where the image gives none


@dataclass(frozen=True)
class Product:
    """One scene of a delivery: its metadata file, and through that its images."""

    bundle: Bundle
    folder: str  # within the bundle
    metadata: str  # file names in that folder
    vendor: Vendor
    image: str | None = None  # the one multi-band image, where it has no tiles or band files
    resolution: int | None = None  # --resolution

    @property
    def label(self) -> str:
        """What messages call the metadata file."""
        return self.bundle.label(join(self.folder, self.metadata))

    @property
    def names(self) -> list[str]:
        """The files in the product's folder."""
        return self.bundle.listing(self.folder).files

    @property
    def name(self) -> str:
        """The name of the scene."""
        if self.image:
            return re.sub(r"(?i)(\.(img|bsq|bil|bip|dat|tiff?|geotiff|ntf|jp2|jpeg2000|til|hdr))+$", "", self.image)
        folder = Path(self.bundle.label(self.folder)).resolve().name
        return self.vendor.identifier(self.metadata) or folder.removesuffix(".SAFE")

    @property
    def tiles(self) -> list[str]:
        """The images that are tiles of one whole."""
        return list(filter(self.vendor.is_tile, self.vendor.images(self.metadata, self.names)))

    def files(self) -> tuple[Path, ...]:
        """Return the product's files on disk. They go by the vendor's names, so the user's own are not among them."""
        scene = re.escape(self.vendor.identifier(self.metadata))
        patterns = [re.escape(self.metadata), f"{self.vendor.prefixes}{scene}({self.vendor.parts})"]
        if self.image:
            patterns += map(re.escape, (self.image, self.name, *(self.name + suffix for suffix in DATA_SUFFIXES)))
        else:
            patterns += map(re.escape, self.tiles)
        pattern = re.compile(f"(?i)({'|'.join(patterns)}){SIDECARS}")
        files, folders = self.bundle.listing(self.folder)
        names = [join(self.folder, name) for name in files if pattern.fullmatch(name)]
        below = [name for one in folders if pattern.fullmatch(one) for name in self.bundle.walk(join(self.folder, one))]
        return self.bundle.on_disk(names + below)

    def text(self, name: str | None = None, limit: int = TEXT_LIMIT) -> str:
        """Read the metadata, or a file that `find` returned."""
        return self.bundle.read_text(name or join(self.folder, self.metadata), limit)

    def find(self, name: str) -> str | None:
        """Return a file that the metadata names: by its path within the product, else by its base name."""
        return self.bundle.find(self.folder, name) or self.bundle.find(self.folder, base_name(name))

    def require(self, name: str) -> str:
        """Return a file that the metadata names, or refuse the delivery."""
        return self.find(name) or self.fail(f"its file {base_name(name)[:200]} is missing from the delivery")

    def fail(self, problem: str) -> NoReturn:
        """Refuse the delivery."""
        raise InputError(f"{self.label}: {problem}.")

    def unsuited(self, problem: str) -> NoReturn:
        """Refuse the metadata, though not an image that was named for itself."""
        raise UnsuitedMetadataError(f"{self.label}: {problem}.")

    def refuse_level2(self, evidence: str) -> NoReturn:
        """Refuse to correct a product that is corrected already."""
        raise level2_error(self.label, evidence)

    def refuse_level1(self) -> NoReturn:
        """Refuse to take a product for surface reflectance."""
        self.fail("this is no Level-2 product, and holds no surface reflectance. Download the Level-2 product")

    def number(self, key: str, text: str | None, low: float = -math.inf, high: float = math.inf) -> float:
        """Parse the text of a key as a finite number above `low` and up to `high`, or refuse the delivery."""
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
        """Parse the sun's elevation or zenith angle as an elevation; None if it is absent. Night is refused."""
        if not text:
            return None
        elevation = 90 - self.number(key, text, -1e-9, 180) if is_zenith else self.number(key, text, -90, 90)
        if elevation <= 0:
            self.fail(f"the sun is below the horizon ({key} is {text}), so the scene holds no reflected light")
        return elevation

    def open_image(self, name: str | None = None) -> Cube:
        """Open the multi-band image as it describes itself. `name` counts where the files' names did not tell it."""
        if not (self.image or name):
            self.fail("the image that it describes is missing from the delivery")
        return self.bundle.open_image(join(self.folder, self.image) if self.image else self.require(name or ""))

    def check_image(self, cube: Cube, counts: Sequence[int], types: Sequence[str]) -> Cube:
        """Return the cube if it has one of these band counts and types; else close it and refuse the metadata."""
        meta = cube.meta
        image = self.image or "the image"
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

    def describe(self, cube: Cube, facts: VendorFacts, *messages: Message) -> Cube:
        """Return the cube with the vendor's facts, and with these messages about them."""
        meta = cube.meta
        if facts.bands:  # colour tags and band names are no guide beside the vendor's word, nor are the notes on them
            cube = without_alpha(cube)
            meta = replace(
                meta,
                wavelengths=facts.bands.centres,
                fwhm=facts.bands.fwhm,
                auxiliary_bands=frozenset(),
                nominal_wavelengths=False,
                wavelength_fault=None,
                messages=tuple(message for message in meta.messages if message.level is Level.WARNING),
            )
        log: MessageLog = list(messages)
        date, time = read_moment((facts.acquired or "").replace("_", "-"))
        meta = replace(
            meta,
            format=f"{self.vendor.title} delivery",
            sensor=facts.sensor,
            band_names=tuple(facts.band_names) if facts.band_names else meta.band_names,
            bad_bands=meta.bad_bands | facts.bad_bands,
            calibration=facts.calibration or meta.calibration,
            vendor_calibration=bool(facts.calibration and facts.bands),
            nodata=facts.nodata if meta.nodata is None else meta.nodata,
            saturation=facts.saturation,
            surface_reflectance=facts.surface_reflectance or meta.surface_reflectance,
            date=date or meta.date,
            time=time or meta.time,
            sun_elevation=facts.sun_elevation or meta.sun_elevation,
            geometry=checked_geometry(facts.geometry, self.metadata, log).filled_from(meta.geometry),
            georef=meta.georef if facts.georef is None else facts.georef,
            pixel_size=meta.pixel_size or facts.pixel_size,
        )
        return CubeView(cube, meta.with_messages(*log))


def without_alpha(cube: Cube) -> Cube:
    """Drop the mask of an image that took a band for alpha, where the vendor says that all are spectral.

    The near infrared is often tagged as alpha.
    """
    return UnmaskedCube(cube) if cube.meta.auxiliary_bands else cube


def base_name(name: str) -> str:
    """Return the last part of a path in the metadata, which may have either kind of slash."""
    return name.replace("\\", "/").rpartition("/")[2]


def calibration(pairs: Sequence[tuple[float, float]], units: str | None) -> Calibration:
    """Return the calibration with this scale and offset for each band."""
    scale, offset = np.array(pairs, dtype=float).T
    return Calibration(scale, offset, units)


def band_table(sensor: str, alias: str | None = None) -> BandTable:
    """Return a sensor's table of that alias, else its main one.

    It comes from our own profile, since a user's need not have the vendor's bands.
    """
    from quac_cli.catalog.profiles import as_called, shipped_profile

    return as_called(shipped_profile(sensor), alias or "").tables[0]


def table_bands(table: BandTable, names: Sequence[str]) -> Bands:
    """Return the centres and widths of these bands of a profile's table."""
    places = [table.band_names.index(name) for name in names]
    return listed_bands([table.wavelengths_nm[place] for place in places], [table.fwhm_nm[place] for place in places])


def listed_bands(centres: Sequence[float], widths: Sequence[float]) -> Bands:
    """Return the bands with these centres and widths, in nm."""
    return Bands(np.array(centres, float), np.array(widths, float))
