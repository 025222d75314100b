"""The page's controls under a finger, in a real browser at a phone's size."""

import os
from pathlib import Path

import pytest

from headrace.describe.site import load_site
from support.boards import running_board
from support.browser import chromium
from support.control import BATTERY, DIESEL
from support.serving import WITHIN_S, Served
from support.sites import write_site

pytestmark = pytest.mark.slow

TABLES = {
    "name": "Island",
    "timezone": "UTC",
    "load": {"power_kw": 1},
    "storage": BATTERY | {"initial_level": 0.3},
    "diesel": DIESEL
    | {"may_charge": True, "min_run_minutes": 30, "warm_up_s": 60, "cool_down_s": 60},
    "flexible": [
        {
            "name": "pump",
            "power_kw": 0.5,
            "daily_kwh": 1,
            "max_starts_per_day": 1,
            "window": ["12:00", "18:00"],
        }
    ],
    "control": {"tick_s": 10},
}


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    from playwright.sync_api import expect

    expect.set_options(timeout=1000 * WITHIN_S)
    site = load_site(write_site(tmp_path_factory.mktemp("island"), TABLES))
    with (
        chromium() as browser,
        running_board(site) as virtual,
        Served("serve", site.path, "--port", virtual.port) as served,
    ):
        virtual.advance(60)
        served.until(lambda now: "None" not in now["charts_version"])
        yield browser, virtual, served


@pytest.fixture
def page(island, request):
    browser, _, served = island
    page, faults = browser.new_page(viewport={"width": 360, "height": 740}, has_touch=True), []
    page.on("pageerror", faults.append)
    page.goto(served.url)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert not faults
    page.close()
    served.request("DELETE", "api/overrides")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def confirm(page, name):
    button(page, name).click()
    if page.locator("#ask-sure").is_visible():
        page.locator("#ask-sure").check()
    button(page, "Confirm").click()
    page.locator("#ask").wait_for(state="hidden")


def photograph(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def test_a_double_tap_confirms_nothing_and_no_choice_carries_over(island, page):
    button(page, "Hold").click()
    page.locator("#ask-hours").select_option("24")
    button(page, "Cancel").click()

    button(page, "Stop").click()
    assert page.locator("#ask-hours").input_value() == "2"
    box = button(page, "Confirm").bounding_box()
    page.touchscreen.tap(box["x"] + 9, box["y"] + 9)  # the second tap, right on it
    button(page, "Confirm").click()  # and a later one, with the box not ticked
    photograph(page, "stop-asked")
    assert page.locator("#ask").is_visible()
    assert island[2].now()["plant"]["overrides"] == []
    page.locator("#ask-sure").check()
    button(page, "Cancel").click()
    button(page, "Run").click()
    assert not page.locator("#ask-sure").is_checked()


def test_it_says_what_the_set_does_and_what_costs_the_lights(island, page):
    from playwright.sync_api import expect

    virtual, diesel = island[1], page.locator("[data-part=diesel]")
    expect(page.locator("#next")).to_contain_text("Run the diesel set until")
    assert page.locator(".legend button").first.bounding_box()["height"] >= 44
    photograph(page, "island")
    confirm(page, "Run")
    virtual.advance(50)
    expect(page.locator("#flow-diesel")).to_contain_text("warming up")
    virtual.advance(130)
    page.locator("#ask").wait_for(state="hidden")
    button(page, "Stop").click()
    page.locator("#ask-hours").select_option("24")
    page.locator("#ask-sure").check()
    button(page, "Confirm").click()
    expect(diesel).to_contain_text("You asked to stop the diesel set")
    expect(diesel).to_contain_text("It finishes its minimum run at 00:31.")
    expect(page.locator("#happening")).to_contain_text("The diesel set is running at")

    virtual.advance(6 * 3600)
    dangers = page.locator("#dangers")
    expect(dangers).to_contain_text("The diesel set is off because you asked for that.")
    expect(dangers).to_contain_text("kWh of load may go unserved")
    assert dangers.bounding_box()["y"] < 100
    photograph(page, "shed")
    button(page, "Let the diesel set run").first.click()
    expect(page.locator("body")).not_to_contain_text("unserved")
    virtual.advance(900)
    expect(dangers).to_be_empty()


def test_what_cannot_be_done_is_not_offered_and_the_page_says_why(island, page):
    from playwright.sync_api import expect

    virtual = island[1]
    confirm(page, "Run")
    virtual.advance(300)
    for name in ("Run now", "Skip"):
        confirm(page, name)
        virtual.advance(180)
    expect(page.locator("#parts")).to_contain_text("Not now: run now. The pump has used today's")
    expect(button(page, "Run now")).to_have_count(0)
    photograph(page, "out-of-starts")

    button(page, "Fill").click()
    page.get_by_label("To a level of").fill("5")
    button(page, "Confirm").click()
    expect(page.locator("#ask-refusal")).to_contain_text("above that level")
