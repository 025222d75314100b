"""What the world and real machines do to a sound controller: loads, outages and quirks."""

from functools import partial

from headrace_fw.signals import FULL_BP
from headrace_sim.quirks import QUIRKS
from headrace_sim.referee.evidence import SILENCE_S, SUDDEN_FALL_S
from headrace_sim.referee.fuel import LONGEST_INRUSH_S

# How far each quirk may put the shown level from the truth.
LEVEL_ERRORS = {
    "level_sticks": 0.15,
    "level_passes_full": 0.06,
    "level_rebounds": 0.06,
    "level_recalibrates": 0.08,
}
BATTERY_QUIRKS = [*LEVEL_ERRORS, "taper_when_full", "taper_when_empty", "cold_battery"]
DIESEL_QUIRKS = ["diesel_fails_to_start", "diesel_runs_dry", "diesel_stops_under_load"]
_LATE_METERS_S = 5
_LEVEL_SETTLES_S = SUDDEN_FALL_S + 20  # and two long ticks


class Weather:
    """It acts through the episode's `at`, `set` and `counts`."""

    def __init__(self, episode, case, mean_s):
        self.episode, self.rng, self.case, self.mean_s = episode, episode.rng, case, mean_s
        self.plant, self.referee = episode.plant, episode.referee
        limits = self.referee.limits
        self.derived = bool(case["bench"]["wiring"].get("derived"))
        self.quirks = ["dead_bus_meter", "inverter_sleeps", "late_meters", "late_grid_meter"]
        self.quirks += BATTERY_QUIRKS * limits.is_battery
        self.quirks += DIESEL_QUIRKS * (limits.diesel.rated_w > 0)
        self.referee.has_sources = case["peak_source_w"] > 0
        self.load_w = 0
        self._level_changes = 0
        self._note_quirks()
        self.change()
        episode.at(mean_s, self.change_quirk)

    def change(self):
        rng, episode, plant = self.rng, self.episode, self.plant
        self.load_w = round(self.case["peak_load_w"] * max(0, rng.uniform(-0.03, 1)))
        available_w = round(self.case["peak_source_w"] * max(0, rng.uniform(-0.3, 1)))
        episode.set(load_w=self.load_w, available_w=available_w)
        if self.referee.limits.has_flows:
            self.change_water()
        for appliance in plant.appliances:  # a thermostat opens or closes, or a car comes or goes
            if rng.random() < (0.02 if appliance.room_wh else 0.2):
                appliance.room_wh = 0.0 if appliance.room_wh else float("inf")
                episode.counts["appliances"] += 1
        if self.referee.limits.has_grid and rng.random() < (0.08 if plant.grid_present else 0.3):
            episode.counts["outages"] += plant.grid_present
            episode.set(grid_present=1 - plant.grid_present)
        lasts_s = rng.expovariate(1 / self.mean_s)
        if lasts_s > 60 and episode.kind.tick_s == 1:
            if rng.random() < 0.3:
                episode.at(rng.uniform(30, lasts_s - 20), self.inrush)
            elif rng.random() < 0.05:
                self.hover(min(lasts_s, 900), available_w)
        episode.at(lasts_s, self.change)

    def change_water(self):
        """Each flow is within a fifth of what is declared. A metered draw may be anything."""
        limits, rng = self.referee.limits, self.rng
        is_metered = self.case["bench"]["plant"]["draw_meter"]
        factor = rng.choice((0, 0, 1, 3)) if is_metered else rng.uniform(0.8, 1.2)
        self.episode.counts["draws"] += 1
        self.episode.set(
            inflow_m3_h=limits.most_inflow_lh / 1000 * rng.uniform(0.8, 1.2),
            draw_m3_h=limits.most_draw_lh / 1000 * factor,
        )

    def inrush(self):
        episode = self.episode
        episode.counts["inrushes"] += 1
        episode.set(load_w=self.load_w + round(self.case["peak_load_w"]))
        episode.at(self.rng.uniform(1, LONGEST_INRUSH_S - 1), self.end_inrush)

    def end_inrush(self):
        self.episode.set(load_w=self.load_w)

    def hover(self, lasts_s, around_w):
        """The load wanders about what the sources give, which tempts every relay."""
        self.episode.counts["hovers"] += 1
        for at_s in range(2, int(lasts_s) - 2, 2):
            load_w = round(around_w * self.rng.uniform(0.93, 1.07))
            self.episode.at(at_s, lambda load_w=load_w: self.episode.set(load_w=load_w))

    def change_quirk(self):
        """A quirk comes or goes. About a third of them are there at any time."""
        quirks = self.plant.quirks
        name = self.rng.choice(self.quirks)
        if name in quirks:
            del quirks[name]
        elif self.rng.random() < 0.5 and not (
            name in LEVEL_ERRORS and LEVEL_ERRORS.keys() & quirks
        ):
            quirks[name] = QUIRKS[name]()
            self.episode.counts[name] += 1
        self._note_quirks()
        self.episode.set()
        if name in LEVEL_ERRORS:
            self._level_changes += 1
            self.episode.at(_LEVEL_SETTLES_S, partial(self._settle_level, self._level_changes))
        self.episode.at(self.rng.expovariate(1 / (3 * self.mean_s)), self.change_quirk)

    def _settle_level(self, changes):
        """A level that has jumped to exactly zero cannot be told from a sensor that dropped out."""
        referee, plant = self.referee, self.plant
        if changes != self._level_changes:
            return
        error = self._level_error()
        if plant.level < 1 / FULL_BP and referee.level_error > error:
            self.episode.at(60, partial(self._settle_level, changes))
        else:
            referee.level_error = error

    def _level_error(self):
        return max((LEVEL_ERRORS.get(name, 0) for name in self.plant.quirks), default=0)

    def _note_quirks(self):
        referee, quirks = self.referee, self.plant.quirks
        late_s = _LATE_METERS_S * ("late_meters" in quirks)
        late_s += SILENCE_S * ("inverter_sleeps" in quirks)
        referee.source_late_s = max(late_s, referee.source_late_s * (not referee.sound("world")))
        if self.derived:
            late_s += referee.settling_s
        referee.meters_late_s = max(late_s, referee.meters_late_s * (not referee.sound("world")))
        referee.level_error = max(referee.level_error, self._level_error())
