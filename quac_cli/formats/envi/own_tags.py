"""Which of an input's keys are the user's own, and still true once the pixels are reflectance."""

import re
from collections.abc import Iterable, Mapping

from quac_cli.formats.envi.header import normal_key

# What a writer states afresh: the layout, the bands, the place, the time and the maker.
_RESTATED = re.compile(
    r"samples|lines|bands|interleave|byte order|data type|file (type|compression)|read procedures|description"
    r"|wavelengths?|(cent(er|ral) wavelength|fwhm)( um)?|full width half max|bandwidth|bbl|band (names|\d+)"
    r"|(map|projection|rpc) info|coordinate system string|geo points|pixel size|[xy] start|area or point"
    r"|sun elevation|acquisition time|quac .*|ovr .*|overview file|metadatatype"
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
    """The entries that an output keeps, spelt as they were."""
    return {key: value for key, value in entries.items() if value.strip() and _is_own(key, value)}


def _is_own(key: str, value: str) -> bool:
    if _RESTATED.fullmatch(normal_key(key)):
        return False
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key))).lower()
    if re.search(_MAYBE_OF_VALUES, words) and re.search(_NUMBERS_OR_UNIT, value):
        return False
    return bool(words) and not re.search(_OF_VALUES, words)


def own_description(texts: Iterable[str]) -> str:
    """The first that is meant for people: some programs describe their layout or calibration there."""
    return next((text.strip() for text in texts if text.strip() and not re.match(_FOR_PROGRAMS, text)), "")
