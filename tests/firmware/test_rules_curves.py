import pytest

from headrace_fw import reasons
from headrace_fw.signals import NO_LIMIT_W
from support.schedules import Rules

CURVES = {
    "grid_charge_bp": 2000,
    "surplus_charge_bp": 6000,
    "load_discharge_bp": 4000,
    "export_discharge_bp": 8000,
    "buy": 8000,
    "sell": 4000,
}
OFF_GRID = {"import_limit_w": 0, "export_limit_w": 0}
DIESEL = {"rated_w": 8000, "min_w": 2000, "may_charge": 1}


@pytest.mark.parametrize(
    ("level_bp", "net_w", "store_w", "reason"),
    [
        (1000, 1000, 2550, reasons.CHARGE_FROM_GRID),
        (3000, -1000, 1000, reasons.STORE_SURPLUS),
        (3000, 1000, 0, reasons.HOLD_FOR_LATER),
        (5000, 1000, -1000, reasons.COVER_LOAD),
        (7000, -1000, 0, reasons.SELL_SURPLUS),
        (9000, -1000, -2550, reasons.SELL_FROM_STORE),
    ],
)
def test_each_band_has_its_action_and_reason(level_bp, net_w, store_w, reason):
    command = Rules(CURVES).decide(3000 + net_w, 3000, level_bp)
    assert (command.store_w, command.reason) == (store_w, reason)


def test_a_level_that_hovers_at_a_curve_starts_the_pump_once():
    rules = Rules(CURVES)
    levels_bp = [1700, 1900, 1990, 2010, 1990, 2010, 1900, 1810]
    assert [rules.decide(1000, 0, each).charge_w > 0 for each in levels_bp] == [1] * 3 + [0] * 5


def test_the_pump_is_paced_to_arrive_as_the_slot_ends():
    charge_w = Rules(CURVES).decide(1000, 0, 1500, clock_s=0).charge_w
    assert charge_w * 0.5 == pytest.approx(500, rel=0.05)  # 5 % of 10 kWh in half an hour


def test_a_fixed_speed_pump_waits_so_as_to_run_on_into_the_next_slot():
    rules = Rules(CURVES, charge={"min_w": 2550})
    assert rules.decide(1000, 0, 1500, clock_s=0).charge_w == 0
    assert rules.decide(1000, 0, 1500, clock_s=1200).charge_w == 2550


def test_a_fixed_speed_pump_stops_between_the_two_curves_as_the_surplus_carries_it():
    def charge_w(surplus_w):
        return Rules(CURVES, charge={"min_w": 2550}).decide(0, surplus_w, 4500).charge_w

    assert (charge_w(500), charge_w(2200)) == (0, 2550)


def test_grid_limits_bend_the_store():
    weak = Rules(CURVES | {"import_limit_w": 1500, "export_limit_w": 300})
    assert weak.decide(1000, 0, 1000).charge_w == 500
    helped = weak.decide(3000, 0, 1000)
    assert (helped.discharge_w, helped.reason) == (1500, reasons.IMPORT_LIMIT)
    assert weak.decide(0, 1000, 9000).charge_w == 700
    assert weak.decide(0, 1000, 10000).dump_w == 700


def test_the_reserve_is_spent_only_when_the_grid_is_lost():
    rules = Rules(None, store={"reserve_bp": 2000, "reserve_w": 1000})
    assert rules.decide(2500, 0, 5000).discharge_w == 1550
    assert rules.decide(2500, 0, 2400).discharge_w == 0
    lost = rules.decide(2500, 0, 2400, grid_present=0)
    assert (lost.discharge_w, lost.reason) == (2500, reasons.GRID_LOST)


def test_when_paid_to_buy_the_sources_are_curtailed():
    command = Rules(CURVES | {"buy": -800, "export_limit_w": 0}).decide(1000, 2000, 1000)
    assert (command.dump_w, command.grid_w) == (2000, 3550)


def test_without_a_schedule_or_a_trusted_clock_it_consumes_its_own():
    for rules, trusted in ((Rules(None), True), (Rules(CURVES), False)):
        command = rules.decide(1000, 0, 1000, trusted=trusted)
        assert (command.store_w, command.reason) == (-1000, reasons.SELF_CONSUMPTION)
        assert rules.decide(0, 1000, 9000, trusted=trusted).store_w == 1000


def test_a_machine_with_a_rest_time_ignores_a_passing_surplus():
    rules = Rules(None, charge={"min_rest_s": 300}, grid={"export_limit_w": 0})
    for _ in range(900):
        rules.decide(2000, 1000)
    passing = [rules.decide(500, 1000) for _ in range(30)]
    assert all(each.charge_w == 0 < each.discharge_w for each in passing)
    assert [rules.decide(500, 1000) for _ in range(900)][-1].charge_w == 500


def zoned(calls=None, **diesel):
    levels = {f"zone_{n}_bp": 1000 * (n + 1) for n in range(6)}
    rules = {
        "zone_start_w": [1, 400, 800, 1200, 1600, 2000, NO_LIMIT_W // 100],
        "zone_floor_w": 8000,
        "zone_ceiling_w": 8000,
    }
    return Rules(
        levels | (calls or {}),
        rules,
        {"diesel_band_bp": 500},
        grid=OFF_GRID,
        diesel=DIESEL | diesel,
    )


def test_the_lower_the_level_the_smaller_the_shortfall_that_starts_the_diesel():
    assert zoned().decide(1000, 0, 4500).store_w == -1000
    started = zoned().decide(1000, 0, 2500)
    assert (started.diesel_w, started.charge_w) == (3550, 2550)
    assert zoned().decide(4000, 0, 9000).reason == reasons.DIESEL_NEEDED


def test_a_running_diesel_goes_on_through_its_band_but_not_beside_a_full_store():
    rules = zoned()
    assert [rules.decide(850, 0, each).diesel_w > 0 for each in (2900, 3400, 3600)] == [1, 1, 0]
    rules = Rules({f"zone_{n}_bp": 10000 for n in range(6)}, grid=OFF_GRID, diesel=DIESEL)
    assert [rules.decide(850, 0, each).diesel_w > 0 for each in (9000, 10000)] == [1, 0]


def test_the_diesel_replaces_a_dearer_grid():
    rules = Rules(CURVES | {"diesel_from_w": 3000, "diesel_up_to_w": 8000}, diesel=DIESEL)
    assert rules.decide(2500, 0, 3000).diesel_w == 0
    assert rules.decide(5000, 0, 3000).diesel_w == 5000


def test_starts_that_are_kept_are_spent_on_need_and_not_on_saving_fuel():
    def starts(starts_left, load_w):
        rules = zoned({"diesel_starts_kept": 2})
        rules.available.diesel_starts_left = starts_left
        return rules.decide(load_w, 0, 2500).diesel_w > 0

    assert (starts(3, 1000), starts(2, 1000), starts(1, 4000)) == (True, False, True)


@pytest.mark.parametrize(
    ("kept", "starts_left", "level_bp", "runs_on"),
    [(2, 2, 9000, False), (2, 1, 10000, True), (0, 0, 9000, True), (0, 0, 10000, False)],
)
def test_a_set_that_is_short_of_starts_runs_on(kept, starts_left, level_bp, runs_on):
    rules = zoned({"diesel_starts_kept": kept})
    rules.decide(4000, 0, 9000)
    rules.available.diesel_starts_left = starts_left
    assert (rules.decide(500, 0, level_bp).diesel_w > 0) == runs_on


def test_a_set_runs_on_between_an_ovens_peaks_but_does_not_start_for_such_a_load():
    rules = zoned({"diesel_hold_w": 2000})
    assert rules.decide(2200, 0, 9000).diesel_w == 0
    for _ in range(600):
        rules.decide(5000, 0, 9000)
    running = [rules.decide(500, 0, 9000).diesel_w > 0 for _ in range(600)]
    assert all(running[:240])
    assert not any(running[330:])


def test_a_set_warms_up_for_the_next_slots_load():
    rules = zoned({"diesel_due": 1}, warm_up_s=60)
    running = [rules.decide(500, 0, 9000, clock_s=each).diesel_w > 0 for each in (1600, 1720, 1799)]
    assert running == [False, True, True]
    assert rules.command.reason == reasons.DIESEL_STANDING_BY
