"""Which products a path stands for. Goes by file names, so that a plain image costs one listing of its folder."""

import os
import re
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.deliveries.bundle import Bundle, Folder, is_archive, join
from quac_cli.formats.deliveries.product import Product, Vendor
from quac_cli.model.text import decode

FOLDER_DEPTH = 2  # orders wrap a product in folders of their own
ARCHIVE_DEPTH = 8
SIGNATURE_BYTES = 2**15
TEXT_SUFFIXES = (".txt", ".xml", ".imd", ".met")


@cache
def vendors() -> tuple[Vendor, ...]:
    """Each module in vendors/ describes itself as VENDOR."""
    modules = sorted(Path(__file__).with_name("vendors").glob("[!_.]*.py"))
    return tuple(import_module(f"{__package__}.vendors.{module.stem}").VENDOR for module in modules)


def products_at(path: Path, for_pixels: bool = False) -> list[Product]:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return _products_below(Folder(path), FOLDER_DEPTH)
    if is_archive(path):
        from quac_cli.formats.deliveries.archive import open_archive

        return _products_below(open_archive(path, for_pixels), ARCHIVE_DEPTH)
    if not os.path.isfile(path):  # noqa: PTH113
        return []
    bundle = Folder(path.parent)
    if vendor := _vendor_of(path):
        return _products_of(bundle, "", path.name, vendor)
    try:
        beside = _metadata_in(bundle, "")
    except InputError:  # a file can be readable in a folder that is not
        return []
    found = [
        Product(bundle, "", name, vendor, path.name) for name, vendor in beside if vendor.images(name, [path.name])
    ]
    return sorted(found, key=lambda product: -_likeness(product.metadata, path.name))[:1]


def _likeness(first: str, second: str) -> float:
    """Tells a clipped image's metadata from the whole scene's."""
    ours, theirs = (set(re.split(r"[-_.]", name.lower())) for name in (first, second))
    return len(ours & theirs) / len(ours | theirs)


def products_in(bundle: Bundle, folder: str) -> list[Product]:
    return [one for name, vendor in _metadata_in(bundle, folder) for one in _products_of(bundle, folder, name, vendor)]


def _products_below(bundle: Bundle, depth: int) -> list[Product]:
    """Those of the topmost level that has any."""
    folders = [""]
    for _ in range(depth + 1):
        if products := [product for folder in folders for product in products_in(bundle, folder)]:
            return products
        folders = [join(folder, name) for folder in folders for name in bundle.listing(folder).folders]
    return []


def _metadata_in(bundle: Bundle, folder: str) -> list[tuple[str, Vendor]]:
    names = bundle.listing(folder).files
    return [(name, vendor) for vendor in vendors() for name in names if vendor.metadata.fullmatch(name)]


def _products_of(bundle: Bundle, folder: str, metadata: str, vendor: Vendor) -> list[Product]:
    product = Product(bundle, folder, metadata, vendor)
    return [replace(product, image=image) for image in vendor.images(metadata, product.names)] or [product]


def _vendor_of(path: Path) -> Vendor | None:
    """By the file's name or, where it was renamed, by how it begins."""
    named = next((vendor for vendor in vendors() if vendor.metadata.fullmatch(path.name)), None)
    if named or path.suffix.lower() not in TEXT_SUFFIXES:
        return named
    try:
        with path.open("rb") as file:
            start = decode(file.read(SIGNATURE_BYTES))
    except OSError:
        return None
    return next((one for one in vendors() if one.signature and re.search(one.signature, start, re.IGNORECASE)), None)
