"""The console's routes. They are public: add to them, never change one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from fastapi import APIRouter, FastAPI, Request
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from adapters.console.board import Posting
from adapters.console.guards import Guards, refused
from adapters.console.orders import orders_view
from adapters.console.port import (
    ALLOWED,
    ActionRequest,
    ActionsRequest,
    Operated,
    OrdersQuery,
    Paced,
    PaceRequest,
    Recorded,
    Refusal,
    Session,
    WhatIfRequest,
)
from adapters.console.stream import MOST_STREAMS, Streams, view_of
from adapters.errors import InputError
from adapters.settings import reason_of

Body = TypeVar("Body", bound=BaseModel)

_PAGE = Path(__file__).parent / "page"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# The report has its scripts inline, so it gets an origin of its own, from which no route can be reached.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'"
)
_NOT_NOW = {
    "preparing": "The twin is still preparing.",
    "debriefing": "The shift is over.",
    "finished": "The shift is over.",
    "failed": "The twin has stopped.",
}


def application(session: Session, streams: Streams, token: str) -> Guards:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.include_router(_page(session))
    app.include_router(_reading(session, streams))
    app.include_router(_commands(session))

    @app.exception_handler(HTTPException)
    def bad_request(_: Request, error: HTTPException) -> Response:
        return refused(error.status_code, error.detail)

    @app.exception_handler(Refusal)
    def refusal(_: Request, error: Refusal) -> Response:
        return refused(409, str(error))

    @app.exception_handler(InputError)
    def bad_input(_: Request, error: InputError) -> Response:
        return refused(422, f"{error.place}: {error.cause} {error.remedy}")

    return Guards(app, token)


def _page(session: Session) -> APIRouter:
    router, files = APIRouter(), {file.name: file for file in _PAGE.glob("*") if file.suffix in _MEDIA_TYPES}

    @router.get("/")
    async def index() -> Response:
        return FileResponse(_PAGE / "index.html")

    @router.get("/page/{name}")
    async def file(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return FileResponse(files[name], media_type=_MEDIA_TYPES[files[name].suffix])

    @router.get("/api/report")
    async def report() -> Response:
        path = session.board.latest.report
        if path is None or not path.is_file():
            raise HTTPException(404, "This run has no report yet.")
        return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})

    return router


def _reading(session: Session, streams: Streams) -> APIRouter:
    router = APIRouter()

    @router.get("/health")
    async def health() -> Response:
        return _health(session.board.latest)

    @router.get("/api/view")
    def view() -> Response:
        return JSONResponse(view_of(session.board.latest))

    @router.get("/api/events")
    async def events() -> Response:
        return _EventStream(streams)

    @router.get("/api/orders")
    def orders(request: Request) -> Response:
        query = _valid(lambda: OrdersQuery.model_validate(dict(request.query_params)))
        posting = session.board.latest
        if (rows := posting.orders) is None:
            raise Refusal(_NOT_NOW.get(posting.status.phase, _NOT_NOW["preparing"]))
        if query.status:
            rows = rows[rows["status"] == query.status]
        if query.since:
            rows = rows[rows["settled"].isna() | (rows["settled"] >= query.since)]
        return JSONResponse(orders_view(rows))

    @router.get("/api/steps/{step}")
    def recorded_step(step: str) -> Response:
        recorded: Recorded = _able(session, "seek")
        if not (step.isascii() and step.isdecimal() and len(step) < 10):
            raise HTTPException(422, "A step is a whole number, counted from 0.")
        return JSONResponse(recorded.seek(int(step)))

    return router


def _commands(session: Session) -> APIRouter:
    """Each waits for the session on a worker thread, so that streams and /health go on meanwhile."""
    router = APIRouter()

    @router.post("/api/pace")
    async def pace(request: Request) -> Response:
        body = await _body(request, PaceRequest)
        paced: Paced = _able(session, "pace")
        await run_in_threadpool(paced.pace, body)
        return JSONResponse({"version": session.board.latest.version})

    @router.post("/api/actions")
    async def act(request: Request) -> Response:
        actions = await _actions(request)
        operated: Operated = _able(session, "act")
        await run_in_threadpool(operated.act, *actions)
        return JSONResponse({"version": session.board.latest.version})

    @router.post("/api/what-if")
    async def what_if(request: Request) -> Response:
        body = await _body(request, WhatIfRequest)
        operated: Operated = _able(session, "what_if")
        return JSONResponse(await run_in_threadpool(operated.what_if, body.actions))

    return router


def _able(session: Session, name: str) -> Any:
    """The session, if its mode has this method and its phase allows it."""
    status = session.board.latest.status
    if name not in ALLOWED[status.mode]:
        raise Refusal(f"That is not possible in {status.mode} mode.")
    if status.mode != "recorded" and status.phase in _NOT_NOW:
        raise Refusal(_NOT_NOW[status.phase])
    return session


async def _body(request: Request, model: type[Body]) -> Body:
    try:
        body = await request.body()
    except ClientDisconnect:
        raise HTTPException(400, "The request was broken off.") from None
    return _valid(lambda: model.model_validate_json(body))


def _valid(validate: Callable[[], Body]) -> Body:
    try:
        return validate()
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))[:100] or "the request"
        raise HTTPException(422, f"{place}: {reason_of(first)}.") from None


async def _actions(request: Request) -> list[ActionRequest]:
    """One action, or several under `actions`."""
    if (await _body(request, _AnyActions)).actions is None:
        return [await _body(request, ActionRequest)]
    return (await _body(request, ActionsRequest)).actions


class _AnyActions(BaseModel):
    actions: Any = None


def _health(posting: Posting) -> Response:
    """Open to all, so it says nothing about the grid."""
    status = posting.status
    verdict = "failed" if status.phase == "failed" else "degraded" if status.problems else "ok"
    last_step = posting.state["time"] if posting.state else None
    body = {"status": verdict, "mode": status.mode, "phase": status.phase, "last_step": last_step}
    return JSONResponse(body, 503 if verdict == "failed" else 200)


class _EventStream(StreamingResponse):
    def __init__(self, streams: Streams) -> None:
        self._streams, self._events = streams, streams.events()
        super().__init__(self._events, media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._streams.open >= MOST_STREAMS:
            refusal = refused(503, f"{MOST_STREAMS} consoles are open already. Close one.")
            return await refusal(scope, receive, send)
        self._streams.open += 1
        try:
            return await super().__call__(scope, receive, send)
        finally:
            self._streams.open -= 1
            await self._events.aclose()
