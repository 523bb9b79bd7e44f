"""Find a result's sentences by their codes. A result is the JSON of a command, a `Correction` or a `Comparison`."""

from functools import cache

from message_kinds import message_kinds


def sentences_with(result, *codes):
    """Return the notes and warnings that have any of these codes.

    Use it to assert that a message is absent: it refuses an unknown code, which would be absent from every result.
    """
    return _select(result, "note", codes) + _select(result, "warning", codes)


def the_note(result, code):
    """Return the one note that has this code."""
    return _only(result, "note", code)


def the_warning(result, code):
    """Return the one warning that has this code."""
    return _only(result, "warning", code)


def coded(result, level):
    """Return the code and the sentence of each message at a level, which is "note" or "warning"."""
    keys = f"{level}_codes", f"{level}s"
    codes, sentences = (result[key] if isinstance(result, dict) else getattr(result, key) for key in keys)
    return list(zip(codes, sentences, strict=True))


def _only(result, level, code):
    found = _select(result, level, [code])
    assert len(found) == 1, f"Expected one {level} with the code {code} in {coded(result, level)}"
    return found[0]


def _select(result, level, codes):
    unknown = set(codes) - _known_codes()
    assert not unknown, f"No message has the code {unknown}"
    return [sentence for code, sentence in coded(result, level) if code in codes]


@cache
def _known_codes():
    return {kind.code for kind in message_kinds()}
