"""Band names that a profile lacks: extra layers to set aside, or the sign of another sensor's stack."""

import string

from quac_cli.catalog.band_names import NO_BAND, band_number, find_bands, only_count
from quac_cli.catalog.profiles import list_profiles
from quac_cli.errors import InputError
from quac_cli.model.colours import COMMON_NAMES_NM, colour
from quac_cli.model.profile import Profile

Names = tuple[str, ...]
SET_ASIDE = "quality"  # a name that takes no part, whatever the sensor


def unknown_names(profile: Profile, names: Names) -> list[str]:
    """The names that are no band of the profile's, and no alpha or quality band."""
    return [name for name, place in zip(names, _fullest_reading(profile, names), strict=True) if place is None]


def set_aside(names: Names, extras: list[str]) -> Names:
    return tuple(SET_ASIDE if name in extras else name for name in names)


def without_extras(profile: Profile, names: Names) -> Names:
    """The names with the unknown ones set aside, unless they all say nothing. Another sensor's are refused."""
    if only_count(names) or not (unknown := unknown_names(profile, names)):
        return names
    numbered = [name for name in unknown if band_number(name)]
    rest = set_aside(names, [name for name in unknown if name not in numbered])
    if not profile.band_names or only_count(rest):  # the numbers are no names, so the count of the rest decides
        return rest if sum(bool(band_number(name)) for name in rest) > 1 else names
    found = zip(names, _fullest_reading(profile, names), strict=True)
    known = [name for name, place in found if place not in (None, NO_BAND)]
    if len(known) < 2 and not all(map(band_number, names)):
        return names
    _refuse_other_sensor(profile, known, unknown)
    return set_aside(names, unknown)


def _fullest_reading(profile: Profile, names: Names) -> list[int | None]:
    tables = (table for table in profile.tables if table.band_names or table is profile.tables[0])
    return min((find_bands(names, table) for table in tables), key=lambda found: found.count(None))


def _refuse_other_sensor(profile: Profile, known: list[str], unknown: list[str]) -> None:
    """With the wrong sensor, the names that it does know would get the wrong wavelengths."""
    rivals = {one.name: extra for one in list_profiles() if (extra := _also_known(one, known, unknown))}
    numbered = [name for name in unknown if band_number(name)]
    series = {_series(name) for name in known if colour(name) in COMMON_NAMES_NM and colour(name)[-1].isdigit()}
    continued = [name for name in unknown if _series(name) in series]  # swir1 is another band where there is a swir5
    if telling := next(iter(rivals.values()), []) or continued or numbered * (len(numbered) >= len(known)):
        hint = f" The names fit {' or '.join(rivals)}." if rivals else ""
        raise InputError(
            f"The profile {profile.name} has no band called '{telling[0]}'.{hint} "
            "Check --sensor, or give the band centres with --wavelengths."
        )


def _also_known(rival: Profile, known: list[str], unknown: list[str]) -> list[str]:
    """Those of the unknown names that a sensor has, if it has all the known ones too."""
    if not rival.band_names or unknown_names(rival, tuple(known)):
        return []
    lacking = unknown_names(rival, (*known, *unknown))
    return [name for name in unknown if name not in lacking]


def _series(name: str) -> str:
    return colour(name).rstrip(string.digits)
