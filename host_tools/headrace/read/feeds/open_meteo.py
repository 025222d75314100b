"""Sun, temperature and wind from Open-Meteo's weather models, and a river's discharge."""

import math
import time
from collections.abc import Sequence
from datetime import timedelta, timezone
from typing import Any

import msgspec
import numpy as np

from headrace.common.timeline import DAY_S
from headrace.read.feeds.client import Client
from headrace.read.feeds.feed import Feed, Place
from headrace.read.feeds.quota import Quota
from headrace.read.feeds.reply import Piece, Reply, possible_values, reply_of, unix_s
from headrace.read.toml_keys import Problems

_HOUR_S = 3600
_HEIGHTS_M = (10, 80, 120, 180)
_MOST_PAST_DAYS, _FORECAST_DAYS = 92, 16
# For each key of the site file: its quantity's unit, and the least and most that can be true.
_KEYS = {
    "irradiance_w_m2": ("W/m2", (-50.0, 1600.0)),
    "temperature_c": ("°C", (-90.0, 65.0)),
    "wind_speed_m_s": ("m/s", (0.0, 120.0)),
    "discharge_m3_s": ("m3/s", (0.0, 500_000.0)),
}


class _Weather(msgspec.Struct):
    utc_offset_seconds: int = 0
    hourly: dict[str, Any] = {}
    hourly_units: dict[str, str] = {}
    daily: dict[str, Any] = {}
    daily_units: dict[str, str] = {}
    reason: str = ""


class OpenMeteo(Feed, frozen=True):
    title = "Open-Meteo"
    host = "api.open-meteo.com"
    credit = "Weather data by Open-Meteo.com, under CC BY 4.0, adapted to this site"
    fills = tuple(_KEYS)
    quota = Quota(120, _HOUR_S)  # a long call counts as three of its 10,000 a day
    token_name = "OPEN_METEO_KEY"
    token_optional = True

    @property
    def height_m(self) -> int:
        """Of the heights at which it gives the wind, the nearest to the hub's in proportion."""
        hub_m = self.place.height_m if self.place else _HEIGHTS_M[0]
        return min(_HEIGHTS_M, key=lambda each: abs(math.log(each / hub_m)))

    @property
    def subject(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self._question().items())

    def own_problems(self) -> Problems:
        if not self.place:
            yield "", "needs the site's position. Put latitude_deg and longitude_deg at the top."
        if self.key != "temperature_c" and np.min(self.spec.fallback or 0) < 0:
            yield "fallback", "must not be negative."

    def origin(self, token: str) -> str:
        return f"https://{'customer-' * bool(token)}{'flood-' * self._is_river}{self.host}"

    def ask(self, client: Client, first_unix_s: int, last_unix_s: int) -> Reply:
        question = self._question()
        past_days = int(time.time() // DAY_S) - first_unix_s // DAY_S
        query = question | {
            "past_days": min(max(past_days, 0), _MOST_PAST_DAYS),
            "forecast_days": _FORECAST_DAYS,
        }
        if not self._is_river:
            query |= {"timezone": "GMT", "timeformat": "unixtime", "wind_speed_unit": "ms"}
        if client.token:
            query["apikey"] = client.token
        body = client.get("/v1/flood" if self._is_river else "/v1/forecast", query)
        found = msgspec.json.decode(body, type=_Weather)
        name = str(question.get("hourly") or question["daily"])
        pieces, caveat = self._pieces(found, name)
        return reply_of(pieces, *_KEYS[self.key]).noting(caveat)

    @property
    def _is_river(self) -> bool:
        return self.key == "discharge_m3_s"

    def _question(self) -> dict[str, object]:
        place = self.place or Place(0, 0)
        asked: dict[str, object] = {
            "latitude": round(place.latitude_deg, 4),
            "longitude": round(place.longitude_deg, 4),
        }
        if self._is_river:
            return asked | {"daily": "river_discharge"}
        if self.key == "temperature_c":
            return asked | {"hourly": "temperature_2m"}
        if self.key == "wind_speed_m_s":
            return asked | {"hourly": f"wind_speed_{self.height_m}m"}
        if not place.tilt_deg or place.azimuth_deg is None:
            return asked | {"hourly": "shortwave_radiation"}
        # Its azimuth is 0 to the south and negative to the east.
        plane = {"tilt": f"{place.tilt_deg:g}", "azimuth": f"{place.azimuth_deg - 180:g}"}
        return asked | {"hourly": "global_tilted_irradiance", **plane}

    def _pieces(self, found: _Weather, name: str) -> tuple[list[Piece], str]:
        from headrace.read.data_files.units import STANDARD, unit_in

        table, units = found.hourly or found.daily, found.hourly_units or found.daily_units
        if name not in table or "time" not in table:
            raise ValueError(found.reason or f"no {name}")
        unit = unit_in(units.get(name, ""))
        if not unit or unit.amount or STANDARD[unit.quantity] != _KEYS[self.key][0]:
            raise ValueError(f"{name} in {units.get(name, 'no unit')}")
        # A reply has one offset throughout, even across a change of the clocks.
        zone = timezone(timedelta(seconds=found.utc_offset_seconds))
        stamps = msgspec.convert(table["time"], list[int | str])
        times_s = [unix_s(each, zone) if isinstance(each, str) else each for each in stamps]
        given = msgspec.convert(table[name], list[float | None])
        if len(given) != len(times_s):
            raise ValueError(f"{len(given)} values for {len(times_s)} times")
        values = [None if each is None else each * unit.factor + unit.shift for each in given]
        values, caveat = possible_values(values, *_KEYS[self.key])  # before any mean is taken
        return self._spans(list(zip(times_s, values, strict=True))), caveat

    def _spans(self, rows: Sequence[tuple[float, float | None]]) -> list[Piece]:
        if self._is_river:
            return [(at_s, at_s + DAY_S, value) for at_s, value in rows]
        if self.key == "irradiance_w_m2":  # the mean of the hour before the stamp
            return [(at_s - _HOUR_S, at_s, value) for at_s, value in rows]
        # The others are instants. An hour takes the mean of its two ends, or else its first.
        after = dict(rows)
        return [
            (at_s, at_s + _HOUR_S, (value + (value if end is None else end)) / 2)
            for at_s, value in rows
            for end in [after.get(at_s + _HOUR_S)]
            if value is not None
        ]
