"""Files that hold more than one table or series, and what they show of their own stamps."""

import json

import numpy as np
import pytest

from headrace.common.errors import InputError
from support.datafiles import means, moments, read, unix_s

DAY = "2026-03-01T00:00"


def side_by_side(*tables):
    """Each table is its rows, with the headings first."""
    rows = range(max(map(len, tables)))
    padded = [[*table, *[[""] * len(table[0])] * len(rows)] for table in tables]
    return "\n".join(";".join(cell for table in padded for cell in table[row]) for row in rows)


def table(rows, minutes, value, name="Use (kWh)", form="%d.%m.%Y %H:%M"):
    return [["Time", name], *([f"{at:{form}}", value] for at in moments(DAY, rows, minutes))]


@pytest.mark.parametrize("days", [2, 30, 450])
@pytest.mark.parametrize("order", [1, -1])
def test_of_tables_side_by_side_the_finest_is_read_whole(tmp_path, days, order):
    text = side_by_side(*[table(days, 1440, "48"), table(24 * days, 60, "2")][::order])
    series = read(tmp_path, text)
    assert (series.start_unix_s, len(series.values)) == (unix_s(DAY), 24 * days)
    assert "2 tables stand side by side" in series.warnings[0]
    assert len(read(tmp_path, text, sheet="1" if order > 0 else "2").values) == days


def test_a_column_is_read_with_its_own_tables_times(tmp_path):
    text = side_by_side(table(96, 60, "2"), table(4, 1440, "24", "Sold (kWh)"))
    assert means(read(tmp_path, text, column="Sold"), DAY, 4, 86_400) == [1] * 4


def test_two_spellings_of_one_time_are_one_table(tmp_path):
    text = side_by_side(table(48, 60, "2"), table(48, 60, "1", "Night (kWh)", "%Y-%m-%d %H:%M"))
    series = read(tmp_path, text, column=["Use", "Night"])
    assert (set(series.values), series.warnings) == ({3}, ())


def test_dated_rows_above_the_table_are_not_dropped_without_a_word(tmp_path):
    above = [f"{at:%Y-%m-%d},24" for at in moments("2026-02-01", 5, 1440)]
    below = [f"meter,{at:%Y-%m-%d %H:%M},1" for at in moments(DAY, 48)]
    series = read(tmp_path, "\n".join([*above, "Name,Time,Use (kWh)", *below]))
    assert "5 rows above row 7 hold a date and a number" in series.warnings[0]


@pytest.mark.parametrize("side", ["start", "end"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_counter_beside_the_use_shows_what_a_stamp_marks(tmp_path, side, order):
    use_wh = np.random.default_rng(1).integers(100, 900, 49)
    counts_kwh = 500 + (np.cumsum(use_wh) - use_wh * (side == "start")) / 1000
    cells = zip(moments(DAY, 49), counts_kwh, use_wh, strict=True)
    rows = [f"{at:%Y-%m-%d %H:%M},{kwh:.3f},{wh}" for at, kwh, wh in cells][::order]
    series = read(tmp_path, "\n".join(["Time,Meter (kWh),Use (Wh)", *rows]), column="Use")
    assert means(series, DAY, 48) == pytest.approx(np.diff(counts_kwh))
    assert any("'Meter (kWh)' counted" in each for each in series.warnings) == (side == "end")


def test_a_unit_in_a_table_above_and_a_first_midnight_with_no_value(tmp_path):
    rows = [f"{at:%Y-%m-%dT%H:%M}Z;{n or ''}" for n, at in enumerate(moments(DAY, 25))]
    series = read(
        tmp_path, "\n".join(["Compteur;Mesure;Unite", "1;Courbe;W", "Horodate;Valeur", *rows])
    )
    assert means(series, DAY, 24) == pytest.approx(np.arange(1, 25) / 1000)


def test_the_rows_that_an_error_suggests_can_be_read_from_json(tmp_path):
    text = json.dumps(
        [{"days": [{"time": f"{at}Z", "kw": kw} for at in moments(DAY, 24)]} for kw in (1, 2)]
    )
    with pytest.raises(InputError, match="rows=1-24"):
        read(tmp_path, text, unit="kW")
    assert set(read(tmp_path, text, unit="kW", where="rows=1-24").values) == {1}
    assert set(read(tmp_path, text, unit="kW", where="rows=25-").values) == {2}


def green_button(*series):
    """Each series is its flow, its unit, its power of ten and its value. The kinds stand last."""

    def entry(content, **links):
        hrefs = [(rel, href) for rel, each in links.items() for href in each.split()]
        linked = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in hrefs)
        return f"<entry>{linked}<content>{content}</content></entry>"

    entries, kinds = [], []
    for n, (flow, unit, power, value) in enumerate(series):
        readings = "".join(
            f"<e:IntervalReading><e:cost>9</e:cost><e:timePeriod><e:duration>900</e:duration><e:start>"
            f"{unix_s(DAY) + 900 * slot}</e:start></e:timePeriod><e:value>{value}</e:value>"
            "</e:IntervalReading>"
            for slot in range(96)
        )
        entries.append(entry("<e:MeterReading/>", related=f"m/{n}/blocks kind/{n}"))
        entries.append(entry(f"<e:IntervalBlock>{readings}</e:IntervalBlock>", up=f"m/{n}/blocks"))
        fields = {"flowDirection": flow, "uom": unit, "powerOfTenMultiplier": power}
        kind = "".join(f"<e:{tag}>{text}</e:{tag}>" for tag, text in fields.items())
        kinds.append(entry(f"<e:ReadingType>{kind}</e:ReadingType>", self=f"kind/{n}"))
    spaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi"'
    return f'<?xml version="1.0" encoding="UTF-8"?><feed {spaces}>{"".join(entries + kinds)}</feed>'


def test_green_button_follows_its_links_and_leaves_out_gas(tmp_path):
    text = green_button((1, 169, 0, 5), (19, 72, 3, 1), (1, 72, -3, 250_000))
    with pytest.raises(InputError, match="several series"):
        read(tmp_path, text)
    assert means(read(tmp_path, text, where="Delivered"), DAY, 24) == pytest.approx([1] * 24)
    assert means(read(tmp_path, text, where="Received"), DAY, 24) == pytest.approx([4] * 24)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (green_button((1, 169, 0, 5)), "no readings of electricity"),
        (green_button((1, 72, 0, 5))[:-900], "damaged"),
        (green_button((1, 72, 0, "many")), "damaged"),
        (
            green_button((1, 72, 0, 5)).replace("<feed", '<!DOCTYPE f [<!ENTITY a "b">]><feed'),
            "entities",
        ),
    ],
    ids=lambda each: each[:12],
)
def test_a_green_button_file_that_cannot_be_used_says_why(tmp_path, text, told):
    with pytest.raises(InputError, match=told):
        read(tmp_path, text)
