"""Sites with a hybrid inverter, and a board whose requests a test can dictate."""

from headrace.describe.examples import example_path
from headrace.describe.inverters import built_in_profiles
from headrace.describe.ratings import limits_of, plant_of
from headrace.describe.site import load_site
from headrace.describe.wiring import wiring_of
from headrace.send.install import install
from headrace.study.simulation.by_modes import MemoryFiles
from headrace_fw.drivers.inverter import reconciler_of
from headrace_fw.inverter.modes import Modes
from headrace_fw.limits import Limits
from headrace_fw.signals import Command, Readings
from headrace_sim.inverters import inverter_of
from headrace_sim.plant import Plant
from support.boards import Twin

PROFILES = list(built_in_profiles())
BY_TCP = ["huawei-luna", "sungrow-sh", "sunspec", "victron-gx"]
SERIAL = [name for name in PROFILES if name not in BY_TCP]
DEYES = ["deye-1p", "deye-1p-large", "deye-3p"]
CANNOT_SELL = ["deye-1p", "deye-1p-large"]
STORING_NO_MODE = ["foxess-h3", "solax-g4"]  # nor can theirs be read back
CURTAILING = [name for name in PROFILES if name not in ("foxess-h3", "sunspec")]
MODES = [
    (name, mode)
    for name in PROFILES
    for mode in ("normal", "hold", "charge", "export")
    if mode != "export" or name not in CANNOT_SELL
]
NOON = "2026-06-01T11:00"
LOAD_W, SOLAR_W, POWER_W = 1800, 600, 2500
_TARGETS = {"normal": 0, "hold": 50, "charge": 95, "export": 20}


def farm(folder, profile, *changes, port=502):
    """`solar-farm` with this profile. Each change is a text and what replaces it."""
    text = example_path("solar-farm").read_text()
    link = f'\naddress = "127.0.0.1"\nport = {port}' * (profile in BY_TCP)
    text = text.replace('profile = "deye-1p"', f'profile = "{profile}"{link}')
    text += 'wifi = { network = "Farm" }\n' * (profile in BY_TCP)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "site.toml").write_text(text)
    return load_site(folder)


def own_profile(folder, name, old, new):
    text = built_in_profiles()[name].read_text()
    assert old in text
    (folder / "mine.toml").write_text(text.replace(old, new, 1))
    return farm(folder, "mine.toml")


def held(site, start=NOON, **steady):
    """A board after `flash --hold`. `steady` gives attributes of its plant, such as `load_w`."""
    twin = Twin(site, start, flashed=False)
    twin.bench.set_world(steady)
    install(twin.link, site, hold=True)
    return twin


def stored(inverter):
    return {key: word for key, word in inverter.settings.items() if key not in inverter.VOLATILE}


SELLING = ("import_limit_kw = 14.0", "import_limit_kw = 14.0\nsell_ratio = 0.6")
TWO_UNITS = ("[wiring]", "count = 2\n[wiring]")
LARGE = ("capacity_kwh = 15.0", "capacity_kwh = 150.0")


class Desk:
    """A reconciler and a simulated inverter, with no line between them and no rules above them."""

    def __init__(self, site, model=None, config=None):
        self.config = config or wiring_of(site)["inverter"]
        self.limits = Limits(limits_of(site))
        self.plant = Plant(plant_of(site))
        self.plant.load_w, self.plant.available_w = LOAD_W, SOLAR_W
        simulated = self.config | ({"simulated_as": model} if model else {})
        self.inverter = inverter_of(simulated, self.plant, 10 * 3600)
        self.owners = dict(self.inverter.settings)
        self.files = MemoryFiles()
        self.readings = Readings()
        self.clock_s = 0
        self.last_write = None  # the board's power fails after the inverter has had so many
        self.boot()
        self.leave(1)

    def boot(self):
        self.reconciler = reconciler_of({"inverter": self.config}, self.limits, self.files)
        self.modes = Modes(self.limits)
        self.modes.may_take_over = True
        self.uptime_s = 0

    def ask(self, mode, seconds=60, target=None, power_w=POWER_W):
        self.modes.state = mode
        self.modes.target_percent = _TARGETS[mode] if target is None else target
        self.modes.power_w = power_w * (mode in ("charge", "export"))
        return self.run(seconds)

    def run(self, seconds, step_s=1):
        """Returns False if the board's power failed."""
        registers = self.reconciler.registers
        for _ in range(seconds // step_s):
            for _ in range(4):
                if self.inverter.writes == self.last_write:
                    return False
                request = registers.next_request()
                reply = self.inverter.answer(bytes(request[:-2]))
                if reply[1:2] == request[1:2]:
                    registers.on_reply(bytearray(reply), 0)
                else:
                    registers.on_no_reply()
            self.reconciler.read(self.readings)
            self.reconciler.step(self.modes, self.uptime_s, self.clock_s, True)
            self.uptime_s += step_s
            self.leave(step_s)
        return True

    def leave(self, seconds):
        """Let the inverter run with no board."""
        command = Command()
        self.inverter.run(command, seconds)
        self.plant.advance(command, seconds)
        self.inverter.elapse(seconds)
        self.clock_s += seconds

    def doing(self):
        """The mode that the battery's power shows."""
        battery_w = self.inverter.battery_w
        if abs(battery_w - (self.plant.load_w - self.plant.available_w)) < 5:
            return "normal"
        return "export" if battery_w > 1300 else "charge" if battery_w < -1300 else "hold"

    def left_alone(self, hours=24):
        """What the battery does in each five minutes, kept at half full so that it always can."""
        done = []
        for _ in range(12 * hours):
            self.plant.stored_wh = self.plant.capacity_wh / 2
            self.leave(300)
            done.append(self.doing())
        self.plant.stored_wh = self.plant.capacity_wh / 2
        return done
