"""Brings the inverter's settings to those of the chosen mode, one careful write at a time.

A write is made only where a register differs. Its block is read until it is steady, the write is
counted in flash, it is sent once, and the block is read back.
"""

from headrace_fw import alarms
from headrace_fw.compat import const
from headrace_fw.inverter.figures import ALL_PASSED, Figures, silence
from headrace_fw.inverter.ledger import OURS, OWNERS, RETURNED, RETURNING, SAVED, Ledger
from headrace_fw.inverter.modes import NORMAL, Modes
from headrace_fw.inverter.registers import Registers
from headrace_fw.inverter.writes import Values, Write
from headrace_fw.signals import Readings
from headrace_fw.states import LONG_AGO_S, StateMachine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.limits import Limits

# In the first four, nothing is written.
NO_ANSWER = "no_answer"
WRONG_MODEL = "wrong_model"
NONSENSE = "nonsense"
READING = "reading"
WRITING = "writing"
IN_PLACE = "in_place"
NOT_TAKEN = "not_taken"  # what is written does not read back
NO_RECORD = "no_record"  # the ledger cannot be read or written

_RESTORE = "restore"
_WITHOUT_VALUES = (NORMAL, _RESTORE)
_SOUND_S = const(10)  # of sense, before the first write
_PATIENCE_S = const(60)  # before a fault is an alarm
_REFRESH_S = const(60)  # of what the inverter forgets by itself
_LONGEST_WRITE_S = const(120)
_TRIES = const(3)
_RETRY_S = const(1800)
_KEPT_FOR_NORMAL = const(5)  # of a day's writes


class Reconciler(StateMachine):
    """Call `read` and then `step` on each tick. A link serves `registers` meanwhile."""

    def __init__(self, config: "dict[str, Any]", limits: "Limits", files: "Any") -> None:
        super().__init__(NO_ANSWER)
        self._limits = limits
        self.registers = Registers(config["blocks"], config["stale_ms"] // limits.tick_ms + 1)
        self.figures = Figures(config, self.registers.words)
        self.ledger = Ledger(config, files)
        writes = [Write(each, self.registers) for each in config["writes"]]
        self._modes = {name: [writes[n] for n in each] for name, each in config["modes"].items()}
        self._values = Values(config["floor_percent"], limits.discharge.rated_w)
        self._checked_blocks = [self.registers.blocks[n] for n in config["checked_blocks"]]
        self.link: Any = None
        self.failed_check = ALL_PASSED
        self.mode = NORMAL  # that is being put in place
        self.spent = False
        self._trouble = NO_ANSWER
        self._trouble_s = self._well_s = 0  # when it was last in each condition
        self._write: Write | None = None  # that is under way
        self._sent = False
        self._failures = 0
        self._failed_s = self._refreshed_s = self._begun_s = LONG_AGO_S
        self._refresh_from = 0  # volatile writes from this one on are made even if in place
        self._has_saved = self.ledger.has_all()

    def read(self, readings: Readings) -> None:
        self.registers.age()
        self._trouble = self._identify()
        if not self._trouble and not self.figures.fill(readings):
            self._trouble = NONSENSE
        if self._trouble:
            silence(readings)

    def step(self, modes: Modes, now_s: int, clock_s: int, clock_trusted: bool) -> None:
        """It may write the board's flash."""
        if self.link:
            self.link.tend(now_s)
        ledger = self.ledger
        if ledger.turn_day(now_s, clock_s + self._limits.utc_offset_s, clock_trusted):
            self.spent = False
        if self._trouble:
            self._trouble_s = now_s
            self._write = self.registers.outgoing = None
            self.enter(self._trouble, now_s)
        elif ledger.damaged:
            self.enter(NO_RECORD, now_s)
        elif now_s - self._trouble_s < _SOUND_S or not self._is_in_charge(modes):
            self.enter(READING, now_s)
        else:
            try:
                self._drive(modes, now_s)
            except OSError:
                self.enter(NO_RECORD, now_s)

        failing = now_s - self._failed_s < _RETRY_S
        if not (self._trouble or self.state == NO_RECORD):
            self._well_s = now_s
        modes.barred = self.spent or failing
        modes.faults = alarms.INVERTER_BUDGET if self.spent else 0
        if failing or self.state == NOT_TAKEN or now_s - self._well_s >= _PATIENCE_S:
            modes.faults |= alarms.INVERTER_FAULT

    def give_back(self) -> None:
        """Put the owner's settings back, and then only read."""
        self.ledger.hand_to(RETURNING if self.ledger.saved else RETURNED)
        self._failures = 0
        self._failed_s = LONG_AGO_S
        self.registers.settings_changed = True

    def resume(self) -> None:
        if self.ledger.custody == RETURNED:
            self.ledger.hand_to(OWNERS)

    def _identify(self) -> str:
        """Why the readings are not to be used, or nothing."""
        registers = self.registers
        if registers.finder and not registers.finder.done:
            return WRONG_MODEL if registers.finder.lacking else NO_ANSWER
        for block in self._checked_blocks:
            if not block.known:
                return NO_ANSWER
        self.failed_check = self.figures.failed_check()
        if self.failed_check != ALL_PASSED:
            return WRONG_MODEL
        return "" if registers.fresh else NO_ANSWER

    def _is_in_charge(self, modes: Modes) -> bool:
        custody = self.ledger.custody
        return custody != RETURNED and (custody != OWNERS or modes.may_take_over)

    def _drive(self, modes: Modes, now_s: int) -> None:
        if not self._all_known(now_s):
            return
        if self._write:
            if self.registers.outgoing is None and not self._write.block.wanted:
                self._go_on(self._write, now_s)
            elif now_s - self._begun_s > _LONGEST_WRITE_S:  # its block is refused, or never steady
                self._write = self.registers.outgoing = None
                self._fail(now_s)
            return

        changed = self._take_request(modes, now_s)
        if self._failures >= _TRIES:
            if not changed and now_s - self._failed_s < _RETRY_S:
                return
            self._failures = 0
        if changed or self.registers.settings_changed or self.state != IN_PLACE:
            self.registers.settings_changed = False
            self._begin_next(now_s)

    def _all_known(self, now_s: int) -> bool:
        """Before the first write, also save the owner's settings, as read twice alike."""
        ready = True
        for block in self.registers.blocks:
            if not block.live and not (block.known and (block.steady or self._has_saved)):
                block.wanted = True
                ready = False
        if not ready:
            lasting = now_s - self._trouble_s > _LONGEST_WRITE_S
            self.enter(NOT_TAKEN if lasting else READING, now_s)
        elif not self._has_saved:
            returning = self.ledger.custody == RETURNING
            self.ledger.save_owners(self.registers.words)
            self._has_saved = True
            if returning:
                self.ledger.hand_to(RETURNING)
        return ready

    def _take_request(self, modes: Modes, now_s: int) -> bool:
        """Returns whether there is anything new to write.

        The inverter goes from the owner's settings to normal first, and from normal back to them.
        So a mix of the two is never a mode that does not end.
        """
        custody = self.ledger.custody
        mode = modes.state if custody == OURS and not modes.barred else NORMAL
        if custody == RETURNING and self.mode == _RESTORE:
            mode = _RESTORE
        changed = mode != self.mode
        self.mode = mode
        if mode in _WITHOUT_VALUES:
            self._refresh_from = len(self._modes[mode])
            return changed

        limits = self._limits
        rating_w = self.figures.sum("rating_w") or max(
            limits.charge.rated_w, limits.discharge.rated_w
        )
        changed |= self._values.ask(modes.target_percent, modes.power_w, rating_w)
        changed |= self._values.cover(self.figures.minute_of_day)
        if changed or now_s - self._refreshed_s >= _REFRESH_S:
            self._refreshed_s = now_s
            self._refresh_from = 0
            return True
        return False

    def _begin_next(self, now_s: int) -> None:
        self.enter(WRITING, now_s)
        writes = self._modes[self.mode]
        for number in range(len(writes)):
            write = writes[number]
            if not self._work_out(write):
                self._fail(now_s)
                return
            if not write.is_in_place() or (write.volatile and number >= self._refresh_from):
                self._write = write
                self._sent = False
                self._begun_s = now_s
                write.block.wanted = True
                return
        self._arrive(now_s)

    def _work_out(self, write: Write) -> bool:
        if self.mode != _RESTORE:
            return write.work_out(self._values)
        for index in range(write.count):
            write.put_back(index, self.ledger.saved[self.ledger.names[write.at + index] or ""])
        return True

    def _go_on(self, write: Write, now_s: int) -> None:
        """Its block has just been read, before the write or after it."""
        if self._sent:
            self._write = None
            if write.is_in_place():
                self._failures = 0
                done = self._modes[self.mode].index(write) + 1
                self._refresh_from = max(self._refresh_from, done)
            else:
                self._fail(now_s)
        elif self._work_out(write) and (write.volatile or self._pay_for(write, now_s)):
            self._sent = True
            self.registers.send(write.request(), write.block)
        else:
            self._write = None

    def _pay_for(self, write: Write, now_s: int) -> bool:
        """A day's last writes are kept for normal, and the owner's settings get a few more."""
        if write.is_in_place():
            return False
        kept = 0 if self.mode == NORMAL else _KEPT_FOR_NORMAL
        if self.ledger.custody == RETURNING:
            kept = -_KEPT_FOR_NORMAL
        if self.ledger.left(write) <= kept:
            self.spent = True
            if kept <= 0:
                self._failures = _TRIES
                self._fail(now_s)
            return False
        self.ledger.spend(write)
        return True

    def _fail(self, now_s: int) -> None:
        self._failures += 1
        if self._failures >= _TRIES:
            self._failed_s = now_s
            self.enter(NOT_TAKEN, now_s)

    def _arrive(self, now_s: int) -> None:
        custody = self.ledger.custody
        if self.mode == _RESTORE:
            self.ledger.hand_to(RETURNED)
            self._has_saved = False
            self.mode = NORMAL
        elif custody == RETURNING:
            self.mode = _RESTORE
        elif custody == SAVED:
            self.ledger.hand_to(OURS)
        else:
            self.enter(IN_PLACE, now_s)
