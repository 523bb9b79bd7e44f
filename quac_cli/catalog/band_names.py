"""Which of a table's bands a file's band names stand for."""

import re

from quac_cli.catalog.profiles import simplify
from quac_cli.model.profile import BandTable

NO_BAND = -1  # an alpha or quality band
_NUMBERED = re.compile(r"(?<![a-z0-9])(?:b|band)[ _]?(\d{1,3}a?)(?:[ _]vcid[ _]([12]))?(?![a-z0-9])")
_QUALITY = re.compile(
    r"(?<![a-z0-9])(alpha|b?qa\d*|quality|f?mask|msk|datamask|scl|udm\d?|[sv][az]a|aot|wvp|tci)(?![a-z0-9])"
)
PANCHROMATIC = ("pan", "panchromatic")
# The common names of STAC and of Earth Engine's scripts. In nm: the lowest, the typical and the highest centre.
_COMMON = {
    "coastal coastalblue coastalaerosol aerosol aerosols ultrablue": (400, 440, 455),
    "blue": (450, 485, 515),
    "green05": (510, 531, 550),
    "green": (510, 560, 590),
    "yellow": (585, 607, 620),
    "red": (620, 660, 690),
    "rededge": (690, 712, 790),
    "rededge1 rededge071 rededge70 re1": (690, 705, 730),
    "rededge2 rededge075 rededge74 re2": (730, 740, 765),
    "rededge3 rededge078 rededge78 re3": (765, 783, 800),
    "rededge4 re4 narrownir nirnarrow": (850, 865, 880),
    "nir nir1 nearir nearir1 nearinfrared": (745, 840, 1000),
    "nir08": (745, 860, 900),
    "nir2 nearir2": (850, 865, 1050),
    "nir09": (900, 945, 1050),
    "watervapor watervapour": (930, 945, 960),
    "cirrus": (1350, 1375, 1400),
    "swir1 swir16 shortwaveinfrared1": (1550, 1620, 1750),
    "swir2 swir22 shortwaveinfrared2": (2100, 2205, 2300),
    "lwir lwir11 thermal thermal1 tir tir1 tirs1": (10400, 10900, 11500),
    "lwir12 thermal2 tir2 tirs2": (11500, 12000, 12500),
}
COMMON_NAMES_NM = {name: centres for names, centres in _COMMON.items() for name in names.split()}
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
    return [NO_BAND if is_quality(name) else places.get(_key(name), _by_common_name(name, table)) for name in names]


def _key(name: str) -> str:
    return (band_number(name) or simplify(name).removeprefix("band")).lstrip("0")


def _by_common_name(name: str, table: BandTable) -> int | None:
    if colour(name) in PANCHROMATIC:
        return next(iter(table.panchromatic), NO_BAND)
    if colour(name) not in COMMON_NAMES_NM or not table.band_names or not table.fwhm_nm:
        return None
    low, typical, high = COMMON_NAMES_NM[colour(name)]
    near = [
        (abs(centre - typical), place) for place, centre in enumerate(table.wavelengths_nm) if low <= centre <= high
    ]
    return min((pair for pair in near if pair[1] not in table.panchromatic), default=(0, None))[1]
