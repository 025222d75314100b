"""The same table, however it is saved and spelt, gives the same series."""

from datetime import datetime, time

import openpyxl
import pytest

from headrace.common.text import read_text
from headrace.read.data_files import read_curve, read_series
from support.datafiles import means, moments, read

START = "2024-03-13T11:00"
VALUES = [1.5, 1234.25, 0.0, 7.0]
HOURS = moments(START, 4)
BODY = "".join(f"{at:%Y-%m-%d %H:%M},{kw}\n" for at, kw in zip(HOURS, VALUES, strict=True))
PLAIN = "Time,Größe (kW)\n" + BODY


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    content = PLAIN.replace("\n", newline).encode(encoding)
    assert means(read(tmp_path, content, column="GRÖSSE"), START, 4) == VALUES
    assert read_text(next(tmp_path.iterdir())) == PLAIN


def test_a_stated_code_page(tmp_path):
    content = ("Время,Мощность (кВт)\n" + BODY).encode("cp1251")
    assert means(read(tmp_path, content, encoding="cp1251"), START, 4) == VALUES


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " | "),
        PLAIN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        PLAIN.replace(",", ";").replace(".", ",").replace("1234", "1\xa0234"),
        PLAIN.replace("1234.25", '"1,234.25"'),
        PLAIN.replace("1234.25", "1.23425E+03"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Farm meter\nFrom,2024-03-13\nAccount,12345\n\n" + PLAIN + "\n,\nTotal,1242.75\nEnd\n",
        "# made by a logger, v2\n#Time,Power (kW)\n" + BODY,
        "Time,Power\n,kW\n" + BODY,
        "Time,Power\n[yyyy-MM-dd HH:mm],[kW]\n" + BODY,
        "Time,Power (kW),Cost\n,-,$\n" + BODY.replace("\n", ",0.1\n"),
        'Time,"Power\n(kW)"\n' + BODY,
        "Unit: kW\nTime,Power\n" + BODY,
        "# Unit of measure:   kW\n# Size: 5 MW\nTime,Power\n" + BODY,
        "Meter;Type;Unité;Step\nX1;Load;kW;60\nTime;Value\n" + BODY.replace(",", ";"),
        "Farm meter\nAll values in kW\nTotal: 1242 kWh\n\nTime,Power\n" + BODY,
        "Time,Määrä,Laatu,Yksikkötyyppi\n" + BODY.replace("\n", ",F,kW\n"),
        "Time,Value,Plant,U\n" + BODY.replace("\n", ",Roof of 5 MW at 25 ℃,kW\n"),
        "Time,Value,Read Type\n" + BODY.replace("\n", ",Active Import Interval (kW)\n"),
        "Time,P\n" + BODY + "\nP: power at the meter (kW)\n",
        "Time,Power,Unit\n" + BODY.replace("\n", ",kW\n"),
        "Time,Power\n" + BODY.replace("\n", " kW\n").replace("1.5 kW", "1500 W"),
        "Date Time kW\n" + BODY.replace(",", "   "),
        PLAIN + "\n" + PLAIN,
        PLAIN + "\nDay,Sum (kWh)\n2024-03-13,5\n2024-03-14,6\n",
        "Time,kW\n" + "".join(reversed(BODY.splitlines(keepends=True))),
    ],
)
def test_layouts(tmp_path, content):
    series = read(tmp_path, content)
    assert means(series, START, 4) == VALUES
    assert series.end_unix_s - series.start_unix_s == 4 * 3600


@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        ("t", "%Y-%m-%dT%H:%M:%S.000Z"),
        ("t", "%Y/%m/%d %H:%M:%S"),
        ("t", "%d.%m.%Y %H:%M"),
        ("t", "%d.%m.%Y %H.%M"),
        ("t", '"%d.%m.%Y, %H:%M Uhr"'),
        ("t", "%m/%d/%Y %I:%M %p"),
        ("t", "%m/%d/%Y %I:%M:%S %p UTC"),
        ("t", "%d-%b-%Y %H:%M"),
        ("t", '"%A, %B %d, %Y %I %p"'),
        ("t", "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)"),
        ("t", "%a %b %d %H:%M:%S %Y"),
        ("t", "%d März %Y %H:%M"),
        ("t", "%Y年%m月%d日 %H:%M"),
        ("t", "%H:%M %d/%m/%Y"),
        ("t", "%Y%m%d:%H%M"),
        ("t", "%Y%m%dT%H%M%SZ"),
        ("t", "%Y%m%d%H%M"),
        ("t", "%Y%m%d%H"),
        ("t", "%Y-%m-%d %H:%M to %Y-%m-%d %H:59"),
        ("t", "%Y-%m-%d %H:%M-%H:59"),
        ("t", "%d/%m/%Y %Hh%M"),
        ("t", "%d.%m.%Y klo %H.%M"),
        ("t", "%d/%m/%y %H:%M"),
        ("Date,Heure", "%d/%m/%Y,%Hh%M"),
        ("Date (DD/MM/YY),Time", "%d/%m/%y,%H:%M"),
        ("Date,Time", "%Y-%m-%d 00:00:00,%H:%M:%S"),
        ("Date,Time", "%Y%m%d,%H%M"),
        ("Date,Hour", "%Y-%m-%d,%H"),
        ("Date,Start time,End time", "%Y-%m-%d,%H:%M,%H:59"),
        ("YEAR,MO,DY,HR", "%Y,%m,%d,%H"),
        ("Day,Month,Year,Time", "%d,%B,%Y,%H:%M"),
        ("Month,Day,Hour", "%m,%d,%H"),
        ("t", '"%b %d, %I:%M %p"'),
        ("t", "%d %b %H:%M:%S"),
        ("t", "%m/%d  %H:%M:%S"),
        ("Year,DOY,Hour,Minute", "%Y,%j,%H,%M"),
    ],
)
def test_stamps(tmp_path, heading, spelling):
    rows = [f"{at.strftime(spelling)},{kw}" for at, kw in zip(HOURS, VALUES, strict=True)]
    assert means(read(tmp_path, "\n".join([f"{heading},kW", *rows])), START, 4) == VALUES


@pytest.mark.parametrize(
    "number",
    [
        lambda s: f"{s:.0f}",
        lambda s: f"{s * 1000:.0f}",
        lambda s: f"{s / 86_400 + 25_569:.6f}",
    ],
)
def test_times_written_as_one_number(tmp_path, number):
    seconds = [(at - datetime(1970, 1, 1)).total_seconds() for at in HOURS]
    rows = [f"{number(s)},{kw}" for s, kw in zip(seconds, VALUES, strict=True)]
    assert means(read(tmp_path, "\n".join(["timestamp,kW", *rows])), START, 4) == VALUES


@pytest.mark.parametrize(
    ("heading", "unit", "value"),
    [
        ("Power (W)", "kW", 0.036),
        ("load_kw", "kW", 36),
        ("Energy [Wh]", "kW", 0.072),
        ("Import (K Wh)", "kW", 72),
        ("Import (kilo-watt hours)", "kW", 72),
        ("UsageKwh", "kW", 72),
        ("ENERGY (MWH)", "kW", 72_000),
        ("Price [EUR/MWh]", "per kWh", 0.036),
        ("price_eur_per_mwh", "per kWh", 0.036),
        ("Unit rate (p/kWh)", "per kWh", 0.36),
        ("Pris (øre/kWh)", "per kWh", 0.36),
        ("R/kWh", "per kWh", 36),
        ("wind_speed_10m (km/h)", "m/s", 10),
        ("water_speed_m_s", "m/s", 36),
        ("Velocity ft/s", "m/s", 10.9728),
        ("GHI (W/m²)", "W/m2", 36),
        ("ghi_w_m2", "W/m2", 36),
        ("ssrd (J m**-2)", "W/m2", 0.02),
        ("Sun (Wh/m^2)", "W/m2", 72),
        ("Sun (MJ/m²/h)", "W/m2", 10_000),
        ("Sun (MJ m-2 h-1)", "W/m2", 10_000),
        ("Sun [kJ/(m² h)]", "W/m2", 10),
        ("Sun (J/cm²/h)", "W/m2", 100),
        ("Sun (MJ/hr)", "W/m2", 10_000),
        ("Sun (kW-hr/m^2/day)", "W/m2", 1500),
        ("Sun in kWh per square metre", "W/m2", 72_000),
        ("Forbruk (kWh/h)", "kW", 36),
        ("Temperature (°F)", "°C", 20 / 9),
        ("Air temp (C)", "°C", 36),
        ("Flow (cfs)", "m3/s", 36 * 0.3048**3),
        ("Q (m³/s)", "m3/s", 36),
        ("Active energy Wh (C)", "kW", 0.072),
    ],
)
def test_units_in_headings(tmp_path, heading, unit, value):
    series = read(tmp_path, f"t,{heading}\n2024-03-13 11:00,36\n2024-03-13 11:30,36\n")
    assert (series.unit, *means(series, START, 1)) == (unit, pytest.approx(value))


def test_a_workbook_with_a_cover_sheet_and_a_date_only_on_the_first_row(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Export of the farm's meter"])
    sheet = book.create_sheet("Readings")
    sheet.append(["Date", "Time", "Power (kW)"])
    for day, hour, kw in ((datetime(2024, 3, 13), 11, 1.234), (None, 12, 512), (None, 13, 2)):
        sheet.append([day, time(hour), kw])
    book.save(tmp_path / "meter.xlsx")
    assert means(read_series(tmp_path / "meter.xlsx"), START, 3) == [1.234, 512, 2]


@pytest.mark.parametrize(
    "content",
    ["V,P\n2.,30\n1,10.5\n", "Turbine\nm/s;kW\n1;10,5\n2;30\n", "1\t10.5\n2\t30", "1 10.5\n2 30"],
)
def test_curves(tmp_path, content):
    (tmp_path / "curve.csv").write_text(content)
    assert [each.tolist() for each in read_curve(tmp_path / "curve.csv")] == [[1, 2], [10.5, 30]]
