"""The only place where quac uses the network: it downloads what the user has named by its URL."""

from __future__ import annotations

import http.client
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from quac_cli.errors import InputError
from quac_cli.formats.composite import Renamed
from quac_cli.formats.cube import Cube
from quac_cli.formats.scratch import Scratch
from quac_cli.model.source import Url
from quac_cli.model.version import __version__

PATIENCE_S = 20  # for each answer of the server
PIECE_BYTES = 2**20


class _WebRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, request: Any, file: Any, code: int, text: str, headers: Any, address: str) -> Any:
        if not address.lower().startswith(("http://", "https://")):
            raise urllib.error.URLError("it redirects to an address that is not on the web")
        return super().redirect_request(request, file, code, text, headers, address)


def download(url: Url) -> Scratch:
    """The whole file, since a correction reads every pixel."""
    if not url.address.lower().startswith(("http://", "https://")):
        raise InputError(
            f"quac reads only http and https addresses, not {url.address.partition('://')[0]}://. "
            "Give the file's https address, or download it."
        )
    request = urllib.request.Request(url.address, headers={"User-Agent": f"quac/{__version__}"})
    with ExitStack() as on_failure, _explained(url):
        scratch = Scratch(url, named=True)
        on_failure.callback(scratch.close)
        with urllib.request.build_opener(_WebRedirects).open(request, timeout=PATIENCE_S) as answer:
            stated = answer.headers.get("Content-Length", "")
            _save(answer, int(stated) if stated.isdecimal() else None, scratch, url)
        on_failure.pop_all()
    return scratch


def _save(answer: IO[bytes], size: int | None, scratch: Scratch, url: Url) -> None:
    scratch.require(size or 0)
    scratch.fill_from(iter(lambda: answer.read(PIECE_BYTES), b""))
    if (received := scratch.file.tell()) != (size or received):
        raise InputError(f"{url} cannot be downloaded: the server stopped after {received:,} of {size:,} bytes.")
    if not received:
        raise InputError(f"{url} is empty.")


@contextmanager
def _explained(url: Url) -> Iterator[None]:
    try:
        yield
    except urllib.error.HTTPError as error:
        advice = " It may need a login or a signed URL." * (error.code in (401, 403))
        raise InputError(
            f"{url} cannot be downloaded: the server answers {error.code} {error.reason}.{advice}"
        ) from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            cause = f"the server did not answer for {PATIENCE_S} seconds"
        said = str(getattr(cause, "strerror", None) or cause).replace(url.address.partition("?")[2] or "\0", "")
        raise InputError(f"{url} cannot be downloaded: {said.rstrip('.')}.") from None


def open_downloaded(scratch: Scratch, url: Url) -> Cube:
    """A GeoTIFF or another of GDAL's images. The cube takes over the temporary file."""
    from quac_cli.formats.geotiff.reader import RasterCube

    return Renamed(lambda: RasterCube(str(scratch.path), url), str(scratch.path), str(url), scratch.close)
