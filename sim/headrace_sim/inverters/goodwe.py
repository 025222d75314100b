"""GoodWe's ET. Its traps: it is unit 247, a string that it lacks reads as all ones, its meter
counts export as positive, a group's switch shares a word with its days, and a discharging group
takes no notice of its level.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NO_CAP_W, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import put_long, put_text, signed, word

_GROUPS = (47547, 47553, 47559, 47565)
_ECONOMIC = 3


class GoodweEt(Hybrid):
    UNIT = 247
    # The sources leave open whether a charging group that has reached its level holds the battery.
    holds_at_level = False

    def factory_settings(self) -> dict[int, int]:
        settings = {35001: word(self.rated_w), 35019: 23, 47000: 0, 47511: 1, 47512: 0}
        settings.update({47509: 0, 47510: 10_000})
        put_text(settings, 35003, b"9010KETU218W0042")
        for group in _GROUPS:
            for at, value in enumerate((0x3000, 0x3000, 0x0000, 100, 100, 0)):
                settings[group + at] = value
        for at, value in enumerate((0x0000, 0x173B, 0xFF7F, 40)):  # stale: sell all day
            settings[_GROUPS[1] + at] = value
        return settings

    def read(self, unit: int, function: int, address: int) -> "int | None":
        return super().read(unit, function, address) if function == 3 and address >= 35000 else None

    def measure(self, shown: Shown) -> dict[int, int]:
        hour, minute = divmod(self.minute_of_day, 60)
        measured = {
            35101: 15 << 8 | hour,
            35102: minute << 8 | int(self.clock_s % 60),
            35136: self.plant.grid_present,
            35170: word(0.2 * shown.load_w),
            35172: word(0.8 * shown.load_w),
            37007: self.percent,
        }
        put_long(measured, 35105, 0.5 * shown.solar_w)
        put_long(measured, 35109, 0.5 * shown.solar_w)
        put_long(measured, 35113, -1)
        put_long(measured, 35117, -1)
        put_long(measured, 35182, shown.battery_w)
        put_long(measured, 36025, -shown.grid_w)
        return measured

    def export_cap_w(self) -> float:
        return self.settings[47510] if self.settings[47509] else NO_CAP_W

    def order(self, surplus_w: float) -> tuple[str, float]:
        if self.settings[47000] != _ECONOMIC:
            return NORMAL, surplus_w
        now = self.minute_of_day // 60 << 8 | self.minute_of_day % 60
        for group in _GROUPS:
            start, end, switch, share, level = (self.settings[group + at] for at in range(5))
            if switch == 0xFF7F and start <= now <= end:
                power_w = -signed(share) * self.rated_w / 100
                if power_w <= 0:
                    return EXPORT, power_w
                if self.holds_at_level or 100 * self.plant.level < level:
                    mode = HOLD if signed(share) == -1 else CHARGE
                    return mode, max(self.up_to(level, power_w), surplus_w)
        return NORMAL, surplus_w
