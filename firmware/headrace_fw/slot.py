"""What the schedule says about one slot."""

from headrace_fw.limits import Limits
from headrace_fw.signals import ABSENT, FULL_BP, NO_LIMIT_W, Record


class Slot(Record):
    """One attribute for each field of a schedule. Unfilled, it spells self-consumption."""

    def __init__(self, limits: Limits) -> None:
        self.reset(limits)

    def reset(self, limits: Limits) -> None:
        floor_bp = limits.min_level_bp + limits.reserve_bp
        self.grid_charge_bp = 0
        self.surplus_charge_bp = self.export_discharge_bp = FULL_BP
        self.load_discharge_bp = floor_bp
        self.import_limit_w = limits.import_limit_w
        self.export_limit_w = limits.export_limit_w
        # Prices are for a kWh, in the schedule's own unit.
        self.buy = self.sell = self.wear = self.off_peak = 0
        self.load_w = self.source_w = self.plan_store_w = self.plan_diesel_w = 0
        self.flexible_w = 0  # what the flexible loads are expected to add to the load
        self.set_flexible(limits.flexible_loads, 0)
        self.peak_aim_w = self.peak_price = 0  # a kWh bought above this import costs this more
        self.peak_is_free = 0  # 1: this slot does not count towards the peak
        self.peak_kept_bp = 0  # below this level, the store is spent only to defend the peak
        if limits.keeps_totals:
            self._reset_totals()
        if limits.has_flows:  # with no schedule, the pump keeps a day's draw in the dam
            self.inflow_lh = 0
            self.draw_lh = ABSENT
            if limits.kept_for_draw_bp:
                self.grid_charge_bp = min(floor_bp + limits.kept_for_draw_bp, limits.max_level_bp)
                self.load_discharge_bp = self.grid_charge_bp

        # A store's level is in the first zone whose level it does not pass, else in the last.
        self.zone_0_bp = self.zone_1_bp = self.zone_2_bp = floor_bp
        self.zone_3_bp = self.zone_4_bp = self.zone_5_bp = floor_bp
        self.diesel_band_bp = 1000
        self.diesel_hold_w = NO_LIMIT_W  # a running set goes on from this shortfall up
        self.diesel_starts_kept = 0  # and while it has fewer starts left today
        self.diesel_due = 0  # 1: the next slot's load will need the set
        self.diesel_from_w = NO_LIMIT_W
        self.diesel_up_to_w = self.fuel_idle = self.fuel_linear = self.fuel_square = 0

    def _reset_totals(self) -> None:
        self.cap_period = -1
        # Of what a credit pays, `buy` and `sell` are both lower by its value.
        self.credit_price = self.credit_value = 0
        # Of the price of the block that begins at `block_wh`, `buy` holds the adder.
        self.block_wh = self.block_price = self.block_adder = 0
        # With these totals at the slot's end, the month would end just at the cap and the block.
        self.least_balance_wh = 0
        self.most_bought_wh = ABSENT
        self.month_left_h = 0  # to the last slot of this period; 0 if only the clock can tell


class Zone(Record):
    """How to run the diesel while the level is in one zone."""

    def __init__(self, limits: Limits, number: int) -> None:
        self.reset(limits, number)

    def reset(self, limits: Limits, number: int) -> None:
        """Self-consumption starts the set only in the lowest zone, where the store is empty."""
        self.zone_start_w = 1 if number == 0 else NO_LIMIT_W  # start at this shortfall
        self.zone_floor_w = 0  # run at least this hard, and store the excess
        self.zone_ceiling_w = limits.diesel.rated_w  # leave what is above this to the store
        self.zone_value = 0  # what a stored kWh is worth at the zone's top level
