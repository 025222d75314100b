"""Gives the machines their requests as far as they may have them, and balances the bus again.

A shortfall falls on a loaded diesel set, then the pump, then the turbine. A surplus comes off the
diesel set and the turbine, is sold if it may be, and is then dumped.
"""

from headrace_fw.guard.charging_supply import cut_to_supply
from headrace_fw.guard.grid_limits import GridLimits
from headrace_fw.guard.interlock import ask_interlocked
from headrace_fw.guard.machine import Machine
from headrace_fw.signals import NO_LIMIT_W, Command


class Balance:
    def __init__(
        self, charger: Machine, discharger: Machine, diesel: Machine, grid: GridLimits
    ) -> None:
        self._charger = charger
        self._discharger = discharger
        self._diesel = diesel
        self._grid = grid
        self._net_w = 0
        self._source_w = 0
        self._now_s = 0
        self.beyond_inverter_w = -NO_LIMIT_W  # the load that a shared inverter cannot carry

    def grid_w(self) -> int:
        """What the grid would have to bring as things stand, with nothing dumped."""
        left_w = self._net_w + self._charger.counted_w - self._discharger.counted_w
        return max(left_w, self.beyond_inverter_w) - self._diesel.counted_w

    def run(self, request: Command, net_w: int, source_w: int, now_s: int) -> int:
        """`net_w` is the load less the sources. Returns the power to dump."""
        self._net_w = net_w
        self._source_w = source_w
        self._now_s = now_s
        store_w = request.charge_w - request.discharge_w
        meant_w = (
            net_w + store_w - request.diesel_w + request.dump_w
        )  # the flow that the rules expect

        self._diesel.ask(request.diesel_w)
        self._ask_store(store_w)
        self._cover_shortfall()
        self._ease_supplies(request, min(max(-meant_w, 0), self._export_w()))
        return self._surplus_w(request, meant_w)

    def feed_dump(self, dump_w: int, surplus_w: int, from_store: bool) -> None:
        """Find what an on/off dump load burns beyond the surplus. The grid brings any rest."""
        charger = self._charger
        discharger = self._discharger
        lacking_w = dump_w - surplus_w
        if lacking_w > 0 and charger.power_w:
            had_w = charger.counted_w
            charger.ask(had_w - lacking_w if had_w - lacking_w >= charger.min_w else 0)
            lacking_w -= had_w - charger.counted_w
        if lacking_w > 0 and from_store:
            ask_interlocked(discharger, charger, discharger.power_w + lacking_w, self._now_s)

    def _export_w(self) -> int:
        """A contract may bar all export while the store discharges."""
        if not self._charger.limits.store_may_sell and self._discharger.counted_w:
            return 0
        return self._grid.export_w

    def _ask_store(self, store_w: int) -> None:
        """The machine that runs goes first, since its minimum run keeps the other off."""
        if self._charger.running:
            self._charger.ask(store_w)
            ask_interlocked(self._discharger, self._charger, -store_w, self._now_s)
        else:
            ask_interlocked(self._discharger, self._charger, -store_w, self._now_s)
            ask_interlocked(self._charger, self._discharger, store_w, self._now_s)

    def _cover_shortfall(self) -> None:
        charger = self._charger
        discharger = self._discharger
        diesel = self._diesel
        import_w = self._grid.import_w
        if diesel.power_w and self.grid_w() > import_w:
            diesel.ask(diesel.power_w + self.grid_w() - import_w)
        if charger.power_w:
            spare_w = import_w + diesel.counted_w - self._net_w
            cut_to_supply(charger, spare_w, self._source_w, diesel.counted_w, import_w)
        short_w = self.grid_w() - import_w
        if short_w > 0:
            asked_w = max(discharger.power_w, discharger.counted_w + short_w)
            ask_interlocked(discharger, charger, asked_w, self._now_s)

    def _ease_supplies(self, request: Command, sold_w: int) -> None:
        discharger = self._discharger
        diesel = self._diesel
        if diesel.counted_w and self.grid_w() < -sold_w:
            diesel.ask(diesel.counted_w + self.grid_w() + sold_w)
        # The rules may keep a turbine at its minimum through a passing surplus.
        ticking_over = request.dump_w > 0 and request.discharge_w == discharger.min_w
        if discharger.counted_w and self.grid_w() < -sold_w and not ticking_over:
            discharger.ask(discharger.counted_w + self.grid_w() + sold_w)

    def _surplus_w(self, request: Command, meant_w: int) -> int:
        """What the grid cannot take, or what the rules chose not to leave to it."""
        limits = self._charger.limits
        charge_w = self._charger.counted_w
        load_w = self._net_w + self._source_w
        target_w = -self._export_w()  # for the flow from the grid
        if request.dump_w:  # as when paid to buy; but nothing is bought only to be dumped
            usable_w = load_w + (charge_w if limits.grid_may_charge else 0)
            usable_w -= self._diesel.counted_w + self._discharger.counted_w
            target_w = max(target_w, min(meant_w, self._grid.import_w, max(usable_w, 0)))
        unsold_diesel_w = self._diesel.counted_w - load_w
        if limits.diesel_may_charge:
            unsold_diesel_w -= charge_w
        return max(target_w - self.grid_w(), unsold_diesel_w, 0)
