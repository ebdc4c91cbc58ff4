"""Gives the errors that aiohttp answers by itself the same JSON as our own."""

from aiohttp import web

from pixelspan.web.server.messages import json_response

_SENTENCES = {
    400: "The request is not valid HTTP, or its headers are too many or too long.",
    404: "There is no such route.",
    405: "This route does not take that method.",
    500: "Pixelspan failed to answer, through a fault of its own. Its log has the details.",
}


class JsonErrorHandler(web.RequestHandler):
    """A middleware would not do, since a malformed request or an unknown `Expect` never reaches one."""

    def handle_error(
        self, request: web.BaseRequest, status: int = 500, exc: BaseException | None = None, message: str | None = None
    ) -> web.StreamResponse:
        response = _as_json(super().handle_error(request, status, exc, message))
        response.force_close()
        return response

    async def finish_response(
        self, request: web.BaseRequest, resp: web.StreamResponse, start_time: float | None
    ) -> tuple[web.StreamResponse, bool]:
        response = _as_json(resp) if isinstance(resp, web.HTTPError) else resp
        return await super().finish_response(request, response, start_time)


def _as_json(plain: web.StreamResponse) -> web.Response:
    """aiohttp's own text is dropped, since it can quote the request."""
    response = json_response({"error": _SENTENCES.get(plain.status, f"{plain.reason}.")}, plain.status)
    if "Allow" in plain.headers:
        response.headers["Allow"] = plain.headers["Allow"]
    return response
