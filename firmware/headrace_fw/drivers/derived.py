"""What a meter at the grid point says about the powers that have no meter of their own."""

from headrace_fw.limits import GRID_METER_DELAY_S
from headrace_fw.signals import ABSENT, FLEXIBLE_FIELDS, SILENT, Command, Readings, is_measured
from headrace_fw.trust.late_meter import Unexplained


def _known_w(reading_w: int, otherwise_w: int) -> int:
    return reading_w if is_measured(reading_w) else otherwise_w


class Derived:
    """Works out "load_w", "source_w" or both; or else a battery's "charge_w".

    Any other machine without a working meter is taken to do as it was told. With the load and the
    sources both derived only their difference is known, which is all that control needs.
    The flexible loads count as machines, so that a derived load shows their changes at once.
    """

    def __init__(self, names: list[str], tick_ms: int, flexible_loads: int = 0) -> None:
        self._load = "load_w" in names
        self._source = "source_w" in names
        self._charge = "charge_w" in names
        self._flexible_fields = FLEXIBLE_FIELDS[:flexible_loads]
        self._unexplained = Unexplained(tick_ms, GRID_METER_DELAY_S)

    def complete(self, readings: Readings, written: Command) -> None:
        load_w = self._flexible_w(readings, written) if self._load else readings.load_w
        source_w = 0 if self._source or readings.source_w == ABSENT else readings.source_w
        if self._load and source_w == SILENT:  # as at night; the load is then net of the sources
            source_w = 0
        charge_w = ABSENT if self._charge else readings.charge_w
        metered = is_measured(load_w) and is_measured(source_w)
        if metered:
            taken_w = load_w + _known_w(charge_w, written.charge_w) + written.dump_w
            given_w = source_w + _known_w(readings.discharge_w, written.discharge_w)
            given_w += _known_w(readings.diesel_w, written.diesel_w)
            self._unexplained.note(taken_w - given_w)

        # With the grid lost, the balance would only repeat what the machines were told.
        known = metered and is_measured(readings.grid_w) and readings.grid_present != 0
        if known:
            self._unexplained.update(readings.grid_w)
        unexplained_w = self._unexplained.power_w + (load_w if self._load else 0)
        if self._load:
            readings.load_w = max(unexplained_w, 0) if known else SILENT
        if self._source:
            readings.source_w = max(-unexplained_w, 0) if known else SILENT
        if self._charge:
            taken_w = min(max(written.charge_w + unexplained_w, 0), written.charge_w)
            readings.charge_w = taken_w if known else ABSENT

    def _flexible_w(self, readings: Readings, written: Command) -> int:
        total_w = 0
        for field in self._flexible_fields:
            total_w += max(_known_w(getattr(readings, field), getattr(written, field)), 0)
        return total_w
