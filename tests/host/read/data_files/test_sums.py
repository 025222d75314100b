"""Several columns or registers added up, empty cells, and a file that is parsed once."""

import json
import re
from math import isnan

import pytest

from headrace.cli import main
from headrace.common.errors import InputError
from headrace.common.timeline import Timeline
from headrace.describe import by_slot
from headrace.describe.site import load_site
from headrace.read.data_files import layout
from support.datafiles import means, moments, read, unix_s
from support.sites import write_site

START = "2024-05-13T00:00"


def table(heading, *rows):
    pairs = zip(moments(START, len(rows)), rows, strict=True)
    return f"t,{heading}\n" + "".join(f"{at},{row}\n" for at, row in pairs)


def labelled(heading, rows_of_hour):
    rows = [f"{at},{row}\n" for at in moments(START, 48) for row in rows_of_hour(at.hour)]
    return f"t,{heading}\n" + "".join(rows)


@pytest.mark.parametrize("column", ["use *", ["Use day", "3"], ["use*", "Use night (Wh)"]])
def test_columns_add_up_each_in_its_own_unit(tmp_path, column):
    content = table("Use day (kWh),Use night (Wh),Sold (kWh)", "2,,9", ",1000,9", "3,,9", ",500,9")
    series = read(tmp_path, content, column=column)
    assert (series.values.tolist(), series.warnings) == ([2, 1, 3, 0.5], ())


def test_counters_add_up_and_an_empty_reading_is_not_zero(tmp_path):
    content = table("T1 (kWh),T2 (kWh)", "500,900", "501,", "502,904", "503,905")
    assert read(tmp_path, content, column="T* (kWh)").values.tolist() == [3, 3, 2]


def test_a_row_with_nothing_is_a_gap_unless_empty_is_zero(tmp_path):
    content = table("A (kW),B (kW)", "1,", *[","] * 4, ",2")
    assert isnan(means(read(tmp_path, content, column="*"), START, 6)[2])
    assert means(read(tmp_path, content, column="*", empty="zero"), START, 6) == [1, 0, 0, 0, 0, 2]
    assert means(read(tmp_path, content, column="B", empty="zero"), START, 6) == [0, 0, 0, 0, 0, 2]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["1,2,3", "2,2,4", "1,5,6"], "counted twice"),
        (["1,2,1", "2,,4", "1,5,2"], "empty in 1 row, first in row 3"),
    ],
)
def test_a_doubtful_sum_is_warned_of(tmp_path, rows, words):
    series = read(tmp_path, table("P a (kW),P b (kW),P c (kW)", *rows), column="P *")
    assert words in series.warnings[0]


def test_values_that_begin_far_down_are_not_mistaken_for_a_serial_number(tmp_path):
    rows = [f"541448820052377134,{'2' * (n > 500)},kWh" for n in range(504)]
    assert read(tmp_path, table("Aansluiting,Verbruik,Eenheid", *rows)).values.tolist() == [2] * 3


def test_unlike_quantities_are_not_added(tmp_path):
    with pytest.raises(InputError, match="kW, °C cannot be added"):
        read(tmp_path, table("A (kW),B (°C)", "1,2", "1,2"), column="*")


def rate(hour):
    return "Dag" if 7 <= hour < 22 else "Nacht"


@pytest.mark.parametrize(
    "content",
    [
        labelled("Register,kWh", lambda h: [f"Afname {rate(h)},2", f"Injectie {rate(h)},7"]),
        labelled("Kind,kWh", lambda h: ["Dear,2" if h > 16 else "Cheap,2", "Solar,7"]),
        labelled("Channel,kWh", lambda h: ["E1,1.5", "E2,0.5", "Q1,7"]),
        labelled(
            "Use,kWh", lambda h: [f"In day,{2 * (h > 6)}", f"In night,{2 * (h < 7)}", "Out,7"]
        ),
        table("Use day (kWh),Use night (kWh),Sold (kWh)", *["2,,7", ",2,7"] * 24),
    ],
    ids=["by turns", "unlike names", "side by side", "with zeros", "columns"],
)
def test_the_suggested_key_holds_all_of_the_energy(tmp_path, content):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content)
    key, value = re.search(r'as in (\w+) = "(.*?)"', str(refusal.value)).groups()
    series = read(tmp_path, content, **{key: value})
    assert (means(series, START, 48), series.warnings) == ([2] * 48, ())


def test_a_where_that_holds_a_part_is_warned_of(tmp_path):
    content = labelled("Register,kWh", lambda h: [f"Afname {rate(h)},2", f"Injectie {rate(h)},7"])
    series = read(tmp_path, content, where="Afname Dag")
    assert 'where = "Afname Dag | Afname Nacht"' in series.warnings[0]


def test_prices_of_two_areas_are_never_added(tmp_path):
    content = labelled("Area,EUR/kWh", lambda h: ["DK1,1", "DK2,2"])
    with pytest.raises(InputError, match='where = "DK1" '):
        read(tmp_path, content, where="DK*")
    assert read(tmp_path, content, where="DK2").warnings == ()


def test_a_site_parses_a_file_once_and_adds_the_offset_after_the_scale(tmp_path, monkeypatch):
    (tmp_path / "all.csv").write_text(table("A (kW),B (kW),Sun (kW),EUR/MWh", *["1,2,4,100"] * 3))
    site = {
        "timezone": "UTC",
        "load": {"power_kw": {"file": "all.csv", "column": ["A", 3]}},
        "source": [{"kind": "series", "power_kw": {"file": "all.csv", "column": "Sun"}}],
        "grid": {"buy_price": {"file": "all.csv", "scale": 1.2, "offset": 0.15}},
    }
    site = load_site(write_site(tmp_path, site))
    passes, read_body = [], layout.read_body
    monkeypatch.setattr(layout, "read_body", lambda *args: passes.append(1) or read_body(*args))
    hour = Timeline(unix_s(START), 3600, 1, site.zone)
    load_kw, available_kw = by_slot.load_kw(site, hour), by_slot.available_kw(site, hour)
    price = by_slot.conditions(site, hour, load_kw, available_kw).buy_price
    assert [*load_kw, *available_kw, *price, len(passes)] == pytest.approx([3, 4, 0.27, 1])


def test_the_flags_of_a_sum(tmp_path, capsys):
    (tmp_path / "two.csv").write_text(table("A (kW),B (kW)", "1,2", ","))
    flags = ["--column=A", "--column=B", "--empty=zero", "--scale=2", "--offset=0.5", "--json"]
    assert main(["read", str(tmp_path / "two.csv"), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["mean"] == 3.5
