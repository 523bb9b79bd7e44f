"""Opening a delivery, and finding the deliveries in a folder."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, CubeView, OpenRequest
from quac_cli.formats.deliveries.bundle import Folder, is_archive
from quac_cli.formats.deliveries.observation import with_observation
from quac_cli.formats.deliveries.product import Product, UnsuitedMetadataError
from quac_cli.formats.deliveries.search import products_at, products_in
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.siblings import is_file, is_folder
from quac_cli.messages.deliveries import vendor_metadata_not_applied


class Delivery(NamedTuple):
    """A delivery that was found in a folder."""

    path: Path  # what opens it
    name: str  # the scene's, for naming an output
    files: tuple[Path, ...]  # all that belong to it, in subfolders too


def open_delivery(request: OpenRequest) -> Cube | None:
    """Open the reflective bands with all that the vendor says of them; None where the path is no delivery."""
    if not (product := _only_product(request.path, request.for_pixels)):
        return None
    product = replace(product, resolution=request.options.resolution)
    return _open_level2(product, request.path) if request.corrected else _open_level1(product, request.path)


def is_delivery(path: Path) -> bool:
    """Tell by the names whether a path stands for one delivery. A folder does if exactly one lies directly in it."""
    try:
        products = products_in(Folder(path), "") if is_folder(path) else products_at(path)
    except InputError:
        return is_archive(path)  # opening a damaged download will say what is wrong with it
    return len(products) == 1 or (bool(products) and is_archive(path))


def find_deliveries(folder: Path) -> list[Delivery]:
    """Return the deliveries that lie directly in a folder, archives included, in order of their names."""
    bundle = Folder(folder)
    products = products_in(bundle, "")
    metadata = [product.metadata for product in products]
    found = []
    for product in products:
        is_shared = metadata.count(product.metadata) > 1
        entrance = product.image if product.image and is_shared else product.metadata
        found.append(Delivery(folder / entrance, product.name, product.files()))
    for path in (folder / name for name in bundle.listing("").files):
        if is_archive(path) and is_delivery(path):
            stem = path.stem[:-4] if path.stem.lower().endswith(".tar") else path.stem
            found.append(Delivery(path, stem.removesuffix(".SAFE"), (path,)))
    return sorted(found, key=lambda delivery: delivery.path)


def _open_level1(product: Product, path: Path) -> Cube:
    """Open a product that is to be corrected. An image that was named for itself is read even if that fails."""
    try:
        cube = product.vendor.open(product)
    except UnsuitedMetadataError as error:
        if product.image != path.name:
            raise
        return _without_metadata(product, error)
    meta = _as_delivered(cube.meta, product, path)
    return CubeView(cube, with_observation(meta, product.bundle, product.folder, product.image or ""))


def _open_level2(product: Product, path: Path) -> Cube | None:
    """Open a product of surface reflectance; None where the path names an image for itself."""
    if product.image == path.name:
        return None
    if product.vendor.open_level2 is None:
        product.fail("this vendor's delivery is not read as reflectance. Name the image itself")
    cube = product.vendor.open_level2(product)
    return CubeView(cube, _as_delivered(cube.meta, product, path))


def _as_delivered(meta: Metadata, product: Product, path: Path) -> Metadata:
    """Put the path that the user gave, and all of the product's files, into its metadata."""
    files = tuple(dict.fromkeys((*product.files(), *meta.files)))
    heeded = frozenset({"resolution"} if product.vendor.has_resolutions else ())
    return replace(meta, path=path, files=files, heeded_flags=heeded)


def _only_product(path: Path, for_pixels: bool) -> Product | None:
    """Return the one product that a path stands for; None if there is none, and it could be something else."""
    products = products_at(path, for_pixels)
    if len(products) > 1:
        names = ", ".join(product.image or product.metadata for product in products[:3])
        names += ", ..." if len(products) > 3 else ""
        advice = "Unpack it, then name one" if is_archive(path) else "Name one"
        raise InputError(f"{path} holds {len(products)} images ({names}). {advice}, or use `quac batch`.")
    if not products:
        if is_archive(path):
            raise InputError(f"{path} holds no delivery that quac knows. Unpack it, and name the image in it.")
        if path.suffix.lower() == ".til" and is_file(path):
            raise InputError(f"{path} only lists tiles, and no .IMD or .XML of a multispectral product lies beside it.")
        return None
    return products[0]


def _without_metadata(product: Product, error: UnsuitedMetadataError) -> Cube:
    """Open the image as it describes itself, and warn that the metadata beside it does not."""
    cube = product.open_image()
    meta = replace(cube.meta, files=(*cube.meta.files, *product.files()))
    if not meta.surface_reflectance:
        meta = meta.with_messages(vendor_metadata_not_applied(str(error)))
    return CubeView(cube, meta)
