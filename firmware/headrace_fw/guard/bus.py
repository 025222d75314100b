"""The AC bus: whether it is live, and how a dark one is restarted.

A meter on a dead bus shows no load, so the guard must not wait for one. It asks for a small test
load instead. The usual order of supplies then starts whichever machine can form the bus, and the
machines' meters show whether it did.
"""

from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.signals import ABSENT, IDLE_W, Command
from headrace_fw.states import LONG_AGO_S, StateMachine
from headrace_fw.trust.checks import Checks
from headrace_fw.trust.reading import FAILED, TRUSTED

ON_GRID = "on_grid"
ISLAND = "island"
DARK = "dark"
RESTARTING = "restarting"  # a machine has been told to form it, and no meter shows that yet

# A live bus with no load looks dead. Once it has proved live, it is not tested again for a while:
# where the only test is to start the diesel set, for twice as long each time.
_RETEST_S = const(900)
_LONGEST_RETEST_S = const(4 * 3600)


class Bus(StateMachine):
    def __init__(self, checks: Checks, limits: Limits) -> None:
        super().__init__(ON_GRID if limits.has_grid else DARK)
        self._checks = checks
        self._limits = limits
        self._has_test_load = limits.has_dump and not limits.fixed_dump_w
        self._retest_s = _RETEST_S
        self._idle_until_s = LONG_AGO_S
        self.net_w = 0  # the load less the sources, and never too little to keep the bus formed
        self.test_w = 0  # for the dump load, so that a live bus shows on the meters
        self.fed_from_outside = False  # by the grid or by the sources
        self.seen_dead = False  # a trusted load meter shows nothing of a machine that is on
        self.load_cut_s = LONG_AGO_S  # when load was last shed, gave way, or lost its supply
        self.found_idle = False  # the bus has just proved to be live, with no load on it

    def observe(self, on_grid: bool, last_command: Command, wanted: bool, now_s: int) -> None:
        """`wanted`: a load is expected on the bus."""
        checks = self._checks
        limits = self._limits
        by_diesel = last_command.diesel_w > IDLE_W  # it may stall, and a test of it costs nothing
        if by_diesel:
            self._idle_until_s = LONG_AGO_S
        self.net_w = checks.checked.load_w - checks.checked.source_w
        self.test_w = 0
        self.seen_dead = False
        self.found_idle = False
        if on_grid:
            self.fed_from_outside = True
            self.enter(ON_GRID, now_s)
            return

        load_w = 0 if checks.load.state == FAILED else checks.checked.load_w
        self.fed_from_outside = checks.sure_source_w() > limits.faint_w
        if wanted and not self.fed_from_outside and load_w <= limits.faint_w:
            self.net_w = max(self.net_w, 1)

        given_w = max(checks.readings.discharge_w, checks.readings.diesel_w)
        if load_w > limits.quiet_w:
            self._idle_until_s = LONG_AGO_S
            self._retest_s = _RETEST_S
            self.enter(ISLAND, now_s)
        elif self.fed_from_outside:
            self.enter(ISLAND, now_s)
        elif given_w > limits.faint_w:
            # A machine that gives more than it was told has a load, which a late meter hides.
            unloaded = (
                given_w <= max(last_command.discharge_w, last_command.diesel_w) + limits.faint_w
            )
            self.found_idle = unloaded and self.state == RESTARTING and checks.load.state == TRUSTED
            self._idle_until_s = now_s + self._retest_s
            if by_diesel and wanted:
                self._ask_for_test_load()
            self.enter(ISLAND, now_s)
        else:
            self._restart(
                by_diesel or last_command.discharge_w > 0, wanted and self._can_tell(), now_s
            )

    def _ask_for_test_load(self) -> None:
        self.net_w = max(self.net_w, self._limits.test_load_w)
        self.test_w = self._limits.test_load_w if self._has_test_load else 0

    def _restart(self, supplied: bool, testable: bool, now_s: int) -> None:
        """No meter shows any life."""
        testing = testable and now_s >= self._idle_until_s
        if testing:
            if self._idle_until_s != LONG_AGO_S and not self._has_test_load:
                self._retest_s = min(2 * self._retest_s, _LONGEST_RETEST_S)
                self._idle_until_s = LONG_AGO_S
            self._ask_for_test_load()
        if supplied and not testing:
            self.enter(ISLAND, now_s)
            return
        self.enter(RESTARTING if supplied else DARK, now_s)
        self.seen_dead = supplied and self._checks.load.state == TRUSTED
        if self.seen_dead and self.test_w:
            self.load_cut_s = now_s

    def _can_tell(self) -> bool:
        """Whether a dead machine can be told from an idle bus, or another machine be tried."""
        if self._limits.diesel.rated_w:
            return True
        return self._has_test_load and self._checks.readings.discharge_w != ABSENT
