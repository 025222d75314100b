"""The board counts starts over the same days as the planner."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from headrace.describe.ratings import limits_of
from headrace_fw.guard.start_limit import Day
from headrace_fw.limits import Limits
from headrace_fw.signals import ORIGIN_UNIX_S
from support.control import STORE, site_of


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Sydney", "America/Santiago", "UTC"])
@pytest.mark.parametrize("first_hour", [1, 14, 23])
def test_each_day_of_a_year_begins_when_the_sites_date_changes(zone, first_hour):
    site = site_of(timezone=zone, storage=STORE | {"charge_max_starts_per_day": 4})
    day = Day(Limits(limits_of(site)))
    start_unix_s = int(datetime(2026, 1, 10, first_hour, tzinfo=ZoneInfo(zone)).timestamp())
    date = datetime.fromtimestamp(start_unix_s, site.zone).date()
    day.turns(0, 0, False)  # `flash` sets the clock after the first tick
    for uptime_s in range(0, 366 * 86400, 1800):
        unix_s = start_unix_s + uptime_s
        date, before = datetime.fromtimestamp(unix_s, site.zone).date(), date
        assert day.turns(uptime_s, unix_s - ORIGIN_UNIX_S, True) == (date != before)
