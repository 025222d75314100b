"""EskomSePush's timetable and stages become outages. The replies are ours, in its shape."""

import numpy as np
import pytest

from support import services
from support.feed_sites import fetched, set_clock
from support.plans import farm
from support.services import TOKEN

server = services.server


def sast(clock, day=1):
    return f"2026-06-{day:02}T{clock}:00+02:00"


def serve(server, stage, *, coming=(), events=(), schedule="eskde-10"):
    """Stage 1 sheds from 08:00; stage 2 also from 16:00 and from 22:00. Cape Town is at 0."""
    slots = [{"start": sast("08:00"), "end": sast("10:30")}]
    more = [{"start": sast("16:00"), "end": sast("18:30")}, {"start": "22:00", "end": "00:30"}]
    blocks = [{"name": "Stage 1", "slots": slots}, {"name": "Stage 2", "slots": slots + more}]
    changes = [{"stage": str(n), "stage_start_timestamp": sast(clock)} for clock, n in coming]
    eskom = {"stage": str(stage), "stage_updated": sast("00:00"), "next_stages": changes}
    listed = [{"id": "other-1", "type": "loadshedding", "auto_enabled": False}]
    replies = {
        "area": {"schedules": [*listed, listed[0] | {"id": schedule, "auto_enabled": True}]},
        "schedule": {
            "events": [{"start": sast(a), "end": sast(b), "note": "Reduction"} for a, b in events],
            "schedule": {"days": [{"date": "2026-06-01", "name": "Monday", "schedule": blocks}]},
        },
        "status": {"status": {"eskom": eskom, "capetown": eskom | {"stage": "0"}}},
    }
    server.answer = lambda call: replies[call.path.removeprefix("/business/3.1/")]


@pytest.fixture
def off_hours(server, tmp_path, monkeypatch):
    def off_hours(area="eskde-10", others=None, now="2026-06-01T05:00+02:00"):
        set_clock(monkeypatch, now)
        feed = {"feed": "eskomsepush", "area": area, "url": server.url}
        site = farm(tmp_path, grid={"outages": [feed, *others] if others else feed})
        return np.flatnonzero(fetched(site, "2026-06-01", 2)[0].import_limit_kw == 0).tolist()

    return off_hours


@pytest.mark.parametrize(
    ("stage", "coming", "hours"),
    [
        (0, [], []),
        (1, [], [8, 9, 10]),
        (2, [], [8, 9, 10, 16, 17, 18, 22, 23, 24]),
        (6, [], [8, 9, 10, 16, 17, 18, 22, 23, 24]),
        (0, [("22:00", 0), ("17:00", 2)], [17, 18]),
    ],
)
def test_each_slot_follows_the_stage_of_its_time(server, off_hours, stage, coming, hours):
    serve(server, stage, coming=coming)
    assert off_hours() == hours
    assert [call.headers["token"] for call in server.calls] == [TOKEN] * 2


def test_an_area_finds_its_schedule_and_cape_town_its_own_stage(server, off_hours):
    serve(server, 2, schedule="capetown-7", events=[("13:00", "14:00")])
    assert off_hours("za_wc_cpt_gardens_1abc") == [13]
    assert [call.query.get("id") for call in server.calls[:2]] == [
        "za_wc_cpt_gardens_1abc",
        "capetown-7",
    ]


def test_the_owners_own_outages_stand_beside_the_feeds(server, off_hours):
    serve(server, 1)
    assert off_hours(others=[{"start": "03:00", "end": "04:00"}]) == [3, 8, 9, 10, 27]


def test_a_later_reply_cancels_what_is_to_come_and_leaves_what_has_been(server, off_hours):
    serve(server, 2)
    off_hours()
    serve(server, 0)
    assert off_hours(now=sast("12:00")) == [8, 9, 10]


def test_a_day_of_runs_stays_within_the_free_quota(server, off_hours):
    serve(server, 1)
    for hour in range(24):
        for minute in (0, 30):
            off_hours("za_gt_jhb_fourways_4pef", now=f"2026-06-01T{hour:02}:{minute:02}Z")
    assert len(server.calls) == 12 * 3
