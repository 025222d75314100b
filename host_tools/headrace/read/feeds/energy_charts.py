"""Day-ahead prices of Europe's zones from Energy-Charts. It needs no token."""

import re
from itertools import pairwise

import msgspec
from msgspec.structs import replace

from headrace.read.feeds.client import Client, RefusalError
from headrace.read.feeds.feed import PriceFeed, unknown_zone, zone_among
from headrace.read.feeds.quota import Quota
from headrace.read.feeds.reply import NoValuesError, Reply, reply_of, utc
from headrace.read.toml_keys import Problems

# fmt: off
ZONES = [
    "AT", "BE", "BG", "CH", "CZ", "DE-LU", "DE-AT-LU", "DK1", "DK2", "EE", "ES", "FI", "FR", "GR",
    "HR", "HU", "IT-Calabria", "IT-Centre-North", "IT-Centre-South", "IT-North", "IT-SACOAC",
    "IT-SACODC", "IT-Sardinia", "IT-Sicily", "IT-South", "LT", "LV", "ME", "NL", "NO1", "NO2",
    "NO2NSL", "NO3", "NO4", "NO5", "PL", "PT", "RO", "RS", "SE1", "SE2", "SE3", "SE4", "SI", "SK",
]
# fmt: on
_HOUR_S = 3600


class _Prices(msgspec.Struct):
    unix_seconds: list[int] | None
    price: list[float | None] | None
    unit: str = "EUR / MWh"
    license_info: str = ""
    deprecated: bool = False


class EnergyCharts(PriceFeed, frozen=True):
    title = "Energy-Charts"
    host = "api.energy-charts.info"
    credit = "Prices from Energy-Charts.info (Fraunhofer ISE)"
    needs = ("zone",)
    quota = Quota(30, 60)  # our own. Its users report about two a minute, and it says when

    def own_problems(self) -> Problems:
        if not zone_among(self.spec.zone, ZONES):
            yield "zone", unknown_zone(self.spec.zone, ZONES)

    def ask(self, client: Client, first_unix_s: int, last_unix_s: int) -> Reply:
        # Its dates are local, and both ends count.
        days = {"start": utc(first_unix_s).date(), "end": utc(last_unix_s).date()}
        try:
            body = client.get("/price", {"bzn": zone_among(self.spec.zone, ZONES), **days})
        except RefusalError as error:
            raise NoValuesError if error.status == 404 else error from None
        if re.fullmatch(rb"[A-Za-z\"][^<{]{0,200}", body.strip()):  # it says so in plain text
            raise NoValuesError
        found = msgspec.json.decode(body, type=_Prices)
        if not (unit := re.fullmatch(r"([A-Z]{3})/([Mk])Wh", found.unit.replace(" ", ""))):
            raise ValueError(f"the unit {found.unit}")
        kwh = 1000 if unit[2] == "M" else 1
        starts_s, prices = found.unix_seconds or [], found.price or []
        if len(starts_s) != len(prices):
            raise ValueError(f"{len(prices)} prices for {len(starts_s)} times")
        pieces = (
            (start_s, start_s + length_s, None if price is None else price / kwh)
            for start_s, length_s, price in zip(starts_s, _lengths_s(starts_s), prices, strict=True)
        )
        reply = replace(reply_of(pieces, f"{unit[1]}/kWh", self.bounds), credit=found.license_info)
        return reply.noting("says that it will retire this service" * found.deprecated)


def _lengths_s(starts_s: list[int]) -> list[int]:
    """For how long each price holds. The step may change within a reply, and rows may be missing.

    A distance to the next stamp is a step if a neighbouring distance is the same. Otherwise it
    spans a gap, and the shorter of the distances on either side is the step.
    """
    apart_s = [later - earlier for earlier, later in pairwise(starts_s)]
    lengths_s = []
    for index in range(len(starts_s)):
        before_s = apart_s[index - 1] if index else _HOUR_S
        own_s, after_s = [*apart_s[index : index + 2], _HOUR_S, 0][:2]
        is_step = index + 2 <= len(apart_s) and own_s == after_s
        lengths_s.append(min(own_s, _HOUR_S if is_step else before_s, _HOUR_S))
    return lengths_s
