"""`headrace read`, on made-up files and on real exports."""

import json

import pytest

from headrace.cli import main
from support.datafiles import moments
from support.paths import SHARED

ABSENT = pytest.param(None, None, marks=pytest.mark.skip(reason="../shared is absent"))
EXPECTED = [
    pytest.param(listing.parent, entry, id=entry["file"])
    for folder in ("data", "exports")
    for listing in SHARED.glob(f"{folder}/expected*.json")
    for entry in json.loads(listing.read_text())
] or [ABSENT]


@pytest.fixture
def meter(tmp_path):
    rows = [f"{at:%d.%m.%Y %H:%M};{at.day}00,0" for at in moments("2024-05-13T00:00", 96, 30)]
    (tmp_path / "meter.csv").write_text("\n".join(["Zeit;Bezug (Wh)", *rows[:9], *rows[10:]]))
    return str(tmp_path / "meter.csv")


@pytest.mark.parametrize(("folder", "entry"), EXPECTED)
def test_real_exports(capsys, folder, entry):
    assert main(["read", str(folder / entry["file"]), *entry["args"], "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["mean"] == pytest.approx(entry["mean"], rel=1e-3)
    assert facts["hours"] == entry["hours"]


def test_json_of_one_day(capsys, meter):
    assert main(["read", meter, "--timezone", "UTC+2", "--day", "2024-05-13", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["mean"], facts["unit"], facts["hours"]) == (pytest.approx(2.6), "kW", 24)
    assert facts["bridged"] == [{"start": "2024-05-13T04:30:00+02:00", "hours": 0.5}]


def test_text_shows_each_choice(capsys, meter):
    assert main(["read", meter]) == 0
    shown = capsys.readouterr().out
    for words in ("Bezug (Wh)", "Wh in each row", "day first", "30 min", "1 bridged", "█"):
        assert words in shown


def test_a_day_outside_the_file(capsys, meter):
    assert main(["read", meter, "--day", "2020-01-01"]) == 2
    assert "runs from 2024-05-13" in capsys.readouterr().err
