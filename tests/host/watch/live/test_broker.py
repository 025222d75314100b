"""Home Assistant's discovery, the state and the commands, through a real Mosquitto."""

import re
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import jinja2
import pytest

from headrace.common.errors import InputError
from headrace.describe.site import load_site
from headrace.watch.live.broker import PASSWORD_VARIABLE, USER_VARIABLE, Broker
from headrace.watch.live.discovery import slug
from support.boards import Twin, running_board
from support.control import BATTERY, DIESEL, GRID
from support.serving import Listener, Mosquitto, Served, eventually, kept
from support.sites import steady_source, write_site

pytestmark = pytest.mark.slow

BASE = "headrace/farm/"
SITE = {
    "name": "Farm",
    "timezone": "UTC",
    "load": {"power_kw": 2},
    "source": steady_source(1),
    "storage": BATTERY | {"initial_level": 0.5},
    "grid": GRID,
    "control": {"tick_s": 10},
}


def site_for(folder, broker, mqtt=(), **tables):
    table = {"host": "127.0.0.1", "port": broker.port} | dict(mqtt)
    return load_site(write_site(folder, SITE, mqtt=table, **tables))


@contextmanager
def linked(site):
    """The link alone, to a board under CPython. Gives that board's poller."""
    twin = Twin(site)
    twin.run(1000)
    poller, scheduler = kept(site, twin)
    stopping = threading.Event()
    link = threading.Thread(target=Broker(site.mqtt, poller, scheduler).keep, args=(stopping,))
    link.start()
    try:
        yield poller
    finally:
        stopping.set()
        link.join()


def is_available(home, state="online", base=BASE):
    return eventually(lambda: home.last.get(base + "availability") == state)


def shown(home):
    """Each entity's state by its name, worked out from its template."""
    return {
        config["name"]: jinja2.Template(
            config["value_template"], undefined=jinja2.StrictUndefined
        ).render(value_json=home.json(config["state_topic"]))
        for config in home.configs().values()
    }


def test_discovery_state_a_command_a_broker_restart_and_the_last_will(tmp_path):
    broker = Mosquitto(tmp_path)
    site = site_for(tmp_path, broker, {"allow_commands": True})
    with running_board(site) as virtual, Served("serve", site.path, "--port", virtual.port) as it:
        virtual.advance(1000)
        with broker, Listener(broker) as home:
            is_available(home)
            home.json(BASE + "now", lambda now: now["energy_kwh"])
            assert home.json(BASE + "state").keys() == it.request("GET", "api/status").json().keys()
            states = shown(home)
            assert float(states["Load power"]) == pytest.approx(2, abs=0.01)
            assert float(states["Energy used"]) == pytest.approx(0.5, abs=0.01)
            assert float(states["Battery level"]) == pytest.approx(47, abs=1)
            assert (states["Alarm"], states["Battery override"]) == ("OFF", "Follow the plan")

            home.send(BASE + "set/charge_to", "80")
            home.send(BASE + "set/store", "Charge")
            home.json(BASE + "controls", lambda controls: controls["store"] == "Charge")
            assert it.now()["plant"]["overrides"][0]["level"] == 0.8
            virtual.advance(120)
            assert virtual.request("outputs")[0] == pytest.approx(2000, abs=10)

            announced = home.configs()
            home.last.clear()
            home.send("homeassistant/status", "online")
            eventually(lambda: home.configs() == announced)

        with broker, Listener(broker) as home:  # it has forgotten everything
            is_available(home)
            assert home.configs() == announced
            home.send(BASE + "set/store", "Follow the plan")
            it.until(lambda now: not now["plant"]["overrides"])
            it.process.kill()
            is_available(home, "offline")


def test_a_car_is_given_a_need_and_one_at_risk_is_shown(tmp_path):
    car = {"name": "car", "power_kw": 7, "daily_kwh": 0}
    with Mosquitto(tmp_path) as broker, Listener(broker) as home:
        site = site_for(tmp_path, broker, {"allow_commands": True}, flexible=[car])
        with linked(site) as poller:
            is_available(home)
            assert shown(home)["car need at risk"] == "OFF"
            home.send(BASE + "set/need_by", "7 am")
            home.json(BASE + "controls", lambda controls: "time of day" in controls["last_command"])
            for key, text in (("need_kwh", "30"), ("need_by", "04:00"), ("load_car", "Need")):
                home.send(BASE + "set/" + key, text)
            home.json(BASE + "controls", lambda controls: controls["load_car"] == "Need")
            [need] = poller.snapshot.facts["overrides"]
            assert need["sentence"].startswith("You asked to give the car 30 kWh by 04:00.")
            states = shown(home)
            assert (states["car need at risk"], states["Needed by"]) == ("ON", "04:00")


def test_a_retained_or_mistaken_command_is_not_obeyed(tmp_path):
    def refusal(told):
        return home.json(BASE + "controls", lambda controls: told in controls["last_command"])

    with Mosquitto(tmp_path) as broker, Listener(broker) as home:
        home.send(BASE + "set/diesel", "Run", retain=True)
        with linked(site_for(tmp_path, broker, {"allow_commands": True}, diesel=DIESEL)) as poller:
            refusal("retained")
            for key, text, retain, told in (
                ("store", "Boost", False, "is not one of"),
                ("diesel", "Run", True, "retained"),
                ("hours", "nan", False, "must be a number"),
                ("pump", "Run", False, "no control"),
                ("diesel", "Run" + " " * 64, False, "at most 64 bytes"),
            ):
                home.send(BASE + "set/" + key, text, retain)
                refusal(told)
            assert poller.snapshot.status.overrides == []
            home.send(BASE + "set/diesel", "Run")
            assert refusal("Done")["diesel"] == "Run"
        is_available(home, "offline")


def test_commands_are_off_until_allowed_and_their_old_controls_are_removed(tmp_path):
    old = "homeassistant/select/headrace_farm/store_override/config"
    with Mosquitto(tmp_path) as broker, Listener(broker) as home:
        home.send(old, "{}", retain=True)
        with linked(site_for(tmp_path, broker)) as poller:
            eventually(lambda: home.last.get(old) == "")
            assert not any("command_topic" in config for config in home.configs().values())
            home.send(BASE + "set/store", "Charge")
            home.last.clear()
            home.send("homeassistant/status", "online")
            is_available(home)  # so it has had every message up to that one
            assert poller.snapshot.status.overrides == []
            poller.trouble = "The cable is out."
            is_available(home, "offline")


def test_a_name_stays_out_of_topics_and_templates(tmp_path):
    name = "a/+/# {{ 1 }} Öl"
    pump = {"name": "Pumpe Süd", "power_kw": 1, "daily_kwh": 2}
    with Mosquitto(tmp_path) as broker, Listener(broker) as home:
        site = site_for(tmp_path, broker, {"allow_commands": True}, name=name, flexible=[pump])
        with linked(site) as poller:
            is_available(home, base=f"headrace/{slug(name)}/")
            (menu,) = (c for c in home.configs().values() if c["name"] == "Pumpe Süd override")
            home.send(menu["command_topic"], "Skip")
            eventually(lambda: shown(home)["Pumpe Süd override"] == "Skip")
            assert poller.snapshot.status.flexible[0].override == "skip"
            assert (
                float(shown(home)["Pumpe Süd power"])
                == poller.snapshot.status.flexible[0].power_w / 1000
            )
        assert all(re.fullmatch(r"[a-z0-9_/]+", topic) for topic in home.last)
        assert {config["device"]["name"] for config in home.configs().values()} == {name}
    assert len({slug(each) for each in ("a b", "a/b", "a+b", "农场", "水坝", "")}) == 6


def test_loads_whose_names_look_alike_have_topics_of_their_own(tmp_path):
    loads = [{"name": name, "power_kw": 1, "daily_kwh": 0} for name in ("pump 1", "pump_1", "पंप")]
    mqtt = {"allow_commands": True, "discovery_prefix": "elsewhere"}
    with (
        Mosquitto(tmp_path) as broker,
        Listener(broker) as home,
        linked(site_for(tmp_path, broker, mqtt, flexible=loads)) as poller,
    ):
        is_available(home)
        menus = {each["name"]: each for each in home.configs().values()}
        home.send(BASE + "set/load_pump_1", "Run")
        home.json(BASE + "controls", lambda controls: "no control" in controls["last_command"])
        home.send(menus["pump 1 override"]["command_topic"], "Skip")
        eventually(lambda: shown(home)["pump 1 override"] == "Skip")
        overrides = [each.override for each in poller.snapshot.status.flexible]
        assert overrides == ["skip", "auto", "auto"]

        announced = home.configs()
        home.last.clear()
        home.send("homeassistant/status", "online")  # whatever the prefix
        eventually(lambda: home.configs() == announced)


def test_an_action_with_no_effect_is_refused_with_the_reason(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Listener(broker) as home,
        linked(site_for(tmp_path, broker, {"allow_commands": True})) as poller,
    ):
        is_available(home)
        home.send(BASE + "set/charge_to", "10")
        home.send(BASE + "set/store", "Charge")
        home.json(BASE + "controls", lambda it: "above that level" in it["last_command"])
        assert poller.snapshot.status.overrides == []
        assert shown(home)["Now"].startswith("The battery is supplying 1.00 kW")


def test_a_broker_of_the_older_protocol_is_named_as_such(tmp_path, caplog):
    """MQTT 3.1.1 has a broker answer any other version with the return code 1."""
    caplog.set_level("INFO")
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        linked(site_for(tmp_path, SimpleNamespace(port=listener.getsockname()[1]))),
        listener.accept()[0] as connection,
    ):
        connection.recv(1000)
        connection.sendall(bytes([0x20, 2, 0, 1]))
        eventually(lambda: "The broker" in caplog.text)
    assert "must speak MQTT 5" in caplog.text


def test_tls_and_credentials(tmp_path, monkeypatch, caplog):
    if not shutil.which("openssl"):
        pytest.skip("no openssl to make a certificate with")
    caplog.set_level("INFO")
    key, certificate, users = (tmp_path / name for name in ("key.pem", "own.pem", "users"))
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=a"
    named = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*making.split(), *named], check=True, capture_output=True)
    settings = f"keyfile {key}", f"certfile {certificate}", f"password_file {users}"
    broker = Mosquitto(tmp_path, *settings)
    broker.add_user(users, "farm", "secret")
    monkeypatch.setenv(USER_VARIABLE, "farm")
    with broker:
        for password, mqtt, told in (
            ("secret", {}, "not trusted"),
            ("wrong", {"ca_file": "own.pem"}, PASSWORD_VARIABLE),
            ("secret", {"ca_file": "own.pem"}, "is connected"),
        ):
            monkeypatch.setenv(PASSWORD_VARIABLE, password)
            caplog.clear()
            with linked(site_for(tmp_path, broker, {"tls": True} | mqtt)):
                eventually(lambda told=told: told in caplog.text)


@pytest.mark.parametrize(
    ("mqtt", "told"),
    [
        ({"host": "mqtt://broker"}, "bare name"),
        ({"host": "broker:1883"}, "bare name"),
        ({"host": "broker", "discovery_prefix": "home/#"}, "words joined"),
        ({"host": "broker", "password": "secret"}, "password"),
    ],
)
def test_a_mistaken_table_is_refused(tmp_path, mqtt, told):
    with pytest.raises(InputError, match=told):
        load_site(write_site(tmp_path, SITE, mqtt=mqtt))
