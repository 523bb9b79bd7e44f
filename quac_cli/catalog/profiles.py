"""The sensor profiles: ours, and those in the folders of QUAC_SENSOR_PATH. Needs no NumPy."""

import os
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from quac_cli.catalog.profile_yaml import KEYS, build_profile
from quac_cli.catalog.yaml_section import Section, read_section
from quac_cli.errors import InputError
from quac_cli.model.profile import Profile
from quac_cli.model.shipped import shipped_folder
from quac_cli.model.text import closest

SHIPPED = shipped_folder("sensors")
SEARCH_PATH = "QUAC_SENSOR_PATH"
GENERIC = "generic"
SUFFIXES = (".yaml", ".yml")


def simplify(name: str) -> str:
    """One spelling for Landsat-8, landsat_8 and LANDSAT8."""
    return re.sub(r"[\W_]+", "", name.casefold())


def list_profiles() -> list[Profile]:
    """Every profile, by name. A user's profile hides ours of the same name."""
    profiles = {simplify(profile.name): profile for profile in _shipped_profiles()}
    for folder in reversed(_user_folders()):  # so that the first folder wins, as in PATH
        profiles |= _folder_profiles(folder)
    return sorted(profiles.values(), key=lambda profile: profile.name.casefold())


def load_profile(name_or_path: str) -> Profile:
    """The profile of that name or alias, in any letter case, or the one in that YAML file."""
    path = Path(name_or_path)
    if path.suffix.lower() in SUFFIXES or len(path.parts) > 1:
        return _read(path)
    profiles, wanted = list_profiles(), simplify(name_or_path)
    names = {simplify(alias): profile for profile in profiles for alias in profile.aliases}
    names |= {simplify(profile.name): profile for profile in profiles}
    if wanted in names:
        return as_called(names[wanted], wanted)
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long
        return _read(path)
    close = closest(wanted, names)
    guess = f" Did you mean {names[close].name}?" if close else ""
    raise InputError(
        f"There is no sensor profile called '{name_or_path}'.{guess} "
        "`quac sensors list` shows the names; --sensor also takes a .yaml file."
    )


def as_called(profile: Profile, name: str) -> Profile:
    """The profile with the table that has this alias as its main one: SuperDove's bands are not the first Dove's."""
    tables = sorted(profile.tables, key=lambda table: simplify(name) not in map(simplify, table.aliases))
    return replace(profile, tables=tuple(tables))


@cache
def shipped_profile(name: str) -> Profile:
    """One of our own profiles, whatever the user's folders hold."""
    return _read(SHIPPED / f"{name}.yaml", shipped=True)


@cache
def _shipped_profiles() -> tuple[Profile, ...]:
    return tuple(shipped_profile(path.stem) for path in _profile_files(SHIPPED))


@cache
def _shipped_stems() -> dict[str, str]:
    return {simplify(file.stem): file.stem for file in _profile_files(SHIPPED)}


def _read(path: Path, shipped: bool = False) -> Profile:
    section = read_section(path, KEYS, shipped)
    if shipped and path.stem == GENERIC:
        return build_profile(section, Profile("", "", 0.0, (), (), ()))
    base = _extended(section)
    return build_profile(section, base if shipped else _with_namesake(base, section.text("name")))


def _extended(section: Section) -> Profile:
    name = simplify(section.text("extends")) if "extends" in section else GENERIC
    if name not in _shipped_stems():
        section.fail("extends", "must name a profile that comes with quac; `quac sensors list` shows them.")
    return shipped_profile(_shipped_stems()[name])


def _with_namesake(base: Profile, name: str) -> Profile:
    """A profile with the name of one of ours is of the same sensor, which flies and stores its values as before."""
    if name not in _shipped_stems().values():
        return base
    ours = shipped_profile(name)
    return replace(
        base,
        platform=ours.platform or base.platform,
        scalings=ours.scalings or base.scalings,
        vendor_adjustments=ours.vendor_adjustments or base.vendor_adjustments,
        overpass_time=ours.overpass_time or base.overpass_time,
    )


def _user_folders() -> list[Path]:
    entries = (entry.strip().strip('"') for entry in os.environ.get(SEARCH_PATH, "").split(os.pathsep))
    return [Path(entry).expanduser() for entry in entries if entry]


def _profile_files(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"{folder}, named in {SEARCH_PATH}, cannot be listed: {error.strerror}.") from None
    return [path for path in paths if path.suffix.lower() in SUFFIXES and not path.name.startswith(".")]


def _folder_profiles(folder: Path) -> dict[str, Profile]:
    profiles: dict[str, Profile] = {}
    for profile in map(_read, _profile_files(folder)):
        if earlier := profiles.get(simplify(profile.name)):
            raise InputError(f"{profile.source}: 'name' is {profile.name}, as in {earlier.source}. Rename one.")
        profiles[simplify(profile.name)] = profile
    return profiles
