"""The web server. It has a thread of its own, so waiting for a browser never holds up OSC."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from ...control.jukebox import Jukebox
from .board import Board
from .door import Door
from .errands import Errands, order_from
from .orders import Work, without_folders
from .visitor import Visitor

MAX_VISITORS = 16
MAX_MESSAGE_BYTES = 16_384
MAX_UPLOAD_BYTES = 8 * 2**20
UPDATE_S = 0.04
HEARTBEAT_S = 3  # a browser that is silent for one and a half of these has gone
CLOSING_S = 0.2
PAGE = Path(__file__).with_name("page")
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; media-src blob:; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
log = logging.getLogger(__name__)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request is its sender's affair, and must not fill the log with tracebacks."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | ConnectionError))


class _Site:
    def __init__(self, door: Door, jukebox: Jukebox, status: Callable[[], dict[str, Any]]) -> None:
        self._door, self._jukebox, self._board = door, jukebox, Board(jukebox, status)
        self._files = {path.name: path for path in PAGE.iterdir() if path.suffix in TYPES}
        self._visitors: dict[str, Visitor] = {}
        self._errands = Errands()
        self.app = web.Application(middlewares=[self._guard], client_max_size=MAX_UPLOAD_BYTES)
        self.app.router.add_get(f"{door.root}socket", self._visit)
        self.app.router.add_post(f"{door.root}{{route:read|play|render}}", self._errand)
        self.app.router.add_get(f"{door.root}{{name:[^/]*}}", self._file)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        own_address = request.get_extra_info("sockname", [""])[0]
        if why := self._door.refusal(request.path, host, origin, own_address):
            raise web.HTTPForbidden(text=why)
        if f"{request.path}/" == self._door.root:
            raise web.HTTPFound(self._door.root)
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        if not (path := self._files.get(request.match_info["name"] or "index.html")):
            raise web.HTTPNotFound()
        kind = TYPES[path.suffix]
        return web.Response(body=path.read_bytes(), content_type=kind, charset="utf-8", headers=HEADERS)

    async def _errand(self, request: web.Request) -> web.Response:
        """The body is a page or a file, and the query says how to take it."""
        route, query, player = request.match_info["route"], request.query, self._jukebox.player
        panics = player.panics
        try:
            order = order_from(Work.RENDER if route == "render" else Work.READ, query, player)
            answer = await self._errands.run(order, request.read)
            if order.work is Work.RENDER:
                return web.Response(body=answer, content_type="audio/mpeg", headers=HEADERS)
            if route == "play" and player.panics == panics:
                if not (visitor := self._visitors.get(query.get("visitor", ""))):
                    raise ValueError("this page has no connection to the daemon")
                visitor.play_own(order.title, answer, query.get("loop") == "true")
            return web.Response(body=answer.view, content_type="application/json", headers=HEADERS)
        except web.HTTPRequestEntityTooLarge:
            cause = f"it is larger than the limit of {MAX_UPLOAD_BYTES // 2**20} MiB"
            return web.Response(status=413, text=cause, headers=HEADERS)
        except ValueError as error:
            return web.Response(status=422, text=without_folders(str(error)), headers=HEADERS)

    async def _visit(self, request: web.Request) -> web.StreamResponse:
        if len(self._visitors) == MAX_VISITORS:
            raise web.HTTPServiceUnavailable(text=f"The panel is open in {MAX_VISITORS} browsers already.")
        socket = web.WebSocketResponse(
            timeout=CLOSING_S, heartbeat=HEARTBEAT_S, max_msg_size=MAX_MESSAGE_BYTES, compress=False
        )
        visitor, showing = Visitor(self._board), None
        tracer = self._jukebox.player.synth.engine.tracer
        self._visitors[str(visitor.source)], tracer.on = visitor, True
        try:
            await socket.prepare(request)
            showing = asyncio.create_task(_show(visitor, socket))
            async for message in socket:
                if message.type != WSMsgType.ERROR:
                    visitor.receive(message.data)
                await asyncio.sleep(0)  # a flood from one must not starve the others
        finally:
            del self._visitors[str(visitor.source)]
            tracer.on = bool(self._visitors)
            visitor.leave()
            if showing:
                showing.cancel()
        return socket


async def _show(visitor: Visitor, socket: web.WebSocketResponse) -> None:
    """Each update is made when the last has gone, so a slow browser gets fewer and nothing piles up."""
    with suppress(ConnectionError):
        while True:
            for text in visitor.updates(int(time.monotonic() / UPDATE_S)):
                await socket.send_str(text)
            await asyncio.sleep(UPDATE_S - time.monotonic() % UPDATE_S)  # all wake as a round begins


@contextmanager
def serving(door: Door, jukebox: Jukebox, status: Callable[[], dict[str, Any]]) -> Iterator[None]:
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    logging.getLogger("aiohttp.websocket").setLevel(logging.ERROR)  # it warns of clients' odd handshakes
    loop = asyncio.new_event_loop()
    app = _Site(door, jukebox, status).app
    # A handler is cancelled when its browser leaves, and that ends its child process.
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=CLOSING_S, handler_cancellation=True)
    loop.run_until_complete(runner.setup())
    loop.run_until_complete(web.SockSite(runner, door.socket).start())
    thread = threading.Thread(target=loop.run_forever, name="panel", daemon=True)
    thread.start()
    log.info("The panel is at %s", door.url)
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
