"""Open files for many threads, none used by two at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, Protocol, TypeVar


class Closable(Protocol):
    def close(self) -> None: ...


Handle = TypeVar("Handle", bound=Closable)


class HandlePool(Generic[Handle]):
    """Opens no more handles than are ever in use together. It needs no lock: append and pop are atomic."""

    def __init__(self, opener: Callable[[], Handle]) -> None:
        self._opener = opener
        self._idle: list[Handle] = []
        self._closed = False

    @contextmanager
    def borrow(self) -> Iterator[Handle]:
        try:
            handle = self._idle.pop()
        except IndexError:
            handle = self._opener()
        try:
            yield handle
        finally:
            self._idle.append(handle)
            if self._closed:
                self.close()

    def close(self) -> None:
        """A handle that is still in use is closed when it comes back."""
        self._closed = True
        while True:
            try:
                handle = self._idle.pop()
            except IndexError:
                return
            handle.close()
