"""Day-ahead prices from the Transparency Platform of ENTSO-E, Europe's grid operators."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from headrace.read.feeds.client import Client, RefusalError
from headrace.read.feeds.feed import PriceFeed, unknown_zone, zone_among
from headrace.read.feeds.quota import Quota
from headrace.read.feeds.reply import NoValuesError, Piece, Reply, reply_of, unix_s, utc
from headrace.read.toml_keys import Problems

# Each zone's Energy Identification Code.
# fmt: off
ZONES = {
    "AL": "10YAL-KESH-----5", "AT": "10YAT-APG------L", "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R", "CH": "10YCH-SWISSGRIDZ", "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H", "DK1": "10YDK-1--------W", "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I", "ES": "10YES-REE------0", "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C", "GR": "10YGR-HTSO-----Y", "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U", "IE-SEM": "10Y1001A1001A59C", "IT-Calabria": "10Y1001C--00096J",
    "IT-Centre-North": "10Y1001A1001A70O", "IT-Centre-South": "10Y1001A1001A71M",
    "IT-North": "10Y1001A1001A73I", "IT-Sardinia": "10Y1001A1001A74G",
    "IT-Sicily": "10Y1001A1001A75E", "IT-South": "10Y1001A1001A788", "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074", "ME": "10YCS-CG-TSO---S", "MK": "10YMK-MEPSO----8",
    "NL": "10YNL----------L", "NO1": "10YNO-1--------2", "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J", "NO4": "10YNO-4--------9", "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S", "PT": "10YPT-REN------W", "RO": "10YRO-TEL------P",
    "RS": "10YCS-SERBIATSOV", "SE1": "10Y1001A1001A44P", "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L", "SE4": "10Y1001A1001A47J", "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K", "XK": "10Y1001C--00100H",
}
# fmt: on
_STEPS_S = {"PT15M": 900, "PT30M": 1800, "PT60M": 3600, "PT1H": 3600}
_AUCTION = "classificationSequence_AttributeInstanceComponent.position"
_NO_DATA = "No matching data found"


class Entsoe(PriceFeed, frozen=True):
    title = "ENTSO-E"
    host = "web-api.tp.entsoe.eu"
    credit = "Prices from the ENTSO-E Transparency Platform"
    needs = ("zone",)
    quota = Quota(60, 3600)  # our own
    token_name = "ENTSOE_TOKEN"

    @property
    def _code(self) -> str | None:
        """A zone that the table lacks can be given by its code."""
        given = (self.spec.zone or "").strip()
        if re.fullmatch(r"\d\dY[\dA-Z-]{13}", given):
            return given
        return ZONES.get(zone_among(given, list(ZONES)) or "")

    def own_problems(self) -> Problems:
        if not self._code:
            yield "zone", unknown_zone(self.spec.zone, list(ZONES))

    def ask(self, client: Client, first_unix_s: int, last_unix_s: int) -> Reply:
        query = {
            "securityToken": client.token,
            "documentType": "A44",
            "in_Domain": self._code,
            "out_Domain": self._code,
            "periodStart": f"{utc(first_unix_s):%Y%m%d%H%M}",
            "periodEnd": f"{utc(last_unix_s):%Y%m%d%H%M}",
            "contract_MarketAgreement.type": "A01",
        }
        try:
            body = client.get("/api", query)
        except RefusalError as error:
            raise NoValuesError if _NO_DATA in str(error) else error from None
        if _NO_DATA.encode() in body:
            raise NoValuesError
        document = _parsed(body)
        if document.tag != "Publication_MarketDocument":
            raise ValueError(document.findtext("Reason/text") or "not a list of prices")
        # Some zones hold a second auction for the same day. Tariffs follow the first.
        series = [e for e in document.iter("TimeSeries") if int(e.findtext(_AUCTION, "1")) == 1]
        units = {
            (_text(each, "currency_Unit.name"), _text(each, "price_Measure_Unit.name"))
            for each in series
        } or {("EUR", "MWH")}
        currency, energy = units.pop()
        if units or energy != "MWH" or not re.fullmatch("[A-Z]{3}", currency):
            raise ValueError("prices that are not per MWh in one currency")
        # Where one auction comes in two resolutions, the finer is written last, and so counts.
        periods = [(each, period) for each in series for period in each.iter("Period")]
        periods.sort(key=lambda pair: -_STEPS_S[_text(pair[1], "resolution")])
        pieces = (piece for pair in periods for piece in _pieces(*pair))
        return reply_of(pieces, f"{currency}/kWh", self.bounds)


def _pieces(series: Element, period: Element) -> Iterator[Piece]:
    """In a curve of type A03, a price holds until the next that is given."""
    start_s, end_s = (unix_s(_text(period, f"timeInterval/{end}")) for end in ("start", "end"))
    step_s = _STEPS_S[_text(period, "resolution")]
    holds = series.findtext("curveType", "A03").strip() == "A03"
    points = {
        start_s + (int(_text(point, "position")) - 1) * step_s: float(_text(point, "price.amount"))
        for point in period.iter("Point")
    }
    times_s = sorted(at_s for at_s in points if start_s <= at_s < end_s)
    for at_s, next_s in zip(times_s, [*times_s[1:], end_s], strict=False):
        yield at_s, next_s if holds else at_s + step_s, points[at_s] / 1000


def _text(element: Element, path: str) -> str:
    if (text := element.findtext(path)) is None:
        raise ValueError(f"no {path}")
    return text.strip()


def _parsed(body: bytes) -> Element:
    """The tree, without namespaces. Only a DOCTYPE can declare entities, so none is allowed."""

    def refuse(*_: object) -> None:
        raise ValueError("XML with a DOCTYPE")

    builder, parser = TreeBuilder(), expat.ParserCreate(namespace_separator=" ")
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda name, _: builder.start(name.rpartition(" ")[2], {})
    parser.EndElementHandler = lambda name: builder.end(name.rpartition(" ")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(body.lstrip(), True)
    except expat.ExpatError as error:
        raise ValueError(f"not XML: {error}") from None
    return builder.close()
