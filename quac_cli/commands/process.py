"""The process's signals and standard streams, set so that neither costs a run its work or leaves a part file."""

import errno
import io
import os
import signal
import sys
from typing import Any, TextIO

STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
NO_READER = (errno.EPIPE, errno.EIO, errno.EBADF, errno.EINVAL, errno.ECONNRESET)  # Windows says EINVAL of a pipe


def tidy_up_on_signals() -> None:
    """A polite kill or a closed terminal unwinds as Ctrl-C does. What nohup has set to be ignored stays so."""
    for number in STOPS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _stop)


def _stop(number: int, frame: object) -> None:
    for other in STOPS:  # a terminal and its shell each send a hangup, and the second must not cut the tidying short
        signal.signal(other, signal.SIG_IGN)
    raise KeyboardInterrupt


def steady_streams() -> None:
    """Output that nobody reads is dropped, and a letter that the encoding lacks is written as an escape."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # else an output file would get this number, and a library's messages with it
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    sys.stdout = _steadied(sys.stdout, 1, holds_results=True)
    sys.stderr = _steadied(sys.stderr, 2, holds_results=False)


class _Forgiving(io.FileIO):
    def __init__(self, descriptor: int, holds_results: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._holds_results = holds_results

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if self._holds_results and error.errno not in NO_READER:
                self._holds_results = False  # a full disk is reported once, and not again on the way out
                raise
            return len(data)


def _steadied(stream: TextIO | None, descriptor: int, holds_results: bool) -> TextIO:
    if stream and ((os.name == "nt" and stream.isatty()) or stream not in (sys.__stdout__, sys.__stderr__)):
        return stream  # a host program's own, or a Windows console, which takes any letter
    raw = io.BufferedWriter(_Forgiving(descriptor, holds_results))
    return io.TextIOWrapper(raw, stream.encoding if stream else "utf-8", "backslashreplace", line_buffering=True)
