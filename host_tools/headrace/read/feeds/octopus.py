"""The unit rates of Octopus Energy's tariffs in Great Britain, with VAT and in pounds."""

import re
import time
from collections.abc import Mapping

import msgspec

from headrace.read.feeds.client import Client, RefusalError
from headrace.read.feeds.feed import PriceFeed
from headrace.read.feeds.quota import Quota
from headrace.read.feeds.reply import FeedError, Piece, Reply, reply_of, unix_s, utc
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

    @property
    def _codes(self) -> tuple[str, str, str]:
        """Its registers, as E-1R, its product and its region. `product` may hold all three."""
        product, _, region = self.subject.rpartition(" ")
        if whole := re.fullmatch(r"(E-[12]R)-(.+)-([A-Z])", product):
            return whole[1], whole[2], whole[3]
        return "E-1R", product, region

    def own_problems(self) -> Problems:
        _, product, region = self._codes
        if not re.fullmatch(r"[A-Z0-9][A-Z0-9_-]*", product) or product.startswith("E-1R-"):
            yield "product", 'must be a product\'s code, as "AGILE-24-10-01".'
        if len(region) != 1 or region not in _REGIONS:
            yield "region", f"must be one of the letters {', '.join(_REGIONS)}."

    def ask(self, client: Client, first_unix_s: int, last_unix_s: int) -> Reply:
        path = f"/v1/products/{self._codes[1]}/electricity-tariffs/{'-'.join(self._codes)}/"
        query = {
            "period_from": f"{utc(first_unix_s):%Y-%m-%dT%H:%MZ}",
            "period_to": f"{utc(last_unix_s):%Y-%m-%dT%H:%MZ}",
            "page_size": 1500,
        }
        try:
            rates, caveat = _rates(client, path + "standard-unit-rates/", query)
        except RefusalError as error:
            if error.status in (400, 404):
                _refuse_day_and_night(client, path, query)
            raise
        if not rates and first_unix_s <= time.time():
            _refuse_day_and_night(client, path, query)
        # Where a time has two rates, that for direct debit is written last, and so counts.
        rates.sort(key=lambda r: (r.payment_method != "NON_DIRECT_DEBIT", unix_s(r.valid_from)))
        pieces = (_piece(each, first_unix_s, last_unix_s) for each in rates)
        return reply_of(filter(None, pieces), "GBP/kWh", self.bounds).noting(caveat)


def _rates(client: Client, path: str, query: Mapping[str, object]) -> tuple[list[_Rate], str]:
    """From as many pages as can be had, with a caveat if that is not all."""
    page = msgspec.json.decode(client.get(path, query), type=_Page)
    rates, followed = page.results, set[str]()
    while page.next:
        if page.next in followed or len(followed) + 1 >= MOST_PAGES:
            return rates, f"has pages without end, so only {len(followed) + 1} were read"
        followed.add(page.next)
        try:
            body = client.follow(page.next, path)
        except FeedError as error:
            return rates, f"{error} after page {len(followed)}, so the rest is missing"
        if body is None:
            return rates, "names a next page on another host, which was not followed"
        page = msgspec.json.decode(body, type=_Page)
        rates += page.results
    return rates, ""


def _refuse_day_and_night(client: Client, path: str, query: Mapping[str, object]) -> None:
    """Their hours depend on the meter, and the service does not give them."""
    try:
        day, night = (
            _rates(client, f"{path}{each}-unit-rates/", query)[0][0].value_inc_vat / 100
            for each in ("day", "night")
        )
    except (FeedError, IndexError, msgspec.DecodeError):
        return
    raise FeedError(
        f"gives this tariff only a day rate of {day:.4g} and a night rate of {night:.4g}, without "
        "their hours. Write them as a daily list in place of the feed"
    )


def _piece(rate: _Rate, first_unix_s: int, last_unix_s: int) -> Piece | None:
    """A rate that holds for months, or has no end yet, is cut to the time that was asked."""
    start_s = unix_s(rate.valid_from)
    end_s = unix_s(rate.valid_to) if rate.valid_to else float("inf")
    if end_s - start_s > last_unix_s - first_unix_s:
        start_s, end_s = max(start_s, first_unix_s), min(end_s, last_unix_s)
        if start_s >= end_s:
            return None
    return start_s, end_s, rate.value_inc_vat / 100
