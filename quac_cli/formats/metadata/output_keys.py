"""The text keys that outputs carry: their bands and scene, the record of how quac made them, and the user's own tags.

They have ENVI's names, in a GeoTIFF too.
"""

import re
from collections.abc import Iterable, Mapping
from urllib.parse import quote, unquote

import numpy as np

from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.envi_header import normal_key
from quac_cli.formats.metadata.times import write_time
from quac_cli.messages.files import tags_left_out
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.message import MessageLog

DESCRIPTION = "Surface reflectance"
PROVENANCE_PREFIX = "quac "
RUN_KEY = "quac run"  # a digest that a result shares with its quality layer
QUALITY_TAG, UNDECIDED_TAG = "QUAC_QUALITY_LAYER", "UNDECIDED"  # of that layer
KEPT_CHARACTERS = 60_000  # of the input's tags: a batch looks for our own keys in a file's first bytes
LONGEST_DESCRIPTION = 10_000

# Braces and line breaks would break a header; GDAL drops a value that holds "=", and readers trim spaces.
_UNSAFE_IN_PROVENANCE = r"[{}=]|%(?=[0-9a-fA-F]{2})|^ | $|(?<= ) "

# What a writer states afresh: the layout, the bands, the place, the time and the maker.
# The usual keys are a set, so that a plain header is spared compiling the patterns.
_RESTATED_KEYS = frozenset(
    {"samples", "lines", "bands", "interleave", "byte order", "header offset", "data type", "data ignore value"}
    | {"file type", "file compression", "read procedures", "description", "sun elevation", "acquisition time"}
    | {"wavelength", "wavelengths", "wavelength units", "fwhm", "full width half max", "bandwidth", "bbl", "band names"}
    | {"map info", "projection info", "rpc info", "coordinate system string", "geo points", "pixel size"}
    | {"x start", "y start", "area or point", "overview file", "metadatatype"}
)
_RESTATED = (
    r"cent(er|ral) wavelength( um)?|fwhm um|band \d+|quac .*|ovr .*"
    r"|tifftag (imagedescription|software|.*resolution.*|m..samplevalue)"
)
# Words of keys that describe the stored values, which the next program would apply to reflectance.
_OF_VALUES = (
    r"\b(rescal\w+|radiances?|radiometric|reflectance|dn|quanti[fz]\w+|qcal\w*|lm(in|ax)|saturat\w+|n?bits|bit depth"
    r"|no ?data ?(values?)?|ignore|(missing|background|fill) ?value|(valid|actual|data) (range|min|max)|statistics"
    r"|histogram|stretch|z plot|class (names|lookup)|(processing|product|data) (level|type)|(long|standard) name"
    r"|atmospheric correction|unit ?type|scale ?factor|(data|pixel|band|wavelength) units?)\b"
    r"|^(calibration|level|min|max|minimum|maximum|mean|quantity|units?|classes|fill|slope|intercept|scaling)$"
)
# Everyday words too, as in business_unit and map_scale: they describe the values only with numbers or a unit.
_MAYBE_OF_VALUES = (
    r"\b(gains?|(?<!utc )(?<!time )offsets?|bias(es)?|scal(e|es|ing)|factors?|coef\w*|mult|multipliers?|units?|fill)\b"
)
_NUMBERS_OR_UNIT = r"(?i)^[-+\d\s.,;e{}\[\]()]+$|\bsr\b|sr-1|watt|radian|reflect|count|\bdn\b|nan"
_FOR_PROGRAMS = r'\s*(\{\s*"|<\?xml|<OME|ImageJ=)'


def own_tags(entries: Mapping[str, str]) -> dict[str, str]:
    """Return the input's entries that are the user's own and still true of reflectance, spelt as they were."""
    return {key: value for key, value in entries.items() if value.strip() and _is_own(key, value)}


def own_description(texts: Iterable[str]) -> str:
    """Return the first description that is meant for people: some programs put their layout or calibration there."""
    return next((text.strip() for text in texts if text.strip() and not re.match(_FOR_PROGRAMS, text)), "")


def kept_tags(meta: Metadata, ours: Iterable[str], log: MessageLog) -> dict[str, str]:
    """Return the user's tags that clash with none of our keys. Those that there is no room for get a warning."""
    taken = set(map(normal_key, ours))
    room = KEPT_CHARACTERS
    kept, dropped = {}, []
    for key, value in meta.tags.items():
        name = re.sub(r"[={}:;\x00-\x1f]", "_", key)
        if len(name + value) > room:
            dropped.append(key[:40])
        elif normal_key(name) not in taken:
            kept[name] = value
            room -= len(name + value)
    if dropped:
        log.append(tags_left_out(tuple(dropped)))
    return kept


def description(meta: Metadata) -> str:
    """Return an output's description. The input's is marked as such, since it may speak of radiance."""
    own = meta.description[:LONGEST_DESCRIPTION]
    return f"{DESCRIPTION}. Input: {own}" if own else DESCRIPTION


def band_lists(meta: Metadata, good: Mask) -> dict[str, list[str]]:
    """Return an output's wavelengths, widths and bad-band list, as far as they are known."""
    lists = {"wavelength": meta.wavelengths, "fwhm": meta.fwhm, "bbl": good.astype(float)}
    return {key: _texts(values) for key, values in lists.items() if values is not None}


def scene_keys(meta: Metadata) -> dict[str, str]:
    """Return an output's unit of wavelength, sun elevation and time, as far as they are known."""
    keys = {}
    if meta.wavelengths is not None:
        keys["wavelength units"] = "Nanometers"
    if meta.sun_elevation is not None:
        keys["sun elevation"] = f"{meta.sun_elevation:.10g}"
    if meta.time:
        keys["acquisition time"] = write_time(meta.time)
    elif meta.date:
        keys["acquisition time"] = meta.date.isoformat()
    return keys


def encode_provenance(provenance: Mapping[str, str]) -> dict[str, str]:
    """Return our record in a form that any header or tag can store: percent-encoded, but only where it must be."""
    return {key: _escaped(value) for key, value in provenance.items()}


def decode_provenance(entries: Mapping[str, str]) -> dict[str, str]:
    """Return our record, as it was before encoding, from among a header's entries or a GeoTIFF's tags."""
    return {key: _unescaped(value) for key, value in entries.items() if key.startswith(PROVENANCE_PREFIX)}


def _is_own(key: str, value: str) -> bool:
    """Tell whether an entry is neither stated afresh by a writer nor about the stored values."""
    if normal_key(key) in _RESTATED_KEYS or re.fullmatch(_RESTATED, normal_key(key)):
        return False
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key))).lower()
    if re.search(_MAYBE_OF_VALUES, words) and re.search(_NUMBERS_OR_UNIT, value):
        return False
    return bool(words) and not re.search(_OF_VALUES, words)


def _texts(values: Floats) -> list[str]:
    """Format numbers for a list. Unknown ones become 0, which every reader can parse."""
    return [f"{value:.10g}" for value in np.nan_to_num(values).tolist()]


def _escaped(text: str) -> str:
    """Percent-encode the characters that a header or a tag cannot hold."""

    def escape(letter: str) -> str:
        return quote(letter, safe="", errors="surrogatepass")

    text = re.sub(_UNSAFE_IN_PROVENANCE, lambda found: escape(found[0]), text)
    return "".join(letter if letter.isprintable() else escape(letter) for letter in text)


def _unescaped(text: str) -> str:
    """Undo `_escaped`. A text that it cannot have made stays as it is."""
    try:
        return unquote(text, errors="surrogatepass")
    except UnicodeDecodeError:
        return text
