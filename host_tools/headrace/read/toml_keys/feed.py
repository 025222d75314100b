"""The keys of a series that comes from a service. What each service needs is in `feeds`."""

from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from msgspec import Meta

from headrace.read.toml_keys import scalars
from headrace.read.toml_keys.offset import OFFSET, Offset, daily_list_problem
from headrace.read.toml_keys.table import Problems, Table


def _url(value: Any, _folder: Path) -> str:
    """The messages leave the value out, since it may hold a password."""
    text = scalars.text(value, Meta()).strip().rstrip("/")
    try:
        parts = urlsplit(text)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or set(text) & set("@?# "):
        raise ValueError(
            'must be a scheme and a host, as "http://127.0.0.1:8080", with no password or query.'
        )
    return text


class SeriesFeed(Table, frozen=True, kw_only=True):
    """Values that a service publishes."""

    feed: Annotated[
        Literal["energy-charts", "entsoe", "octopus", "open-meteo", "eskomsepush"],
        Meta(description="The service."),
    ]
    zone: Annotated[str | None, Meta(description='The market\'s price zone, as "DE-LU".')] = None
    product: Annotated[
        str | None, Meta(description='Octopus\'s product code, as "AGILE-24-10-01".')
    ] = None
    region: Annotated[str | None, Meta(description='Octopus\'s region letter, as "C".')] = None
    area: Annotated[
        str | None, Meta(description='EskomSePush\'s id of an area or a schedule, as "eskde-10".')
    ] = None
    scale: Annotated[float, Meta(description="Every value is multiplied by this.")] = 1.0
    offset: Annotated[Offset, OFFSET] = 0.0
    fallback: Annotated[
        float | tuple[float, ...] | None,
        Meta(description="A number or a daily list, for when nothing else is known. Not scaled."),
    ] = None
    url: Annotated[
        str | None,
        Meta(
            description="Replaces the service's scheme and host, for a mirror or a test.",
            extra={"parse": _url, "default": "the service's"},
        ),
    ] = None

    def problems(self) -> Problems:
        if isinstance(self.fallback, tuple) and (problem := daily_list_problem(self.fallback)):
            yield "fallback", problem
        if not self.scale:
            yield "scale", "must not be 0."
