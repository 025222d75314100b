"""Drives a wiring through a fixed run, on either Python."""

import sys

from headrace_fw.drivers import Hardware
from headrace_fw.drivers.heap import heap_locked
from headrace_fw.limits import Limits
from headrace_fw.signals import Command, Readings
from headrace_sim.devices import Panel
from headrace_sim.plant import Plant


def trace(wiring, plant_values):
    """Readings and outputs of each tick."""
    plant = Plant(plant_values)
    sys.modules["machine"] = panel = Panel(wiring, plant)
    hardware = Hardware(wiring, Limits({}))
    del sys.modules["machine"]
    panel.clock_s = 12_345_678
    readings, command, rows = Readings(), Command(), []
    for tick in range(40):
        plant.load_w, plant.available_w = 900 + 731 * (tick % 7), 450 * (tick % 11)
        command.charge_w = (800 + 31 * tick) * (tick % 10 < 4)
        command.discharge_w = (600 + 37 * tick) * (tick % 10 > 5)
        command.dump_w, command.diesel_w = 83 * (tick % 5), 3000 * (tick > 30)
        command.shed, command.alarm = tick & 1, tick >> 1 & 1
        panel.advance(1)
        with heap_locked:
            for beat in range(20):
                hardware.poll(tick * 1000 + beat * 50)
            hardware.read(readings)
            hardware.write(command)
            clock_s = hardware.clock and hardware.clock.read()
        rows.append([dict(readings.__dict__), dict(panel.command().__dict__), clock_s])
    return rows
