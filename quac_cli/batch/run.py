"""A whole batch: the plan's jobs go to local processes or a cluster, and their outcomes to the summary."""

from collections.abc import Callable
from contextlib import ExitStack, closing

from quac_cli.batch.job import Job, Outcome
from quac_cli.batch.plan import Plan
from quac_cli.batch.summary import Summary


def run_batch(
    plan: Plan,
    summary: Summary,
    *,
    processes: int | None,
    scheduler: str | None,
    on_outcome: Callable[[Job, Outcome], None],
    on_notice: Callable[[str], None],
) -> None:
    """Run the plan's jobs on this machine, or at the `scheduler`, and record each outcome in the summary.

    However it ends, the work is stopped and then the summary is saved.
    """
    with ExitStack() as stack:
        if scheduler is None:
            from quac_cli.batch.local import run_locally

            outcomes = run_locally(plan.jobs, processes)
        else:
            from quac_cli.batch.cluster import connect, run_on_cluster

            client = stack.enter_context(connect(scheduler))
            outcomes = run_on_cluster(plan.jobs, client, scheduler, on_notice)
        summary.begin()
        stack.callback(summary.save)
        for index, outcome in stack.enter_context(closing(outcomes)):
            summary.record(index, outcome)
            on_outcome(plan.jobs[index], outcome)
