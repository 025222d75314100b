"""The link to an MQTT broker: the state goes out, and commands come in if the site allows them.

It speaks MQTT 5, the first version in which a subscriber can tell that a command was sent to be
retained even as it is sent.
"""

import logging
import os
import queue
import re
import ssl
import threading
import time
from contextlib import suppress
from typing import Any

import msgspec
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from headrace.common.errors import HeadraceError, InputError
from headrace.describe.site.mqtt import Mqtt
from headrace.send.overrides import Request
from headrace.send.plant_now import LOAD
from headrace.watch.live import discovery
from headrace.watch.live.now import now_of
from headrace.watch.live.poller import LONGEST_WAIT_S, Poller
from headrace.watch.live.scheduler import Scheduler
from headrace_fw.flexible.load import NEED

USER_VARIABLE, PASSWORD_VARIABLE = "HEADRACE_MQTT_USERNAME", "HEADRACE_MQTT_PASSWORD"
PUBLISH_EVERY_S = 10
MOST_COMMAND_BYTES = 64
_MOST_PACKET_BYTES = 8192
_MOST_WAITING = 200
_KEEP_ALIVE_S = 30
_LONGEST_RETRY_S = 30
_OLD_BROKER = "Unsupported protocol version"
_NEEDS_5 = "It must speak MQTT 5, as Mosquitto does from version 1.6"

log = logging.getLogger(__name__)


class Broker:
    """The client's own thread only queues what happens. All else is done in `keep`."""

    def __init__(self, settings: Mqtt, poller: Poller, scheduler: Scheduler) -> None:
        self._settings, self._poller, self._scheduler = settings, poller, scheduler
        self._topics = discovery.Topics(poller.site.name, settings.discovery_prefix)
        self._numbers = {key: each[-1] for key, each in discovery.SETTINGS.items()}
        self._need_by = discovery.FIRST_NEED_BY
        self._last_command = "none yet"
        self._messages: queue.Queue[MQTTMessage] = queue.Queue(_MOST_WAITING)
        self._connected_anew = threading.Event()
        self._announced: dict[str, dict[str, Any]] = {}
        self._headline: object = None  # what is worth telling at once when it changes
        self._published_s = 0.0
        self._said = ""
        self._client = self._new_client()

    def keep(self, stopping: threading.Event) -> None:
        client, settings = self._client, self._settings
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = _MOST_PACKET_BYTES
        # With a clean start, no command that was sent while this was away is delivered late.
        client.connect_async(
            settings.host, settings.port_number, _KEEP_ALIVE_S, clean_start=True, properties=limits
        )
        client.loop_start()
        while not stopping.is_set():
            with suppress(queue.Empty):
                self._take(self._messages.get(timeout=0.25))
            if client.is_connected():
                self._publish()
        client.publish(self._topics.availability, "offline", retain=True)
        client.disconnect()
        client.loop_stop()

    def _new_client(self) -> Client:
        client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTProtocolVersion.MQTTv5)
        if user := os.environ.get(USER_VARIABLE):
            client.username_pw_set(user, os.environ.get(PASSWORD_VARIABLE))
        if self._settings.tls:
            try:
                client.tls_set_context(ssl.create_default_context(cafile=self._settings.ca_file))
            except OSError as error:
                raise InputError(
                    f"{self._poller.site.path}: mqtt.ca_file: {self._settings.ca_file} is no "
                    f"certificate in PEM form ({error.strerror})."
                ) from None
        client.will_set(self._topics.availability, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.on_connect = self._on_connect
        client.on_connect_fail = lambda *_: self._say(
            "cannot be reached"
            + ", or its certificate is not trusted or not for that name" * self._settings.tls
        )
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        return client

    def _on_connect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if reason.is_failure:
            advice = f"Check {USER_VARIABLE} and {PASSWORD_VARIABLE}"
            self._say(f"refuses ({reason}). {_NEEDS_5 if reason == _OLD_BROKER else advice}")
            return
        self._say("is connected")
        for topic in self._topics.births:
            client.subscribe(topic)
        if self._settings.allow_commands:
            options = SubscribeOptions(retainAsPublished=True)
            client.subscribe(self._topics.commands + "+", options=options)
        self._connected_anew.set()

    def _on_disconnect(self, _: Client, __: Any, ___: Any, reason: ReasonCode, ____: Any) -> None:
        if reason.is_failure and not self._said.startswith("refuses"):
            self._say(
                f"closed the connection. If that lasts, check mqtt.port and mqtt.tls. {_NEEDS_5}"
            )

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        with suppress(queue.Full):
            self._messages.put_nowait(message)

    def _say(self, state: str) -> None:
        if state != self._said:
            log.info("The broker %s:%d %s.", self._settings.host, self._settings.port_number, state)
        self._said = state

    def _take(self, message: MQTTMessage) -> None:
        topic = message.topic
        if topic in self._topics.births:
            if message.payload == b"online":
                self._connected_anew.set()
        elif topic.startswith(self._topics.commands):
            if message.payload:  # an empty one only wipes a retained command
                self._last_command = self._obey(message)
                self._headline = None
        elif message.payload and self._announced and topic not in self._announced:
            self._client.publish(topic, b"", retain=True)  # the site no longer has this entity

    def _obey(self, message: MQTTMessage) -> str:
        try:
            if message.retain:
                raise InputError("a retained command is never obeyed.")
            if len(message.payload) > MOST_COMMAND_BYTES:
                raise InputError(f"a command has at most {MOST_COMMAND_BYTES} bytes.")
            key = message.topic.removeprefix(self._topics.commands)
            text = message.payload.decode(errors="replace").strip()
            if key in self._numbers:
                self._numbers[key] = _number(key, text)
            elif key == discovery.NEED_BY:
                self._need_by = _time_of_day(key, text)
            else:
                self._choose(key, text, message.timestamp + LONGEST_WAIT_S)
        except HeadraceError as error:
            log.info("A command over MQTT was refused: %s", error)
            return f"Refused: {error}"
        return f"Done: {key} {text}"

    def _choose(self, key: str, option: str, give_up_s: float) -> None:
        def is_wanted() -> bool:
            return time.monotonic() < give_up_s

        plant = now_of(self._poller, self._scheduler)["plant"]
        keys = discovery.control_keys(plant) if plant else {}
        parts = {key: part for part, key in keys.items() if part in plant["actions"]}
        if key not in parts:
            raise InputError(f"there is no control {key!r}.")
        actions = {discovery.OPTIONS[each]: each for each in plant["actions"][parts[key]]}
        if option == discovery.PLAN:
            self._poller.clear_overrides(parts[key], is_wanted)
        elif option in actions:
            self._poller.set_override(self._request(parts[key], actions[option]), is_wanted)
        else:
            raise InputError(f"{option!r} is not one of: {', '.join([discovery.PLAN, *actions])}.")

    def _request(self, part: str, action: str) -> Request:
        load = part.removeprefix(LOAD) if part.startswith(LOAD) else None
        if action == NEED:
            return Request(action, load=load, until=self._need_by, kwh=self._numbers["need_kwh"])
        percent = self._numbers.get(f"{action}_to")
        return Request(
            action, self._numbers["hours"], None if percent is None else percent / 100, load
        )

    def _publish(self) -> None:
        client, topics, snapshot = self._client, self._topics, self._poller.snapshot
        if self._connected_anew.is_set():
            self._connected_anew.clear()
            self._announced, self._headline = {}, None
        now = now_of(self._poller, self._scheduler)
        plant = now["plant"]
        controls = discovery.control_states(now) if plant else {}
        troubles = plant and (plant["alarms"], plant["dangers"])
        headline = now["stale"], controls, troubles, now["energy_kwh"]
        if headline == self._headline and time.monotonic() - self._published_s < PUBLISH_EVERY_S:
            return
        self._headline, self._published_s = headline, time.monotonic()
        if snapshot and plant and not now["stale"]:
            self._announce(now)
            controls_now = (
                controls
                | self._numbers
                | {discovery.NEED_BY: self._need_by, "last_command": self._last_command}
            )
            for topic, value in (
                (topics.state, snapshot.facts),
                (topics.now, now),
                (topics.controls, controls_now),
            ):
                client.publish(topic, msgspec.json.encode(value))
        client.publish(topics.availability, "offline" if now["stale"] else "online", retain=True)

    def _announce(self, now: dict[str, Any]) -> None:
        wanted = discovery.announcements(self._topics, now, self._settings.allow_commands)
        if wanted != self._announced:
            self._announced = wanted
            for topic, config in wanted.items():
                self._client.publish(topic, msgspec.json.encode(config), retain=True)
            self._client.subscribe(self._topics.config("+", "+"))  # to hear of old ones


def _time_of_day(key: str, text: str) -> str:
    if not re.fullmatch(discovery.TIME_PATTERN, text):
        raise InputError(f"{key} must be a time of day, as 07:00.")
    return text


def _number(key: str, text: str) -> float:
    _, unit, least, most, _ = discovery.SETTINGS[key]
    with suppress(ValueError):
        if least <= float(text) <= most:
            return float(text)
    raise InputError(f"{key} must be a number from {least:g} to {most:g} {unit}.")
