"""The OpenAPI document: FastAPI's own, with the token, the roles and the problem documents added to each route."""

import threading
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from app.web.auth.access import Rule, api_routes, rule_of
from app.web.middleware.idempotency import HEADER, KEY_PATTERN
from app.web.middleware.reviews import WARNINGS_HEADER, DryRun
from app.web.routing.problems import MEDIA_TYPE, Problem
from app.web.routing.schema_names import SCHEMAS, add_schema, make_titles_unique

_PROBLEMS = {
    "400": "The request cannot be read, or names a host that is not this server's.",
    "401": "The token is missing, unknown, expired or revoked.",
    "403": "The token's role or stations do not allow this.",
    "404": "Something that the request names does not exist.",
    "409": "The present state forbids the command.",
    "412": "What the command would replace has changed since the `If-Match` was given out.",
    "413": "The body is too large.",
    "422": "A parameter or the body is wrong, or the physics has no answer for it.",
    "429": "The token has gone over its rate limit. `Retry-After` says how long to wait.",
    "503": "The database or Redis cannot be reached just now.",
    "default": "Any other failure.",
}
_IDEMPOTENCY_KEY = {
    "name": HEADER,
    "in": "header",
    "required": False,
    "description": (
        "For 24 hours, the same key and request from this token get the first answer, with `Idempotent-Replayed: "
        "true`, and do not run again. The same key with another request gets 422. A repeat waits up to 10 s for a "
        "first request that still runs, and then gets 409. After a 503 for which nothing was stored, it runs."
    ),
    "schema": {"type": "string", "pattern": KEY_PATTERN},
}
_REVIEW_PARAMETERS = [
    {
        "name": "dry_run",
        "in": "query",
        "required": False,
        "description": "Answer 202 with the old and new values, the warnings and an `etag`, and change nothing.",
        "schema": {"type": "boolean", "default": False},
    },
    {
        "name": "If-Match",
        "in": "header",
        "required": False,
        "description": "The `ETag` of a dry run or of your last command. Refused (412) if somebody changed that since.",
        "schema": {"type": "string"},
    },
]
_REVIEW_HEADERS = {
    "ETag": {"description": "Of what the command has stored, for the next `If-Match`.", "schema": {"type": "string"}},
    WARNINGS_HEADER: {"description": "A JSON list of sentences, if there are any.", "schema": {"type": "string"}},
}
# What many routes have in their path, with an example from the demo.
_PATH_PARAMETERS = {
    "station": ("A station's id.", "ridge"),
    "unit": ("A unit's id in the station file.", "U1"),
    "step": ("A load step, counted from 1.", 4),
}
_building = threading.Lock()  # FastAPI fills caches as it goes, and fails if another thread fills them meanwhile


def describe(app: FastAPI) -> dict[str, Any]:
    with _building:
        if app.openapi_schema is None:
            app.openapi_schema = _document(app)
        return app.openapi_schema


def _document(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    components = document.setdefault("components", {})
    schemas = components.setdefault("schemas", {})
    for model in (Problem, DryRun):  # before anything refers to them
        add_schema(document, model)
    make_titles_unique(schemas)
    for method, path, _ in app.state.reviewed:
        if operation := document["paths"].get(path, {}).get(method.lower()):
            _add_review(operation)
    for route in api_routes(app):
        for method in route.methods or ():
            if operation := document["paths"].get(route.path_format, {}).get(method.lower()):
                _complete(operation, method, rule_of(route))
                _describe_parameters(operation.get("parameters", []), route.path_format or "")

    components["securitySchemes"] = {
        "token": {"type": "http", "scheme": "bearer", "description": "From `crosshead token create`."}
    }
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    return document


def _add_review(operation: dict[str, Any]) -> None:
    operation.setdefault("parameters", []).extend(_REVIEW_PARAMETERS)
    responses = operation["responses"]
    for status in responses.keys() & {"200", "201"}:
        responses[status]["headers"] = _REVIEW_HEADERS
    dry_run = {"application/json": {"schema": {"$ref": SCHEMAS + "DryRun"}}}
    responses["202"] = {"description": "A dry run: nothing was changed.", "content": dry_run}
    responses["412"] = {"description": _PROBLEMS["412"]}


def _complete(operation: dict[str, Any], method: str, rule: Rule) -> None:
    statuses = {"default"}
    operation["security"] = []
    if rule.right is not None:
        operation["security"] = [{"token": []}]
        operation["x-roles"] = [role.value for role in rule.roles]
        statuses |= {"401", "403", "429", "503"}
    if method != "GET":
        operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
    if "parameters" in operation:
        statuses |= {"404", "422"}
    if "requestBody" in operation:
        statuses |= {"400", "413", "422"}
    if method != "GET" or "parameters" in operation:
        statuses.add("409")
    responses = operation["responses"]
    responses.pop("422", None)
    for status in statuses:
        responses.setdefault(status, {"description": _PROBLEMS[status]})
    for status, response in responses.items():
        if status >= "400":
            response["content"] = {MEDIA_TYPE: {"schema": {"$ref": SCHEMAS + "Problem"}}}
    operation["responses"] = dict(sorted(responses.items()))


def _describe_parameters(parameters: list[dict[str, Any]], path: str) -> None:
    parameters.sort(key=lambda each: (each["in"] != "path", path.find(f"{{{each['name']}}}")))
    for parameter in parameters:
        if parameter["in"] == "path" and parameter["name"] in _PATH_PARAMETERS:
            description, example = _PATH_PARAMETERS[parameter["name"]]
            parameter.setdefault("description", description)
            parameter["schema"].setdefault("examples", [example])
