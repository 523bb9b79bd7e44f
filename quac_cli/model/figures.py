"""A result's figures in words, for the summary and the report. Plain Python, so that `--help` needs no NumPy."""

SMALLEST_SHOWN_SHARE = 0.001


def bound_in_words(error_bound: float) -> str:
    if error_bound >= 1:
        return "The error bound is 100% or more: the error may be as large as the reflectance itself."
    return f"The error bound is {error_bound:.0%}: nine such runs in ten have a smaller error."


def negative_share_in_words(share: float) -> str:
    amount = f"About {share:.1%}" if share >= SMALLEST_SHOWN_SHARE else f"Under {SMALLEST_SHOWN_SHARE:.1%}"
    return f"{amount} of the values come out negative."
