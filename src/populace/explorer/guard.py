"""Who may ask: only the page at the printed address, on this machine."""

import secrets

from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
LARGEST_REQUEST = 20_000


class Guard:
    def __init__(self, app: ASGIApp, *, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = {f"{name}:{port}" for name in (LOOPBACK, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if refusal := self._refusal(Request(scope)):
            await PlainTextResponse(refusal[1], refusal[0])(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        headers = request.headers
        # Another site's name can be made to lead here, but it stays in Host.
        if (host := headers.get("host")) not in self._hosts:
            return 403, "Use the address that populace explore printed."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "Other pages may not use the explorer."
        # A cookie would also go to every other port of this machine.
        given = headers.get("authorization", "").removeprefix("Bearer ")
        given = given or request.query_params.get("token", "")
        if not secrets.compare_digest(given.encode(errors="replace"), self._token):
            return 403, "Use the whole address that populace explore printed, with its token."
        if (
            "transfer-encoding" in headers
            or int(headers.get("content-length", 0)) > LARGEST_REQUEST
        ):
            return 413, f"A request states its length, of at most {LARGEST_REQUEST:,} bytes."
        return None
