"""`headrace serve` itself, beside real MicroPython: in a browser, and through its mishaps."""

import json
import os
import re
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from headrace.cli import main
from headrace.describe.site import load_site
from headrace.history import STEP_S, load_history
from headrace.send.install import install
from headrace.send.link import connect
from headrace.send.schedule import send_schedule
from headrace.study.virtual import bench_of, start_unix_s, world_of
from headrace_sim.virtual.process import VirtualBoard
from support.boards import RESIDENTIAL, board_site, running_board, schedule_for
from support.browser import chromium
from support.dams import dam
from support.plans import write_farm
from support.serving import WITHIN_S, Cable, Served, eventually

pytestmark = pytest.mark.slow

NAME = "<img src=x onerror=alert(1)> & Sons"
START, TICK_S = "2026-06-01T19:00", 10


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    """After 19:00 the plan has no use for the pump, so it runs only if it is asked to."""
    site = board_site(tmp_path_factory.mktemp("farm"), name=NAME, load=RESIDENTIAL, tick_s=TICK_S)
    with running_board(site, START) as virtual, Cable(virtual.port) as cable:
        farm = SimpleNamespace(site=site, virtual=virtual, cable=cable)
        farm.serve = lambda: Served("serve", site.path, "--port", cable.port)
        farm.served = farm.serve()
        try:
            virtual.advance(60)
            farm.served.until(lambda now: "None" not in now["charts_version"])
            yield farm
        finally:
            farm.served.__exit__()


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.mark.parametrize(("width_px", "height_px"), [(360, 740), (1280, 800)])
def test_a_button_starts_the_pump_and_the_override_ends(farm, browser, width_px, height_px):
    from playwright.sync_api import expect

    def pump_w():
        return farm.virtual.request("outputs")[0]

    expect.set_options(timeout=1000 * WITHIN_S)
    page = browser.new_page(viewport={"width": width_px, "height": height_px})
    faults, replies = [], []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("response", lambda reply: replies.append(reply))
    page.goto(farm.served.url)
    expect(page.locator(".chart .now")).to_have_count(3)
    assert all(reply.url.startswith(farm.served.url) for reply in replies)
    assert sum(int(reply.headers["content-length"]) for reply in replies) < 100_000
    expect(page.locator("h1")).to_have_text(NAME)
    before = page.locator("#flow-store").text_content()
    assert pump_w() == 0

    page.get_by_role("button", name="Fill", exact=True).click()
    page.get_by_label("To a level of").fill("90")
    page.locator("#ask-hours").select_option("0.25")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#intent")).to_contain_text("You asked to fill the dam to 90 %")
    farm.virtual.advance(300)
    assert pump_w() == pytest.approx(2500, abs=10)
    expect(page.locator("#flow-store")).to_contain_text("2.50 kWfilling")
    expect(page.locator("#happening")).to_contain_text("The dam is filling at 2.50 kW")
    assert page.locator("#flow-store").text_content() != before
    assert page.evaluate("document.documentElement.scrollWidth") <= width_px
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"override-{width_px}.png"), full_page=True)

    farm.virtual.advance(1300)
    expect(page.locator(".in-force")).to_have_count(0)
    assert pump_w() == 0
    expect(page.locator("#saved")).to_contain_text("The plans promised")
    assert page.evaluate("document.documentElement.scrollWidth") <= width_px
    if folder:
        page.screenshot(path=Path(folder, f"promised-{width_px}.png"), full_page=True)
    assert not faults
    page.close()


def test_the_page_marks_stale_figures_and_takes_no_command_then(farm, browser):
    from playwright.sync_api import expect

    expect.set_options(timeout=1000 * WITHIN_S)
    page = browser.new_page(viewport={"width": 360, "height": 740})
    page.goto(farm.served.url)
    hold, mark = page.get_by_role("button", name="Hold"), page.locator("#stale")
    hold.click()
    page.get_by_role("button", name="Confirm").click()
    page.get_by_role("button", name="Back to the plan").click()
    expect(page.locator(".in-force")).to_have_count(0)

    farm.cable.pull()
    expect(mark).to_contain_text("These figures are stale")
    expect(hold).to_be_disabled()
    assert not re.search("`|headrace", mark.text_content())
    sent = farm.served.request("POST", "api/overrides", json={"action": "hold", "hours": 1})
    assert sent.status == farm.served.request("GET", "api/status").status == 503
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, "stale.png"))
    farm.cable.plugged_in = True
    expect(mark).to_be_hidden()

    page.context.set_offline(True)
    expect(mark).to_contain_text("The computer at the plant does not answer")
    page.close()


def test_a_need_is_set_from_a_phone_and_a_shortfall_stands_at_the_top(tmp_path, browser):
    from playwright.sync_api import expect

    car = {"name": "car", "power_kw": 7, "daily_kwh": 0}
    grid = {"block_adders": [{"above_kwh": 300, "price": 1}]}
    site = load_site(write_farm(tmp_path, flexible=[car], grid=grid, control={"tick_s": TICK_S}))
    expect.set_options(timeout=1000 * WITHIN_S)
    with (
        running_board(site, START) as virtual,
        Served("serve", site.path, "--port", virtual.port) as it,
    ):
        virtual.advance(60)
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.goto(it.url)
        page.get_by_role("button", name="Need by").click()
        page.get_by_label("Energy").fill("30")
        page.get_by_label("By", exact=True).fill("22:00")
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, "need-asked.png"))
        page.get_by_role("button", name="Confirm").click()
        expect(page.locator(".in-force")).to_contain_text("to give the car 30 kWh by 22:00.")
        expect(page.locator("#needs")).to_contain_text("kWh short of its need by 22:00.")
        virtual.advance(3600)
        expect(page.locator("#parts")).to_contain_text("7.00 kW. It has had 7.0 of the 30.0 kWh")
        expect(page.locator("#saved")).to_contain_text("Bought since the board began to meter")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        it.until(lambda now: "None" not in now["charts_version"])  # a plan was made beside it
        if folder:
            page.screenshot(path=Path(folder, "need-short.png"), full_page=True)
        page.close()


def test_the_page_shows_a_dams_water_and_its_leak(tmp_path, browser):
    from playwright.sync_api import expect

    site = dam(
        tmp_path, storage={"turbine_curve": None, "draw_m3_h": 0}, control={"tick_s": TICK_S}
    )
    expect.set_options(timeout=1000 * WITHIN_S)
    undeclared = dam(tmp_path / "truth", storage={"turbine_curve": None, "draw_m3_h": 4})
    bench = bench_of(site, start_unix_s(site, START))
    with VirtualBoard(bench, world_of(undeclared)) as virtual:
        with connect(virtual.port) as board:
            install(board, site)
            send_schedule(board, schedule_for(site))
        with Served("serve", site.path, "--port", virtual.port) as it:
            virtual.advance(60)
            it.until(lambda now: "None" not in now["charts_version"])
            virtual.advance(20 * 3600)
            page = browser.new_page(viewport={"width": 360, "height": 740})
            page.goto(it.url)
            expect(page.locator("#needs")).to_contain_text("losing about 96 m³ a day")
            expect(page.locator("#saved")).to_contain_text("It holds 500 m³ when full.")
            expect(page.get_by_role("button", name="Empty")).to_have_count(0)
            if folder := os.environ.get("SCREENSHOTS"):
                page.screenshot(path=Path(folder, "dam-leak.png"), full_page=True)
            page.close()


def test_the_other_commands_work_while_it_holds_the_port(farm, capsys):
    def shown():
        return farm.served.request("GET", "api/status").json()

    site, port = str(farm.site.path), ["--port", farm.cable.port]
    assert main(["override", "hold", "--for", "1h", *port]) == 0
    farm.served.until(lambda now: now["plant"]["overrides"])
    assert main(["override", "clear", *port]) == main(["pull", site, *port]) == 0
    assert main(["flash", site, *port]) == 0
    capsys.readouterr()
    assert main(["status", "--json", *port]) == 0
    printed = json.loads(capsys.readouterr().out)
    eventually(lambda: shown().get("uptime_s") == printed["uptime_s"])
    assert shown().keys() == printed.keys()
    assert main(["serve", site, "--listen", "127.0.0.1:0", *port]) == 1
    assert "already holds" in capsys.readouterr().err


def test_the_web_server_refuses_what_is_too_large(farm):
    assert farm.served.request("POST", "api/overrides", json={"action": "x" * 1024}).status == 413
    assert farm.served.request("GET", "", headers={"X-Long": "x" * 16_384}).status == 431


def test_a_kill_a_pulled_cable_and_a_reset_lose_no_row_and_no_tick(farm):
    def status():
        return eventually(
            lambda: (got := farm.served.request("GET", "api/status")).status == 200 and got.json()
        )

    farm.virtual.advance(60)
    before = eventually(lambda: (now := status())["uptime_s"] >= 60 and now)
    farm.served.process.kill()
    farm.served.__exit__()
    farm.virtual.advance(2 * STEP_S)
    farm.served = farm.serve()
    status()
    farm.cable.pull()
    farm.served.until(lambda now: now["stale"])
    farm.virtual.advance(2 * STEP_S)
    farm.cable.plugged_in = True
    after = status()
    assert after["uptime_s"] - before["uptime_s"] >= 4 * STEP_S
    assert (after["ticks"] - before["ticks"]) * TICK_S == after["uptime_s"] - before["uptime_s"]

    farm.virtual.request("power_cycle", 20)
    eventually(lambda: (seen := status())["uptime_s"] < 60 and seen["clock_trusted"])
    farm.virtual.advance(2 * STEP_S)
    path, end_unix_s = farm.site.history_path, datetime.fromisoformat(after["clock"]).timestamp()
    eventually(lambda: (rows := load_history(path)) and rows.start_unix_s[-1] > end_unix_s)
    starts_s = load_history(path).start_unix_s
    assert starts_s[0] == start_unix_s(farm.site, START)
    assert set(np.diff(starts_s)) == {STEP_S}
    assert farm.virtual.request("watchdog_resets") == 0
