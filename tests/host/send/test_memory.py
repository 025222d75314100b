"""The heap that a site takes, measured on 32-bit MicroPython, and what `flash` makes of it."""

import pytest

from headrace.common.errors import InputError
from headrace.describe.examples import example_names, example_path
from headrace.describe.site import load_site
from headrace.describe.wiring.board import BOARDS, Heap, board_names, load_board
from headrace.send import memory
from headrace.send.install import install
from headrace.send.link import connect
from headrace.send.link.board import Identity
from headrace.send.link.status import read_status
from headrace.send.release import settings_of
from headrace.send.site_build.build import build
from support.boards import board_site, running_board
from support.inverters import farm
from support.site_builds import BuiltTwin, heap_taken_by, with_loads

pytestmark = pytest.mark.slow

# What each example may take, without ulab. An ESP32 has room for no more than 134,000.
BUDGET_BYTES = dict.fromkeys(example_names(), 95_000) | {
    "irrigation-farm": 115_000,
    "lodge": 130_000,
    "solar-farm": 115_000,
}
ESP32 = Heap(166_000, 110_000)


def esp32(heap_bytes, ulab=False):
    return Identity("ESP32", (1, 25, 0), 6, virtual=False, ulab=ulab, heap_bytes=heap_bytes)


@pytest.mark.parametrize("name", example_names())
def test_an_example_keeps_to_its_budget_and_to_the_estimate(name):
    site = load_site(example_path(name))
    used = heap_taken_by(site)
    settings = settings_of(site, virtual=True)
    estimate = memory.used_bytes(build(settings, learns=False), settings)
    assert used <= BUDGET_BYTES[name]
    assert 0.9 * estimate <= used <= 1.03 * estimate


def test_every_board_file_states_its_heap():
    for name in board_names():
        board = load_board(name, BOARDS)
        assert board.heap == (board.heap_bytes, board.heap_with_wifi_bytes)


def test_a_board_file_that_states_no_heap_has_its_chips(tmp_path):
    text = 'format = 1\nname = "Mine"\nchip = "esp32"\npins = [4]\n'
    (tmp_path / "mine.toml").write_text(text)
    assert load_board("mine.toml", tmp_path / "site.toml").heap == ESP32
    (tmp_path / "mine.toml").write_text(text + "heap_bytes = 4_000_000\n")
    assert load_board("mine.toml", tmp_path / "site.toml").heap == (4_000_000, 3_944_000)


def test_a_site_that_does_not_fit_is_refused_before_anything_changes(tmp_path):
    site = farm(tmp_path, "victron-gx", ('board = "pico"', 'board = "esp32"'))
    twin = BuiltTwin(board_site(tmp_path))
    before = dict(twin.files)
    told = r"needs 1\d\d,\d\d\d bytes.*has 110,000 with its Wi-Fi on.*would do: .*Pico"
    with pytest.raises(InputError, match=told):
        install(twin.link, site)
    assert twin.files == before


def test_a_real_board_is_believed_over_its_board_file(tmp_path):
    wired = settings_of(farm(tmp_path, "deye-1p"), virtual=False)
    assert memory.fit(wired, ESP32, esp32(166_000)).heap_bytes == 166_000
    with pytest.raises(InputError, match="has 100,000"):
        memory.fit(wired, ESP32, esp32(100_000))
    by_wifi = settings_of(farm(tmp_path, "victron-gx"), virtual=False)
    assert memory.fit(by_wifi, ESP32, esp32(4_000_000)).heap_bytes == 3_944_000
    for radio_off_or_on in (166_000, 110_000):
        with pytest.raises(InputError, match="has 110,000"):
            memory.fit(by_wifi, ESP32, esp32(radio_off_or_on))


def test_a_board_plans_by_itself_only_with_ulab_and_room(tmp_path):
    settings = settings_of(with_loads(farm(tmp_path, "deye-1p"), 2), virtual=False)
    assert memory.fit(settings, ESP32, esp32(205_700, ulab=True)).learns
    assert not memory.fit(settings, ESP32, esp32(205_700)).learns
    assert not memory.fit(settings, ESP32, esp32(166_000, ulab=True)).learns


def test_the_virtual_board_reports_what_a_pico_w_would_have_free(tmp_path):
    with running_board(board_site(tmp_path)) as virtual, connect(virtual.port) as board:
        assert 70_000 < read_status(board).free_heap_bytes < 130_000
