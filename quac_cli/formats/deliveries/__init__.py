"""Level-1 products as vendors deliver them: a metadata file, its folder or archive, or the image beside it."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries.bundle import Folder, is_archive
from quac_cli.formats.deliveries.observation import with_observation
from quac_cli.formats.deliveries.product import Described, Product, Unsuited
from quac_cli.formats.deliveries.search import product_holding, products_at, products_in

__all__ = ["Delivery", "find_deliveries", "is_delivery", "metadata_of_part", "open_delivery", "open_level2"]


@dataclass(frozen=True)
class Delivery:
    path: Path  # what `open_delivery` takes
    name: str  # the scene's, for naming an output
    files: tuple[Path, ...]  # all that belong to it, in subfolders too


def open_delivery(path: Path, resolution: int | None = None, for_pixels: bool = True) -> Cube | None:
    """The reflective bands and all that the vendor says of them; None where `path` is no delivery."""
    if not (product := _only_product(path, for_pixels)):
        return None
    product = replace(product, resolution=resolution)
    try:
        cube = product.vendor.open(product)
    except Unsuited as error:
        if product.image != path.name:
            raise
        return _without_metadata(product, error)
    cube.meta = with_observation(
        _as_delivered(cube.meta, product, path), product.bundle, product.folder, product.image or ""
    )
    return cube


def open_level2(path: Path, resolution: int | None = None, for_pixels: bool = True) -> Cube | None:
    """A delivery of surface reflectance; None where `path` is no delivery, or names an image for itself."""
    product = _only_product(path, for_pixels)
    if product is None or product.image == path.name:
        return None
    if product.vendor.open_level2 is None:
        product.fail("this vendor's delivery is not read as reflectance. Name the image itself")
    cube = product.vendor.open_level2(replace(product, resolution=resolution))
    cube.meta = _as_delivered(cube.meta, product, path)
    return cube


def _as_delivered(meta: Metadata, product: Product, path: Path) -> Metadata:
    files = tuple(dict.fromkeys((*product.files(), *meta.files)))
    heeded = frozenset({"resolution"} if product.vendor.has_resolutions else ())
    return replace(meta, path=path, files=files, heeded_flags=heeded)


def _only_product(path: Path, for_pixels: bool) -> Product | None:
    products = products_at(path, for_pixels)
    if len(products) > 1:
        names = ", ".join(product.image or product.metadata for product in products[:3]) + ", ..." * (len(products) > 3)
        advice = "Unpack it, then name one" if is_archive(path) else "Name one"
        raise InputError(f"{path} holds {len(products)} images ({names}). {advice}, or use `quac batch`.")
    if not products:
        if is_archive(path):
            raise InputError(f"{path} holds no delivery that quac knows. Unpack it, and name the image in it.")
        if path.suffix.lower() == ".til" and os.path.isfile(path):  # noqa: PTH113
            raise InputError(f"{path} only lists tiles, and no .IMD or .XML of a multispectral product lies beside it.")
        return None
    return products[0]


def _without_metadata(product: Product, reason: Unsuited) -> Cube:
    """An image that was named for itself is read as it is, though the metadata beside it does not describe it."""
    cube = product.open_image()
    warnings = () if cube.meta.surface_reflectance else (f"The metadata beside the image is not applied. {reason}",)
    return Described(cube, files=(*cube.meta.files, *product.files()), warnings=(*cube.meta.warnings, *warnings))


def is_delivery(path: Path) -> bool:
    """Whether `path` stands for one delivery. A folder does if exactly one lies directly in it. Goes by names."""
    try:
        products = products_in(Folder(path), "") if os.path.isdir(path) else products_at(path)  # noqa: PTH112
    except InputError:
        return is_archive(path)  # opening a damaged download will say what is wrong with it
    return len(products) == 1 or (bool(products) and is_archive(path))


def metadata_of_part(path: Path) -> Path | None:
    """The metadata file of the delivery that this file belongs to, relative to the working folder if `path` is."""
    if not os.path.isfile(path) or not (product := product_holding(path)):  # noqa: PTH113
        return None
    return Path(product.label if path.is_absolute() else os.path.relpath(product.label))


def find_deliveries(folder: Path) -> list[Delivery]:
    """The deliveries directly in a folder, archives included, by name. Call it for each folder of a walk."""
    bundle = Folder(folder)
    products = products_in(bundle, "")
    shared = [product.metadata for product in products]
    found = [
        Delivery(
            folder / (one.image if one.image and shared.count(one.metadata) > 1 else one.metadata),
            one.name,
            one.files(),
        )
        for one in products
    ]
    for path in (folder / name for name in bundle.listing("").files):
        if is_archive(path) and is_delivery(path):
            stem = path.stem[:-4] if path.stem.lower().endswith(".tar") else path.stem
            found.append(Delivery(path, stem.removesuffix(".SAFE"), (path,)))
    return sorted(found, key=lambda delivery: delivery.path)
