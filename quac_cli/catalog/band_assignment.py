"""The wavelengths of a file that states none: from its band names, or from a sensor's usual stacks."""

import re
from collections.abc import Sequence

import numpy as np

from quac_cli.catalog.band_names import (
    COMMON_NAMES_NM,
    NO_BAND,
    PANCHROMATIC,
    Names,
    band_number,
    common_name,
    find_bands,
    is_quality,
    only_count,
    set_aside,
    unknown_names,
    without_extras,
)
from quac_cli.catalog.matching import SILICON_END_NM, TOLERANCE, SensorMatch, table_bands
from quac_cli.catalog.profiles import (
    list_profiles,
    load_profile,
    precedence,
    profiles_named_in,
)
from quac_cli.errors import InputError
from quac_cli.messages import sensor as words
from quac_cli.model.bands import Bands
from quac_cli.model.profile import BandTable, Profile


def bands_from_profile(profile: Profile, count: int, names: Names | None = None) -> Bands:
    """Return the bands of a file without wavelengths: by their names where those tell, else by the usual stacks.

    A thermal band has its real centre. A panchromatic, alpha, quality or unknown band has NaN for its centre
    and width, so `Bands.reflective` is false for all that take no part.
    """
    if not profile.tables:
        raise InputError(f"The profile {profile.name} has no band table. Give the band centres with --wavelengths.")
    names = without_extras(profile, names) if names and len(names) == count else ("",) * count
    if not only_count(names) and (bands := _bands_by_names(profile, names)) is not None:
        return bands
    return _bands_by_count(profile, names)


def names_tell_bands(profile: Profile, count: int, names: Names | None) -> bool:
    """Tell whether `bands_from_profile` goes by the names, and not by a usual order."""
    if not names or len(names) != count:
        return False
    names = without_extras(profile, names)
    return not only_count(names) and _bands_by_names(profile, names) is not None


def recognise_names(names: Sequence[str] | None, product: str = "") -> tuple[Bands, SensorMatch] | None:
    """Find the sensor from the band names alone, where only one layout of bands has them.

    `product` names the sensor whose band numbers they are, if that is known. The bands are returned as
    `bands_from_profile` gives them.
    """
    names = tuple(names or ())
    spectral = [name for name in names if not is_quality(name)]
    if sorted(map(common_name, spectral)) == ["blue", "green", "red"]:
        rgb = load_profile("rgb")
        return bands_from_profile(rgb, len(names), names), SensorMatch(rgb, words.rgb_names())
    numbered = [name for name in spectral if band_number(name)]
    common = [name for name in spectral if common_name(name) in (*COMMON_NAMES_NM, *PANCHROMATIC)]
    extras = [name for name in spectral if name not in numbered and name not in common]
    if bool(numbered) == bool(common) or len(numbered or common) <= max(len(extras), 1):
        return None
    if any(re.fullmatch(r"b\d+[a-z]", name.casefold()) for name in extras):  # a band of a sensor that we lack
        return None
    names = set_aside(names, extras)
    return _recognise_numbers(names, numbered, product) if numbered else _recognise_common_names(names, common)


def profiles_with(count: int) -> list[str]:
    """Return the names of the profiles that can supply wavelengths to a file of so many bands."""
    return [profile.name for profile in list_profiles() if count in profile.band_counts]


def _bands_by_names(profile: Profile, names: Names) -> Bands | None:
    """Return the profile's bands of these names; None unless one table has a different band for each."""
    tables = sorted(profile.tables, key=lambda table: len(names) not in map(len, table.layouts))
    for table in tables:
        if table.band_names or table is tables[0]:
            indices = _find_all(names, table)
            if indices and any(band != NO_BAND for band in indices):
                return _select(table, indices)
    return None


def _bands_by_count(profile: Profile, names: Names) -> Bands:
    """Return the profile's first usual stack that has as many bands as the file has spectral ones."""
    spectral = [band for band, name in enumerate(names) if not is_quality(name)]
    for table in profile.tables:
        for layout in table.layouts:
            if len(layout) == len(spectral):
                in_table = dict(zip(spectral, layout, strict=True))
                indices = [in_table.get(band, NO_BAND) for band in range(len(names))]
                _refuse_two_readings(profile, table, names, indices)
                return _select(table, indices)
    counts = " or ".join(map(str, profile.band_counts))
    raise InputError(
        f"The profile {profile.name} knows stacks of {counts} bands, and the file has {len(spectral)}. "
        "Give the band centres with --wavelengths."
    )


def _refuse_two_readings(profile: Profile, table: BandTable, names: Names, usual: list[int]) -> None:
    """Raise an error if names from B1 on could be the sensor's own, and would then not be its usual stack.

    'Band 1' and 'b1' are always a program's numbering.
    """
    if names[0].strip() != "B1" or not table.band_names:
        return
    found = [band for band in find_bands(names, table) if band is not None]
    if len(found) == len(names) and found != usual and _select(table, found).reflective.all():
        listed = ", ".join(table.band_names[band] for band in usual if band != NO_BAND)
        raise InputError(
            f"The bands are called B1 to {names[-1]}, but the usual stack of {profile.name} is {listed}. "
            "Say which they are with --wavelengths."
        )


def _recognise_common_names(names: Names, spectral: list[str]) -> tuple[Bands, SensorMatch] | None:
    """Find the one sensor that has all these common names. Any drone's camera may have those that silicon sees."""
    candidates = [profile for profile in list_profiles() if profile.match == "near" and profile.band_names]
    candidates = [profile for profile in candidates if not unknown_names(profile, names)]
    readings = [(profile, bands) for profile in candidates if (bands := _bands_by_names(profile, names)) is not None]
    if len({profile.tables for profile, _ in readings}) != 1:
        return None
    profile, bands = min(readings, key=lambda pair: precedence(pair[0]))
    if not (bands.centres > SILICON_END_NM).any():
        return None
    return bands, SensorMatch(profile, words.names_match(tuple(spectral), alternatives=()))


def _recognise_numbers(names: Names, spectral: list[str], product: str) -> tuple[Bands, SensorMatch] | None:
    """Find the sensor that has these band numbers, if all that have them agree on the wavelengths."""
    named = profiles_named_in(spectral[0])  # stacking programs name bands after their files
    if only_count(names) and not named:
        return None
    named = named or profiles_named_in(product)
    readings = []
    for candidate in named or list_profiles():
        if (bands := _bands_by_numbers(candidate, names, bool(named))) is not None:
            readings.append((candidate, bands))
    if not readings or not all(_agree(readings[0][1], bands) for _, bands in readings):
        return None
    # Of sensors with the same bands, the one that has more to choose from is taken.
    profile, bands = min(readings, key=lambda pair: (precedence(pair[0]), -len(pair[0].band_names)))
    numbers = tuple(f"B{band_number(name)}".upper() for name in spectral)
    alternatives = tuple(other.name for other, _ in readings if other is not profile)
    return bands, SensorMatch(profile, words.names_match(numbers, alternatives))


def _bands_by_numbers(profile: Profile, names: Names, named: bool) -> Bands | None:
    """Return the profile's bands of these numbers, if the file has `named` the sensor or the numbers point to it."""
    numbers = {number for name in names if (number := band_number(name))}
    for table in profile.tables:
        indices = _find_all(names, table) if table.band_names else None
        if indices is not None and (named or _point_to_table(numbers, indices, table)):
            return _select(table, indices)
    return None


def _point_to_table(numbers: set[str], indices: list[int], table: BandTable) -> bool:
    """Tell whether band numbers, found at these indices, are a usual stack of a table or are spelt as only it does."""
    spectral = sorted(band for band in indices if band != NO_BAND)
    padded = sorted(number.lstrip("0").zfill(3) for number in numbers)
    if padded == [f"{number:03}" for number in range(1, len(spectral) + 1)]:
        return False  # B01, B02, B03 and on may be a program's numbering too
    if spectral in map(sorted, table.layouts):
        return True
    peculiar = {number for number in numbers if number.startswith("0") or not number.isdigit()}
    if not peculiar or not peculiar <= set(map(band_number, table.band_names)):
        return False
    # MODIS pads its numbers too. Its stacks have band 1, its red, which is rare in Sentinel-2's smaller stacks.
    return 0 not in spectral or not all(map(str.isdigit, peculiar))


def _find_all(names: Names, table: BandTable) -> list[int] | None:
    """Return each name's index in the table, or NO_BAND; None if a name is unknown, or two mean the same band."""
    indices = [band for band in find_bands(names, table) if band is not None]
    spectral = [band for band in indices if band != NO_BAND]
    return indices if len(indices) == len(names) and len(set(spectral)) == len(spectral) else None


def _select(table: BandTable, indices: Sequence[int]) -> Bands:
    """Return the table's bands at these indices, with NaN for NO_BAND and for a panchromatic band."""
    bands = table_bands(table)[np.array(indices)]
    unused = np.isin(indices, (NO_BAND, *table.panchromatic))
    widths = None if bands.fwhm is None else np.where(unused, np.nan, bands.fwhm)
    return Bands(np.where(unused, np.nan, bands.centres), widths)


def _agree(one: Bands, other: Bands) -> bool:
    """Tell whether two sensors have nearly the same centres, in the bands that are reflective for either."""
    close = np.abs(one.centres - other.centres) <= TOLERANCE * one.widths
    return bool((close | ~(one.reflective | other.reflective)).all())
