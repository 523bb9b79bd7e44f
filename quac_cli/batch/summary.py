"""summary.csv: a row for each scene of the run, and a whole file at every moment."""

import csv
import re
import time
from collections import Counter
from typing import Any

from quac_cli.batch.job import FAILED, STATUSES, Outcome
from quac_cli.batch.plan import Plan
from quac_cli.errors import OutputError
from quac_cli.formats.cube import cannot_write
from quac_cli.formats.outputs.side_files import refuse_to_replace
from quac_cli.formats.outputs.staging import Staging
from quac_cli.formats.siblings import head
from quac_cli.model.findings import VERDICTS
from quac_cli.text_files import decode, safe_cell

NAME = "summary.csv"
# New columns go at the end, so that scripts which count columns keep working.
FIRST_COLUMNS = ("input", "output", "status", "sensor", "method", "verdict", "reasons", "warnings", "seconds", "error")
COLUMNS = (*FIRST_COLUMNS, "error_bound")
SAVE_SECONDS = 5
SAVING_SHARE = 0.02  # of the run's time, at most: a large archive is saved less often


class Summary:
    """The outcome of each job of a plan, and the file that lists them."""

    def __init__(self, plan: Plan) -> None:
        self.path = plan.out_dir / NAME
        self._plan = plan
        self._outcomes = [Outcome()] * len(plan.jobs)
        self._due = 0.0

    def begin(self) -> None:
        """Make the folder, and write the summary with every scene pending."""
        if not self._is_ours():
            refuse_to_replace(self.path, "a summary of `quac batch`")
        folder = self._plan.out_dir
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except FileExistsError:
            raise OutputError(f"{folder} is a file. --out-dir takes a folder.") from None
        except OSError as error:
            raise cannot_write(folder, error) from None
        self.save()

    def _is_ours(self) -> bool:
        """Tell whether the file is a summary, even after a spreadsheet has saved it in its own way."""
        first = "".join(decode(head(self.path)).splitlines()[:1])
        return tuple(re.findall(r"\w+", first))[: len(FIRST_COLUMNS)] == FIRST_COLUMNS

    def record(self, index: int, outcome: Outcome) -> None:
        """Take a job's outcome, and save the file if that is due."""
        self._outcomes[index] = outcome
        if time.monotonic() >= self._due:
            try:
                self.save()
            except OutputError:  # on Windows, while someone reads it; the last save reports a lasting fault
                self._due = time.monotonic() + SAVE_SECONDS

    def save(self) -> None:
        began = time.monotonic()
        with Staging([self.path], (), overwrite=True) as staging:
            with staging.path(self.path).open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                writer.writerow(COLUMNS)
                writer.writerows([_cell(row[column]) for column in COLUMNS] for row in self.rows())
            staging.commit()
        self._due = began + max(SAVE_SECONDS, (time.monotonic() - began) / SAVING_SHARE)

    def rows(self) -> list[dict[str, Any]]:
        jobs = zip(self._plan.jobs, self._outcomes, strict=True)
        rows = [(job.source, job.target, outcome) for job, outcome in jobs]
        faults = [(source.path, "", Outcome(FAILED, error=source.fault)) for source in self._plan.refused]
        return [{"input": str(one), "output": str(made), **vars(outcome)} for one, made, outcome in (*rows, *faults)]

    def counts(self) -> dict[str, int]:
        counted = Counter(row["status"] for row in self.rows())
        return {status: counted[status] for status in STATUSES}

    def verdicts(self) -> dict[str, int]:
        counted = Counter(outcome.verdict for outcome in self._outcomes)
        return {verdict: counted[verdict] for verdict in VERDICTS}


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return safe_cell(value)
    return "" if value is None else f"{value:.3f}"
