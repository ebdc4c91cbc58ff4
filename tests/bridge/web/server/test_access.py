import socket
from unittest.mock import Mock

from pixelspan.app.routes import more_routes
from pixelspan.peers.companion import Peers
from pixelspan.web.server.access import (
    CLAIM_ROUTE,
    HANDOVER_ROUTE,
    MESSAGE_ROUTE,
    PAIRING_ROUTE,
    PRIVATE_ROUTES,
    READING_METHODS,
)
from pixelspan.web.site import Site
from tests.support.bridge import TOKEN, one_strip
from tests.support.web import OWNER, change, get_json, read_config

SOLID = '{"pattern": "solid"}'


def all_routes():
    """From the router itself, so that a new route is tested without anyone remembering to."""
    site = Site(Mock(path=None), None, None, None, None, None, more_routes, Peers(Mock(config=Mock(path=None))))
    return [(route.method, route.resource.canonical) for route in site.app.router.routes()]


def test_every_changing_route_needs_the_token(start_bridge):
    bridge = start_bridge(one_strip())
    before = bridge.path.read_text()
    changing = [
        (method, route) for method, route in all_routes() if method not in READING_METHODS or route in PRIVATE_ROUTES
    ]
    assert {("PUT", "/api/config"), ("PUT", "/api/test")} < set(changing)
    for guarded_otherwise in (CLAIM_ROUTE, HANDOVER_ROUTE, MESSAGE_ROUTE, PAIRING_ROUTE):
        changing.remove(("POST", guarded_otherwise))
    for method, route in changing:
        body = SOLID if route == "/api/test" else before.replace("pixels = 2", "pixels = 3")
        route = route.replace("{id}", "1")
        response = bridge.request(method, route, body)
        assert (response.status, response.headers["WWW-Authenticate"]) == (401, "Bearer"), (method, route)
        assert bridge.request(method, f"{route}?token={TOKEN}", body, {"Cookie": f"token={TOKEN}"}).status == 401
    for offered in ("Bearer", "Bearer wrong", f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}", TOKEN, "Bearer \xff"):
        assert bridge.request("PUT", "/api/test", SOLID, {"Authorization": offered}).status in (401, 429), offered
    assert bridge.path.read_text() == before
    assert get_json(bridge, "/api/test") == {"test": None}
    assert bridge.request("POST", "/api/token/check", headers={"Authorization": f"bearer {TOKEN}"}).status == 204
    assert TOKEN not in bridge.log


def test_no_route_gives_the_token_away_and_each_answer_has_the_policy(start_bridge):
    bridge = start_bridge(f"# our token is {TOKEN}\n{one_strip()}")
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["fps"], "value": 20}]})  # the history's entry 1
    for method, route in all_routes():
        if method == "GET" and route not in ("/api/feed", "/api/peers/{id}/{route}"):
            response = bridge.request(method, route.format(protocol="sacn", universe=1, number=1), headers=OWNER)
            assert response.status == (503 if route == "/api/network" else 200), route  # there is no root service
            assert TOKEN not in f"{response.headers}{response.content.decode(errors='replace')}", route
            assert "default-src 'none'" in response.headers["Content-Security-Policy"]
            assert "Access-Control-Allow-Origin" not in response.headers


def test_the_etag_does_not_depend_on_the_token(start_bridge):
    bridge = start_bridge(one_strip())
    before = read_config(bridge)
    bridge.reload(bridge.path.read_text().replace(TOKEN, "another-token"))
    assert read_config(bridge) == before


def test_other_web_pages_are_refused_even_with_the_token(start_bridge):
    bridge = start_bridge(one_strip())
    port = bridge.ports["web"]
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": f"rebound.example:{port}", "Origin": f"http://rebound.example:{port}"},
    ):
        assert bridge.request("PUT", "/api/test", SOLID, OWNER | headers).status == 403, headers
        assert bridge.request("GET", "/api/config", headers=headers).status == 403, headers
    assert get_json(bridge, "/api/test") == {"test": None}
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert bridge.request("GET", "/", headers=link).status == 200
    for host in ("localhost", socket.gethostname(), "pixelspan.local"):
        own = {"Host": f"{host}:{port}", "Origin": f"http://{host}:{port}"}
        assert bridge.request("PUT", "/api/test", SOLID, OWNER | own).status == 200
