"""The two languages of vendors' metadata: KEY = value in groups, and XML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from quac_cli.formats.deliveries.product import Product
from quac_cli.formats.metadata.xml_text import XML_LIMIT, parse_xml, text_at
from quac_cli.text_files import TEXT_LIMIT, is_number, parse_number, plain

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


class Groups:
    """Landsat's MTL and Maxar's IMD, as text or as XML. Keys and the names of groups are in capitals."""

    def __init__(self, product: Product, element: str = ".") -> None:
        """Read the product's metadata. `element` is the part of the XML that holds what the text form does."""
        text = product.text(limit=XML_LIMIT if product.metadata.lower().endswith(".xml") else TEXT_LIMIT)
        is_xml = text.lstrip().startswith("<")
        self.groups = _xml_groups(product, element) if is_xml else _text_groups(product, text)
        self._first = {key: value for group in reversed(self.groups.values()) for key, value in group.items()}

    def get(self, *keys: str) -> str | None:
        """Return the value of the first of these keys that is there, from the first group that has it."""
        return next((self._first[key] for key in keys if key in self._first), None)

    def number(self, *keys: str) -> float | None:
        """Return the number under the first of these keys that is there; None where there is none."""
        return optional_number(self.get(*keys))


def read_xml(product: Product, name: str | None = None) -> Element:
    """Parse the product's metadata, or another of its files that `Product.find` returned."""
    return parse_xml(product.text(name, XML_LIMIT), product.bundle.label(name) if name else product.label)


def optional_number(text: str | None) -> float | None:
    """Parse a number; None where the metadata has none, as where it says UNAVAILABLE."""
    return parse_number(text) if text and is_number(text) else None


def number_at(element: Element, path: str) -> float | None:
    """Return the number in the first element at this path, at any depth; None where there is none."""
    return optional_number(text_at(element, path))


def _text_groups(product: Product, text: str) -> dict[str, dict[str, str]]:
    """Parse the text form. Keys outside any group are in the group ""."""
    groups: dict[str, dict[str, str]] = {"": {}}
    opened: list[str] = []
    for key, value in _statements(text):
        if key in ("GROUP", "BEGIN_GROUP"):
            opened.append((value or "").upper())
            groups.setdefault(opened[-1], {})
        elif key == "END_GROUP":
            opened = opened[:-1]
        elif value is not None:
            groups[opened[-1] if opened else ""].setdefault(key, value)
    if opened:
        product.fail(f"it is truncated: the group {opened[-1][:40]} never ends")
    return groups


def _statements(text: str) -> Iterator[tuple[str, str | None]]:
    """Yield each key in capitals with its value, if it has one. A semicolon or the line's end closes a statement."""
    text = plain(text).replace("“", '"').replace("”", '"')
    # What stands in quotes is kept whole, so a semicolon or a comment's mark counts only outside them.
    bare = re.sub(r'("[^"\n]*")|/\*.*?(?:\*/|$)|(?<!\S)#.*', lambda found: found[1] or "", text, flags=re.MULTILINE)
    for statement in re.findall(r'(?:"[^"\n]*"|[^;\n])+', bare):
        key, equals, value = statement.partition("=")
        yield key.strip().upper(), value.strip().strip("\"'").strip() if equals else None


def _xml_groups(product: Product, element: str) -> dict[str, dict[str, str]]:
    """Parse the XML form, in which each element with children is a group."""
    root = read_xml(product)
    groups: dict[str, dict[str, str]] = {}
    for parent in next(root.iterfind(element), root).iter():
        for child in parent:
            if value := (child.text or "").strip():
                groups.setdefault(parent.tag.upper(), {}).setdefault(child.tag.upper(), value)
    return groups
