"""Makes a list of writes, one careful write at a time.

A write is made only where a register differs. Its block is read until it is steady, the write is
counted in flash, it is sent once, and the block is read back.
"""

from headrace_fw.compat import const
from headrace_fw.inverter.ledger import Ledger
from headrace_fw.inverter.registers import Registers
from headrace_fw.inverter.values import Values
from headrace_fw.inverter.writes import Write
from headrace_fw.states import LONG_AGO_S

LONGEST_WRITE_S = const(120)
KEPT_FOR_NORMAL = const(5)  # of a day's writes
_TRIES = const(3)
_RETRY_S = const(1800)


class Writer:
    """Set `restoring` and `kept` for the list in hand. A method may raise OSError."""

    def __init__(self, registers: Registers, ledger: Ledger, values: Values) -> None:
        self._registers = registers
        self._ledger = ledger
        self._values = values
        self.restoring = False  # the saved words are meant, and not the values
        self.kept = 0  # of the day's writes, which this list may not use
        self.spent = False
        self.under_way: Write | None = None
        self._sent = False
        self._stuck = False
        self._failed_s = self._begun_s = LONG_AGO_S

    def has_failed(self, now_s: int) -> bool:
        """Whether it has given a write up of late."""
        return now_s - self._failed_s < _RETRY_S

    def is_stuck(self, now_s: int) -> bool:
        """Whether that was a write of the list in hand."""
        return self._stuck and self.has_failed(now_s)

    def try_again(self) -> None:
        self._stuck = False

    def forget_failures(self) -> None:
        self._stuck = False
        self._failed_s = LONG_AGO_S

    def break_off(self) -> None:
        self.under_way = self._registers.outgoing = None

    def begin_next(self, writes: list[Write], now_s: int) -> bool:
        """Returns True if nothing is left to write."""
        self._stuck = False
        for write in writes:
            if not self._work_out(write):
                self._fail(write, now_s)
                return False
            if not write.passed_over and (write.due or not write.is_in_place()):
                self.under_way = write
                self._sent = False
                self._begun_s = now_s
                if write.block:
                    write.block.wanted = True
                else:
                    self._send(write, now_s)
                return False
        return True

    def go_on(self, now_s: int) -> None:
        """With the write that is under way, once its block has been read or its reply has come."""
        write = self.under_way
        if not write:
            return
        if self._registers.outgoing is not None or (write.block and write.block.wanted):
            if now_s - self._begun_s > LONGEST_WRITE_S:  # its block is refused, or never steady
                self.break_off()
                self._fail(write, now_s)
        elif not self._sent:
            self._send(write, now_s)
        else:
            self.under_way = None
            if write.is_in_place() and (write.block or self._registers.acknowledged):
                write.failures = 0
                write.due = False
            else:
                self._fail(write, now_s)

    def _work_out(self, write: Write) -> bool:
        if not self.restoring:
            return write.work_out(self._values)
        write.put_back(self._ledger.saved, self._ledger.names)
        return True

    def _send(self, write: Write, now_s: int) -> None:
        if self._work_out(write) and (write.volatile or self._pay_for(write, now_s)):
            self._sent = True
            self._registers.send(write.request(), write.block)
        else:
            self.under_way = None

    def _pay_for(self, write: Write, now_s: int) -> bool:
        if write.is_in_place():
            return False
        if self._ledger.left(write) <= self.kept:
            self.spent = True
            if self.kept <= 0:
                self._stuck = True
                self._failed_s = now_s
            return False
        self._ledger.spend(write)
        return True

    def _fail(self, write: Write, now_s: int) -> None:
        """Some writes need not succeed: only the battery can show whether they were needed."""
        write.failures += 1
        if write.failures < _TRIES:
            return
        write.failures = 0
        if not write.block or (write.only_in_mode and self.restoring):
            write.passed_over = True
            write.due = False
        else:
            self._stuck = True
            self._failed_s = now_s
