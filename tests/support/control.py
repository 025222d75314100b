"""The controller in a closed loop with the plant, with no board in between."""

import json
import tempfile
from pathlib import Path

from headrace.describe.ratings import limits_of, plant_of
from headrace.describe.site import load_site
from headrace_fw.controller import Controller
from headrace_fw.limits import Limits
from headrace_fw.signals import Command
from headrace_sim.plant import Plant
from support.sites import steady_source, write_site

STORE = {
    "kind": "pumped_hydro",
    "capacity_kwh": 10,
    "charge_kw": 2,
    "discharge_kw": 3,
    "charge_efficiency": 0.8,
    "discharge_efficiency": 0.8,
    "min_level": 0.1,
    "max_level": 0.9,
}
GRID = {"buy_price": 1, "sell_ratio": 0.5}
DIESEL = {"rated_kw": 5, "min_kw": 1.5, "fuel_curve": [0, 0.25, 0.4], "fuel_price": 1.4}
BATTERY = STORE | {"kind": "battery", "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
NO_RELAYS = {f"{name}_relay": 0 for name in ("charge", "discharge", "diesel", "dump")}


def site_of(**tables):
    """A site with a load, a source and these tables. None leaves one out."""
    usual = {"timezone": "UTC", "load": {"power_kw": 1}, "source": steady_source(1)}
    with tempfile.TemporaryDirectory() as folder:
        return load_site(write_site(Path(folder), usual, **tables))


def command_of(**fields):
    command = Command()
    vars(command).update(fields)
    return command


class Loop:
    """`request`, when set, stands in for the rules. `lies` overrides what the sensors say.

    The outputs have no relays, and so no dwell times, unless `fitted` says otherwise.
    """

    def __init__(self, tick_s=1, fitted=NO_RELAYS, **tables):
        self.fitted = fitted
        self.site = site_of(**tables)
        self.tick_s = tick_s
        self.plant = Plant(plant_of(self.site))
        self.request = None
        self.lies = {}
        self.clock_s = 0
        self.trusted = True
        self.boot()

    def boot(self, state=None):
        tables = limits_of(self.site, self.tick_s)
        tables["fitted"] |= self.fitted
        self.controller = Controller(Limits(tables))
        self.command = self.controller.command
        self.ticks = 0
        if state is not None:
            self.controller.restore(json.loads(json.dumps(state)))
        rules = self.controller.decider.decide

        def decide(*arguments):
            rules(*arguments)
            if self.request is not None:
                idle = {"charge_w": 0, "discharge_w": 0, "diesel_w": 0, "dump_w": 0}
                vars(self.command).update(idle | self.request)

        self.controller.decider.decide = decide

    def world(self, load_w=1000, available_w=1000, **others):
        vars(self.plant).update(load_w=load_w, available_w=available_w, **others)
        return self

    def tick(self):
        self.plant.sense(self.controller.readings)
        vars(self.controller.readings).update(self.lies)
        uptime_s = int(self.ticks * self.tick_s + 1e-9)
        self.controller.step(uptime_s, int(self.clock_s), self.trusted)
        self.plant.advance(self.command, self.tick_s)
        self.ticks += 1
        self.clock_s += self.tick_s
        return command_of(**vars(self.command), alarms=self.controller.alarms)

    def run(self, seconds, **request):
        """Each tick's command, with its `alarms`. Keywords become the request."""
        if request:
            self.request = request
        return [self.tick() for _ in range(round(seconds / self.tick_s))]

    def until(self, happened, most_s=86400, **request):
        """The seconds that pass before the tick on which `happened(command)`."""
        if request:
            self.request = request
        for tick in range(round(most_s / self.tick_s)):
            if happened(self.tick()):
                return tick * self.tick_s
        raise AssertionError(f"it did not happen in {most_s} s")


def pumping(command):
    return command.charge_w > 0


def generating(command):
    return command.discharge_w > 0
