"""Which products a path stands for. It goes by the files' names, and reads a file only where they leave doubt."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.deliveries import SIGNED_SUFFIXES, may_be_metadata
from quac_cli.formats.deliveries.bundle import Bundle, Folder, is_archive, join
from quac_cli.formats.deliveries.product import Product, Vendor
from quac_cli.formats.metadata.xml_text import XML_LIMIT
from quac_cli.formats.siblings import is_file, is_folder
from quac_cli.text_files import decode

FOLDER_DEPTH = 3  # orders wrap a product in folders of their own
ARCHIVE_DEPTH = 8
PART_DEPTH = 3  # Sentinel-2's bands lie in GRANULE/<tile>/IMG_DATA
SIGNATURE_BYTES = 2**15


@cache
def vendors() -> tuple[Vendor, ...]:
    """Load every module in vendors/, and return the VENDOR that each defines."""
    modules = sorted(Path(__file__).with_name("vendors").glob("[!_.]*.py"))
    return tuple(import_module(f"{__package__}.vendors.{module.stem}").VENDOR for module in modules)


def products_at(path: Path, for_pixels: bool = False) -> list[Product]:
    """Return the products that a folder, an archive, a metadata file or an image stands for."""
    if is_folder(path):
        return _products_below(Folder(path), FOLDER_DEPTH)
    if is_archive(path):
        from quac_cli.formats.deliveries.archive import open_archive

        return _products_below(open_archive(path, for_pixels), ARCHIVE_DEPTH)
    if not is_file(path):
        return []
    bundle = Folder(path.parent)
    if vendor := _vendor_of(path):
        return _products_of(bundle, "", path.name, vendor)
    try:
        return _products_beside(bundle, path.name)
    except InputError:  # a file can be readable in a folder that is not
        return []


def products_in(bundle: Bundle, folder: str) -> list[Product]:
    """Return the products whose metadata lies directly in a folder of the bundle."""
    return [one for name, vendor in _metadata_in(bundle, folder) for one in _products_of(bundle, folder, name, vendor)]


def product_holding(path: Path) -> Product | None:
    """Return the product that this file is a part of. Its metadata may lie a few folders up."""
    path = Path(os.path.abspath(path))  # noqa: PTH100 (a link belongs where it lies)
    for folder in path.parents[: PART_DEPTH + 1]:
        with suppress(InputError):
            for product in products_in(Folder(folder), ""):
                if path in product.files():
                    return product
    return None


def _products_beside(bundle: Bundle, name: str) -> list[Product]:
    """Return the products that the file of this name is the index of, or else the one that it is the image of."""
    indexed = _metadata_in(bundle, "", lambda metadata, vendor: _is_index(name, metadata, vendor))
    if indexed:
        return _products_of(bundle, "", *indexed[0])
    describing = _metadata_in(bundle, "", lambda metadata, vendor: bool(vendor.images(metadata, [name])))
    found = [Product(bundle, "", metadata, vendor, name) for metadata, vendor in describing]
    return sorted(found, key=lambda product: -_likeness(product.metadata, name))[:1]


def _is_index(name: str, metadata: str, vendor: Vendor) -> bool:
    """Tell whether the file of this name only lists the parts of the product with this metadata."""
    return bool(
        vendor.index_file and re.fullmatch(f"(?i){re.escape(vendor.identifier(metadata))}({vendor.index_file})", name)
    )


def _likeness(first: str, second: str) -> float:
    """Return the share of words that two names have in common, which tells a clip's metadata from the scene's."""
    ours, theirs = (set(re.split(r"[-_.]", name.lower())) for name in (first, second))
    return len(ours & theirs) / len(ours | theirs)


def _products_below(bundle: Bundle, depth: int) -> list[Product]:
    """Return the products of the topmost level of folders that has any."""
    folders = [""]
    for _ in range(depth + 1):
        if products := [product for folder in folders for product in products_in(bundle, folder)]:
            return products
        folders = [join(folder, name) for folder in folders for name in bundle.listing(folder).folders]
    return []


def _metadata_in(
    bundle: Bundle, folder: str, wanted: Callable[[str, Vendor], bool] = lambda name, vendor: True
) -> list[tuple[str, Vendor]]:
    """Return one metadata file for each product in a folder: where it comes as text and as XML, the text."""
    names = sorted(filter(may_be_metadata, bundle.listing(folder).files), key=_is_xml)
    found: dict[tuple[str, str], tuple[str, Vendor]] = {}
    for vendor in vendors() if names else ():
        for name in filter(vendor.metadata.fullmatch, names):
            key = (vendor.title, name.rpartition(".")[0] or name)
            if key not in found and wanted(name, vendor) and _is_vendors(Product(bundle, folder, name, vendor)):
                found[key] = name, vendor
    return list(found.values())


def _is_xml(name: str) -> bool:
    return name.lower().endswith(".xml")


def _is_vendors(product: Product) -> bool:
    """Tell whether a file with the name of a vendor's metadata is theirs, where other programs use such names too."""
    vendor = product.vendor
    if not vendor.shares_names:
        return True
    if _is_xml(product.metadata) and not vendor.images(product.metadata, product.names):
        return False  # XML files are too common to read each one
    try:
        return _is_signed(product.text(limit=XML_LIMIT), vendor)
    except InputError:
        return False


def _is_signed(text: str, vendor: Vendor) -> bool:
    """Tell whether a text begins with what marks this vendor's metadata."""
    return bool(vendor.signature and re.search(vendor.signature, text[:SIGNATURE_BYTES], re.IGNORECASE))


def _products_of(bundle: Bundle, folder: str, metadata: str, vendor: Vendor) -> list[Product]:
    """Return the products that one metadata file describes: one for each image, unless those are tiles."""
    product = Product(bundle, folder, metadata, vendor)
    if product.tiles:
        return [product]
    return [replace(product, image=image) for image in vendor.images(metadata, product.names)] or [product]


def _vendor_of(path: Path) -> Vendor | None:
    """Return the vendor whose metadata a file is, by its name or else by how it begins."""
    if not (may_be_metadata(path.name) or path.name.lower().endswith(SIGNED_SUFFIXES)):
        return None
    by_name = (one for one in vendors() if not one.shares_names and one.metadata.fullmatch(path.name))
    named = next(by_name, None)
    if named or path.suffix.lower() not in SIGNED_SUFFIXES:
        return named
    try:
        with path.open("rb") as file:
            start = decode(file.read(SIGNATURE_BYTES))
    except OSError:
        return None
    return next((one for one in vendors() if _is_signed(start, one)), None)
