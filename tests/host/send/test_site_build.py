"""The build of one site's firmware: that it does what the source does, and carries no more."""

import ast
import os
import subprocess
import sys

import pytest
from msgspec.structs import replace

from headrace.common.errors import HeadraceError
from headrace.send import firmware
from headrace.send.link import connect
from headrace.send.link.status import read_status
from headrace.send.release import release_files, settings_of
from headrace.send.schedule import send_schedule
from headrace.send.site_build import board_files
from headrace.send.site_build.build import build
from headrace.send.site_build.fixed_names import MICROPYTHON_MEMBERS
from headrace.send.site_build.known import is_limits
from headrace.study.virtual import world_of
from headrace_fw.decide import ORIGIN_LEARNT
from headrace_sim.devices import peripherals, wifi
from headrace_sim.virtual.chip import Timer
from support.boards import Twin, board_site, running_board, schedule_for
from support.inverters import farm
from support.micropython import run_wasm
from support.site_builds import (
    BuiltTwin,
    bench_caller,
    in_build_terms,
    misadventures,
    seen_through,
    site_of,
)

pytestmark = pytest.mark.slow

SEEDS = range(100, 100 + int(os.environ.get("BUILD_SITES", "12")))


def firmware_nodes():
    return [node for text in firmware.source().values() for node in ast.walk(ast.parse(text))]


def files_in(site, learns=False):
    built = build(settings_of(site, virtual=True), learns=learns)
    return {file for file, _ in built.source_map.functions.values()}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_sites_build_does_what_the_source_does(seed, tmp_path):
    site = site_of(seed, tmp_path)
    source, built = Twin(site), BuiltTwin(site)
    steps = misadventures(seed, site, source.bench.panel.possible_faults(), 40)
    runs = [seen_through(steps, each.link, bench_caller(each), 40) for each in (source, built)]
    for expected, seen in zip(*runs, strict=True):
        assert seen == expected
        assert not seen[1]["fault"]


def test_a_build_learns_plans_again_and_logs_as_the_source_does(tmp_path):
    site = board_site(tmp_path, load=2.4, tick_s=10)
    site = replace(site, grid=replace(site.grid, sell_ratio=None))
    twins = [kind(site, world=world_of(site, load_scale=2)) for kind in (Twin, BuiltTwin)]
    schedule = schedule_for(site, days=3)
    for twin in twins:
        send_schedule(twin.link, schedule)
        origins = [twin.run(3600) or read_status(twin.link).origin for _ in range(60)]
        assert ORIGIN_LEARNT in origins
    for name in ("log/1", "log/2", "learnt.bin", "state.json"):
        assert twins[0].files[f"/headrace/{name}"] == twins[1].files[f"/headrace/{name}"]


def test_a_site_gets_none_of_what_it_lacks(tmp_path):
    dam = files_in(board_site(tmp_path))
    inverter = files_in(farm(tmp_path, "deye-1p"))
    assert {"trust/dam_level.py", "guard/watch.py", "drivers/adc.py"} <= dam - inverter
    assert {"inverter/modes.py", "drivers/modbus.py", "trust/battery_level.py"} <= inverter - dam
    lacking = {"guard/diesel_set.py", "flexible/loads.py", "inverter/sunspec.py", "costs.py"}
    assert not lacking & (dam | inverter)
    assert "costs.py" in files_in(board_site(tmp_path), learns=True)
    assert "inverter/sunspec.py" in files_in(farm(tmp_path, "sunspec"))


def test_code_that_only_starts_the_firmware_is_gone_once_it_runs(tmp_path):
    runtime = BuiltTwin(board_site(tmp_path)).runtime
    assert type(runtime).__init__ is None


def test_the_same_site_always_gives_the_same_build(tmp_path):
    """A fault that the board has stored must find its map again after another `flash`."""
    site = board_site(tmp_path)
    script = (
        "import sys, pathlib; from headrace.describe.site import load_site;"
        "from headrace.send.release import settings_of;"
        "from headrace.send.site_build.build import build;"
        "settings = settings_of(load_site(pathlib.Path(sys.argv[1])), virtual=True);"
        "print(build(settings, learns=False).source_map.name)"
    )
    other = subprocess.check_output([sys.executable, "-c", script, site.path], text=True)
    assert other.strip() == build(settings_of(site, virtual=True), learns=False).source_map.name


@pytest.mark.parametrize(("version", "name"), [(6, "headrace_fw.mpy"), (7, "firmware.txt")])
def test_bytecode_is_sent_only_if_it_matches_the_board(tmp_path, version, name):
    files = release_files(settings_of(board_site(tmp_path), virtual=True), "a", version)
    assert f"/headrace/a/{name}" in files


def test_a_computer_without_mpy_cross_sends_source(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    monkeypatch.setattr(board_files, "_compiled", board_files._compiled.__wrapped__)
    files = release_files(settings_of(board_site(tmp_path), virtual=True), "a", 6)
    assert "/headrace/a/firmware.txt" in files


@pytest.mark.parametrize("as_source", [False, True])
def test_a_traceback_names_the_file_line_and_names_of_the_source(tmp_path, monkeypatch, as_source):
    if as_source:
        monkeypatch.setattr(board_files, "as_bytecode", lambda build, version: None)
    lines = firmware.source()["headrace_fw/runtime.py"].decode().splitlines()
    line = [each.strip() for each in lines].index("hardware.read(controller.readings)") + 1
    spoil = """
from headrace_fw import runtime
board = runtime.current
board.hardware.read = lambda readings: board.clock.by_hand
"""
    with running_board(board_site(tmp_path)) as virtual:
        in_a_request = r'File "remote\.py", line \d+, in serve'
        with pytest.raises(HeadraceError, match=in_a_request), connect(virtual.port) as board:
            board.call("set_clock")
        with connect(virtual.port) as board:
            board.run(in_build_terms(board, spoil))
            virtual.advance(2)
            fault = read_status(board).fault
    assert f'File "runtime.py", line {line}, in _tick' in fault
    assert "'Clock' object has no attribute 'by_hand'" in fault


def test_the_limits_go_by_the_names_that_the_build_knows_them_by():
    """And nothing changes them, since the build takes them for constants."""
    for node in firmware_nodes():
        match node:
            case ast.arg(annotation=annotation) if annotation and "Limits" in _words(annotation):
                assert node.arg == "limits"
            case ast.Assign(targets=targets, value=value) if is_limits(value):
                assert all(map(is_limits, targets)), ast.unparse(node)
            case ast.Attribute(ctx=ast.Store()):
                owners = [each for each in ast.walk(node.value) if is_limits(each)]
                assert not owners, ast.unparse(node)


def _words(annotation):
    return ast.unparse(annotation).replace("'", " ").split()


def test_no_name_is_shortened_that_micropython_or_a_device_has_too():
    script = """
import array, io, ulab
kinds = [int, str, bytes, bytearray, list, dict, tuple, memoryview, array.array, io.StringIO]
print(*[name for kind in kinds + [ulab.numpy.ndarray, type((x for x in ()))] for name in dir(kind)])
"""
    stand_ins = [getattr(peripherals, name) for name in ("Pin", "ADC", "PWM", "SoftI2C", "UART")]
    stand_ins += [wifi.Wifi, wifi._Socket, wifi._Poll, Timer]
    native = set(run_wasm(script).split()).union(*map(dir, stand_ins))
    own = {node.name for node in firmware_nodes() if isinstance(node, ast.FunctionDef)}
    own |= {
        node.attr
        for node in firmware_nodes()
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    }
    assert {"read", "value", "poll"} <= own & native <= MICROPYTHON_MEMBERS
