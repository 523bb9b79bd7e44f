"""How and when a run was made, for its report."""

from __future__ import annotations

import datetime
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.model.options import Options

WITHOUT_BEARING = ("threads", "overwrite")  # on the result


class Record(NamedTuple):
    command: str  # that would repeat the run, which may have come from a batch or from Python
    time: datetime.datetime


def record_of(command: str, paths: Sequence[Path | str], options: Options, **other_flags: object) -> Record:
    given = {one.name: getattr(options, one.name) for one in fields(options) if one.name not in WITHOUT_BEARING}
    flags = (word for name, value in (given | other_flags).items() for word in _flag(name, value))
    return Record(shlex.join(["quac", command, *map(str, paths), *flags]), datetime.datetime.now(datetime.UTC))


def _flag(name: str, value: object) -> Iterator[str]:
    """Nothing where it has its default."""
    flag = f"--{name.replace('_', '-')}"
    if value is None or value is False or (isinstance(value, str) and value == getattr(Options, name, None)):
        return
    if isinstance(value, Mapping):
        yield from (word for key, setting in value.items() for word in ("--co", f"{key}={setting}"))
    elif value is True:
        yield flag
    elif isinstance(value, str | Path | datetime.date):
        yield from (flag, str(value))
    else:
        numbers = [f"{number:.12g}" for number in np.array(value, float).ravel()]
        yield from (flag, *(numbers if name == "bounds" else [",".join(numbers)]))
