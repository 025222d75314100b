"""The true physics of a site: one bus, a store, a diesel set and a grid connection.

Pure Python, so that it also runs inside the virtual board. Machines do as they are told, even
past the site's level limits; only an empty or a brimming store stops them, or a quirk.
"""

from headrace_fw.signals import ABSENT, FULL_BP, IDLE_W, MOST_FLEXIBLE, Command, Readings
from headrace_sim.dam import Dam
from headrace_sim.flexible import Appliance
from headrace_sim.quirks import QUIRKS, Quirk

FLOAT_MARGIN = 0.02  # the float switches sit this far outside the level limits
_UNLIMITED_W = float("inf")


class Plant:
    """Set the world (`load_w` to `frequency_hz`), then `sense` and `advance` in turn."""

    def __init__(self, values: dict[str, float]) -> None:
        get = values.get
        self.capacity_wh = get("capacity_wh", 0.0)
        # Beside a pump's curve, this is the share of the curve's flow that the pump really gives.
        self.charge_efficiency = 1.0 if get("pump_curve") else get("charge_efficiency", 1.0)
        self.discharge_efficiency = get("discharge_efficiency", 1.0)
        self.kept_per_hour = 1 - get("loss_per_hour", 0.0)
        self.charge_rated_w = get("charge_rated_w", 0.0)
        self.discharge_rated_w = get("discharge_rated_w", 0.0)
        self.discharge_min_w = get("discharge_min_w", 0.0)
        self.diesel_rated_w = get("diesel_rated_w", 0.0)
        self.diesel_min_w = get("diesel_min_w", 0.0)
        self.diesel_may_charge = get("diesel_may_charge", 0)
        self.warm_up_s = get("warm_up_s", 0.0)
        self.ac_limit_w = get("ac_limit_w", _UNLIMITED_W)  # of an inverter that all share
        self.fuel_curve = (get("fuel_a", 0.0), get("fuel_b", 0.0), get("fuel_c", 0.0))
        self.min_stored_wh = get("min_level", 0.0) * self.capacity_wh
        self.float_low_level = max(get("min_level", 0.0) - FLOAT_MARGIN, 0.0)
        self.float_high_level = min(get("max_level", 1.0) + FLOAT_MARGIN, 1.0)
        # The share of the load behind the shed relay. None: it drops just the shortfall.
        self.shed_share = get("shed_share")
        self.quirks: dict[str, Quirk] = {name: QUIRKS[name]() for name in QUIRKS if get(name)}
        fields = ["flexible_%d_w" % number for number in range(MOST_FLEXIBLE)]  # noqa: UP031
        self.appliances = [Appliance(field, values[field]) for field in fields if field in values]
        self.dam = Dam(values) if "head_m" in values else None  # only a working dam has one
        self._restore_abilities()

        self.load_w = 0.0  # the fixed load
        self.available_w = 0.0
        self.inflow_m3_h = self.draw_m3_h = 0.0
        self.import_limit_w = get("import_limit_w", 0.0)
        self.export_limit_w = get("export_limit_w", 0.0)
        self.grid_present = 1 if self.import_limit_w or self.export_limit_w else 0
        self.emergency_stop = 0
        self.frequency_hz: float | None = None

        self.stored_wh = get("initial_level", 0.0) * self.capacity_wh
        self.source_w = self.charge_w = self.discharge_w = self.diesel_w = 0.0
        self.grid_w = self.unserved_w = 0.0
        self.flexible_w = self.flexible_short_w = 0.0  # what those loads ask for, and lack
        self.clipped_w = 0.0  # of the sources, by the inverter
        self.spilt_w = 0.0  # curtailed or burnt, whether or not the dump load was asked to
        self._connected = 1.0  # the share of the load that the shed relay leaves on
        self._diesel_run_s = 0.0
        self._clear_totals()

    @property
    def level(self) -> float:
        """Stored energy as a fraction of capacity."""
        return self.stored_wh / self.capacity_wh if self.capacity_wh else 0.0

    @property
    def passable_w(self) -> float:
        """What the sources could give to the load."""
        return min(self.available_w, self.ac_limit_w)

    def stored_w(self, charge_w: float) -> float:
        """What the store gains from this power."""
        if self.dam and self.dam.pump:
            return self.dam.pump.stored_w(charge_w) * self.charge_efficiency
        return charge_w * self.charge_efficiency

    def drawn_w(self, discharge_w: float) -> float:
        """What the store loses for this power."""
        if self.dam and self.dam.turbine:
            return self.dam.turbine.stored_w(discharge_w)
        return discharge_w / self.discharge_efficiency

    def sense(self, readings: Readings) -> None:
        """Fill `readings` with what the sensors show. Machines show their last powers."""
        if not self.quirks:
            self._sense(readings)
            return
        world = self._bend_world()
        self._sense(readings)
        for name in sorted(self.quirks):  # MicroPython's dicts keep no order
            self.quirks[name].show(self, readings)
        self._restore_world(world)

    def advance(self, command: Command, dt_s: float) -> None:
        """Hold `command` for `dt_s`, and add what truly flowed to the totals."""
        if dt_s <= 0:
            return
        self._restore_abilities()
        if not self.quirks:
            self._advance(command, dt_s)
            return
        world = self._bend_world()
        for quirk in self.quirks.values():
            quirk.narrow(self, command, dt_s)
        self._advance(command, dt_s)
        self._restore_world(world)

    def _bend_world(self) -> tuple[float, int, float, float]:
        world = (self.load_w, self.grid_present, self.import_limit_w, self.export_limit_w)
        for name in sorted(self.quirks):
            self.quirks[name].bend(self)
        return world

    def _restore_world(self, world: tuple[float, int, float, float]) -> None:
        self.load_w, self.grid_present, self.import_limit_w, self.export_limit_w = world

    def _sense(self, readings: Readings) -> None:
        readings.load_w = int(self.load_w * self._connected + 0.5)
        for each in self.appliances:
            setattr(readings, each.field, int(each.power_w + 0.5))
            readings.load_w += int(each.power_w + 0.5)
        readings.source_w = int(self.available_w + 0.5)
        if self.capacity_wh:
            level = self.stored_wh / self.capacity_wh
            readings.level_bp = int(level * FULL_BP + 0.5)
            readings.float_high = 1 if level >= self.float_high_level else 0
            readings.float_low = 1 if level <= self.float_low_level else 0
        if self.dam:
            self.dam.sense(readings, self.draw_m3_h, self.stored_wh <= 0)
        readings.charge_w = int(self.charge_w)
        readings.discharge_w = int(self.discharge_w)
        readings.diesel_w = int(self.diesel_w)
        readings.grid_w = int(self.grid_w)
        readings.grid_present = self.grid_present
        readings.emergency_stop = self.emergency_stop
        hertz = self.frequency_hz
        readings.frequency_mhz = ABSENT if hertz is None else int(hertz * 1000 + 0.5)

    def _advance(self, command: Command, dt_s: float) -> None:
        hours = dt_s / 3600
        if self.shed_share is not None:
            self._connected = 1 - self.shed_share if command.shed else 1.0
        served_w = self.load_w * self._connected
        if self.ac_limit_w < _UNLIMITED_W:
            self._share_inverter()
        if self.appliances:
            self.flexible_w = sum(each.follow(command, hours) for each in self.appliances)
            served_w += self.flexible_w
        self._follow(command, hours)
        self.clipped_w = max(self.available_w - self.charge_w - self.ac_limit_w, 0.0)
        offered_w = self.available_w - self.clipped_w
        spilt_w: float = command.dump_w
        supply_w = offered_w + self.discharge_w + self.diesel_w
        grid_w = need_w = served_w + self.charge_w + spilt_w - supply_w

        if need_w > 0:
            limit_w = self.import_limit_w if self.grid_present else 0.0
            if spilt_w:  # neither curtailment nor a dump load draws on the grid
                limit_w = min(limit_w, served_w + self.charge_w)
            if need_w > limit_w:
                grid_w = limit_w
                released_w = min(spilt_w, need_w - limit_w)
                spilt_w -= released_w
                served_w -= self._make_up(need_w - limit_w - released_w, hours)
        elif need_w < 0:
            limit_w = self.export_limit_w if self.grid_present else 0.0
            if self.diesel_w:  # diesel is not sold
                limit_w = min(limit_w, offered_w + self.discharge_w)
            if -need_w > limit_w:
                grid_w = -limit_w
                sold_w = limit_w - offered_w  # by the store
                spilt_w += self._back_off(-need_w - limit_w, offered_w - spilt_w, sold_w)

        self.grid_w = grid_w
        self.unserved_w = self.load_w - served_w
        if self.appliances:
            self.unserved_w += self._feed_appliances(served_w, hours)
        self.source_w = offered_w
        self.spilt_w = spilt_w
        if spilt_w:
            self._spill(spilt_w, served_w, hours)
        if command.diesel_w > 0 and self.diesel_able_w:
            self._burn_fuel(dt_s)
        else:
            self._diesel_run_s = 0.0
        self._move_level(hours)
        self._load_wh += self.load_w * hours
        self._source_wh += self.source_w * hours
        self._charge_wh += self.charge_w * hours
        self._discharge_wh += self.discharge_w * hours
        self._unserved_wh += self.unserved_w * hours
        if grid_w > 0:
            self._import_wh += grid_w * hours
        else:
            self._export_wh -= grid_w * hours

    def _move_level(self, hours: float) -> None:
        pumped_wh = self.stored_w(self.charge_w) * hours
        released_wh = self.drawn_w(self.discharge_w) * hours
        if self.dam:
            flows_m3_h = self.inflow_m3_h, self.draw_m3_h
            self.stored_wh = self.dam.after(
                self.stored_wh, (pumped_wh, released_wh), flows_m3_h, hours
            )
        else:
            self.stored_wh += pumped_wh - released_wh

    def take_totals(self) -> dict[str, float]:
        """True sums since the last call."""
        totals = {
            "load_wh": self._load_wh,
            "source_wh": self._source_wh,
            "charge_wh": self._charge_wh,
            "discharge_wh": self._discharge_wh,
            "import_wh": self._import_wh,
            "export_wh": self._export_wh,
            "diesel_wh": self._diesel_wh,
            "unserved_wh": self._unserved_wh,
            "dump_wh": self._dump_wh,
            "fuel_litres": self._fuel_litres,
            "diesel_starts": self._diesel_starts,
        }
        for each in self.appliances:
            totals[each.field + "h"] = each.total_wh
            each.total_wh = 0.0
        if self.dam:
            totals.update(self.dam.take_totals())
        self._clear_totals()
        return totals

    def _clear_totals(self) -> None:
        self._load_wh = self._source_wh = self._charge_wh = self._discharge_wh = 0.0
        self._import_wh = self._export_wh = self._diesel_wh = self._unserved_wh = 0.0
        self._dump_wh = self._fuel_litres = self._diesel_starts = 0.0

    def _restore_abilities(self) -> None:
        self.charge_able_w: float = self.charge_rated_w
        self.discharge_able_w: float = self.discharge_rated_w
        self.diesel_able_w: float = self.diesel_rated_w

    def _share_inverter(self) -> None:
        """The sources go first."""
        self.charge_able_w = min(self.charge_able_w, self.ac_limit_w + self.available_w)
        self.discharge_able_w = min(self.discharge_able_w, self.ac_limit_w - self.passable_w)

    def _follow(self, command: Command, hours: float) -> None:
        """Let the store leak, and bring each machine as near its set-point as it can get."""
        if self.kept_per_hour != 1:
            self.stored_wh *= self.kept_per_hour**hours
        self.charge_w = self.discharge_w = self.diesel_w = 0.0
        if command.charge_w > 0:
            self.charge_w = min(command.charge_w, self.charge_able_w)
            room_wh = self.capacity_wh - self.stored_wh
            if (stored_wh := self.stored_w(self.charge_w) * hours) > max(room_wh, 0.0):
                self.charge_w *= max(room_wh, 0.0) / stored_wh
        if command.discharge_w > 0:
            left_w = self.stored_wh * self.discharge_efficiency / hours if self.stored_wh > 0 else 0
            self.discharge_w = min(command.discharge_w, self.discharge_able_w, left_w)
        if command.diesel_w > IDLE_W and self._diesel_run_s >= self.warm_up_s:
            self.diesel_w = min(command.diesel_w, self.diesel_able_w)

    def _feed_appliances(self, served_w: float, hours: float) -> float:
        """They get what the fixed load leaves of the power served. Returns that."""
        given_w = min(max(served_w - self.load_w * self._connected, 0.0), self.flexible_w)
        self.flexible_short_w = self.flexible_w - given_w
        for each in self.appliances:
            each.take(given_w / (self.flexible_w or 1), hours)
        return given_w

    def _make_up(self, short_w: float, hours: float) -> float:
        """Open the governors, then starve the pump. Returns the load that is still unserved."""
        if self.diesel_w:
            more_w = min(short_w, self.diesel_able_w - self.diesel_w)
            self.diesel_w += more_w
            short_w -= more_w
        if self.discharge_w:
            usable_w = (self.stored_wh - self.min_stored_wh) * self.discharge_efficiency / hours
            more_w = min(short_w, min(self.discharge_able_w, usable_w) - self.discharge_w)
            if more_w > 0:
                self.discharge_w += more_w
                short_w -= more_w
        unpassable_w = self.available_w - self.clipped_w - self.passable_w
        starved_w = min(short_w, max(self.charge_w - unpassable_w, 0.0))
        self.charge_w -= starved_w
        return short_w - starved_w

    def _back_off(self, over_w: float, curtailable_w: float, sold_w: float) -> float:
        """Close the governors on what curtailment cannot take. Returns the power to spill."""
        left_w = over_w - max(curtailable_w, 0.0)
        diesel_less_w = max(0.0, min(left_w, self.diesel_w - self.diesel_min_w))
        spare_w = self.discharge_w - max(self.discharge_min_w, sold_w)
        less_w = max(0.0, min(left_w - diesel_less_w, spare_w))
        self.diesel_w -= diesel_less_w
        self.discharge_w -= less_w
        return over_w - diesel_less_w - less_w

    def _spill(self, spilt_w: float, served_w: float, hours: float) -> None:
        """Book spilt power: diesel with nowhere to go is burnt, then the sources are curtailed."""
        taken_w = served_w + (self.charge_w if self.diesel_may_charge else 0.0)
        curtailed_w = min(spilt_w - max(0.0, self.diesel_w - taken_w), self.source_w)
        if curtailed_w > 0:
            self.source_w -= curtailed_w
            spilt_w -= curtailed_w
        self._dump_wh += spilt_w * hours

    def _burn_fuel(self, dt_s: float) -> None:
        a, b, c = self.fuel_curve
        power_kw = self.diesel_w / 1000
        self._fuel_litres += ((a * power_kw + b) * power_kw + c) * dt_s / 3600
        self._diesel_wh += self.diesel_w * dt_s / 3600
        if not self._diesel_run_s:
            self._diesel_starts += 1
        self._diesel_run_s += dt_s
