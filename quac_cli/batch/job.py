"""One scene's work, and how it went. Both travel between processes."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from quac_cli.batch.marks import TABLE_ENDING
from quac_cli.corrections.interface import MapFile
from quac_cli.formats.outputs.staging import PART_PATTERN
from quac_cli.options import Options

DONE, SKIPPED, FAILED, PENDING = STATUSES = ("done", "skipped", "failed", "pending")


@dataclass(frozen=True)
class Job:
    """One scene to correct, with all that its worker needs to know."""

    source: Path
    target: Path
    out_dir: Path
    options: Options
    settings: str  # the digest of the options and the table
    table: Path | None = None  # applied in place of an estimate
    update: bool = False  # replace an output of ours that is out of date
    version: str = ""  # of the quac that planned it
    table_maps: tuple[MapFile, ...] = ()

    @property
    def maps(self) -> list[MapFile]:
        return [*self.table_maps, *self.options.map_files]

    @property
    def image_files(self) -> list[Path]:
        return [self.target, self.target.with_suffix(".img")] if self.target.suffix == ".hdr" else [self.target]

    def beside(self, ending: str) -> Path:
        """Return the path of the output's side file with this ending."""
        return self.target.with_name(self.target.stem + ending)

    @property
    def files(self) -> list[Path]:
        """All that the job may write."""
        maps = [self.beside(kind.ending) for kind in self.maps]
        named = [path for path in (self.options.report, self.options.quality) if path]
        return [*self.image_files, self.beside(TABLE_ENDING), *maps, *named]

    def temporaries(self) -> list[Path]:
        """Find the temporary files that a run of this job has left."""
        names = "|".join(re.escape(path.name) for path in self.files)
        pattern = re.compile(rf"\.({names})\.[0-9a-f]+{PART_PATTERN}")
        with suppress(OSError):
            return [self.target.with_name(name) for name in os.listdir(self.target.parent) if pattern.fullmatch(name)]  # noqa: PTH208
        return []

    def sweep(self) -> None:
        """Tidy up for a process that died at this job."""
        for path in self.temporaries():
            with suppress(OSError):
                path.unlink()


@dataclass(frozen=True)
class Outcome:
    """How a job went: a row of the summary."""

    status: str = PENDING
    sensor: str = ""
    method: str = ""
    verdict: str = ""
    reasons: str = ""
    warnings: str = ""
    remarks: tuple[tuple[str, str], ...] = ()  # for the terminal, each with its label: of a scene that was just done
    seconds: float | None = None
    error: str = ""
    error_bound: float | None = None
