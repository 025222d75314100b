"""JSON, both of Excel's formats, web tables and EPW: each reads as the same rows in CSV would."""

import io
import json
import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest
import xlwt

from headrace.common.errors import InputError
from headrace.read.data_files import json_tables, rows, workbook
from support.datafiles import means, moments, read, unix_s

START = "2024-05-13T00:00"
HOURS = moments(START, 3)
STAMPS = [f"{at:%Y-%m-%dT%H:%M}Z" for at in HOURS]
UNIX = [unix_s(START) + 3600 * n for n in range(3)]
VALUES = [1.234, 100, 2]
PAIRS = list(zip(STAMPS, VALUES, strict=True))
RECORDS = [{"date": at, "value": kw} for at, kw in PAIRS]

SHAPES = {
    "records": ({"power": {"timeUnit": "HOUR", "unit": "kW", "values": RECORDS}}, {}),
    "nested records": ([{"at": t, "load": {"kW": v, "phases": "L1"}} for t, v in PAIRS], {}),
    "a unit in each record": (
        {
            "data": [
                {
                    "start_timestamp": t * 1000,
                    "end_timestamp": (t + 3600) * 1000,
                    "price": v * 1000,
                    "unit": "Eur/MWh",
                }
                for t, v in zip(UNIX, VALUES, strict=True)
            ]
        },
        {},
    ),
    "lists side by side": (
        {
            "utc_offset_seconds": 3600,
            "hourly_units": {"wind": "m/s", "heat": "°C"},
            "hourly": {
                "time": [str(at + timedelta(hours=1)) for at in HOURS],
                "wind": VALUES,
                "heat": [9] * 3,
            },
            "daily": {"time": ["2024-05-13", "2024-05-14"], "rain": [1, 2]},
        },
        {"column": "wind"},
    ),
    "named lists": (
        {
            "unix_seconds": UNIX,
            "types": [{"name": "Sun", "data": [0] * 3}, {"name": "Load", "data": VALUES}],
        },
        {"column": "Load", "unit": "kW"},
    ),
    "pairs": (
        {"series": [[t * 1000, v] for t, v in zip(UNIX, VALUES, strict=True)]},
        {"unit": "kW"},
    ),
    "pairs to add": (
        {"records": {"Pc": PAIRS[:2], "Gc": [PAIRS[2], ("2024-05-13T03:00Z", 0)]}},
        {"column": "*c", "unit": "kWh"},
    ),
    "rows and headings": (
        {"columns": ["time", "site", "kW"], "values": [[t, "a", v] for t, v in PAIRS]},
        {},
    ),
    "rows under headings": ([["time", "kW"], *PAIRS], {}),
    "by time": (
        {
            "properties": {
                "parameter": {
                    "WS": {f"{at:%Y%m%d%H}": v for at, v in zip(HOURS, VALUES, strict=True)}
                }
            },
            "parameters": {"WS": {"units": "m/s", "longname": "Wind at 10 m"}},
        },
        {},
    ),
    "records by time": ({t: {"Power (kW)": v} for t, v in PAIRS}, {}),
    "meters": (
        {
            "unit": "kW",
            "meters": [
                {"type": "Made", "values": [r | {"value": 0} for r in RECORDS]},
                {"type": "Used", "values": RECORDS},
            ],
        },
        {"where": "Used"},
    ),
    "days": (
        [
            {"day": "2024-05-13", "unit": "kW", "list": RECORDS[:2]},
            {"day": "2024-05-14", "unit": "kW", "list": RECORDS[2:]},
        ],
        {},
    ),
    "text, and a unit far away": (
        {
            "series": [
                {
                    "variable": {"unit": {"unitCode": "m3/s"}},
                    "values": [
                        {
                            "value": [
                                {"value": str(v), "qualifiers": ["A"], "dateTime": t}
                                for t, v in [*PAIRS[:2], (STAMPS[2], "2.0")]
                            ]
                        }
                    ],
                }
            ]
        },
        {"decimal": "."},
    ),
    "named in the first record": (
        [
            [
                {
                    "entity_id": name,
                    "state": "7",
                    "last_changed": "2024-05-12T23:00Z",
                    "attributes": {"unit_of_measurement": "kW"},
                }
            ]
            + [{"state": f"{v:.4f}", "last_changed": t} for t, v in PAIRS]
            for name in ("sensor.sun", "sensor.load")
        ],
        {"where": "sensor.load"},
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_json_shapes(tmp_path, shape):
    document, keys = SHAPES[shape]
    series = read(tmp_path, json.dumps(document), **keys)
    assert means(series, START, 3) == pytest.approx(VALUES)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS, indent=2).replace("\n", "\r\n").encode("utf-16"),
        b"\xef\xbb\xbf\n\n" + json.dumps(RECORDS[::-1]).encode(),
        "```json\n// from http://farm\n" + json.dumps(RECORDS).replace("}", ",}") + "\n```",
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps([*RECORDS, None, {"date": "2024-05-13T03:00Z", "value": float("nan")}]),
        json.dumps([r | {"value": f"{r['value']:.4f}".replace(".", ",")} for r in RECORDS]),
    ],
    ids=["from PowerShell", "marked", "typed", "lines", "holes", "decimal commas"],
)
def test_json_as_it_is_saved(tmp_path, content):
    assert means(read(tmp_path, content, unit="kW"), START, 3) == VALUES


def xlsx(*table, formats=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in table:
        book.active.append(row)
    for cell, number_format in formats:
        book.active[cell].number_format = number_format
    book.save(file)
    return file.getvalue()


def xls(*table):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Meter"), xlwt.easyxf(num_format_str="dd/mm/yyyy hh:mm")
    for row, cells in enumerate(table, 2):
        for column, cell in enumerate(cells, 1):
            sheet.write(row, column, cell, *[dated] * isinstance(cell, date))
    book.save(file)
    return file.getvalue()


def web_page(*table):
    body = "".join("<tr>" + "".join(f"<td>&nbsp;<b>{c}</b>" for c in row) for row in table)
    return f"<html><table><tr><th colspan=2>Farm &amp; Co</th></tr>{body}</table>"


def excel_xml(*table):
    body = "".join(
        f'<Row><Cell ss:Index="2"><Data>{at}</Data></Cell><Cell><Data>{kw}</Data></Cell></Row>'
        for at, kw in table
    )
    return f'<?xml version="1.0"?><Workbook><Worksheet><Table>{body}</Table></Worksheet></Workbook>'


@pytest.mark.parametrize("write", [xlsx, xls, web_page, excel_xml])
def test_whatever_is_named_xls(tmp_path, write):
    content = write(("Time", "Power (kW)"), *zip(HOURS, [1.25, 512, 2], strict=True))
    assert means(read(tmp_path, content, "meter.xls"), START, 3) == [1.25, 512, 2]


def test_a_workbooks_hour_24(tmp_path):
    day = date(2024, 5, 12)
    table = [("Date", "Time", "kW"), (day, time(22), 1), (day, time(23), 2), (day, 1.0, 3)]
    series = read(tmp_path, xlsx(*table, formats=[("B4", "h:mm")]))
    assert (series.values.tolist(), series.end_unix_s) == ([1, 2, 3], unix_s(START))


@pytest.mark.parametrize("column", ["GHI", "Global Horizontal Radiation"])
@pytest.mark.parametrize("marks", [",.", ";,"])
def test_an_epw_file_stands_for_every_year(tmp_path, column, marks):
    lines = [
        "LOCATION,TOWN,-,IND,Test,1,19.1,72.9,5.5,14",
        "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
    ]
    for at in moments("2019-05-12", 72):
        sun = f"{at.hour}.5"
        lines += [f"2019,5,{at.day},{at.hour + 1},0,?9,20.5,1,1,1,1,1,1,{sun},1,1,1,1,1,1,1,3.5,1"]
    content = "\n".join(lines).translate(str.maketrans(",.", marks))
    series = read(tmp_path, content, column=column)
    assert means(series, "2027-05-13T10:00+05:30", 2) == [10.5, 11.5]


def archive(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as packed:
        packed.writestr(name, "t,kW")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[" * 100_000, "nested over 32 levels"),
        ('{"a":' * 40 + "1" + "}" * 40, "nested over 32 levels"),
        ("[" + "0," * json_tables.MAX_VALUES + "0]", "over 2,000,000 values"),
        (json.dumps([{"t": STAMPS[0], f"k{n}": 1} for n in range(600)]), "limit is 500"),
        (json.dumps(RECORDS)[:-20], "cut short"),
        ("{'t': 1}", "mistake at line 1, column 2"),
        ('{"error": {"message": "Invalid API key"}}', "complaint.*Invalid API key"),
        ('{"values": [1, 2, 3]}', "no list of values with a time"),
        ("<!DOCTYPE html><p>Please log in", "login page"),
        (archive("meter.csv"), "zip archive. Unpack it"),
        (archive("content.xml"), r"\.ods"),
        (xls(("t", "kW"), *PAIRS)[:700], "damaged"),
        (xlsx(("t", "kW"), *[()] * 9999, {"XFD": 1}), "limit is 12,000,000 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


def test_the_limits_of_size(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "MAX_DOCUMENT_BYTES", 50)
    with pytest.raises(InputError, match=r"JSON may have .* which is the limit"):
        read(tmp_path, json.dumps(RECORDS))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 50)
    with pytest.raises(InputError, match="unpacks to over"):
        read(tmp_path, xlsx(*PAIRS))
