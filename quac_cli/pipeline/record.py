"""How and when a run was made, for its report."""

from __future__ import annotations

import datetime
import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quac_cli.model.choices import flag_of
from quac_cli.model.option import Bounds
from quac_cli.options import Options


class Record(NamedTuple):
    """A run's time, and the command that would repeat it. The run may have come from a batch or from Python."""

    command: str
    time: datetime.datetime


def record_of(command: str, paths: Sequence[Path | str], options: Options, **other_flags: object) -> Record:
    """Write down a run of this command. `other_flags` are the command's own, which are no options."""
    words = ["quac", command, *map(_as_argument, paths)]
    for option in options.given:
        words += _as_typed(option.flag, options[option.name], spaced=isinstance(option.kind, Bounds))
    for name, value in other_flags.items():
        words += [] if value is None else _as_typed(flag_of(name), value)
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return Record(quoted(words), datetime.datetime.now(datetime.UTC))


def _as_argument(path: Path | str) -> str:
    """Return a file's name so that it cannot be taken for a flag."""
    return f"{os.curdir}{os.sep}{path}" if str(path).startswith("-") else str(path)


def _as_typed(flag: str, value: Any, spaced: bool = False) -> list[str]:
    """Return a flag and its value as a user would type them. Several numbers have commas between, unless `spaced`."""
    if value is True:
        return [flag]
    if isinstance(value, Mapping):
        return [word for key, setting in value.items() for word in (flag, f"{key}={setting}")]
    if isinstance(value, str | Path | datetime.date):
        return [flag, str(value)]
    numbers = [f"{number:.12g}" for number in np.array(value, float).ravel()]
    return [flag, *numbers] if spaced else [flag, ",".join(numbers)]
