"""The words of every note, warning and reason, in one module for each topic. A correction has its own, in its folder.

A message is declared as a function from its values to its sentences, under its level and its code:

    @warning("no-interleave")
    def no_interleave(assumed: str) -> str:
        return f"The header gives no interleave; {assumed} is assumed."

Calling `no_interleave("BSQ")` gives a `Message`, which is put into words only when it is shown. The sentences say
what happened, and then what to do. Errors are not messages: they end the run, and are worded where they are raised.
"""

from collections.abc import Iterable, Sequence

SMALLEST_SHOWN_SHARE = 0.001
VERDICT_MEANINGS = {"good": "fit to use", "fair": "usable with care", "poor": "not to be trusted"}


def bound_in_words(error_bound: float) -> str:
    """Explain an error bound, for the summary and the report."""
    if round(error_bound, 2) >= 1:
        return "The error bound is 100% or more: the error may be as large as the reflectance itself."
    return (
        f"The error bound is {error_bound:.0%} of the reflectance: in tests, "
        f"nine such results in ten had a smaller error."
    )


def in_one_line(sentences: Iterable[str]) -> str:
    """Join sentences, adding the full stop that one which ends in flags goes without."""
    return " ".join(one if one.endswith(".") else f"{one}." for one in sentences)


def shortened(names: Sequence[object], most: int = 12) -> str:
    """List the first few names, as in "a, b, c and 7 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more
