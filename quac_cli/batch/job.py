"""One scene's work, and how it went. Both travel between processes."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from quac_cli.batch.marks import TABLE_ENDING
from quac_cli.formats.staging import PART
from quac_cli.formats.tables.map_geotiff import MapKind, maps_asked_for
from quac_cli.model.options import Options

DONE, SKIPPED, FAILED, PENDING = STATUSES = ("done", "skipped", "failed", "pending")


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    out_dir: Path
    options: Options
    settings: str  # the digest of the options and the table
    table: Path | None = None  # applied in place of an estimate
    update: bool = False  # replace an output of ours that is out of date
    version: str = ""  # of the quac that planned it
    table_maps: tuple[MapKind, ...] = ()

    @property
    def maps(self) -> list[MapKind]:
        return [*self.table_maps, *maps_asked_for(self.options)]

    @property
    def image_files(self) -> list[Path]:
        return [self.target, self.target.with_suffix(".img")] if self.target.suffix == ".hdr" else [self.target]

    def beside(self, ending: str) -> Path:
        return self.target.with_name(self.target.stem + ending)

    @property
    def files(self) -> list[Path]:
        """All that the job may write."""
        maps = [self.beside(kind.ending) for kind in self.maps]
        named = [Path(path) for path in (self.options.report, self.options.quality) if path]
        return [*self.image_files, self.beside(TABLE_ENDING), *maps, *named]

    def temporaries(self) -> list[Path]:
        names = "|".join(re.escape(path.name) for path in self.files)
        pattern = re.compile(rf"\.({names})\.[0-9a-f]+{re.escape(PART)}")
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
