"""Whether a job's output is to be kept, made again, or left alone as someone else's."""

import os
from collections.abc import Mapping
from pathlib import Path

from quac_cli.batch.digests import INPUT_KEY, SETTINGS_KEY
from quac_cli.batch.job import Job
from quac_cli.batch.marks import TABLE_ENDING, has_key, is_map, is_table
from quac_cli.corrections import MAP_FILES
from quac_cli.errors import OutputError, QuacError
from quac_cli.formats.images import open_image
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.output_keys import DESCRIPTION
from quac_cli.formats.siblings import head
from quac_cli.model.version import __version__


def finished(job: Job, tags: Mapping[str, str]) -> dict[str, str] | None:
    """Return the provenance of a job's output, if that is whole and current.

    None means that the job may replace all that is there. Where it may not, this raises `OutputError`.
    """
    meta = _describe(job.target)
    if meta is None or _is_cut_header(job.target):
        _check_remains(job)
    elif INPUT_KEY not in meta.provenance:
        raise _not_ours(job.target)
    elif _is_current(job, meta.provenance, tags) and _has_side_files(job, meta):
        return meta.provenance
    report = job.options.report
    if report and _holds_something(report) and b"quac" not in head(report).lower():
        raise _not_ours(report)
    for kind in job.maps:
        if _holds_something(path := job.beside(kind.ending)) and not is_map(path, kind):
            raise _not_ours(path)
    return None


def _describe(path: Path) -> Metadata | None:
    """Return an image's metadata, or None unless the image is whole."""
    try:
        with open_image(path) as cube:
            return cube.meta
    except QuacError:
        return None


def _is_cut_header(path: Path) -> bool:
    """Tell whether a header of ours has lost its end, which it may open without.

    Ours begin with our description and end with a line break.
    """
    if path.suffix != ".hdr":
        return False
    text = path.read_bytes()
    return f"{{{DESCRIPTION}".encode() in text and not text.endswith(b"\n")


def _is_current(job: Job, made: Mapping[str, str], tags: Mapping[str, str]) -> bool:
    """Tell whether an output may stay. One from another input or other settings raises, but with --update."""
    for key, cause in ((INPUT_KEY, "from another input"), (SETTINGS_KEY, "with other settings")):
        if made.get(key) != tags[key]:
            if job.update:
                return False
            raise OutputError(f"{job.target} exists, but was made {cause}. Use --update or --overwrite to replace it.")
    return not job.update or made.get("quac version") == __version__


def _has_side_files(job: Job, meta: Metadata) -> bool:
    """Tell whether an output's table, maps, report and quality layer are all there, and whole."""
    if job.options.report and not _holds_something(job.options.report):
        return False
    try:
        rows = job.beside(TABLE_ENDING).read_bytes().split(b"\n")[:-1]  # whole lines only
    except OSError:
        return False
    if len(rows) <= meta.count:
        return False
    if job.options.quality and not _is_layer_of(meta, _describe(job.options.quality)):
        return False
    return all(_describe(job.beside(kind.ending)) for kind in MAP_FILES.values() if kind.key.encode() in rows[0])


def _is_layer_of(output: Metadata, layer: Metadata | None) -> bool:
    """Tell whether a quality layer was made together with an output."""
    if layer is None or layer.count != 1:
        return False
    return all(
        layer.provenance.get(key) == output.provenance.get(key) for key in (INPUT_KEY, SETTINGS_KEY, "quac version")
    )


def _check_remains(job: Job) -> None:
    """Refuse to replace the parts of a broken output, unless something shows that they are ours."""
    table = job.beside(TABLE_ENDING)
    if has_key(job.target, INPUT_KEY):
        return
    if _holds_something(table) and not is_table(table):
        raise _not_ours(table)
    remains = [path for path in job.image_files if _holds_something(path)]
    if remains and not (is_table(table) or job.temporaries()):
        raise _not_ours(remains[0])


def _holds_something(path: Path) -> bool:
    return os.path.lexists(path) and (not path.is_file() or path.stat().st_size > 0)


def _not_ours(path: Path) -> OutputError:
    return OutputError(f"{path} exists, and `quac batch` did not make it. Use --overwrite to replace it.")
