import re

import pytest

from headrace.cli import main

pytestmark = pytest.mark.slow


def test_the_demo_runs_a_day_off_its_forecast_and_ends_with_a_report(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out

    def row(name):
        return [float(cell) for cell in re.search(rf"{name}, \S+ +(\S+) +(\S+)", printed).groups()]

    planned_kwh, true_kwh = row("Load")
    assert true_kwh != pytest.approx(planned_kwh, abs=1)
    assert row("Cost")[1] < row("Grid alone")[1] / 2
    bill = float(re.search(r"bill was (\S+)", printed)[1])
    lost_kwh = 10 * (50 - row("Dam at the end")[1]) / 100
    assert row("Cost")[1] == pytest.approx(bill + lost_kwh * 0.5186 / 0.84, rel=0.05)
    assert row("Cost")[1] < row("No planning")[1]
    assert "no alarms" in printed
    assert printed.strip().endswith("report.html")
    assert "River farm" in (tmp_path / "report.html").read_text("utf-8")


def test_the_demo_leaves_a_users_own_site_alone(tmp_path, capsys):
    (tmp_path / "site.toml").write_text("mine")
    assert main(["demo", "--out", str(tmp_path)]) == 2
    assert "--out" in capsys.readouterr().err
    assert (tmp_path / "site.toml").read_text() == "mine"
