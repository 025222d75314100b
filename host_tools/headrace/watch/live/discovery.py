"""The topics of a site, and the messages by which Home Assistant finds its entities.

A name of the user's goes only into a `name` field. Topics, ids and templates hold its slug.
"""

import re
from binascii import crc32
from collections.abc import Iterator
from typing import Any

from headrace import __version__
from headrace.send.obstacles import RUN_LOAD, SKIP_LOAD
from headrace.send.overrides import LONGEST_HOURS, USUAL_HOURS
from headrace.send.plant_now import LOAD, store_name
from headrace_fw import overrides as fw
from headrace_fw.flexible.load import NEED

PLAN = "Follow the plan"
OPTIONS = {
    fw.CHARGE: "Charge",
    fw.HOLD: "Hold",
    fw.DISCHARGE: "Discharge",
    fw.SELF_CONSUMPTION: "Self-consumption",
    fw.RUN_DIESEL: "Run",
    fw.STOP_DIESEL: "Stop",
    RUN_LOAD: "Run",
    SKIP_LOAD: "Skip",
    NEED: "Need",
}
# What the next override will be given: each number's name, unit, least, most and first value.
SETTINGS = {
    "hours": ("Override length", "h", 0.25, LONGEST_HOURS, float(USUAL_HOURS)),
    "charge_to": ("Charge to", "%", 0, 100, 100.0),
    "discharge_to": ("Discharge to", "%", 0, 100, 0.0),
    "need_kwh": ("Energy needed", "kWh", 0, 10_000, 10.0),
}
NEED_BY, FIRST_NEED_BY = "need_by", "07:00"
TIME_PATTERN = "^([01]?[0-9]|2[0-3]):[0-5][0-9]$"
_POWERS = {
    "load": "Load power",
    "source": "Source power",
    "grid": "Grid power",
    "store": "{Store} power",
    "diesel": "Diesel power",
}
# Each total's name, and the power without which a site does not have it.
_ENERGIES = {
    "load": ("Energy used", "load"),
    "source": ("Energy produced", "source"),
    "import": ("Energy bought", "grid"),
    "export": ("Energy sold", "grid"),
    "charge": ("Energy into the {store}", "store"),
    "discharge": ("Energy out of the {store}", "store"),
    "diesel": ("Diesel energy", "diesel"),
}
_MOST_STATE_CHARACTERS = 255

Entity = tuple[str, str, dict[str, Any]]  # its platform, its key, and its own fields


def slug(name: str) -> str:
    """Safe in a topic and an id. Where that loses characters, a checksum keeps names apart."""
    plain = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40]
    if plain and plain == name.lower().replace(" ", "_"):
        return plain
    return f"{plain}_{crc32(name.encode()):08x}".lstrip("_")


def control_keys(plant: dict[str, Any]) -> dict[str, str]:
    """Each part's word in topics and ids. Loads that would share one each gain a checksum."""
    names = [each["name"] for each in plant["flexible"]]
    slugs = [slug(name) for name in names]
    return {part: part for part in (fw.STORE, fw.DIESEL)} | {
        LOAD + name: f"load_{own}" + f"_{crc32(name.encode()):08x}" * (slugs.count(own) > 1)
        for name, own in zip(names, slugs, strict=True)
    }


class Topics:
    def __init__(self, site_name: str, discovery_prefix: str) -> None:
        self.node = f"headrace_{slug(site_name)}"
        base = f"headrace/{slug(site_name)}"
        self.state, self.now = f"{base}/state", f"{base}/now"
        self.controls, self.availability = f"{base}/controls", f"{base}/availability"
        self.commands = f"{base}/set/"
        # Home Assistant's own does not follow the prefix, but its owner may have changed it too.
        self.births = {"homeassistant/status", f"{discovery_prefix}/status"}
        self._prefix = discovery_prefix

    def config(self, platform: str, key: str) -> str:
        return f"{self._prefix}/{platform}/{self.node}/{key}/config"


def announcements(topics: Topics, now: dict[str, Any], commands: bool) -> dict[str, dict[str, Any]]:
    """Each entity's message, by its topic. `now` is that of the API, once it has a `plant`."""
    shared = {
        "availability_topic": topics.availability,
        "state_topic": topics.now,
        "device": {
            "identifiers": [topics.node],
            "name": now["site"],
            "manufacturer": "Headrace",
            "sw_version": __version__,
        },
        "origin": {"name": "Headrace", "sw_version": __version__},
    }
    entities = [*_readings(now), *_words(), *(_controls(topics, now) if commands else ())]
    return {
        topics.config(platform, key): shared | {"unique_id": f"{topics.node}_{key}"} | own
        for platform, key, own in entities
    }


def control_states(now: dict[str, Any]) -> dict[str, str]:
    """The option that each part's menu shows."""
    in_force = {each["part"]: OPTIONS.get(each["action"]) for each in now["plant"]["overrides"]}
    keys = control_keys(now["plant"])
    return {keys[part]: in_force.get(part) or PLAN for part in now["plant"]["actions"]}


def _sensor(key: str, name: str, value: str, **fields: object) -> Entity:
    return "sensor", key, {"name": name, "value_template": "{{ " + value + " }}", **fields}


def _power(key: str, name: str, in_plant: str) -> Entity:
    return _sensor(
        f"{key}_power",
        name,
        f"value_json.plant.{in_plant}",
        device_class="power",
        state_class="measurement",
        unit_of_measurement="kW",
        suggested_display_precision=2,
    )


def _readings(now: dict[str, Any]) -> Iterator[Entity]:
    kind, powers = now["plant"]["store"], now["plant"]["power_kw"]
    names = {"store": store_name(kind), "Store": store_name(kind).capitalize()}
    for key in powers:
        yield _power(key, _POWERS[key].format(**names), f"power_kw.{key}")
    for key, (name, power) in _ENERGIES.items():
        if power in powers:
            yield _sensor(
                f"{key}_energy",
                name.format(**names),
                f"value_json.energy_kwh['{key}'] if value_json.energy_kwh else None",
                device_class="energy",
                state_class="total_increasing",
                unit_of_measurement="kWh",
            )
    for number, load in enumerate(now["plant"]["flexible"]):
        key = control_keys(now["plant"])[LOAD + load["name"]]
        yield _power(key, f"{load['name']} power", f"flexible[{number}].power_kw")
        warning = f"value_json.plant.flexible[{number}].warning"
        yield (
            "binary_sensor",
            f"{key}_short",
            {
                "name": f"{load['name']} need at risk",
                "device_class": "problem",
                "value_template": f"{{{{ 'ON' if {warning} else 'OFF' }}}}",
            },
        )
    if kind:
        level = "value_json.plant.level"
        yield _sensor(
            "level",
            f"{names['Store']} level",
            f"None if {level} is none else (100 * {level}) | round(1)",
            state_class="measurement",
            unit_of_measurement="%",
            **({"device_class": "battery"} if kind == "battery" else {}),
        )


def _words() -> Iterator[Entity]:
    cut = f"truncate({_MOST_STATE_CHARACTERS}, leeway=0)"
    yield _sensor("intent", "Intent", f"value_json.plant.intent | {cut}")
    yield _sensor("happening", "Now", f"value_json.plant.happening | {cut}")
    first = "value_json.plant.next[0]"
    coming = f"({first}.when ~ ': ' ~ {first}.sentence) if value_json.plant.next else 'nothing'"
    yield _sensor("next", "Next", f"({coming}) | {cut}")
    dangers = "value_json.plant.dangers | map(attribute='sentence') | join(' ')"
    yield _sensor("danger", "Supply warning", f"({dangers} or 'clear') | {cut}")
    yield _sensor("reason", "Reason", "value_json.plant.reason")
    yield _sensor(
        "alarms",
        "Alarms",
        f"(value_json.plant.alarms | map(attribute='name') | join(', ') or 'clear') | {cut}",
    )
    sounding = "value_json.plant.alarms | selectattr('sounds') | list"
    yield (
        "binary_sensor",
        "alarm",
        {
            "name": "Alarm",
            "device_class": "problem",
            "value_template": f"{{{{ 'ON' if {sounding} else 'OFF' }}}}",
        },
    )


def _controls(topics: Topics, now: dict[str, Any]) -> Iterator[Entity]:
    def control(key: str, name: str) -> dict[str, Any]:
        return {
            "name": name,
            "state_topic": topics.controls,
            "command_topic": topics.commands + key,
            "value_template": f"{{{{ value_json['{key}'] }}}}",
        }

    plant = now["plant"]
    titles = {fw.STORE: store_name(plant["store"]).capitalize(), fw.DIESEL: "Diesel set"}
    for part, actions in plant["actions"].items():
        options = [PLAN, *(OPTIONS[action] for action in actions)]
        title = titles.get(part) or part.removeprefix(LOAD)
        key = control_keys(plant)[part]
        yield "select", f"{key}_override", control(key, f"{title} override") | {"options": options}
    offered = {action for actions in plant["actions"].values() for action in actions}
    if NEED in offered:
        yield "text", NEED_BY, control(NEED_BY, "Needed by") | {"pattern": TIME_PATTERN}
    for key, (name, unit, least, most, _) in SETTINGS.items():
        if offered and (key == "hours" or key.partition("_")[0] in offered):
            scale = {"min": least, "max": most, "step": least or 1, "mode": "box"}
            yield "number", key, control(key, name) | scale | {"unit_of_measurement": unit}
    yield _sensor(
        "last_command",
        "Last command",
        f"value_json.last_command | truncate({_MOST_STATE_CHARACTERS}, leeway=0)",
        state_topic=topics.controls,
        entity_category="diagnostic",
    )
