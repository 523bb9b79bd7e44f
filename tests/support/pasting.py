"""The flags at the end of a sentence of advice, as a user would paste them."""

import shlex

from quac_cli.model.number_list import parse_list


def pasted_flags(sentence):
    return shlex.split(sentence[sentence.rindex(": --") + 2 :])


def pasted(sentence):
    """Return the flags that end a sentence, as keywords of the API."""
    words = pasted_flags(sentence)
    told = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    readers = {"sun_elevation": float, "wavelengths": lambda text: list(parse_list(text))}
    return {key: readers.get(key, str)(value) for key, value in told.items()}
