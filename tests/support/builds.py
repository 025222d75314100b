"""The wired sites of the manual, and a rig that joins the drivers to the device models."""

import sys
from unittest.mock import patch

from headrace.describe.ratings import limits_of, plant_of
from headrace.describe.site import load_site
from headrace.describe.wiring import wiring_of
from headrace_fw.drivers import POLL_MS, Hardware
from headrace_fw.limits import Limits
from headrace_fw.signals import Readings
from headrace_sim.devices import Panel
from headrace_sim.plant import Plant
from support.control import command_of
from support.manual import blocks
from support.paths import DOCS

BUILDS = {"pico": "guides/farm-dam.md", "esp32": "wired-battery.md", "island": "hardware.md"}


def build_text(name):
    found = blocks((DOCS / BUILDS[name]).read_text("utf-8"))
    return next(text for language, text in found if language == "toml")


def build_site(name, folder, *changes):
    """A site of the manual, with each (old, new) of `changes` made to its text."""
    text = build_text(name)
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    (folder / "site.toml").write_text(text, "utf-8")
    return load_site(folder / "site.toml")


class Rig:
    """A site's drivers, wired through the device models to its plant."""

    def __init__(self, site, panel_class=Panel):
        self.wiring = wiring_of(site)
        self.limits = Limits(limits_of(site))
        self.plant = Plant(plant_of(site))
        self.panel = panel_class(self.wiring, self.plant)
        self.readings = Readings()
        self.now_ms = 0
        self.boot()

    def boot(self):
        with patch.dict(sys.modules, machine=self.panel):
            self.hardware = Hardware(self.wiring, self.limits)

    def wait(self):
        """Let one tick's time pass."""
        for _ in range(self.limits.tick_ms // POLL_MS):
            self.now_ms += POLL_MS
            self.hardware.poll(self.now_ms % 2**30)
            self.panel.advance(POLL_MS / 1000)

    def run(self, ticks, **command):
        """Hold a command for some ticks, and return the last readings."""
        for _ in range(ticks):
            self.hardware.write(command_of(**command))
            self.wait()
            self.hardware.read(self.readings)
        return self.readings

    def outputs(self):
        """What the machines are being told, leaving out those that are off."""
        return {name: value for name, value in vars(self.panel.command()).items() if value}
