"""Sites whose feeds point at the stand-in server, and what they then read."""

import time
from datetime import date

from headrace.common.timeline import Timeline
from headrace.describe import by_slot
from headrace.describe.by_slot.feed_updates import update_feeds
from headrace.describe.site import load_site
from support.plans import write_farm
from support.services import at

CHARTS = {"feed": "energy-charts", "zone": "DE-LU"}
ENTSOE = {"feed": "entsoe", "zone": "BE"}
OCTOPUS = {"feed": "octopus", "product": "AGILE-24-10-01", "region": "C"}
METEO = {"feed": "open-meteo"}
POSITION = {"latitude_deg": 50.0, "longitude_deg": 10.0}


def write_priced(folder, server, feed, **changes):
    grid = {"buy_price": feed | {"url": server.url}} | changes.pop("grid", {})
    return write_farm(folder, **{"timezone": "Europe/Berlin", "grid": grid} | changes)


def priced(folder, server, feed, **changes):
    return load_site(write_priced(folder, server, feed, **changes))


def write_sunny(folder, server, *others, feed=None, pv=None, **changes):
    """1 kW of panels, so that 1000 W/m² is 1 kW."""
    irradiance = METEO | {"url": server.url} | (feed or {})
    source = {"kind": "pv", "rated_kw": 1.0, "irradiance_w_m2": irradiance} | (pv or {})
    return write_farm(
        folder, **POSITION | {"timezone": "UTC", "source": [source, *others]} | changes
    )


def day_of(site, day, days=1):
    return Timeline.of_days(date.fromisoformat(day), days, site.step_s, site.zone)


def fetched(site, day, days=1):
    """The conditions of those days after a fetch, and the news of it."""
    timeline = day_of(site, day, days)
    news = update_feeds(site, timeline)
    load_kw, available_kw = by_slot.load_kw(site, timeline), by_slot.available_kw(site, timeline)
    return by_slot.conditions(site, timeline, load_kw, available_kw), news


def set_clock(monkeypatch, when):
    unix_s = at(when) if isinstance(when, str) else when
    monkeypatch.setattr(time, "time", lambda: float(unix_s))
