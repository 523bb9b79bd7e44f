"""The errors that users see. A message names the file, the cause and the flag that mends it."""


class QuacError(Exception):
    """Any failure that quac can explain."""


class InputError(QuacError):
    """A file or a setting cannot be used."""


class OutputError(QuacError):
    """The result cannot be written."""


class SceneError(QuacError):
    """The pixels do not allow a correction."""


class PoorVerdictError(SceneError):
    """The verdict is `poor`, and the run was strict."""
