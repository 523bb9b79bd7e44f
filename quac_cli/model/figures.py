"""A result's figures in words, for the summary and the report. Plain Python, so that `--help` needs no NumPy."""

from collections.abc import Iterable

SMALLEST_SHOWN_SHARE = 0.001
MEANINGS = {"good": "fit to use", "fair": "usable with care", "poor": "not to be trusted"}


def verdict_in_words(verdict: str) -> str:
    return f"{verdict} ({MEANINGS[verdict]})"


def bound_in_words(error_bound: float) -> str:
    if round(error_bound, 2) >= 1:
        return "The error bound is 100% or more: the error may be as large as the reflectance itself."
    return (
        f"The error bound is {error_bound:.0%} of the reflectance: in tests, "
        f"nine such results in ten had a smaller error."
    )


def ground_in_words(elevation: float) -> str:
    return f"The ground lies about {elevation:.0f} m above the sea, by quac's map of elevations."


def in_one_line(sentences: Iterable[str]) -> str:
    """One that ends in flags has no full stop, so that they can be pasted. Here it needs one."""
    return " ".join(one if one.endswith(".") else f"{one}." for one in sentences)


def negative_share_in_words(share: float) -> str:
    amount = f"About {share:.1%}" if share >= SMALLEST_SHOWN_SHARE else f"Under {SMALLEST_SHOWN_SHARE:.1%}"
    return f"{amount} of the reflectance values come out negative."
