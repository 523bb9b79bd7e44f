"""The files that a run writes: their names, their provenance, and their writing under temporary names."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Protocol, Self, TypeAlias

import numpy as np

from quac_cli.acquisition.scene import Scene
from quac_cli.engine.screening.fill import Fill
from quac_cli.formats.cube import OutputSpec
from quac_cli.formats.metadata.output_keys import RUN_KEY
from quac_cli.formats.outputs.images import check_cog, open_writer, output_files
from quac_cli.formats.outputs.side_files import check_quality, check_report, check_shared_table, check_table
from quac_cli.formats.outputs.staging import Staging
from quac_cli.formats.outputs.table import (
    check_shared_maps,
    commit_table,
    table_files,
    table_path,
    table_text,
    write_table,
)
from quac_cli.formats.text.library import load_library
from quac_cli.messages import in_one_line
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.message import MessageLog, Messages
from quac_cli.model.version import __version__
from quac_cli.options import Options
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.last_pass import write_corrected
from quac_cli.pipeline.output_grid import OutputGrid
from quac_cli.pipeline.result import Assessment, Result

if TYPE_CHECKING:
    from quac_cli.model.quality import Quality
    from quac_cli.pipeline.diagnostics import Diagnostics
    from quac_cli.pipeline.estimate import Estimated
    from quac_cli.pipeline.quality import QualityLayer
    from quac_cli.pipeline.record import Record
    from quac_cli.pipeline.survey import Survey

Tags: TypeAlias = Mapping[str, str] | None  # more keys for the outputs' provenance, such as a batch's digests
Render: TypeAlias = Callable[[Result, "Diagnostics", "Record"], str]  # makes the report's page

DIGESTED_PIXELS = 1000  # enough to tell apart two scenes that have the same table


class ReadsFiles(Protocol):
    """An open input, whose files no output may replace."""

    @property
    def files(self) -> tuple[Path, ...]: ...


def image_files(target: Path, options: Options) -> tuple[Path, ...]:
    """Return the files of the output image, once it is sure that its format suits the options."""
    files = output_files(target)
    if options.cog:
        check_cog(target)
    return files


def side_files(table: Path | None, options: Options) -> list[Path]:
    """Return the other outputs' paths, once it is sure that none would replace a file of another kind."""
    files = []
    if options.report:
        check_report(options.report)
        files.append(options.report)
    if options.quality:
        check_quality(options.quality)
        files.append(options.quality)
    if table:
        check_table(table, options.map_files)
        files += table_files(table, options.map_files)
    return files


def provenance(scene: Scene, sensor: str | None, found: Assessment | None, log: MessageLog) -> dict[str, str]:
    """Return the keys by which an output says how it was made."""
    warnings = in_one_line(warning.text for warning in Messages(log).warnings)
    for path in sorted(scene.files, key=lambda path: -len(str(path))):  # the bytes must not depend on where they lie
        warnings = warnings.replace(str(path), path.name)
    made = {
        "version": __version__,
        "method": found.method if found else "table",
        "sensor": sensor,
        "verdict": found and found.verdict,
        "error bound": found and f"{found.error_bound:g}",
        "reasons": found and in_one_line(reason.text for reason in found.reasons),
        "warnings": warnings,
    }
    return {f"quac {key}": value for key, value in made.items() if value}


def run_mark(survey: Survey, table: GainOffset) -> dict[str, str]:
    """Return the key that ties a result to its quality layer: a digest of the table and of some of the pixels."""
    pixels = survey.sample.spectra
    few = pixels[:: len(pixels) // DIGESTED_PIXELS + 1].astype("<f8")
    return {RUN_KEY: hashlib.sha256(table_text(table).encode() + few.tobytes()).hexdigest()[:16]}


class Outputs:
    """The outputs of one run. Their names are checked at once; they take them on `commit`, or not at all."""

    def __init__(
        self,
        files: Sequence[Path],
        inputs: Sequence[ReadsFiles],
        options: Options,
        log: MessageLog,
        tags: Tags = None,
        also_read: Sequence[Path] = (),
    ) -> None:
        named = filter(os.path.isfile, options.input_files.values())
        library = load_library(options.library).files if options.library else ()
        protected = [*(path for one in inputs for path in one.files), *named, *library, *also_read]
        self._staging = Staging(files, protected, options.overwrite)
        self._options = options
        self._log = log
        self._tags = dict(tags or {})
        self.written: dict[str, Path] = {}  # by their JSON key
        self.quality: Quality | None = None  # what the quality layer holds, once it is written

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self._staging.__exit__(kind, error, trace)

    def check_shared_table(self, target: Path, table: GainOffset) -> None:
        """Make sure that the image's table does not take the place of another image's, nor its maps of another's."""
        check_shared_table(target, table, self._log)
        self._check_shared_maps(table_path(target), table)

    def _check_shared_maps(self, path: Path, table: GainOffset) -> None:
        """Refuse to take another table's map, and warn once where both have shared it."""
        for file, other in check_shared_maps(path, table):
            from quac_cli.messages.outputs import shared_map_replaced

            if (warning := shared_map_replaced(file.name, other.name)) not in self._log:
                self._log.append(warning)

    @contextmanager
    def quality_layer(self, survey: Survey, grid: OutputGrid, found: Estimated) -> Iterator[QualityLayer | None]:
        """Open the quality layer for the last pass to fill, if one is asked for, and finish it afterwards."""
        if not (found.masks and (path := self._options.quality)):
            yield None
            return
        from quac_cli.pipeline.quality import QualityLayer

        made = run_mark(survey, found.table) | self._tags
        with closing(QualityLayer(survey, grid, found.table, found.masks, path, self._staging, made)) as layer:
            yield layer
            self.quality = layer.finish(self._log)
        self.written["quality"] = path

    def write_image(
        self,
        target: Path,
        grid: OutputGrid,
        table: GainOffset,
        fill: Fill,
        made: Mapping[str, str],
        workers: Workers,
        layer: QualityLayer | None = None,
    ) -> None:
        """Correct the scene, and write its reflectance with the provenance `made`."""
        options, dtype = self._options, np.dtype(self._options.dtype)
        spec = OutputSpec(
            grid.meta,
            dtype,
            table.good,
            provenance={**made, **self._tags},
            creation_options=dict(options.creation_options),
            threads=options.thread_count,
            cog=options.cog,
        )
        with closing(open_writer(target, spec, self._staging)) as writer:
            write_corrected(grid, table, fill, dtype, writer, workers, layer)
        self._log += [*writer.messages, *grid.messages]
        self.written["output"] = target

    def write_table(self, path: Path, table: GainOffset, only: Collection[Path] | None = None) -> None:
        """Write the table and its maps, or only those of their files that are listed."""
        self._check_shared_maps(path, table)
        self.written |= write_table(path, table, self._staging, only)

    def write_report(
        self,
        render: Render | None,
        result: Result,
        diagnostics: Diagnostics | None,
        command: str,
        paths: Sequence[Path | str],
    ) -> None:
        """Write the report, if one is asked for. The command and its paths are for its record of the run."""
        if not (render and diagnostics and (path := self._options.report)):
            return
        from quac_cli.pipeline.record import record_of

        page = render(result, diagnostics, record_of(command, paths, self._options))
        self._staging.path(path).write_text(page, encoding="utf-8", errors="replace")
        self.written["report"] = path

    def commit(self, table: Path | None) -> None:
        """Give all the outputs their names."""
        if table:
            commit_table(table, self._staging)
        else:
            self._staging.commit()
