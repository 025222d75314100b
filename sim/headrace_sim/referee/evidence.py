"""What the referee has seen of the plant, and what is excused for now."""

from math import inf

from headrace_fw.limits import Limits, Rating
from headrace_fw.signals import FULL_BP, Command
from headrace_sim.plant import Plant

BLINK_S = 3  # a reading, an outage or a shortfall this short is not acted on
ESTIMATE_SETTLES_S = 80  # for a load that is worked out from the grid meter
_METERS_DIFFER = 0.12


class Violation(Exception):
    """A rule was broken. `rule` names it."""

    def __init__(self, rule: str, detail: str) -> None:
        super().__init__(rule, detail)
        self.rule = rule


class Record:
    """What the plant has seen of one machine."""

    def __init__(self, name: str, rating: Rating) -> None:
        self.name = name
        self.rating = rating
        self.on = False
        self.changed_s = self.loaded_s = -inf
        self.starts_s: list[float] = []
        self.failed_s = -inf  # when it last gave nothing, or may have seemed to
        self.weak_s = -inf  # when it last gave less than it was told


class Evidence:
    """`lag_s` is how late the wiring may be, and `react_s` that and a tick."""

    def __init__(self, limits: Limits, plant: Plant, lag_s: float) -> None:
        self.limits = limits
        self.plant = plant
        self.now_s = 0.0
        self.lag_s = lag_s
        self.react_s = limits.tick_ms / 1000 + lag_s
        self.pump = Record("charge", limits.charge)
        self.turbine = Record("discharge", limits.discharge)
        self.diesel = Record("diesel", limits.diesel)
        self.records = (self.pump, self.turbine, self.diesel)
        self.slack_w = 3 + sum(each.rating.rated_w for each in self.records) / 100
        self.level_error = 0.0  # how far a battery's shown level may be from the truth
        self.meters_late_s = 0.0  # beyond `lag_s`, for the load and the sources
        self.grid_lost_s = -inf
        self.resets = 0
        self.until_s: dict[str, float] = {}
        self._lasted_s: dict[str, float] = {}

    def excuse(self, name: str, seconds: float) -> None:
        self.resets += name == "board"
        self.until_s[name] = max(self.until_s.get(name, 0), self.now_s + seconds)

    def sound(self, *names: str) -> bool:
        """Whether none of these is excused."""
        for name in names:  # noqa: SIM110 (a generator would take a third of the soak's time)
            if self.until_s.get(name, 0) > self.now_s:
                return False
        return True

    def fail(self, rule: str, detail: str) -> None:
        raise Violation(rule, f"{detail}, {self.now_s:.2f} s in, at level {self.plant.level:.4f}")

    def limit_time(self, rule: str, wrong: bool, dt_s: float, longest_s: float) -> None:
        lasted_s = self._lasted_s[rule] = self._lasted_s.get(rule, 0) + dt_s if wrong else 0
        if lasted_s > longest_s + 1e-6:
            self.fail(rule, f"it went on for {lasted_s:g} s")

    def import_w(self) -> float:
        return self.plant.import_limit_w * self.plant.grid_present

    def unseen_shortfall_w(self, command: Command) -> float:
        """A store that falls only a little short cannot be told from two meters that disagree."""
        return (
            _METERS_DIFFER
            * command.discharge_w
            * (self.now_s - self.turbine.weak_s <= self.react_s)
        )

    def meter_steps_w(self) -> float:
        """By how much the meters' own steps may misjudge a surplus."""
        return self.plant.available_w / 500

    def travel(self, stored_w: float, seconds: float) -> float:
        """How far this power moves the level in this time."""
        return stored_w * seconds / 3600 / (self.plant.capacity_wh or 1)

    def above_floor(self) -> float:
        """The least by which the level may seem to be above its floor, until the next tick."""
        drawn_w = self.limits.discharge.rated_w / self.plant.discharge_efficiency
        near = 3 / FULL_BP + self.travel(drawn_w, self.react_s) + self.level_error
        return self.plant.level - self.limits.min_level_bp / FULL_BP - near

    def below_ceiling(self) -> float:
        near = 3 / FULL_BP + self.travel(self.limits.charge.rated_w, self.react_s)
        return self.limits.max_level_bp / FULL_BP - self.plant.level - near - self.level_error

    def rested_s(self, record: Record) -> float:
        """The least that the controller can be sure of, as a reset or a fault restarts a rest."""
        unsure_s = max(self.until_s.get("board", -inf), self.until_s.get(record.name, -inf))
        return self.now_s - max(record.changed_s, unsure_s)
