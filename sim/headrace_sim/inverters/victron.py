"""A Victron GX with ESS. Its traps: a request that touches an unlisted register is refused whole,
charging is positive, the minimum is in tenths, and the grid charges only from 5 % below that.
BatteryLife raises a second minimum when the level touches the first. Only a window of Dynamic ESS
ends by itself, and that does nothing until it is given the battery's capacity.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NO_CAP_W, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import put_long, put_text, word

_RECHARGE_PERCENT = 5
_BATTERY_LIFE_STEP_PERCENT, _BATTERY_LIFE_MOST_PERCENT = 5, 80
_KEEP_CHARGED = 9  # the states below it are BatteryLife's
_LOCAL_SCHEDULE = 4
_PRO_BATTERY = 2
_NO_GRID_TO_BATTERY = 2
_FIRST_UNIX_S = 1_780_021_000  # its low word soon carries


class VictronGx(Hybrid):
    UNIT = 100
    BY_TCP = True
    input_type = 1  # of the AC input that has the grid; 0 if it was never set
    battery_life_percent = 0.0
    _recharging = False
    _lasted_s = 0.0

    def factory_settings(self) -> dict[int, int]:
        settings = {2900: 10, 2901: 10 * int(self.cut_off_percent), 2902: 1, 2707: 1, 2708: 0}
        settings.update(dict.fromkeys(range(5420, 5431), 0))
        put_text(settings, 800, b"c0619ab1d2e3")
        return settings

    def read(self, unit: int, function: int, address: int) -> "int | None":
        if address == 826:
            return self.input_type if self.plant.grid_present else 2 if self.plant.diesel_w else 240
        return self.settings.get(address, self.measured().get(address))

    def elapse(self, dt_s: float) -> None:
        super().elapse(dt_s)
        self._lasted_s += dt_s

    def measure(self, shown: Shown) -> dict[int, int]:
        measured = dict.fromkeys(range(808, 832), 0)
        for phase, share in enumerate((0.5, 0.3, 0.2)):
            measured[817 + phase] = word(share * shown.load_w)
            measured[820 + phase] = word(share * shown.grid_w)
            measured[823 + phase] = word(share * shown.generator_w)
        measured[808] = word(0.25 * shown.solar_w)
        put_long(measured, 832, _FIRST_UNIX_S + int(self._lasted_s))
        measured[842] = word(-shown.battery_w)
        measured[843] = self.percent
        measured[850] = word(0.75 * shown.solar_w)
        return measured

    def export_cap_w(self) -> float:
        settings = self.settings
        if self._window_left_s():
            return NO_CAP_W if settings[5424] else 0
        return 0 if settings[2708] and not settings[2707] else NO_CAP_W

    def order(self, surplus_w: float) -> tuple[str, float]:
        minimum = self._minimum_percent()
        below = minimum - 100 * self.plant.level
        self._recharging = below >= _RECHARGE_PERCENT or (self._recharging and below > 0.1)
        if self._recharging and not self.battery_life_percent:
            return CHARGE, max(self.up_to(minimum, self.rated_w), surplus_w)
        left_s = self._window_left_s()
        mode, power_w = self._in_window(surplus_w, left_s) if left_s else (NORMAL, surplus_w)
        return mode, self.down_to(minimum, power_w)

    def _minimum_percent(self) -> float:
        minimum = self.settings[2901] / 10
        touches = 100 * self.plant.level <= minimum + 0.1
        if self.settings[2900] < _KEEP_CHARGED and touches and not self.battery_life_percent:
            raised = minimum + _BATTERY_LIFE_STEP_PERCENT
            self.battery_life_percent = min(raised, _BATTERY_LIFE_MOST_PERCENT)
        return max(minimum, self.battery_life_percent)

    def _window_left_s(self) -> float:
        settings = self.settings
        if settings[5423] != _LOCAL_SCHEDULE or not settings[5420]:
            return 0
        lasted_s = self._lasted_s - ((settings[5428] << 16 | settings[5429]) - _FIRST_UNIX_S)
        return settings[5425] - lasted_s if 0 <= lasted_s < settings[5425] else 0

    def _in_window(self, surplus_w: float, left_s: float) -> tuple[str, float]:
        """The power is the energy to go, over the time that is left."""
        settings, plant = self.settings, self.plant
        target = settings[5427]
        rate_w = (target - 100 * plant.level) * settings[5420] * 3600 / left_s
        if settings[5430] != _PRO_BATTERY:
            return EXPORT, self.down_to(target, min(rate_w, 0) * plant.discharge_efficiency)
        if rate_w > 0 and settings[5426] != _NO_GRID_TO_BATTERY:
            return CHARGE, max(self.up_to(target, rate_w / plant.charge_efficiency), surplus_w)
        return HOLD, max(surplus_w, 0)
