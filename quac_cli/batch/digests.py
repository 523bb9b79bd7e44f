"""What an output records of its input and its settings. Content only: names, places and times change in a copy."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.registry import open_corrected
from quac_cli.formats.siblings import data_beside, existing, header_beside
from quac_cli.options import Options

INPUT_KEY, SETTINGS_KEY = "quac batch input", "quac batch settings"
PIECES, PIECE_BYTES = 16, 2**16  # read of a large input; a smaller one is read whole


def input_digest(files: Iterable[Path]) -> str:
    """Return a digest of a scene's files."""
    return _digest(sorted(map(_sampled, set(files))))


def settings_digest(options: Options, table: Path | None) -> str:
    """Return a digest of all that decides the output's pixels, but for the scene.

    Defaults are left out, so that a flag added by a later version does not date every output.
    """
    values = {option.name: options[option.name] for option in options.given if option.changes_image}
    changed = {name: sorted(value.items()) if isinstance(value, Mapping) else value for name, value in values.items()}
    for name, path in named_files(options, table).items():  # a reference may be a gigabyte
        changed[name] = sorted(map(_sampled if name == "reference" else _whole, files_of(name, path)))
    return _digest(sorted(changed.items()))


def named_files(options: Options, table: Path | None) -> dict[str, Path]:
    """Return the files that the options and --gain-offset name."""
    return options.input_files | ({"table": table} if table else {})


def files_of(flag: str, path: Path) -> list[Path]:
    """Return all the files that one such file stands for."""
    if flag == "targets":
        from quac_cli.formats.text.targets import read_targets, spectrum_files

        return [path, *spectrum_files(read_targets(path))]
    if flag == "reference":
        with open_corrected(path, for_pixels=False) as cube:
            return list(filter(os.path.isfile, cube.meta.files))
    return _parts(path)


def _parts(path: Path) -> list[Path]:
    """Return a file, and the other half of its ENVI pair."""
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{path} does not exist, or is not a file.")
    if path.suffix.lower() == ".hdr":
        return [path, *data_beside(path), *existing(path.parent, [f"{path.stem}.sli"])]
    header = None if path.suffix.lower() in (".csv", ".txt", ".yaml", ".yml") else header_beside(path)
    return [path, header] if header else [path]


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _whole(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _sampled(path: Path) -> str:
    """Return the digest of a file; of a large one, that of its size and of evenly spread pieces."""
    size = path.stat().st_size
    if size <= PIECES * PIECE_BYTES:
        return _whole(path)
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for piece in range(PIECES):
            file.seek(piece * (size - PIECE_BYTES) // (PIECES - 1))
            digest.update(file.read(PIECE_BYTES))
    return digest.hexdigest()
