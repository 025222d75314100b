"""What a hybrid inverter's modes can deliver of a plan. The solver assumes a battery told a power.

Each difference can only leave the battery fuller, so every planned discharge stays possible, and
nothing more is bought in any slot.
"""

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from headrace.common.timeline import Floats
from headrace.describe.inverters import Profile
from headrace.describe.site import Site
from headrace.plan.accounts import runs
from headrace.plan.dispatch import Dispatch
from headrace.plan.parts import level_gain, most_charge_kw, store_of
from headrace_fw.inverter.modes import CURTAIL
from headrace_fw.parts import Store

_NOISE_KW = 1e-6


def delivered_by_modes(site: Site, profile: Profile, plan: Dispatch) -> Dispatch:
    """The flexible loads and the diesel set do as planned."""
    assert site.storage
    given = plan.conditions
    load_kw = given.load_kw - plan.unserved_kw + plan.flexible_kw + plan.dump_kw - plan.diesel_kw
    surplus_kw = given.available_kw - np.minimum(np.maximum(load_kw, 0), site.ac_limit_kw)

    unsold_kw = np.clip(load_kw - plan.source_kw, 0, plan.discharge_kw)
    discharge_kw = np.where(_buys_back(plan), unsold_kw, plan.discharge_kw)
    # Only the export mode can keep sun out of a battery that has room.
    may_hold_back = site.store_sells & (given.export_limit_kw > 0) & (given.sell_price >= 0)
    discharge_kw = np.minimum(discharge_kw, np.where(may_hold_back, np.inf, (-surplus_kw).clip(0)))
    offered_kw = np.where(may_hold_back, plan.charge_kw, np.maximum(plan.charge_kw, surplus_kw))
    charge_kw, level = _stored(store_of(site), plan, offered_kw, discharge_kw)

    # Sun is turned down only when it has nowhere to go, and never so that more can be bought.
    curtails = bool(profile.modes.curtail) and CURTAIL not in profile.failed
    saleable_kw = np.where(curtails & (given.sell_price < 0), 0.0, given.export_limit_kw)
    saleable_kw = np.where(plan.diesel_kw > 0, plan.export_kw, saleable_kw)
    need_kw = np.maximum(load_kw + charge_kw, 0) - discharge_kw
    passable_kw = site.ac_limit_kw + charge_kw - discharge_kw
    source_kw = np.minimum.reduce([given.available_kw, passable_kw, need_kw + saleable_kw])
    return replace(
        plan,
        source_kw=_above_noise(source_kw),
        charge_kw=charge_kw,
        discharge_kw=_above_noise(discharge_kw),
        import_kw=_above_noise(need_kw - source_kw),
        export_kw=_above_noise(source_kw - need_kw),
        dump_kw=plan.dump_kw + _above_noise(-load_kw - charge_kw),
        level=level,
    )


def _buys_back(plan: Dispatch) -> NDArray[np.bool_]:
    """The slots in which a sale would be bought back for less. The board makes no such sale."""
    given = plan.conditions
    buying = (plan.charge_kw > 0) & (plan.import_kw > 0)
    followed = np.zeros_like(buying)
    for first, end in runs(given.sell_price > given.buy_price):
        followed[first : first + np.flatnonzero(buying[first:end]).max(initial=0)] = True
    return followed


def _stored(
    store: Store, plan: Dispatch, offered_kw: Floats, discharge_kw: Floats
) -> tuple[Floats, Floats]:
    """What the battery takes of each slot's offer, and its level at the slot's end."""
    step_h, level = plan.conditions.timeline.step_h, plan.start_level
    charges_kw, levels = [], []
    for offer_kw, given_kw in zip(offered_kw.tolist(), discharge_kw.tolist(), strict=True):
        level *= store.kept_share(step_h)
        charge_kw = min(offer_kw, most_charge_kw(store, level, store.max_level, step_h))
        charges_kw.append(charge_kw if charge_kw > _NOISE_KW else 0.0)
        level += level_gain(store, charges_kw[-1], given_kw, step_h)
        levels.append(max(level, 0.0))
    return np.array(charges_kw), np.array(levels)


def _above_noise(power_kw: Floats) -> Floats:
    return np.where(power_kw > _NOISE_KW, power_kw, 0.0)
