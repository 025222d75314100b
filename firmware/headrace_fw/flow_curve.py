"""The flow of a pump or a turbine at each power, in small integers."""

from headrace_fw.compat import const
from headrace_fw.limits import WH_PER_LITRE_MM, Limits, Rating

WHOLE = const(1024)  # flows are in these parts of a machine's greatest, and powers in as many steps


class FlowCurve:
    def __init__(self, limits: Limits, rating: Rating, share: float) -> None:
        """Without a curve, each of the machine's watts moves `share` of a watt in the store."""
        self.step_w = step_w = rating.rated_w // WHOLE + 1
        self.powers_w = powers_w = rating.curve[::2]
        stored_w = [each * limits.head_mm * WH_PER_LITRE_MM for each in rating.curve[1::2]]
        if not powers_w:
            powers_w += [max(rating.min_w, step_w), rating.rated_w or 1]
            stored_w = [each * share for each in powers_w]
        self.most_stored_w = int(stored_w[-1]) + 1
        self._flows = [int(each / stored_w[-1] * WHOLE) for each in stored_w]

    def flow(self, power_w: int) -> int:
        low_w = low = 0
        for number in range(len(self._flows)):
            high_w, high = self.powers_w[number], self._flows[number]
            if power_w < high_w:
                steps = (high_w - low_w) // self.step_w or 1
                return low + (high - low) * ((power_w - low_w) // self.step_w) // steps
            low_w, low = high_w, high
        return low
