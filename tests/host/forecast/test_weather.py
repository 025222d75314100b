"""The weather's forecast learns the site's bias, and its spread from the service's errors."""

import numpy as np
import pytest

from headrace.common.timeline import DAY_S
from headrace.describe.site import load_site
from headrace.describe.site.feeds import feeds_of
from headrace.forecast import predict
from headrace.forecast.scenarios import WEIGHTS
from headrace.history.table import COLUMNS
from headrace.read.feeds import ReplyCache
from headrace.read.feeds.reply import Reply
from support import services
from support.feed_sites import day_of, write_sunny
from support.history import add_to_history
from support.plans import write_hourly
from support.services import at

server = services.server
MAY, DAYS = at("2026-05-01"), 40
TODAY, NOW = "2026-06-10", MAY + DAYS * DAY_S
CLEAR_KW = np.maximum(0.8 * np.sin((np.arange(24) - 5.5) / 12 * np.pi), 0)
TRUE_KW = np.random.default_rng(1).uniform(0.4, 1, (DAYS + 9, 1)) * CLEAR_KW


def keep(site, day, power_kw, fetched_day=None):
    """A reply for the days from `day`, fetched a minute before them or before `fetched_day`."""
    reply = Reply(
        start_unix_s=MAY + day * DAY_S,
        step_s=3600,
        values=(1000 * np.maximum(power_kw, 0)).ravel().tolist(),
        unit="W/m2",
        fetched_unix_s=MAY + (day if fetched_day is None else fetched_day) * DAY_S - 60,
    )
    ReplyCache(feeds_of(site)[0]).add(reply)


def keep_daily(site, errors):
    """`errors` is a day's standard error at each lead, as a share of a clear day."""
    random = np.random.default_rng(2)
    for day in range(DAYS + 1):
        shares = (random.normal(size=len(errors)) * errors)[:, None]
        keep(site, day, TRUE_KW[day : day + len(errors)] + shares * CLEAR_KW)


def log(site, power_kw):
    rows = {
        MAY + 900 * n: dict.fromkeys(COLUMNS, np.nan) | {"covered_s": 900, "available_kw": each}
        for n, each in enumerate(np.repeat(power_kw[:DAYS], 4).tolist())
    }
    add_to_history(site.history_path, rows, site.zone)


def forecast(site, days=1, now_unix_s=None):
    return predict(site, day_of(site, TODAY, days), now_unix_s, planned_slots=24 * days)


def daily_spreads(found):
    rows_kwh = found.available.rows_kw.reshape(len(WEIGHTS), -1, 24).sum(axis=2)
    return np.sqrt(WEIGHTS @ (rows_kwh - WEIGHTS @ rows_kwh) ** 2) / CLEAR_KW.sum()


@pytest.fixture
def site(server, tmp_path):
    return load_site(write_sunny(tmp_path, server))


def test_the_first_reply_is_corrected_for_dirt_and_a_shadow(site):
    keep(site, DAYS - 21, TRUE_KW[DAYS - 21 :], fetched_day=DAYS)
    assert forecast(site).available_kw == pytest.approx(TRUE_KW[DAYS])
    gains = np.where(np.arange(24) < 10, 0.3, 0.8)
    log(site, TRUE_KW * gains)
    found = forecast(site)
    assert found.available_kw == pytest.approx(TRUE_KW[DAYS] * gains, abs=0.02)
    assert "In 21 days on record, the sources gave 68%" in " ".join(found.notes)


def test_another_sources_share_of_the_log_is_not_taken_for_bias(server, tmp_path):
    site = load_site(write_sunny(tmp_path, server, {"kind": "series", "power_kw": 2.0}))
    keep(site, 0, TRUE_KW, fetched_day=DAYS)
    log(site, TRUE_KW / 2 + 2)
    assert forecast(site).available_kw == pytest.approx(TRUE_KW[DAYS] / 2 + 2, abs=0.01)


@pytest.mark.parametrize("errors", [[0.02, 0.05, 0.09], [0.08, 0.1, 0.14]])
def test_the_spread_is_that_of_the_past_errors_at_each_lead(site, errors):
    keep_daily(site, errors)
    log(site, TRUE_KW)
    found = forecast(site, 3)
    spreads = daily_spreads(found)
    # The usual day is a second opinion, so a little less doubt is left than the service's own.
    usual = (TRUE_KW.sum(axis=1) / CLEAR_KW.sum()).std()
    assert spreads == pytest.approx((np.array(errors) ** -2 + usual**-2) ** -0.5, rel=0.25)
    assert (np.diff(spreads) > 0).all()
    assert not found.available.rows_kw[:, :5].any()  # no sun at night


def test_with_no_past_errors_the_spread_still_grows_with_the_lead(site):
    keep(site, DAYS, np.tile(CLEAR_KW / 2, 7))
    spreads = daily_spreads(forecast(site, 7))
    assert 0 < spreads[0] < spreads[3] < spreads[6]


def test_a_service_that_knows_nothing_is_not_believed(site):
    for day in range(DAYS):
        keep(site, day, TRUE_KW[day + 7])
    keep(site, DAYS, CLEAR_KW * 0.1)
    log(site, TRUE_KW)
    assert forecast(site).available_kw.sum() > 0.75 * TRUE_KW.sum(axis=1).mean()


def test_past_the_replies_comes_the_history_and_then_the_fallback(server, tmp_path):
    site = load_site(write_sunny(tmp_path, server, feed={"fallback": (500 * CLEAR_KW).tolist()}))
    found = forecast(site)
    assert found.available_kw == pytest.approx(CLEAR_KW / 2)
    assert "follow their fallback" in found.notes[-1]
    log(site, np.tile(CLEAR_KW, (DAYS, 1)))
    keep(site, DAYS, CLEAR_KW / 4)
    found = forecast(site, 2)
    assert found.available_kw == pytest.approx(np.append(CLEAR_KW / 4, CLEAR_KW), abs=0.02)
    assert "for 11 Jun 00:00" in found.notes[-1]
    assert "history of the measured source power up to 2026-06-09" in found.notes[-1]


def test_a_simulation_sees_no_later_reply_and_no_later_measurement(server, tmp_path):
    measured = {"measured_kw": {"file": "pv.csv", "unit": "kW"}}
    write_hourly(tmp_path / "pv.csv", TRUE_KW.ravel() * 0.8, "2026-05-01")
    site = load_site(write_sunny(tmp_path, server, pv=measured))
    keep_daily(site, [0.05, 0.1])
    before = forecast(site, 4, NOW).available
    assert before.expected_kw[:24].sum() == pytest.approx(0.8 * TRUE_KW[DAYS].sum(), rel=0.2)

    keep(site, DAYS - 5, np.tile(CLEAR_KW / 9, 9), fetched_day=DAYS + 0.01)
    changed_kw = np.append(TRUE_KW[:DAYS] * 0.8, TRUE_KW[DAYS:] / 3)
    write_hourly(tmp_path / "pv.csv", changed_kw, "2026-05-01")
    after = forecast(site, 4, NOW).available
    assert np.array_equal(after.rows_kw, before.rows_kw)
    assert np.array_equal(after.expected_kw, before.expected_kw)
    later = predict(site, day_of(site, TODAY), NOW + 3600)
    assert later.available_kw.sum() < 0.7 * before.expected_kw[:24].sum()
