"""Each profile against pymodbus, whose registers are laid out here from the profiles' sources."""

import asyncio
import json
import socket
import threading
from contextlib import closing, contextmanager

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from headrace.describe.ratings import limits_of
from headrace.describe.wiring import wiring_of
from headrace_fw.signals import SILENT
from support.inverter_client import Client
from support.inverters import BY_TCP, SERIAL, farm
from support.micropython import run_unix

# At 13:07 the sun gives 3 kW, of which 1.2 go to the load, 1.3 to the battery and 0.5 to the grid.
SHOWN = {"level_bp": 6300, "source_w": 3000, "load_w": 1200, "charge_w": 1300, "grid_w": -500}
SHOWN |= {"discharge_w": 0, "grid_present": 1, "state": "in_place"}
DEYE_SLOTS = [0, 1300, 1430, 1500, 1530, 1600, *[5000] * 6]
DEYE = {0: [3], 23: [0x0F0D, 0x0700], 184: [63, 0, 1000, 2000], 190: [-1300], 194: [1], 213: [1]}
DEYE |= {244: [2], 274: [0x44] * 6, 417: [0]}
DEYE_CHARGING = {230: [49, 0, 1], 248: [0xFF], 250: DEYE_SLOTS, 268: [15, 80, 15], 274: [4, 5, 4]}
SUNSPEC = {40000: [0x5375, 0x6E53, 1, 65]}

# For each: the units' registers, and what they hold once it is told to charge to 80 % at 2.5 kW.
DEVICES = {
    "deye-1p": (
        {1: DEYE | {16: [50000, 0], 169: [-500], 178: [1200]}}, DEYE_CHARGING
    ),
    "deye-1p-large": (
        {1: DEYE | {16: [0x7100, 0x0002], 169: [-50], 178: [120]}}, DEYE_CHARGING
    ),
    "deye-3p": (
        {1: {0: [5], 63: [0x0F0D, 0x0700], 142: [1], 552: [5], 588: [63, 0, -1300], 625: [-500]}
            | {111: [1], 653: [1200], 672: [1500, 1500, 0, 0], 1109: [0]}},
        {128: [49, 0, 1], 146: [0xFF], 148: DEYE_SLOTS, 166: [15, 80, 15], 172: [0, 1, 0]},
    ),
    "growatt-sph": (
        {1: {1: [0, 30000], 38: [2304], 43: [3601], 48: [13, 7], 1009: [0, 0, 0, 13000, 0, 63]}
            | {1029: [0, 5000], 1037: [0, 12000], 1124: [0]}},
        {1090: [50, 80, 1], 1100: [0x0D07, 0x0E25, 1], 1082: [0]},
    ),
    "solis": (
        {1: {33057: [0, 3000], 33094: [4998], 33139: [63], 33147: [1100, 100, 0, 1300]}
            | {33263: [0, 500], 35000: [0x2060], 43110: [35], 43140: [0]}},
        {43135: [1, 250]},
    ),
    "goodwe-et": (
        {247: {35001: [10000], 35005: [0x4B45, 0x5455], 35019: [19], 35101: [0x0F0D, 0x0700]}
            | {35105: [0, 3000], 35113: [-1, -1], 35136: [1], 35172: [1200], 35182: [-1, -1300]}
            | {36025: [0, 500], 37007: [63], 47511: [1], 47555: [0xFF7F], 47570: [0]}},
        {47000: [3], 47547: [0x0D07, 0x0E25, 0xFF7F, -25, 80, 0], 47555: [0x007F]},
    ),
    "victron-gx": (
        {100: {800: [0x6330], 811: [1000], 817: [400, 400, 400, -700, 100, 100], 826: [1]}
            | {832: [0x6A1D, 0x84D4], 842: [1300, 63], 850: [2000], 2900: [10, 100, 1], 5430: [0]}},
        {2901: [150], 5420: [150], 5423: [4, 0, 3893, 0, 80, 0x6A1D, 0x84D4, 2]},
    ),
    "huawei-luna": (
        {0: {30000: [0x5355, 0x4E32], 32064: [0, 3000], 32080: [0, 1700], 37113: [0, 500]}
            | {37760: [630, 0, 2], 37765: [0, 1300], 47418: [1000]}},
        {47083: [5], 47087: [1], 47100: [1], 47246: [0, 0, 2500]},
    ),
    "sungrow-sh": (
        {1: {4999: [0x0E03], 5016: [3000, 0], 13000: [0x0003], 13007: [1200, 0, 500, 0]}
            | {13021: [1300, 630], 13086: [0x55]}},
        {13049: [3, 0xAA, 2500], 13079: [20]},
    ),
    "solax-g4": (
        {1: {0: [0x4833, 0x3441], 0x0A: [1000, 2000], 0x16: [1300], 0x1C: [63], 0x46: [500, 0]}
            | {0x130: [0]}},
        {0x7C: [4, 1], 0x82: [180], 0x88: [180, -2500, -1]},
    ),
    "foxess-h3": (
        {247: {30000: [0x48, 0x33], 31002: [1000], 31005: [2000], 31015: [5001]}
            | {31026: [700, -100, -100, 400, 400, 400], 31036: [-1300, 0, 63], 44003: [0]}},
        {44000: [1, 60, 0, 500]},
    ),
    "sunspec": (
        {
            1: SUNSPEC | {40069: [103, 50], 40083: [17000, -1, 5001, -2], 40121: [120, 130]}
            | {40253: [160, 88, 0, 0, 1], 40261: [4], 40274: [100], 40294: [200], 40314: [130]}
            | {40334: [-1], 40343: [124, 24, 10000], 40351: [6300], 40365: [-2, 0, 0, -2, -1, 0]},
            200: SUNSPEC | {40069: [203, 105], 40077: [2301], 40084: [-1], 40087: [-5000]}
            | {40091: [-1], 40176: [-1, 0]},
        },
        {40348: [2], 40355: [-2500, 10000], 40358: [300], 40360: [1]},
    ),
}  # fmt: skip


NO_CLOCK = ('clock = "ds3231"', "")


def device(unit, runs):
    first, last = min(runs), max(runs)
    words = [0] * (last + len(runs[last]) - first)
    for address, values in runs.items():
        words[address - first : address - first + len(values)] = [each & 0xFFFF for each in values]
    return SimDevice(unit, SimData(first, values=words, datatype=DataType.REGISTERS))


@contextmanager
def serving(name):
    """Yields the port, and a check that the registers are as a charge should leave them."""
    units, charging = DEVICES[name]

    async def start():
        devices = [device(*each) for each in units.items()]
        framer = FramerType.SOCKET if name in BY_TCP else FramerType.RTU
        peer = ModbusTcpServer(devices, framer=framer, address=("127.0.0.1", 0))
        await peer.serve_forever(background=True)
        return peer

    def call(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(30)

    def assert_charging():
        for address, values in charging.items():
            held = call(peer.async_getValues(min(units), 3, address, len(values)))
            assert (address, held) == (address, [each & 0xFFFF for each in values])

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    peer = call(start())
    try:
        yield peer.transport.sockets[0].getsockname()[1], assert_charging
    finally:
        call(peer.shutdown())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def on_micropython(site, patience):
    script = f"""
import json
from support.inverter_client import Client
wiring, tables = json.load(open("settings.json"))
client = Client(0, wiring, tables, "./", {patience})
if client.run(30, "charge", 80, 2500)["state"] == "in_place":
    client.run_with_no_heap(65)
print(json.dumps(client.run(3, "charge", 80, 2500)))
"""
    settings = json.dumps([wiring_of(site), limits_of(site)]).encode()
    return json.loads(run_unix(script, files={"settings.json": settings}))


@pytest.mark.parametrize("name", SERIAL)
def test_a_serial_profile_reads_and_charges(name, tmp_path):
    site = farm(tmp_path, name, NO_CLOCK)
    with (
        serving(name) as (port, assert_charging),
        closing(Client(port, wiring_of(site), limits_of(site), f"{tmp_path}/")) as client,
    ):
        shown = client.run(110, "charge", 80, 2500)
        for _ in range(10):  # on a busy computer the server's replies time out, and are tried again
            if shown["state"] != "in_place":
                shown = client.run(60, "charge", 80, 2500)
        assert {key: shown[key] for key in SHOWN} == SHOWN
        assert_charging()


@pytest.mark.parametrize("name", BY_TCP)
def test_a_tcp_profile_reads_and_charges_from_micropython(name, tmp_path):
    with serving(name) as (port, assert_charging):
        shown = on_micropython(farm(tmp_path, name, NO_CLOCK, port=port), patience=50_000)
        assert {key: shown[key] for key in SHOWN} == SHOWN
        assert_charging()


@pytest.mark.parametrize("listens", [True, False])
def test_ticks_go_on_past_a_server_that_is_mute_or_absent(listens, tmp_path):
    """A call that waited for the mute one would never return."""
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen(1)
        shown = on_micropython(
            farm(tmp_path, "victron-gx", NO_CLOCK, port=server.getsockname()[1]), 0
        )
    assert (shown["state"], shown["load_w"]) == ("no_answer", SILENT)
