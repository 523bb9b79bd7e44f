"""How an output records that quac made it. Any text is stored safely, and comes back as it was."""

import re
from collections.abc import Mapping
from urllib.parse import quote, unquote

PREFIX = "quac "

# Braces and line breaks would break a header; GDAL drops a value that holds "=", and readers trim spaces.
_UNSAFE = re.compile(r"[{}=]|%(?=[0-9a-fA-F]{2})|^ | $|(?<= ) ")


def encode(provenance: Mapping[str, str]) -> dict[str, str]:
    """Percent-encoded only where the text could not be stored as it is."""
    return {key: _printable(_UNSAFE.sub(lambda found: _escape(found[0]), value)) for key, value in provenance.items()}


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else _escape(letter) for letter in text)


def _escape(letter: str) -> str:
    return quote(letter, safe="", errors="surrogatepass")


def decode(entries: Mapping[str, str]) -> dict[str, str]:
    """Our entries among those of a header, or among a GeoTIFF's tags."""
    return {key: _unescape(value) for key, value in entries.items() if key.startswith(PREFIX)}


def _unescape(value: str) -> str:
    try:
        return unquote(value, errors="surrogatepass")
    except UnicodeDecodeError:
        return value
