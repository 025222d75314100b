"""The water of a working dam: its machines' flows, its spillway, and what is drawn from it."""

from headrace_fw.signals import Readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WATER_N_M3 = 9810
_PEAK_FLOW = 0.9  # a pump is chosen so that its best efficiency lies a little below its full flow
_HALVINGS = 30


class Tabulated:
    """A machine that does just what its curve says. Below the first row, a pump lifts nothing."""

    def __init__(self, rows: "list[Any]", wh_per_m3: float, is_pump: bool) -> None:
        self._rows: list[tuple[float, float]] = [(1000 * kw, m3_h * wh_per_m3) for kw, m3_h in rows]
        self._is_pump = is_pump

    def stored_w(self, power_w: float) -> float:
        first_w, first_stored_w = self._rows[0]
        if power_w < first_w:
            # A turbine at no load still takes water. A pump's lift ends soon below its least speed.
            share = power_w / first_w
            if self._is_pump:
                return first_stored_w * max(4 * share - 3, 0.0)
            return first_stored_w * (0.5 + share / 2) if power_w > 0 else 0.0
        for number in range(1, len(self._rows)):
            (low_w, low), (high_w, high) = self._rows[number - 1], self._rows[number]
            if power_w < high_w:
                return low + (high - low) * (power_w - low_w) / (high_w - low_w)
        return self._rows[-1][1]


class Centrifugal:
    """A pump on a drive of variable speed, against a head and a pipe's friction.

    At full speed its head falls from `shut_off_m` with the square of the flow, and its efficiency
    is a parabola in the flow. By the affinity laws, flow goes with speed and head with its square,
    and the efficiency at like points stays the same. Flows here are shares of the full flow.
    """

    def __init__(self, values: "dict[str, Any]", wh_per_m3: float) -> None:
        full_kw, full_m3_h = values["pump_curve"][-1]
        self._full_w, self._full_stored_w = 1000 * full_kw, full_m3_h * wh_per_m3
        self._head_m, self._friction_m = values["head_m"], values["friction_m"]
        self._shut_off_m = values["shut_off_head_m"]
        self._last = (0.0, 0.0)

    def stored_w(self, power_w: float) -> float:
        if power_w != self._last[0]:
            low, high, share = 0.0, 1.0, power_w / self._full_w * self._power(1.0)
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                low, high = (middle, high) if self._power(middle) <= share else (low, middle)
            self._last = (power_w, low * self._full_stored_w)
        return self._last[1]

    def _power(self, flow: float) -> float:
        """In proportion to the power that this flow takes."""
        head_m = self._head_m + self._friction_m * flow**2
        droop_m = self._shut_off_m - self._head_m - self._friction_m
        speed = ((head_m + droop_m * flow**2) / self._shut_off_m) ** 0.5
        like_flow = flow / speed / _PEAK_FLOW
        return float(flow * head_m / (like_flow * (2 - like_flow)))


class Dam:
    def __init__(self, values: "dict[str, Any]") -> None:
        self._wh_per_m3 = wh_per_m3 = _WATER_N_M3 * float(values["head_m"]) / 3600
        self._crest_wh: float = values["max_level"] * values["capacity_wh"]
        self.pump: Tabulated | Centrifugal | None = None
        if values["shut_off_head_m"]:
            self.pump = Centrifugal(values, wh_per_m3)
        elif values["pump_curve"]:
            self.pump = Tabulated(values["pump_curve"], wh_per_m3, True)
        rows = values["turbine_curve"]
        self.turbine = Tabulated(rows, wh_per_m3, False) if rows else None
        self.has_meter, self._has_switch = bool(values["draw_meter"]), values["draw_switch"]
        self._met_share = 0.0  # of the draw, in the last tick
        self.leak_m3_h = 0.0  # which no meter sees
        self._totals_wh = [0.0, 0.0, 0.0, 0.0]

    def stored_w(self, flow_m3_h: float) -> float:
        return flow_m3_h * self._wh_per_m3

    def sense(self, readings: Readings, draw_m3_h: float, is_empty: bool) -> None:
        draw_m3_h *= self._met_share if is_empty else 1
        if self.has_meter:
            readings.draw_lh = int(1000 * draw_m3_h + 0.5)
        if self._has_switch:
            readings.draw_on = 1 if draw_m3_h else 0

    def after(
        self,
        stored_wh: float,
        machines_wh: tuple[float, float],
        flows_m3_h: tuple[float, float],
        hours: float,
    ) -> float:
        """The stored energy after so many hours. Only the inflow goes over the spillway."""
        pumped_wh, released_wh = machines_wh
        inflow_wh, draw_wh = (self.stored_w(each) * hours for each in flows_m3_h)
        stored_wh += pumped_wh + inflow_wh - released_wh - draw_wh
        spilt_wh = min(max(stored_wh - self._crest_wh, 0.0), inflow_wh)
        short_wh = min(max(-stored_wh, 0.0), draw_wh)
        self._met_share = 1 - short_wh / draw_wh if draw_wh else 0.0
        for number, moved_wh in enumerate((pumped_wh, released_wh, spilt_wh, short_wh)):
            self._totals_wh[number] += moved_wh
        return max(stored_wh - spilt_wh - self.leak_m3_h * self._wh_per_m3 * hours, 0.0)

    def take_totals(self) -> dict[str, float]:
        names = ("pumped_m3", "released_m3", "spilt_m3", "short_m3")
        totals = {name: self._totals_wh[n] / self._wh_per_m3 for n, name in enumerate(names)}
        self._totals_wh = [0.0, 0.0, 0.0, 0.0]
        return totals
