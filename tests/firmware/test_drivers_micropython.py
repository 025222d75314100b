"""The drivers and the device models under 32-bit MicroPython, where a large integer allocates."""

import json

import pytest
from msgspec import structs

from headrace.describe.ratings import plant_of
from headrace.describe.wiring import wiring_of
from support.builds import BUILDS, build_site
from support.driver_script import trace
from support.micropython import run_wasm

LOCKED = """
import json
from support.driver_script import trace

print(json.dumps(trace({wiring!r}, {plant!r})))
"""


@pytest.mark.parametrize("name", [*BUILDS, "default"])
def test_a_tick_allocates_nothing_and_gives_the_same_trace_as_cpython(name, tmp_path):
    changes = [("load = { meter", "#")] * (name == "esp32")  # so that one derives its load
    site = build_site("pico" if name == "default" else name, tmp_path, *changes)
    wiring = wiring_of(structs.replace(site, wiring=None) if name == "default" else site)
    rows = json.loads(run_wasm(LOCKED.format(wiring=wiring, plant=plant_of(site))))
    assert rows == trace(wiring, plant_of(site))
    assert not any(readings["output_faults"] for readings, _, _ in rows)
    assert len({outputs["discharge_w"] for _, outputs, _ in rows}) > 10


def test_the_largest_numbers_allocate_nothing():
    script = """
import micropython
from headrace_fw.drivers.curve import interpolate
from headrace_fw.drivers.modbus_numbers import decode, encode

steep = [-32768, -100_000_000, 99999, 100_000_000]
flat = [0, 500_000_000, 100_000_000, -499_999_999]
frame = bytearray(4)
cases = [(kind, high) for kind in "HhIif" for high in (0x4B7F, 0x7F7F, 0x8000, 0xFFFF)]

def run():
    micropython.heap_lock()
    try:
        for kind, high in cases:
            decode(kind, high, 0xFFFF, 0x1FFFF, 17)
            encode(kind, -499_999_999, frame, 0, 2)
        low, high = interpolate(steep, 99998), interpolate(flat, 99_999_999)
    finally:
        micropython.heap_unlock()
    print(low, high)

run()
"""
    low, high = map(int, run_wasm(script).split())
    assert low == pytest.approx(100_000_000, rel=1e-4)
    assert high == pytest.approx(-500_000_000, rel=1e-2)
