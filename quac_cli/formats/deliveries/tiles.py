"""A product whose image comes in tiles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from itertools import accumulate

import numpy as np

from quac_cli.formats.composite import Tiled
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries.product import Product

Place = tuple[int, int]  # a tile's row and column among the tiles


def open_tiles(product: Product, names: Mapping[Place, str], corners: Mapping[Place, Place] | None = None) -> Cube:
    """`corners` are the first pixel's row and column in the whole image, where the metadata states them."""
    with ExitStack() as on_failure:
        tiles = {
            place: on_failure.enter_context(product.bundle.open_image(product.require(name)))
            for place, name in sorted(names.items())
        }
        metas = {place: tile.meta for place, tile in tiles.items()}
        first = next(iter(metas.values()))
        if odd := [
            names[place] for place, meta in metas.items() if (meta.count, meta.dtype) != (first.count, first.dtype)
        ]:
            product.fail(f"its tile {odd[0]} has other bands or another type than the first")
        corners = corners or _by_georeferencing(product, metas) or _side_by_side(product, metas)
        on_failure.pop_all()
    return (
        Tiled([(tile, *corners[place]) for place, tile in tiles.items()])
        if len(tiles) > 1
        else next(iter(tiles.values()))
    )


def _by_georeferencing(product: Product, metas: Mapping[Place, Metadata]) -> dict[Place, Place] | None:
    """None unless each tile has a grid of its own."""
    grids = [meta.georef.transform for meta in metas.values() if meta.georef.transform]
    if len(set(grids)) < len(metas):
        return None
    terms = np.reshape(grids, (-1, 2, 3))
    pixels = np.linalg.solve(terms[0, :, :2], (terms[..., 2] - terms[0, :, 2]).T).T[:, ::-1]
    if not np.allclose(terms[..., :2], terms[0, :, :2]) or np.abs(pixels - pixels.round()).max() > 0.05:
        product.fail("its tiles do not lie on one grid")
    whole = (pixels - pixels.min(axis=0)).round().astype(int).tolist()
    if np.max(whole) > sum(max(meta.lines, meta.samples) for meta in metas.values()) * 4:
        product.fail("its tiles lie far apart")
    return {place: (row, column) for place, (row, column) in zip(metas, whole, strict=True)}


def _side_by_side(product: Product, metas: Mapping[Place, Metadata]) -> dict[Place, Place]:
    def starts(sizes: Sequence[tuple[int, int]]) -> dict[int, int]:
        by_number = dict(sorted(sizes))
        if len(set(sizes)) > len(by_number) or max(by_number) - min(by_number) >= len(by_number):
            product.fail("its tiles do not fit together: some are missing, or have other sizes")
        return dict(zip(by_number, accumulate(by_number.values(), initial=0), strict=False))

    tops = starts([(row, meta.lines) for (row, _), meta in metas.items()])
    lefts = starts([(column, meta.samples) for (_, column), meta in metas.items()])
    return {(row, column): (tops[row], lefts[column]) for row, column in metas}
