"""Which of a table's bands a file's band names stand for."""

import re

import numpy as np

from quac_cli.catalog.profiles import simplify
from quac_cli.model.arrays import Floats
from quac_cli.model.colours import COMMON_NAMES_NM, colour
from quac_cli.model.profile import BandTable

NO_BAND = -1  # an alpha or quality band
_NUMBERED = re.compile(r"(?<![a-z0-9])(?:b|band)[ _]?(\d{1,3}a?)(?:[ _]vcid[ _]([12]))?(?![a-z0-9])")
_QUALITY = re.compile(
    r"(?<![a-z0-9])(alpha|b?qa\d*|quality|f?mask|msk|datamask|scl|udm\d?|[sv][az]a|aot|wvp|tci)(?![a-z0-9])"
)
PANCHROMATIC = ("pan", "panchromatic")


def band_number(name: str) -> str | None:
    """The band's number as written in 4, B02, Band 8A or LC08_..._B4.TIF, the last where there are several."""
    if re.fullmatch(r"\d\d?|8a", bare := name.strip().casefold()):
        return bare
    found = _NUMBERED.findall(bare)
    return found[-1][0] + (f"-{found[-1][1]}" if found[-1][1] else "") if found else None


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
    if sum(bool(re.fullmatch(r"swir\d", colour(name))) for name in names) > 2:  # WorldView-3's, not STAC's two
        places |= {f"swir{key[1:]}": place for key, place in places.items() if re.fullmatch(r"s\d", key)}
    found = [NO_BAND if is_quality(name) else places.get(_key(name), _by_common_name(name, table)) for name in names]
    return [None if _is_derived(name, names) else place for name, place in zip(names, found, strict=True)]


def _is_derived(name: str, names: tuple[str, ...]) -> bool:
    """As `B8_std` is, beside `B8`."""
    stem = name.rpartition("_")[0]
    return stem in names and band_number(stem) is not None and band_number(stem) == band_number(name)


def names_of(centres_nm: Floats, table: BandTable) -> tuple[str, ...] | None:
    """What the table calls the bands with these centres; None unless each is another of its bands."""
    if not table.band_names or not np.isfinite(centres_nm).all():
        return None
    nearest = np.abs(np.subtract.outer(centres_nm, table.wavelengths_nm)).argmin(axis=1)
    return tuple(table.band_names[place] for place in nearest) if len(set(nearest)) == len(nearest) else None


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
