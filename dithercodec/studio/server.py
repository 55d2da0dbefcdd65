"""The studio's server: it listens on the loopback address until the process is told to end."""

import asyncio
import os
import secrets
import signal
import socket
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web

from dithercodec.errors.exceptions import Error
from dithercodec.studio.guard import add_headers, guard
from dithercodec.studio.routes import Routes
from dithercodec.studio.workspace import Workspace

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8537
"""A browser stores the page's settings by port, so with the same one they outlast the server."""
_LAST_SECONDS = 0.1
"""How long an answer may still take once the studio is to end."""


def serve(workspace: Workspace, port: int | None, announce: Callable[[str], None]) -> None:
    """`announce` is given the page's address as soon as that answers."""
    with _listening(port) as listener, suppress(KeyboardInterrupt):
        asyncio.run(_run(workspace, listener, announce))


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as cause:
        if port is None:
            return _listening(0)
        reason = os.strerror(cause.errno) if cause.errno else str(cause)
        raise Error(f"cannot listen on port {port}: {reason}. Choose another --port, or leave it out") from cause


def _ending_signals() -> list[signal.Signals]:
    """A closed terminal counts too, unless `nohup` has said otherwise."""
    hangs_up = hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([signal.SIGHUP] if hangs_up else [])]


async def _run(workspace: Workspace, listener: socket.socket, announce: Callable[[str], None]) -> None:
    token, port = secrets.token_hex(16), listener.getsockname()[1]
    application = web.Application(middlewares=[guard(token, port)])
    application.on_response_prepare.append(add_headers)
    application.add_routes(Routes(workspace, token).all())
    runner = web.AppRunner(application, access_log=None, handler_cancellation=True, shutdown_timeout=_LAST_SECONDS)
    ending = asyncio.Event()
    for number in _ending_signals():
        with suppress(NotImplementedError):  # on Windows, Ctrl-C is a KeyboardInterrupt
            asyncio.get_running_loop().add_signal_handler(number, ending.set)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        announce(f"http://{LOOPBACK}:{port}/?token={token}")
        await ending.wait()
    finally:
        await runner.cleanup()
