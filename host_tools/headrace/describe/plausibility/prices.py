"""Prices in cents, or per MWh, beside prices in whole units per kWh."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from unicodedata import normalize

import numpy as np

from headrace.describe.plausibility.figures import Sampled, rounded
from headrace.describe.site import Site
from headrace.describe.site.place import city_of

_LITRES_PER_KWH = 0.3
_APART = 20  # no tariff has such a step between one price and the next
_FEWEST_CENTS = 5
_MAY_BE_TINY = ("wear_cost", "adders")
_DOLLAR_LANDS = "US CA AU NZ SG"
_EURO_LANDS = "AT BE CY DE EE ES FI FR GR HR IE IT LT LU LV MT NL PT SI SK"
# Several times what any household pays for a kWh, and far below a cheap kWh in cents. Then the
# currency's names, and the countries whose sites are taken to use it if they name none.
_CEILINGS = (
    (4, "usd us$ aud a$ cad c$ nzd nz$ sgd", _DOLLAR_LANDS),
    (4, "eur euro euros € gbp £ chf", f"{_EURO_LANDS} GB CH"),
    (8, "pln zł brl r$ ron myr", "PL BR RO MY"),
    (20, "zar r rand nad n$ bwp sek nok dkk", "ZA NA BW SE NO DK"),
    (60, "inr ₹ php ₱ thb czk kč", "IN PH TH CZ"),
    (200, "kes ksh", "KE"),
)


def price_doubts(site: Site, series: Mapping[str, Sampled]) -> Iterator[str]:
    prices = sorted(_per_kwh(site, series))
    ceiling = _ceiling(site)
    dear = {key: price for price, key in prices if ceiling and price > ceiling}
    reason = "more than a kWh costs anywhere"
    for (low, low_key), (high, _) in () if dear else pairwise(prices):
        if high > max(_APART * low, _FEWEST_CENTS) and not any(w in low_key for w in _MAY_BE_TINY):
            dear = {key: price for price, key in prices if price >= high}
            reason = f"beside {rounded(low)} for {low_key}"
    if dear:
        key, price = next(iter(dear.items()))
        others = f" The same goes for {', '.join(list(dear)[1:4])}." * (len(dear) > 1)
        amount = f"{rounded(price)} {site.currency}".strip()
        yield (
            f"{key} comes to {amount} a kWh, {reason}. Is it in cents, or per MWh? "
            f"Prices are in whole units: write 95 cents as 0.95.{others}"
        )
    bought = series.get("grid.buy_price")
    if ceiling and bought and 0 < (highest := bought.values.max()) < ceiling / 2000:
        yield (
            f"grid.buy_price is at most {rounded(highest)} a kWh. "
            "Is it per Wh, or divided by 1000 twice?"
        )


def _per_kwh(site: Site, series: Mapping[str, Sampled]) -> set[tuple[float, str]]:
    """Every typed price and each file's usual one, as the cost of a kWh, with its key."""
    found = []
    for key, each in series.items():
        if each.quantity == "price" and key != "grid.unpaid_when_negative":  # only its sign counts
            values = [np.median(each.values)] if hasattr(each.spec, "file") else each.values
            found += [(float(price), key) for price in values]
    if site.grid and (tariff := site.grid.tariff):
        tables = [("adders", tariff.adders)]
        tables += [(side, getattr(s, side)) for s in tariff.season for side in ("buy", "sell")]
        for side, table in tables:
            found += [(p, f"grid.tariff's {side}.{name}") for name, p in (table or {}).items()]
    if site.diesel:
        found.append((site.diesel.fuel_price * _LITRES_PER_KWH, "diesel.fuel_price"))
    if site.storage:
        found.append((site.storage.wear_cost_per_kwh, "storage.wear_cost_per_kwh"))
    return {(price, key) for price, key in found if price > 0}


def _ceiling(site: Site) -> float | None:
    """None for a currency that is not known. '$' and 'kr' are those of the site's country."""
    name = normalize("NFKC", site.currency).strip(" .").casefold()
    if name not in ("", "$", "kr"):
        return next((most for most, names, _ in _CEILINGS if name in names.split()), None)
    city = city_of(site.timezone)
    return next((m for m, _, lands in _CEILINGS if city and city.country in lands.split()), None)
