"""A message to the user, as a code with values. `quac_cli.messages` holds the words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from typing import Any, Generic, NamedTuple, ParamSpec, TypeAlias, TypeGuard

Values = ParamSpec("Values")


class Level(Enum):
    """Where a message is shown."""

    DETAIL = auto()  # a note that the summary shows only with --verbose
    NOTE = auto()  # what was recognised or assumed
    SENSOR = auto()  # the note that says why the sensor's profile was chosen, and stands beside its name
    WARNING = auto()  # what the user should check
    REASON = auto()  # shown only where it is a reason for the verdict; a note or a warning can be one too


class Message(NamedTuple):
    """One thing that a run has to say. Make one by calling a function of `quac_cli.messages`."""

    kind: MessageKind[...]
    level: Level
    values: Mapping[str, Any]

    @property
    def code(self) -> str:
        """A stable word for programs: once released, it keeps its meaning."""
        return self.kind.code

    @property
    def text(self) -> str:
        """The message in full sentences."""
        return self.kind.words(**self.values)

    def at_level(self, level: Level) -> Message:
        """Return the same message, to be shown at another level."""
        return self._replace(level=level)


# A step that may have something to say takes the log of its run, or of the file that it reads, and appends to it.
MessageLog: TypeAlias = list[Message]


class Messages:
    """The notes and the warnings of a finished run, in their order, and no sentence twice in either."""

    def __init__(self, log: Iterable[Message] = ()) -> None:
        messages = list(log)
        self.notes = _distinct(one for one in messages if one.level is not Level.WARNING)
        self.warnings = _distinct(one for one in messages if one.level is Level.WARNING)

    @property
    def sensor_reason(self) -> Message | None:
        """The note that says why the sensor's profile was chosen."""
        return next((note for note in self.notes if note.level is Level.SENSOR), None)

    def other_notes(self, shown: Iterable[Message]) -> list[Message]:
        """Return the notes that say something else than the sensor's reason, the warnings and these messages."""
        said = {message.text for message in (*shown, *self.warnings)}
        return [note for note in self.notes if note.level is not Level.SENSOR and note.text not in said]

    def figures(self) -> dict[str, tuple[str, ...]]:
        """Return them as the JSON has them."""
        return {
            "notes": tuple(note.text for note in self.notes),
            "note_codes": tuple(note.code for note in self.notes),
            "warnings": tuple(warning.text for warning in self.warnings),
            "warning_codes": tuple(warning.code for warning in self.warnings),
        }


def _distinct(messages: Iterable[Message]) -> tuple[Message, ...]:
    return tuple({message.text: message for message in messages}.values())


class MessageKind(Generic[Values]):
    """A code, its level and its words. Calling it with the values gives a `Message`."""

    def __init__(self, code: str, level: Level, words: Callable[Values, str]) -> None:
        self.code = code
        self.level = level
        self.words = words
        self.__module__ = words.__module__

    def __call__(self, *by_place: Values.args, **by_name: Values.kwargs) -> Message:
        names = self.words.__code__.co_varnames
        return Message(self, self.level, dict(zip(names, by_place, strict=False)) | by_name)

    def matches(self, finding: object) -> TypeGuard[Message]:
        """Tell whether something is a message of this kind."""
        return isinstance(finding, Message) and finding.kind is self

    def __reduce__(self) -> str:
        """Pickle it by its name, as a function is."""
        return self.words.__name__


class _Declaration:
    """A decorator that turns a function from values to sentences into a kind of message."""

    level: Level

    def __init__(self, code: str) -> None:
        self._code = code

    def __call__(self, words: Callable[Values, str]) -> MessageKind[Values]:
        return MessageKind(self._code, self.level, words)


class detail(_Declaration):
    """Declare a minor note."""

    level = Level.DETAIL


class note(_Declaration):
    """Declare a note."""

    level = Level.NOTE


class warning(_Declaration):
    """Declare a warning."""

    level = Level.WARNING


class reason(_Declaration):
    """Declare a reason for a verdict."""

    level = Level.REASON
