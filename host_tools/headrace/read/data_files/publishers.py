"""What some publishers' files mean without saying it in their headings."""

import re
from datetime import UTC, tzinfo
from itertools import chain
from zoneinfo import ZoneInfo

import msgspec

from headrace.read.data_files.numbers import is_number
from headrace.read.data_files.sheet import Row, Rows
from headrace.read.data_files.table import Table, bare, folded
from headrace.read.data_files.zones import abbreviations_s, fixed_zone, zone_in

# Field, heading, what EnergyPlus and pvlib call it, and how its code for no data begins.
_EPW_FIELDS = (
    (6, "Temperature (°C)", "dry.?bulb.*|temp_air", "99"),
    (13, "GHI (Wh/m2)", "global.*", "9999"),
    (14, "DNI (Wh/m2)", "direct.*", "9999"),
    (15, "DHI (Wh/m2)", "diffuse.*", "9999"),
    (21, "Wind speed (m/s)", "wind_speed", "999"),
)
_MARKET_TIME = "UTC+10"  # Australia's market keeps it all year


class Custom(msgspec.Struct, frozen=True):
    """What is known of a file from its preamble or its kind."""

    zone: tzinfo | None = None
    units: dict[str, str] = {}  # by bare heading
    within_hour: bool = False  # an hourly row is stamped somewhere inside its hour
    typical: bool = False  # it stands for every year, whichever it names
    sun_lags: bool = False  # irradiance is the mean of the step before the stamp


def as_table(rows: Rows) -> Rows:
    """Formats without headings get them; any other file passes through."""
    first = next((each for each in rows if not each[1][0].startswith(("sep=", "```"))), None)
    if first is None:
        return iter(())
    row = first[1]
    if row[0].upper() == "LOCATION" and len(row) >= 10 and is_number(row[8]):
        return _energyplus(row[8], rows)
    rows = chain([first], rows)
    if row[:2] == ["100", "NEM12"] or (row[0] == "200" and len(row) > 8 and row[7].isalpha()):
        return _nem12(rows)
    return rows


def _is_float(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?\d+(\.\d*)?\s*", cell))


def _energyplus(hours_east: str, rows: Rows) -> Rows:
    yield 1, [f"Time zone: {hours_east.replace(',', '.')}"]
    yield 1, ["EPW: a typical year"]
    yield 1, ["Hour ending", *(heading for _, heading, _, _ in _EPW_FIELDS)]
    for line, row in rows:
        if row[0].isdecimal() and len(row) > 21:
            values = [
                "" if re.match(no_data, row[field].strip()) else row[field]
                for field, _, _, no_data in _EPW_FIELDS
            ]
            minute = int(row[4]) % 60 if row[4].isdecimal() else 0
            hour = int(row[3]) - (minute > 0) if row[3].isdecimal() else row[3]
            yield line, [f"{row[0]}-{row[1]}-{row[2]} {hour}:{minute}", *values]


def _nem12(rows: Rows) -> Rows:
    yield 0, [f"Start ({_MARKET_TIME})", "Channel", "Unit", "Value"]
    channel, unit, minutes = "", "", 30
    for line, row in rows:
        if row[0] == "200" and len(row) > 8 and row[8].isdecimal() and int(row[8]):
            channel, unit, minutes = row[4], row[7], int(row[8])
        elif row[0] == "300" and len(row) > 2:
            day = f"{row[1][:4]}-{row[1][4:6]}-{row[1][6:]}"
            for start, value in zip(range(0, 1440, minutes), row[2:], strict=False):
                yield line, [f"{day} {start // 60:02}:{start % 60:02}", channel, unit, value]


def heading_meant(custom: Custom, name: str) -> str:
    """An EPW file has no headings, so a user may call its fields as any program does."""
    fields = _EPW_FIELDS if custom.typical else ()
    return next((h for _, h, names, _ in fields if re.fullmatch(names, folded(name))), name)


def custom_of(table: Table, time_heading: str) -> Custom:
    facts = _facts(table.preamble)
    text = folded(" ".join(" ".join(row) for row in table.preamble))
    if table.titled("settlementdate") and table.titled("rrp|totaldemand"):
        return Custom(zone_in(_MARKET_TIME), {"rrp": "per MWh", "totaldemand": "MW"})
    if _is_float(facts.get("utc_offset_seconds", "")):  # Open-Meteo
        return Custom(fixed_zone(float(facts["utc_offset_seconds"])), sun_lags=True)
    if re.fullmatch(r"\d{8}:\d{4}", table.sample[0][0]):  # PVGIS
        return Custom(UTC, within_hour=True)
    units = {key.removesuffix(" units"): unit for key, unit in facts.items() if " units" in key}
    zone = _zone_of(facts, table.preamble, text, time_heading)
    return Custom(zone, units, facts.get("source", "").upper() == "NSRDB", "epw" in facts)


def _facts(preamble: list[Row]) -> dict[str, str]:
    """A preamble's 'name: value' lines, and a row of names above a row of values."""
    facts = {}
    for index, row in enumerate(preamble):
        name, _, value = ":".join(cell for cell in row if cell.strip()).partition(":")
        facts[bare(name.lstrip("# "))] = value.strip(": ")
        if index and len(row) > 1:
            names = map(folded, preamble[index - 1])
            pairs = zip(names, row, strict=False)
            facts |= {name: cell for name, cell in pairs if len(row) > 2 or _is_float(cell)}
    return facts


def _zone_of(facts: dict[str, str], preamble: list[Row], text: str, heading: str) -> tzinfo | None:
    for name in (
        "time zone",
        "timezone",
        "time_zone",
        "time standard",
        "time_standard",
        "zeitzone",
    ):
        if _is_float(value := facts.get(name, "")):
            return fixed_zone(float(value) * 3600)
        if zone := zone_in(value):
            return zone
    if "mm/dd/yyyy" in folded(heading) and preamble and len(first := preamble[0]) >= 7:  # TMY3
        return fixed_zone(float(first[3]) * 3600) if _is_float(first[3]) else None
    if re.search(
        r"(?:\d|times?|stamps?)(?: are)? in utc\b(?! ?[-+])|reference: universal time", text
    ):
        return UTC
    if " in lst" in text and (longitude := re.search(r"longitude (-?\d+(\.\d+)?)", text)):
        return fixed_zone(round(float(longitude[1]) / 15) * 3600)  # NASA POWER's solar time
    for pattern, city in (("CES?T|MEZ", "Brussels"), ("EES?T", "Athens"), ("WES?T", "Lisbon")):
        if re.search(rf"(?i)\b({pattern})\b", heading):
            return ZoneInfo(f"Europe/{city}")
    standard = re.search(r"\b(?:[EMP]|A[ECW]|NZ)ST\b(?!/)", heading)
    return fixed_zone(abbreviations_s(UTC)[standard[0]]) if standard else None
