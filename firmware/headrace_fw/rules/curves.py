"""Rule curves: four levels say what the store should do, whatever the load turns out to be.

The site's own surplus or deficit moves the level as far as one curve, and the grid as far as
another. A machine starts only a band short of its curve, and then runs until it gets there.
"""

from headrace_fw import reasons
from headrace_fw.compat import const
from headrace_fw.limits import Rating
from headrace_fw.rules.request import Request
from headrace_fw.signals import FULL_BP, Command
from headrace_fw.slot import Slot

_PACE_STEPS = const(64)
_SLOWEST_PACE = const(8)  # of those steps
_BLEND_STEPS = const(32)
_RUNS_ON_PART = const(
    8
)  # a running machine goes on until the mean is an eighth of it the wrong way


def apply(request: Request, slot: Slot, last_command: Command) -> None:
    """Where both directions would pay, the machine that runs goes on."""
    if last_command.discharge_w:
        request.store_w = -_discharge_w(request, slot, True) or _charge_w(request, slot, False)
    else:
        charge_w = _charge_w(request, slot, last_command.charge_w > 0)
        request.store_w = charge_w or -_discharge_w(request, slot, False)


def keep_for_outage(request: Request) -> None:
    """An outage is overdue, so this slot's curves are for a site with no grid. It may yet come."""
    request.store_w = max(-request.net_w, 0)
    request.target_bp = request.limits.max_level_bp


def _charge_w(request: Request, slot: Slot, running: bool) -> int:
    pump = request.limits.charge
    from_bp = request.level_bp + request.drift_bp
    level_bp = from_bp + (0 if running else request.limits.band_bp)
    cannot_wait = running or request.is_running_dry
    surplus_w = -request.mean_net_w + _runs_on_w(request, pump, running)
    own_bp = slot.surplus_charge_bp
    grid_bp = slot.grid_charge_bp

    power_w = 0
    if surplus_w > 0 and level_bp < own_bp:
        target_bp = min(_blend_bp(grid_bp, own_bp, surplus_w, pump.min_w), FULL_BP)
        if level_bp < target_bp:
            need_ms = (target_bp - from_bp) * request.limits.fill_ms_per_bp
            power_w = _paced_w(pump, need_ms, request.left_s, cannot_wait)
            power_w = min(power_w, max(-request.net_w, pump.min_w, 1))
            request.target_bp = target_bp
            request.reason = reasons.STORE_SURPLUS
    if request.available.import_w and level_bp < grid_bp:
        if surplus_w > 0 and own_bp < grid_bp:  # selling pays more than buying
            grid_bp = _blend_bp(grid_bp, own_bp, surplus_w, pump.rated_w)
        need_ms = (grid_bp - from_bp) * request.limits.fill_ms_per_bp
        paced_w = _paced_w(pump, need_ms, request.left_s, cannot_wait)
        if level_bp < grid_bp and paced_w > power_w:
            power_w = paced_w
            request.target_bp = grid_bp
            request.reason = reasons.CHARGE_FROM_GRID
    return min(power_w, request.charge_w)


def _discharge_w(request: Request, slot: Slot, running: bool) -> int:
    turbine = request.limits.discharge
    from_bp = request.level_bp + request.drift_bp
    level_bp = from_bp - (0 if running else request.limits.band_bp)
    deficit_w = request.mean_net_w + _runs_on_w(request, turbine, running)
    own_bp = slot.load_discharge_bp
    grid_bp = slot.export_discharge_bp

    power_w = 0
    if deficit_w > 0 and level_bp > own_bp:
        target_bp = _blend_bp(grid_bp, own_bp, deficit_w, turbine.min_w)
        if level_bp > target_bp:
            need_ms = (from_bp - target_bp) * request.limits.drain_ms_per_bp
            power_w = _paced_w(turbine, need_ms, request.left_s, running)
            power_w = min(power_w, max(request.net_w, turbine.min_w, 1))
            request.target_bp = target_bp
            request.reason = reasons.COVER_LOAD
    if request.limits.export_limit_w and request.available.export_w and level_bp > grid_bp:
        if deficit_w > 0 and own_bp > grid_bp:  # selling pays more than buying
            grid_bp = _blend_bp(grid_bp, own_bp, deficit_w, turbine.rated_w)
        need_ms = (from_bp - grid_bp) * request.limits.drain_ms_per_bp
        paced_w = _paced_w(turbine, need_ms, request.left_s, running)
        if level_bp > grid_bp and paced_w > power_w:
            power_w = paced_w
            request.target_bp = grid_bp
            request.reason = reasons.SELL_FROM_STORE
    return max(min(power_w, request.discharge_w - request.limits.reserve_w), 0)


def _runs_on_w(request: Request, machine: Rating, running: bool) -> int:
    """Hysteresis on the power, while the load ripples."""
    rippling = request.net_w != request.mean_net_w
    return machine.rated_w // _RUNS_ON_PART if running and rippling else 0


def _paced_w(machine: Rating, need_ms: int, left_s: int, cannot_wait: bool) -> int:
    """The power that arrives as the slot ends, so that a moving curve costs no new start.

    `need_ms` is how long it would take at the rating. A machine that cannot run so low waits.
    """
    need_s = max(need_ms // 1000, 0)
    if need_s >= left_s:
        return machine.rated_w
    pace = max(need_s * _PACE_STEPS // left_s + 1, _SLOWEST_PACE)
    power_w = machine.rated_w * pace // _PACE_STEPS
    if power_w >= machine.min_w:
        return power_w
    return machine.min_w if cannot_wait else 0


def _blend_bp(grid_bp: int, own_bp: int, own_w: int, power_w: int) -> int:
    """The level for a machine that meets only `own_w` of its power on the site."""
    if own_w >= power_w:
        return own_bp
    return grid_bp + (own_bp - grid_bp) * (own_w * _BLEND_STEPS // power_w) // _BLEND_STEPS
