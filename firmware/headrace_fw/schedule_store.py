"""The files of the schedule in force, of the one that waits, and of what is learnt."""

from headrace_fw import files
from headrace_fw.active_schedule import ActiveSchedule
from headrace_fw.compat import const
from headrace_fw.schedule import Schedule, ScheduleError, StoredSchedule

INCOMING = "incoming.bin"
_NEXT = "next.bin"
CURRENT = "schedule.bin"
LEARNT = "learnt.bin"

_SAVE_EVERY_S = const(3600)


class ScheduleStore:
    """Schedules stay on the flash. Only a page of the one in force is held in memory."""

    def __init__(self, active_schedule: ActiveSchedule, site_id: int) -> None:
        self._active_schedule = active_schedule
        self._site_id = site_id
        self._saved_hour: int | None = None
        self.waiting: tuple[str, int, int] | None = None  # its id, start and end
        try:
            self._note_waiting(self._open(_NEXT))
        except ScheduleError:
            pass
        self._use_current()

    def accept(self) -> None:
        """Check the file that the host has sent. ScheduleError leaves all as it was."""
        try:
            schedule = self._open(INCOMING)
            files.rename(INCOMING, _NEXT)
            self._note_waiting(schedule)
        finally:
            files.remove(INCOMING)

    def promote_if_due(self, clock_s: int) -> None:
        """Tomorrow's schedule waits for as long as today's has dated slots left."""
        if not self.waiting:
            return
        now = self._active_schedule.schedule
        if now and now.start_clock_s <= clock_s < min(now.end_clock_s, self.waiting[1]):
            return
        self.waiting = now = None
        files.rename(_NEXT, CURRENT)
        self._use_current()

    def prepare(self, clock_s: int) -> None:
        """Before a tick: read the page that it needs, and once an hour store what is learnt."""
        try:
            self._turn_page(clock_s)
        except ScheduleError:  # someone has copied another file over it
            self._use_current()
            self._turn_page(clock_s)
        hour = clock_s // _SAVE_EVERY_S
        if hour != self._saved_hour:
            at_boot = self._saved_hour is None
            self._saved_hour = hour
            if not at_boot:
                self._save_learning()

    def _turn_page(self, clock_s: int) -> None:
        schedule = self._active_schedule.schedule
        if schedule and not schedule.holds(clock_s):
            schedule.table_at(clock_s)

    def _save_learning(self) -> None:
        learner = self._active_schedule.learner
        try:
            if learner:
                files.replace(LEARNT, learner.state(self._site_id))
        except MemoryError:
            pass  # it takes 3 kB in one piece; the next hour tries again

    def _restore_learning(self, schedule: Schedule) -> None:
        learner = self._active_schedule.learner
        try:
            if learner:
                learner.restore(files.read(LEARNT), self._site_id)
                learner.use(schedule)
        except MemoryError:
            pass  # it learns afresh

    def _note_waiting(self, schedule: Schedule) -> None:
        self.waiting = (schedule.schedule_id, schedule.start_clock_s, schedule.end_clock_s)

    def _use_current(self) -> None:
        active_schedule = self._active_schedule
        had_learner = active_schedule.learner is not None
        active_schedule.use(None)  # frees the old one's memory
        try:
            schedule = self._open(CURRENT)
            active_schedule.use(schedule)
            if not had_learner:
                self._restore_learning(schedule)
        except (ScheduleError, OSError):
            active_schedule.use(None)

    def _open(self, name: str) -> Schedule:
        schedule = StoredSchedule(files.HOME + name)
        if schedule.site_id != self._site_id:
            raise ScheduleError("planned for another site")
        return schedule
