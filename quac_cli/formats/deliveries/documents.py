"""The two languages of vendors' metadata: KEY = value in groups, and XML."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from quac_cli.errors import InputError
from quac_cli.formats.deliveries.product import Product

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

XML_LIMIT = 64 * 2**20  # bytes; EnMAP's, the longest, has 4 MiB


class Groups:
    """Landsat's MTL and Maxar's IMD. Keys and the names of groups are in capitals."""

    def __init__(self, product: Product) -> None:
        self.groups: dict[str, dict[str, str]] = {"": {}}
        opened: list[str] = []
        for line in product.text().split("\n"):
            key, equals, value = line.partition("=")
            key, value = key.strip().upper(), value.strip().rstrip(";").strip().strip("\"'")
            if key in ("GROUP", "BEGIN_GROUP"):
                opened.append(value.upper())
                self.groups.setdefault(opened[-1], {})
            elif key == "END_GROUP":
                opened = opened[:-1]
            elif equals:
                self.groups[opened[-1] if opened else ""].setdefault(key, value)
        if opened:
            product.fail(f"it is truncated: the group {opened[-1][:40]} never ends")
        self._first = {key: value for group in reversed(self.groups.values()) for key, value in group.items()}

    def get(self, *keys: str) -> str | None:
        """The value of the first of these keys that is there, from the first group that has it."""
        return next((self._first[key] for key in keys if key in self._first), None)


def read_xml(product: Product, name: str | None = None) -> Element:
    """The document with no namespaces in its tags. One that could declare entities is refused unparsed."""
    from xml.etree import ElementTree

    label = product.bundle.label(name) if name else product.label
    text = product.text(name, XML_LIMIT).lstrip()
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(
            f"{label} declares a document type or entities, which no vendor's does and quac will not expand."
        )
    try:
        root = ElementTree.fromstring(re.sub(r"\A<\?xml[^>]*>", "", text))  # it is decoded already
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{label} is not whole XML; it may be truncated or damaged ({error}).") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_at(element: Element, path: str) -> str | None:
    """The trimmed text of the first element at this path, at any depth; None where it is absent or empty."""
    return (element.findtext(f".//{path}") or "").strip() or None
