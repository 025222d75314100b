"""Fees by the hour on top of a market's price, and feed-in that is unpaid while it is negative."""

from datetime import date

import pytest

from headrace.common.errors import InputError
from support.plans import conditions_of, farm, write_hourly

SPOT = {"file": "spot.csv", "unit": "per kWh"}
FEES = """
adders = { levy = 0.01 }
[[season]]
buy = { low = 0.1, high = 0.3 }
weekday = { high = ["17-21"], low = ["21-17"] }
saturday = { low = ["00-24"] }
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    write_hourly(tmp_path / "spot.csv", ([0.1] * 12 + [-0.05] * 2 + [0.1] * 10) * 7)
    (tmp_path / "fees.toml").write_text(FEES)


def test_a_daily_list_is_added_after_the_scale(tmp_path):
    price = SPOT | {"scale": 2, "offset": [0.1] * 17 + [0.3] * 7}
    given = conditions_of(farm(tmp_path, grid={"buy_price": price}))
    assert given.buy_price[[0, 12, 16, 17]] == pytest.approx([0.3, 0, 0.3, 0.5])


@pytest.mark.parametrize(("day", "evening"), [(5, 0.41), (6, 0.21)], ids=["Friday", "Saturday"])
def test_a_tariff_is_added_by_the_kind_of_day(tmp_path, day, evening):
    site = farm(tmp_path, grid={"buy_price": SPOT | {"offset": "fees.toml"}})
    assert conditions_of(site, date(2026, 6, day)).buy_price[[3, 18]] == pytest.approx(
        [0.21, evening]
    )


def test_feed_in_is_unpaid_only_while_the_market_is_negative(tmp_path):
    site = farm(tmp_path, grid={"sell_price": 0.08, "unpaid_when_negative": SPOT})
    assert conditions_of(site).sell_price.tolist() == [0.08] * 12 + [0] * 2 + [0.08] * 10
    with pytest.raises(InputError, match="unpaid_when_negative has no value for 2026-06-08"):
        conditions_of(site, date(2026, 6, 8))


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        ({"grid": {"buy_price": SPOT | {"offset": [0.1] * 23}}}, "offset: .*24, 48 or 96"),
        ({"grid": {"buy_price": SPOT | {"offset": ["a"] * 24}}}, "offset: must be a number"),
        ({"grid": {"buy_price": SPOT | {"offset": "0,15"}}}, "offset: must be a number"),
        ({"grid": {"buy_price": SPOT | {"offset": "fee.toml"}}}, "buy_price.offset: .*fees.toml"),
        ({"load": {"power_kw": {"file": "spot.csv", "offset": "fees.toml"}}}, "only to a price"),
        ({"grid": {"unpaid_when_negative": SPOT}}, "unpaid_when_negative: needs a price"),
    ],
)
def test_a_mistake_is_refused_by_its_key(tmp_path, tables, told):
    with pytest.raises(InputError, match=told):
        farm(tmp_path, **tables)
