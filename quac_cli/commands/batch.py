from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from quac_cli.commands import flags
from quac_cli.commands.terminal import Display, print_json, say
from quac_cli.model.option import Group
from quac_cli.options import Options, options_of

if TYPE_CHECKING:
    from quac_cli.batch.job import Job, Outcome
    from quac_cli.batch.plan import Plan
    from quac_cli.batch.summary import Summary

LEFT_OUT_SHOWN = 5

_batch_flag = partial(flags.flag, group=Group.BATCH)


@click.command(cls=flags.GroupedHelp)
@click.argument("paths", metavar="[IN...]", type=flags.SOURCE, nargs=-1)
@_batch_flag(
    "--files-from",
    "listed",
    type=click.Path(allow_dash=True, path_type=Path),
    metavar="LIST.txt",
    multiple=True,
    help="Also take the inputs in this file, one a line; - reads them from stdin. Repeatable.",
)
@_batch_flag(
    "--out-dir", type=flags.PATH, metavar="DIR", required=True, help="The folder for the outputs and summary.csv."
)
@_batch_flag(
    "--format",
    type=click.Choice(("envi", "gtiff"), case_sensitive=False),
    help="The format of the outputs. Default: ENVI for ENVI inputs, GeoTIFF for the rest.",
)
@_batch_flag(
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="The number of scenes to correct at once. Default: as many as the cores and the memory allow.",
)
@_batch_flag(
    "--scheduler", metavar="tcp://HOST:PORT", help="Run on this Dask cluster, whose workers must see the same files."
)
@_batch_flag(
    "--gain-offset",
    "table",
    type=flags.PATH,
    metavar="TABLE.csv",
    help="Apply this gain and offset table to every scene, and estimate nothing.",
)
@_batch_flag("--reports", is_flag=True, help="Write NAME_report.html beside each output.")
@_batch_flag("--update", is_flag=True, help="Replace outputs made with another input, setting or version.")
@flags.options("batch")
@flags.display
def batch(jobs: int | None, scheduler: str | None, as_json: bool, quiet: bool, verbose: bool, **given: Any) -> None:
    """Correct many scenes.

    IN is an image, a vendor's delivery, or a folder with all that is below it. A bad scene does not stop the rest.
    If you run the command again, it skips the scenes that are done.

    \b
    Examples:
      quac batch archive --out-dir corrected
      quac batch lines/*.hdr --out-dir mosaic --gain-offset pooled.csv
    """
    _check_usage(click.get_current_context())
    from quac_cli.batch.name_list import read_names
    from quac_cli.batch.plan import Request, make_plan
    from quac_cli.batch.run import run_batch
    from quac_cli.batch.summary import Summary
    from quac_cli.messages.acquisition import flags_without_effect

    own = {name: given.pop(name) for name in ("paths", "out_dir", "format", "table", "reports", "update")}
    own["paths"] += tuple(name for file in given.pop("listed") for name in read_names(file))
    display, options = Display(as_json, quiet, verbose), Options(**given)
    plan = make_plan(Request(options=options, **own))
    summary = Summary(plan)
    if own["table"] and (unused := [option.flag for option in options.given if "apply" not in option.commands]):
        say("Warning", flags_without_effect(unused, "table").text, "yellow")
    _show_plan(plan, display)
    try:
        with _progress(len(plan.jobs), display) as on_outcome:
            run_batch(
                plan,
                summary,
                processes=jobs,
                scheduler=scheduler,
                on_outcome=on_outcome,
                on_notice=lambda text: say("Warning", text, "yellow"),
            )
    except KeyboardInterrupt:
        say("Stopped", "Run it again, without --overwrite, to do the remaining scenes.", "yellow")
        raise
    _show_result(summary, plan, display)
    if summary.counts()["failed"]:
        sys.exit(1)


def _check_usage(context: click.Context) -> None:
    """Refuse flags that contradict each other, even where one was given its default value."""
    given = {name for name in context.params if context.get_parameter_source(name) is not ParameterSource.DEFAULT}
    if not (context.params["paths"] or context.params["listed"]):
        raise click.UsageError("Name at least one file or folder to correct, or give --files-from.")
    if {"jobs", "scheduler"} <= given:
        raise click.UsageError("--jobs has no effect with --scheduler: the cluster's workers set the number.")
    if {"update", "overwrite"} <= given:
        raise click.UsageError("Give --update to replace what is out of date, or --overwrite to replace everything.")
    for_estimates = [one.flag for one in options_of("batch") if one.name in given and one.is_for_estimate]
    if "reports" in given:
        for_estimates.append("--reports")
    if "table" in given and for_estimates:
        raise click.UsageError(f"{for_estimates[0]} is for an estimate, and --gain-offset makes none.")


def _show_plan(plan: Plan, display: Display) -> None:
    for source in plan.refused:
        say("Failed", source.fault, "red")
    if display.quiet:
        return
    shown = list(plan.left_out.items())[: None if display.verbose else LEFT_OUT_SHOWN]
    for path, why in shown:
        say("Left out", f"{path}: {why}")
    if len(shown) < len(plan.left_out):
        say("Left out", f"{len(plan.left_out) - len(shown)} more; -v names them")


@contextmanager
def _progress(total: int, display: Display) -> Iterator[Callable[[Job, Outcome], None]]:
    """Yield what to call as each scene ends. On a terminal, it moves a bar below the lines about single scenes."""
    if display.quiet or not sys.stderr.isatty():
        yield lambda job, outcome: _show_outcome(job, outcome, display)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task("Scenes", total=total)

        def advance(job: Job, outcome: Outcome) -> None:
            bar.advance(task)
            if outcome.error or outcome.remarks or display.verbose:
                bar.stop()
                _show_outcome(job, outcome, display)
                bar.start()

        yield advance


def _show_outcome(job: Job, outcome: Outcome, display: Display) -> None:
    if outcome.error:
        say("Failed", outcome.error if str(job.source) in outcome.error else f"{job.source}: {outcome.error}", "red")
        return
    if display.verbose:
        say(outcome.status.title(), f"{job.source} -> {job.target}")
    for label, sentence in outcome.remarks:
        say(label, f"{job.source}: {sentence}", "yellow")


def _show_result(summary: Summary, plan: Plan, display: Display) -> None:
    counts, verdicts = summary.counts(), summary.verdicts()
    if counts["failed"] or not display.quiet:
        say("Scenes", _in_words(counts))
        if any(verdicts.values()):
            say("Verdicts", _in_words(verdicts))
        say("Summary", summary.path)
    if display.as_json:
        left_out = {str(path): why for path, why in plan.left_out.items()}
        totals = {"summary": str(summary.path), **counts, "verdicts": verdicts}
        print_json({**totals, "scenes": summary.rows(), "left_out": left_out})


def _in_words(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {word}" for word, count in counts.items() if count)
