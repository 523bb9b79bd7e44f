"""The one function that does a job, in a local process or on a cluster's worker."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from quac_cli.batch.digests import INPUT_KEY, SETTINGS_KEY, input_digest
from quac_cli.batch.job import DONE, FAILED, SKIPPED, Job, Outcome
from quac_cli.batch.resume import finished
from quac_cli.errors import InputError, OutputError, PoorVerdictError, QuacError
from quac_cli.formats.deliveries.bundle import is_archive
from quac_cli.formats.outputs.images import read_provenance
from quac_cli.formats.registry import open_cube
from quac_cli.messages import in_one_line
from quac_cli.model.findings import POOR
from quac_cli.model.version import __version__
from quac_cli.pipeline.apply import apply_file
from quac_cli.pipeline.blocks import Progress, no_progress
from quac_cli.pipeline.correct import correct_file
from quac_cli.pipeline.result import Result
from quac_cli.report import render_report
from quac_cli.text_files import is_number, parse_number


def run_job(job: Job, progress: Progress = no_progress) -> Outcome:
    """Do a job, and return how it went. Whatever goes wrong with the scene is in the outcome.

    It is safe to repeat, as a lost worker makes necessary.
    """
    began = time.perf_counter()
    try:
        outcome = _run(job, progress)
    except Exception as error:
        verdict = "poor" if isinstance(error, PoorVerdictError) else ""
        outcome = Outcome(FAILED, verdict=verdict, error=_explain(error, job))
    return replace(outcome, seconds=time.perf_counter() - began)


def _run(job: Job, progress: Progress) -> Outcome:
    if job.version != __version__:
        raise QuacError(f"A worker has quac {__version__}, not {job.version}. Install the same version everywhere.")
    if not job.out_dir.is_dir():  # making it would put the results on a worker's own disk
        raise OutputError(f"A worker cannot see {job.out_dir}. Every worker needs it under that same path.")
    tags = {INPUT_KEY: input_digest(_input_files(job)), SETTINGS_KEY: job.settings}
    if not job.options.overwrite and (made := finished(job, tags)):
        return _kept(job, made)
    job.target.parent.mkdir(parents=True, exist_ok=True)
    options = job.options.replace(overwrite=True)
    if job.table:
        result = apply_file(job.source, job.table, job.target, options, progress, tags=tags)
    else:
        result = correct_file(job.source, job.target, options, progress, tags, render_report)
    # Read back, so that a row says the same of an output now as when a later run skips it.
    if not (made := read_provenance(job.target)):
        raise OutputError(f"{job.target} was written, but cannot be read back. Check the disk.")
    warnings = in_one_line(warning.text for warning in result.messages.warnings)
    return replace(_recorded(DONE, made), warnings=warnings, remarks=_remarks(result))


def _remarks(result: Result) -> tuple[tuple[str, str], ...]:
    """Return the reasons for a poor verdict, and the other warnings, each with its label."""
    is_poor = result.assessment and result.assessment.verdict == POOR
    reasons = [one.text for one in result.reasons] if is_poor else []
    warnings = [one.text for one in result.messages.warnings if one.text not in reasons]
    return (*(("Poor", one) for one in reasons), *(("Warning", one) for one in warnings))


def _input_files(job: Job) -> tuple[Path, ...]:
    """Return the files whose content tells one scene from another."""
    if is_archive(job.source):  # opening one may mean unpacking it
        return (job.source,)
    with open_cube(job.source, job.options) as cube:
        if cube.meta.provenance:  # the search sees only a file's first bytes
            raise InputError(f"{job.source} is an output of quac, and is not corrected again.")
        return tuple(filter(os.path.isfile, cube.meta.files))  # a folder of bands, or a STAC item's URLs, are none


def _recorded(status: str, made: Mapping[str, str]) -> Outcome:
    """Return the outcome that an output's provenance records."""
    said = {key: made.get(f"quac {key}", "") for key in ("sensor", "method", "verdict", "reasons", "warnings")}
    bound = made.get("quac error bound", "")
    return Outcome(
        status, seconds=None, error_bound=parse_number(bound) if is_number(bound) else None, remarks=(), **said
    )


def _kept(job: Job, made: Mapping[str, str]) -> Outcome:
    """Return the outcome of a job whose output is there from an earlier run."""
    outcome = _recorded(SKIPPED, made)
    if job.options.strict and outcome.verdict == "poor":
        error = f"{job.target} exists from an earlier run with a poor verdict, which --strict refuses."
        return replace(outcome, status=FAILED, error=error)
    if (version := made.get("quac version")) != __version__:
        older = f"It was made by quac {version}; --update makes it again."
        return replace(outcome, warnings=f"{outcome.warnings} {older}".strip())
    return outcome


def _explain(error: Exception, job: Job) -> str:
    if isinstance(error, QuacError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or job.source}: {error.strerror or error}."
    if isinstance(error, MemoryError):
        return f"{job.source}: out of memory. Try fewer --jobs."
    return f"{job.source} met a fault in quac ({type(error).__name__}: {error}). `quac correct` on it shows where."
