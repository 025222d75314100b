"""Files that earlier releases wrote. They never change, and must always open whole."""

import json
import shutil

import numpy as np

from headrace.history import load_history
from headrace.send.install import install_settings
from headrace.send.link.status import read_status
from headrace.watch.log_records import decode, redated, rows_of
from support.boards import Twin, board_site
from support.paths import FORMATS


def test_settings_and_state_of_version_1_run_a_board(tmp_path):
    settings = json.loads((FORMATS / "settings-1.json").read_text())
    twin = Twin(board_site(tmp_path), "2026-06-01T01:20", flashed=False, wiring=settings["wiring"])
    install_settings(twin.link, settings)
    twin.files["/headrace/state.json"] = (FORMATS / "state-1.json").read_bytes()
    twin.soft_reset()
    twin.run(30)
    status = read_status(twin.link)
    assert (status.site, status.store, status.tick_ms) == ("Test farm", "pumped_hydro", 10_000)
    assert (status.clock_error_s, status.alarms) == (0, 0)
    assert status.machines[0].starts_today == 2 + 1
    assert twin.bench.outputs()[0] == 2000


def test_a_log_of_version_1_gives_its_history(tmp_path):
    """It holds a power cut, the undated time after it, and the setting of the clock."""
    records, damaged = decode((FORMATS / "log-1.bin").read_bytes())
    rows = rows_of(redated(records))
    history = load_history(shutil.copy(FORMATS / "history-1.csv", tmp_path / "history.csv"))
    assert not damaged
    assert history.start_unix_s.tolist() == sorted(rows)
    assert (history.start_unix_s - 1_780_264_800).tolist() == [0, 900, 2700, 3600]
    assert history.columns["export_kw"].tolist() == [1.978, 2, 0, 1.7556]
    no_flexible_loads = {"flexible_kw": np.zeros(4)}  # a column that the first release lacked
    for name, values in (history.columns | no_flexible_loads).items():
        np.testing.assert_allclose([rows[start][name] for start in sorted(rows)], values, atol=1e-4)
