import json
from contextlib import contextmanager, nullcontext

import pytest

from headrace.cli import main
from headrace.common.errors import HeadraceError
from headrace.send.install import install
from support.boards import Twin, running_board
from support.builds import build_site

pytestmark = pytest.mark.slow

PUMP, TURBINE, DIESEL, DUMP, SHED, ALARM = range(1, 7)  # columns of the bench's trace


@pytest.fixture
def held(tmp_path, monkeypatch):
    """Makes a board flashed with its outputs held, which the command then finds on any port."""

    def make(name="pico", *changes, hold=True):
        site = build_site(name, tmp_path, *changes)
        world = {"load_w": 1000, "available_w": 2500}
        twin = Twin(site, flashed=False, world=lambda unix_s: (world, unix_s + 3600))
        install(twin.link, site, hold=hold)
        twin.run(5)
        twin.bench.take_trace()
        monkeypatch.setattr(
            "headrace.commands.commission.connect", lambda _: nullcontext(twin.link)
        )
        return twin

    return make


@pytest.fixture
def commission(tmp_path, capsys):
    def run(*words):
        status = main(["commission", str(tmp_path / "site.toml"), *words])
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


def on_seconds(trace, column):
    times_ms = [row[0] for row in trace]
    return (
        sum(times_ms[at + 1] - times_ms[at] for at, row in enumerate(trace) if row[column]) / 1000
    )


def run_until_pumping(twin):
    for _ in range(60):
        twin.run(10)
        if twin.bench.outputs()[0]:
            return
    pytest.fail("control never started the pump")


def test_pulses_one_output_on_the_virtual_board(tmp_path, commission):
    with running_board(build_site("pico", tmp_path)) as virtual:
        words = ["--pulse", "charge", "--kw", "1.4", "--seconds", "4", "--json"]
        status, printed = commission("--port", virtual.port, *words)
    report = json.loads(printed)
    assert (status, report["findings"]) == (0, [])
    on = [row["readings"]["charge_kw"] for row in report["rows"] if row["output_on"]]
    assert (len(on), on[-1]) == (4, 1.4)
    assert report["rows"][-1]["readings"]["charge_kw"] == 0


def test_watching_leaves_control_alone(held, commission):
    twin = held(hold=False)
    run_until_pumping(twin)
    status, printed = commission("--seconds", "3")
    assert status == 0
    assert printed.splitlines()[0].split()[:3] == ["s", "load_kw", "source_kw"]
    assert printed.splitlines()[3].split()[:3] == ["3", "1.000", "2.500"]
    assert "Nothing in these readings looks wrong." in printed
    assert twin.bench.outputs()[0]


@pytest.mark.parametrize(
    ("output", "column"), [("charge", PUMP), ("discharge", TURBINE), ("dump", DUMP), ("shed", SHED)]
)
def test_a_pulse_moves_only_its_own_output_for_its_time(held, commission, output, column):
    twin = held("island")
    assert commission("--pulse", output, "--seconds", "3")[0] == 0
    twin.run(30)  # and the board stays held
    trace = twin.bench.take_trace()
    assert [on_seconds(trace, each) for each in range(1, 7)] == [
        3 * (each == column) for each in range(1, 7)
    ]


def test_a_diesel_set_takes_load_only_between_warm_up_and_cool_down(held, commission):
    twin = held("island")
    status, said = commission("--pulse", "diesel", "--seconds", "100")
    assert (status, "showed no power" in said) == (0, False)
    trace = twin.bench.take_trace()[1:]
    assert [((row[0] - trace[0][0]) / 1000, row[DIESEL]) for row in trace] == [
        (0, 1), (30, 2400), (40, 1), (100, 0),
    ]  # fmt: skip


def test_a_pulled_cable_leaves_nothing_on_and_control_returns(held):
    twin = held("island", hold=False)
    assert twin.call("commission", 20, "shed", 1, 6)["refused"] == ""
    assert twin.call("commission", 20, "charge", 1100, 6)["refused"] == "busy"
    twin.run(15)
    assert on_seconds(twin.bench.take_trace(), SHED) == 6
    assert twin.bench.outputs() == [0] * 6
    twin.run(10)
    assert twin.bench.outputs()[DUMP - 1]


def test_the_board_refuses_a_pulse_without_end(held):
    twin = held()
    for seconds in (0, -1, 301):
        assert twin.call("commission", 20, "charge", 1000, seconds)["refused"] == "length"
    twin.run(3)
    assert twin.bench.outputs() == [0] * 6


def test_the_turbine_waits_out_the_dead_time_after_a_pulse_of_the_pump(held, commission):
    twin = held()
    assert commission("--pulse", "charge")[0] == commission("--pulse", "discharge")[0] == 0
    trace = twin.bench.take_trace()
    pump_last = max(at for at, row in enumerate(trace) if row[PUMP])
    turbine_first = min(at for at, row in enumerate(trace) if row[TURBINE])
    assert trace[turbine_first][0] - trace[pump_last + 1][0] >= 30_000


def test_a_pump_that_control_was_running_must_rest_first(held, commission):
    twin = held(hold=False)
    run_until_pumping(twin)
    status, printed = commission("--pulse", "charge")
    assert status == 1
    assert "must rest for 17" in printed


def test_control_lets_a_pulsed_pump_rest(held, commission):
    twin = held(
        "island", ("charge_min_rest_minutes = 5", "charge_min_rest_minutes = 1"), hold=False
    )
    assert commission("--pulse", "charge")[0] == 0
    twin.run(50)
    assert twin.bench.outputs()[0] == 0
    run_until_pumping(twin)


def test_the_emergency_stop_ends_a_pulse_for_good(held, commission):
    twin = held()
    twin.call("commission", 20, "discharge", 1000, 10)
    twin.run(2)
    assert twin.bench.outputs()[1]
    twin.bench.set_world({"emergency_stop": 1})
    twin.run(1)
    assert twin.bench.outputs() == [0] * 6
    status, printed = commission("--pulse", "alarm")
    assert (status, "the emergency stop is pressed" in printed) == (1, True)
    twin.bench.take_trace()
    twin.bench.set_world({"emergency_stop": 0})
    twin.run(3)
    assert not any(any(row[1:]) for row in twin.bench.take_trace())


@pytest.mark.parametrize(
    ("switch", "output", "message"),
    [("float_high", "charge", "full"), ("float_low", "discharge", "empty")],
)
def test_a_float_bars_its_machine(held, commission, switch, output, message):
    twin = held()
    twin.bench.panel.faults[switch] = "silent"
    status, printed = commission("--pulse", output)
    assert (status, f"the store is {message}" in printed) == (1, True)
    assert not any(any(row[1:]) for row in twin.bench.take_trace())


@pytest.mark.parametrize(
    ("device", "fault", "message"),
    [
        ("load_w", "reversed", "load: reads below zero"),
        ("charge_w", "reversed", "charge: reads below zero"),
        ("grid_w", "reversed", "grid: moved the wrong way"),
        ("source_w", "silent", "source: no reading"),
        ("charge", "open", "charge: its meter showed no power"),
        ("grid_present", "silent", "grid_present: reads as no grid"),
    ],
)
def test_finds(held, commission, device, fault, message):
    held().bench.panel.faults[device] = fault
    status, printed = commission("--pulse", "charge", "--json")
    assert status == 0
    assert [each[: len(message)] for each in json.loads(printed)["findings"]] == [message]


def test_finds_a_board_that_restarts_when_its_port_is_closed(held, commission, monkeypatch):
    twin = held("pico", ('clock = "ds3231"', ""))

    sessions = []

    @contextmanager
    def connect(port):
        sessions.append(port)
        if len(sessions) == 2:
            raise HeadraceError("cannot open the port")
        yield twin.link
        if len(sessions) == 1:
            twin.power_cycle()

    monkeypatch.setattr("headrace.commands.commission._RESTART_S", 0)
    monkeypatch.setattr("headrace.commands.commission.connect", connect)
    assert "port restarts this board" in commission("--seconds", "1")[1]
    assert twin.call("status")["clock_trusted"]


def test_finds_a_machine_that_runs_while_it_is_off(held, commission):
    held("island", ("diesel = { meter", "charge = { meter")).bench.panel.faults["charge"] = "welded"
    assert "charge: shows 1.10 kW while it is switched off" in commission("--pulse", "alarm")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--pulse diesel", "wires no diesel output"),
        ("--pulse charge --kw 9", "runs from 0.8 to 2.2 kW"),
        ("--pulse charge --kw nan", "runs from 0.8 to 2.2 kW"),
        ("--pulse alarm --kw 1", "only on or off"),
        ("--pulse charge --seconds 301", "from 1 to 300 seconds"),
        ("--kw 1", "Name its output"),
        ("--seconds 0", "1 or more"),
    ],
)
def test_bad_options_are_refused_before_any_port_is_opened(tmp_path, commission, words, message):
    build_site("pico", tmp_path)
    status, printed = commission("--port", str(tmp_path / "no-port"), *words.split())
    assert (status, message in printed) == (2, True)


def test_refuses_a_board_flashed_for_another_site(held, commission, tmp_path):
    twin = held()
    build_site("island", tmp_path)
    assert commission("--pulse", "alarm")[0] == 2
    assert twin.bench.outputs() == [0] * 6
