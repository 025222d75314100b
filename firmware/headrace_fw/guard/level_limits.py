"""The store's highest and lowest level, and no chatter at either."""

from headrace_fw.compat import const
from headrace_fw.states import StateMachine
from headrace_fw.trust.level import Level
from headrace_fw.trust.level_scaling import LevelScaling
from headrace_fw.trust.reading import FAILED

CLEAR = "clear"
REACHED = "reached"

# Waves, noise and a battery's rebound off load take the shown level back from a limit with no work
# done. Only a retreat this far is taken to be real without any.
_FAR_BP = const(1000)


class LevelLimit(StateMachine):
    """Once reached, it holds until work has taken the level a band away again."""

    def __init__(self, scaling: LevelScaling, band_bp: int) -> None:
        super().__init__(CLEAR)
        self._scaling = scaling
        self._band_bp = band_bp
        self._retreat_bp = 0

    def _most_w(self, level: Level, room_bp: int, retreat_bp: int, min_w: int, now_s: int) -> int:
        """On the last tick the power is trimmed, so that the level lands on the limit."""
        if level.state == FAILED:  # it may have shown a limit that the level never reached
            self._retreat_bp = self._band_bp
        most_w = self._scaling.landing_w(room_bp - level.doubt_bp)
        if most_w < min_w:
            if not level.doubt_bp:
                self._retreat_bp = 0
                self.enter(REACHED, now_s)
            return 0
        if self.state == REACHED:
            self._retreat_bp = min(self._retreat_bp + retreat_bp, self._band_bp)
            worked_back = self._retreat_bp == self._band_bp and room_bp >= self._band_bp
            if not worked_back and room_bp < _FAR_BP:
                return 0
            self.enter(CLEAR, now_s)
        return most_w

    def most_w(self, level: Level, min_w: int, now_s: int) -> int:
        raise NotImplementedError


class Ceiling(LevelLimit):
    def most_w(self, level: Level, min_w: int, now_s: int) -> int:
        room_bp = level.limits.max_level_bp - level.level_bp
        retreat_bp = level.drained_bp + level.leaked_bp
        if level.limits.has_flows:
            retreat_bp += level.drawn_bp
        return self._most_w(level, room_bp, retreat_bp, min_w, now_s)


class Floor(LevelLimit):
    def most_w(self, level: Level, min_w: int, now_s: int) -> int:
        if not level.floor_holds:
            return level.limits.discharge.rated_w
        room_bp = level.level_bp - level.limits.min_level_bp
        retreat_bp = level.filled_bp
        if level.limits.has_flows:
            retreat_bp += level.inflow_bp
        return self._most_w(level, room_bp, retreat_bp, min_w, now_s)
