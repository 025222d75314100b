"""What the rules see on one tick, what they ask for, and the command that comes of it."""

from headrace_fw import reasons
from headrace_fw.compat import const
from headrace_fw.limits import Limits, Rating
from headrace_fw.signals import FULL_BP, AvailablePower, Command, Readings

_CALM_WITH_START_LIMIT_S = const(600)
_LONGEST_CALM_S = const(900)
_RECENT_S = const(300)  # an oven or a washing machine draws again within about this time


def _calm_s(rating: Rating) -> int:
    limited_s = _CALM_WITH_START_LIMIT_S if rating.max_starts_per_day else 0
    return min(max(rating.min_run_s, rating.min_rest_s, limited_s), _LONGEST_CALM_S)


class _Mean:
    """A running mean over about `span_s`. What a division drops is carried to the next tick."""

    def __init__(self, span_s: int, limits: Limits) -> None:
        self._ticks = max(span_s * 1000 // limits.tick_ms, 1)
        self._mean_w = 0
        self._remainder = 0

    def after_w(self, power_w: int) -> int:
        gap_w = power_w - self._mean_w + self._remainder
        self._mean_w += gap_w // self._ticks
        self._remainder = gap_w % self._ticks
        return self._mean_w


class Request:
    """`begin` takes the readings, a rule sets the requests, and `settle` makes them possible."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        # Machines that must run and rest for minutes start and stop by the mean of some minutes.
        calm_s = max(_calm_s(limits.charge), _calm_s(limits.discharge))
        self._calm_mean = _Mean(calm_s, limits)
        self._recent_mean = _Mean(_RECENT_S, limits)

        # What the rules see.
        self.available = AvailablePower()
        self.level_bp = 0
        self.source_w = 0
        self.net_w = 0  # the load less the sources
        self.mean_net_w = 0
        self.recent_net_w = 0  # of the last five minutes, on a site with a diesel set
        self.charge_w = 0  # the most possible
        self.discharge_w = 0
        self.left_s = 0  # in which to reach a curve; 0 for as fast as possible
        self.drift_bp = 0  # how far a dam's inflow and draw will move the level in that time
        self.is_running_dry = False  # the draw is about to take the level below the floor

        # What they ask for.
        self.store_w = 0  # charging is positive
        self.diesel_w = 0
        self.curtails_for_turbine = False  # so that it can run at its least power
        self.reason = 0
        self.target_bp = 0

    def begin(
        self, readings: Readings, available: AvailablePower, last_command: Command, left_s: int
    ) -> None:
        limits = self.limits
        self.available = available
        self.left_s = left_s
        self.level_bp = readings.level_bp
        self.source_w = readings.source_w
        self.net_w = readings.load_w - readings.source_w
        self.mean_net_w = self._calm_mean.after_w(self.net_w)
        if limits.diesel.rated_w:
            self.recent_net_w = self._recent_mean.after_w(self.net_w)
        full_bp = limits.max_level_bp - (0 if last_command.charge_w else limits.band_bp)
        self.charge_w = limits.charge.rated_w if self.level_bp < full_bp else 0
        self.discharge_w = limits.discharge.rated_w if self.level_bp > limits.min_level_bp else 0
        self.diesel_w = 0
        self.curtails_for_turbine = False

    def allow_for(self, net_inflow_bp_h: int) -> None:
        """After `begin`, on a dam with an inflow or a draw."""
        limits = self.limits
        drift_bp = net_inflow_bp_h * self.left_s // 3600
        self.drift_bp = min(max(drift_bp, -self.level_bp), FULL_BP - self.level_bp)
        floor_bp = limits.min_level_bp + limits.reserve_bp + limits.band_bp
        self.is_running_dry = net_inflow_bp_h < 0 and self.level_bp + self.drift_bp < floor_bp

    def settle(self, paid_to_buy: bool, command: Command) -> None:
        """Bend the requests to the grid's limits and the machines' ratings."""
        export_w = self.available.export_w
        if self.limits.diesel.rated_w and self.diesel_w:
            export_w = min(export_w, self.source_w)  # diesel is not sold
        # The store's power at which the import, or the export, reaches its limit.
        most_w = self.available.import_w + self.diesel_w - self.net_w
        least_w = self.diesel_w - self.net_w - export_w

        store_w = self.store_w
        if not self.limits.store_may_sell:
            store_w = max(store_w, min(self.diesel_w - self.net_w, 0))
        if store_w > most_w:
            store_w = self._within_import_limit_w(most_w)
        elif store_w < least_w and not (self.curtails_for_turbine and store_w < 0):
            store_w = self._within_export_limit_w(least_w)
        if store_w > 0:
            store_w = self._chargeable_w(store_w)
        elif store_w < 0:
            store_w = -self._dischargeable_w(-store_w, most_w < 0)
        if not store_w and not self.diesel_w:
            self.reason = self._idle_reason()

        dump_w = least_w - store_w
        if paid_to_buy:
            dump_w = max(dump_w, min(most_w - store_w, self.source_w))
        command.charge_w = max(store_w, 0)
        command.discharge_w = max(-store_w, 0)
        command.diesel_w = self.diesel_w
        command.dump_w = max(dump_w, 0)
        command.reason = self.reason

    def _within_import_limit_w(self, most_w: int) -> int:
        if most_w < 0 and not self.diesel_w:
            self.reason = reasons.IMPORT_LIMIT if self.available.import_w else reasons.COVER_LOAD
            self.target_bp = self.limits.min_level_bp
        return most_w

    def _within_export_limit_w(self, least_w: int) -> int:
        """A surplus that the mean of the last minutes does not have starts or stops nothing."""
        dip_w = self.mean_net_w - self.net_w
        if self.store_w <= 0 and dip_w > 0 and dip_w >= least_w:
            ticking_over_w = max(self.limits.discharge.min_w, 1)
            return min(least_w, -ticking_over_w) if self.store_w else 0
        if least_w > 0 and not self.diesel_w:
            self.reason = reasons.STORE_SURPLUS
            self.target_bp = self.limits.max_level_bp
        return least_w

    def _chargeable_w(self, power_w: int) -> int:
        limits = self.limits
        power_w = min(power_w, self.charge_w)
        if not (limits.grid_may_charge and self.available.import_w):
            diesel_w = self.diesel_w if limits.diesel_may_charge else 0
            power_w = min(power_w, self.source_w + diesel_w)
        elif limits.diesel.rated_w and self.diesel_w and not limits.diesel_may_charge:
            bought_w = max(self.net_w + power_w - self.diesel_w, 0)
            power_w = min(power_w, self.source_w + bought_w)
        return power_w if power_w >= limits.charge.min_w else 0

    def _dischargeable_w(self, power_w: int, needed: bool) -> int:
        min_w = self.limits.discharge.min_w
        if self.limits.discharge.min_w and power_w < min_w:
            power_w = min_w if needed else 0
        return min(power_w, self.discharge_w)

    def _idle_reason(self) -> int:
        limits = self.limits
        if not self.net_w or not limits.capacity_wh:
            return reasons.BALANCED
        if self.net_w > 0:
            if not limits.discharge.rated_w:
                return reasons.BALANCED
            spare_bp = self.level_bp - limits.min_level_bp - limits.reserve_bp
            return reasons.HOLD_FOR_LATER if spare_bp > 0 else reasons.STORE_EMPTY
        if not self.charge_w:
            return reasons.STORE_FULL
        return reasons.SELL_SURPLUS if self.available.export_w else reasons.BALANCED
