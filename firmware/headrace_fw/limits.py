"""The plant's ratings and protective limits, as the settings file gives them."""

from headrace_fw.compat import const
from headrace_fw.signals import FULL_BP

RULES_CURVES = const(0)
RULES_FOLLOW = const(1)
RULES_OPEN_LOOP = const(2)

WH_PER_LITRE_MM = 9.81 / 3600 / 1000  # the energy of a litre of water, for each mm of head

RELAY_DWELL_S = const(60)  # no relay is switched back sooner, unless safety or the load needs it

# How late a reading may be. docs/safety.md has these as a table.
BLIP_S = const(3)  # an odd reading must last this long, since a meter on a bus repeats itself
DROPPED_FOR_S = const(10)  # a meter that is silent for longer has not just dropped a reading
GRID_METER_DELAY_S = const(36)
_LOAD_METER_DELAY_S = const(12)  # and that of the sources

# Only a simulation has a longer tick. A reading then stands for the whole of it, and is not a blip.
_LONGEST_REAL_TICK_MS = const(10_000)


class Rating:
    """Of a pump, a turbine or a diesel set. A rating of 0 means that the site has none."""

    def __init__(self, values: dict[str, int], has_relay: int) -> None:
        self.rated_w = values.get("rated_w", 0)
        self.min_w = values.get("min_w", 0)
        self.min_run_s = values.get("min_run_s", 0)
        self.min_rest_s = values.get("min_rest_s", 0)
        self.max_starts_per_day = values.get("max_starts_per_day", 0)  # 0: any number
        # Pairs of a power and its litres an hour. Empty if it has one efficiency.
        self.curve: list[int] = values.get("curve", [])  # type: ignore[assignment]
        self.dwell_s = RELAY_DWELL_S if has_relay else 0


class Limits:
    """Built from the "limits" table of the settings. A key left out constrains nothing."""

    def __init__(self, tables: dict[str, dict[str, int]]) -> None:
        fitted = tables.get("fitted", {}).get
        self.charge = Rating(tables.get("charge", {}), fitted("charge_relay", 0))
        self.discharge = Rating(tables.get("discharge", {}), fitted("discharge_relay", 0))
        self.diesel = Rating(tables.get("diesel", {}), fitted("diesel_relay", 0))
        self.limits_starts = any(
            each.max_starts_per_day for each in (self.charge, self.discharge, self.diesel)
        )

        get = tables.get("store", {}).get
        self.capacity_wh = get("capacity_wh", 0)
        self.charge_efficiency_bp = get("charge_efficiency_bp", 10000)
        self.discharge_efficiency_bp = get("discharge_efficiency_bp", 10000)
        self.min_level_bp = get("min_level_bp", 0)
        self.max_level_bp = get("max_level_bp", 10000)
        self.leak_w = get("leak_w", 0)  # what a full store loses
        self.dead_time_s = get("dead_time_s", 0)
        self.reserve_bp = get("reserve_bp", 0)  # above min_level_bp; spent only in need
        self.reserve_w = get("reserve_w", 0)

        # A working dam. With a curve, the efficiency above is that of the machine's best point.
        self.head_mm = get("head_mm", 0)  # 0: it is none
        self.has_curves = bool(self.charge.curve or self.discharge.curve)
        self.has_flows = bool(get("has_flows", 0))  # an inflow or a draw
        self.most_inflow_lh = get("most_inflow_lh", 0)
        self.most_draw_lh = get("most_draw_lh", 0)
        self.mean_draw_lh = get("mean_draw_lh", 0)  # over the day on which most is drawn
        self.kept_for_draw_bp = get("kept_for_draw_bp", 0)  # above the floor, with no schedule

        self.ac_limit_w = tables.get("inverter", {}).get("ac_limit_w", 0)  # 0: none is shared

        # A hybrid inverter with a profile takes a mode, not a power, and follows the load itself.
        get = tables.get("inverter", {}).get
        self.by_modes = bool(get("by_modes", 0))
        cannot_sell = get("cannot_sell", 0)
        self.charge_takes_surplus = bool(get("charge_takes_surplus", 0))  # so it cannot be slowed

        # The connection's largest limits. A schedule may lower them for a slot.
        get = tables.get("grid", {}).get
        self.import_limit_w = get("import_limit_w", 0)
        self.export_limit_w = get("export_limit_w", 0)
        self.grid_may_charge = get("may_charge", 0)
        self.demand_interval_s = get("demand_interval_s", 0)  # 0: no demand charge
        # The numbers of a day's intervals that count towards the peak. Empty if all do.
        self.demand_intervals: list[int] = get("demand_intervals", [])  # type: ignore[assignment]
        self.store_may_sell = not get("store_may_not_sell", 0)
        self.store_sells = self.store_may_sell and not cannot_sell
        self.cap_periods = get("cap_periods", 0)  # 0: no cap on export credit
        self.has_blocks = bool(get("has_blocks", 0))
        self.keeps_totals = bool(self.cap_periods or self.has_blocks)
        self.meters_months = bool(self.keeps_totals or self.demand_interval_s)
        self.has_grid = self.import_limit_w + self.export_limit_w > 0

        get = tables.get("diesel", {}).get
        self.diesel_may_charge = get("may_charge", 0)
        self.warm_up_s = get("warm_up_s", 0)
        self.cool_down_s = get("cool_down_s", 0)

        get = tables.get("frequency", {}).get
        self.nominal_mhz = get("nominal_mhz", 0)  # 0: no frequency support
        self.dead_band_mhz = get("dead_band_mhz", 0)
        self.droop_bp = get("droop_bp", 0)

        get = tables.get("control", {}).get
        self.tick_ms = get("tick_ms", 1000)
        self.utc_offset_s = get("utc_offset_s", 0)  # in standard time
        # Where the clocks change: pairs of a time, and the offset from then on.
        self.clock_changes: list[int] = get("clock_changes", [])  # type: ignore[assignment]
        self.rules = get("rules", RULES_CURVES)
        self.hysteresis_bp = get("hysteresis_bp", 0)

        # Each flexible load's name and table, in the site file's order.
        self.flexible = sorted(
            [(name[9:], each) for name, each in tables.items() if name.startswith("flexible.")],
            key=lambda pair: pair[1]["number"],
        )
        self.flexible_loads = len(self.flexible)
        self.has_variable_load = any(
            each.get("min_w", 0) < each.get("rated_w", 0) for _, each in self.flexible
        )

        # How long the store's machines take to move the level, at their ratings.
        stored_w = self.charge.rated_w * self.charge_efficiency_bp // FULL_BP
        drawn_w = self.discharge.rated_w * FULL_BP // self.discharge_efficiency_bp
        self.fill_ms_per_bp = _ms_per_bp(self.capacity_wh, stored_w)
        self.drain_ms_per_bp = _ms_per_bp(self.capacity_wh, drawn_w)
        # A large store would take hours to cross a fixed band: ten minutes of charging is enough.
        self.band_bp = min(self.hysteresis_bp, 600_000 // self.fill_ms_per_bp)

        self.is_battery = bool(fitted("battery", 0))
        self.has_dump = bool(fitted("dump", 0))
        self.dump_has_relay = bool(fitted("dump_relay", 0))
        self.fixed_dump_w = fitted("fixed_dump_w", 0)  # of a dump load that has no set-point
        self.meter_delay_s = fitted("meter_delay_s", 0)  # from a command to a reading that shows it
        self.load_needs_grid = bool(fitted("load_from_grid_meter", 0))
        self.load_delay_s = GRID_METER_DELAY_S if self.load_needs_grid else _LOAD_METER_DELAY_S
        # By then the readings show both a change of the load and the board's answer to it.
        self.settling_s = 2 * self.load_delay_s + BLIP_S + self.meter_delay_s

        # Three small powers, in proportion to the largest machine that can supply the site.
        supply_w = max(self.discharge.rated_w, self.diesel.rated_w)
        self.quiet_w = supply_w // 1000 + 1  # a meter that shows no more than this shows nothing
        self.faint_w = 10 * self.quiet_w  # a reading below this may be only noise
        self.test_load_w = 20 * self.quiet_w  # enough for any meter to show

        self.tick_is_real = self.tick_ms <= _LONGEST_REAL_TICK_MS

    def ticks_to_wait(self, seconds: int) -> int:
        """How many ticks something must last before it is taken for more than a blip."""
        return max(seconds * 1000 // self.tick_ms, 1) if self.tick_is_real else 0


def _ms_per_bp(capacity_wh: int, power_w: int) -> int:
    """Capped so that a whole store's worth is still a small integer."""
    return min(capacity_wh * 360 // max(power_w, 1) + 1, 100_000)
