"""quac sensors: the catalog of sensor profiles."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Any

import click

from quac_cli.commands.terminal import printable
from quac_cli.model.profile import REFLECTIVE_NM, BandTable, IndexFilter, Overpass, Profile, Scaling, VendorAdjustment

SUMMARY_KEYS = ("name", "description", "aliases", "band_counts", "source")
DERIVED_KEYS = ("wavelengths_nm", "fwhm_nm", "band_names", "band_counts")  # shown after the profile's own fields

json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")


@click.group()
def sensors() -> None:
    """List the sensor profiles, or show one.

    Profiles in the folders named in QUAC_SENSOR_PATH are included.

    \b
    Example:
      quac sensors show landsat8
    """


@sensors.command("list")
@json_flag
def list_sensors(as_json: bool) -> None:
    """List the sensor profiles.

    \b
    Example:
      quac sensors list --json
    """
    from quac_cli.catalog.profiles import list_profiles

    profiles = list_profiles()
    if as_json:
        click.echo(json.dumps({"sensors": [_attributes(profile, SUMMARY_KEYS) for profile in profiles]}))
    else:
        _print_table(("Name", "Sensor", "Bands", "Range, nm"), map(_summary_row, profiles))


@sensors.command()
@click.argument("name")
@json_flag
def show(name: str, as_json: bool) -> None:
    """Show the profile called NAME, or check and show the YAML file NAME.

    \b
    Example:
      quac sensors show worldview2
    """
    from quac_cli.catalog.profiles import load_profile
    from quac_cli.catalog.responses import read_responses

    profile = load_profile(name)
    for table in profile.tables:
        if table.responses:
            read_responses(table)  # to report a fault in the file now
    if as_json:
        click.echo(json.dumps(_attributes(profile, (*profile._fields, *DERIVED_KEYS))))
        return
    _print_table(("Profile", profile.name), _settings(profile))
    if profile.tables:
        _print_table(("Band", "Name", "Centre, nm", "FWHM, nm"), _band_rows(profile.tables[0]))


def _attributes(record: object, keys: Sequence[str]) -> dict[str, Any]:
    """Return these attributes of a profile, or of a part of one, as the members of a JSON object."""
    return {key: _for_json(getattr(record, key)) for key in keys}


def _for_json(value: Any) -> Any:
    """Convert a value of a profile, so that its named tuples become objects and not lists."""
    if hasattr(value, "_fields"):
        return _attributes(value, value._fields)
    return list(map(_for_json, value)) if isinstance(value, tuple) else value


def _summary_row(profile: Profile) -> tuple[str, ...]:
    return profile.name, profile.description, _band_counts(profile), _wavelength_range(profile)


def _band_counts(profile: Profile) -> str:
    return ", ".join(map(str, profile.band_counts)) or "any"


def _wavelength_range(profile: Profile) -> str:
    """Describe the part of the reflective range that the sensor covers, as in 443-2201."""
    lowest, highest = REFLECTIVE_NM
    centres = [nm for table in profile.tables for nm in table.wavelengths_nm if nm <= highest]
    ends = profile.range_nm or centres or REFLECTIVE_NM
    return f"{max(min(ends), lowest):.0f}-{min(max(ends), highest):.0f}"


def _settings(profile: Profile) -> list[tuple[str, str]]:
    """Return a title and a text for each setting that the profile has."""
    rows = [
        ("Sensor", profile.description),
        ("Also called", ", ".join(profile.aliases)),
        ("Platform", profile.platform),
        ("Overpass time", "\n".join(map(_overpass_text, profile.overpass_time))),
        ("Bands", _band_counts(profile)),
        ("Responses", profile.tables[0].responses if profile.tables else ""),
        ("Range", f"{_wavelength_range(profile)} nm"),
        ("Solar temperature", f"{profile.solar_temperature:g} K"),
        ("Selection channels", ", ".join(f"{nm:g} nm" for nm in profile.selection_nm)),
        ("Vegetation", "\nelse ".join(map(_filter_text, profile.vegetation)) or "none"),
        ("Other filters", "\n".join(map(_filter_text, profile.filters)) or "none"),
        ("Own scalings", "\n".join(map(_scaling_text, profile.scalings))),
        ("Common scalings", "\n".join(scaling.name for scaling in profile.common_scalings)),
        ("Vendor's adjustments", "\n".join(map(_adjustment_text, profile.vendor_adjustments))),
        ("File", profile.source),
    ]
    return [row for row in rows if row[1]]


def _overpass_text(overpass: Overpass) -> str:
    hours, minutes = divmod(round(60 * overpass.hour), 60)
    clock = f"{hours}:{minutes:02}"
    return f"{clock} in {overpass.year:g}" if overpass.year else clock


def _filter_text(rule: IndexFilter) -> str:
    return f"{rule.name}: index of {rule.first_nm:g} and {rule.second_nm:g} nm > {rule.threshold:g}"


def _scaling_text(scaling: Scaling) -> str:
    lines = [scaling.name, f"to {scaling.units}, with prior {scaling.prior:g}"]
    for title, values in (("scale", scaling.scale), ("offset", scaling.offset), ("edges, nm", scaling.edges_nm)):
        if any(values):
            lines.append(f"{title}: " + ", ".join(f"{value:g}" for value in values))
    return "\n  ".join(lines)


def _adjustment_text(adjustment: VendorAdjustment) -> str:
    return f"{adjustment.band}: gain {adjustment.gain:g}, offset {adjustment.offset:g}"


def _band_rows(table: BandTable) -> Iterable[tuple[str, ...]]:
    """Yield each band's number, name, centre and width, as text."""
    for band, centre in enumerate(table.wavelengths_nm):
        name = table.band_names[band] if table.band_names else ""
        if band in table.panchromatic:
            name += " (pan)"
        width = f"{table.fwhm_nm[band]:g}" if table.fwhm_nm else ""
        yield str(band + 1), name, f"{centre:g}", width


def _print_table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table to stdout. Its cells are shown as they are, and never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    def plain(cell: str) -> Text:
        return Text("\n".join(map(printable, cell.split("\n"))))

    table = Table(*(Column(plain(title), overflow="fold") for title in titles), box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*map(plain, row))
    Console().print(table)
