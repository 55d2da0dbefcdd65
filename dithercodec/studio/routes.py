"""The studio's addresses: the page's files, its questions, uploads and downloads."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, get_type_hints

import msgspec
from aiohttp import web

from dithercodec.studio import answers
from dithercodec.studio.answers import Answer, Answers
from dithercodec.studio.work import Work, Workers
from dithercodec.studio.workspace import Workspace

PAGE = Path(__file__).with_name("page")
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
"""They are stated here, because the system's own table may be wrong, and a browser then refuses a module."""


class Routes:
    def __init__(self, workspace: Workspace, token: str) -> None:
        self._workspace, self._token = workspace, token
        self._answers, self._workers = Answers(workspace), Workers(workspace.files.without_folders)

    def all(self) -> list[web.RouteDef]:
        at = f"/{self._token}"
        return [
            web.get("/", self._page),
            *(web.get(f"{at}/{path.name}", partial(_asset, path)) for path in PAGE.iterdir() if path.suffix in _TYPES),
            *(web.post(f"{at}/{each.__name__}", partial(self._ask, each)) for each in answers.WITH_PROGRESS),
            *(web.post(f"{at}/{each.__name__}", partial(self._ask_for_bytes, each)) for each in answers.AS_BYTES),
            *(web.post(f"{at}/{each.__name__}", partial(self._upload, each)) for each in answers.OF_UPLOADS),
            web.get(at + "/exports/{key}", self._exported),
            web.get(at + r"/files/{number:\d{1,9}}", self._source),
        ]

    async def _page(self, _request: web.Request) -> web.Response:
        html = (PAGE / "index.html").read_text("utf-8").replace("$TOKEN", self._token)
        return web.Response(text=html, content_type="text/html")

    async def _ask(self, answer: Answer, request: web.Request) -> web.StreamResponse:
        question = await _question_for(answer, request)
        return await self._workers.with_progress(request, partial(answer, self._answers, question))

    async def _ask_for_bytes(self, answer: Answer, request: web.Request) -> web.Response:
        question = await _question_for(answer, request)
        return await self._workers.as_bytes(partial(answer, self._answers, question))

    async def _upload(self, answer: Callable[[Answers, Path, str], Any], request: web.Request) -> web.StreamResponse:
        """The body is the file. Its name is only a label: the studio chooses where it lies."""
        files = self._workspace.files
        with files.on_trial(request.query.get("name", "")) as place:
            await _receive(request, place)

        def job(_work: Work) -> Any:
            with files.discarded_on_failure(place):
                return answer(self._answers, place, request.query.get("job", ""))

        return await self._workers.with_progress(request, job)

    async def _exported(self, request: web.Request) -> web.FileResponse:
        return _download(self._answers.exported.get(request.match_info["key"]))

    async def _source(self, request: web.Request) -> web.FileResponse:
        """A sample, which the user needs in order to run its command."""
        samples = {file.number: file.path for file in self._workspace.files.all() if file.facts["isSample"]}
        return _download(samples.get(int(request.match_info["number"])))


async def _asset(path: Path, _request: web.Request) -> web.Response:
    return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")


async def _question_for(answer: Answer, request: web.Request) -> Any:
    """The body, as the type that `answer` takes first."""
    kind, *_ = get_type_hints(answer).values()
    try:
        return msgspec.json.decode(await request.read(), type=kind)
    except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
        raise web.HTTPBadRequest(text=f"not a question that the studio knows: {error}") from error


async def _receive(request: web.Request, place: Path) -> None:
    def check(size: int) -> None:
        if size > (most := answers.LARGEST_UPLOAD):
            refusal = f"{place.name}: over the limit of {most:,} bytes for an upload. Give it on the command line"
            raise web.HTTPRequestEntityTooLarge(most, size, text=refusal)

    check(request.content_length or 0)
    try:
        with place.open("wb") as file:
            async for piece in request.content.iter_any():
                check(file.tell() + len(piece))
                file.write(piece)
    except OSError as cause:
        raise web.HTTPInsufficientStorage(text=f"{place.name}: {cause.strerror or cause}") from cause


def _download(path: Path | None) -> web.FileResponse:
    """The page names the file, so no name has to go into a header."""
    if path is None:
        raise web.HTTPNotFound(text="that file is gone. Export it again")
    headers = {"Content-Disposition": "attachment", "Content-Type": "application/octet-stream"}
    return web.FileResponse(path, headers=headers)
