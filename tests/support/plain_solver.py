"""The model of docs/models.md again, a slot and a row at a time, sharing nothing with ours.

It knows a battery, a grid, a shared inverter, flexible loads and every term of a bill.
"""

from collections import defaultdict
from datetime import timedelta
from math import ceil

import highspy


def least_cost(site, given):
    """None if not every load and need can be met."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-5)
    timeline, store, grid = given.timeline, site.storage, site.grid
    hours, slots = timeline.step_h, range(timeline.slots)
    times = [timeline.local_time(slot) for slot in slots]
    flexible = [_load(highs, each, times, hours) for each in site.flexible]
    peaks = {time.month: highs.addVariable() for time in times}
    cost = grid.demand_price_per_kw * sum(peaks.values())
    trades = []
    stored = store.initial_level * store.capacity_kwh
    for slot in slots:
        source = highs.addVariable(0, given.available_kw[slot])
        charge, discharge = (
            highs.addVariable(0, kw) for kw in (store.charge_kw, store.discharge_kw)
        )
        bought = highs.addVariable(0, min(given.import_limit_kw[slot], 1000))
        sold = highs.addVariable(0, min(given.export_limit_kw[slot], 1000))
        level = highs.addVariable(store.min_level * store.capacity_kwh, store.capacity_kwh)
        gained = charge * store.charge_efficiency - discharge * (1 / store.discharge_efficiency)
        highs.addConstr(level - hours * gained - stored == 0)
        stored, passed = level, source + discharge - charge
        moved = sum(each[slot] for each in flexible)
        highs.addConstr(passed + bought - sold - moved == given.load_kw[slot])
        highs.addConstr(passed <= min(site.ac_limit_kw, 1000))
        highs.addConstr(passed >= -min(site.ac_limit_kw, 1000))
        so_far_kw = grid.peak_so_far_kw * (times[slot].month == times[0].month)
        spans = [span.split("-") for span in grid.demand_hours or ["0-24"]]
        if any(int(first) <= times[slot].hour < int(end) for first, end in spans):
            highs.addConstr(bought - peaks[times[slot].month] <= so_far_kw)
        if grid.export_credit_cap == "month" or not grid.store_may_sell:
            selling = highs.addBinary()
            highs.addConstr(sold <= 100 * selling)
            highs.addConstr(bought + discharge * (not grid.store_may_sell) <= 100 - 100 * selling)
            charging = highs.addBinary()
            highs.addConstr(charge <= 100 * charging)
            highs.addConstr(discharge <= 100 - 100 * charging)
        paid = highs.addVariable()
        highs.addConstr(paid <= sold)
        trades.append((times[slot].month, given.cap_period[slot], hours * bought, hours * paid))
        cost = cost + hours * (given.buy_price[slot] * bought - given.sell_price[slot] * paid)
    cost = cost + _by_the_month(highs, grid, trades)
    highs.addConstr(stored >= store.final_level * store.capacity_kwh)
    highs.minimize(cost)
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if optimal else None


def _by_the_month(highs, grid, trades):
    """Caps the kWh that are paid for, and returns what the blocks add."""
    cost, first_month = 0, trades[0][0]
    for month in {each[0] for each in trades}:
        own = [each[1:] for each in trades if each[0] == month]
        so_far_kwh = grid.bought_so_far_kwh * (month == first_month)
        for block in grid.block_adders or ():
            above = highs.addVariable()
            highs.addConstr(
                sum(bought for _, bought, _ in own) - above <= block.above_kwh - so_far_kwh
            )
            cost = cost + block.price * (above - max(so_far_kwh - block.above_kwh, 0))
        for period in {each[0] for each in own} if grid.export_credit_cap else ():
            over = sum(paid - bought for at, bought, paid in own if at == period)
            highs.addConstr(over <= so_far_kwh * (grid.export_credit_cap == "month"))
    return cost


def _load(highs, load, times, hours):
    opens, closes = load.window
    powers, ons, starts, by_day, by_window = [], [], [], defaultdict(list), defaultdict(list)
    for slot, time in enumerate(times):
        minute = 60 * time.hour + time.minute
        inside = opens <= minute < closes if opens < closes else not closes <= minute < opens
        on, start = highs.addIntegral(0, int(inside)), highs.addVariable(0, 1)
        power = highs.addVariable()
        highs.addConstr(power <= load.power_kw * on)
        highs.addConstr(power >= load.machine.min_kw * on)
        highs.addConstr(start >= (on - ons[-1] if ons else on))
        powers.append(power)
        ons.append(on)
        starts.append(start)
        highs.addConstr(sum(starts[-max(ceil(load.min_run_minutes / 60 / hours), 1) :]) <= on)
        by_day[time.date()].append(slot)
        if inside:
            by_window[time.date() + timedelta(closes < opens <= minute)].append(slot)
    for day in by_day.values():
        highs.addConstr(sum(starts[slot] for slot in day) <= (load.max_starts_per_day or 99))
    for ends, slots in by_window.items():
        had, need_kwh = hours * sum(powers[slot] for slot in slots), load.need_kwh
        if ends.weekday() not in load.days:
            highs.addConstr(had == 0)
        elif ends > times[-1].date():  # only what the next morning cannot hold
            highs.addConstr(need_kwh - load.power_kw * closes / 60 <= had <= need_kwh)
        elif ends == times[0].date() and closes < opens:  # the evening before has had the rest
            highs.addConstr(had == min(need_kwh, load.power_kw * hours * len(slots)))
        else:
            highs.addConstr(had == need_kwh)
    return powers
