"""How and when a run was made, for its report."""

from __future__ import annotations

import datetime
import os
import shlex
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.model.choices import flag_of
from quac_cli.model.options import Options


class Record(NamedTuple):
    command: str  # that would repeat the run, which may have come from a batch or from Python
    time: datetime.datetime


def record_of(command: str, paths: Sequence[Path | str], options: Options, **other_flags: object) -> Record:
    given = {one.name: getattr(options, one.name) for one in fields(options)}
    flags = (word for name, value in (given | other_flags).items() for word in _flag(name, value))
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return Record(quoted(["quac", command, *map(str, paths), *flags]), datetime.datetime.now(datetime.UTC))


def _flag(name: str, value: object) -> Iterator[str]:
    """Nothing where it has its default."""
    flag = flag_of(name)
    default = getattr(Options, name, None)
    if value is None or (isinstance(value, str) and value == default):
        return
    if default is False:
        yield from [flag] * bool(value)
    elif isinstance(value, Mapping):
        yield from (word for key, setting in value.items() for word in ("--co", f"{key}={setting}"))
    elif isinstance(value, str | Path | datetime.date):
        yield from (flag, str(value))
    else:
        numbers = [f"{number:.12g}" for number in np.array(value, float).ravel()]
        yield from (flag, *(numbers if name == "bounds" else [",".join(numbers)]))
