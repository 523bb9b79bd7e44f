"""From a file's bands to a sensor profile, and from a profile to the bands of a file that states none."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quac_cli.catalog.band_fit import TOLERANCE, Fit, fit_table, table_bands
from quac_cli.catalog.band_names import (
    NO_BAND,
    PANCHROMATIC,
    band_number,
    find_bands,
    is_quality,
    only_count,
)
from quac_cli.catalog.profiles import GENERIC, SHIPPED, as_called, list_profiles, load_profile, simplify
from quac_cli.catalog.unknown_names import set_aside, unknown_names, without_extras
from quac_cli.errors import InputError
from quac_cli.model.bands import Bands
from quac_cli.model.colours import COMMON_NAMES_NM, colour
from quac_cli.model.profile import BandTable, Profile

CAMERA_BANDS = 16  # fewer bands than this are not a spectrometer's, whatever their range
SAME_CENTRES_NM, SILICON_END_NM = 3.0, 1100.0
SAME_SATELLITE_NM = 10.0  # published centres of one band differ by about this
EXACT_NM, FEWEST_EXACT_BANDS = 1.0, 4
SHORT_NAME = 4  # letters and digits


class Match(NamedTuple):
    profile: Profile
    reason: str  # one sentence
    panchromatic: frozenset[int] = frozenset()  # from 0: the bands that are the sensor's panchromatic one


def match_profile(bands: Bands, hint: str | None = None) -> Match:
    """The profile with these bands. `hint` is what the file calls its sensor: it counts only if the bands agree."""
    profiles = list_profiles()
    kept = np.flatnonzero(bands.reflective)
    kept = kept[np.argsort(bands.centres[kept], kind="stable")]
    seen, named = bands[kept], _named_in(hint or "", profiles)
    for candidates, is_named in ((named, True), (profiles, False)):
        if len(seen) and (best := _best_fit(seen, candidates, is_named)):
            profile, fit = best
            reason = _reason(fit, len(seen), is_named)
            profile = profile if is_named else _unnamed(profile, seen, fit)
            return Match(profile, reason, frozenset(kept[list(fit.panchromatic)].tolist()))
    cameras = [
        one for one in profiles if one.range_nm and len(seen) >= CAMERA_BANDS and seen.within(*one.range_nm).all()
    ]
    if cameras:
        camera = min(cameras, key=lambda one: (one.range_nm[1] - one.range_nm[0], _is_shipped(one)))
        low, high = camera.range_nm
        return Match(camera, f"All {len(seen)} bands lie between {low:g} and {high:g} nm, the range of such cameras.")
    generic = next(profile for profile in profiles if simplify(profile.name) == GENERIC)
    return Match(generic, "The file's bands match no sensor in the catalog.")


def unheeded_name(hint: str | None, matched: Profile) -> list[str]:
    """A warning, where the file names a sensor of the catalog whose bands it does not have."""
    named = [one.name for one in _named_in(hint or "", list_profiles()) if one.tables]
    if not named or matched.name in named:
        return []
    return [f"The file names the sensor {named[0]}, but has other wavelengths, so the name is ignored. Check them."]


def _unnamed(profile: Profile, bands: Bands, fit: Fit) -> Profile:
    """Without what the centres alone do not vouch for. They do not tell TM's responses from those of ETM+."""
    platform = profile.platform if _is_sure(bands, fit) else ""
    is_that_satellite = platform and (fit.error_nm or 0) <= SAME_SATELLITE_NM
    return replace(
        profile,
        platform=platform,
        overpass_time=profile.overpass_time if is_that_satellite else (),
        tables=tuple(replace(table, responses="") for table in profile.tables),
    )


def _is_sure(bands: Bands, fit: Fit) -> bool:
    """A drone's camera may resemble a satellite's, but lacks its very centres and bands beyond silicon's range."""
    return fit.error_nm is None or fit.error_nm <= SAME_CENTRES_NM or bands.centres.max() > SILICON_END_NM


def _named_in(text: str, profiles: list[Profile]) -> list[Profile]:
    """The profiles with the longest name or alias that the text holds: AVIRIS-NG is not AVIRIS."""
    if not text:
        return []
    held = [
        max((word * _holds(text, word) for word in map(simplify, (one.name, *one.aliases))), key=len)
        for one in profiles
    ]
    longest = max(map(len, held))
    return [as_called(profile, word) for profile, word in zip(profiles, held, strict=True) if len(word) == longest > 0]


def _holds(text: str, word: str) -> bool:
    """A short name must stand as a word: `image01` does not name GE01, nor `Olinda` OLI."""
    if word not in simplify(text) or len(word) > SHORT_NAME:
        return word in simplify(text)
    return bool(re.search(rf"(?<![a-z]){'[-_. ]*'.join(word)}(?![a-z])", text.casefold()))


def _is_shipped(profile: Profile) -> bool:
    return profile.source.startswith(str(SHIPPED))


def _best_fit(bands: Bands, profiles: list[Profile], named: bool) -> tuple[Profile, Fit] | None:
    """The closest fit. A tie goes to the user's profile, then to the profile that others extend."""
    fits = [(one, fit) for one in profiles for table in one.tables if (fit := fit_table(bands, table, named))]
    fits = [(one, fit) for one, fit in fits if named or one.match == "near" or _is_exact(fit, len(bands))]
    return min(
        fits, key=lambda pair: (round(pair[1].cost, 3), _is_shipped(pair[0]), bool(pair[0].extends)), default=None
    )


def _is_exact(fit: Fit, count: int) -> bool:
    return count >= FEWEST_EXACT_BANDS and fit.error_nm is not None and fit.error_nm <= EXACT_NM


def _reason(fit: Fit, count: int, named: bool) -> str:
    start = "The file names this sensor, and its" if named else "The file's"
    if fit.error_nm is None:
        return f"{start} {count} bands are spaced like the sensor's."
    within = f"within {max(np.ceil(fit.error_nm), 1):g} nm"
    if fit.error_nm > SAME_SATELLITE_NM and not named:
        return f"This is only the nearest known sensor, with band centres {within} of the file's."
    return f"{start} {count} band centres match to {within}."


def bands_from_profile(profile: Profile, count: int, names: tuple[str, ...] | None = None) -> Bands:
    """The bands of a file without wavelengths: by their names where those tell, else by the sensor's usual stacks.

    A thermal band has its real centre. A panchromatic, alpha, quality or unknown band has NaN for its centre
    and width, so `Bands.reflective` is false for all that take no part.
    """
    if not profile.tables:
        raise InputError(f"The profile {profile.name} has no band table. Give the band centres with --wavelengths.")
    names = without_extras(profile, names) if names and len(names) == count else ("",) * count
    if not only_count(names) and (named := _by_names(profile, names)) is not None:
        return named
    places = [place for place, name in enumerate(names) if not is_quality(name)]
    for table in profile.tables:
        for layout in table.layouts:
            if len(layout) == len(places):
                chosen = np.full(count, NO_BAND)
                chosen[places] = layout
                _refuse_other_reading(profile, table, names, chosen.tolist())
                return _select(table, chosen.tolist())
    counts = " or ".join(map(str, profile.band_counts))
    raise InputError(
        f"The profile {profile.name} knows stacks of {counts} bands, and the file has {len(places)}. "
        "Give the band centres with --wavelengths."
    )


def names_tell_bands(profile: Profile, count: int, names: tuple[str, ...] | None) -> bool:
    """Whether `bands_from_profile` goes by the names, and not by a usual order."""
    if not names or len(names) != count:
        return False
    names = without_extras(profile, names)
    return not only_count(names) and _by_names(profile, names) is not None


def _by_names(profile: Profile, names: tuple[str, ...]) -> Bands | None:
    """None where the names say nothing of this sensor's bands."""
    tables = sorted(profile.tables, key=lambda table: len(names) not in map(len, table.layouts))
    for table in (table for table in tables if table.band_names or table is tables[0]):
        places = [place for place in find_bands(names, table) if place is not None]
        real = [place for place in places if place != NO_BAND]
        if len(places) == len(names) and real and len(set(real)) == len(real):
            return _select(table, places)
    return None


def _refuse_other_reading(profile: Profile, table: BandTable, names: tuple[str, ...], chosen: list[int]) -> None:
    """B1, B2, B3 and on may be a program's numbering or the sensor's own; 'Band 1' and 'b1' are a program's."""
    if names[0].strip() != "B1" or not table.band_names:
        return
    found = find_bands(names, table)
    if None not in found and found != chosen and _select(table, [place or 0 for place in found]).reflective.all():
        usual = ", ".join(table.band_names[place] for place in chosen if place != NO_BAND)
        raise InputError(
            f"The bands are called B1 to {names[-1]}, but the usual stack of {profile.name} is {usual}. "
            "Say which they are with --wavelengths."
        )


def _select(table: BandTable, places: Sequence[int]) -> Bands:
    bands = table_bands(table)[np.array(places)]
    unused = np.isin(places, (NO_BAND, *table.panchromatic))
    widths = None if bands.fwhm is None else np.where(unused, np.nan, bands.fwhm)
    return Bands(np.where(unused, np.nan, bands.centres), widths)


def recognise_names(names: Sequence[str] | None) -> tuple[Bands, Match] | None:
    """The bands, as `bands_from_profile` gives them, of names that only one layout of bands has."""
    names = tuple(names or ())
    spectral = [name for name in names if not is_quality(name)]
    if sorted(map(colour, spectral)) == ["blue", "green", "red"]:
        rgb = load_profile("rgb")
        return bands_from_profile(rgb, len(names), names), Match(rgb, "The bands are named red, green and blue.")
    numbered = [name for name in spectral if band_number(name)]
    common = [name for name in spectral if colour(name) in (*COMMON_NAMES_NM, *PANCHROMATIC)]
    extras = [name for name in spectral if name not in numbered and name not in common]
    if bool(numbered) == bool(common) or len(numbered or common) <= max(len(extras), 1):
        return None
    if any(re.fullmatch(r"b\d+[a-z]", name.casefold()) for name in extras):  # a band of a sensor that we lack
        return None
    names = set_aside(names, extras)
    return _recognise_numbers(names, numbered) if numbered else _recognise_common_names(names, common)


def _recognise_common_names(names: tuple[str, ...], spectral: list[str]) -> tuple[Bands, Match] | None:
    """Only where one sensor alone has them all. Any drone's camera may have those that silicon can see."""
    having = [
        one for one in list_profiles() if one.match == "near" and one.band_names and not unknown_names(one, names)
    ]
    readings = [(one, bands) for one in having if (bands := _by_names(one, names)) is not None]
    if len({one.tables for one, _ in readings}) != 1:
        return None
    profile, bands = min(readings, key=lambda pair: (_is_shipped(pair[0]), bool(pair[0].extends)))
    if not (bands.centres > SILICON_END_NM).any():
        return None
    return bands, Match(profile, f"The band names ({', '.join(spectral)}) are this sensor's.")


def _recognise_numbers(names: tuple[str, ...], spectral: list[str]) -> tuple[Bands, Match] | None:
    profiles = list_profiles()
    named = _named_in(spectral[0], profiles)  # stacking programs name bands after their files
    if only_count(names) and not named:
        return None
    readings = [(one, bands) for one in named or profiles if (bands := _reading(one, names, bool(named))) is not None]
    if not readings or not all(_agree(readings[0][1], bands) for _, bands in readings):
        return None
    # Of sensors with the same bands, the user's comes first, then the one with more of them to choose from.
    profile, bands = min(
        readings, key=lambda pair: (_is_shipped(pair[0]), bool(pair[0].extends), -len(pair[0].band_names))
    )
    listed = ", ".join(f"B{band_number(name)}".upper() for name in spectral)
    others = " and ".join(one.name for one, _ in readings if one is not profile)
    alike = f" They also fit {others}, whose bands are nearly the same." if others else ""
    return bands, Match(profile, f"The band names ({listed}) are this sensor's.{alike}")


def _reading(profile: Profile, names: tuple[str, ...], named: bool) -> Bands | None:
    """The bands, if the names are a usual stack of the sensor or are spelt as only it spells them."""
    numbers = {number for name in names if (number := band_number(name))}
    peculiar = {number for number in numbers if number.startswith("0") or not number.isdigit()}
    for table in profile.tables:
        found = find_bands(names, table) if table.band_names else [None]
        places = [place for place in found if place is not None]
        real = sorted(place for place in places if place != NO_BAND)
        if None in found or len(set(real)) < len(real):
            continue
        # B01, B02, B03 and on may be a program's numbering too.
        counted = sorted(number.lstrip("0").zfill(3) for number in numbers) == [f"{n + 1:03}" for n in range(len(real))]
        own = bool(peculiar) and peculiar <= set(map(band_number, table.band_names))
        # MODIS pads its numbers too. Its stacks have band 1, its red, which is rare in Sentinel-2's smaller stacks.
        own = own and (0 not in real or not all(map(str.isdigit, peculiar)))
        if named or (not counted and (own or real in map(sorted, table.layouts))):
            return _select(table, places)
    return None


def _agree(one: Bands, other: Bands) -> bool:
    close = np.abs(one.centres - other.centres) <= TOLERANCE * one.widths
    return bool((close | ~(one.reflective | other.reflective)).all())


def profiles_with(count: int) -> list[str]:
    """The names of the profiles that can supply wavelengths to a file of so many bands."""
    return [profile.name for profile in list_profiles() if count in profile.band_counts]
