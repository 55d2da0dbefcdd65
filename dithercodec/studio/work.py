"""The pipeline runs on threads beside the server. The page hears of its progress, and cancels it by hanging up."""

import asyncio
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import msgspec
from aiohttp import web

from dithercodec.errors.exceptions import Error
from dithercodec.errors.notices import collecting, watching

REPORT_SECONDS = 0.2


class Cancelled(BaseException):
    """Like KeyboardInterrupt, it passes through all that catches a plugin's crashes."""


class Work:
    """One job's link to the page. It ends the job, at its next chunk, once `is_cancelled` is set."""

    def __init__(self) -> None:
        self.is_cancelled = False
        self.progress: dict[str, Any] = {}
        self._stage, self._stages, self._label = 0, 1, ""

    def begin(self, label: str, stage: int, stages: int) -> None:
        """Start on one of several files."""
        self._stage, self._stages, self._label = stage, stages, label
        self.advance(0, 1)

    def advance(self, done: int, total: int) -> None:
        if self.is_cancelled:
            raise Cancelled
        self.progress = {"share": (self._stage + done / total) / self._stages, "label": self._label}


class Workers:
    """`reword` is applied to every message."""

    def __init__(self, reword: Callable[[str], str]) -> None:
        self._reword = reword

    async def with_progress(self, request: web.Request, job: Callable[[Work], Any]) -> web.StreamResponse:
        """Lines of JSON: any number with `progress`, and then one with `answer` and `warnings`, or with `error`."""
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson"})
        work = Work()
        try:
            await response.prepare(request)
            outcome = self._start(job, work)
            while not (await asyncio.wait([outcome], timeout=REPORT_SECONDS))[0]:
                await response.write(_line({"progress": work.progress}))
            await response.write_eof(_line(outcome.result()))
        except ConnectionError:  # the page has hung up
            pass
        finally:
            work.is_cancelled = True
        return response

    async def as_bytes(self, job: Callable[[Work], bytes]) -> web.Response:
        work = Work()
        try:
            outcome = await self._start(job, work)
        finally:
            work.is_cancelled = True
        if "error" in outcome:
            raise web.HTTPUnprocessableEntity(text=outcome["error"])
        return web.Response(body=outcome["answer"])

    def _start(self, job: Callable[[Work], Any], work: Work) -> "asyncio.Future[dict[str, Any]]":
        """On a thread of its own, so that it never waits behind a slow job."""
        thread = ThreadPoolExecutor(1)
        outcome = thread.submit(self._outcome, job, work)
        thread.shutdown(wait=False)
        return asyncio.wrap_future(outcome)

    def _outcome(self, job: Callable[[Work], Any], work: Work) -> dict[str, Any]:
        try:
            with collecting() as warnings, watching(work.advance):
                work.advance(0, 1)
                return {"answer": job(work), "warnings": [*map(self._reword, warnings)]}
        except Cancelled:
            return {"error": "cancelled"}
        except Exception as error:
            return {"error": self._reword(in_words(error)), "key": getattr(error, "key", ())}


def in_words(error: Exception) -> str:
    return str(error) if isinstance(error, Error) else f"{type(error).__name__}: {error}"


def _line(value: dict[str, Any]) -> bytes:
    try:
        return msgspec.json.encode(value) + b"\n"
    except UnicodeEncodeError:
        return _line(_as_valid_text(value))


def _as_valid_text(value: Any) -> Any:
    """The name of a file from the command line need not be valid text."""
    if isinstance(value, dict):
        return {key: _as_valid_text(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_as_valid_text, value)]
    return re.sub("[\ud800-\udfff]", "\N{REPLACEMENT CHARACTER}", value) if isinstance(value, str) else value
