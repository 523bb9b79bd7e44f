"""The catalog of sensor profiles: those that come with quac, and those in the folders of QUAC_SENSOR_PATH.

Needs no NumPy. The YAML reader is imported only when a file has to be parsed: a wheel has our own profiles prebuilt.
"""

from __future__ import annotations

import os
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from quac_cli.errors import InputError
from quac_cli.model.paths import shipped_folder
from quac_cli.model.profile import Profile
from quac_cli.text_files import closest

if TYPE_CHECKING:
    from quac_cli.catalog.yaml_section import Section

SHIPPED = shipped_folder("sensors")
PREBUILT = "profiles.pickle"  # in SHIPPED; written into the wheel by sensors/build_hook.py
SEARCH_PATH = "QUAC_SENSOR_PATH"
GENERIC = "generic"
SUFFIXES = (".yaml", ".yml")
LONGEST_SHORT_NAME = 4  # letters and digits


def list_profiles() -> list[Profile]:
    """Return every profile, sorted by name. A user's profile hides ours of the same name."""
    profiles = {simplify(profile.name): profile for profile in map(shipped_profile, _shipped_stems())}
    for folder in reversed(_user_folders()):  # so that the first folder wins, as in PATH
        profiles |= _folder_profiles(folder)
    return sorted(profiles.values(), key=lambda profile: profile.name.casefold())


def load_profile(name_or_path: str) -> Profile:
    """Return the profile of that name or alias, in any spelling, or read the one in that YAML file."""
    path = Path(name_or_path)
    if path.suffix.lower() in SUFFIXES or len(path.parts) > 1:
        return _read_profile(path)
    wanted = simplify(name_or_path)
    profiles = list_profiles()
    by_name = {simplify(alias): profile for profile in profiles for alias in profile.aliases}
    by_name |= {simplify(profile.name): profile for profile in profiles}
    if wanted in by_name:
        return as_called(by_name[wanted], wanted)
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long
        return _read_profile(path)
    close = closest(wanted, by_name)
    guess = f" Did you mean {by_name[close].name}?" if close else ""
    raise InputError(
        f"There is no sensor profile called '{name_or_path}'.{guess} "
        "`quac sensors list` shows the names; --sensor also takes a .yaml file."
    )


@cache
def shipped_profile(name: str) -> Profile:
    """Return one of our own profiles by its exact name, whatever the user's folders hold."""
    return _prebuilt_profiles().get(name) or _read_profile(SHIPPED / f"{name}.yaml", shipped=True)


def profiles_named_in(text: str) -> list[Profile]:
    """Return the profiles whose name or alias stands in a text, such as a header's sensor or a file's name.

    Only the longest name counts: AVIRIS-NG is not AVIRIS.
    """
    if not text:
        return []
    found = [(profile, _longest_name_in(text, profile)) for profile in list_profiles()]
    longest = max(len(name) for _, name in found)
    return [as_called(profile, name) for profile, name in found if len(name) == longest > 0]


def as_called(profile: Profile, name: str) -> Profile:
    """Return the profile with the table that has this alias as its main one: SuperDove's bands are not Dove's."""
    tables = sorted(profile.tables, key=lambda table: simplify(name) not in map(simplify, table.aliases))
    return profile._replace(tables=tuple(tables))


def precedence(profile: Profile) -> tuple[bool, bool]:
    """Return a key that sorts profiles which fit alike: the user's first, and then those that extend no other."""
    return is_shipped(profile), bool(profile.extends)


def is_shipped(profile: Profile) -> bool:
    """Tell whether a profile comes with quac."""
    return profile.source.startswith(str(SHIPPED))


def simplify(name: str) -> str:
    """Reduce a name to its letters and digits in lower case, so that Landsat-8, landsat_8 and LANDSAT8 are alike."""
    return "".join(filter(str.isalnum, name.casefold()))


def prebuild() -> bytes:
    """Return the content of the PREBUILT file: our profiles, parsed and checked, with the YAML that they came from."""

    def relative(path: str) -> str:
        return Path(path).relative_to(SHIPPED).as_posix()

    profiles = {name: _with_paths(shipped_profile(name), relative) for name in _shipped_stems()}
    return pickle.dumps((_shipped_yaml(), profiles), protocol=5)


@cache
def _prebuilt_profiles() -> dict[str, Profile]:
    """Return the wheel's prebuilt profiles by name. There are none in a checkout, or once a profile has been edited."""

    def absolute(path: str) -> str:
        return f"{SHIPPED}{os.sep}{path.replace('/', os.sep)}"

    with suppress(OSError):
        yaml, profiles = pickle.loads((SHIPPED / PREBUILT).read_bytes())
        if yaml == _shipped_yaml():
            return {name: _with_paths(profile, absolute) for name, profile in profiles.items()}
    return {}


def _with_paths(profile: Profile, convert: Callable[[str], str]) -> Profile:
    """Return the profile with the paths of its own file and of its files of responses converted."""
    tables = (
        table._replace(responses=convert(table.responses)) if table.responses else table for table in profile.tables
    )
    return profile._replace(source=convert(profile.source), tables=tuple(tables))


def _shipped_yaml() -> dict[str, bytes]:
    """Read the files of our own profiles, without parsing them."""
    return {name: (SHIPPED / f"{name}.yaml").read_bytes() for name in _shipped_stems()}


@cache
def _shipped_stems() -> tuple[str, ...]:
    """Return the names of our own profiles, which are those of their files."""
    return tuple(name.rpartition(".")[0] for name in _profile_files(SHIPPED))


def _user_folders() -> list[Path]:
    entries = (entry.strip().strip('"') for entry in os.environ.get(SEARCH_PATH, "").split(os.pathsep))
    return [Path(entry).expanduser() for entry in entries if entry]


def _profile_files(folder: Path) -> list[str]:
    """List the names of the YAML files in a folder, which need not exist."""
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 - every run lists ours, and paths are slow to make
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"{folder}, named in {SEARCH_PATH}, cannot be listed: {error.strerror}.") from None
    return [name for name in names if name.lower().endswith(SUFFIXES) and not name.startswith(".")]


def _folder_profiles(folder: Path) -> dict[str, Profile]:
    """Read the profiles in a user's folder, by their simplified names."""
    profiles: dict[str, Profile] = {}
    for file in _profile_files(folder):
        profile = _read_profile(folder / file)
        if earlier := profiles.get(simplify(profile.name)):
            raise InputError(f"{profile.source}: 'name' is {profile.name}, as in {earlier.source}. Rename one.")
        profiles[simplify(profile.name)] = profile
    return profiles


def _read_profile(path: Path, shipped: bool = False) -> Profile:
    """Read a profile's YAML file. What it leaves out is taken from the profile that it extends."""
    from quac_cli.catalog.profile_yaml import KEYS, build_profile
    from quac_cli.catalog.yaml_section import read_section

    section = read_section(path, KEYS, shipped)
    if shipped and path.stem == GENERIC:
        return build_profile(section, Profile("", "", 0.0, (), (), ()))
    base = _extended_profile(section)
    return build_profile(section, base if shipped else _with_namesake(base, section.text("name")))


def _extended_profile(section: Section) -> Profile:
    """Return the profile that the key `extends` names, or the generic one."""
    wanted = simplify(section.text("extends")) if "extends" in section else GENERIC
    for name in _shipped_stems():
        if simplify(name) == wanted:
            return shipped_profile(name)
    return section.fail("extends", "must name a profile that comes with quac; `quac sensors list` shows them.")


def _with_namesake(base: Profile, name: str) -> Profile:
    """Add the platform, scalings and overpass of our profile of this name, if any: it is of the same sensor."""
    if name not in _shipped_stems():
        return base
    ours = shipped_profile(name)
    return base._replace(
        platform=ours.platform or base.platform,
        scalings=ours.scalings or base.scalings,
        vendor_adjustments=ours.vendor_adjustments or base.vendor_adjustments,
        overpass_time=ours.overpass_time or base.overpass_time,
    )


def _longest_name_in(text: str, profile: Profile) -> str:
    """Return the longest of a profile's simplified name and aliases that stands in the text; empty if none does."""
    names = map(simplify, (profile.name, *profile.aliases))
    return max((name for name in names if _stands_in(text, name)), key=len, default="")


def _stands_in(text: str, name: str) -> bool:
    """Tell whether a text holds a simplified name. A short one must be a word: `Olinda` does not name OLI."""
    if name not in simplify(text):
        return False
    if len(name) > LONGEST_SHORT_NAME:
        return True
    return bool(re.search(rf"(?<![a-z]){'[-_. ]*'.join(name)}(?![a-z])", text.casefold()))
