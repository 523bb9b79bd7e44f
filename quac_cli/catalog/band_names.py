"""Which of a table's bands a file's band names stand for."""

import re

from quac_cli.catalog.profiles import simplify
from quac_cli.model.profile import BandTable

NO_BAND = -1  # an alpha or quality band
_NUMBERED = re.compile(r"(?<![a-z0-9])(?:b|band)[ _]?(\d{1,3}a?)(?:[ _]vcid[ _]([12]))?(?![a-z0-9])")
_QUALITY = re.compile(r"(?<![a-z0-9])(alpha|b?qa\d*|quality|f?mask|datamask|scl|udm\d?)(?![a-z0-9])")
COLOURS_NM = {
    "coastal": 440,
    "blue": 485,
    "green": 560,
    "yellow": 607,
    "red": 660,
    "rededge": 712,
    "nir": 840,
    "nir1": 840,
    "swir1": 1620,
    "swir16": 1620,
    "swir2": 2205,
    "swir22": 2205,
}
INITIALS = {"b": "blue", "g": "green", "r": "red", "n": "nir"}


def band_number(name: str) -> str | None:
    """The band's number as written in 4, B02, Band 8A or LC08_..._B4.TIF, the last where there are several."""
    if re.fullmatch(r"\d\d?|8a", bare := name.strip().casefold()):
        return bare
    found = _NUMBERED.findall(bare)
    return found[-1][0] + (f"-{found[-1][1]}" if found[-1][1] else "") if found else None


def colour(name: str) -> str:
    word = simplify(name).removeprefix("band").removesuffix("band")
    return INITIALS.get(word, word)


def is_quality(name: str) -> bool:
    return bool(_QUALITY.search(name.casefold())) and band_number(name) is None


def only_count(names: tuple[str, ...]) -> bool:
    """Whether the names are 1, 2, 3 and on, which programs write for any bands at all."""
    numbers = [band_number(name) or name.strip() for name in names if not is_quality(name)]
    return numbers == [str(place) for place in range(1, len(numbers) + 1)]


def find_bands(names: tuple[str, ...], table: BandTable) -> list[int | None]:
    """For each name its place in the table, NO_BAND, or None where the table has no such band."""
    own = table.band_names or tuple(f"B{place}" for place in range(1, len(table.wavelengths_nm) + 1))
    places = {_key(name): place for place, name in enumerate(own)}
    if "6-1" in places:  # ETM+ has its thermal band twice
        places |= {"6": places["6-1"], "61": places["6-1"], "62": places.get("6-2", places["6-1"])}
    return [NO_BAND if is_quality(name) else places.get(_key(name), _by_colour(name, table)) for name in names]


def _key(name: str) -> str:
    return (band_number(name) or simplify(name).removeprefix("band")).lstrip("0")


def _by_colour(name: str, table: BandTable) -> int | None:
    if (nm := COLOURS_NM.get(colour(name))) is None or not table.band_names or not table.fwhm_nm:
        return None
    bands = enumerate(zip(table.wavelengths_nm, table.fwhm_nm, strict=True))
    near = [(abs(centre - nm), place) for place, (centre, width) in bands if abs(centre - nm) <= width]
    return min((pair for pair in near if pair[1] not in table.panchromatic), default=(0, None))[1]
