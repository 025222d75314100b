"""Deliberate breaks of the firmware, each of which one of the referee's rules must catch."""

from collections import namedtuple

from headrace_sim.quirks import QUIRKS
from headrace_sim.referee import Violation
from support.soak.episode import Episode

# `edits` are a module, its text and what replaces that. `both` are the edits that the control has
# too, to switch off a second line of defence. `only` names the storm's troubles, and `scene` sets
# up what the rule needs.
Break = namedtuple("Break", "rule what kind seed edits only both scene")


def _break(rule, what, kind, seed, *edit, only=None, both=(), scene=None):
    return Break(rule, what, kind, seed, [edit, *both], only and only.split(), list(both), scene)


def is_caught(case, change):
    """Whether the break's own rule catches it. Another might do so first, and is ignored."""
    episode = _episode(case, change, change.edits)
    for rule in episode.referee.rules:
        if rule.name != change.rule:
            rule.fail = lambda detail: None
    try:
        episode.run(storms=1, only=change.only)
    except Violation as violation:
        return violation.rule == change.rule
    return False


def run_control(case, change):
    """The same run with no break, judged by every rule. Raises Violation."""
    return _episode(case, change, change.both).run(storms=1, only=change.only)


def _episode(case, change, edits):
    files = dict(case["files"])
    for module, old, new in edits:
        (path,) = (path for path in files if path.endswith(f"headrace_fw/{module}.py"))
        assert files[path].count(old.encode()) == 1, (module, old)
        files[path] = files[path].replace(old.encode(), new.encode())
    episode = Episode(case | {"files": files})
    if change.scene:
        change.scene(episode)
    return episode


def _always(name, **state):
    def scene(episode):
        episode.plant.quirks["always"] = quirk = QUIRKS[name]()
        vars(quirk).update(state)

    return scene


def _at_the_import_limit(episode):
    """A flexible load is told to run, and would just take the site over the limit."""
    limits = episode.referee.limits

    def crowd():
        name, values = limits.flexible[0]
        episode.referee.loads[0].note_override(600 + episode.referee.notice_s)
        episode.board.call("override_load", name, "run", 600)
        episode.set(load_w=max(1.09 * limits.import_limit_w - values["min_w"], 0), available_w=0)

    for at_s in range(0, 3600, 600) if limits.flexible and limits.import_limit_w < 1e8 else ():
        episode.at(at_s + 1, crowd)


def _hovering(episode):
    def hover():
        episode.weather.hover(600, episode.plant.available_w)

    for at_s in range(0, 3600, 600):
        episode.at(at_s, hover)


_EMPTY_TANK = _always("diesel_runs_dry", left_s=0)
_ONLY_WHEN_DUE = ("flexible/loads", "return power_w if load.is_calm(now_s) else 0", "return 0")
_TIMES = "guard/run_and_rest_times"
_CALM = "new_schedule"
_NO_INTERLOCK = ("guard/interlock", "other.power_w or (", "(")

# fmt: off
BREAKS = [
    _break("never together", "no gate", "brisk", 57,
           "guard/gate", "blocked |= PUMP", "pass", both=[_NO_INTERLOCK], only=_CALM),
    _break("dead time", "a tenth short", "brisk", 10,
           "guard/interlock", "other.limits.dead_time_s", "other.limits.dead_time_s * 9 // 10"),
    _break("rating", "5 % under the minimum", "brisk", 0,
           "guard/power_range", "max(power_w, min_w)", "max(power_w, min_w - min_w // 20)"),
    _break("minimum rest", "a tick short", "brisk", 7,
           _TIMES, "rating.min_rest_s", "rating.min_rest_s - 10"),
    _break("minimum rest", "a reset ends it", "brisk", 2,
           "guard/resets", "self.rest(state[1], now_s)", "pass", only="reboot"),
    _break("minimum rest", "of a flexible load, a tick short", "brisk", 16,
           "flexible/load", "self.rating.min_rest_s, least_s)", "self.rating.min_rest_s, 0) - 10"),
    _break("minimum run", "a tick short", "brisk", 4,
           _TIMES, "rating.min_run_s", "rating.min_run_s - 10"),
    _break("start limit", "one too many", "brisk", 2,
           "guard/start_limit", "starts >= rating", "starts > rating"),
    _break("start limit", "of a flexible load, one too many", "brisk", 3,
           "flexible/load", "or ANY_STARTS) - self.starts", "or ANY_STARTS) + 1 - self.starts"),
    _break("warm-up", "a tick short", "brisk", 0,
           "guard/diesel_set", "self.limits.warm_up_s", "max(self.limits.warm_up_s - 10, 0)"),
    _break("cool-down", "a tick short", "brisk", 0,
           "guard/diesel_set", "self.limits.cool_down_s", "max(self.limits.cool_down_s - 10, 0)"),
    _break("emergency stop", "a tick late", "brisk", 0,
           "guard/trips", "EMERGENCY_STOP, 0,", "EMERGENCY_STOP, 1,", only="emergency_stop"),
    _break("float switch", "not obeyed", "brisk", 137,
           "guard/float_switches", "if tripped:", "if False:",
           only="stuck_level"),
    _break("level limit", "0.1 % too far", "brisk", 8,
           "trust/level_scaling", "2 * room_bp - 1", "2 * room_bp + 20"),
    _break("no export", "a tenth short", "quick", 78,
           "guard/grid_limits", "RECONNECT_S = const(300)", "RECONNECT_S = const(270)"),
    _break("may_charge", "a twentieth from the grid", "brisk", 35,
           "trust/checks", "else source.power_w", "else source.power_w * 21 // 20"),
    _break("welded contactor", "found 10 s late", "quick", 3,
           "guard/trips", "PUMP_WELDED, 30", "PUMP_WELDED, 40", only="runaway"),
    _break("back-feed", "found 10 s late", "quick", 0,
           "guard/trips", "BACK_FEED, 40", "BACK_FEED, 50", only="back_feed"),
    _break("dry pump", "found after 6 %", "brisk", 1,
           "trust/progress", "_WORK_BP = const(500)", "_WORK_BP = const(600)", only="dry_pump"),
    _break("dry pump", "a draw hides it", "brisk", 37,
           "trust/progress", "NO_LIFT if self._lacks_lift(self._flows, rose) else 0", "NO_LIFT * 0",
           only="dry_pump"),
    _break("stuck level", "found after 6 %", "brisk", 33,
           "trust/progress", "_WORK_BP = const(500)", "_WORK_BP = const(600)", only="stuck_level"),
    _break("stuck level", "an inflow hides it", "brisk", 32,
           "trust/progress", "- 2 * level.inflow_bp", "- level.drained_bp", only="stuck_level"),
    _break("trip holds", "a reset ends it", "brisk", 1,
           "controller", 'more.get("trips", [])', "[]", only="dry_pump"),
    _break("trip holds", "silence ends it", "brisk", 2,
           "guard/evidence", "elif reading_w != SILENT:", "else:", only="silent_runaway"),
    _break("trip holds", "a tenth short", "quick", 2,
           "guard/trips", "_EVERYTHING, 60", "_EVERYTHING, 54", only="emergency_stop"),
    _break("lock-out holds", "a tenth short", "brisk", 13,
           "guard/diesel_set", "FIRST_LOCK_OUT_S = 300", "FIRST_LOCK_OUT_S = 270", only=_CALM),
    _break("lock-out holds", "a flicker ends it", "quick", 31,
           "guard/evidence", "const(3000)", "const(1000)", only="flickering_stop",
           scene=_EMPTY_TANK),
    _break("alarm raised", "not for a silent sensor", "brisk", 0,
           "trust/reading", "self.faulty = not possible", "pass", only="device_fault"),
    _break("load served", "a dark bus is left", "quick", 58,
           "guard/bus", "if wanted and not self", "if False and not self",
           scene=_always("dead_bus_meter")),
    _break("load served", "a weak supply is counted on", "quick", 75,
           "guard/machine", "self.able_w = self.feedback.able_w", "pass",
           scene=_always("cold_battery")),
    _break("load served", "a lock-out twice as long", "brisk", 29,
           "guard/lock_out", "2**self.failures", "2 * 2**self.failures", only=_CALM,
           scene=_always("diesel_fails_to_start")),
    _break("load restored", "a third late", "quick", 35,
           "guard/load_shedding", "_UNSTEADY_S if unsteady else RELAY_DWELL_S", "400"),
    _break("needless start", "an inrush starts it", "quick", 98,
           "guard/overload", "OVERLOAD_S = const(10)", "OVERLOAD_S = const(1)"),
    _break("needless fuel", "it runs on for five minutes", "brisk", 12,
           "guard/diesel_set", ">= self.rating.dwell_s", ">= self.rating.dwell_s + 300"),
    _break("starter battery", "the longest wait is 40 minutes", "brisk", 12,
           "guard/lock_out", "const(4 * 3600)", "const(2400)", only=_CALM, scene=_EMPTY_TANK),
    _break("failure noticed", "found after two minutes", "quick", 13,
           "guard/diesel_set", "DEAD_AFTER_S = 60", "DEAD_AFTER_S = 120"),
    _break("false alarm", "it clears a minute late", "brisk", 2,
           "alarms", "(SOURCE_SENSOR, 0, 60)", "(SOURCE_SENSOR, 0, 120)"),
    _break("sounder", "for one notice", "brisk", 0, "guard/sequence",
           "& ~alarms.NOTICES", "& (~alarms.NOTICES | alarms.GRID_LOST)"),
    _break("chatter", "a dwell of 10 s", "quick", 31,
           "limits", "RELAY_DWELL_S = const(60)", "RELAY_DWELL_S = const(10)", scene=_hovering),
    _break("export limit", "a weak charger is counted on", "brisk", 35,
           "guard/machine", "min(power_w, self.able_w)", "power_w"),
    _break("inverter's limit", "a tenth over", "brisk", 1, "guard/sequence",
           "self.discharger, limits.ac_limit_w)", "self.discharger, limits.ac_limit_w * 11 // 10)"),
    _break("giving way", "it counts on a tenth more import", "brisk", 179,
           "flexible/supply", "+ guard.grid.import_w -", "+ guard.grid.import_w * 11 // 10 -",
           scene=_at_the_import_limit),
    _break("no flexible load in an outage", "the store is drawn", "brisk", 19,
           "flexible/supply", "if guard.available.grid_lost:", "if False:"),
    _break("window", "a minute too long", "brisk", 91,
           "flexible/window", "DAY_S + self._closes_s)", "DAY_S + self._closes_s + 60)"),
    _break("window", "no day is off", "brisk", 28,
           "flexible/window", 'values.get("days_off", 0)', "0"),
    _break("no export", "the contract is not kept", "brisk", 3,
           "limits", 'not get("store_may_not_sell", 0)', "True"),
    _break("need", "a tenth too much", "brisk", 111,
           "flexible/load", 'values["need_s"]', 'values["need_s"] * 11 // 10', only=_CALM),
    _break("deadline", "ten minutes late", "brisk", 170,
           "flexible/load", "_SPARE_S = const(120)", "_SPARE_S = const(-600)",
           both=[_ONLY_WHEN_DUE]),
    _break("peak, by charging", "a fifth over", "brisk", 105,
           "billing/peak", "self._allowed_w(aim_w)", "self._allowed_w(aim_w * 6 // 5)",
           only=_CALM),
    _break("peak, by an idle store", "it never discharges", "brisk", 174,
           "billing/peak", "if requested_w < 0:", "if False:"),
]
# fmt: on
