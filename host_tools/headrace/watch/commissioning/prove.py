"""Tries each of a hybrid inverter's modes on site, and whether it ends with no board."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from msgspec.structs import replace

from headrace import __version__
from headrace.common.errors import HeadraceError
from headrace.describe.inverters import Profile
from headrace.describe.inverters.proof import (
    FAILED,
    PASSED,
    UNTESTED,
    Proof,
    Result,
    read_proof,
    write_proof,
)
from headrace.describe.ratings import limits_of
from headrace.describe.site import Site
from headrace.send.link import Board
from headrace.send.link.status import read_status
from headrace.watch.commissioning import verdicts
from headrace.watch.commissioning.hybrid import await_inverter, named_settings, why_not_driven
from headrace.watch.commissioning.trials import NotInForceError, Trials
from headrace.watch.commissioning.verdicts import Sample, Verdict
from headrace_fw.inverter import ledger
from headrace_fw.inverter.effects import least_shown_w
from headrace_fw.inverter.modes import CHARGE, CURTAIL, EXPORT, HOLD, NORMAL
from headrace_fw.inverter.trial import BRIEF, UNATTENDED
from headrace_fw.limits import Limits

LAPSE_MINUTES = 40  # a Deye's slots lie on half hours, and a Solis's time-out can be as long
_MARGIN_BP = 500  # from a level limit
_FULL_ENOUGH_BP = 9000
_STEADY_S = 20


def prove(board: Board, site: Site, tell: Callable[[Result], None]) -> Proof:
    """`tell` gets each result as it comes. The board and the site's folder both get the outcome."""
    profile, store = site.profile, site.storage
    assert profile
    assert store
    assert site.inverter
    earlier = read_proof(site.path, profile.name)
    _require_ready(board, site)
    trials, results = Trials(board, site), []
    try:
        for result in _Tests(trials, site, profile).run():
            results.append(_with_earlier_failure(result, earlier))
            tell(results[-1])
        proof = Proof(
            date=datetime.fromtimestamp(board.now_unix_s(), UTC).date().isoformat(),
            headrace=__version__,
            profile=profile.name,
            units=site.inverter.count,
            battery_kwh=store.capacity_kwh,
            battery_kw=(store.charge_kw, store.discharge_kw),
            results=tuple(results),
            settings=named_settings(profile, trials.owners_settings),
        )
        board.call("note_failed_modes", proof.failed_modes)
        write_proof(site.path, proof)
    finally:
        trials.put_settings_back()
    return proof


def _require_ready(board: Board, site: Site) -> None:
    await_inverter(board)
    status = read_status(board)
    if not status.inverter or status.inverter.failed is None:
        raise HeadraceError(
            "the board's firmware is too old for this. Run `headrace flash --hold`."
        )
    if why := why_not_driven(site, status.inverter):
        raise HeadraceError(f"inverter: {why}")
    if status.inverter.custody in (ledger.RETURNING, ledger.RETURNED):
        raise HeadraceError("the board leaves this inverter alone. Run `headrace flash --hold`.")
    if status.readings["grid_present"] != 1:
        raise HeadraceError(
            "the modes act only while the grid is there. Try again when it is back."
        )


def _with_earlier_failure(result: Result, earlier: Proof | None) -> Result:
    """Only a pass undoes a failure."""
    for each in earlier.results if earlier and result.verdict == UNTESTED else ():
        if each.test == result.test and each.verdict == FAILED:
            return each
    return result


class _Tests:
    def __init__(self, trials: Trials, site: Site, profile: Profile) -> None:
        self._trials = trials
        self._profile = profile
        self._limits = limits = Limits(limits_of(site))
        self._least_w = least_shown_w(limits)
        own = profile.modes
        usable = {
            CURTAIL: own.curtail,
            HOLD: own.hold,
            CHARGE: own.charge and limits.grid_may_charge,
            EXPORT: own.export and limits.export_limit_w,
        }
        self._modes = [mode for mode, is_usable in usable.items() if is_usable]
        self._passed: dict[str, int] = {}  # the power at which each did

    def run(self) -> Iterator[Result]:
        for mode in self._modes:
            yield self._confirmed(mode)
        for ending, modes in self._endings().items():
            test = f"{ending} with no board"
            try:
                yield Result(test, *self._lapse(modes), modes=modes)
            except NotInForceError as error:
                yield Result(test, UNTESTED, str(error), modes=modes)

    def _confirmed(self, mode: str) -> Result:
        """A failure counts only if it comes twice alike, since the load may have changed."""
        first = self._try(mode)
        if first.verdict == PASSED or not first.battery_kw:
            return first
        second = self._try(mode)
        if second.verdict == FAILED and first.verdict != FAILED:
            return replace(second, verdict=UNTESTED, says=verdicts.UNSTEADY[1])
        return second

    def _try(self, mode: str) -> Result:
        try:
            before = self._trials.measure(NORMAL)
            power_w = self._power_w(before) if mode in (CHARGE, EXPORT) else 0
            if why := self._why_not_now(mode, power_w, before):
                return Result(mode, UNTESTED, why, (mode,))
        except NotInForceError as error:
            return Result(mode, UNTESTED, str(error), (mode,))
        try:
            during = self._trials.measure(mode, power_w)
        except NotInForceError as error:
            return Result(mode, FAILED if error.refused else UNTESTED, str(error), (mode,))

        asked_w = -power_w if mode == CHARGE else power_w
        if power_w:
            verdict, says = verdicts.of_power(asked_w, before, during, self._least_w)
        else:
            judge = verdicts.of_hold if mode == HOLD else verdicts.of_curtailing
            verdict, says = judge(before, during, self._least_w)
        if verdict == PASSED:
            self._passed[mode] = power_w
        return Result(
            mode,
            verdict,
            says,
            (mode,),
            asked_w / 1000,
            (before.battery_w / 1000, during.battery_w / 1000),
            (before.grid_w / 1000, during.grid_w / 1000),
        )

    def _power_w(self, before: Sample) -> int:
        """A quarter of the rating, or enough more to stand out from what it does anyway."""
        rated_w = min(self._limits.charge.rated_w, self._limits.discharge.rated_w)
        return round(max(rated_w / 4, abs(before.battery_w) + 2 * self._least_w))

    def _why_not_now(self, mode: str, power_w: int, now: Sample) -> str:
        limits, least_w = self._limits, self._least_w
        if mode == CURTAIL:
            sells = now.grid_w < -2 * least_w
            return (
                "" if sells else "Nothing is being sold. Try on a sunny day, with a full battery."
            )
        if mode == CHARGE:
            if now.level_bp > min(limits.max_level_bp - _MARGIN_BP, _FULL_ENOUGH_BP):
                return "The battery is too full."
            fits = power_w <= min(limits.charge.rated_w, limits.import_limit_w - now.net_w)
        elif now.level_bp < limits.min_level_bp + limits.reserve_bp + _MARGIN_BP:
            return "The battery is too empty."
        elif mode == HOLD:
            short = now.net_w > 2 * least_w
            return (
                "" if short else "The battery has too little load. Switch on a kettle or a heater."
            )
        else:
            passable_w = (limits.ac_limit_w or limits.discharge.rated_w) - now.source_w
            sellable_w = limits.export_limit_w + now.net_w
            fits = power_w <= min(limits.discharge.rated_w, passable_w, sellable_w)
        return "" if fits else "The load or the sun leaves no room for it. Try at a quieter time."

    def _endings(self) -> dict[str, tuple[str, ...]]:
        """The modes, by what is to end them."""
        profile = self._profile
        endings: dict[str, tuple[str, ...]] = {}
        for mode in self._modes if profile.ends != "never" else ():
            if mode != CURTAIL:
                own = set(getattr(profile.modes, mode)) - set(profile.modes.normal)
                ending = "time-out" if any(each.volatile for each in own) else "timer"
                endings[ending] = (*endings.get(ending, ()), mode)
        return endings

    def _lapse(self, modes: tuple[str, ...]) -> Verdict:
        mode = next((m for m in (CHARGE, EXPORT, HOLD) if m in modes and m in self._passed), None)
        if not mode:
            return UNTESTED, "None of the modes that it ends has passed."
        trials, limits, power_w = self._trials, self._limits, self._passed[mode]
        trials.put_in_force(mode, power_w, BRIEF)
        acted, normal_s = False, 0
        for waited_s in range(0, 60 * LAPSE_MINUTES, trials.step_s):
            now = trials.sample(mode, power_w, UNATTENDED)
            if not limits.min_level_bp + 100 < now.level_bp < limits.max_level_bp - 100:
                return UNTESTED, "The battery reached its limit first."
            covers_w = min(max(now.net_w, -limits.charge.rated_w), limits.discharge.rated_w)
            is_normal = abs(now.battery_w - covers_w) < self._least_w
            acted |= not is_normal
            normal_s = normal_s + trials.step_s if is_normal else 0
            if acted and normal_s >= _STEADY_S:
                return PASSED, f"Left alone, the {mode} ended after {waited_s / 60:.0f} minutes."
        if not acted:
            return verdicts.UNSTEADY
        return FAILED, (
            f"Left alone, the {mode} did not lapse in {LAPSE_MINUTES} minutes, so a dead board "
            "would leave it on."
        )
