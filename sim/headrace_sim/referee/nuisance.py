"""The sounder is for a real failure, relays do not chatter, and a surplus is not left to export."""

from collections.abc import Callable
from math import inf

from headrace_fw import alarms
from headrace_fw.signals import IDLE_W, Command
from headrace_sim.referee.evidence import ESTIMATE_SETTLES_S, Evidence
from headrace_sim.referee.supplies import LIMIT_REMEMBERED_S, Supplies

_MOST_CLOSINGS, _CLOSINGS_WITHIN_S = 6, 300
_DEAD_DIESEL_FOUND_S = 75
_SURPLUS_FOUND_S = 30
_ALWAYS_FAIR = alarms.GRID_LOST | alarms.ANNOUNCED_OUTAGE | alarms.LOAD_SHED


class NuisanceChecks:
    """`tolerated` are the alarms that the faults so far may fairly have left."""

    def __init__(
        self, evidence: Evidence, supplies: Supplies, alarms_now: Callable[[], int]
    ) -> None:
        self._seen = evidence
        self._supplies = supplies
        self._alarms_now = alarms_now
        self.tolerated = _ALWAYS_FAIR
        self.dump_rated_w = inf
        limits = evidence.limits
        relays = {
            "charge_w": limits.charge.dwell_s,
            "discharge_w": limits.discharge.dwell_s,
            "diesel_w": limits.diesel.dwell_s,
            "dump_w": limits.dump_has_relay,
            "shed": True,
        }
        self._closings_s: dict[str, list[float]] = {name: [] for name in relays if relays[name]}
        self._last = Command()

    def judge(self, command: Command, dt_s: float) -> None:
        self._judge_alarms(command, dt_s)
        self._judge_relays(command)
        self._judge_surplus(command, dt_s)

    def _judge_alarms(self, command: Command, dt_s: float) -> None:
        seen, supplies = self._seen, self._supplies
        plant = seen.plant
        fair = self.tolerated
        if supplies.has_failed(seen.diesel):
            fair |= alarms.DIESEL_DEAD
        if supplies.has_failed(seen.turbine):
            fair |= alarms.TURBINE_DEAD | alarms.BATTERY_LIMITED
        if supplies.has_failed(seen.pump) or seen.now_s - seen.pump.weak_s < LIMIT_REMEMBERED_S:
            fair |= alarms.BATTERY_LIMITED
        raised = self._alarms_now()
        if raised & ~fair:
            seen.fail("false alarm", f"alarms {raised & ~fair:#x}")
        needless = command.alarm and not raised & ~alarms.NOTICES
        seen.limit_time("sounder", bool(needless), dt_s, 2 * seen.react_s)

        connected_w = plant.load_w * (1 - (plant.shed_share or 0) * command.shed)
        drawn = connected_w - plant.available_w > seen.slack_w + seen.limits.discharge.min_w
        unnoticed = command.diesel_w > IDLE_W and not plant.diesel_able_w and drawn
        longest_s = _DEAD_DIESEL_FOUND_S + 3 * seen.react_s + seen.meters_late_s
        longest_s += ESTIMATE_SETTLES_S * seen.limits.load_needs_grid
        seen.limit_time("failure noticed", unnoticed and seen.sound("diesel_w"), dt_s, longest_s)

    def _judge_relays(self, command: Command) -> None:
        seen = self._seen
        for name, closings_s in self._closings_s.items():
            if getattr(command, name) and not getattr(self._last, name):
                closings_s.append(seen.now_s)
                if len(closings_s) > _MOST_CLOSINGS:
                    lasted_s = seen.now_s - closings_s.pop(0)
                    if lasted_s < _CLOSINGS_WITHIN_S:
                        seen.fail("chatter", f"{name} closed seven times in {lasted_s:.0f} s")
        self._last = command

    def _judge_surplus(self, command: Command, dt_s: float) -> None:
        """The plant curtails at the export limit by itself, where a real one would export."""
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        if not limits.has_dump or limits.fixed_dump_w:
            return
        left_w = plant.available_w - plant.source_w - command.dump_w - seen.meter_steps_w()
        wrong = left_w > 2 * seen.slack_w + command.charge_w / 20 and bool(plant.grid_present)
        wrong = (
            wrong and command.dump_w < 0.99 * self.dump_rated_w and seen.sound("world", "source_w")
        )
        seen.limit_time("export limit", wrong, dt_s, _SURPLUS_FOUND_S + 3 * seen.react_s)
