"""Outputs are written under temporary names, and take their own only when all of them are whole."""

import os
import re
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from quac_cli.errors import OutputError
from quac_cli.formats.cube import cannot_write
from quac_cli.formats.siblings import DATA_SUFFIXES, TIFF_SUFFIXES

PART, OLD = ".quac-part", ".quac-old"
PART_PATTERN = rf"{re.escape(PART)}(\.\w+\.tmp)?"  # GDAL adds .ovr.tmp for the overviews of a COG

# What GDAL or ENVI would read along with an image, and believe over it.
_SIDECARS = (".aux.xml", ".ovr", ".msk", ".enp", ".sta", ".hdr")


class Staging:
    """A set of outputs, whose names are checked at once, before any work.

    The last of `finals` is the file that makes the set look whole. No output may replace one of `protected`.
    """

    def __init__(self, finals: Sequence[Path], protected: Iterable[Path], overwrite: bool) -> None:
        self._finals, self._overwrite = list(finals), overwrite
        self._token = os.urandom(4).hex()
        self._asked: set[Path] = set()
        self._began = time.time()
        inputs = list(protected)
        for index, final in enumerate(self._finals):
            if any(_same(final, other) for other in self._finals[:index]):
                raise OutputError(f"{final} is named for two outputs. Give each its own name.")
            _check_inputs(final, inputs)
        for final in reversed(self._finals):
            self._check_free(final)
            self._check_folder(final)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        for final in self._finals:
            _remove(self._aside(final, PART))
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            named = [final for final in self._finals if str(self._aside(final, PART)) == str(error.filename)]
            raise cannot_write((named or self._finals)[-1], error) from error

    def path(self, final: Path) -> Path:
        """Return where to write what `commit` will name `final`."""
        if final not in self._finals:
            raise ValueError(f"{final} is not among the staged outputs")
        self._asked.add(final)
        return self._aside(final, PART)

    def commit(self) -> None:
        """Give the files that were written their names.

        The old files are moved away from the last to the first, and the new ones in from the first to the last.
        So a mixture of old and new never looks like a whole set.
        """
        finals = [final for final in self._finals if final in self._asked]
        for final in finals:
            self._check_free(final)  # another program may have taken the name since
        # A lone file needs no stepping aside: replacing it is atomic.
        old = [*(reversed(finals) if len(finals) > 1 else ()), *(path for final in finals for path in _sidecars(final))]
        leaving = [(path, self._aside(path, OLD)) for path in dict.fromkeys(old) if os.path.lexists(path)]
        _move_all([*leaving, *((self._aside(final, PART), final) for final in finals)], finals)
        for _, aside in leaving:
            _remove(aside)
        self._sweep(finals)

    def _aside(self, path: Path, suffix: str) -> Path:
        """Return a hidden name beside a file, which is this run's own."""
        return path.with_name(f".{_short(path)}.{self._token}{suffix}")

    def _check_free(self, final: Path) -> None:
        """Refuse a name that is taken, unless the run may overwrite."""
        if os.path.exists(final) and not final.is_file():  # noqa: PTH110
            raise OutputError(f"{final} is a folder or a device. Name a file for the output.")
        for path in (final, *(path for path in _sidecars(final) if path.suffix == ".hdr")):
            if os.path.lexists(path) and not self._overwrite:
                raise OutputError(f"{path} exists already. Use --overwrite to replace it.")

    def _check_folder(self, final: Path) -> None:
        """Refuse a name in a folder that is missing or cannot be written to."""
        probe = self._aside(final, PART)
        try:
            if not final.parent.is_dir():
                raise OutputError(f"{final} cannot be written: the folder {final.parent} does not exist.")
            with suppress(FileNotFoundError):
                final.lstat()  # fails on a name that is too long
            probe.touch(exist_ok=False)
        except OSError as error:
            raise cannot_write(final, error) from None
        finally:
            _remove(probe)

    def _sweep(self, finals: Sequence[Path]) -> None:
        """Remove what a killed run left of these same outputs. A live run keeps touching its files."""
        names = "|".join(re.escape(_short(final)) for final in finals)
        leftover = re.compile(rf"\.({names})\.[0-9a-f]{{8}}({PART_PATTERN}|{OLD})")
        for folder in {final.parent for final in finals}:
            with suppress(OSError):
                for name in filter(leftover.fullmatch, os.listdir(folder)):  # noqa: PTH208 (no Path for each name)
                    if (folder / name).lstat().st_mtime < self._began:
                        _remove(folder / name)


def _move_all(moves: Sequence[tuple[Path, Path]], finals: Sequence[Path]) -> None:
    """Make all of the renames, or none."""
    begun = []
    try:
        for source, target in moves:
            source.lstat()
            begun.append((source, target))  # first, since Ctrl-C may come between a rename and the next line
            source.replace(target)
    except BaseException as error:
        with suppress(OSError):  # stop at a failure: going on could put an old header over new data
            for source, target in reversed(begun):
                if not os.path.lexists(source):
                    target.replace(source)
        if isinstance(error, OSError):
            raise cannot_write(finals[-1], error) from None
        raise


def _short(path: Path) -> str:
    """Return a name that leaves room for our additions within the 255 bytes that file systems allow."""
    name = os.fsencode(path.name)
    if len(name) <= 200:
        return path.name
    import hashlib

    return hashlib.sha256(name).hexdigest()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _sidecars(final: Path) -> list[Path]:
    """Return the files beside an image that other programs would read with it."""
    is_image = final.suffix.lower() in (*DATA_SUFFIXES, *TIFF_SUFFIXES)
    paths = [final.with_name(final.name + suffix) for suffix in _SIDECARS if is_image]
    return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 (Path.is_file raises on a long name)


def _same(one: Path, other: Path) -> bool:
    """Tell whether two paths are one file: through any link, and whether or not they exist yet."""
    with suppress(OSError):
        return one.samefile(other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def _check_inputs(final: Path, inputs: Sequence[Path]) -> None:
    """Refuse an output that would replace an input, or be taken for a part of one."""
    replaced = (final, *_sidecars(final))
    for source in inputs:
        if any(_same(path, source) for path in replaced):
            raise OutputError(f"{final} would replace {source}, which is part of the input. Choose another name.")
        if _shadows(final, source):
            raise OutputError(f"{final} would be taken for a part of the input {source}. Choose another name.")


def _shadows(final: Path, source: Path) -> bool:
    """Tell whether a reader that pairs headers with data files by name could pair these two."""
    stem, suffix, theirs = final.stem.lower(), final.suffix.lower(), source.suffix.lower()
    flat = (".hdr", *DATA_SUFFIXES)
    paired = suffix in flat and theirs in flat and stem == source.stem.lower()
    return (paired or (suffix == ".hdr" and stem == source.name.lower())) and _same(final.parent, source.parent)
