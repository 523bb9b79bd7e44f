"""quac sensors: the catalog of sensor profiles."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from quac_cli.model.profile import BandTable, IndexFilter, Overpass, Profile, Scaling, VendorAdjustment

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
        click.echo(json.dumps({"sensors": [_summary(profile) for profile in profiles]}))
    else:
        _print_table(("Name", "Sensor", "Bands", "Range, nm"), map(summary_row, profiles))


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
        bands = {key: getattr(profile, key) for key in ("wavelengths_nm", "fwhm_nm", "band_names")}
        click.echo(json.dumps(asdict(profile) | bands | {"band_counts": profile.band_counts}))
        return
    _print_table(("Profile", profile.name), _settings(profile))
    if profile.tables:
        _print_table(("Band", "Name", "Centre, nm", "FWHM, nm"), _band_rows(profile.tables[0]))


def summary_row(profile: Profile) -> tuple[str, ...]:
    from quac_cli.catalog.profile_yaml import CHANNEL_NM

    centres = [nm for table in profile.tables for nm in table.wavelengths_nm if nm <= CHANNEL_NM[1]]
    ends = profile.range_nm or centres or CHANNEL_NM
    counts = ", ".join(map(str, profile.band_counts)) or "any"
    return (
        profile.name,
        profile.description,
        counts,
        f"{max(min(ends), CHANNEL_NM[0]):.0f}-{min(max(ends), CHANNEL_NM[1]):.0f}",
    )


def _summary(profile: Profile) -> dict[str, Any]:
    return {key: getattr(profile, key) for key in ("name", "description", "aliases", "band_counts", "source")}


def _settings(profile: Profile) -> list[tuple[str, str]]:
    _, _, counts, ends = summary_row(profile)
    rows = [
        ("Sensor", profile.description),
        ("Also called", ", ".join(profile.aliases)),
        ("Platform", profile.platform),
        ("Overpass time", "\n".join(map(_overpass, profile.overpass_time))),
        ("Bands", counts),
        ("Responses", profile.tables[0].responses if profile.tables else ""),
        ("Range", f"{ends} nm"),
        ("Solar temperature", f"{profile.solar_temperature:g} K"),
        ("Selection channels", ", ".join(f"{nm:g} nm" for nm in profile.selection_nm)),
        ("Vegetation", "\nelse ".join(map(_rule, profile.vegetation)) or "none"),
        ("Other filters", "\n".join(map(_rule, profile.filters)) or "none"),
        ("Own scalings", "\n".join(map(_scaling, profile.scalings))),
        ("Common scalings", "\n".join(scaling.name for scaling in profile.common_scalings)),
        ("Vendor's adjustments", "\n".join(map(_adjustment, profile.vendor_adjustments))),
        ("File", profile.source),
    ]
    return [row for row in rows if row[1]]


def _overpass(overpass: Overpass) -> str:
    hours, minutes = divmod(round(60 * overpass.hour), 60)
    return f"{hours}:{minutes:02}" + (f" in {overpass.year:g}" if overpass.year else "")


def _rule(rule: IndexFilter) -> str:
    return f"{rule.name}: index of {rule.first_nm:g} and {rule.second_nm:g} nm > {rule.threshold:g}"


def _scaling(scaling: Scaling) -> str:
    lists = {"scale": scaling.scale, "offset": scaling.offset, "edges, nm": scaling.edges_nm}
    lines = [
        f"{title}: {', '.join(f'{value:g}' for value in values)}" for title, values in lists.items() if any(values)
    ]
    return "\n  ".join([scaling.name, f"to {scaling.units}, with prior {scaling.prior:g}", *lines])


def _adjustment(adjustment: VendorAdjustment) -> str:
    return f"{adjustment.band}: gain {adjustment.gain:g}, offset {adjustment.offset:g}"


def _band_rows(table: BandTable) -> Iterable[tuple[str, ...]]:
    for band, centre in enumerate(table.wavelengths_nm):
        name = (table.band_names[band] if table.band_names else "") + " (pan)" * (band in table.panchromatic)
        yield str(band + 1), name, f"{centre:g}", f"{table.fwhm_nm[band]:g}" if table.fwhm_nm else ""


def _print_table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(Text(title), overflow="fold") for title in titles), box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*map(Text, row))
    Console().print(table)
