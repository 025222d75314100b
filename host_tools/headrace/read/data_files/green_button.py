"""Green Button's XML, in which North American utilities hand out a meter's readings."""

from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from xml.etree.ElementTree import Element, ParseError, fromstring

from headrace.common.errors import InputError
from headrace.read.data_files.sheet import Row, Sheet

_UNITS = {"72": "Wh", "38": "W"}  # by the standard's codes. Gas and reactive power have others
_FLOWS = {"4": "Net", "19": "Received"}


def green_button_table(text: str) -> Sheet:
    if "<!ENTITY" in text:
        raise InputError("this XML defines entities, as no Green Button file does.")
    try:
        rows = list(_rows(fromstring(text[text.index("<") :])))
    except (ParseError, ValueError, ArithmeticError, OSError) as error:
        raise InputError(f"this Green Button file is damaged ({error}). Export it again.") from None
    if not rows:
        raise InputError("this Green Button file has no readings of electricity, in Wh or W.")
    rows.insert(0, ["Start", "End", "Channel", "Unit", "Value"])
    return Sheet("", ",", lambda: enumerate(map(list, rows)), [])


def _rows(feed: Element) -> Iterator[Row]:
    """Each series has a channel's name, such as "Delivered", and a number if that is taken."""
    entries = feed.findall("{*}entry") or [feed]
    kinds = [each for each in entries if each.find(".//{*}ReadingType") is not None]
    meters = [each for each in entries if each.find(".//{*}MeterReading") is not None]
    channels: dict[tuple[str, ...], str] = {}
    latest = next(iter(kinds), None)
    for entry in entries:
        latest = entry if entry in kinds else latest
        if not (readings := entry.findall(".//{*}IntervalReading")):
            continue
        meter = _linked(meters, "related", _links(entry, "up"))
        linked = None if meter is None else _linked(kinds, "self", _links(meter, "related"))
        kind = latest if linked is None else linked
        if kind is None or not (unit := _UNITS.get(_text(kind, "uom"))):
            continue
        flow = _FLOWS.get(_text(kind, "flowDirection"), "Delivered")
        # Some utilities begin a new MeterReading for each month of one series.
        usage_point = min(_links(entry, "up"), default="").partition("MeterReading")[0]
        series = usage_point, flow, unit, _text(kind, "intervalLength")
        taken = sum(each.startswith(flow) for each in channels.values())
        channel = channels.setdefault(series, f"{flow} {taken + 1}" if taken else flow)
        power = int(_text(kind, "powerOfTenMultiplier") or 0)
        for each in readings:
            start_s = int(_text(each, "start"))
            end_s = start_s + int(_text(each, "duration") or _text(kind, "intervalLength"))
            value = _text(each, "value") and f"{Decimal(_text(each, 'value')).scaleb(power):f}"
            stamps = (datetime.fromtimestamp(at_s, UTC).isoformat() for at_s in (start_s, end_s))
            yield [*stamps, channel, unit, value]


def _text(within: Element, tag: str) -> str:
    return within.findtext(f".//{{*}}{tag}", "").strip()


def _links(entry: Element, relation: str) -> set[str]:
    return {each.get("href", "") for each in entry.iterfind(f"{{*}}link[@rel='{relation}']")}


def _linked(entries: list[Element], relation: str, addresses: set[str]) -> Element | None:
    return next((each for each in entries if _links(each, relation) & addresses), None)
