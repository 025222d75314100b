"""A controller in closed loop with a plant that has a flexible load."""

from headrace.common.timeline import Timeline
from headrace.plan.schedule import compile_curves
from headrace_fw.schedule import Schedule
from headrace_fw.signals import ORIGIN_UNIX_S
from support.control import GRID, Loop

PUMP = {"name": "pump", "power_kw": 2, "daily_hours": 3, "window": ["05:00", "21:00"]}
DEMAND = GRID | {"demand_price_per_kw": 50}


class Farm(Loop):
    """Its clock begins at midnight on 1 January 2030, and it has a grid unless told otherwise."""

    def __init__(self, flexible_load=PUMP, tick_s=60, planned=None, **tables):
        super().__init__(tick_s, **{"grid": GRID, "flexible": [flexible_load]} | tables)
        if planned is not None:  # that many days ago
            day = Timeline(ORIGIN_UNIX_S - 86400 * planned, 1800, 48, self.site.zone)
            self.controller.decider.use(Schedule(compile_curves(self.site, day)))

    @property
    def load(self):
        return self.controller.flexible.loads[0]

    def tick(self):
        command = super().tick()
        while self.controller.flexible and self.controller.flexible.background():
            pass
        return command

    def hours(self, sun_kw):
        """For how many minutes of each hour the load is on."""
        minutes = []
        for kw in sun_kw:
            commands = self.world(1000, 1000 * kw).run(3600)
            minutes.append(round(sum(c.flexible_0_w > 0 for c in commands) * self.tick_s / 60))
        return {hour: count for hour, count in enumerate(minutes) if count > 1}
