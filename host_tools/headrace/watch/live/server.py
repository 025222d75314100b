"""Starts the server's parts, each in its own thread, and stops them together."""

import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from waitress.channel import HTTPChannel
from waitress.server import create_server

from headrace.common.errors import HeadraceError
from headrace.describe.site import Site
from headrace.watch.live.access_control import AccessControl
from headrace.watch.live.poller import MOST_WAITING, Poller
from headrace.watch.live.scheduler import Scheduler
from headrace.watch.live.web import MOST_BODY_BYTES, Web

_MOST_HEADER_BYTES = 16_384
_MOST_CONNECTIONS = 100
_SPARE_CONNECTIONS = 20
_IDLE_S = 20
_STOP_WITHIN_S = 3


class _Connection(HTTPChannel):
    """It takes the place of the oldest, or slow clients could keep every other one waiting."""

    def __init__(self, server: Any, *others: Any, **named: Any) -> None:
        idle = [each for each in server.active_channels.values() if not each.requests]
        if idle and len(server.active_channels) >= _MOST_CONNECTIONS:
            min(idle, key=lambda each: each.creation_time).handle_close()
        super().__init__(server, *others, **named)


class Server:
    def __init__(self, url: str) -> None:
        self.url = url
        self.stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def wait(self, seconds: float) -> None:
        """Raises if a part has failed, so that the service manager starts the whole again."""
        if self.stopping.wait(seconds):
            raise HeadraceError("a part of the server failed, as is shown above.")

    def start(self, work: Callable[[], None], *, stops_itself: bool = True) -> None:
        def run() -> None:
            try:
                work()
            finally:
                self.stopping.set()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        if stops_itself:
            self._threads.append(thread)

    def stop(self) -> None:
        self.stopping.set()
        for thread in self._threads:
            thread.join(_STOP_WITHIN_S)


@contextmanager
def serving(
    site: Site, port: str | None, listen: tuple[str, int], access: AccessControl, days: int = 2
) -> Iterator[Server]:
    """All that can be refused is checked before the board is touched."""
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    poller = Poller(site, port)
    scheduler = Scheduler(poller, days)
    parts = [poller.keep, scheduler.keep]
    if site.mqtt:
        from headrace.watch.live.broker import Broker

        parts.append(Broker(site.mqtt, poller, scheduler).keep)
    with ExitStack() as stack:
        listener = _listener(*listen)  # the web server's thread has it until the process ends
        web = create_server(
            Web(poller, scheduler, access).application,
            sockets=[listener],
            threads=2 * MOST_WAITING,  # so that commands which wait do not hold up the page
            channel_request_lookahead=1,  # or it would not notice a client that hangs up
            ident="Headrace",
            max_request_body_size=MOST_BODY_BYTES + 1,
            max_request_header_size=_MOST_HEADER_BYTES,
            connection_limit=_MOST_CONNECTIONS + _SPARE_CONNECTIONS,
            channel_timeout=_IDLE_S,
            cleanup_interval=_IDLE_S // 4,
        )
        web.channel_class = _Connection  # type: ignore[union-attr]
        host, number = listener.getsockname()[:2]
        server = Server(f"http://{f'[{host}]' if ':' in host else host}:{number}/")
        print(f"The page for {site.name} is at {server.url}", flush=True)
        stack.callback(server.stop)
        stack.callback(scheduler.stop)
        server.start(web.run, stops_itself=False)
        for keep in parts:
            server.start(partial(keep, server.stopping))
        yield server


def _listener(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise HeadraceError(
            f"cannot listen on {host}:{port} ({error.strerror}). Choose another with --listen."
        ) from None
