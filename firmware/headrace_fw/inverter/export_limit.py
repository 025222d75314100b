"""Curtails by lowering the inverter's export limit to nothing, and puts that limit back.

The grid operator may have set it, and may change it at any time. So what it holds is saved just
before each lowering, and is put back only over our own value.
"""

from headrace_fw.inverter.ledger import Ledger
from headrace_fw.inverter.registers import Registers
from headrace_fw.inverter.values import Values
from headrace_fw.inverter.writer import KEPT_FOR_NORMAL, Writer
from headrace_fw.inverter.writes import Write


class ExportLimit(Writer):
    def __init__(
        self, registers: Registers, ledger: Ledger, values: Values, writes: list[Write]
    ) -> None:
        super().__init__(registers, ledger, values)
        self._lowering = writes
        self._raising = [writes[-1 - number] for number in range(len(writes))]
        self._nothing: dict[str, int] = {}
        self.is_lowered = False

    def step(self, curtail: bool, now_s: int) -> None:
        """Call it while no write is under way."""
        curtail = curtail and not self.spent
        if curtail == self.restoring:
            self.try_again()
        self.restoring = not curtail
        self.kept = KEPT_FOR_NORMAL if curtail else -KEPT_FOR_NORMAL
        self.is_lowered = False
        if self.is_stuck(now_s):
            return
        if curtail:
            self.is_lowered = self.begin_next(self._lowering, now_s)
        elif self._ledger.export_limit and self.begin_next(self._raising, now_s):
            self._ledger.forget_export_limit()

    def _work_out(self, write: Write) -> bool:
        fits = write.work_out(self._values)
        if self.restoring:
            saved = self._ledger.export_limit if write.is_in_place() else self._nothing
            write.put_back(saved, self._ledger.names)
        return fits

    def _pay_for(self, write: Write, now_s: int) -> bool:
        paid = Writer._pay_for(self, write, now_s)
        if paid and not self.restoring:
            self._ledger.save_export_limit(write, self._registers.words)
        return paid
