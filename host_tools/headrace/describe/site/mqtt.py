"""The `[mqtt]` table: the broker that `headrace serve` reports to."""

import re
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from headrace.read.toml_keys import Problems, Table

_PORT, _TLS_PORT = 1883, 8883


class Mqtt(Table, frozen=True, kw_only=True):
    host: Annotated[str, Meta(max_length=253, description="The broker's name or IP address.")]
    port: Annotated[
        int | None,
        Meta(
            ge=1,
            le=65535,
            description="The broker's port.",
            extra={"default": f"{_PORT}, or {_TLS_PORT} with TLS"},
        ),
    ] = None
    tls: Annotated[bool, Meta(description="Encrypt, and check the broker's certificate.")] = False
    ca_file: Annotated[
        Path | None, Meta(description="The certificate to trust in place of the system's.")
    ] = None
    allow_commands: Annotated[
        bool, Meta(description="Take overrides from anyone who may publish to the broker.")
    ] = False
    discovery_prefix: Annotated[
        str, Meta(max_length=100, description="Where Home Assistant looks for devices.")
    ] = "homeassistant"

    def problems(self) -> Problems:
        if not re.fullmatch(
            r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|([0-9a-fA-F]*:){2,}[\w.%]*", self.host
        ):
            yield (
                "host",
                'must be a bare name or address, as "192.168.1.20". The port has its own key.',
            )
        if self.ca_file and not self.tls:
            yield "ca_file", "is used only with tls = true."
        if not re.fullmatch(r"[\w-]+(/[\w-]+)*", self.discovery_prefix):
            yield "discovery_prefix", 'must be words joined by "/", as "homeassistant".'

    @property
    def port_number(self) -> int:
        return self.port or (_TLS_PORT if self.tls else _PORT)
