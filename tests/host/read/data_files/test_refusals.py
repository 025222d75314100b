"""What cannot be read with certainty is refused, with its cause and its mend."""

import openpyxl
import pytest

from headrace.common import text
from headrace.common.errors import InputError
from headrace.read.data_files import read_curve, read_series, rows
from support.datafiles import moments, read, unix_s


def table(*cells, heading="kW", delimiter=","):
    stamps = moments("2024-05-13T00:00", len(cells))
    lines = zip(["t", *stamps], [heading, *cells], strict=True)
    return "".join(f"{at}{delimiter}{cell}\n" for at, cell in lines)


ONE_DAY = "t,kW\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n"
THOUSANDS = table("1.234", "2.345", delimiter=";")
TWO_METERS = "t,Meter,kW\n" + "".join(
    f"2024-05-13 0{h}:00,{m}\n" for h in "01" for m in ("A,1", "B,2")
)


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        ("", {}, "empty"),
        ("t,kW\n", {}, "no rows"),
        (b"\xd0\xcf\x11\xe0 and so on", {}, "damaged"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        ('{"time": [1, 2]}', {}, "JSON"),
        (ONE_DAY, {}, "row 2 has 01/02.*date_order"),
        (ONE_DAY.replace("01/02", "13/02"), {"date_order": "mdy"}, "row 2: no such date"),
        (THOUSANDS, {}, "row 2.*'1.234'.*decimal"),
        (table("1.5", "2,5", "3.25", delimiter=";"), {}, "row 3.*'2,5'"),
        (table("1", "about 2"), {}, "row 3.*'about 2' is not a number"),
        (table("1,5", "2,5"), {}, "row 2 has 3 cells under 2 headings"),
        (table("1", '"2', "3", "4"), {}, "row 3 opens a quotation mark"),
        (table(1, 2, 3, 4).replace("01:00:00", "01:99:00"), {}, "row 3.*not a date"),
        (table(1, 2, 3, 4).replace("2024-05-13 02:00:00", ""), {}, "row 4: a value has no time"),
        (table(1, 2).replace(":00,", ":00 IST,"), {}, "'IST'.*timezone"),
        (table(1.5, 2.5, 3.5).replace("2024-05-13 00:00:00", "night"), {}, "row 2: a value has no"),
        (table(1, 2, heading="Demand (kVA)"), {}, "is in kVA, which is no unit of real power"),
        (table(1), {}, "one row"),
        (table("n/a", "n/a"), {}, "no column holds numbers"),
        (table(1, 2, heading="Load"), {"quantity": "power"}, "what unit column 'Load'"),
        (table(80, 90, heading="Price"), {"quantity": "price"}, "per MWh"),
        (table(1, 2), {"quantity": "speed"}, "a unit of power, and speed is needed"),
        (table(1, 2), {"unit": "kWhh"}, "Did you mean 'kWh'"),
        (table(1, 2), {"timezone": "Nairobi"}, "Did you mean 'Africa/Nairobi'"),
        (table(1, 2), {"encoding": "latin-99"}, "unknown encoding"),
        (table(1, 2), {"encoding": "utf-16"}, "not utf-16 text"),
        (table(1, 2), {"counter": True}, "a counter counts energy"),
        (table(1, 2), {"sheet": "Data"}, "not a workbook"),
        (table(1, 2), {"column": "t"}, "tells the time"),
        (table("1,2", heading="Load (kW),Sun (kW)"), {}, "several columns.*--column"),
        (table("1,2", heading="Load (kW),Sun (kW)"), {"column": "Laod (kW)"}, "mean 'Load"),
        (table("1,2", heading="kW,kW"), {"column": "kW"}, "Choose by number"),
        (
            table(*[n * n for n in range(20)] * 2, heading="kWh"),
            {},
            "may be a counter.*--no-counter",
        ),
        (table(*[5, 1] * 9, heading="kWh"), {"counter": True}, "not a counter"),
        (TWO_METERS, {}, "'Meter' is 'A', 'B'.*where"),
        (TWO_METERS, {"where": "C"}, "no row has 'C'"),
        (table("a.b,1", "a.c,2", heading="entity_id,kW"), {}, "several series.*where"),
        (table(1, 2) + table(3, 4), {}, "rows=1-4"),
        ("t,kW\n00:00,1\n01:00,2\n", {}, "A day that repeats goes in the site file"),
        ("1.5\n2.5\n3.5\n", {"unit": "kW"}, "do not fill a year"),
    ],
)
def test_refusal(tmp_path, content, keys, words):
    with pytest.raises(InputError, match=rf"data\.csv.*{words}"):
        read(tmp_path, content, **keys)


def test_each_named_key_settles_its_case(tmp_path):
    assert read(tmp_path, ONE_DAY, date_order="dmy").start_unix_s == unix_s("2024-02-01T00:00")
    assert read(tmp_path, ONE_DAY, date_order="mdy").start_unix_s == unix_s("2024-01-02T00:00")
    assert read(tmp_path, THOUSANDS, decimal=".").values.tolist() == [1.234, 2.345]
    assert read(tmp_path, THOUSANDS, decimal=",").values.tolist() == [1234, 2345]
    assert read(tmp_path, TWO_METERS, where="b").values.tolist() == [2, 2]
    assert read(tmp_path, table(1, 2) + table(3, 4), where="rows=4-").values.tolist() == [3, 4]


def test_several_sheets_need_the_key(tmp_path):
    book = openpyxl.Workbook()
    for kw, name in enumerate(["May", "June"]):
        sheet = book.create_sheet(name)
        for row in [("t", "kW"), *((at, kw) for at in moments("2024-05-13T00:00", 2))]:
            sheet.append(row)
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(InputError, match=r"'May', 'June'.*--sheet"):
        read_series(tmp_path / "two.xlsx")
    assert read_series(tmp_path / "two.xlsx", sheet="june").values.tolist() == [1, 1]


def test_files_past_a_limit(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 200 MB"):
        read_series(tmp_path / "huge.csv")
    monkeypatch.setattr(rows, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="over 3 rows"):
        read(tmp_path, table(1, 2, 3, 4))


def test_a_misspelt_file_name(tmp_path):
    (tmp_path / "load.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'load\.csv'"):
        read_series(tmp_path / "laod.csv")


def test_a_changed_file_is_read_again(tmp_path):
    path = tmp_path / "load.csv"
    path.write_text(table(1, 2))
    assert read_series(path) is read_series(path)
    path.write_text(table(1, 2, 3))
    assert read_series(path).values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "words"),
    [("x,y\n1,2\n", "two rows"), ("1,2\n1,3\n2,4", "two values"), ("1,2\n2,\n3,4", "row 2")],
)
def test_bad_curves(tmp_path, content, words):
    (tmp_path / "curve.csv").write_text(content)
    with pytest.raises(InputError, match=words):
        read_curve(tmp_path / "curve.csv")
