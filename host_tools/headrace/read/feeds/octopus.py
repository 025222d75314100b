"""The unit rates of Octopus Energy's tariffs in Great Britain, with VAT and in pounds."""

import re

import msgspec
from msgspec.structs import replace

from headrace.read.feeds.client import Client
from headrace.read.feeds.feed import PriceFeed
from headrace.read.feeds.quota import Quota
from headrace.read.feeds.reply import Piece, Reply, reply_of, unix_s, utc
from headrace.read.toml_keys import Problems

MOST_PAGES = 20
_REGIONS = "ABCDEFGHJKLMNP"


class _Rate(msgspec.Struct):
    value_inc_vat: float
    valid_from: str
    valid_to: str | None = None
    payment_method: str | None = None


class _Page(msgspec.Struct):
    results: list[_Rate]
    next: str | None = None


class Octopus(PriceFeed, frozen=True):
    title = "Octopus"
    host = "api.octopus.energy"
    credit = "Prices from Octopus Energy"
    needs = ("product", "region")
    quota = Quota(100, 3600)
    ordinary_price = 0.20
    # Its day ends at 23:00 in Britain, and the next is out at about 16:00 there.
    published_hour = 17

    def own_problems(self) -> Problems:
        product, _, region = self.subject.rpartition(" ")
        if not re.fullmatch(r"[A-Z0-9][A-Z0-9_-]*", product) or product.startswith("E-1R-"):
            yield "product", 'must be a product\'s code, as "AGILE-24-10-01".'
        if len(region) != 1 or region not in _REGIONS:
            yield "region", f"must be one of the letters {', '.join(_REGIONS)}."

    def ask(self, client: Client, first_unix_s: int, last_unix_s: int) -> Reply:
        product, region = self.subject.split()
        tariff = f"E-1R-{product}-{region}"
        path = f"/v1/products/{product}/electricity-tariffs/{tariff}/standard-unit-rates/"
        query = {
            "period_from": f"{utc(first_unix_s):%Y-%m-%dT%H:%MZ}",
            "period_to": f"{utc(last_unix_s):%Y-%m-%dT%H:%MZ}",
            "page_size": 1500,
        }
        page = msgspec.json.decode(client.get(path, query), type=_Page)
        rates, followed, caveat = page.results, set[str](), ""
        while page.next:
            if page.next in followed or len(followed) + 1 >= MOST_PAGES:
                caveat = f"has pages without end, so only {len(followed) + 1} were read"
                break
            followed.add(page.next)
            if (body := client.follow(page.next, path)) is None:
                caveat = "names a next page on another host, which was not followed"
                break
            page = msgspec.json.decode(body, type=_Page)
            rates += page.results
        # Where a time has two rates, that for direct debit is written last, and so counts.
        rates.sort(key=lambda r: (r.payment_method != "NON_DIRECT_DEBIT", unix_s(r.valid_from)))
        pieces = (_piece(each, first_unix_s, last_unix_s) for each in rates)
        return replace(reply_of(filter(None, pieces), "GBP/kWh", self.bounds), caveat=caveat)


def _piece(rate: _Rate, first_unix_s: int, last_unix_s: int) -> Piece | None:
    """A rate that holds for months, or has no end yet, is cut to the time that was asked."""
    start_s = unix_s(rate.valid_from)
    end_s = unix_s(rate.valid_to) if rate.valid_to else float("inf")
    if end_s - start_s > last_unix_s - first_unix_s:
        start_s, end_s = max(start_s, first_unix_s), min(end_s, last_unix_s)
        if start_s >= end_s:
            return None
    return start_s, end_s, rate.value_inc_vat / 100
