"""Units: finding one in a heading, and its factor to the standard unit of its quantity."""

import re
import unicodedata

import msgspec

from headrace.common.errors import InputError, suggestion

STANDARD = {
    "power": "kW",
    "price": "per kWh",
    "speed": "m/s",
    "irradiance": "W/m2",
    "temperature": "°C",
    "flow": "m3/s",
}
UNIT_WORD = (
    "units?|uom|unit[ _]?of[ _]?measure(?:ment)?|eenheid|(?:maß)?einheit|unit[ée]|unidade?|unit[àa]"
    "|enhe[dt]|yksikkö|jednostka|jednotka"
)
AN_AMOUNT = re.compile(r"(?<![\w^.])\d[\d.,]*\s*(?:[kKM]?Wh?p?|m[3³]?/s|°\s?[CF]|℃|cfs)(?!\w)")
_FOOT_M = 0.3048
_HOURLY = "(?:/| per | )(?:h|hr|hour)(?: 1)?"
_DAILY = "(?:/| per | )(?:d|day)(?: 1)?"


class Unit(msgspec.Struct, frozen=True):
    """standard = written × factor + shift. An `amount` (energy) is then divided by hours."""

    name: str
    quantity: str
    factor: float
    amount: bool = False
    shift: float = 0.0


def _over_an_area(energy: str, spelt: str, wh: float, side: str = "m") -> list[tuple[Unit, str]]:
    """Sunlight per hour, per day and per row. 'MJ/hr' is sunlight even with no area."""
    area = f"{spelt}(?:/| | per )(?:{side} ?2|sq ?{side}|square {side}et(?:er|re))"
    rate = f"(?:{area}|{spelt})" if energy == "MJ" else area
    return [
        (Unit(f"{energy}/{side}2/h", "irradiance", wh), rate + _HOURLY),
        (Unit(f"{energy}/{side}2/day", "irradiance", wh / 24), rate + _DAILY),
        (Unit(f"{energy}/{side}2", "irradiance", wh, True), area),
    ]


# Each unit with its other spellings, as `_plain` leaves them.
_UNITS = (
    (Unit("W", "power", 1e-3), "watts?"),
    (Unit("kW", "power", 1), "kilo ?watts?|k w|квт|kwh/h"),
    (Unit("MW", "power", 1e3), "mega ?watts?|mwh/h"),
    (Unit("Wh", "power", 1e-3, True), "watt ?hours?|w h"),
    (Unit("kWh/day", "power", 1 / 24), "kwh(?:/d| per day)"),
    (Unit("kWh", "power", 1, True), "kilo ?watt ?hours?|k ?w ?hr?|kwh/(?:hh|\\d+ ?min)|квт ?ч"),
    (Unit("MWh", "power", 1e3, True), "mega ?watt ?hours?|m ?w ?h"),
    (Unit("m/s", "speed", 1), "m/sec|m s(?: 1)?|ms 1|mps|met(?:er|re)s? per se[ck]\\w*"),
    (Unit("cm/s", "speed", 0.01), "cm/sec"),
    (Unit("ft/s", "speed", _FOOT_M), "ft/sec|ft s|fps|(?:feet|foot) per second"),
    (Unit("km/h", "speed", 1 / 3.6), "km ?h|kph|km/hr|kilomet(?:er|re)s per hour"),
    (Unit("mph", "speed", 0.44704), "mp/h|mi/h|miles per hour"),
    (Unit("knots", "speed", 1852 / 3600), "knot|kn|kts?"),
    (Unit("W/m2", "irradiance", 1), "w m ?2|wm 2|wm2|w/sq ?m|watts? per square met(?:er|re)"),
    (Unit("kW/m2", "irradiance", 1e3), "kw m ?2"),
    *_over_an_area("Wh", "w ?hr?", 1),
    *_over_an_area("kWh", "kw ?hr?", 1e3),
    *_over_an_area("J", "j", 1 / 3600),
    *_over_an_area("kJ", "kj", 1e3 / 3600),
    *_over_an_area("MJ", "mj", 1e6 / 3600),
    *_over_an_area("J", "j", 1e4 / 3600, "cm"),
    (Unit("°C", "temperature", 1), "° c|deg(?:rees?)? ?c|celsius"),
    (Unit("°F", "temperature", 5 / 9, shift=-160 / 9), "° f|deg(?:rees?)? ?f|fahrenheit"),
    (Unit("kelvin", "temperature", 1, shift=-273.15), "deg ?k"),
    (Unit("m3/s", "flow", 1), "m3/sec|m3 s(?: 1)?|m3s|cumecs?|cms|cubic met(?:er|re)s? per second"),
    (Unit("ft3/s", "flow", _FOOT_M**3), "cfs|ft3/sec|cusecs?|cubic f(?:ee|oo)t per second"),
    (Unit("L/s", "flow", 1e-3), "l/sec|lit(?:er|re)s per second"),
    (Unit("L/min", "flow", 1e-3 / 60), "lpm"),
    (Unit("m3/h", "flow", 1 / 3600), "m3/hr"),
    (Unit("L/h", "flow", 1e-3 / 3600), "l/hr|lph|lit(?:er|re)s per hour"),
    (Unit("m3/day", "flow", 1 / 86_400), "m3/d|m3 per day"),
    (Unit("L/day", "flow", 1e-3 / 86_400), "l/d|lit(?:er|re)s per day"),
    (Unit("ML/day", "flow", 1e3 / 86_400), "ml/d"),
)
_LETTERS = {"c": "°C", "f": "°F", "k": "kelvin"}  # units only when they stand alone
_HUNDREDTHS = r"(?:c|ct|cts|cents?|eurocents?|p|pence|¢|ore|öre|øre|rp|gr|snt|paise|c€|€ct)"
_MONEY = r"(?:[$€£¥₹]|\b(?:eur|euro|usd|gbp|aud|nzd|cad|chf|dkk|nok|sek|pln|czk|zar|inr|brl))"
_PER = re.compile(rf"(?:(?<![^\W\d])({_HUNDREDTHS}) ?)?(?:/|\bper |{_MONEY} )([km]?)wh(?![^\W\d])")
_PRICE_WORD = re.compile(r"price|preis|prijs|prix|precio|preço|prezzo|\bpris|\brate\b")


def _plain(text: str) -> str:
    """Lower case, with 'm²' as 'm2', words of 'UsageKwh' apart, and a space for most marks."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]{3})(?=kW)", " ", text).lower()
    text = re.sub(r"\s*/\s*", "/", re.sub(r"\^|\*\*", "", text))
    text = re.sub(r"/\((.*?)\)", r"/\1", text)  # 'kJ/(m2 h)'
    return re.sub(r"[-−_·⋅.\s]+", " ", text).strip()


_ANY = "|".join(
    f"(?P<u{index}>{spellings}|{re.escape(unit.name.lower())})"
    for index, (unit, spellings) in enumerate(_UNITS)
)
_WORD = re.compile(rf"(?<![^\W\d])(?<!/)(?:{_ANY})(?![\w/]| m ?2| hr?\b| ?hours?| per (?:m ?2|sq))")


def unit_in(text: str) -> Unit | None:
    """The unit that a heading states: the last in brackets, or else the last in its words."""
    plain = _plain(text)
    bracketed = [each.strip() for each in re.findall(r"[(\[{]([^()\[\]{}]*)", plain)]
    if match := _PER.search(plain):
        return _price(match[2], bool(match[1]))
    for part in [*reversed(bracketed), plain]:
        if part in _LETTERS and (part == plain or "temp" in plain):
            return unit_named(_LETTERS[part])
        if matches := list(_WORD.finditer(part.replace("°", " °"))):
            unit = _UNITS[int(str(matches[-1].lastgroup)[1:])][0]
            return None if re.search(r"\bmWh?\b", text) else for_heading(unit, text)  # milliwatts
    return None


def unit_of_label(text: str) -> Unit | None:
    """The unit in a cell that could be a flag or a name: a lone 'F' and '5 kW array' have none."""
    return None if text.strip().lower() in _LETTERS else unit_in(AN_AMOUNT.sub("", text))


def for_heading(unit: Unit | None, heading: str) -> Unit | None:
    """Under a price, 'MWh' means per MWh. 'kWh' does not say whether in cents, so it is no unit."""
    if unit and unit.amount and unit.quantity == "power" and names_a_price(heading):
        return _price("m", False) if unit.name == "MWh" else None
    return unit


def names_a_price(heading: str) -> bool:
    return bool(_PRICE_WORD.search(_plain(heading)))


def _price(prefix: str, hundredths: bool) -> Unit:
    energy = {"": "Wh", "k": "kWh", "m": "MWh"}[prefix]
    factor = {"": 1e3, "k": 1.0, "m": 1e-3}[prefix] * (0.01 if hundredths else 1)
    return Unit(f"cents/{energy}" if hundredths else f"per {energy}", "price", factor)


def unit_named(name: str) -> Unit:
    """The unit that the `unit` key names."""
    if unit := unit_in(name):
        return unit
    known = [each.name for each, _ in _UNITS] + ["per kWh", "per MWh", "cents/kWh"]
    raise InputError(f"unit {name!r} is unknown. {suggestion(name, known)}")


def examples_of(quantity: str | None) -> list[str]:
    """Some units of a quantity, for a message."""
    if quantity == "price":
        return ["per kWh", "per MWh", "cents/kWh"]
    if quantity in (None, "power"):
        return ["kW", "W", "kWh", "Wh"]
    return [unit.name for unit, _ in _UNITS if unit.quantity == quantity][:4]
