"""How one series, the load or the sources, has lately compared with its forecast."""

import struct
from array import array

from headrace_fw.compat import const

STEP_S = const(1800)
BINS = const(48)
DAYS = const(7)
PERIODS = const(6)  # of a day, each with its own lasting error
_FAST = 1 / 24  # of a half hour in the recent means: half a day's memory
_SLOW = 1 / 168  # and in the long ones: as long as the ratios reach on average
_LASTING = 1 / 48  # and in its period's error: six days' memory
_HIGHEST_KEPT = 0.999  # of the highest half hour, from each to the next: it halves in two weeks
_MEANS = "<12f"
_MEANS_BYTES = const(48)
STATE_BYTES = _MEANS_BYTES + 4 * DAYS * BINS


class ForecastBias:
    """The ratio of truth to forecast in every half hour of the last seven days."""

    def __init__(self) -> None:
        # Until a day is measured, it stands for a guess up to 15 % either way.
        self._ratios = array("f", (1 + (n // BINS - 3) / 20 for n in range(DAYS * BINS)))
        self.typical_w = -1.0  # the schedule's mean; below zero before the first schedule
        self._recent_w = self._recent_forecast_w = self._long_w = self._long_forecast_w = 0.0
        self._highest_w = 0.0
        self.lasting_errors_w = [0.0] * PERIODS  # how far each period runs above its forecast

    def expect(self, typical_w: float) -> None:
        """Take a new schedule's mean.

        A new forecast may already allow for an error that was learnt here. So as far as it has
        moved towards the truth, that error is given up, or it would count twice.
        """
        if self.typical_w < 0:
            self._recent_w = self._recent_forecast_w = typical_w
            self._long_w = self._long_forecast_w = typical_w
        else:
            floor_w = self._floor_w()
            moved = (typical_w + floor_w) / (self.typical_w + floor_w)
            wanted = sum(self._ratios) / len(self._ratios)
            allowed_for = min(max(moved, min(wanted, 1)), max(wanted, 1))
            for index in range(len(self._ratios)):
                self._ratios[index] /= allowed_for
            raised_w = (self.typical_w + floor_w) * (allowed_for - 1)
            self._recent_forecast_w += raised_w
            self._long_forecast_w += raised_w
            share_left = (wanted - allowed_for) / (wanted - 1) if wanted != 1 else 1
            self.lasting_errors_w = [each * share_left for each in self.lasting_errors_w]
        self.typical_w = typical_w

    def record(self, half_hour: int, true_w: float, forecast_w: float) -> None:
        """Add the means of one half hour, counted from the clock's origin."""
        floor_w = self._floor_w()
        self._ratios[half_hour % (DAYS * BINS)] = (true_w + floor_w) / (forecast_w + floor_w)
        self._recent_w += (true_w - self._recent_w) * _FAST
        self._recent_forecast_w += (forecast_w - self._recent_forecast_w) * _FAST
        self._long_w += (true_w - self._long_w) * _SLOW
        self._long_forecast_w += (forecast_w - self._long_forecast_w) * _SLOW
        self._highest_w = max(self._highest_w * _HIGHEST_KEPT, true_w)
        period = half_hour % BINS * PERIODS // BINS
        errors_w = self.lasting_errors_w
        errors_w[period] += (true_w - forecast_w - errors_w[period]) * _LASTING

    def error_w(self) -> float:
        """How far the last hours ran above their forecast."""
        return self._recent_w - self._recent_forecast_w

    def long_error_w(self) -> float:
        """How far the last days ran above their forecast."""
        return self._long_w - self._long_forecast_w

    def trend(self) -> float:
        """The last hours' ratio over the last days' ratio."""
        return self._ratio(self._recent_w, self._recent_forecast_w) / self._ratio(
            self._long_w, self._long_forecast_w
        )

    def scenario_w(self, day: int, half_hour: int, forecast_w: int, trend: float) -> float:
        """A forecast, bent as the same time of one of the last days was.

        A ratio to a forecast near zero can be huge, so the result is held to what has been seen.
        """
        floor_w = self._floor_w()
        bent_w = (forecast_w + floor_w) * self._ratios[day * BINS + half_hour % BINS] - floor_w
        return min(max(0.0, bent_w) * trend, 1.5 * max(self._highest_w, forecast_w))

    def state(self) -> bytes:
        """STATE_BYTES bytes, for `restore`."""
        means_w = [self.typical_w, self._highest_w, self._recent_w, self._recent_forecast_w]
        means_w += [self._long_w, self._long_forecast_w] + self.lasting_errors_w
        return struct.pack(_MEANS, *means_w) + bytes(self._ratios)

    def restore(self, state: bytes) -> None:
        means_w = struct.unpack_from(_MEANS, state)
        self.typical_w, self._highest_w, self._recent_w, self._recent_forecast_w = means_w[:4]
        self._long_w, self._long_forecast_w = means_w[4:6]
        self.lasting_errors_w = list(means_w[6:])
        self._ratios = array("f", state[_MEANS_BYTES:])

    def _ratio(self, true_w: float, forecast_w: float) -> float:
        return (true_w + self._floor_w()) / (max(forecast_w, 0) + self._floor_w())

    def _floor_w(self) -> float:
        """Added to both sides of a ratio, to keep it sane where the forecast is near zero."""
        return self.typical_w / 10 + 1
