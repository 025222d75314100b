"""Brings the inverter's settings to those of the chosen mode, or back to its owner's."""

from headrace_fw import alarms
from headrace_fw.compat import const
from headrace_fw.inverter.effects import Effects
from headrace_fw.inverter.export_limit import ExportLimit
from headrace_fw.inverter.figures import ALL_PASSED, Figures
from headrace_fw.inverter.ledger import OURS, OWNERS, RETURNED, RETURNING, SAVED, SUSPENDING, Ledger
from headrace_fw.inverter.modes import CURTAIL, NORMAL, Modes
from headrace_fw.inverter.registers import Registers
from headrace_fw.inverter.values import Values
from headrace_fw.inverter.writer import KEPT_FOR_NORMAL, LONGEST_WRITE_S, Writer
from headrace_fw.inverter.writes import Write
from headrace_fw.signals import Readings
from headrace_fw.states import LONG_AGO_S, StateMachine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.limits import Limits

# In the first five, nothing is written.
NO_ANSWER = "no_answer"
WRONG_MODEL = "wrong_model"
NONSENSE = "nonsense"
WRONG_SETTING = "wrong_setting"  # one that the profile requires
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
_LONGEST_SPAN_S = const(60)


class Reconciler(StateMachine):
    """Call `read` and then `step` on each tick. A link serves `registers` meanwhile."""

    def __init__(
        self, config: "dict[str, Any]", limits: "Limits", files: "Any", values: Values
    ) -> None:
        super().__init__(NO_ANSWER)
        self._limits = limits
        self._values = values
        self.registers = registers = Registers(config, config["stale_ms"] // limits.tick_ms + 1)
        self.figures = Figures(config, registers.words)
        self.ledger = Ledger(config, files)
        self.effects = Effects(limits)
        writes = [Write(each, registers, config["unit"]) for each in config["writes"]]
        self._modes = {name: [writes[n] for n in each] for name, each in config["modes"].items()}
        self._writer = Writer(registers, self.ledger, values)
        self.export_limit: ExportLimit | None = None
        if limits.export_limit_w and CURTAIL in self._modes:
            self.export_limit = ExportLimit(registers, self.ledger, values, self._modes[CURTAIL])
        self._refresh_s = config.get("refresh_s", _REFRESH_S)
        self._readings = Readings()
        self.link: Any = None
        self.failed_check = self.unmet_requirement = ALL_PASSED
        self.mode = ""  # that is being put in place
        self.in_force = False  # its writes have all been made
        self._trouble = NO_ANSWER
        self._trouble_s = self._well_s = self._now_s = 0  # when it was last in each condition
        self._refreshed_s = LONG_AGO_S
        self._has_saved = self.ledger.has_all()

    def read(self, readings: Readings) -> None:
        self._readings = readings
        self.registers.note_grid(self.figures.grid_may_be_there())
        self.registers.age()
        self._trouble = self._identify()
        if not self._trouble and not self.figures.fill(readings):
            self._trouble = NONSENSE
        if self._trouble:
            self.figures.silence(readings)

    def step(self, modes: Modes, now_s: int, clock_s: int, clock_trusted: bool) -> None:
        """It may write the board's flash."""
        if self.link:
            self.link.tend(now_s)
        if self.ledger.turn_day(now_s, clock_s + self._limits.utc_offset_s, clock_trusted):
            self._new_day()
        try:
            self._check_requirements()
            self._follow_trial(modes, now_s)
            self._act(modes, now_s)
        except OSError:
            self.enter(NO_RECORD, now_s)
        self._now_s = now_s
        self._report(modes, now_s)

    def give_back(self) -> None:
        """Put the owner's settings back, and then only read."""
        self.ledger.hand_to(RETURNING if self.ledger.has_taken_over() else RETURNED)
        self._writer.forget_failures()
        self.registers.settings_changed = True

    def resume(self) -> None:
        if self.ledger.custody == RETURNED:
            self.ledger.hand_to(OWNERS)

    def _new_day(self) -> None:
        self._writer.spent = False
        if self.export_limit:
            self.export_limit.spent = False
        self.effects.new_day()

    def _identify(self) -> str:
        """Why the readings are not to be used, or nothing."""
        registers = self.registers
        if registers.finder and registers.finder.lacking:
            return WRONG_MODEL
        if not registers.knows_model():
            return NO_ANSWER
        self.failed_check = self.figures.failed_check()
        if self.failed_check != ALL_PASSED:
            return WRONG_MODEL
        return "" if registers.fresh else NO_ANSWER

    def _check_requirements(self) -> None:
        """Where the owner has changed such a setting, ours are no longer safe beside it."""
        ledger = self.ledger
        if self._trouble or ledger.damaged:
            return
        self.unmet_requirement = unmet = self.figures.unmet_requirement(ledger.has_taken_over())
        if unmet != ALL_PASSED and ledger.is_in_our_hands():
            term = self.figures.requirements[unmet]
            ledger.adopt(term.low_at, term.mask, self.registers.words)
            self._suspend()

    def _follow_trial(self, modes: Modes, now_s: int) -> None:
        """However a trial ends, even by a reset, the owner's settings go back."""
        ledger = self.ledger
        if modes.trial and now_s >= modes.trial.until_s:
            modes.trial = None
            modes.may_take_over = False
        if ledger.on_trial != bool(modes.trial) and not ledger.damaged:
            if ledger.on_trial and ledger.is_in_our_hands():
                self._suspend()
            ledger.note_trial(bool(modes.trial))

    def _suspend(self) -> None:
        self.ledger.hand_to(SUSPENDING)
        self._writer.forget_failures()
        self.registers.settings_changed = True

    def _act(self, modes: Modes, now_s: int) -> None:
        custody = self.ledger.custody
        if self._trouble:
            self._trouble_s = now_s
            self._break_off()
            self.enter(self._trouble, now_s)
        elif self.ledger.damaged:
            self.enter(NO_RECORD, now_s)
        elif custody == OWNERS and self.unmet_requirement != ALL_PASSED:
            self.enter(WRONG_SETTING, now_s)
        elif now_s - self._trouble_s < _SOUND_S or not self._is_in_charge(modes):
            self.enter(READING, now_s)
        elif self._all_known(now_s):
            self._watch_effects(modes, min(now_s - self._now_s, _LONGEST_SPAN_S))
            self._drive(modes, now_s)

    def _report(self, modes: Modes, now_s: int) -> None:
        writer, ledger, limit = self._writer, self.ledger, self.export_limit
        failing = writer.has_failed(now_s)
        if not (self._trouble or self.state == NO_RECORD or self.state == WRONG_SETTING):
            self._well_s = now_s
        modes.barred = writer.spent or failing or self.unmet_requirement != ALL_PASSED
        modes.failed = ledger.failed
        modes.given_up = self.effects.given_up
        modes.writes_used_percent = 100 * ledger.most_writes // ledger.budget
        modes.faults = alarms.INVERTER_BUDGET if writer.spent or (limit and limit.spent) else 0
        if self.effects.given_up:
            modes.faults |= alarms.INVERTER_MODE
        failing |= bool(limit and limit.restoring and limit.is_stuck(now_s))
        if failing or self.state == NOT_TAKEN or now_s - self._well_s >= _PATIENCE_S:
            modes.faults |= alarms.INVERTER_FAULT

    def _break_off(self) -> None:
        """What the inverter does not let us read is not known any more."""
        self._writer.break_off()
        if self.export_limit:
            self.export_limit.break_off()
        self.mode = ""
        self.in_force = False

    def _is_in_charge(self, modes: Modes) -> bool:
        if modes.trial and modes.trial.unattended and modes.state == self.mode:
            return False
        custody = self.ledger.custody
        return custody != RETURNED and (custody != OWNERS or modes.may_take_over)

    def _all_known(self, now_s: int) -> bool:
        """Before the first write, also save the owner's settings, as read twice alike."""
        ready = True
        for block in self.registers.blocks:
            if not block.live and not (block.known and (block.steady or self._has_saved)):
                block.wanted = True
                ready = False
        if not ready:
            lasting = now_s - self._trouble_s > LONGEST_WRITE_S
            self.enter(NOT_TAKEN if lasting else READING, now_s)
        elif not self._has_saved:
            self.ledger.save_owners(self.registers.words)
            self._has_saved = True
        return ready

    def _watch_effects(self, modes: Modes, span_s: int) -> None:
        readings = self._readings
        if modes.trial or readings.grid_present != 1:
            return
        if self.in_force and modes.state == self.mode:
            self.effects.watch_battery(modes, readings, span_s)
        if self.export_limit and self.export_limit.is_lowered:
            self.effects.watch_export(readings, span_s)

    def _drive(self, modes: Modes, now_s: int) -> None:
        """The mode's writes go before the export limit's."""
        writer, limit = self._writer, self.export_limit
        writer.go_on(now_s)
        if limit:
            limit.go_on(now_s)
        if writer.under_way or (limit and limit.under_way):
            return

        changed = self._take_request(modes, now_s)
        if changed:
            writer.try_again()
        if writer.is_stuck(now_s):
            self.enter(NOT_TAKEN, now_s)
        elif changed or self.registers.settings_changed or self.state != IN_PLACE:
            self.registers.settings_changed = False
            self.enter(WRITING, now_s)
            if writer.begin_next(self._modes[self.mode], now_s):
                self._arrive(now_s)
        if limit and not writer.under_way:
            curtail = modes.curtails and self.ledger.custody == OURS
            if curtail and not limit.restoring and limit.is_stuck(now_s):
                self.effects.give_up(CURTAIL)
            limit.step(curtail, now_s)
            if limit.under_way and self.state == IN_PLACE:
                self.enter(WRITING, now_s)

    def _take_request(self, modes: Modes, now_s: int) -> bool:
        """Returns whether there is anything new to write.

        The inverter goes from the owner's settings to normal first, and from normal back to them.
        So a mix of the two is never a mode that does not end.
        """
        ledger, writer = self.ledger, self._writer
        may_choose = ledger.custody == OURS and not modes.barred and modes.state in self._modes
        mode = modes.state if may_choose else NORMAL
        if ledger.is_returning() and self.mode == _RESTORE:
            mode = _RESTORE
        # A day's last writes are kept for normal, and the owner's settings get a few more.
        writer.kept = 0 if mode == NORMAL else KEPT_FOR_NORMAL
        if ledger.is_returning():
            writer.kept = -KEPT_FOR_NORMAL
        changed = is_new = mode != self.mode
        if is_new:
            self._begin(mode)
        if mode in _WITHOUT_VALUES:
            return changed

        changed |= self._values.ask(modes, self.figures, is_new)
        self.in_force = self.in_force and not changed
        return self._refresh(modes, changed, now_s)

    def _begin(self, mode: str) -> None:
        self.mode = mode
        self.in_force = False
        self._writer.restoring = mode == _RESTORE
        for write in self._modes[mode]:
            write.passed_over = False
            write.due = not write.block

    def _refresh(self, modes: Modes, changed: bool, now_s: int) -> bool:
        """What the inverter forgets by itself is written again, but for what normal writes too."""
        writes = self._modes[self.mode]
        if not changed:
            if now_s - self._refreshed_s < self._refresh_s:
                return False
            for write in writes:
                if write.due:
                    return False
        self._refreshed_s = now_s
        self._values.follow_sun(modes, self.figures)
        for write in writes:
            if write.volatile and write not in self._modes[NORMAL]:
                write.due = True
                write.passed_over = False
        return True

    def _arrive(self, now_s: int) -> None:
        ledger = self.ledger
        if self.mode == _RESTORE:
            if not (self.export_limit and ledger.export_limit):
                ledger.hand_to(RETURNED if ledger.custody == RETURNING else OWNERS)
                self._has_saved = False
                self.mode = ""
        elif ledger.is_returning():
            self._begin(_RESTORE)
        elif ledger.custody == SAVED:
            ledger.hand_to(OURS)
        else:
            self.in_force = True
            self.enter(IN_PLACE, now_s)
