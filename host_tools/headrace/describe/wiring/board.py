"""Board files: which pins a board brings out, and what its own terminals are."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, field

from headrace.common.errors import InputError, suggestion
from headrace.describe.site.wiring import Active, Clock, I2c, Terminal
from headrace.describe.wiring.chips import CHIPS, ChipName
from headrace.read.toml_keys import Table, load_document

Use = Literal["relay", "switch", "analogue", "pwm", "bus"]
_HeapBytes = Annotated[int, Meta(ge=10_000, le=100_000_000)] | None

_PACKAGE = Path(__file__).parents[2]
# Inside the package in a wheel, and at the top of the repository in a checkout.
BOARDS = _PACKAGE / "boards" if (_PACKAGE / "boards").is_dir() else _PACKAGE.parents[1] / "boards"


class BoardTerminal(Table, frozen=True, kw_only=True):
    """A pin with a circuit of the board behind it, which suits it to one use."""

    pin: Terminal
    use: Literal["relay", "switch", "analogue", "pwm"]
    active: Active | None = None
    divider: Annotated[float | None, Meta(ge=1, le=1000)] = None


class Rs485Pins(Table, frozen=True, kw_only=True):
    tx_pin: int
    rx_pin: int


class Heap(NamedTuple):
    """The memory that MicroPython has for the firmware."""

    bytes: int
    bytes_with_wifi: int


class Board(Table, frozen=True, kw_only=True):
    format: Annotated[Literal[1], Meta(description="Write format = 1.")]
    name: str
    chip: ChipName
    pins: Annotated[tuple[int, ...], Meta(description="List the GPIO numbers that are free.")]
    heap_bytes: _HeapBytes = None
    heap_with_wifi_bytes: _HeapBytes = None
    rs485: Rs485Pins | None = None
    i2c: I2c | None = None
    clock: Clock = "none"
    terminals: dict[str, BoardTerminal] = field(default_factory=dict)

    @property
    def heap(self) -> Heap:
        """Where the file is silent, its chip's."""
        chip = CHIPS[self.chip]
        whole = self.heap_bytes or chip.heap_bytes
        radio_bytes = chip.heap_bytes - chip.heap_with_wifi_bytes
        return Heap(whole, min(self.heap_with_wifi_bytes or whole - radio_bytes, whole))


def board_names() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("*.toml"))


def load_board(name: str, site_path: Path) -> Board:
    """A built-in board by its name, or a file ending in .toml, relative to the site file."""
    if name.lower().endswith(".toml"):
        path = site_path.parent / name
        if not path.is_file():
            raise InputError(f"{site_path}: wiring.board: there is no file {path}.")
    elif name.lower() in board_names():
        path = BOARDS / f"{name.lower()}.toml"
    else:
        advice = suggestion(name, board_names())
        raise InputError(f"{site_path}: wiring.board: {name!r} is not a built-in board. {advice}")
    return load_document(path, Board)
