"""What was assumed in reading a list, such as one of wavelengths, of scale factors or of targets."""

from collections.abc import Sequence

from quac_cli.messages import shortened
from quac_cli.model.message import note, warning


@warning("rows-sorted")
def rows_sorted(file: str) -> str:
    return (
        f"The rows of {file} were sorted by their band numbers. "
        "If the image has its bands in another order, number the rows 1, 2, 3 and so on as the image has them."
    )


@note("rows-taken-for-comments")
def rows_taken_for_comments(file: str, labels: Sequence[str]) -> str:
    return (
        f"In {file}, rows that begin with # were taken for comments: {_quoted(labels)}. "
        "To use one as a target, remove the # or put quotes round its name."
    )


@note("rows-are-no-targets")
def rows_are_no_targets(file: str, labels: Sequence[str]) -> str:
    return (
        f"In {file}, rows were left out as totals, means or remarks: {_quoted(labels)}. "
        "If one is a target, give it a place, a reflectance and another name."
    )


@warning("rows-taken-for-totals")
def rows_taken_for_totals(file: str, labels: Sequence[str]) -> str:
    return (
        f"In {file}, rows with a place and a reflectance were left out as totals or means of the targets above them: "
        f"{_quoted(labels)}. If one is a target, give it another name; if not, delete its row."
    )


def _quoted(labels: Sequence[str]) -> str:
    return shortened([repr(label[:40]) for label in labels], 6)
