"""Parsing the XML of vendors' metadata and of VRTs, safely."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from quac_cli.errors import InputError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

XML_LIMIT = 64 * 2**20  # bytes; EnMAP's, the longest, has 4 MiB


def parse_xml(text: str, label: str) -> Element:
    """Parse a document, and drop the namespaces from its tags. One that could declare entities is refused unparsed."""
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
    """Return the trimmed text of the first element at this path, at any depth; None where it is absent or empty."""
    return (element.findtext(f".//{path}") or "").strip() or None
