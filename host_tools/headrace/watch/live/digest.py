"""What the server and its jobs say to each other. It stays the same size as the months pass."""

import msgspec

from headrace.send.link.port_proxy import ProxyAddress
from headrace.send.link.status import Override


class PlanFile(msgspec.Struct, frozen=True):
    """plan.csv, with the id of its schedule."""

    schedule_id: str
    content: bytes
    made_unix_s: float


class Basis(msgspec.Struct, frozen=True):
    """What the last plan knew, by which news is told from what is old."""

    overrides: list[Override] = []
    feeds: str = ""  # a hash of their values
    feeds_asked_unix_s: int = 0
    warnings: list[str] = []  # of that plan
    unwritten: PlanFile | None = None  # the plan itself, if the disk would not take it


class Order(msgspec.Struct, frozen=True):
    """One run of the jobs."""

    site: str
    port: str
    proxy: ProxyAddress | None
    days: int
    basis: Basis


class Step(msgspec.Struct, frozen=True):
    """A stretch of a plan."""

    from_unix_s: int
    until_unix_s: int
    aim: str  # such as "fill the dam for the 17:00 peak"


class Shortfall(msgspec.Struct, frozen=True):
    """Load that a plan cannot serve."""

    from_unix_s: int
    until_unix_s: int
    kwh: float


class Saved(msgspec.Struct, frozen=True):
    """In the site's currency, over the hours that the history has."""

    by_control: float  # against the same plant on self-consumption
    by_plant: float | None  # against the grid alone, or the diesel set alone
    cost: float
    hours: float
    promised: dict[str, float] | None = None  # the fields of a report's `Promised`


class Digest(msgspec.Struct, frozen=True):
    """What a run of the jobs found in the history and the plan."""

    basis: Basis = Basis()
    made_unix_s: int = 0
    schedule_id: str | None = None  # the one that these three describe
    intents: list[Step] = []  # for the store
    steps: list[Step] = []  # for every part
    shortfalls: list[Shortfall] = []
    saved_today: Saved | None = None
    saved_this_month: Saved | None = None
    energy_kwh: dict[str, float] | None = None  # since the history began
    charts: msgspec.Raw = msgspec.Raw(b"null")
    credits: list[str] = []
    warnings: list[str] = []
    news: list[str] = []  # for the server's log
