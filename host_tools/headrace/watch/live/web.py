"""The page's files and its JSON API, as a WSGI application. docs/live-page.md describes the API."""

import time
from collections.abc import Callable
from importlib.resources import files

import msgspec
from werkzeug.exceptions import HTTPException
from werkzeug.routing import Map, Rule
from werkzeug.wrappers import Request, Response

from headrace.common.errors import HeadraceError, InputError
from headrace.send import overrides
from headrace.watch.live.access_control import AccessControl
from headrace.watch.live.now import now_of
from headrace.watch.live.poller import Poller
from headrace.watch.live.rates import WINDOW_S, TooOftenError
from headrace.watch.live.scheduler import Scheduler

MOST_BODY_BYTES = 1024

_CHARTS = ("frame", "clock", "traces", "gestures", "time_charts")
# Each address, its type, and the files under headrace/watch that it is joined from.
_FILES = {
    "/": ("text/html", ["live/page/index.html"]),
    "/page.css": (
        "text/css",
        ["report/page/style.css", "report/page/charts/charts.css", "live/page/live.css"],
    ),
    "/page.js": (
        "text/javascript",
        [
            *(f"report/page/charts/{name}.js" for name in _CHARTS),
            *(f"live/page/{name}.js" for name in ("flows", "controls", "live")),
        ],
    ),
}
_ROUTES = Map(
    [
        *(Rule(address, endpoint="file", methods=["GET"]) for address in _FILES),
        Rule("/api/now", endpoint="now", methods=["GET"]),
        Rule("/api/status", endpoint="status", methods=["GET"]),
        Rule("/api/charts", endpoint="charts", methods=["GET"]),
        Rule("/api/overrides", endpoint="set", methods=["POST"]),
        Rule("/api/overrides", endpoint="clear", methods=["DELETE"]),
    ]
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Web:
    def __init__(self, poller: Poller, scheduler: Scheduler, access: AccessControl) -> None:
        self._poller, self._scheduler, self._access = poller, scheduler, access
        home = files("headrace.watch")
        self._files = {
            address: (kind, b"\n".join(home.joinpath(name).read_bytes() for name in names))
            for address, (kind, names) in _FILES.items()
        }
        self.application = Request.application(self._respond)

    def _respond(self, request: Request) -> Response:
        request.max_content_length = MOST_BODY_BYTES
        try:
            self._access.admit(request)
            response = self._answer(request)
        except HTTPException as refusal:
            response = _refusal(request, refusal)
            response.headers.extend(h for h in refusal.get_headers() if h[0] != "Content-Type")
        except TooOftenError as error:
            response = _json({"error": str(error)}, 429)
            response.headers["Retry-After"] = str(WINDOW_S)
        except (InputError, msgspec.DecodeError, UnicodeError) as error:
            response = _json({"error": str(error)}, 400)
        except HeadraceError as error:
            response = _json({"error": str(error)}, 503)
        response.headers.update(_HEADERS)
        return response

    def _answer(self, request: Request) -> Response:
        poller = self._poller
        match _ROUTES.bind("").match(request.path, request.method)[0]:
            case "file":
                kind, content = self._files[request.path]
                return Response(content, mimetype=kind)
            case "charts":
                return _json(self._scheduler.digest.charts)
            case "status":
                if poller.is_stale or not poller.snapshot:
                    raise HeadraceError(poller.trouble or "the board does not answer.")
                return _json(poller.snapshot.facts)
            case "set":
                asked = msgspec.json.decode(request.get_data(), type=overrides.Request)
                poller.set_override(asked, _while_wanted(request))
            case "clear":
                poller.clear_overrides(request.args.get("part"), _while_wanted(request))
        return _json(now_of(poller, self._scheduler))


def _refusal(request: Request, refusal: HTTPException) -> Response:
    """A browser shows the answer for a page as it comes, so that is a sentence and not JSON."""
    if "text/html" in request.headers.get("Accept", "") and request.path in _FILES:
        return Response(refusal.description, refusal.code, mimetype="text/plain")
    return _json({"error": refusal.description}, refusal.code or 400)


def _while_wanted(request: Request) -> Callable[[], bool]:
    """Whether its sender is still connected, and the time that it has allowed is not over.

    A phone that has lost its signal hangs up unheard, and its request may arrive much later.
    """
    has_hung_up = request.environ.get("waitress.client_disconnected", lambda: False)
    try:
        before_unix_s = float(request.args.get("before_unix_s", "inf"))
    except ValueError:
        raise InputError("before_unix_s must be a number of seconds.") from None
    return lambda: not has_hung_up() and time.time() < before_unix_s


def _json(value: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, mimetype="application/json")
