"""Stay with the board: keep its history, plan for it, and serve a live page with overrides.

It takes the place of `headrace daily` on a small computer that stays plugged in. The other
commands still work while it runs, and the board carries on if it stops. With an [mqtt] table in
the site file, it also brings the plant into Home Assistant.

To open the page to other computers, listen on 0.0.0.0:8080 and put a password in the environment
variable HEADRACE_PASSWORD.

examples:
  headrace serve farm/site.toml
  headrace serve farm/site.toml --port /dev/ttyACM0 --listen 127.0.0.1:8000
"""

import argparse
import signal
from contextlib import suppress
from pathlib import Path

from headrace.common.address import LOOPBACK, listen_address
from headrace.common.console import ignore_write_errors
from headrace.common.errors import HeadraceError, InputError
from headrace.describe.site import load_site
from headrace.send.link.port_proxy import require_proxy_support
from headrace.send.link.ports import add_port_argument, only_port, require_port_name

USUAL_PORT = 8080
_MOST_DAYS = 14  # a longer plan would keep the other commands waiting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")
    add_port_argument(parser)
    add_listen_argument(parser)
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a further name by which the page is reached, as through a proxy; it may be repeated",
    )
    parser.add_argument(
        "--days",
        type=int,
        default=2,
        metavar="N",
        help="days in each plan, with the rest of today as the first (default: 2)",
    )


def add_listen_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--listen",
        default=f"{LOOPBACK}:{USUAL_PORT}",
        metavar="HOST:PORT",
        help="where to serve the page; port 0 takes any free one (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    from headrace.watch.live.access_control import AccessControl
    from headrace.watch.live.server import serving

    ignore_write_errors()
    listen, site = listen_address(args.listen, USUAL_PORT), load_site(args.site)
    if not 1 <= args.days <= _MOST_DAYS:
        raise InputError(f"--days: give 1 to {_MOST_DAYS}, not {args.days}.")
    access = AccessControl(listen[0], args.allow_host)
    _require_free(args.port)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        serving(site, args.port, listen, access, args.days) as server,
    ):
        while True:
            server.wait(1)


def _require_free(port: str | None) -> None:
    """A board that is not plugged in yet is waited for."""
    try:
        port = port or only_port()
    except InputError:
        raise
    except HeadraceError:
        port = ""
    require_port_name(port)
    require_proxy_support(port)
