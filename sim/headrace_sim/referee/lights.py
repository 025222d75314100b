"""No load goes short for longer than the healthy machines need to take it on."""

from math import inf

from headrace_fw.signals import FULL_BP, Command
from headrace_sim.referee.evidence import BLINK_S, OVERLOAD_S, Evidence
from headrace_sim.referee.supplies import LIMIT_REMEMBERED_S, Supplies

_SHED_DWELL_S = 300
_SHED_RETRY_S = 900
_REFILLED_BP = 500


class Lights:
    def __init__(self, seen: Evidence, supplies: Supplies) -> None:
        self._seen = seen
        self._supplies = supplies
        self._served = {
            each.name: seen.rule("load served", each.rating.rated_w, each.name)
            for each in (seen.turbine, seen.diesel)
        }
        self._restored = seen.rule("load restored", seen.plant.shed_share)
        self._blame_s = {"discharge": 0.0, "diesel": 0.0}
        self._shed_load_w = self._needless_s = 0.0

    def restart(self) -> None:
        """The world has changed, so the controller starts afresh."""
        self._blame_s["discharge"] = self._blame_s["diesel"] = 0

    def _note_shed_load(self, command: Command) -> None:
        """The most that the controller may take the whole load to be."""
        seen, plant = self._seen, self._seen.plant
        if not seen.sound("devices"):
            self._shed_load_w = inf
        elif command.shed:
            self._shed_load_w = max(self._shed_load_w, plant.load_w * (1 - (plant.shed_share or 0)))
        else:
            stale_w = 0 if seen.sound("world") else self._shed_load_w  # a late meter may show it
            self._shed_load_w = max(plant.load_w, stale_w)

    def judge(self, command: Command, dt_s: float) -> None:
        seen, supplies = self._seen, self._supplies
        plant, limits = seen.plant, seen.limits
        hidden_w = plant.load_w * (plant.shed_share or 0) * command.shed
        short = plant.unserved_w > hidden_w + seen.unseen_shortfall_w(command) + seen.slack_w

        # A zero, a lost grid and a failed machine must each last before they are believed.
        notice_s = 2 * BLINK_S + 4 * seen.react_s + seen.meters_late_s
        found_s = seen.settling_s + seen.react_s  # for a supply that gives only part
        if seen.now_s - max(seen.turbine.weak_s, seen.diesel.weak_s) < found_s:
            notice_s += found_s
        idle = plant.discharge_w < supplies.turbine_w - seen.slack_w
        self._blame("discharge", short and idle, dt_s, notice_s)
        idle = plant.diesel_w < supplies.diesel_w - seen.slack_w
        no_help = not seen.diesel.on and 0 < supplies.reversing_s <= limits.warm_up_s + notice_s
        allowed_s = notice_s + OVERLOAD_S + limits.warm_up_s
        self._blame("diesel", short and idle and not no_help, dt_s, allowed_s)
        if plant.shed_share:
            self._note_shed_load(command)
            self._judge_shed_relay(command, dt_s, allowed_s)

    def _judge_shed_relay(self, command: Command, dt_s: float, start_s: float) -> None:
        """The meter cannot see the circuit, so a load that has fallen since is found only later."""
        seen, supplies = self._seen, self._supplies
        plant = seen.plant
        if not (command.shed and self._restored.judged):
            self._needless_s = 0
            self._restored.limit_time(False, dt_s, 0)
            return
        could_w = plant.passable_w + seen.import_w() + supplies.diesel_w - seen.slack_w
        sure_w = could_w
        if seen.above_floor() > _REFILLED_BP / FULL_BP:
            sure_w += supplies.turbine_w
        lately_weak = seen.now_s - max(seen.turbine.weak_s, seen.diesel.weak_s) < LIMIT_REMEMBERED_S
        known = sure_w >= max(self._shed_load_w, plant.load_w) and not lately_weak
        wrong = could_w + supplies.turbine_w >= plant.load_w
        self._needless_s = self._needless_s + dt_s if wrong else 0
        self._restored.limit_time(known, dt_s, start_s + _SHED_DWELL_S)
        if self._needless_s > start_s + _SHED_RETRY_S:
            self._restored.fail("the shed circuit was not tried again")

    def _blame(self, name: str, wrong: bool, dt_s: float, allowed_s: float) -> None:
        """Blame fades slowly, so that lights which flicker count too."""
        rule = self._served[name]
        blame_s = self._blame_s[name] if rule.judged else 0
        blame_s = self._blame_s[name] = blame_s + dt_s if wrong else max(blame_s - dt_s / 10, 0)
        if wrong and blame_s > allowed_s:
            rule.fail(f"it stood by for {blame_s:.0f} s of short supply")
