"""The YAML form of a sensor profile, read and checked. docs/reference/sensors.md describes it."""

import dataclasses
import os
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from quac_cli.catalog.yaml_section import Section, parse_fraction
from quac_cli.model import choices
from quac_cli.model.profile import BandTable, IndexFilter, Overpass, Profile, Scaling, VendorAdjustment
from quac_cli.model.shipped import shipped_folder
from quac_cli.model.text import plain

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
CHANNEL_NM = (350.0, 2600.0)
BAND_NM = (100.0, 20000.0)  # thermal bands are listed too
SCALING_UNITS = (*(units for units in choices.UNITS if units != choices.DN), choices.SURFACE_REFLECTANCE)
SCALE_RANGE = (1e-12, 1e12)
OFFSET_RANGE = (-1e6, 1e6)
PRIOR_RANGE = (1e-6, 1.0)
DEFAULT_PRIOR = 0.2  # typical of the shipped sensors' own scalings, and above any common one
UNKNOWN_PLATFORM = "unknown"


def build_profile(section: Section, base: Profile) -> Profile:
    """The profile that `section` describes, with `base`'s settings and bands where it is silent."""
    others = tuple(map(_other_table, section.sections("other_tables", (*TABLE_KEYS, "aliases", "responses"))))
    own = (_table(section),) if any(key in section for key in TABLE_KEYS) else base.tables
    tables = _with_responses(section, own) + others
    readers: dict[str, Callable[[str], Any]] = {
        "solar_temperature": lambda key: section.number(key, 1000, 10000),
        "selection_nm": lambda key: section.numbers(key, *CHANNEL_NM),
        "vegetation": lambda key: _filters(section, key),
        "filters": lambda key: _filters(section, key),
        "range_nm": lambda key: _range(section, key),
        "platform": lambda key: _platform(section, key),
        "scalings": lambda key: _scalings(section, key),
        "common_scalings": lambda key: _scalings(section, key),
        "vendor_adjustments": lambda key: _adjustments(section, key, tables),
        "match": lambda key: section.choice(key, ("near", "exact")),
        "overpass_time": lambda key: _overpasses(section, key),
    }
    return dataclasses.replace(
        base,
        name=section.text("name"),
        description=section.text("description") if "description" in section else "",
        aliases=(*section.words("aliases"), *(alias for table in others for alias in table.aliases)),
        extends=base.name if "extends" in section else "",
        source=str(section.path),
        tables=tables,
        **{key: read(key) for key, read in readers.items() if key in section},
    )


def _filters(section: Section, key: str) -> tuple[IndexFilter, ...]:
    filters = []
    for item in section.sections(key, FILTER_KEYS):
        first, second = item.number("first_nm", *CHANNEL_NM), item.number("second_nm", *CHANNEL_NM)
        if first == second:
            item.fail("second_nm", "must differ from first_nm.")
        name = item.text("name") if "name" in item else f"{first:g}/{second:g} nm"
        filters.append(IndexFilter(name, first, second, item.number("threshold", -1, 1)))
    return tuple(filters)


def _range(section: Section, key: str) -> tuple[float, ...]:
    ends = section.numbers(key, *BAND_NM)
    if ends and (len(ends) != 2 or ends[0] >= ends[1]):
        section.fail(key, "must be two wavelengths, the lower first.")
    return ends


def _other_table(section: Section) -> BandTable:
    (table,) = _with_responses(section, (_table(section),))
    return dataclasses.replace(table, aliases=section.words("aliases"))


def _with_responses(section: Section, tables: tuple[BandTable, ...]) -> tuple[BandTable, ...]:
    """The first table with its file of responses, which is read only when it is needed."""
    if "responses" not in section:
        return tables
    if not (tables and tables[0].band_names):
        section.fail("responses", "needs band_names, or 'extends' with a profile that has them.")
    return dataclasses.replace(tables[0], responses=_responses_file(section)), *tables[1:]


def _responses_file(section: Section) -> str:
    """Beside the profile; failing that beside ours, so that a copy of one of ours works."""
    name = section.text("responses")
    if name.casefold() == "none":
        return ""
    paths = [folder / name for folder in (section.path.parent, shipped_folder("sensors"))]
    found = next(filter(os.path.isfile, paths), None)
    return str(found or section.fail("responses", f"names {paths[0]}, which is not a file."))


def _overpasses(section: Section, key: str) -> tuple[Overpass, ...]:
    """One time of day, or a list of years with a time each."""
    if isinstance(section.values[key], str):
        return (Overpass(_hour(section, key)),)
    items = section.sections(key, ("year", "time"))
    by_year = {item.number("year", 1950, 2200): _hour(item, "time") for item in items}
    if len(by_year) < len(items):
        section.fail(key, "holds a year twice.")
    return tuple(Overpass(hour, year) for year, hour in sorted(by_year.items()))


def _hour(section: Section, key: str) -> float:
    clock = re.fullmatch(r"(0?[6-9]|1[0-7]):([0-5]\d)(:00)?", plain(section.text(key)))
    if not clock:
        section.fail(key, "must be a time from 6:00 to 17:59, such as 10:30.")
    return int(clock[1]) + int(clock[2]) / 60


def _table(section: Section) -> BandTable:
    centres = section.numbers("wavelengths_nm", *BAND_NM)
    if not centres:
        section.fail("wavelengths_nm", "is missing or empty.")
    widths, names = section.numbers("fwhm_nm", 0.1, 5000), section.words("band_names")
    if len(widths) == 1:
        widths *= len(centres)
    for key, values in (("fwhm_nm", widths), ("band_names", names)):
        if values and len(values) != len(centres):
            section.fail(key, f"has {len(values)} values, and wavelengths_nm has {len(centres)}.")
    if len({name.casefold() for name in names}) < len(names):
        section.fail("band_names", "holds a name twice.")
    table = BandTable(centres, widths, names, label=section.text("label") if "label" in section else "")
    stacks = section.values.get("stacks", [])
    return dataclasses.replace(
        table,
        panchromatic=_selection(section, "panchromatic", section.values.get("panchromatic", []), table),
        stacks=tuple(
            _selection(section, "stacks", one, table) for one in (stacks if isinstance(stacks, list) else [stacks])
        ),
    )


def _selection(section: Section, key: str, value: object, table: BandTable) -> tuple[int, ...]:
    """Bands, from 0, given as names, numbers from 1, or ranges of numbers."""
    names, count = [name.casefold() for name in table.band_names], len(table.wavelengths_nm)
    chosen: list[int] = []
    for word in Section(section.path, {key: value}, (key,), section.where).words(key):
        numbers = re.fullmatch(r"(\d{1,6})(?:\s*-\s*(\d{1,6}))?", plain(word))
        if word.casefold() in names:
            chosen.append(names.index(word.casefold()))
        elif numbers and 1 <= int(numbers[1]) <= int(numbers[2] or numbers[1]) <= count:
            chosen += range(int(numbers[1]) - 1, int(numbers[2] or numbers[1]))
        else:
            section.fail(key, f"holds {word!r}, which is neither in band_names nor a band number from 1 to {count}.")
    if len(set(chosen)) < len(chosen):
        section.fail(key, "holds a band twice.")
    return tuple(chosen)


def _platform(section: Section, key: str) -> str:
    platform = section.choice(key, (*choices.PLATFORMS, UNKNOWN_PLATFORM))
    return "" if platform == UNKNOWN_PLATFORM else platform


def _scalings(section: Section, key: str) -> tuple[Scaling, ...]:
    scalings = tuple(map(_scaling, section.sections(key, SCALING_KEYS)))
    if len({scaling.name for scaling in scalings}) < len(scalings):
        section.fail(key, "holds a name twice.")
    return scalings


def _scaling(item: Section) -> Scaling:
    """Radiance is converted to W/m²/sr/µm, so that the engine meets one unit of it."""
    name = item.text("name")
    units = item.choice("units", SCALING_UNITS)
    prior = item.number("prior", *PRIOR_RANGE) if "prior" in item else DEFAULT_PRIOR
    edges = item.numbers("edges_nm", *BAND_NM)
    if any(lower >= upper for lower, upper in pairwise(edges)):
        item.fail("edges_nm", "must ascend.")
    scale = _per_interval(item, "scale", SCALE_RANGE, len(edges))
    offset = _per_interval(item, "offset", OFFSET_RANGE, len(edges)) if "offset" in item else (0.0,)
    if watts := choices.WATTS_PER_UNIT.get(units):
        units = choices.WATTS
        scale = tuple(watts * value for value in scale)
        offset = tuple(watts * value for value in offset)
    return Scaling(name, units, prior, scale, offset, edges)


def _per_interval(item: Section, key: str, limits: tuple[float, float], edges: int) -> tuple[float, ...]:
    lone = re.fullmatch(r"\W?\d+,\d[^\s,;]*", str(item.values.get(key)))  # one number with a decimal comma, or two
    if lone and edges:
        item.fail(key, f"is {lone[0]}, which may be one number or two. Use a decimal point, and [brackets] for a list.")
    values = (item.number(key, *limits),) if lone else item.numbers(key, *limits, parse_fraction)
    if not values:
        item.fail(key, "is missing or empty.")
    if len(values) not in (1, edges + 1):
        item.fail(key, f"has {len(values)} values, and edges_nm has {edges}. Give one value, or one more than edges.")
    return values


def _adjustments(section: Section, key: str, tables: tuple[BandTable, ...]) -> tuple[VendorAdjustment, ...]:
    names = [name for table in tables for name in table.band_names]
    adjustments = []
    for item in section.sections(key, ADJUSTMENT_KEYS):
        if not names:
            section.fail(key, "needs band_names, or 'extends' with a profile that has them.")
        band = item.choice("band", list(dict.fromkeys(names)))
        offset = item.number("offset", *OFFSET_RANGE) if "offset" in item else 0.0
        adjustments.append(VendorAdjustment(band, item.number("gain", 0.1, 10), offset))
    if len({adjustment.band for adjustment in adjustments}) < len(adjustments):
        section.fail(key, "holds a band twice.")
    return tuple(adjustments)
