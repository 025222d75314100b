"""Sites whose optimal cost another solver found."""

import json
from pathlib import Path

import pytest

from support.paths import shared_file
from support.plans import plan_day

pytestmark = pytest.mark.slow

CASES = Path(__file__).parents[2] / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def check(capsys, tmp_path, site_path, expected):
    flags = "--start", expected["start"], "--days", expected["days"]
    result, rows = plan_day(capsys, site_path, tmp_path, *flags)
    for key in expected.keys() - {"start", "days"}:
        assert result[key] == pytest.approx(expected[key], rel=1e-3, abs=1e-6), key
    assert len(rows) == expected["slots"]
    assert sum(row["cost"] for row in rows) == pytest.approx(result["cost"], abs=1e-4)


@pytest.mark.parametrize("name", EXPECTED)
def test_cost_is_the_known_optimum(name, capsys, tmp_path):
    check(capsys, tmp_path, CASES / f"{name}.toml", EXPECTED[name])


@pytest.mark.parametrize("name", ["solar-home", "river-farm-measured"])
def test_cost_on_measured_data_is_the_known_optimum(name, capsys, tmp_path):
    shared_file("data/ausgrid_home.csv")
    expected = json.loads(shared_file("cases/expected.json").read_text())[name]
    check(capsys, tmp_path, shared_file(f"cases/{name}.toml"), expected)


def test_fees_by_the_hour_cost_the_known_optimum(capsys, tmp_path):
    expected = json.loads(shared_file("cases/expected-real-sites.json").read_text())
    name = "fees-by-the-hour"
    check(capsys, tmp_path, shared_file(f"cases/{name}.toml"), expected[name] | {"slots": 24})
