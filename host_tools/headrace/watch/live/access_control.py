"""Who may use the page. It starts machines, so every doubt is a refusal."""

import hmac
import ipaddress
import os
import socket
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlsplit

from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, MisdirectedRequest, Unauthorized, UnsupportedMediaType
from werkzeug.wrappers import Request

from headrace.common.errors import InputError
from headrace.watch.live.rates import Rate

PASSWORD_VARIABLE = "HEADRACE_PASSWORD"
REQUESTS_A_MINUTE = 600
WRONG_PASSWORDS_A_MINUTE = 10
_SHORTEST_PASSWORD = 8


class AccessControl:
    """`host` is the address that is listened on, and `names` are further names for it."""

    def __init__(self, host: str, names: Sequence[str] = ()) -> None:
        self._password = os.environ.get(PASSWORD_VARIABLE, "")
        if not _is_address(host):
            raise InputError(f"--listen: {host!r} is not an IP address, such as 192.168.1.20.")
        is_open = bool(names) or not ipaddress.ip_address(host).is_loopback
        if (is_open or self._password) and len(self._password) < _SHORTEST_PASSWORD:
            cause = "Other computers could reach the page and start machines. " * is_open
            raise InputError(
                f"{cause}Put a password of at least {_SHORTEST_PASSWORD} characters in the "
                f"environment variable {PASSWORD_VARIABLE}."
            )
        self._names = {"localhost", *(name.lower().rstrip(".") for name in names)}
        if is_open:
            own = socket.gethostname().lower()
            self._names |= {own, own.partition(".")[0] + ".local"}
        self._requests = Rate(REQUESTS_A_MINUTE, "requests")
        self._guesses = Rate(WRONG_PASSWORDS_A_MINUTE, "wrong passwords")

    def admit(self, request: Request) -> None:
        """Raises the refusal, if there is one."""
        visitor, host = request.remote_addr or "", request.headers.get("Host", "")
        self._require_own_name(host)
        follows_a_link = request.headers.get("Sec-Fetch-Mode") == "navigate"
        if not (follows_a_link and request.method == "GET"):
            _require_own_page(request, host)
        self._requests.count(visitor)
        if self._password:
            self._require_password(request, visitor)

    def _require_own_name(self, host: str) -> None:
        """Another web site can point its own name at this computer. It cannot do so an address."""
        with suppress(ValueError):
            name = (urlsplit(f"//{host}").hostname or "").rstrip(".")
            if name in self._names or _is_address(name):
                return
        raise MisdirectedRequest(
            "This server does not go by that name. Use its IP address, or start it with "
            "--allow-host NAME."
        )

    def _require_password(self, request: Request, visitor: str) -> None:
        self._guesses.require_room(visitor)
        if request.headers.get("Authorization", "").isascii() and (given := request.authorization):
            if hmac.compare_digest((given.password or "").encode(), os.fsencode(self._password)):
                return
            self._guesses.count(visitor)
        asking = WWWAuthenticate("basic", {"realm": "Headrace", "charset": "UTF-8"})
        raise Unauthorized("Give the password, with any user name.", www_authenticate=asking)


def _require_own_page(request: Request, host: str) -> None:
    """A browser says which site a request comes from, and no form can send JSON."""
    origin = request.headers.get("Origin")
    is_own = origin in (None, f"http://{host}", f"https://{host}")
    if not is_own or request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
        raise Forbidden("Requests are not taken from another web site.")
    if request.method == "POST" and request.mimetype != "application/json":
        raise UnsupportedMediaType("Send JSON, with Content-Type: application/json.")


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
