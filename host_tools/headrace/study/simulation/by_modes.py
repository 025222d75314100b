"""The firmware's reconciler joined straight to a simulated inverter, for the emulator."""

from msgspec.structs import replace

from headrace.describe.inverters import Profile, find_profile
from headrace.describe.site import Site
from headrace.describe.site.inverter import fitted_profile
from headrace.describe.wiring.inverter import inverter_config
from headrace_fw.controller import Controller
from headrace_fw.drivers.inverter import reconciler_of
from headrace_fw.inverter.reconciler import WRITING
from headrace_fw.signals import Command
from headrace_sim.inverters import inverter_of
from headrace_sim.plant import Plant

_MOST_TURNS = 60  # of the reconciler in a tick; a real one has a turn every second
_CRC_BYTES = 2


class MemoryFiles(dict[str, bytes]):
    """Stands in for the board's flash."""

    def read(self, name: str) -> bytes:
        return self.get(name, b"")

    def replace(self, name: str, content: str) -> None:
        self[name] = content.encode()


def _stand_in(site: Site, profile: Profile) -> Profile:
    """A built-in profile that can do the same."""
    selling, generator = bool(site.grid and site.grid.exports), bool(site.diesel)
    count = site.inverter.units_read if site.inverter else 1
    seller = "deye-3p" if generator or count > 1 or profile.charge_takes_surplus else "solis"
    built_in = find_profile(seller if profile.modes.export else "deye-1p", site.path.parent)
    fitted = fitted_profile(built_in, count, selling, generator)
    curtail = fitted.modes.curtail if profile.modes.curtail else ()
    return replace(fitted, modes=replace(fitted.modes, curtail=curtail))


class ModeRig:
    """A profile that names no simulated inverter borrows a built-in one that can do the same."""

    def __init__(self, site: Site, profile: Profile, controller: Controller, plant: Plant) -> None:
        failed = list(profile.failed)
        if not profile.simulated_as:
            profile = _stand_in(site, profile)
        config = inverter_config(site, profile)
        self.files = MemoryFiles()
        self.reconciler = reconciler_of({"inverter": config}, controller.limits, self.files)
        self.reconciler.ledger.note_failed(failed)
        self.inverter = inverter_of(config, plant)
        # A board refreshes a mode many times within one of the emulator's ticks.
        self.inverter.longest_silence_s = profile.refresh_s
        self._controller = controller
        self._command = Command()
        self._live = [each for each in self.reconciler.registers.blocks if each.live]
        self._started = False

    def tick(self, uptime_s: int, clock_s: int, tick_s: int) -> None:
        """The board sees the tick that has passed, as a real one does, and sets up the next."""
        controller, reconciler, inverter = self._controller, self.reconciler, self.inverter
        assert controller.modes
        if not self._started:
            self._started = True
            inverter.clock_s = (inverter.clock_s + clock_s + controller.limits.utc_offset_s) % 86400
            self._advance(1e-3)
            self._exchange(_MOST_TURNS)
        for _ in range(_MOST_TURNS):
            self._exchange(1)
            if not any(each.age_ticks for each in self._live):
                break
        reconciler.read(controller.readings)
        for each in inverter.plant.appliances:
            setattr(controller.readings, each.field, round(each.power_w))
        controller.step(uptime_s, clock_s, True)
        for _ in range(_MOST_TURNS):
            reconciler.step(controller.modes, uptime_s, clock_s, True)
            if reconciler.state != WRITING:
                break
            self._exchange(4)
        self._advance(tick_s)

    def most_writes(self) -> int:
        """To any one stored setting, by the inverter's own count."""
        return max(self.inverter.wear.values(), default=0)

    def _advance(self, dt_s: float) -> None:
        vars(self._command).update(vars(self._controller.command))
        self.inverter.run(self._command, dt_s)
        self.inverter.plant.advance(self._command, dt_s)
        self.inverter.elapse(dt_s)
        for block in self._live:  # or a tick's figures would be of two different minutes
            block.age_ticks = 1

    def _exchange(self, requests: int) -> None:
        registers = self.reconciler.registers
        for _ in range(requests):
            request = registers.next_request()
            reply = self.inverter.answer(bytes(request[:-_CRC_BYTES]))
            if reply[1:2] == request[1:2]:
                registers.on_reply(bytearray(reply), 0)
            else:
                registers.on_no_reply()
            registers.note_grid(self.reconciler.figures.grid_may_be_there())
