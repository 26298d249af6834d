"""Every failure as an answer: an RFC 9457 problem document for programs, a page for people."""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.middleware.body_limit import MAX_BODY_SIZE_SCOPE_KEY
from starlette.responses import RedirectResponse, Response

from app import errors
from app.operations.people.throttle import TooManyAttemptsError
from app.web.auth.access import NotSignedInError, api_routes, is_under, route_path
from app.web.rendering.templates import render
from app.web.routing.patterns import in_words

MEDIA_TYPE = "application/problem+json"
_MAX_FIELD_ERRORS = 20
_FOR_PROGRAMS = ("/api", "/ui", "/healthz", "/readyz", "/openapi.json", "/static")
_STATUS: dict[type, int] = {
    NotSignedInError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.RefusedError: 409,
    errors.ChangedMeanwhileError: 412,
    errors.InputError: 422,
    errors.NoSolutionError: 422,
    TooManyAttemptsError: 429,
    errors.UnavailableError: 503,
    errors.CrossheadError: 500,
}
_PAGE_TITLES = {
    401: "Not signed in",
    403: "Not allowed",
    404: "Page not found",
    409: "Refused",
    422: "Check what you entered",
    500: "Something went wrong",
    503: "Not available just now",
}


class FieldError(BaseModel):
    location: str = Field(description="`body`, `query`, `path` or `header`.", examples=["body"])
    field: str = Field(description="Dotted where nested; empty for the body as a whole.", examples=["duration_s"])
    detail: str = Field(examples=["Input should be greater than 0"])


class Problem(BaseModel):
    """An RFC 9457 problem document."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(description="The name of the status code.", examples=["Conflict"])
    status: int = Field(examples=[409])
    detail: str = Field(description="The cause, as a sentence to show to a person.", examples=["U1 is stopped."])
    instance: str = Field(description="The path that was asked for.", examples=["/api/v1/stations/ridge/units/U1/lock"])
    errors: list[FieldError] = Field([], description="Present when the request does not fit its schema.")


def handle_errors(app: FastAPI) -> None:
    for kind in (errors.CrossheadError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, answer_error)


def status_of(error: errors.CrossheadError) -> int:
    return next(_STATUS[kind] for kind in type(error).__mro__ if kind in _STATUS)


async def answer_error(request: Request, error: Exception) -> Response:
    fields: list[FieldError] = []
    headers: dict[str, str] = {}
    if isinstance(error, errors.CrossheadError):
        status, detail, headers = status_of(error), str(error), headers_for(request, error)
    elif isinstance(error, RequestValidationError):
        fields = [_field_error(request, each) for each in error.errors()[:_MAX_FIELD_ERRORS]]
        status, detail = 422, " ".join(f"{each.field or each.location}: {each.detail}." for each in fields)
    elif isinstance(error, HTTPException):
        status, headers = error.status_code, dict(error.headers or {})
        if status == 405:
            headers["Allow"] = _allowed_methods(request)
        detail = _plain_words(request, error, headers)
    else:
        status, detail = 500, "Crosshead met an error that it did not expect. The server's log has the details."

    for_a_plot = request.headers.get("accept") == "application/json"
    if for_a_plot or any(is_under(request, prefix) for prefix in _FOR_PROGRAMS):
        return problem_response(request, status, detail, headers, fields)
    if status == 401 and _is_navigation(request):
        return RedirectResponse(_sign_in_url(request), 303)
    title = _PAGE_TITLES.get(status, HTTPStatus(status).phrase)
    page = render(request, "error.html", status_code=status, status=status, title=title, detail=detail)
    page.headers.update(headers)
    return page


def problem_response(
    request: Request,
    status: int,
    detail: str,
    headers: Mapping[str, str] | None = None,
    fields: Sequence[FieldError] = (),
) -> Response:
    problem = Problem.model_construct(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        detail=detail,
        instance=quote(request.scope["path"]),
        errors=list(fields),
    )
    # json.dumps escapes what UTF-8 cannot carry, such as half a surrogate pair quoted from the request.
    return Response(json.dumps(problem.model_dump(exclude_defaults=True)), status, headers, MEDIA_TYPE)


def _field_error(request: Request, error: Mapping[str, Any]) -> FieldError:
    """The value that was sent is left out: it may be NaN, huge, or a password."""
    location, *path = error["loc"]
    detail = str(error["msg"]).removeprefix("Value error, ").rstrip(".")
    if error["type"] == "json_invalid" and path and isinstance(path[0], int):
        path, detail = [], f"Not valid JSON at character {path[0]} ({error.get('ctx', {}).get('error', detail)})"
    elif error["type"] == "string_pattern_mismatch":
        detail = in_words(error["ctx"]["pattern"])
    elif location == "body" and not path and "json" not in request.headers.get("content-type", ""):
        detail = "Send a JSON object with the header `Content-Type: application/json`"
    return FieldError.model_construct(location=location, field=".".join(map(str, path))[:200], detail=detail)


def headers_for(request: Request, error: errors.CrossheadError) -> dict[str, str]:
    if isinstance(error, TooManyAttemptsError):
        return {"Retry-After": str(error.retry_after_s)}
    if isinstance(error, errors.UnavailableError):
        return {"Retry-After": "5"}
    if not isinstance(error, NotSignedInError):
        return {}
    if not is_under(request, "/api"):
        return {"WWW-Authenticate": 'Cookie realm="Crosshead"'}
    invalid = ', error="invalid_token"' if "authorization" in request.headers else ""
    return {"WWW-Authenticate": f'Bearer realm="Crosshead"{invalid}'}


def _plain_words(request: Request, error: HTTPException, headers: Mapping[str, str]) -> str:
    if error.status_code == 404 and error.detail == HTTPStatus.NOT_FOUND.phrase:
        return "There is nothing at this address."
    if error.status_code == 405:
        return f"This address takes {headers['Allow']}, not {request.method}."
    if error.status_code == 413 and (limit := request.scope.get(MAX_BODY_SIZE_SCOPE_KEY)):
        return f"The request's body is larger than the {limit:,} bytes that this address takes."
    return str(error.detail)


def _allowed_methods(request: Request) -> str:
    """Of every route at this path: the router names those of the first only."""
    routes = [route for route in api_routes(request.app) if route.path_regex.match(route_path(request))]
    return ", ".join(sorted({method for route in routes for method in route.methods or ()})) or "GET, HEAD"


def _is_navigation(request: Request) -> bool:
    """A script would follow a redirect unseen, and take the sign-in page for its answer."""
    headers = request.headers
    from_script = headers.get("sec-fetch-dest", "document") != "document" or "hx-request" in headers
    return request.method == "GET" and not from_script and "text/event-stream" not in headers.get("accept", "")


def _sign_in_url(request: Request) -> str:
    query = request.scope["query_string"].decode("latin-1")
    target = quote(route_path(request)) + (f"?{query}" if query else "")
    return "/sign-in" if target == "/" else f"/sign-in?{urlencode({'next': target})}"
