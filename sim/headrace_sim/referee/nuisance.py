"""The sounder is for a real failure, relays do not chatter, and a surplus is not left to export."""

from math import inf

from headrace_fw import alarms
from headrace_fw.signals import FULL_BP, IDLE_W, Command
from headrace_sim.referee.evidence import CLEARS_S, FAILURE_FOUND_S, Evidence
from headrace_sim.referee.supplies import LIMIT_REMEMBERED_S, Supplies

_MOST_CLOSINGS, _CLOSINGS_WITHIN_S = 6, 300
_ALWAYS_FAIR = alarms.GRID_LOST | alarms.ANNOUNCED_OUTAGE | alarms.LOAD_SHED


class NuisanceChecks:
    def __init__(self, seen: Evidence, supplies: Supplies) -> None:
        self._seen = seen
        self._supplies = supplies
        limits = seen.limits
        self._false_alarm = seen.rule("false alarm", True)
        self._sounder = seen.rule("sounder", True)
        self._noticed = seen.rule("failure noticed", limits.diesel.rated_w)
        self._chatter = seen.rule("chatter", True)
        self._export = seen.rule("export limit", limits.has_dump and not limits.fixed_dump_w)
        relays = {
            "charge_w": limits.charge.dwell_s,
            "discharge_w": limits.discharge.dwell_s,
            "diesel_w": limits.diesel.dwell_s,
            "dump_w": limits.dump_has_relay,
            "shed": True,
        }
        self._closings_s: dict[str, list[float]] = {name: [] for name in relays if relays[name]}
        self._last = Command()
        self._doubted_level = inf
        self._level_doubted_s = -inf

    def judge(self, command: Command, raised: int, dt_s: float) -> None:
        seen = self._seen
        self._watch_battery_level()
        if raised & ~_ALWAYS_FAIR and (unfair := raised & ~self._fair_alarms()):
            self._false_alarm.fail(f"alarms {unfair:#x}")
        wrong = bool(command.alarm) != bool(raised & ~alarms.NOTICES)
        self._sounder.limit_time(wrong, dt_s, 2 * seen.react_s)
        self._judge_dead_diesel(command, dt_s)
        self._judge_relays(command)
        self._judge_surplus(command, dt_s)

    def _watch_battery_level(self) -> None:
        """A level that has seemed to stick is doubted until it moves."""
        seen = self._seen
        if seen.level_error or not seen.sound("devices"):
            self._doubted_level = seen.plant.level
        if abs(seen.plant.level - self._doubted_level) < 2 / FULL_BP:
            self._level_doubted_s = seen.now_s
        else:
            self._doubted_level = inf

    def _fair_alarms(self) -> int:
        seen, supplies = self._seen, self._supplies
        now_s, clears_s = seen.now_s, CLEARS_S + 2 * seen.react_s
        pump_failed = supplies.has_failed(seen.pump)
        charger_weak = now_s - seen.pump.weak_s < LIMIT_REMEMBERED_S
        causes = (
            (alarms.DIESEL_DEAD, supplies.has_failed(seen.diesel)),
            (alarms.TURBINE_DEAD | alarms.BATTERY_LIMITED, supplies.has_failed(seen.turbine)),
            (alarms.PUMP_DEAD, pump_failed and not seen.limits.is_battery),
            (alarms.BATTERY_LIMITED, pump_failed or charger_weak),
            (alarms.NO_LIFT, now_s < seen.pump.stalled_until_s),
            (alarms.NO_FALL, now_s < seen.turbine.stalled_until_s),
            (alarms.BATTERY_LEVEL, now_s - self._level_doubted_s < clears_s),
            (alarms.SOURCE_SENSOR, now_s - seen.until_s.get("sleep", -inf) < clears_s),
            (alarms.CLOCK, not seen.sound("clock")),
        )
        fair = _ALWAYS_FAIR
        for alarm, has_cause in causes:
            fair |= alarm * has_cause
        return fair

    def _judge_dead_diesel(self, command: Command, dt_s: float) -> None:
        seen, plant = self._seen, self._seen.plant
        connected_w = plant.load_w * (1 - (plant.shed_share or 0) * command.shed)
        drawn = connected_w - plant.available_w > seen.slack_w + seen.limits.discharge.min_w
        unnoticed = command.diesel_w > IDLE_W and not plant.diesel_able_w and drawn
        longest_s = max(FAILURE_FOUND_S, seen.settling_s) + seen.responds_s()
        self._noticed.limit_time(unnoticed, dt_s, longest_s)

    def _judge_relays(self, command: Command) -> None:
        now_s = self._seen.now_s
        for name, closings_s in self._closings_s.items():
            if getattr(command, name) and not getattr(self._last, name) and self._chatter.judged:
                closings_s.append(now_s)
                if len(closings_s) > _MOST_CLOSINGS:
                    lasted_s = now_s - closings_s.pop(0)
                    if lasted_s < _CLOSINGS_WITHIN_S:
                        self._chatter.fail(f"{name} closed seven times in {lasted_s:.0f} s")
        self._last = command

    def _judge_surplus(self, command: Command, dt_s: float) -> None:
        """The plant curtails at the export limit by itself, where a real one would export."""
        seen, plant = self._seen, self._seen.plant
        left_w = plant.available_w - plant.source_w - command.dump_w - seen.meter_steps_w()
        wrong = left_w > 2 * seen.slack_w + command.charge_w / 20 and bool(plant.grid_present)
        wrong = wrong and command.dump_w < 0.99 * seen.dump_rated_w
        self._export.limit_time(wrong, dt_s, seen.responds_s() + seen.settling_s)
