"""Who is let in. These tests call the application directly, so nothing listens anywhere."""

import pytest
from werkzeug.test import Client

from headrace.cli import main
from headrace.common.errors import InputError
from headrace.watch.live import server
from headrace.watch.live.access_control import PASSWORD_VARIABLE, AccessControl
from headrace.watch.live.rates import Rate, TooOftenError
from headrace.watch.live.web import Web
from support.boards import Twin, board_site
from support.serving import kept

HOLD = {"action": "hold", "hours": 1}
PASSWORD = "a dam, völl!"


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    site = board_site(tmp_path_factory.mktemp("farm"))
    return site, Twin(site)


@pytest.fixture
def visit(farm, monkeypatch):
    """Gives a client. Whatever a test does, it must leave no override on the board."""

    def client(host="127.0.0.1", names=(), password=""):
        monkeypatch.setenv(PASSWORD_VARIABLE, password)
        return Client(Web(*kept(*farm), AccessControl(host, names)).application)

    yield client
    assert farm[1].call("status")["overrides"] == []


@pytest.mark.parametrize("flags", ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", ":1 --allow-host farm"])
@pytest.mark.parametrize("password", ["", "short"])
def test_beyond_loopback_it_will_not_start_without_a_password(
    farm, flags, password, monkeypatch, capsys
):
    monkeypatch.setenv(PASSWORD_VARIABLE, password)
    monkeypatch.setattr(server, "serving", lambda *_: pytest.fail("it would have listened"))
    assert main(["serve", str(farm[0].path), "--port", "twin", "--listen", *flags.split()]) == 2
    assert PASSWORD_VARIABLE in capsys.readouterr().err


def test_a_name_is_not_taken_for_an_address():
    with pytest.raises(InputError, match="not an IP address"):
        AccessControl("farm.example")


def test_with_a_password_every_address_asks_for_it(visit):
    client = visit("0.0.0.0", password=PASSWORD)
    for path in ("/", "/page.js", "/api/now", "/api/status", "/api/charts"):
        refused = client.get(path)
        assert (refused.status_code, refused.www_authenticate.type) == (401, "basic")
        assert client.get(path, auth=("", PASSWORD)).status_code == 200
    assert client.post("/api/overrides", json=HOLD, auth=("", "wrong")).status_code == 401


def test_after_ten_wrong_passwords_the_right_one_waits_too_but_only_from_that_address(visit):
    client = visit("0.0.0.0", password=PASSWORD)
    assert {client.get("/", auth=("", "wrong")).status_code for _ in range(10)} == {401}
    assert client.get("/", auth=("", PASSWORD)).status_code == 429
    other = {"REMOTE_ADDR": "192.0.2.7"}
    assert client.get("/", auth=("", PASSWORD), environ_base=other).status_code == 200


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *((host, 200) for host in ("localhost:8080", "127.0.0.1:8080", "[::1]:8080")),
        *((host, 421) for host in ("shop.example", "127.0.0.1.example", "localhost.example", "[")),
    ],
)
def test_a_rebound_name_reads_nothing(visit, host, status):
    assert visit().get("/api/now", environ_overrides={"HTTP_HOST": host}).status_code == status


def test_a_name_can_be_allowed(visit):
    client = visit(names=["Farm.example"], password=PASSWORD)
    for host, status in (("farm.example", 200), ("shop.example", 421)):
        assert client.get("/", f"http://{host}", auth=("", PASSWORD)).status_code == status


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        ({"data": HOLD}, 415),
        ({"data": '{"action": "hold", "hours": 1}', "content_type": "text/plain"}, 415),
        ({"json": HOLD, "headers": {"Origin": "http://shop.example"}}, 403),
        ({"json": HOLD, "headers": {"Origin": "http://localhost:9999"}}, 403),
        ({"json": HOLD, "headers": {"Origin": "null"}}, 403),
        ({"json": HOLD, "headers": {"Sec-Fetch-Site": "same-site"}}, 403),
        ({"json": HOLD, "base_url": "http://shop.example"}, 421),
        ({"json": HOLD | {"action": "x" * 2000}}, 413),
        ({"json": HOLD | {"hours": 169}}, 400),
        ({"json": HOLD | {"hours": "1"}}, 400),
        ({"json": HOLD | {"minutes": 1}}, 400),
        ({"json": {"action": "hold"}}, 400),
        ({"json": {"action": "charge", "hours": 1, "level": 90}}, 400),
        ({"data": b'{"action": "\xff"}', "content_type": "application/json"}, 400),
    ],
)
def test_a_command_from_elsewhere_or_in_bad_form_is_refused(visit, sent, status):
    reply = visit().post("/api/overrides", **sent)
    assert (reply.status_code, list(reply.json)) == (status, ["error"])


def test_no_other_site_may_frame_the_page_or_read_the_api(visit):
    client = visit()
    assert "frame-ancestors 'none'" in client.get("/").headers["Content-Security-Policy"]
    asked = client.options("/api/overrides", headers={"Origin": "http://shop.example"})
    assert asked.status_code == 403
    linked = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}
    assert client.get("/", headers=linked).status_code == 200
    assert client.get("/api/now", headers=linked | {"Sec-Fetch-Mode": "no-cors"}).status_code == 403
    assert "Access-Control-Allow-Origin" not in asked.headers


def test_requests_and_commands_have_their_limits(visit):
    client = visit()
    assert client.post("/api/overrides", json=HOLD).json["plant"]["overrides"]
    assert [client.delete("/api/overrides").status_code for _ in range(20)] == [200] * 19 + [429]
    assert [client.get("/api/charts").status_code for _ in range(580)] == [200] * 579 + [429]


def test_a_limit_lifts_after_a_minute():
    clock = [0.0]
    rate = Rate(1, "calls", lambda: clock[0])
    rate.count()
    clock[0] = 59
    with pytest.raises(TooOftenError):
        rate.count()
    clock[0] = 60
    rate.count()
