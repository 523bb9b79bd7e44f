"""Putting a product's image together from its files: one for each band, or one for each tile."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import accumulate

import numpy as np

from quac_cli.formats.cube import Cube, CubeView
from quac_cli.formats.cube.caches import decoded_once
from quac_cli.formats.cube.stack import BandStack, TiledCube, averaged_to, size_fits
from quac_cli.formats.deliveries.product import Product, VendorFacts, base_name
from quac_cli.formats.geo.grids import same_ground
from quac_cli.formats.metadata import Metadata
from quac_cli.messages.deliveries import no_cloud_mask
from quac_cli.model.calibration import Calibration

TILE_TOLERANCE = 0.05  # pixels, by which a tile's corner may miss the grid
WIDEST_SPREAD = 4  # of the tiles, in multiples of their sides laid end to end

Position = tuple[int, int]  # a row and a column: of a tile among the tiles, or of a pixel in the whole image


def open_band_files(
    product: Product, names: Sequence[str], types: Sequence[str], grid: int | None = None, blank: Collection[int] = ()
) -> Cube:
    """Open single-band files of these types as one cube.

    They are brought to the grid of the one at `grid`, finer ones as block means; without it they must share one.
    The bands at `blank` are those that the vendor leaves empty: they are not opened, and read as 0.
    """
    files = {place: product.require(name) for place, name in enumerate(names) if place not in blank}
    on_grid = min(files) if grid is None else grid
    with ExitStack() as on_failure:
        bands = {place: on_failure.enter_context(product.bundle.open_stored(file)) for place, file in files.items()}
        target = bands[on_grid].meta
        for place, band in bands.items():
            if problem := _misfit(band.meta, target, types, may_resample=grid is not None):
                product.fail(f"its file {base_name(files[place])} {problem}")
        on_failure.pop_all()
    parts = [decoded_once(averaged_to(band, target)) for band in bands.values()]
    part_of = {place: index for index, place in enumerate(bands)}
    # Larger tiles are kept once decoded, so cutting through them costs nothing.
    tile = min(part.tile for part in parts if part.meta.samples == target.samples)
    return BandStack(parts, [part_of.get(place) for place in range(len(names))], part_of[on_grid], tile=tile)


def open_level2_files(
    product: Product, files: Sequence[str], facts: VendorFacts, quality_name: str, quality_file: str, grid: int = 0
) -> Cube:
    """Open the band files of surface reflectance, and the quality band after them if the delivery has it."""
    assert facts.bands and facts.bands.fwhm is not None and facts.band_names and facts.calibration
    centres, widths, names = facts.bands.centres, facts.bands.fwhm, tuple(facts.band_names)
    calibration = facts.calibration
    has_quality = product.find(quality_file) is not None
    if has_quality:
        files = [*files, quality_file]
        centres, widths, names = np.append(centres, np.nan), np.append(widths, np.nan), (*names, quality_name)
        calibration = Calibration(np.append(calibration.scale, 1), np.append(calibration.offset, 0))
    cube = open_band_files(product, files, ("uint16", "uint8"), grid)
    meta = replace(
        cube.meta,
        format=f"{product.vendor.title} Level-2 delivery",
        wavelengths=centres,
        fwhm=widths,
        band_names=names,
        calibration=calibration,
        nodata=facts.nodata,
        sensor=facts.sensor,
        surface_reflectance=True,
        messages=() if has_quality else (no_cloud_mask(product.label, base_name(quality_file)),),
    )
    return CubeView(cube, meta)


def open_tiles(
    product: Product, names: Mapping[Position, str], corners: Mapping[Position, Position] | None = None
) -> Cube:
    """Open the tiles as one cube. `corners` are their first pixels in the whole image, if the metadata states them."""
    with ExitStack() as on_failure:
        tiles = {
            place: on_failure.enter_context(product.bundle.open_image(product.require(name)))
            for place, name in sorted(names.items())
        }
        metas = {place: tile.meta for place, tile in tiles.items()}
        first = next(iter(metas.values()))
        for place, meta in metas.items():
            if (meta.count, meta.dtype) != (first.count, first.dtype):
                product.fail(f"its tile {names[place]} has other bands or another type than the first")
        corners = corners or _corners_by_georef(product, metas) or _corners_side_by_side(product, metas)
        on_failure.pop_all()
    if len(tiles) == 1:
        return next(iter(tiles.values()))
    return TiledCube([(tile, *corners[place]) for place, tile in tiles.items()])


def _misfit(band: Metadata, grid: Metadata, types: Sequence[str], may_resample: bool) -> str | None:
    """Say why a file cannot be a band of the image on this grid; None if it can."""
    is_of_type = band.dtype.name in types and np.can_cast(band.dtype, grid.dtype)
    if band.surface_reflectance or band.count != 1 or not is_of_type:
        return f"is not as delivered: it has {band.count} band(s) of {band.dtype.name}, not one of {' or '.join(types)}"
    if not size_fits(band, grid, may_resample):
        return f"has {band.samples} × {band.lines} pixels, and another band {grid.samples} × {grid.lines}"
    return None if same_ground(band, grid) else "covers another area than the other bands"


def _corners_by_georef(product: Product, metas: Mapping[Position, Metadata]) -> dict[Position, Position] | None:
    """Place the tiles by their georeferencing; None unless each has a grid of its own."""
    if len({meta.georef.transform for meta in metas.values()} - {None}) < len(metas):
        return None
    grids = [meta.georef.affine for meta in metas.values()]
    to_pixels = ~grids[0]
    pixels = np.array([(to_pixels @ (grid.xoff, grid.yoff))[::-1] for grid in grids])
    steps = np.array([(grid.a, grid.b, grid.d, grid.e) for grid in grids])
    if not np.allclose(steps, steps[0]) or np.abs(pixels - pixels.round()).max() > TILE_TOLERANCE:
        product.fail("its tiles do not lie on one grid")
    corners = (pixels - pixels.min(axis=0)).round().astype(int).tolist()
    if np.max(corners) > WIDEST_SPREAD * sum(max(meta.lines, meta.samples) for meta in metas.values()):
        product.fail("its tiles lie far apart")
    return {place: (row, column) for place, (row, column) in zip(metas, corners, strict=True)}


def _corners_side_by_side(product: Product, metas: Mapping[Position, Metadata]) -> dict[Position, Position]:
    """Place the tiles edge to edge, by their rows and columns among the tiles."""

    def starts(sizes: Sequence[tuple[int, int]]) -> dict[int, int]:
        by_number = dict(sorted(sizes))
        if len(set(sizes)) > len(by_number) or max(by_number) - min(by_number) >= len(by_number):
            product.fail("its tiles do not fit together: some are missing, or have other sizes")
        return dict(zip(by_number, accumulate(by_number.values(), initial=0), strict=False))

    tops = starts([(row, meta.lines) for (row, _), meta in metas.items()])
    lefts = starts([(column, meta.samples) for (_, column), meta in metas.items()])
    return {(row, column): (tops[row], lefts[column]) for row, column in metas}
