"""What the referee has seen of the plant."""

from math import inf

from headrace_fw.limits import Limits, Rating
from headrace_fw.signals import FULL_BP, Command
from headrace_sim.plant import Plant
from headrace_sim.referee.rules import Waivers

DAY_S = 86400
BLINK_S = 3  # a reading, an outage or a shortfall this short is not acted on
OVERLOAD_S = 10
CLEARS_S = 60  # for which most alarms and trips outlast their fault
SILENCE_S = 10  # for which the last reading of a silent meter stands in
SUDDEN_FALL_S = 300  # for which a battery goes on after its shown level has fallen
FAILURE_FOUND_S = 60  # by when a dead machine is locked out
_METERS_DIFFER = 0.12


class Record:
    """What the plant has seen of one machine or flexible load."""

    def __init__(self, name: str, rating: Rating) -> None:
        self.name = name
        self.meter = f"{name}_w"
        self.held = f"{name} held"
        self.rating = rating
        self.on = False
        self.changed_s = self.loaded_s = -inf
        self.starts_s: list[float] = []
        self.hidden_starts_s: list[float] = []  # that a faulty relay or a reset may have hidden
        self.failed_s = -inf  # when it last gave nothing
        self.weak_s = -inf  # when it last gave less than it was told, or may have seemed to
        self.fell_short_s = -inf  # when it truly did
        self.may_stall = 0.0  # the work within which a dam's level may yet be found to stand still
        self.stalled_until_s = -inf


class Evidence(Waivers):
    """`lag_s` is how late the wiring may be, and `react_s` that and a tick."""

    def __init__(self, limits: Limits, plant: Plant, lag_s: float, lacking: "list[str]") -> None:
        super().__init__(lacking)
        self.limits = limits
        self.plant = plant
        self.lag_s = lag_s
        self.react_s = limits.tick_ms / 1000 + lag_s
        self.believes_s = max(BLINK_S, limits.tick_ms / 1000) + 1 + self.react_s  # even a zero
        self.clocks_differ_s = 2 * self.react_s + 3
        self.settling_s = (75 if limits.load_needs_grid else 27) + lag_s  # of the load's reading
        self.pump = Record("charge", limits.charge)
        self.turbine = Record("discharge", limits.discharge)
        self.diesel = Record("diesel", limits.diesel)
        self.records = [
            each for each in (self.pump, self.turbine, self.diesel) if each.rating.rated_w
        ]
        self.is_dam = bool(plant.capacity_wh) and not limits.is_battery
        self.slack_w = 3 + sum(each.rating.rated_w for each in self.records) / 100
        self.grid_lost_s = -inf
        self.resets = 0
        self.flexible_due = False  # some flexible load may call for the diesel set

        # The world sets these.
        self.start_wall_s = 0  # the true local time at which the run began
        self.level_error = 0.0  # how far a battery's shown level may be from the truth
        self.meters_late_s = 0.0  # beyond `lag_s`, for the load and the sources
        self.source_late_s = 0.0  # for the sources alone
        self.has_sources = True
        self.faults: dict[str, str] = {}  # of each device, at this moment
        self.change_over_stuck = False  # so the supplies feed the grid when it is down
        self.dump_rated_w = inf
        self.peak_aim_w = 0.0  # as the schedules give it
        self.odd_days_until_s = -inf  # a wrong date may have moved the board's midnight

    def wall_s(self) -> float:
        return self.start_wall_s + self.now_s

    def midnight_s(self) -> float:
        """The last one."""
        return self.now_s - self.wall_s() % DAY_S

    def responds_s(self) -> float:
        """A zero or a lost grid must last, and then an overload, before the board acts."""
        return 2 * BLINK_S + OVERLOAD_S + 4 * self.react_s + self.meters_late_s

    def is_silent(self, name: str) -> bool:
        return self.faults.get(name) == "silent"

    def pump_is_dry(self) -> bool:
        return self.plant.charge_efficiency < 0.01

    def work(self, record: Record, power_w: float, seconds: float) -> float:
        """How far a sound pump or turbine would move the level."""
        dam = self.plant.dam
        if record is not self.pump:
            return self.travel(self.plant.drawn_w(power_w), seconds)
        if dam and dam.pump:
            return self.travel(dam.pump.stored_w(power_w), seconds)
        return self.travel(power_w * self.limits.charge_efficiency_bp / FULL_BP, seconds)

    def inflow_w(self) -> float:
        """As stored energy."""
        return self.plant.dam.stored_w(self.plant.inflow_m3_h) if self.plant.dam else 0.0

    def draw_w(self) -> float:
        """Likewise the greater of a dam's true draw and its declared one."""
        draw_m3_h = max(self.plant.draw_m3_h, self.limits.most_draw_lh / 1000)
        return self.plant.dam.stored_w(draw_m3_h) if self.plant.dam else 0.0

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
        if self.plant.dam:  # at its least, a turbine may take half as much again for each watt
            drawn_w = 1.5 * drawn_w + self.draw_w()
        near = 3 / FULL_BP + self.travel(drawn_w, self.react_s) + self.level_error
        return self.plant.level - self.limits.min_level_bp / FULL_BP - near

    def below_ceiling(self) -> float:
        near = 3 / FULL_BP + self.travel(self.limits.charge.rated_w, self.react_s)
        return self.limits.max_level_bp / FULL_BP - self.plant.level - near - self.level_error

    def rested_s(self, record: Record) -> float:
        """The least that the controller can be sure of, as a reset or a fault restarts a rest."""
        unsure_s = max(self.until_s.get("board", -inf), self.until_s.get(record.name, -inf))
        return self.now_s - max(record.changed_s, unsure_s)
