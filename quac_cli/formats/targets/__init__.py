"""The file of --targets: a table or GeoJSON, and the spectra that it names."""

from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.targets.geojson import geojson_targets
from quac_cli.formats.targets.table import table_targets
from quac_cli.model.target import Spectrum, Target
from quac_cli.model.text import read_text

MOST_TARGETS = 200


def read_targets(path: Path) -> list[Target]:
    text = read_text(path)
    targets = geojson_targets(text, path) if text.lstrip().startswith("{") else table_targets(text, path)
    if not 0 < len(targets) <= MOST_TARGETS:
        raise InputError(f"{path} holds {len(targets)} targets; --targets takes from 1 to {MOST_TARGETS}.")
    return _named_apart(targets)


def _named_apart(targets: list[Target]) -> list[Target]:
    """Messages name a target, so namesakes get their place in the file."""
    names = [one.name for one in targets]
    return [
        one._replace(name=f"{one.name} ({place})") if names.count(one.name) > 1 else one
        for place, one in enumerate(targets, 1)
    ]


def spectrum_files(targets: list[Target]) -> tuple[Path, ...]:
    spectra = (one.reflectance for one in targets if isinstance(one.reflectance, Spectrum))
    return tuple(dict.fromkeys(path for spectrum in spectra for path in spectrum.files))
