"""An OpenAPI document, arranged for reading: routes by topic, fields as table rows, and an example of each body."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

Schema = Mapping[str, Any]

_LIMITS = {
    "exclusiveMinimum": "above {}",
    "minimum": "at least {}",
    "exclusiveMaximum": "below {}",
    "maximum": "at most {}",
    "minLength": "{} or more characters",
    "maxLength": "at most {} characters",
    "minItems": "{} or more items",
    "maxItems": "at most {} items",
}
_PLACEHOLDERS = {"date-time": "2026-01-15T06:30:00Z", "string": "", "integer": 0, "number": 0.0, "boolean": False}


@dataclass(frozen=True)
class Field:
    name: str
    type: str
    model: str | None  # the schema that `type` mentions, to link to
    required: bool
    description: str
    example: str
    location: str = ""  # of a parameter: "path" or "query"


@dataclass(frozen=True)
class Payload:
    media_type: str
    type: str
    model: str | None
    fields: list[Field]
    example: str  # JSON text


@dataclass(frozen=True)
class Route:
    id: str
    method: str
    path: str
    summary: str
    description: str
    roles: list[str]  # empty where no token is needed
    parameters: list[Field]
    body: Payload | None
    status: str
    answer: Payload | None
    problems: list[str]


class Reference:
    def __init__(self, document: Schema) -> None:
        self._schemas: Mapping[str, Schema] = document["components"]["schemas"]
        self.description: str = document["info"].get("description", "")
        self.topics: dict[str, list[Route]] = {}
        self.problems: dict[str, str] = {}
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                topic = operation.get("tags", ["Other"])[0]
                self.topics.setdefault(topic[:1].upper() + topic[1:], []).append(self._route(path, method, operation))
        self.topics = dict(sorted(self.topics.items(), key=lambda topic: _rank(topic[1][0].path)))
        self.problems = dict(sorted(self.problems.items()))
        self.models = {
            name: (schema.get("description", ""), self._fields(schema))
            for name, schema in sorted(self._schemas.items())
            if "properties" in schema
        }

    def example(self, schema: Schema, within: frozenset[str] = frozenset()) -> Any:
        """The schema's own example where it has one, else a value of the right shape."""
        for key in ("examples", "enum"):
            if schema.get(key):
                return schema[key][0]
        if "const" in schema:
            return schema["const"]
        if name := _referred(schema):
            return None if name in within else self.example(self._schemas[name], within | {name})
        if choices := _choices(schema):
            return self.example(choices[0], within)
        if "properties" in schema:
            return {key: self.example(each, within) for key, each in schema["properties"].items()}
        if schema.get("type") == "array":
            items = [self.example(each, within) for each in schema.get("prefixItems") or [schema.get("items", {})]]
            return [item for item in items if item is not None]
        if schema.get("type") == "object":
            values = schema.get("additionalProperties")
            return {"key": self.example(values, within)} if isinstance(values, Mapping) else {}
        placeholder = _PLACEHOLDERS.get(schema.get("format", ""), _PLACEHOLDERS.get(schema.get("type", "")))
        return schema.get("default", schema.get("minimum", placeholder))

    def _route(self, path: str, method: str, operation: Schema) -> Route:
        responses = operation["responses"]
        status = min(responses)
        problems = [code for code in responses if code.isdigit() and code >= "400"]
        self.problems.update({code: responses[code]["description"] for code in problems})
        return Route(
            id=operation["operationId"],
            method=method.upper(),
            path=path,
            summary=operation.get("summary", ""),
            description=operation.get("description", ""),
            roles=operation.get("x-roles", []),
            parameters=[
                self._field(each["name"], {**each, **each["schema"]}, each.get("required", False), each["in"])
                for each in operation.get("parameters", [])
                if each["in"] != "header"  # a command tried by hand needs no idempotency key
            ],
            body=self._payload(operation.get("requestBody", {})),
            status=status,
            answer=self._payload(responses[status]),
            problems=problems,
        )

    def _payload(self, holder: Schema) -> Payload | None:
        for media_type, content in holder.get("content", {}).items():
            schema = content.get("schema", {})
            model = self._model(schema)
            given = [each["value"] for each in content.get("examples", {}).values()]
            example = given[0] if given else content.get("example", self.example(schema))
            text = "" if example is None else json.dumps(example, indent=2, ensure_ascii=False)
            fields = self._fields(self._schemas[model]) if model else []
            return Payload(media_type, self._type(schema), model, fields, text)
        return None

    def _fields(self, schema: Schema) -> list[Field]:
        required = schema.get("required", ())
        return [self._field(name, each, name in required) for name, each in schema.get("properties", {}).items()]

    def _field(self, name: str, schema: Schema, required: bool, location: str = "") -> Field:
        limits = ", ".join(_limits(schema))
        notes = [schema.get("description", ""), f"{limits.capitalize()}." if limits else ""]
        if schema.get("default") not in (None, "", []):
            notes.append(f"Default `{json.dumps(schema['default'])}`.")
        example = str(schema["examples"][0]) if isinstance(schema.get("examples"), list) else ""
        description = " ".join(filter(None, notes))
        return Field(name, self._type(schema), self._model(schema), required, description, example, location)

    def _type(self, schema: Schema) -> str:
        if name := _referred(schema):
            return name if "properties" in self._schemas[name] else self._type(self._schemas[name])
        if "enum" in schema or "const" in schema:
            return " | ".join(map(json.dumps, schema.get("enum") or [schema["const"]]))
        if choices := _choices(schema):
            return " | ".join(map(self._type, choices))
        if schema.get("type") == "array":
            return f"list of {self._type(schema['items'])}" if "items" in schema else "list"
        if isinstance(schema.get("additionalProperties"), Mapping):
            return f"map of {self._type(schema['additionalProperties'])}"
        return "date-time" if schema.get("format") == "date-time" else str(schema.get("type", "any"))

    def _model(self, schema: Schema) -> str | None:
        if name := _referred(schema):
            return name if "properties" in self._schemas[name] else None
        inner = [*_choices(schema), schema.get("items"), schema.get("additionalProperties")]
        return next(filter(None, (self._model(each) for each in inner if isinstance(each, Mapping))), None)


def _rank(path: str) -> tuple[bool, str]:
    """The plant comes before the server, and a whole before its parts."""
    return "/stations" not in path, path


def _referred(schema: Schema) -> str:
    return str(schema.get("$ref", "")).rpartition("/")[2]


def _choices(schema: Schema) -> list[Schema]:
    return list(schema.get("anyOf") or schema.get("oneOf") or [])


def _limits(schema: Schema) -> Iterator[str]:
    for each in (schema, *_choices(schema)):
        yield from (words.format(f"{each[key]:,.12g}") for key, words in _LIMITS.items() if key in each)
