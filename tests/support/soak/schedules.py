"""Schedules that no planner would write: every level, price and planned power is random."""

import numpy as np

from headrace.common.timeline import Timeline
from headrace.describe.ratings import limits_of, site_id
from headrace.plan.schedule import CURVES
from headrace.plan.schedule.encode import encode
from headrace_fw import schedule as layout
from headrace_fw.limits import Limits
from headrace_fw.signals import FULL_BP


def random_schedule(rng, site, now_unix_s, plans_diesel=True, peak_aim_w=None):
    """A day that starts now, in slots of five minutes, and a repeating week."""
    draw = np.random.default_rng(rng.getrandbits(32)).uniform
    limits = Limits(limits_of(site))
    size_w = max(limits.charge.rated_w, limits.discharge.rated_w, limits.diesel.rated_w, 100)
    dated = Timeline(now_unix_s - now_unix_s % 1800, 300, 288, site.zone)
    week = Timeline(dated.end_unix_s, 3600, 168, site.zone)

    def columns(slots):
        levels = np.sort(draw(-0.3, 1.3, (4, slots)).clip(0, 1), axis=0) * FULL_BP
        buy = draw(-500, 8000, slots)
        return {f"{name}_bp": each for name, each in zip(CURVES, levels, strict=True)} | {
            "buy": buy,
            "sell": buy * 0.6,
            "load_w": draw(0.05, 1, slots) * size_w,
            "source_w": draw(0, size_w, slots) * bool(site.sources),
        }

    plan = {
        "plan_store_w": draw(-1.2, 1.2, dated.slots) * size_w,
        "plan_diesel_w": draw(-3, 1, dated.slots).clip(0) * limits.diesel.rated_w * plans_diesel,
    }
    if limits.has_grid:  # outages are announced for two hours at a time; the real ones pay no heed
        there = np.repeat(draw(0, 1, dated.slots // 24) > 0.15, 24)
        plan["import_limit_w"] = there * float(limits.import_limit_w)
        plan["export_limit_w"] = there * float(limits.export_limit_w)
    tables = {layout.DATED: columns(dated.slots) | plan, layout.WEEK: columns(week.slots)}
    if site.demand_price_per_kw:
        aim_w = draw(0, 0.5, 1) * size_w if peak_aim_w is None else np.array([float(peak_aim_w)])
        tables[layout.FIXED] = {"peak_aim_w": aim_w}
        tables[layout.FIXED]["peak_kept_bp"] = draw(0, 0.5, 1) * FULL_BP
    for table in (layout.DATED, layout.WEEK) if limits.keeps_totals else ():
        tables[table] |= _month_columns(draw, limits, tables[table]["sell"].clip(0), size_w)
    for table in (layout.DATED, layout.WEEK) if limits.has_flows else ():
        for name, flow_lh in (
            ("inflow_lh", limits.most_inflow_lh),
            ("draw_lh", limits.most_draw_lh),
        ):
            tables[table][name] = np.full(len(tables[table]["buy"]), float(flow_lh))
    for number, load in enumerate(site.flexible):
        planned = draw(0, 1, dated.slots) < 0.2
        tables[layout.DATED][f"flexible_{number}_w"] = planned * load.power_kw * 1000
    return encode(site_id(site), dated, week, tables)


def _month_columns(draw, limits, sell, size_w):
    slots = len(sell)
    return {
        "cap_period": np.floor(draw(0, limits.cap_periods, slots)),
        "credit_price": 2 * sell,
        "credit_value": sell,
        "least_balance_wh": draw(-10, 10, slots) * size_w,
        "block_wh": np.full(slots, 20.0 * size_w),
        "block_price": np.full(slots, 2000.0),
        "block_adder": draw(0, 2000, slots),
    }
