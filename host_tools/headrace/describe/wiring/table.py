"""The whole wiring table, and the check that a real board may run on it."""

from headrace.common.errors import InputError
from headrace.describe.site import Site
from headrace.describe.site.wiring import Wiring
from headrace.describe.wiring.board import load_board
from headrace.describe.wiring.buses import add_buses
from headrace.describe.wiring.default import default_wiring
from headrace.describe.wiring.flexible import flexible_wirings
from headrace.describe.wiring.inputs import input_configs
from headrace.describe.wiring.inverter import check_inverter, inverter_config, warn_of_inverter
from headrace.describe.wiring.layout import Config, Layout
from headrace.describe.wiring.needs import check_complete, check_protected, derived_readings
from headrace.describe.wiring.outputs import output_configs

VERSION = 1
_SLOW_PWM_HZ = 2400
_BARE_BOARD = Wiring(board="pico")  # all that an inverter with a profile needs


def wiring_of(site: Site) -> Config:
    """The JSON-able table for `headrace_fw.drivers.Hardware`; a default where the site has none."""
    if site.wiring is None:
        config = _default_with_inverter(site) if site.profile else default_wiring(site)
    else:
        config, layout = _lay_out(site, site.wiring)
        _raise_mistakes(site, layout)
    nominal_hz = site.frequency.nominal_hz if site.frequency else 50
    return {"version": VERSION, "nominal_mhz": round(nominal_hz * 1000)} | config


def check_for_real_board(
    site: Site, machine: str = "", micropython: tuple[int, ...] = ()
) -> list[str]:
    """Refuse a site that is not fit for real machines, and return warnings for one that is.

    `machine` is the board's `sys.implementation._machine` and `micropython` its version,
    where they are known.
    """
    if site.wiring is None:
        raise InputError(
            f"{site.path}: a real board needs a [wiring] table, which says what is on each pin. "
            "docs/guides/farm-dam.md has a complete one."
        )
    config, layout = _lay_out(site, site.wiring)
    if micropython == (1, 24, 0) and layout.board.chip == "esp32s3":
        _check_slow_pwm(config, layout)
    check_protected(site, site.wiring, layout)
    if site.profile:
        warn_of_inverter(site, site.profile, site.wiring, layout, machine)
    if machine and not layout.chip.is_in(machine):
        layout.refuse(
            "board",
            f"the {layout.board.name} has an {layout.chip.title}, but the board on this port is "
            f"{machine!r}. Check the port, or name the right board.",
        )
    _raise_mistakes(site, layout)
    return layout.warnings


def _default_with_inverter(site: Site) -> Config:
    """The inverter on its link, and the imaginary board's pins for whatever else there is."""
    config, imaginary = _lay_out(site, _BARE_BOARD)[0], default_wiring(site)
    for part in ("inputs", "outputs"):
        config[part] = {name: each for name, each in imaginary[part].items() if "flexible" in name}
    if site.diesel:
        relay = imaginary["outputs"]["diesel"]["relay"]
        config["outputs"]["diesel"] = {"relay": relay, "relay_w": round(1000 * site.diesel.min_kw)}
    return config | {"chip": None}


def _check_slow_pwm(config: Config, layout: Layout) -> None:
    set_points = [each.get("set_point", {}) for each in config["outputs"].values()]
    if any(each.get("hz", 0) > _SLOW_PWM_HZ for each in set_points):
        layout.refuse(
            "pwm_hz",
            f"MicroPython 1.24.0 cannot make more than {_SLOW_PWM_HZ} Hz on an "
            f"{layout.chip.title}. Lower it, or install MicroPython 1.24.1 or later.",
        )


def _lay_out(site: Site, wiring: Wiring) -> tuple[Config, Layout]:
    layout = Layout(load_board(wiring.board, site.path))
    flexible = flexible_wirings(site, wiring, layout)
    meters = {name: each.power for name, each in flexible.items()}
    config: Config = {
        "chip": layout.board.chip,
        "inputs": input_configs(wiring.inputs, meters, layout),
        "derived": derived_readings(site, wiring, layout),
        "outputs": output_configs(site, wiring, flexible, layout),
    }
    if site.profile:
        config["inverter"] = inverter_config(site, site.profile)
    check_inverter(site, wiring, layout)
    add_buses(config, wiring, layout)
    check_complete(site, wiring, layout)
    return config, layout


def _raise_mistakes(site: Site, layout: Layout) -> None:
    mistakes = layout.mistakes
    if len(mistakes) == 1:
        raise InputError(f"{site.path}: {mistakes[0]}")
    if mistakes:
        listed = "".join(f"\n  {each}" for each in mistakes)
        raise InputError(f"{site.path} has {len(mistakes)} mistakes:{listed}")
