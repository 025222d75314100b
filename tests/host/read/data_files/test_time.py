"""Clock changes, which end a stamp marks, steps, gaps, counters and typical years."""

from datetime import UTC, timedelta
from math import isnan
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.common.errors import InputError
from headrace.read.data_files import Series
from support.datafiles import means, moments, read, unix_s

BERLIN = ZoneInfo("Europe/Berlin")
CHANGES = [("2024-03-30T23:00", 23), ("2024-10-26T22:00", 25)]  # local midnight in UTC, and hours


def local(start, rows, minutes):
    return [at.replace(tzinfo=UTC).astimezone(BERLIN) for at in moments(start, rows, minutes)]


def hourly(values, heading="kW", start="2024-05-13T00:00", rows=None):
    pairs = zip(moments(start, rows or len(values)), values, strict=False)
    return f"time,{heading}\n" + "".join(f"{at},{value}\n" for at, value in pairs)


@pytest.mark.parametrize(("start", "hours"), CHANGES)
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("heading", "write"),
    [
        ("Time", lambda a, b: f"{a:%d.%m.%Y %H:%M}"),
        ("Time", lambda a, b: a.isoformat()),
        ("Time,tz_cd", lambda a, b: f"{a:%Y-%m-%d %H:%M,%Z}"),
        ("Interval end", lambda a, b: f"{b:%Y-%m-%d %H:%M}"),
        ("Start,End", lambda a, b: f"{a:%Y-%m-%d %H:%M},{b:%Y-%m-%d %H:%M}"),
        ("Date,Hours", lambda a, b: f"{a:%Y-%m-%d,%H:%M} - {b:%H:%M}"),
        ("MTU", lambda a, b: f"{a:%d/%m/%Y %H:%M:%S (%Z)} - {b:%d/%m/%Y %H:%M:%S (%Z)}"),
    ],
)
def test_both_clock_changes(tmp_path, start, hours, minutes, newest_first, heading, write):
    rows = hours * 60 // minutes
    at = local(start, rows + 1, minutes)
    lines = [f"{write(at[n], at[n + 1])},{n}" for n in range(rows)][:: -1 if newest_first else 1]
    series = read(tmp_path, "\n".join([f"{heading},kW", *lines]), default_zone=BERLIN)
    assert means(series, start, rows, minutes * 60) == list(range(rows))
    assert series.warnings == ()


@pytest.mark.parametrize(("start", "hours"), CHANGES)
@pytest.mark.parametrize(
    ("heading", "per_hour"), [("Hour", 1), ("Settlement Period", 2), ("Godzina", 1)]
)
def test_numbered_periods_count_from_midnight(tmp_path, start, hours, heading, per_hour):
    day, rows = local(start, 1, 0)[0].date(), hours * per_hour
    lines = [f"{day + timedelta(1)},{n + 1},0" for n in range(24 * per_hour)]
    lines = [f"Date,{heading},kW", *(f"{day},{n + 1},{n}" for n in range(rows)), *lines]
    series = read(tmp_path, "\n".join(lines), default_zone=BERLIN)
    assert means(series, start, rows, 3600 // per_hour) == list(range(rows))


@pytest.mark.parametrize(("start", "hours"), CHANGES)
def test_a_day_of_energy_is_spread_over_its_real_hours(tmp_path, start, hours):
    day = local(start, 1, 0)[0].date()
    lines = [f"{day + timedelta(n)},{hours}" for n in (-1, 0, 1)]
    series = read(tmp_path, "\n".join(["Date,kWh", *lines]), default_zone=BERLIN)
    assert means(series, start, hours) == pytest.approx([1] * hours)


@pytest.mark.parametrize(("start", "hours"), CHANGES)
@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        ("Dato", "{a:%Y-%m-%d} Kl. {a:%H}-{b:%H}"),
        ("Zeit", "{a:%d.%m.%Y} {a.hour} - {b.hour} Uhr"),
        ("Heure", "{a:%d/%m/%Y} {a:%Hh%M}-{b:%Hh%M}"),
        ("Dato,Time", "{a:%d.%m.%Y},kl. {a:%H}–{b:%H}"),
        ("Fecha,Periodo", "{a:%d/%m/%Y},{a:%H}h-{b:%H}h"),
        ("Periood", "{a:%d.%m.%Y} kell {a:%H}-{b:%H}"),
        ("Den,Interval", "{a:%d.%m.%Y},od {a:%H} do {b:%H}"),
        ("Date,Hour", "{a:%m/%d/%Y},{a:%I %p} - {b:%I %p}"),
        ("日付,時間", "{a:%Y/%m/%d},{a.hour}時~{b.hour}時"),
        ("Dato,Tid", "{a:%d.%m.%Y},Kl. {a:%H:%M} - {b:%H:%M}"),
    ],
)
def test_hours_with_words(tmp_path, start, hours, heading, spelling):
    at = local(start, hours + 1, 60)
    lines = [f"{spelling.format(a=at[n], b=at[n + 1])},{n % 3}" for n in range(hours)]
    series = read(tmp_path, "\n".join([f"{heading},kWh", *lines]), default_zone=BERLIN)
    assert (means(series, start, hours), series.warnings) == ([n % 3 for n in range(hours)], ())


@pytest.mark.parametrize(
    ("first", "rows", "late_h", "words"),
    [
        ("01:00", 30, -1, "taken as the end"),
        ("01:00+02:00", 30, -1, "taken as the end"),
        ("07:00", 18, 0, "Nothing shows"),
        ("07:00", 30, 0, "Nothing shows"),
        ("07:00", 17, 0, ""),
        ("00:00", 30, 0, ""),
    ],
)
def test_a_file_that_was_cut_short(tmp_path, first, rows, late_h, words):
    series = read(tmp_path, hourly([1, 2] * 15, "kWh", f"2024-05-13T{first}", rows))
    assert series.start_unix_s == unix_s(f"2024-05-13T{first}") + 3600 * late_h
    assert [words in each for each in series.warnings] == [True] * bool(words)


def test_a_file_from_midnight_in_utc_starts_its_intervals(tmp_path):
    content = hourly([1, 2] * 4, "kWh", "2024-05-13T02:00")
    assert read(tmp_path, content, default_zone=BERLIN).warnings == ()


def test_months_before_1900(tmp_path):
    series = read(tmp_path, "Month,kWh\n1879-12,744\n1880-01,744\n1880-02,696\n")
    assert (series.start_unix_s, series.values.tolist()) == (unix_s("1879-12-01T00:00"), [1, 1, 1])


def test_a_short_year_is_last_unless_that_is_in_doubt(tmp_path):
    series = read(tmp_path, "t,kW\n14/03/26 00:00,1\n14/03/26 01:00,1\n")
    assert series.start_unix_s == unix_s("2026-03-14T00:00")
    assert "If it is on 2014-03-26" in series.warnings[0]
    with pytest.raises(InputError, match='"dmy" for 2014-03-26, or "ymd" for 2026-03-14'):
        read(tmp_path, "t,kW\n26/03/14 00:00,1\n26/03/14 01:00,1\n")


@pytest.mark.parametrize("counter", [None, True])
@pytest.mark.parametrize(
    ("heading", "readings"),
    [
        ("Units remaining (kWh)", [300, 298.5, 297, 295.5]),
        ("Balance (kWh)", [6, 4.5, 3, 101.5, 100, 98.5]),
        ("kWh", [400 - 1.5 * n + 200 * (n > 20) for n in range(40)]),
        ("Balance (kWh)", [300, 298.5, 0, 295.5, 294, 292.5, 291]),
        ("Daily Consumption(kWh)", [n % 24 * 1.5 for n in range(72)]),
        ("Yield today (kWh)", [(n % 24 + 1) * 1.5 for n in range(72)]),
    ],
)
def test_prepaid_balances_and_daily_counters(tmp_path, counter, heading, readings):
    series = read(tmp_path, hourly(readings, heading), counter=counter)
    assert series.values.tolist() == pytest.approx([1.5] * (len(readings) - 1))


@pytest.mark.parametrize(
    ("heading", "usual", "odd", "is_left_out"),
    [
        ("W", 1500, [2**31 - 1], True),
        ("W", 1500, [65_535] * 6, True),
        ("W", 1500, [-32_768], True),
        ("kW", 1.5, [1500], True),
        ("kWh", 1.5, [4_294_967.295, 1.5, 9e9], True),
        ("W/m2", 300, [6000], True),
        ("m/s", 5, [999], True),
        ("kW", 0.02, [7.5], False),  # a kettle or a pump in an empty house
        ("kW", 0.5, [75] * 4, False),  # a borehole
        ("EUR/MWh", 40, [4000], False),
        ("m3/s", 2, [900], False),
    ],
)
def test_a_glitch_is_left_out_and_a_peak_is_kept(tmp_path, heading, usual, odd, is_left_out):
    series = read(tmp_path, hourly([usual] * 200 + odd + [usual] * 200, heading))
    assert (np.nanmax(np.abs(series.values)) == series.values[0]) == is_left_out
    assert ("Row 202 gives" in " ".join(series.warnings)) == is_left_out


def test_values_in_the_skipped_hour_are_reported(tmp_path):
    series = read(tmp_path, hourly([1] * 6, start="2024-03-31T00:00"), default_zone=BERLIN)
    assert "Row 4 is in the hour that clocks in Europe/Berlin skip" in series.warnings[0]


@pytest.mark.parametrize("midnight", ["{day} 24:00", "{day} 00:00", "{next} 00:00"])
def test_stamps_at_the_end(tmp_path, midnight):
    lines = ["Time,kW"]
    for day in (13, 14):
        lines += [f"2024-05-{day} {hour:02}:00,{hour}" for hour in range(1, 24)]
        lines += [midnight.format(day=f"2024-05-{day}", next=f"2024-05-{day + 1}") + ",24"]
    assert means(read(tmp_path, "\n".join(lines)), "2024-05-13T00:00", 48) == [*range(1, 25)] * 2


@pytest.mark.parametrize(
    "heading",
    [
        lambda h: f"{h:02}:00-{(h + 1) % 24:02}:00",
        lambda h: f"{h}:00",
        lambda h: f"{(h + 1) % 24}:00",
        lambda h: f"H{h + 1}",
        lambda h: f"{h}",
    ],
)
def test_a_day_to_a_row(tmp_path, heading):
    lines = ["Day;" + ";".join(map(heading, range(24)))]
    lines += [f"0{day}/05/2024;" + ";".join(f"{h},5" for h in range(24)) for day in (1, 2)]
    series = read(tmp_path, "\n".join(lines), unit="kWh")
    assert means(series, "2024-05-01T00:00", 48) == [h + 0.5 for h in range(24)] * 2


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%y-%m-%d %H:%M"])
def test_days_that_follow_each_other_settle_the_order(tmp_path, spelling):
    lines = [f"{at.strftime(spelling)},1" for at in moments("2024-02-03T00:00", 48)]
    assert read(tmp_path, "\n".join(lines), unit="kW").start_unix_s == unix_s("2024-02-03T00:00")


def test_a_heading_in_utc_outranks_the_key(tmp_path):
    series = read(tmp_path, hourly([1, 2]).replace("time", "time UTC"), timezone="Asia/Tokyo")
    assert series.start_unix_s == unix_s("2024-05-13T00:00")
    assert "as their heading says" in series.warnings[0]


def test_short_gaps_are_bridged_and_long_ones_left(tmp_path):
    series = read(tmp_path, hourly([1, "n/a", 3, -9999, 5, "", "", "", "", 6, 6]))
    found = means(series, "2024-05-13T00:00", 11)
    assert found[:5] == [1, 2, 3, 4, 5]
    assert [isnan(each) for each in found[5:]] == [True] * 4 + [False] * 2
    assert "2 short gaps bridged: 2 h" in " ".join(series.warnings)
    assert "1 gap left open: 4 h" in " ".join(series.warnings)


def test_rows_that_say_nan_or_infinity_are_bridged_but_remembered(tmp_path):
    series = read(tmp_path, hourly([1, "NaN", 3, "", 5, "-inf", 7]))
    assert series.values.tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert (series.spoilt_unix_s - series.start_unix_s).tolist() == [3600, 5 * 3600]


def test_a_sleeping_inverter_gives_zero_at_night(tmp_path):
    day = [""] * 7 + [0.1, 2, 5, 5, 5, 5, 5, 5, 2, 0.1] + [""] * 7
    series = read(tmp_path, hourly(day * 3))
    assert means(series, "2024-05-14T00:00", 24) == [each or 0 for each in day]


def test_the_time_of_a_peak_is_not_the_stamp_of_a_daily_row(tmp_path):
    series = read(tmp_path, "Date,kWh,Peak at\n2024-05-13,24,11:20\n2024-05-14,12,14:05\n")
    assert means(series, "2024-05-13T00:00", 2, 86_400) == [1, 0.5]


@pytest.mark.parametrize("row", ["{kw:.3f}", "{hour},{kw}", "{hour}\t{kw}"])
@pytest.mark.parametrize("first", [0, 1])
def test_bare_lines_with_or_without_a_count_of_hours(tmp_path, row, first):
    lines = [row.format(hour=hour + first, kw=1 + hour % 2) for hour in range(8760)]
    series = read(tmp_path, "\n".join(lines), unit="kW")
    assert means(series, "2026-01-01T00:00", 3) == [1, 2, 1]


def test_a_missing_price_is_not_invented(tmp_path):
    series = read(tmp_path, hourly([1, "", 3, 4], "EUR/kWh"))
    assert isnan(means(series, "2024-05-13T01:00", 1)[0])


def test_energy_per_row_follows_a_change_of_step_but_not_a_missing_row(tmp_path):
    slow = [f"{at},10" for at in moments("2024-05-13T00:00", 18, 10)]
    fast = [f"{at},1" for at in moments("2024-05-13T03:00", 60, 1)]
    series = read(tmp_path, "\n".join(["t,Wh", *slow[:8], *slow[9:], *fast]))
    assert means(series, "2024-05-13T00:00", 4) == pytest.approx([0.06] * 4)


def test_a_column_filled_every_other_row_has_the_longer_step(tmp_path):
    series = read(tmp_path, hourly([2, "-"] * 6, "kWh"))
    assert means(series, "2024-05-13T00:00", 10) == [1] * 10


def test_months_have_their_own_lengths(tmp_path):
    series = read(tmp_path, "Month,kWh\n2023-12,744\n2024-01,744\n2024-02,696\n")
    assert series.values.tolist() == [1, 1, 1]


def test_a_row_that_sums_the_others_is_left_out(tmp_path):
    days = "".join(f"2024-05-1{n},2024-05-1{n + 1},24\n" for n in range(3, 8))
    series = read(tmp_path, f"From,To,kWh\n{days}2024-05-13,2024-05-18,120\n")
    assert series.values.tolist() == [1] * 5


def test_a_repeated_row_that_differs_is_a_correction(tmp_path):
    series = read(tmp_path, hourly([1] * 9) + "2024-05-13 01:00,7\n")
    assert means(series, "2024-05-13T00:00", 3) == [1, 7, 1]
    assert "Rows 3 and 11 give different values" in series.warnings[0]


@pytest.mark.parametrize(
    ("readings", "kwh"),
    [
        ([900, 901, 903, 1, 2], [1, 2, 1, 1]),  # reset
        ([900, 902, 901.9, 904, 905], [2, 1, 1, 1]),  # a slip back
        ([900, 901, 0, 0, 904, 905], [1, 1, 1, 1, 1]),  # zeros while the meter is away
        ([900, 901, 99_999, 903, 904, 905], [1, 1, 1, 1, 1]),  # one wild reading
        ([900, 901, 902, 300, 301, 302], [1, 1, 1, 1, 1]),  # another meter
        ([900, 901, "unavailable", 905], [1, 2, 2]),
        ([0, 2, 4, 0, 2, 5], [2, 2, 0, 2, 3]),  # starts each day from zero
        ([1, 2, 3, 0, 1, 2, 4], [1, 1, 0, 1, 1, 2]),
    ],
)
def test_counters(tmp_path, readings, kwh):
    series = read(tmp_path, hourly(readings, "kWh"), counter=True)
    assert means(series, "2024-05-13T00:00", len(kwh)) == pytest.approx(kwh)


def test_a_week_of_better_and_better_days_is_no_counter(tmp_path):
    days = [f"2024-05-1{day},{24 * day}" for day in range(1, 9)]
    assert read(tmp_path, "\n".join(["Date,Daily yield (kWh)", *days])).values[-1] == 8


def test_a_plain_counter_is_recognised_and_the_key_overrules(tmp_path):
    content = hourly([5000, 5001, 5003], "kWh")
    assert read(tmp_path, content).values.tolist() == [1, 2]
    assert read(tmp_path, content, counter=False).values.tolist() == [5000, 5001, 5003]


def test_bare_lines_are_a_typical_year_on_the_local_clock(tmp_path):
    content = "\n".join(f"{hour},5" for hour in [*range(24)] * 365)
    series = read(tmp_path, content, quantity="power", default_zone=BERLIN)
    assert series.typical_year
    for midnight in ("2028-02-29T00:00+01:00", "2031-07-01T00:00+02:00", "2026-12-31T00:00+01:00"):
        assert means(series, midnight, 48) == [hour + 0.5 for hour in range(24)] * 2
    assert means(series, "2026-03-29T00:00+01:00", 3) == [0.5, 1.5, 3.5]


@settings(derandomize=True, max_examples=50, deadline=None)
@given(
    st.lists(st.tuples(st.integers(1, 5000), st.floats(-100, 100)), min_size=1, max_size=30),
    st.sets(st.floats(0, 1), max_size=20),
)
def test_resampling_keeps_energy(pieces, shares):
    widths_s, values = (np.array(each) for each in zip(*pieces, strict=True))
    series = Series(np.cumsum([10**9, *widths_s]), values, "kW")
    edges = np.unique([10**9 + int(share * widths_s.sum()) for share in {0, 1, *shares}])
    assert series.means(edges) @ np.diff(edges) == pytest.approx(values @ widths_s, abs=1e-6)
