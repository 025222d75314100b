"""The one HTTP client. Its time, retries and sizes are bounded, and it stays on one host."""

import logging
import os
import re
import time
from collections.abc import Callable, Mapping
from functools import cache
from ipaddress import ip_address
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import unquote, urlencode, urljoin, urlsplit

from headrace import __version__
from headrace.read.feeds.quota import Ledger
from headrace.read.feeds.reply import FeedError

if TYPE_CHECKING:
    from urllib3 import PoolManager

TIMEOUT_S = 10.0  # for one call, from looking up the name to the last byte
PAUSES_S = (0.3, 1.0)  # before each further try
LONGEST_WAIT_S = 120.0  # for a service that limits how often it is asked
MOST_BYTES = 4_000_000

_HEADERS = {"User-Agent": f"headrace/{__version__}", "Accept-Encoding": "identity"}
_REASON = re.compile(r'(?:"(?:reason|error|detail|message)"\s*:\s*"|<text>)([^"<]+)')
_LONGEST_QUOTE = 200
_MARGIN_S = 0.2  # by which a wait outlasts its pause


class UnreachableError(FeedError):
    """The host is down, slow or out of reach, so other questions to it can wait."""


class RefusalError(FeedError):
    """The service answered with an error."""

    def __init__(self, text: str, status: int) -> None:
        super().__init__(text)
        self.status = status


class _Answer(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes


def is_barred(url: str) -> bool:
    """With HEADRACE_OFFLINE set, no connection leaves this computer."""
    offline = os.environ.get("HEADRACE_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")
    return offline and not _is_loopback(url)


class Client:
    """Calls to one service. `base` is its own `origin`, or the mirror that replaces it."""

    def __init__(
        self, base: str, origin: str, token: str, ledger: Ledger, deadline_s: float
    ) -> None:
        """No call lasts beyond `deadline_s` on the monotonic clock."""
        self.token = token
        self.on_wait: Callable[[float], None] = lambda _: None  # before a pause of so many seconds
        self._base, self._origin = base, origin
        self._ledger, self._deadline_s = ledger, deadline_s

    def get(
        self, path: str, query: Mapping[str, object], headers: Mapping[str, str] | None = None
    ) -> bytes:
        return self._body(f"{self._base}{path}?{urlencode(query)}".rstrip("?"), headers or {})

    def follow(self, link: str, path: str) -> bytes | None:
        """The page that a reply from `path` links to; None if that is on another host."""
        if link.startswith(f"{self._origin}/"):
            link = self._base + link.removeprefix(self._origin)
        link = urljoin(self._base + path, link)
        return self._body(link, {}) if urlsplit(link)[:2] == urlsplit(self._base)[:2] else None

    def quoted(self, text: str) -> str:
        """A service's own words, made fit to show: one short line, with no token in it."""
        line = "".join(each if each.isprintable() else " " for each in self._hidden(text))
        return " ".join(line.split())[:_LONGEST_QUOTE].rstrip(".")

    def _hidden(self, text: str) -> str:
        """Any of the token's characters may come back escaped, for JSON, an address or XML."""
        spellings = "".join(
            rf"(?:\\?{re.escape(each)}|%{ord(each):02x}|\\u{ord(each):04x}|&#?\w+;)"
            for each in self.token
        )
        return re.sub(spellings, "***", text, flags=re.IGNORECASE) if self.token else text

    def _body(self, url: str, headers: Mapping[str, str]) -> bytes:
        """A broken connection or a fault of the server is tried again. A slow one is not.

        A rate limit is waited for, if it is short and the time for feeds allows.
        """
        for pause_s in (0, *PAUSES_S):
            time.sleep(pause_s)
            if self._may_wait() and (wait_s := self._ledger.pause_s):
                self.on_wait(wait_s)
                time.sleep(wait_s + _MARGIN_S)
            answer = self._call(url, headers)
            if isinstance(answer, str):
                failure = answer
                continue
            self._ledger.heed(*answer)
            if answer.status == 200:
                return answer.body
            failure = self._refusal(answer)
            if answer.status == 429 and self._may_wait():
                continue
            if answer.status < 500:
                raise RefusalError(failure, answer.status)
            if "retry-after" in answer.headers:
                break
        raise UnreachableError(failure)

    def _may_wait(self) -> bool:
        left_s = self._deadline_s - time.monotonic() - TIMEOUT_S
        return self._ledger.pause_s <= min(LONGEST_WAIT_S, left_s)

    def _refusal(self, answer: _Answer) -> str:
        words = {401: "refused the token", 403: "refused the token"} if self.token else {}
        words[429] = "is out of quota"
        what = words.get(answer.status, "is down" if answer.status >= 500 else "refused the call")
        if 300 <= answer.status < 400:
            what = "points to another address, which is not followed"
        reason = _REASON.search(self._hidden(answer.body.decode(errors="replace")))
        return f"{what} (HTTP {answer.status}{': ' + self.quoted(reason[1]) if reason else ''})"

    def _call(self, url: str, headers: Mapping[str, str]) -> _Answer | str:
        """The answer, or why there was none.

        A socket's time-out covers neither the look-up of a name nor a reply that comes a byte at
        a time. So the call has a thread of its own, which is left behind if it is late.
        """
        wait_s = min(TIMEOUT_S, self._deadline_s - time.monotonic())
        if wait_s <= 0:
            raise UnreachableError("was not waited for, since the time for feeds had run out")
        self._ledger.spend()
        results: SimpleQueue[_Answer | str] = SimpleQueue()
        _pool(url)  # loading the library is no part of the service's time
        Thread(target=lambda: results.put(_exchange(url, headers, wait_s)), daemon=True).start()
        try:
            answer = results.get(timeout=wait_s)
        except Empty:
            raise UnreachableError(f"did not answer within {wait_s:.2g} s") from None
        if isinstance(answer, _Answer) and len(answer.body) > MOST_BYTES:
            raise FeedError(f"sent a reply of over {MOST_BYTES / 1e6:g} MB")
        return answer


def _exchange(url: str, headers: Mapping[str, str], wait_s: float) -> _Answer | str:
    """The library's own messages name the address, token and all, so none is passed on."""
    from urllib3.exceptions import HTTPError, SSLError

    try:
        with _pool(url).request(
            "GET",
            url,
            headers={**_HEADERS, **headers},
            timeout=wait_s + 1,
            retries=False,
            redirect=False,
            preload_content=False,
        ) as response:
            body, end_s = bytearray(), time.monotonic() + wait_s
            while len(body) <= MOST_BYTES and time.monotonic() < end_s:
                if not (chunk := response.read1(1 << 16, decode_content=True)):
                    break
                body += chunk
            named = {name.lower(): value for name, value in response.headers.items()}
            return _Answer(response.status, named, bytes(body))
    except SSLError:
        return "has a certificate that cannot be trusted; is this computer's clock right?"
    except (HTTPError, OSError, ValueError):
        return "could not be reached, or broke off"


def _pool(url: str) -> "PoolManager":
    from urllib.request import getproxies, proxy_bypass

    parts = urlsplit(url)
    direct = _is_loopback(url) or proxy_bypass(parts.netloc)
    return _pool_through("" if direct else getproxies().get(parts.scheme, ""), parts.scheme)


@cache
def _pool_through(proxy: str, scheme: str) -> "PoolManager":
    import ssl

    import certifi
    import urllib3

    for name in ("connection", "connectionpool", "poolmanager"):
        logging.getLogger(f"urllib3.{name}").addFilter(_holds_no_token)
    context = None
    if scheme == "https":  # the system's authorities, and Mozilla's for a Python that has none
        context = ssl.create_default_context()
        context.load_verify_locations(certifi.where())
    if not proxy:
        return urllib3.PoolManager(ssl_context=context)
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    login = unquote(urlsplit(proxy).netloc.rpartition("@")[0])
    try:
        headers = urllib3.make_headers(proxy_basic_auth=login or None)
        return urllib3.ProxyManager(proxy, proxy_headers=headers, ssl_context=context)
    except ValueError:
        raise UnreachableError("cannot be reached through this kind of proxy") from None


def _holds_no_token(record: logging.LogRecord) -> bool:
    """urllib3 logs each address, and two services take their token in it."""
    return not re.search("securityToken=|apikey=", record.getMessage())


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
