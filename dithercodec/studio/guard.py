"""Who may talk to the studio: a page of its own, on this machine, that has the token."""

import secrets

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'self'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}
"""For every response."""


def guard(token: str, port: int) -> Middleware:
    """The page's own address has the token in its query, and all others begin with it.

    A cookie would not do, since a browser sends it to every port of a host.
    """
    hosts = {name + ending for name in ("127.0.0.1", "localhost") for ending in (f":{port}", *[""] * (port == 80))}

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if host not in hosts:  # another name for this machine is how a hostile site would reach it
            raise web.HTTPForbidden(text=f"wrong Host: the studio answers only as 127.0.0.1:{port} or localhost:{port}")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise web.HTTPForbidden(text="wrong Origin: the studio answers only its own page")
        given = request.query.get("token", "") if request.path == "/" else request.path.lstrip("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            raise web.HTTPForbidden(text="wrong or missing token: open the address that `dithercodec studio` printed")
        return await handler(request)

    return check


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
