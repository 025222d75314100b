"""The tables of keys, from the classes that declare them."""

from typing import Literal, get_args, get_origin

from headrace.describe.site import Load, Site
from headrace.describe.site.control import Control, Frequency, Reserve
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.economics import Economics, Part
from headrace.describe.site.emulator import Emulator
from headrace.describe.site.flexible import Flexible
from headrace.describe.site.grid import Grid, Outage
from headrace.describe.site.inverter import Inverter
from headrace.describe.site.mqtt import Mqtt
from headrace.describe.site.storage import Storage
from headrace.describe.sources import AnySource
from headrace.describe.sources.base import Source
from headrace.describe.tariffs.tariff import Holidays, Season, Tariff
from headrace.describe.tariffs.terms import Block
from headrace.read.toml_keys.feed import SeriesFeed
from headrace.read.toml_keys.scalars import bounds
from headrace.read.toml_keys.series import SeriesFile, SeriesMonthly, SeriesProfile
from headrace.read.toml_keys.table import keys_of
from support.reference.markdown import table_of

TABLES = (
    *(
        Site,
        SeriesFile,
        SeriesProfile,
        SeriesMonthly,
        SeriesFeed,
        Load,
        Source,
        *get_args(AnySource),
    ),
    *(Storage, Grid, Outage, Diesel, Reserve, Frequency, Control, Emulator, Economics, Part),
    *(Inverter, Flexible, Mqtt, Tariff, Season, Holidays, Block),
)
SUBTABLES = {Site: 7, Economics: 4, Tariff: 8}  # the keys after so many are tables of their own
UNITS = {
    "_per_kwh": "per kWh",
    "_per_kw": "per kW",
    "_per_hour": "per hour",
    "_per_day": "per day",
    "_per_year": "per year",
    "_per_c": "per °C",
    "fuel_price": "per litre",
    "_price": "per kWh",
    "_m3_s": "m³/s",
    "_m3_h": "m³/h",
    "_m_s": "m/s",
    "_w_m2": "W/m²",
    "_kwh": "kWh",
    "_kw": "kW",
    "_m3": "m³",
    "_m": "m",
    "_s": "s",
    "minutes": "min",
    "daily_hours": "h",
    "years": "years",
    "_hz": "Hz",
    "_deg": "°",
    "_c": "°C",
}


def _row(name, key):
    extra = key.meta.extra or {}
    unit = next((unit for end, unit in UNITS.items() if name.endswith(end)), "")
    default = key.default
    if key.required or "default" in extra:
        default = extra.get("default", "**required**")
    elif default in (None, (), ""):
        default = "none"
    elif isinstance(default, bool | str):
        default = f"`{str(default).lower()}`" if isinstance(default, bool) else f'`"{default}"`'
    else:
        default = f"{default:g}"
    literals = [each for each in (key.hint, *get_args(key.hint)) if get_origin(each) is Literal]
    allowed = ", ".join(f"`{value}`" for each in literals for value in get_args(each))
    allowed = "a series" if "quantity" in extra else allowed or bounds(key.meta)
    return f"`{name}`", unit, default, allowed, key.meta.description


def keys_table(table):
    keys = list(keys_of(table).items())[: SUBTABLES.get(table)]
    if table in get_args(AnySource):
        keys = [each for each in keys if each[0] not in keys_of(Source)]
    return table_of(("Key", "Unit", "Default", "Values", "Meaning"), [_row(*each) for each in keys])
