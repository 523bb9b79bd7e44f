"""The keys of a sensor profile's YAML file, and the checks on each. docs/reference/sensors.md describes them."""

import os
import re
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any

from quac_cli.catalog.yaml_section import Section, parse_fraction
from quac_cli.model import choices
from quac_cli.model.paths import shipped_folder
from quac_cli.model.profile import REFLECTIVE_NM, BandTable, IndexFilter, Overpass, Profile, Scaling, VendorAdjustment
from quac_cli.text_files import plain

TABLE_KEYS = ("wavelengths_nm", "fwhm_nm", "band_names", "panchromatic", "stacks", "label")
FILTER_KEYS = ("name", "first_nm", "second_nm", "threshold")
SCALING_KEYS = ("name", "units", "scale", "offset", "edges_nm", "prior")
ADJUSTMENT_KEYS = ("band", "gain", "offset")
KEYS = (
    *("version", "name", "description", "aliases", "extends", "platform"),
    *("solar_temperature", "selection_nm", "vegetation", "filters", "range_nm", "other_tables"),
    *("scalings", "common_scalings", "vendor_adjustments", "overpass_time", "responses", "match"),
    *TABLE_KEYS,
)

CENTRE_RANGE_NM = (100.0, 20000.0)  # thermal bands are listed too
FWHM_RANGE_NM = (0.1, 5000.0)
TEMPERATURE_RANGE = (1000.0, 10000.0)  # K
YEAR_RANGE = (1950.0, 2200.0)
SCALE_RANGE = (1e-12, 1e12)
OFFSET_RANGE = (-1e6, 1e6)
GAIN_RANGE = (0.1, 10.0)  # of a vendor's adjustment
PRIOR_RANGE = (1e-6, 1.0)
DEFAULT_PRIOR = 0.2  # typical of the shipped sensors' own scalings, and above any common one
SCALING_UNITS = (*(units for units in choices.UNITS if units != choices.DN), choices.SURFACE_REFLECTANCE)
UNKNOWN_PLATFORM = "unknown"
NEEDS_BAND_NAMES = "needs band_names, or 'extends' with a profile that has them."


def build_profile(section: Section, base: Profile) -> Profile:
    """Build the profile that `section` describes, with `base`'s settings and bands where it is silent."""
    other_sections = section.sections("other_tables", (*TABLE_KEYS, "aliases", "responses"))
    other_tables = tuple(map(_read_other_table, other_sections))
    own_tables = (_read_table(section),) if any(key in section for key in TABLE_KEYS) else base.tables
    tables = _with_responses(section, own_tables) + other_tables
    readers: dict[str, Callable[[Section, str], Any]] = {
        "solar_temperature": lambda section, key: section.number(key, *TEMPERATURE_RANGE),
        "selection_nm": lambda section, key: section.numbers(key, *REFLECTIVE_NM),
        "vegetation": _read_filters,
        "filters": _read_filters,
        "range_nm": _read_range,
        "platform": _read_platform,
        "scalings": _read_scalings,
        "common_scalings": _read_scalings,
        "vendor_adjustments": lambda section, key: _read_adjustments(section, key, tables),
        "match": lambda section, key: section.choice(key, ("near", "exact")),
        "overpass_time": _read_overpasses,
    }
    return base._replace(
        name=section.text("name"),
        description=section.text("description") if "description" in section else "",
        aliases=(*section.words("aliases"), *(alias for table in other_tables for alias in table.aliases)),
        extends=base.name if "extends" in section else "",
        source=str(section.path),
        tables=tables,
        **{key: read(section, key) for key, read in readers.items() if key in section},
    )


def _read_table(section: Section) -> BandTable:
    """Read a band table: the centres, widths and names, and the selections of its bands."""
    centres = section.numbers("wavelengths_nm", *CENTRE_RANGE_NM)
    if not centres:
        section.fail("wavelengths_nm", "is missing or empty.")
    widths = section.numbers("fwhm_nm", *FWHM_RANGE_NM)
    if len(widths) == 1:
        widths *= len(centres)
    names = section.words("band_names")
    for key, values in (("fwhm_nm", widths), ("band_names", names)):
        if values and len(values) != len(centres):
            section.fail(key, f"has {len(values)} values, and wavelengths_nm has {len(centres)}.")
    _refuse_repeats(section, "band_names", [name.casefold() for name in names], "name")
    table = BandTable(centres, widths, names, label=section.text("label") if "label" in section else "")
    return table._replace(
        panchromatic=_read_selection(section, "panchromatic", section.values.get("panchromatic", []), table),
        stacks=tuple(_read_selection(section, "stacks", stack, table) for stack in section.items("stacks")),
    )


def _read_other_table(section: Section) -> BandTable:
    """Read an item of `other_tables`, which has aliases and responses of its own."""
    (table,) = _with_responses(section, (_read_table(section),))
    return table._replace(aliases=section.words("aliases"))


def _read_selection(section: Section, key: str, value: object, table: BandTable) -> tuple[int, ...]:
    """Read bands that are given as names, numbers from 1 or ranges of numbers, and return their indices from 0."""
    names = [name.casefold() for name in table.band_names]
    count = len(table.wavelengths_nm)
    chosen: list[int] = []
    for word in Section(section.path, {key: value}, (key,), section.where).words(key):
        if word.casefold() in names:
            chosen.append(names.index(word.casefold()))
        elif bands := _numbered_bands(word, count):
            chosen += bands
        else:
            section.fail(key, f"holds {word!r}, which is neither in band_names nor a band number from 1 to {count}.")
    _refuse_repeats(section, key, chosen, "band")
    return tuple(chosen)


def _numbered_bands(word: str, count: int) -> range | None:
    """Return the indices from 0 that a word such as 7 or 1-103 stands for, among `count` bands."""
    numbers = re.fullmatch(r"(\d{1,6})(?:\s*-\s*(\d{1,6}))?", plain(word))
    if not numbers:
        return None
    first, last = int(numbers[1]), int(numbers[2] or numbers[1])
    return range(first - 1, last) if 1 <= first <= last <= count else None


def _with_responses(section: Section, tables: tuple[BandTable, ...]) -> tuple[BandTable, ...]:
    """Give the first table the path of its file of responses, which is read only when it is needed."""
    if "responses" not in section:
        return tables
    if not (tables and tables[0].band_names):
        section.fail("responses", NEEDS_BAND_NAMES)
    return tables[0]._replace(responses=_find_responses(section)), *tables[1:]


def _find_responses(section: Section) -> str:
    """Find the file of responses beside the profile, or else beside ours, so that a copy of one of ours works."""
    name = section.text("responses")
    if name.casefold() == "none":
        return ""
    paths = [folder / name for folder in (section.path.parent, shipped_folder("sensors"))]
    found = next(filter(os.path.isfile, paths), None)
    if found is None:
        section.fail("responses", f"names {paths[0]}, which is not a file.")
    return str(found)


def _read_filters(section: Section, key: str) -> tuple[IndexFilter, ...]:
    filters = []
    for item in section.sections(key, FILTER_KEYS):
        first = item.number("first_nm", *REFLECTIVE_NM)
        second = item.number("second_nm", *REFLECTIVE_NM)
        if first == second:
            item.fail("second_nm", "must differ from first_nm.")
        name = item.text("name") if "name" in item else f"{first:g}/{second:g} nm"
        filters.append(IndexFilter(name, first, second, item.number("threshold", -1, 1)))
    return tuple(filters)


def _read_range(section: Section, key: str) -> tuple[float, ...]:
    ends = section.numbers(key, *CENTRE_RANGE_NM)
    if ends and (len(ends) != 2 or ends[0] >= ends[1]):
        section.fail(key, "must be two wavelengths, the lower first.")
    return ends


def _read_platform(section: Section, key: str) -> str:
    platform = section.choice(key, (*choices.PLATFORMS, UNKNOWN_PLATFORM))
    return "" if platform == UNKNOWN_PLATFORM else platform


def _read_overpasses(section: Section, key: str) -> tuple[Overpass, ...]:
    """Read one time of day, or a list of years with a time each."""
    if isinstance(section.values[key], str):
        return (Overpass(_read_hour(section, key)),)
    items = section.sections(key, ("year", "time"))
    by_year = [(item.number("year", *YEAR_RANGE), _read_hour(item, "time")) for item in items]
    _refuse_repeats(section, key, [year for year, _ in by_year], "year")
    return tuple(Overpass(hour, year) for year, hour in sorted(by_year))


def _read_hour(section: Section, key: str) -> float:
    """Read a time of day such as 10:30, in hours."""
    clock = re.fullmatch(r"(0?[6-9]|1[0-7]):([0-5]\d)(:00)?", plain(section.text(key)))
    if not clock:
        section.fail(key, "must be a time from 6:00 to 17:59, such as 10:30.")
    return int(clock[1]) + int(clock[2]) / 60


def _read_scalings(section: Section, key: str) -> tuple[Scaling, ...]:
    scalings = tuple(map(_read_scaling, section.sections(key, SCALING_KEYS)))
    _refuse_repeats(section, key, [scaling.name for scaling in scalings], "name")
    return scalings


def _read_scaling(item: Section) -> Scaling:
    """Read one scaling. Radiance is converted to W/m²/sr/µm, so that the engine meets one unit of it."""
    name = item.text("name")
    units = item.choice("units", SCALING_UNITS)
    prior = item.number("prior", *PRIOR_RANGE) if "prior" in item else DEFAULT_PRIOR
    edges = item.numbers("edges_nm", *CENTRE_RANGE_NM)
    if any(lower >= upper for lower, upper in pairwise(edges)):
        item.fail("edges_nm", "must ascend.")
    scale = _read_per_interval(item, "scale", SCALE_RANGE, len(edges))
    offset = _read_per_interval(item, "offset", OFFSET_RANGE, len(edges)) if "offset" in item else (0.0,)
    if watts := choices.WATTS_PER_UNIT.get(units):
        units = choices.WATTS
        scale = tuple(watts * value for value in scale)
        offset = tuple(watts * value for value in offset)
    return Scaling(name, units, prior, scale, offset, edges)


def _read_per_interval(item: Section, key: str, limits: tuple[float, float], edges: int) -> tuple[float, ...]:
    """Read one number for all bands, or one for each interval that so many edges bound."""
    doubtful = re.fullmatch(r"\W?\d+,\d[^\s,;]*", str(item.values.get(key)))  # one number with a decimal comma, or two
    if doubtful and edges:
        advice = "Use a decimal point, and [brackets] for a list."
        item.fail(key, f"is {doubtful[0]}, which may be one number or two. {advice}")
    values = (item.number(key, *limits),) if doubtful else item.numbers(key, *limits, parse_fraction)
    if not values:
        item.fail(key, "is missing or empty.")
    if len(values) not in (1, edges + 1):
        item.fail(key, f"has {len(values)} values, and edges_nm has {edges}. Give one value, or one more than edges.")
    return values


def _read_adjustments(section: Section, key: str, tables: tuple[BandTable, ...]) -> tuple[VendorAdjustment, ...]:
    """Read the vendor's adjustments, each of which names a band of these tables."""
    names = list(dict.fromkeys(name for table in tables for name in table.band_names))
    adjustments = []
    for item in section.sections(key, ADJUSTMENT_KEYS):
        if not names:
            section.fail(key, NEEDS_BAND_NAMES)
        band = item.choice("band", names)
        offset = item.number("offset", *OFFSET_RANGE) if "offset" in item else 0.0
        adjustments.append(VendorAdjustment(band, item.number("gain", *GAIN_RANGE), offset))
    _refuse_repeats(section, key, [adjustment.band for adjustment in adjustments], "band")
    return tuple(adjustments)


def _refuse_repeats(section: Section, key: str, values: Sequence[Hashable], what: str) -> None:
    """Raise an error if one of a key's values stands twice. `what` is the word for one of them."""
    if len(set(values)) < len(values):
        section.fail(key, f"holds a {what} twice.")
