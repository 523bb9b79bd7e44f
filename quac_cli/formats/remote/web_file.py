"""A file on the web, kept in a temporary file: all of it, or only the parts that have been read."""

import gzip
import re
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from io import BufferedIOBase
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.cube.caches import TemporaryFile
from quac_cli.formats.remote.client import RANGE_REFUSALS, answer_to, cannot_download
from quac_cli.model.paths import Url

PAGE_BYTES = 2**14  # the least that is asked for, as in GDAL's own reader: it holds the header of most tiled files
PIECE_BYTES = 2**20
MOST_RESUMPTIONS = 3  # of one range, as often as a busy server is tried again


class WebFile:
    """A local copy with holes, which are filled as they are read. Any number of threads share it.

    No byte is fetched twice. The copy lasts as long as this object does.
    """

    def __init__(self, url: Url, by_ranges: bool) -> None:
        """Fetch the first page, or the whole file without `by_ranges` or where the server gives no ranges."""
        self.url = url
        self.address = url.address  # where redirects led
        self.size = 0
        self._version: str | None = None
        self._here: set[int] = set()  # pages
        self._coming: set[int] = set()  # the pages that some thread is fetching
        self._state = threading.Condition()  # guards both, and the position in the copy
        self._copy = TemporaryFile(url, named=True)
        with ExitStack() as on_failure:
            on_failure.callback(self._copy.close)
            if not (by_ranges and self._begin({"Range": f"bytes=0-{PAGE_BYTES - 1}"})):
                self._begin({})
            if not self.size:
                raise InputError(f"{url} is empty.")
            on_failure.pop_all()

    @property
    def is_whole(self) -> bool:
        return len(self._here) == len(_pages(0, self.size))

    def whole(self) -> Path:
        """Fetch all that is missing, and return the path of the copy."""
        self._copy.require(self.size - len(self._here) * PAGE_BYTES)
        self._fill(0, self.size)
        return self._copy.path

    def read(self, start: int, count: int) -> bytes:
        """Return so many bytes from `start` on, or fewer at the end of the file."""
        stop = min(start + count, self.size)
        if stop <= start:
            return b""
        self._fill(start, stop)
        with self._state:
            self._copy.file.seek(start)
            return self._copy.file.read(stop - start)

    def _begin(self, headers: dict[str, str]) -> bool:
        """Make the first request. Return False if its answer is a part that cannot be built on."""
        with answer_to(self.url, headers) as (answer, self.address):
            if answer.status not in (HTTPStatus.PARTIAL_CONTENT, *RANGE_REFUSALS):
                self._save_whole(answer)
                return True
            if not headers:
                raise cannot_download(self.url, "the server sends only a part of it")
            part, size = _stated_part(answer)
            if not part or part != range(min(PAGE_BYTES, size)):
                return False
            self.size, self._version = size, answer.headers.get("ETag")
            reached = self._save_part(answer, part)
        self._fetch(reached, part.stop)  # the rest, if the answer was broken off
        self._here.add(0)
        return True

    def _save_whole(self, answer: HTTPResponse) -> None:
        """Keep an answer that is the whole file. A bucket sends an object's stored encoding unasked."""
        stated = answer.length
        self._copy.require(stated or 0)
        encoding = _encoding(answer)
        if encoding not in ("identity", "gzip", "x-gzip"):
            raise cannot_download(self.url, "it is sent in an encoding other than gzip. Download it with a browser")
        try:
            self._copy.fill_from(_pieces(answer if encoding == "identity" else gzip.GzipFile(fileobj=answer)))
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise cannot_download(self.url, "its gzip encoding is truncated or damaged") from None
        if stated and answer.length:
            raise self._cut_short(stated - answer.length, stated)
        self.size = self._copy.file.tell()
        self._here.update(_pages(0, self.size))

    def _fill(self, start: int, stop: int) -> None:
        """Fetch what is missing of these bytes, or wait for the thread that is fetching it."""
        while pages := self._claim(_pages(start, stop)):
            try:
                self._fetch(pages.start * PAGE_BYTES, min(pages.stop * PAGE_BYTES, self.size))
            finally:
                with self._state:
                    self._coming.difference_update(pages)
                    self._state.notify_all()

    def _claim(self, wanted: range) -> range:
        """Take on the first run of these pages that nobody has fetched. It is empty once all are here."""
        with self._state:
            self._state.wait_for(lambda: self._coming.isdisjoint(wanted))
            first = next((page for page in wanted if page not in self._here), wanted.stop)
            stop = next((page for page in range(first, wanted.stop) if page in self._here), wanted.stop)
            self._coming.update(range(first, stop))
        return range(first, stop)

    def _fetch(self, start: int, stop: int) -> None:
        """Fetch these bytes; in several requests if the server sends fewer than it is asked for, or breaks off."""
        pages = _pages(start, stop)
        position, breaks = start, 0
        while position < stop:
            with answer_to(self.url, {"Range": f"bytes={position}-{stop - 1}"}, has_answered=True) as (answer, _):
                part = self._checked_part(answer, position)
                reached = self._save_part(answer, part)
            position = max(position, reached)
            breaks += reached < part.stop
            if breaks > MOST_RESUMPTIONS and position < stop:
                raise self._cut_short(position - start, stop - start)
            if (part.start, reached) == (0, self.size):  # a server may ignore a range at any time
                pages = _pages(0, self.size)
        with self._state:
            self._here.update(pages)

    def _checked_part(self, answer: HTTPResponse, position: int) -> range:
        """Return which bytes an answer holds. They must include this position, and be of the file as it first was."""
        part, size = _stated_part(answer)
        if position not in part:
            raise cannot_download(self.url, "the server no longer sends the parts asked for. Download it first")
        if size != self.size:
            raise InputError(f"{self.url} changed while it was being read. Run again, or download it first.")
        if answer.headers.get("ETag") != self._version:
            raise InputError(
                f"{self.url} changed while it was being read, or its server gives one file several version tags "
                "(ETag), so its parts may not fit together. Download the file first."
            )
        return part

    def _save_part(self, answer: HTTPResponse, part: range) -> int:
        """Write an answer to its place in the copy, and return the position at which it ended or was broken off."""
        position = part.start
        while piece := _piece_unless_broken(answer, min(PIECE_BYTES, part.stop - position)):
            with self._state:
                self._copy.write_at(position, piece)
            position += len(piece)
        return position

    def _cut_short(self, received: int, stated: int) -> InputError:
        return cannot_download(self.url, f"the server stopped after {received:,} of {stated:,} bytes")


def _pages(start: int, stop: int) -> range:
    """Return the pages that hold these bytes."""
    return range(start // PAGE_BYTES, (stop - 1) // PAGE_BYTES + 1)


def _pieces(stream: BufferedIOBase) -> Iterator[bytes]:
    return iter(lambda: stream.read(PIECE_BYTES), b"")


def _piece_unless_broken(answer: HTTPResponse, count: int) -> bytes:
    """Read up to so many bytes of an answer; none if its connection fails."""
    try:
        return answer.read(count)
    except (OSError, HTTPException):
        return b""


def _encoding(answer: HTTPResponse) -> str:
    return answer.headers.get("Content-Encoding", "").strip().lower() or "identity"


def _stated_part(answer: HTTPResponse) -> tuple[range, int]:
    """Return which of a file's bytes an answer holds, and the file's size. No bytes, unless it plainly says so."""
    if answer.status == HTTPStatus.OK and answer.length and _encoding(answer) == "identity":
        return range(answer.length), answer.length
    found = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", answer.headers.get("Content-Range", "").strip())
    if answer.status != HTTPStatus.PARTIAL_CONTENT or not found or _encoding(answer) != "identity":
        return range(0), 0
    return range(int(found[1]), int(found[2]) + 1), int(found[3])
