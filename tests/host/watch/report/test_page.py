"""The page in a real browser, offline."""

from datetime import date

import numpy as np
import pytest
from msgspec.structs import replace

from headrace.common.timeline import Timeline
from headrace.plan.day import make_plan
from headrace.watch.report import (
    Sizing,
    write_history_report,
    write_plan_report,
    write_sizing_report,
)
from support.boards import RESIDENTIAL, board_site
from support.browser import chromium, opened
from support.reports import steady_history

pytestmark = pytest.mark.slow

PHONE = {"width_px": 360, "has_touch": True, "is_mobile": True}
MARKUP = "</script><img src=x onerror=alert(1)> {{ 1 + 1 }} Tom & Jo's"


@pytest.fixture(scope="module")
def browser():
    with chromium() as each:
        yield each


def history_report(folder, first, days):
    """In Berlin. The load is 4 kW, but 6 from 12:00 to 13:00, and unknown until 01:00."""
    site = replace(board_site(folder), storage=None, timezone="Europe/Berlin")
    timeline = Timeline.of_days(first, days, 900, site.zone)
    hour = timeline.wall_s() // 3600 % 24
    load_kw = np.select([hour == 0, hour == 12], [np.nan, 6], 4)
    history = steady_history(
        timeline.start_unix_s, timeline.slots, load_kw=load_kw, import_kw=load_kw - 3
    )
    write_history_report(folder / "report.html", replace(site, grid=None), history)
    return folder / "report.html"


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return history_report(tmp_path_factory.mktemp("day"), date(2026, 6, 1), 1)


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    return history_report(tmp_path_factory.mktemp("year"), date(2026, 1, 1), 365)


def fits(page):
    return page.evaluate(f"document.documentElement.scrollWidth <= {page.viewport_size['width']}")


def place(page, share):
    """On the first chart's zero line, that share of the way along it."""
    page.locator(".chart").first.scroll_into_view_if_needed()
    line = page.evaluate("document.querySelector('.zero').getBoundingClientRect().toJSON()")
    return line["x"] + share * line["width"], line["y"]


def tip(page):
    return " ".join(page.inner_text(".tip:visible").split())


def shown(page):
    return page.inner_text("#shown")


def labels(page, axis):
    return page.locator(".chart").first.locator(f"text.{axis}").all_text_contents()


def swipe(page, *fingers):
    """Real touches, each from one point to another."""
    device = page.context.new_cdp_session(page)
    for kind, done in [("touchStart", 0), *(("touchMove", n / 5) for n in range(1, 6))]:
        points = [np.add(start, np.subtract(end, start) * done).tolist() for start, end in fingers]
        touches = [{"id": n, "x": x, "y": y} for n, (x, y) in enumerate(points)]
        device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
    device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_plan_is_drawn_on_a_phone_and_names_stay_text(browser, tmp_path):
    site = replace(board_site(tmp_path, load=RESIDENTIAL), name=MARKUP, currency="<b>R")
    timeline = Timeline.of_days(date(2026, 6, 1), 1, site.step_s, site.zone)
    write_plan_report(tmp_path / "plan.html", make_plan(site, timeline))
    with opened(browser, tmp_path / "plan.html", **PHONE) as page:
        assert page.inner_text("h1") == MARKUP
        assert page.inner_text(".figure").endswith("<b>R")
        assert page.locator("img").count() == 0
        titles = ["Power kW", "Dam level %", "Prices <b>R per kWh"]
        assert page.locator("#charts h2").all_inner_texts() == titles
        charts = page.locator(".chart").all()
        assert all(each.locator(".trace").count() > 1 for each in charts)
        assert charts[0].locator(".band").count() == 4  # two peaks, two shoulders
        assert labels(page, "x") == ["00:00", "06:00", "12:00", "18:00", "00:00"]
        assert fits(page)


def test_shapes_stand_where_the_axes_say(browser, day):
    with opened(browser, day) as page:
        zero_x, zero_y = place(page, 0)
        hour_px = (place(page, 1)[0] - zero_x) / 24
        assert labels(page, "y")[:2] == ["0", "1"]
        ticks = page.locator(".chart text.y")
        kw_px = ticks.nth(0).bounding_box()["y"] - ticks.nth(1).bounding_box()["y"]
        for name, low_kw, high_kw in (("Own sources", 0, 3), ("Bought", 3, 6)):
            box = page.locator(f"[data-name='{name}']").first.bounding_box()
            bottom_kw = (zero_y - box["y"] - box["height"]) / kw_px
            drawn = [(box["x"] - zero_x) / hour_px, bottom_kw, (zero_y - box["y"]) / kw_px]
            assert drawn == pytest.approx([1, low_kw, high_kw], abs=0.03)


def test_the_mouse_and_the_keys_show_values_on_the_sites_clock(browser, day):
    with opened(browser, day, timezone_id="America/Lima") as page:
        page.mouse.move(*place(page, 12.1 / 24))
        assert tip(page) == "Mon 1 Jun, 12:00–12:15 Own sources 3 Bought 3 Load 6"
        page.locator(".chart").first.press("ArrowLeft")
        assert tip(page) == "Mon 1 Jun, 11:45–12:00 Own sources 3 Bought 1 Load 4"
        page.mouse.move(*place(page, 0.3 / 24))
        assert tip(page) == "Mon 1 Jun, 00:15–00:30 No readings"
        page.mouse.move(0, 0)
        assert page.locator(".tip:visible").count() == 0


def test_a_finger_shows_values_and_still_scrolls_the_page(browser, day):
    with opened(browser, day, **PHONE) as page:
        page.touchscreen.tap(*place(page, 12.4 / 24))
        assert tip(page).startswith("Mon 1 Jun, 12:15–12:30 Own sources 3 Bought 3")
        swipe(page, (place(page, 0.5), place(page, 23.9 / 24)))
        assert tip(page).startswith("Mon 1 Jun, 23:45–24:00")
        assert fits(page)
        (x, y), before = place(page, 0.5), page.evaluate("scrollY")
        swipe(page, ((x, y), (x, y - 150)))
        page.wait_for_function("before => scrollY > before + 50", arg=before, timeout=20_000)


def test_dragging_zooms_in_and_a_double_click_goes_back(browser, day):
    with opened(browser, day) as page:
        page.mouse.move(*place(page, 0.5))
        page.mouse.down()
        page.mouse.move(*place(page, 0.25))
        page.mouse.up()
        assert shown(page) == "Mon 1 Jun, 06:00–12:00"
        assert labels(page, "y")[-1] == "4"
        page.click("#later")
        assert shown(page) == "Mon 1 Jun, 12:00–18:00"
        page.mouse.dblclick(*place(page, 0.5))
        assert shown(page) == "Mon 1 Jun"


def test_two_fingers_zoom_in(browser, day):
    with opened(browser, day, **PHONE) as page:
        swipe(page, (place(page, 0.4), place(page, 0.1)), (place(page, 0.6), place(page, 0.9)))
        assert shown(page) == "Mon 1 Jun, 09:00–15:00"


def test_a_trace_can_be_hidden_and_new_figures_keep_the_readers_view(browser, day):
    with opened(browser, day) as page:
        page.click(".legend >> text=Bought")
        page.evaluate("charts.show(48, 52)")
        page.evaluate("""() => {
            const later = structuredClone(data);
            later.clock.start_unix_s += 3600;
            later.charts[0].traces.at(-1).values.fill(7);
            charts.update(later);
        }""")
        page.mouse.move(*place(page, 0.1))
        assert tip(page) == "Mon 1 Jun, 12:00–12:15 Own sources 3 Load 7"


def test_a_year_opens_as_daily_means_and_zooms_to_a_day(browser, year):
    with opened(browser, year, **PHONE) as page:
        assert shown(page) == "Thu 1 Jan – Thu 31 Dec, daily means"
        assert labels(page, "x") == ["2026", "Apr", "Jul", "Oct", "2027"]
        assert fits(page)
        page.tap("nav >> text=Week")
        page.tap("#later")
        assert shown(page) == "Thu 8 Jan – Wed 14 Jan, hourly means"
        page.touchscreen.tap(*place(page, 0.93))
        page.tap("nav >> text=Day")
        assert shown(page) == "Wed 14 Jan"
        page.tap("nav >> text=All")
        page.set_viewport_size({"width": 800, "height": 360})
        page.wait_for_function("() => document.querySelector('.zero').getBBox().width > 600")
        page.touchscreen.tap(*place(page, 0.5))
        assert tip(page) == "Thu 2 Jul, mean Own sources 3 Bought 1.09 Load 4.09"  # 94 / 23


def test_the_repeated_hour_is_drawn_twice_and_the_missing_one_not_at_all(browser, tmp_path):
    for first, hours in ((date(2026, 10, 25), "0 1 2 2 3"), (date(2026, 3, 29), "0 1 3 4 5")):
        with opened(browser, history_report(tmp_path, first, 1), width_px=500) as page:
            page.evaluate("charts.show(0, 16)")
            assert labels(page, "x") == [f"0{hour}:00" for hour in hours.split()]


def test_sizing_draws_cost_against_each_size_that_varies(browser, tmp_path):
    candidates = [
        Sizing({"Store (kWh)": kwh, MARKUP: kw, "Diesel (kW)": 5}, 1e4, 900, cost, 0.3)
        for kwh, kw, cost in ((10, 2, 21_000), (20, 2, 22_000), (10, 4, 23_000), (5, 4, 25_000))
    ]
    write_sizing_report(tmp_path / "size.html", board_site(tmp_path), candidates, ["A <note>."])
    with opened(browser, tmp_path / "size.html", **PHONE) as page:
        assert page.inner_text("section") == "A <note>."
        assert page.locator(".axis").all_inner_texts() == ["Store (kWh)", MARKUP]
        dots = page.locator(".chart").first.locator(".dot").all()
        points = [f"{dot.get_attribute('cx')},{dot.get_attribute('cy')}" for dot in dots]
        assert page.get_attribute(".cheapest", "points").split() == [points[n] for n in (3, 0, 1)]
        dots[2].tap(force=True)
        assert tip(page) == f"23,000 ZAR Store (kWh) 10 {MARKUP} 4"
        assert page.inner_text("tr.best").split()[:3] == ["10", "2", "21,000"]
        assert fits(page)
