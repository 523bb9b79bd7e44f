"""What a folder of bands, a VRT and a STAC item share: naming band files, and making one cube of them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, CubeView
from quac_cli.formats.cube.caches import decoded_once
from quac_cli.formats.cube.cloud_masks import CLEAR_TESTS, ClearCube, mask_kind
from quac_cli.formats.cube.stack import BandStack, UnmaskedCube, size_fits
from quac_cli.formats.geo.grids import same_ground
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.facts import Facts, Units, describe
from quac_cli.formats.siblings import is_file
from quac_cli.messages.deliveries import nodata_differs
from quac_cli.model.arrays import Floats
from quac_cli.model.geometry import Geometry

# Each colour's spellings, from the shortest wavelength to the longest.
COLOURS = (
    "coastal|aerosol",
    "blue",
    "green|gre",
    "yellow",
    "red",
    "red[-_ ]?edge_?1?|reg",
    "red[-_ ]?edge_?2",
    "red[-_ ]?edge_?3",
    "nir|near[-_ ]?infrared",
    "nir_?08",
    "nir_?09",
    "swir_?1|swir16",
    "swir_?2|swir22",
)
LETTERS = {"b": "blue", "g": "green", "r": "red", "re": "rededge", "n": "nir"}  # as they end the names of files
_NUMBERED = r"(?:sr_|toa_)?b(?:and)?_?(?P<number>\d{1,3})(?P<letter>a?)"
_WAVELENGTH = r"(?P<nm>\d{3,4}(?:\.\d+)?)_?nm"
_LABEL = re.compile(rf"(?i)(?<![a-z0-9])(?:{_NUMBERED}|{_WAVELENGTH}|{'|'.join(reversed(COLOURS))})(?![a-z0-9])")


class FileBand(NamedTuple):
    """One band of an open file, and what the stack calls it."""

    cube: Cube
    place: int  # in that cube, from 0
    name: str


def band_label(file: Path) -> str:
    """Return the last band name in a file's name, such as B4, 660nm or red; empty if it has none."""
    if (dji := re.search(r"_ms_([a-z]+)$", file.stem.lower())) and dji[1] in LETTERS:
        return LETTERS[dji[1]]
    labels = [found[0] for found in _LABEL.finditer(file.stem)]
    return labels[-1] if labels else ""


def cloud_mask_files(files: Sequence[Path]) -> dict[Path, str]:
    """Return the kind of each file that is named as a cloud mask. One with a band's name, as B4_scl_masked, is a band.

    A name that other files have before their own is the scene's: red_river_SCL is the mask of red_river_B4.
    """
    starts = {file: [file.stem[: found.end()] for found in _LABEL.finditer(file.stem)] for file in files}
    scene_names = {"", *(start for own in starts.values() for start in own[:-1])}
    masks = {}
    for file, own in starts.items():
        start = own[-1] if own else ""
        if start in scene_names and (kind := mask_kind(file.stem.removeprefix(start))):
            masks[file] = kind
    return masks


def relative_file(folder: Path, name: str) -> Path:
    """Return the file that a VRT or an item in this folder names, which on Windows it may do with backslashes."""
    literal = folder / name
    return literal if is_file(literal) else folder / name.replace("\\", "/")


def label_order(label: str) -> tuple[int, float, str]:
    """Return the kind of a label (0 for a number, 1 a wavelength, 2 a colour), and its place among that kind."""
    found = _LABEL.fullmatch(label)
    assert found is not None
    if found["number"]:
        return 0, int(found["number"]), found["letter"].lower()
    if found["nm"]:
        return 1, float(found["nm"]), ""
    place = next(place for place, colour in enumerate(COLOURS) if re.fullmatch(colour, label, re.IGNORECASE))
    return 2, place, ""


def stack_files(
    path: Path, kind: str, bands: Sequence[FileBand], facts: Facts, size: tuple[int, int] | None = None
) -> Cube:
    """Return the bands as one cube, which is the input at `path` in the format `kind`.

    It lies on the grid of the file with `size` rows and columns, or else on the one that most files have.
    `facts` come before what the files say themselves.
    """
    parts = list(dict.fromkeys(band.cube for band in bands))
    sizes = [(part.meta.lines, part.meta.samples) for part in parts]
    files_of_size = Counter(sizes)
    grid = sizes.index(size if size in sizes else max(sizes, key=lambda one: (files_of_size[one], one)))
    for part in parts:
        _check_fit(path, part.meta, parts[grid].meta)
    starts = dict(zip(parts, accumulate((part.meta.count for part in parts), initial=0), strict=False))
    order = [starts[band.cube] + band.place for band in bands]
    own = BandStack(parts, order, grid).meta
    names = tuple(band.name or f"Band {number}" for number, band in enumerate(bands, 1))
    meta = replace(own, path=path, files=(path, *own.files), format=kind, band_names=names)
    meta = describe(meta, facts.filled_from(_band_facts(bands)).filled_from(_scene_facts(parts)))
    if len({str(part.meta.nodata) for part in parts}) > 1 and facts.nodata is None:  # as text, NaN equals itself
        meta = meta.with_messages(nodata_differs(meta.nodata))
    if any(part.meta.surface_reflectance for part in parts):
        meta = replace(meta, surface_reflectance=True)
    mistaken = _with_false_alpha(bands, meta)
    readers = [decoded_once(UnmaskedCube(part) if part in mistaken else part) for part in parts]
    return CubeView(BandStack(readers, order, grid), meta)


def without_clouds(stack: Cube, mask: Cube, kind: str) -> Cube:
    """Return a stack that is valid only where a cloud mask of this kind shows clear ground. It takes over the mask."""
    if mask.meta.count != 1:
        raise InputError(f"{mask.meta.path} is named as a cloud mask, but has {mask.meta.count} bands, not one.")
    _check_fit(stack.meta.path, mask.meta, stack.meta)
    return ClearCube(stack, decoded_once(mask), CLEAR_TESTS[kind])


def _with_false_alpha(bands: Sequence[FileBand], stack: Metadata) -> set[Cube]:
    """Return the files that set a band aside, as alpha say, which the stack knows for reflected light."""
    if stack.wavelengths is None:
        return set()
    spectral = (band for place, band in enumerate(bands) if place not in stack.auxiliary_bands)
    return {band.cube for band in spectral if band.place in band.cube.meta.auxiliary_bands}


def _check_fit(path: Path, part: Metadata, grid: Metadata) -> None:
    """Refuse a file that does not cover the grid's ground. Only a georeferenced one may have pixels of another size."""
    is_placed = bool(part.georef.transform and grid.georef.transform)
    if not (size_fits(part, grid, may_resample=is_placed) and same_ground(part, grid)):
        raise InputError(
            f"{path}: {part.path.name} ({part.samples} × {part.lines} pixels) does not cover the same ground as "
            f"{grid.path.name} ({grid.samples} × {grid.lines}), so they are not bands of one image."
        )


def _band_facts(bands: Sequence[FileBand]) -> Facts:
    """Gather what the files say of their own bands. A fact counts only if every file states it."""

    def gathered(lists: Sequence[Floats | None]) -> Floats | None:
        values = [one[band.place] for one, band in zip(lists, bands, strict=True) if one is not None]
        return np.nan_to_num(values) if len(values) == len(bands) else None

    metas = [band.cube.meta for band in bands]
    facts = Facts(
        wavelengths=gathered([None if meta.nominal_wavelengths else meta.wavelengths for meta in metas]),
        fwhm=gathered([meta.fwhm for meta in metas]),
        good=np.array([band.place not in band.cube.meta.bad_bands for band in bands], float),
    )
    calibrations = [meta.calibration for meta in metas if meta.calibration]
    if len(calibrations) < len(metas) or len({one.units for one in calibrations}) > 1:
        return facts
    return facts._replace(
        scale=gathered([one.scale for one in calibrations]),
        offset=gathered([one.offset for one in calibrations]),
        units=Units(calibrations[0].units),
    )


def _scene_facts(parts: Sequence[Cube]) -> Facts:
    """Return the time, the sun and the view, each from the first file that states it."""
    metas = [part.meta for part in parts]
    geometry = Geometry()
    for meta in metas:
        geometry = geometry.filled_from(meta.geometry)
    return Facts(
        moment=next(((meta.date, meta.time) for meta in metas if meta.date), None),
        sun_elevation=next((meta.sun_elevation for meta in metas if meta.sun_elevation), None),
        sun_azimuth=geometry.sun_azimuth,
        view_zenith=geometry.view_zenith,
        view_azimuth=geometry.view_azimuth,
    )
