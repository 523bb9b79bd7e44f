"""The two languages of vendors' metadata: KEY = value in groups, and XML."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from quac_cli.errors import InputError
from quac_cli.formats.deliveries.product import Product
from quac_cli.model.text import TEXT_LIMIT

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

XML_LIMIT = 64 * 2**20  # bytes; EnMAP's, the longest, has 4 MiB


class Groups:
    """Landsat's MTL and Maxar's IMD, as text or as XML. Keys and the names of groups are in capitals."""

    def __init__(self, product: Product, element: str = ".") -> None:
        """`element` is the part of the XML that holds what the text form does."""
        text = product.text(limit=XML_LIMIT if product.metadata.lower().endswith(".xml") else TEXT_LIMIT)
        is_xml = text.lstrip().startswith("<")
        self.groups = _xml_groups(product, element) if is_xml else _text_groups(product, text)
        self._first = {key: value for group in reversed(self.groups.values()) for key, value in group.items()}

    def get(self, *keys: str) -> str | None:
        """The value of the first of these keys that is there, from the first group that has it."""
        return next((self._first[key] for key in keys if key in self._first), None)


def _text_groups(product: Product, text: str) -> dict[str, dict[str, str]]:
    groups: dict[str, dict[str, str]] = {"": {}}
    opened: list[str] = []
    for line in text.split("\n"):
        key, equals, value = line.partition("=")
        key, value = key.strip().upper(), value.strip().rstrip(";").strip().strip("\"'")
        if key in ("GROUP", "BEGIN_GROUP"):
            opened.append(value.upper())
            groups.setdefault(opened[-1], {})
        elif key == "END_GROUP":
            opened = opened[:-1]
        elif equals:
            groups[opened[-1] if opened else ""].setdefault(key, value)
    if opened:
        product.fail(f"it is truncated: the group {opened[-1][:40]} never ends")
    return groups


def _xml_groups(product: Product, element: str) -> dict[str, dict[str, str]]:
    root = read_xml(product)
    groups: dict[str, dict[str, str]] = {}
    for parent in next(root.iterfind(element), root).iter():
        for child in parent:
            if value := (child.text or "").strip():
                groups.setdefault(parent.tag.upper(), {}).setdefault(child.tag.upper(), value)
    return groups


def read_xml(product: Product, name: str | None = None) -> Element:
    return parse_xml(product.text(name, XML_LIMIT), product.bundle.label(name) if name else product.label)


def parse_xml(text: str, label: str) -> Element:
    """The document with no namespaces in its tags. One that could declare entities is refused unparsed."""
    from xml.etree import ElementTree

    text = text.lstrip()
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
