"""`headrace override` on real MicroPython, and the plan that is made around an override."""

import csv
import json

import pytest

from headrace.cli import main
from headrace.history import load_history
from headrace.send.deliver import plan_and_send
from headrace.send.link import connect
from headrace.send.link.status import read_status
from headrace.send.overrides import Request, set_override
from headrace.watch.pull import pull
from support.boards import RESIDENTIAL, Twin, board_site, running_board

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    site = board_site(tmp_path_factory.mktemp("farm"), load=3.0, tick_s=10)
    with running_board(site) as virtual:
        yield site, virtual


@pytest.fixture
def typed(farm, capsys):
    def run(line, status=0):
        try:
            ended = main([*line.split(), "--port", farm[1].port])
        except SystemExit as stop:
            ended = stop.code
        said = capsys.readouterr()
        assert ended == status, said.err
        return said.out + said.err

    return run


def test_it_is_set_shown_kept_through_a_power_cut_logged_and_ended(farm, typed):
    site, virtual = farm
    said = typed("override charge --to 90% --until 0:40")
    assert said.startswith("You asked to fill the dam to 90 %, until 00:40. The dam is idle")
    virtual.advance(120)
    assert virtual.request("outputs")[0] == pytest.approx(2500, abs=10)
    assert "until 00:40. The dam is filling at 2.50 kW" in typed("status")
    assert json.loads(typed("status --json"))["reason"] == "override_charge"

    virtual.request("power_cycle", 5)
    virtual.advance(900)
    assert virtual.request("outputs")[0] == pytest.approx(2500, abs=10)
    typed(f"pull {site.path}")
    virtual.advance(3000)
    assert virtual.request("outputs")[0] == 0
    assert typed("override") == "No override is in force.\n"
    with connect(virtual.port) as board:  # which it gives up if ever a tick allocates
        assert read_status(board).locks_heap
    typed(f"pull {site.path}")
    assert load_history(site.history_path).columns["override_bits"].tolist() == [1, 1, 1, 0]
    assert json.loads(typed("status --json"))["alarms"] == []


def test_a_new_one_replaces_the_old_and_clear_ends_it(typed):
    typed("override hold --for 1h30m")
    (listed,) = json.loads(typed("override discharge --for 2d --json"))["overrides"]
    assert (listed["action"], listed["level"], listed["left_s"]) == ("discharge", 0.05, 172_800)
    assert "No override" in typed("override clear store")


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("charge", "needs an end"),
        ("charg --for 1h", "Did you mean 'charge'"),
        ("charge --for 8d", "from a minute to 7 days"),
        ("charge --for 2", "not a span"),
        ("charge --for 1h --to 0.9", "such as 90%"),
        ("charge --for 1h --to 120%", "from 0 to 100 %"),
        ("charge 90% --for 1h", "with --to"),
        ("hold --for 1h --to 50%", "takes no level"),
        ("charge --for 1h --to 10%", "no effect. The dam is at"),
        ("discharge --for 1h --to 90%", "no effect. The dam is already down to"),
        ("hold --until 25:00", "not a time"),
        ("hold --until 2020-01-01T00:00", "has passed"),
        ("run-diesel --for 1h", "has no diesel set"),
        ("run-load geyser --for 1h", "has no flexible load"),
        ("hold geyser --for 1h", "takes no name"),
        ("clear diesel", "no part of this plant"),
        ("--for 1h", "go with an action"),
    ],
)
def test_a_mistake_is_named_and_sets_nothing(typed, line, told):
    assert told in typed(f"override {line}", status=2)
    assert "No override" in typed("override")


def test_an_override_that_has_ended_does_not_come_back_with_a_reset(tmp_path):
    twin = Twin(board_site(tmp_path, load=3.0, tick_s=10))
    set_override(twin.link, read_status(twin.link), Request("hold", 0.1))
    twin.run(400)
    twin.power_cycle(5)
    assert read_status(twin.link).overrides == []


def test_the_plan_is_what_the_board_then_does(tmp_path):
    """The override empties the dam at night, when the plan would have filled it."""
    site = board_site(tmp_path, load=RESIDENTIAL, tick_s=30)
    twin = Twin(site)
    free = plan_and_send(site, twin.link, "now", 1, tmp_path).dispatch
    set_override(twin.link, read_status(twin.link), Request("discharge", 3, 0.2))
    outcome = plan_and_send(site, twin.link, "now", 1, tmp_path)
    planned = outcome.dispatch
    assert free.level[5] >= 0.5
    assert planned.level[5] == pytest.approx(0.2, abs=0.01)
    assert planned.level[6:14].max() > 0.6  # it is filled again for the morning's peak
    assert "Until 03:00, this plan follows an override." in outcome.forecast.notes
    with (tmp_path / "plan.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 48

    twin.run(6 * 3600 + 60)
    pull(twin.link, site, read_status(twin.link))
    levels = load_history(site.history_path).columns["level"]
    assert levels[[11, 23]] == pytest.approx(planned.level[[5, 11]], abs=0.04)
