"""Where a board and its site file have drifted apart. A board obeys what it was flashed with."""

import json
import re
import shlex
from collections.abc import Iterator
from typing import Any

import msgspec

from headrace.common.errors import HeadraceError, InputError
from headrace.describe.site import Site
from headrace.describe.wiring import wiring_of
from headrace.read.toml_keys import Table
from headrace.send.link.board import Board
from headrace.send.link.settings import Settings, flashed_settings
from headrace.send.release import settings_of
from headrace_fw.limits import RULES_FOLLOW
from headrace_fw.signals import FULL_BP, NO_LIMIT_W

_MACHINE_KEYS = {
    "rated_w": ("kw", 1000),
    "min_w": ("min_kw", 1000),
    "min_run_s": ("min_run_minutes", 60),
    "min_rest_s": ("min_rest_minutes", 60),
    "max_starts_per_day": ("max_starts_per_day", 1),
}
# Each limit that every firmware has: its key in the site file, and the firmware's units in one.
_SITE_KEYS: dict[tuple[str, str], tuple[str, int]] = {
    **{
        (machine, name): (f"storage.{machine}_{key}", scale)
        for machine in ("charge", "discharge")
        for name, (key, scale) in _MACHINE_KEYS.items()
    },
    **{("diesel", name): (f"diesel.{key}", scale) for name, (key, scale) in _MACHINE_KEYS.items()},
    ("diesel", "rated_w"): ("diesel.rated_kw", 1000),
    ("diesel", "may_charge"): ("diesel.may_charge", 1),
    ("diesel", "warm_up_s"): ("diesel.warm_up_s", 1),
    ("diesel", "cool_down_s"): ("diesel.cool_down_s", 1),
    ("store", "capacity_wh"): ("storage.capacity_kwh", 1000),
    ("store", "charge_efficiency_bp"): ("storage.charge_efficiency", FULL_BP),
    ("store", "discharge_efficiency_bp"): ("storage.discharge_efficiency", FULL_BP),
    ("store", "min_level_bp"): ("storage.min_level", FULL_BP),
    ("store", "max_level_bp"): ("storage.max_level", FULL_BP),
    ("store", "leak_w"): ("storage.loss_per_hour, as kW from a full store,", 1000),
    ("store", "dead_time_s"): ("storage.dead_time_s", 1),
    ("store", "reserve_bp"): ("reserve.minutes, as a share of the store,", FULL_BP),
    ("store", "reserve_w"): ("reserve.power_kw", 1000),
    ("store", "head_mm"): ("storage.head_m, of a dam with a curve or a flow,", 1000),
    ("store", "has_flows"): ("whether storage.inflow_m3_h or draw_m3_h is given", 1),
    ("charge", "curve"): ("storage.pump_curve, in W and litres an hour,", 1),
    ("discharge", "curve"): ("storage.turbine_curve, in W and litres an hour,", 1),
    ("inverter", "ac_limit_w"): ("inverter.ac_limit_kw", 1000),
    ("inverter", "by_modes"): ("whether inverter.profile is given", 1),
    ("inverter", "cannot_sell"): ("whether the profile lacks an export mode", 1),
    ("grid", "import_limit_w"): ("grid.import_limit_kw", 1000),
    ("grid", "export_limit_w"): ("grid.export_limit_kw", 1000),
    ("grid", "demand_interval_s"): ("step_minutes, as the interval of a demand charge,", 60),
    ("grid", "store_may_not_sell"): ("whether grid.store_may_sell is false", 1),
    ("grid", "may_charge"): ("grid.may_charge", 1),
    ("frequency", "nominal_mhz"): ("frequency.nominal_hz", 1000),
    ("frequency", "dead_band_mhz"): ("frequency.dead_band_hz", 1000),
    ("frequency", "droop_bp"): ("frequency.droop", FULL_BP),
    ("control", "tick_ms"): ("control.tick_s", 1000),
    ("control", "rules"): ("control.rules", 1),
    ("control", "hysteresis_bp"): ("control.hysteresis", FULL_BP),
}
# Those that a new tariff may bring to a site file that nobody has edited. The site file has to
# agree with them only once the board's firmware knows them.
_BILLING_KEYS = {
    ("grid", "demand_intervals"): ("grid.demand_hours, as the numbers of a day's slots,", 1),
    ("grid", "cap_periods"): ("the number of periods of grid.export_credit_cap", 1),
    ("grid", "has_blocks"): ("whether grid.block_adders is given", 1),
}
# Those that every schedule has its own figures for. The board falls back on them without one.
_WATER_KEYS = {
    ("store", "most_inflow_lh"): ("storage.inflow_m3_h", 1000),
    ("store", "most_draw_lh"): ("storage.draw_m3_h", 1000),
    ("store", "mean_draw_lh"): ("daily mean of storage.draw_m3_h", 1000),
    ("store", "kept_for_draw_bp"): ("share of the dam that a day's draw takes", FULL_BP),
}
_SITE_TABLES = {"store": "storage", "charge": "storage", "discharge": "storage"}
_FOLLOWS_THE_WIRING = "fitted"
_FOLLOWS_THE_TIMEZONE = (("control", "utc_offset_s"), ("control", "clock_changes"))
_FLEXIBLE_KEYS = _MACHINE_KEYS | {
    "rated_w": ("power_kw", 1000),
    "number": ("place in the list, from 0,", 1),
    "need_s": ("daily need, in hours at full power,", 3600),
    "by_time": ("use of daily_hours", 1),
    "days_off": ("set of days off, as a number with a bit for each,", 1),
    "opens_s": ("window's first hour", 3600),
    "window_s": ("window's length in hours", 3600),
}


class Drift(msgspec.Struct, frozen=True):
    """Each difference is a phrase that names a key of the site file, with both its values."""

    differences: list[str]
    harmless: list[str]  # sentences on what a flash would mend, but no plan depends on
    mend: str  # the command that brings the board into line

    @property
    def warnings(self) -> list[str]:
        """All of it, in sentences."""
        edited = (
            "The board was flashed with other ratings or settings, which it still obeys: "
            f"{'; '.join(self.differences)}. Undo the edit, or update the board with: {self.mend}"
        )
        return [edited] * bool(self.differences) + self.harmless


def drift_of(board: Board, site: Site) -> Drift:
    """Compare the settings on a board that runs this site with those that a flash would give."""
    flashed = flashed_settings(board)
    require_name(flashed["name"], site, board.port)
    wanted = settings_of(msgspec.structs.replace(site, wiring=None), virtual=True)
    same_firmware = flashed.get("firmware_crc") == wanted.get("firmware_crc")
    differences = [
        _phrase(key, wanted[name], flashed[name])
        for name, key in (("timezone", "timezone"), ("store", "storage.kind"))
        if wanted[name] and flashed[name] and wanted[name] != flashed[name]
    ]
    harmless = []
    for key, phrase in _limit_differences(wanted["limits"], flashed["limits"], same_firmware):
        if _is_from_data(site, key):
            harmless.append(f"The largest {phrase}. To update the board, run: {_flash(site)}")
        else:
            differences.append(phrase)
    if not same_firmware:
        harmless.append(
            "The board runs the firmware of another version of Headrace. It still takes "
            "schedules, but its wiring cannot be compared with the site file, and it lacks "
            f"whatever is newer. To update it, run: {_flash(site)}"
        )
    elif site.wiring:
        wiring = json.loads(json.dumps(wiring_of(site)))  # as the board would store it
        differences += _wiring_differences(wiring, flashed["wiring"])
    elif flashed["wiring"]["chip"]:  # the virtual board's default wiring names none
        differences.append("[wiring] is only on the board")
    return Drift(list(dict.fromkeys(differences)), harmless, _flash(site))


def require_same_settings(board: Board, site: Site) -> list[str]:
    """Refuse a board that would not obey the site file. Returns warnings of lesser drift."""
    drift = drift_of(board, site)
    if drift.differences:
        raise InputError(f"{site.path}: nothing was sent. {drift.warnings[0]}")
    return drift.harmless


def require_name(board_name: str, site: Site, port: str) -> None:
    if board_name != site.name:
        raise InputError(
            f"{site.path}: name: the site is {site.name!r}, but the board on {port} was flashed "
            f"for {board_name!r}. If you renamed the site, tell the board with: {_flash(site)}\n"
            "Otherwise this is another site's board, or another site's file."
        )


def require_released(board: Board, site: Site, schedule_id: str) -> None:
    """A schedule on a board that is held does nothing, so sending it is no success."""
    if flashed_settings(board)["hold"]:
        raise HeadraceError(
            f"the board has schedule {schedule_id}, but it is held for commissioning and every "
            f"output stays off. When the wiring is checked, release it with: {_flash(site)}"
        )


def _limit_differences(
    wanted: Settings, flashed: Settings, same_firmware: bool
) -> Iterator[tuple[str, str]]:
    """A site key and its phrase. A limit that only one firmware knows is no edit of the user's."""
    for table in wanted | flashed:
        if table == _FOLLOWS_THE_WIRING:
            continue
        title = _SITE_TABLES.get(table, table)
        if (table in wanted) != (table in flashed):
            if same_firmware or any(table == each for each, _ in _SITE_KEYS):
                where = "in the site file" if table in wanted else "on the board"
                yield title, f"[{title}] is only {where}"
            continue
        for name in wanted[table] | flashed[table]:
            values = wanted[table].get(name, 0), flashed[table].get(name, 0)
            if values[0] == values[1] or (table, name) in _FOLLOWS_THE_TIMEZONE:
                continue
            if same_firmware or (table, name) in _SITE_KEYS:
                known = _SITE_KEYS | _BILLING_KEYS | _WATER_KEYS
                key, scale = known.get((table, name), (f"{title}.{name}", 1))
                if table.startswith("flexible."):
                    words, scale = _FLEXIBLE_KEYS[name]
                    key = f"{table}: its {words}"
                yield key, _phrase(key, *(_shown(name, each, scale) for each in values))


def _wiring_differences(wanted: Settings, flashed: Settings) -> Iterator[str]:
    for part in wanted | flashed:
        ours, theirs = wanted.get(part), flashed.get(part)
        if part in ("inputs", "outputs") and ours is not None and theirs is not None:
            for name in ours | theirs:
                if ours.get(name) != theirs.get(name):
                    key = re.sub("_(w|bp|mhz|lh)$", "", name)
                    yield f"wiring.{part}.{key} differs"
        elif ours != theirs:
            yield f"[wiring] differs in its {part}"


def _is_from_data(site: Site, key: str) -> bool:
    """A flow of water, or a grid limit from a file, of which each schedule carries its own."""
    if any(key == words for words, _ in _WATER_KEYS.values()):
        return True
    table, _, name = key.partition(".")
    return table == "grid" and isinstance(getattr(site.grid, name, None), Table)


def _phrase(key: str, wanted: str, flashed: str) -> str:
    return f"{key} is {wanted} in the site file and {flashed} on the board"


def _shown(name: str, value: Any, scale: int) -> str:
    if name == "rules":
        return "follow" if value == RULES_FOLLOW else "curves"
    if name == "may_charge":
        return "true" if value else "false"
    if value == (0 if name == "max_starts_per_day" else NO_LIMIT_W):
        return "unlimited"
    return f"{value / scale:.10g}" if isinstance(value, int) else str(value)


def _flash(site: Site) -> str:
    return f"headrace flash {shlex.quote(site.path.as_posix())}"
