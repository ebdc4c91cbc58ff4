"""Calling the HTTP API as its owner would."""

import json

from tests.support.bridge import TOKEN

OWNER = {"Authorization": f"Bearer {TOKEN}"}


def get_json(bridge, route):
    response = bridge.request("GET", route)
    assert response.status == 200, response.content
    return json.loads(response.content)


def change(bridge, method, route, body=None, headers=None, expect=200):
    """The JSON answer. A `body` that is not text is sent as JSON."""
    body = body if isinstance(body, str | bytes | None) else json.dumps(body)
    response = bridge.request(method, route, body, OWNER | (headers or {}))
    assert response.status == expect, response.content
    return json.loads(response.content)


def read_config(bridge):
    """The text and its ETag."""
    response = bridge.request("GET", "/api/config", headers=OWNER)
    return response.content.decode(), response.headers["ETag"]
