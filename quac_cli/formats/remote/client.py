"""The only place where quac uses the network: it asks a server for what the user has named by its URL."""

import base64
import datetime
import http.client
import ssl
import string
import time
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from functools import cache
from http import HTTPStatus
from http.client import HTTPResponse
from urllib.parse import quote, unquote_to_bytes, urljoin, urlsplit

from quac_cli.errors import InputError
from quac_cli.model.paths import Url
from quac_cli.model.version import __version__

PATIENCE_S = 20  # for each answer of the server
PAUSES_S = (0.5, 1, 2)  # before each new try, unless the server says how long
LONGEST_PAUSE_S = 60
MOST_REDIRECTS = 20  # as in the Fetch standard, which browsers follow
REDIRECTS = (301, 302, 303, 307, 308)
PASSING_FAILURES = (408, 429, 500, 502, 503, 504)
RANGE_REFUSALS = (416, 501)  # of this range, and of any
LINK_REFUSALS = (401, 403, 404, 410)
PORTS = {"http": 80, "https": 443}
KEPT_IN_ADDRESS = "!$%&'()*+,/:;=?@[]|"  # beside letters and digits; what is encoded already stays so


@contextmanager
def answer_to(url: Url, headers: Mapping[str, str], has_answered: bool = False) -> Iterator[tuple[HTTPResponse, str]]:
    """Ask for a file, and yield the answer and the address that redirects led to.

    The answer is a success, or the refusal of a range. Errors in reading it become ours too.
    `has_answered` says that the address has given a part of the file already.
    """
    if not _is_on_web(url.address):
        raise InputError(
            f"quac reads only http and https addresses, not {url.address.partition('://')[0]}://. "
            "Give the file's https address, or download it."
        )
    with _explained(url):
        answer, address = _follow(url, headers)
        with answer:
            lacks_range = "Range" in headers and answer.status in RANGE_REFUSALS
            if answer.status >= HTTPStatus.MULTIPLE_CHOICES and not lacks_range:
                raise _refusal(url, answer.status, has_answered)
            yield answer, address


def cannot_download(url: Url, cause: str) -> InputError:
    """Return the error for a file that did not arrive."""
    return InputError(f"{url} cannot be downloaded: {cause}.")


def _is_on_web(address: str) -> bool:
    return address.lower().startswith(("http://", "https://"))


def _follow(url: Url, headers: Mapping[str, str]) -> tuple[HTTPResponse, str]:
    """Return the first answer that is no redirect, and its address."""
    address = url.address
    for _ in range(MOST_REDIRECTS + 1):
        answer = _ask_patiently(_request(address, headers))
        if answer.status not in REDIRECTS or "Location" not in answer.headers:
            return answer, address
        answer.close()
        location = quote(answer.headers["Location"], string.punctuation, "latin-1")  # as headers are decoded
        target = urljoin(address, location)
        if not _is_on_web(target):
            raise cannot_download(url, "it redirects to an address that is not on the web")
        address = _with_login_of(address, target)
    raise cannot_download(url, "it redirects without end. It may need a login or a signed URL")


def _with_login_of(address: str, target: str) -> str:
    """Give a redirect's target the address's user and password, but only on the same scheme, host and port."""
    old, new = urlsplit(address), urlsplit(target)
    origins = {(one.scheme, one.hostname, one.port or PORTS[one.scheme]) for one in (old, new)}
    return new._replace(netloc=old.netloc).geturl() if len(origins) == 1 and new.username is None else target


def _request(address: str, headers: Mapping[str, str]) -> urllib.request.Request:
    """Make the request as a browser would: the address in ASCII (RFC 3987, 3.1), and its login in a header."""
    parts = urlsplit(address)
    host = (parts.hostname or "").encode("idna").decode()
    host = f"[{host}]" if ":" in host else host
    port = f":{parts.port}" if parts.port else ""
    path = urlsplit(urljoin(f"{parts.scheme}://{host}", f"/.{parts.path}")).path  # resolves any /../
    target = quote(f"{path}?{parts.query}" if parts.query else path, KEPT_IN_ADDRESS, errors="surrogateescape")
    sent = {"User-Agent": f"quac/{__version__}", **headers}
    if parts.username is not None:
        login = unquote_to_bytes(f"{parts.username}:{parts.password or ''}")
        sent["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
    return urllib.request.Request(f"{parts.scheme}://{host}{port}{target}", headers=sent)


def _ask_patiently(request: urllib.request.Request) -> HTTPResponse:
    """Send a request, and again a few times while the server is busy or hangs up."""
    for usual_pause in PAUSES_S:
        try:
            answer = _ask(request)
        except OSError as error:
            if not isinstance(getattr(error, "reason", error), ConnectionResetError):
                raise
            time.sleep(usual_pause)
            continue
        pause = _asked_pause(answer.headers.get("Retry-After", "")) or usual_pause
        if answer.status not in PASSING_FAILURES or pause > LONGEST_PAUSE_S:
            return answer
        answer.close()
        time.sleep(pause)
    return _ask(request)


def _ask(request: urllib.request.Request) -> HTTPResponse:
    """Send a request once, and return the answer whatever its status."""
    is_secure = request.full_url.startswith("https:")
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.ProxyHandler())
    opener.add_handler(urllib.request.HTTPHandler())
    opener.add_handler(urllib.request.HTTPSHandler(context=_tls_context() if is_secure else None))
    opener.add_handler(urllib.request.UnknownHandler())
    copy = urllib.request.Request(request.full_url, headers=request.headers)  # a proxy's handler rewrites it
    answer: HTTPResponse = opener.open(copy, timeout=PATIENCE_S)
    return answer


@cache
def _tls_context() -> ssl.SSLContext:
    """Load the system's certificates, once for the many requests of a tiled file."""
    return ssl.create_default_context()


def _asked_pause(retry_after: str) -> float:
    """Return the seconds that a Retry-After header asks for, as a number or a date (RFC 9110, 10.2.3); else 0."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return max(0, (parsedate_to_datetime(retry_after) - datetime.datetime.now(datetime.UTC)).total_seconds())
    except (ValueError, TypeError):
        return 0


def _refusal(url: Url, status: int, has_answered: bool) -> InputError:
    """Return the error for a status, in the standard's words: the server's own may quote the query."""
    said = f"the server answers {status} {http.client.responses.get(status, '')}".strip()
    if has_answered and status in LINK_REFUSALS:
        cause = f"{said} after it sent a part. The link may work only once, or have expired"
        return cannot_download(url, f"{cause}. Download the file first, with a new link if need be")
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return cannot_download(url, f"{said}. It may need a login or a signed URL")
    return cannot_download(url, f"{said}. Try again later" if status in PASSING_FAILURES else said)


@contextmanager
def _explained(url: Url) -> Iterator[None]:
    """Turn the errors of a request into ours. Those that may quote the address or the server are not quoted."""
    try:
        yield
    except OSError as error:
        raise cannot_download(url, _system_words(getattr(error, "reason", None) or error)) from None
    except (ValueError, http.client.InvalidURL):
        cause = "its address is malformed. In a password, write / as %2F, ? as %3F and # as %23"
        raise cannot_download(url, cause) from None
    except http.client.HTTPException:
        raise cannot_download(url, "the server's answer is broken off, or is not HTTP") from None


def _system_words(cause: object) -> str:
    """Say why a connection failed."""
    if isinstance(cause, TimeoutError):
        return f"the server did not answer for {PATIENCE_S} seconds"
    return str(getattr(cause, "strerror", None) or cause).rstrip(".")
