"""What a file's band names mean: band numbers, common names, quality layers, and names that a profile lacks."""

import re

import numpy as np

from quac_cli.catalog.profiles import list_profiles, simplify
from quac_cli.errors import InputError
from quac_cli.model.arrays import Floats
from quac_cli.model.profile import BandTable, Profile

Names = tuple[str, ...]  # one for each of a file's bands

NO_BAND = -1  # in place of an index into a table: an alpha or quality band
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

_NUMBERED = r"(?<![a-z0-9])(?:b|band)[ _]?(\d{1,3}a?)(?:[ _]vcid[ _]([12]))?(?![a-z0-9])"
_QUALITY = r"(?<![a-z0-9])(alpha|b?qa\d*|quality|f?mask|msk|datamask|scl|udm\d?|[sv][az]a|aot|wvp|tci)(?![a-z0-9])"

SET_ASIDE = "quality"  # a name that takes no part, whatever the sensor
_DIGITS = "0123456789"


def band_number(name: str) -> str | None:
    """Return the band's number as written in 4, B02, Band 8A or LC08_..._B4.TIF; the last where there are several."""
    bare = name.strip().casefold()
    if re.fullmatch(r"\d\d?|8a", bare):
        return bare
    found: list[tuple[str, str]] = re.findall(_NUMBERED, bare)
    if not found:
        return None
    number, gain_setting = found[-1]  # ETM+ has its thermal band twice, as 6-1 and 6-2
    return f"{number}-{gain_setting}" if gain_setting else number


def common_name(name: str) -> str:
    """Spell a name as `COMMON_NAMES_NM` does. Of `Near Infrared (NIR)`, the part in brackets is left out."""
    word = re.sub(r"(?<=\w) ?\(\D*\)|[\W_]", "", name.casefold()).removeprefix("band").removesuffix("band")
    return INITIALS.get(word, word)


def is_quality(name: str) -> bool:
    """Tell whether a name is that of an alpha, mask, angle or other layer that is no spectral band."""
    return bool(re.search(_QUALITY, name.casefold())) and band_number(name) is None


def only_count(names: Names) -> bool:
    """Tell whether the names only count the bands as 1, 2, 3 and on, which programs write for any bands at all."""
    numbers = [band_number(name) or name.strip() for name in names if not is_quality(name)]
    return numbers == [str(number) for number in range(1, len(numbers) + 1)]


def find_bands(names: Names, table: BandTable) -> list[int | None]:
    """Return for each name its index in the table, NO_BAND, or None where the table has no such band."""
    indices = _indices_by_key(table, names)
    found: list[int | None] = []
    for name in names:
        if _is_derived(name, names):
            found.append(None)
        elif is_quality(name):
            found.append(NO_BAND)
        elif _key(name) in indices:
            found.append(indices[_key(name)])
        else:
            found.append(_find_common_name(common_name(name), table))
    return found


def names_of(centres_nm: Floats, table: BandTable) -> Names | None:
    """Return what the table calls the bands with these centres; None unless each is a different one of its bands."""
    if not table.band_names or not np.isfinite(centres_nm).all():
        return None
    nearest = np.abs(np.subtract.outer(centres_nm, table.wavelengths_nm)).argmin(axis=1)
    return tuple(table.band_names[band] for band in nearest) if len(set(nearest)) == len(nearest) else None


def unknown_names(profile: Profile, names: Names) -> list[str]:
    """Return the names that are no band of the profile's, and no alpha or quality band."""
    return [name for name, band in zip(names, _find_in_best_table(profile, names), strict=True) if band is None]


def without_extras(profile: Profile, names: Names) -> Names:
    """Set aside the names that the profile lacks, unless all the names say nothing. Another sensor's are refused."""
    if only_count(names) or not (unknown := unknown_names(profile, names)):
        return names
    rest = set_aside(names, [name for name in unknown if not band_number(name)])
    if not profile.band_names or only_count(rest):  # the numbers are no names, so the count of the rest decides
        return rest if sum(bool(band_number(name)) for name in rest) > 1 else names
    found = zip(names, _find_in_best_table(profile, names), strict=True)
    known = [name for name, band in found if band not in (None, NO_BAND)]
    if len(known) < 2 and not all(map(band_number, names)):
        return names
    _refuse_other_sensor(profile, known, unknown)
    return set_aside(names, unknown)


def set_aside(names: Names, extras: list[str]) -> Names:
    """Rename the extra layers among the names, so that they count as quality bands."""
    return tuple(SET_ASIDE if name in extras else name for name in names)


def _key(name: str) -> str:
    """Spell a name so that B04, Band 4 and 4 are alike."""
    return (band_number(name) or simplify(name).removeprefix("band")).lstrip("0")


def _indices_by_key(table: BandTable, names: Names) -> dict[str, int]:
    """Return the index of each of a table's bands, under every key that a file with these names may have for it."""
    own = table.band_names or tuple(f"B{number}" for number in range(1, len(table.wavelengths_nm) + 1))
    indices = {_key(name): band for band, name in enumerate(own)}
    if "6-1" in indices:
        low_gain = indices["6-1"]
        indices |= {"6": low_gain, "61": low_gain, "62": indices.get("6-2", low_gain)}
    if sum(bool(re.fullmatch(r"swir\d", common_name(name))) for name in names) > 2:  # WorldView-3's, not STAC's two
        indices |= {f"swir{key[1:]}": band for key, band in indices.items() if re.fullmatch(r"s\d", key)}
    return indices


def _is_derived(name: str, names: Names) -> bool:
    """Tell whether a layer was derived from another of the file's bands, as `B8_std` is beside `B8`."""
    stem = name.rpartition("_")[0]
    return stem in names and band_number(stem) is not None and band_number(stem) == band_number(name)


def _find_common_name(name: str, table: BandTable) -> int | None:
    """Return the index of the table's band that is most typical of a common name, if it has one."""
    if name in PANCHROMATIC:
        return next(iter(table.panchromatic), NO_BAND)
    if name not in COMMON_NAMES_NM or not table.band_names or not table.fwhm_nm:
        return None
    low, typical, high = COMMON_NAMES_NM[name]
    centres = table.wavelengths_nm
    fitting = [band for band, nm in enumerate(centres) if low <= nm <= high and band not in table.panchromatic]
    return min(fitting, key=lambda band: abs(centres[band] - typical), default=None)


def _find_in_best_table(profile: Profile, names: Names) -> list[int | None]:
    """Find the names, as `find_bands` does, in the profile's table that knows most of them."""
    tables = (table for table in profile.tables if table.band_names or table is profile.tables[0])
    return min((find_bands(names, table) for table in tables), key=lambda found: found.count(None))


def _refuse_other_sensor(profile: Profile, known: list[str], unknown: list[str]) -> None:
    """Raise an error if the unknown names point to another sensor: the known ones would get the wrong wavelengths."""
    alternatives = {other.name: names for other in list_profiles() if (names := _also_known(other, known, unknown))}
    telling = next(iter(alternatives.values()), None) or _names_of_another_scheme(known, unknown)
    if telling:
        hint = f" The names fit {' or '.join(alternatives)}." if alternatives else ""
        raise InputError(
            f"The profile {profile.name} has no band called '{telling[0]}'.{hint} "
            "Check --sensor, or give the band centres with --wavelengths."
        )


def _also_known(other: Profile, known: list[str], unknown: list[str]) -> list[str]:
    """Return those of the unknown names that another sensor has, if it has all the known ones too."""
    if not other.band_names or unknown_names(other, tuple(known)):
        return []
    lacking = unknown_names(other, (*known, *unknown))
    return [name for name in unknown if name not in lacking]


def _names_of_another_scheme(known: list[str], unknown: list[str]) -> list[str]:
    """Return the unknown names that put the known ones in doubt, as swir5 does swir1, or many band numbers do few."""
    counted = [name for name in map(common_name, known) if name in COMMON_NAMES_NM and name[-1].isdigit()]
    series = {name.rstrip(_DIGITS) for name in counted}
    if continuing := [name for name in unknown if common_name(name).rstrip(_DIGITS) in series]:
        return continuing
    numbered = [name for name in unknown if band_number(name)]
    return numbered if len(numbered) >= len(known) else []
