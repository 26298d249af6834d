"""Find what would break a client of one OpenAPI document under a later one. Schema names and wording are free."""

import math

_NOT_PUBLIC = "/api/v1/demo"
_LOWER = ("minLength", "minItems", "minProperties")
_UPPER = ("maxLength", "maxItems", "maxProperties")
_FIXED = ("pattern", "format", "multipleOf")
# A schema with any other keyword is reported, rather than passed without being understood.
_KNOWN = {
    *(*_LOWER, *_UPPER, *_FIXED, "minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"),
    *("type", "enum", "const", "default", "required", "properties", "additionalProperties", "propertyNames"),
    *("items", "prefixItems", "title", "description", "examples", "deprecated", "readOnly", "contentMediaType"),
    "discriminator",
}


def route_breaks(old, new):
    comparison = _Comparison(old, new)
    for name, scheme in old.get("components", {}).get("securitySchemes", {}).items():
        later = new.get("components", {}).get("securitySchemes", {}).get(name, {})
        if any(scheme.get(key) != later.get(key) for key in ("type", "scheme")):
            yield f"the security scheme {name} has changed"
    for path, operations in old["paths"].items():
        for method, operation in () if path.startswith(_NOT_PUBLIC) else operations.items():
            where = f"{method.upper()} {path}"
            if later := new["paths"].get(path, {}).get(method):
                yield from comparison.operation(operation, later, where)
            else:
                yield f"{where} is gone"


class _Comparison:
    def __init__(self, old, new):
        self._old, self._new = old, new
        self._within = []

    def operation(self, old, new, where):
        if old["operationId"] != new.get("operationId"):
            yield f"{where} is no longer the operation {old['operationId']}"
        if new.get("security") and not any(way in new["security"] for way in old.get("security") or [{}]):
            yield f"{where} asks for other credentials"
        if shut_out := set(old.get("x-roles", ())) - set(new.get("x-roles", old.get("x-roles", ()))):
            yield f"{where} no longer admits {sorted(shut_out)}"
        yield from self._parameters(old, new, where)
        body, later = old.get("requestBody", {}), new.get("requestBody", {})
        if later.get("required") and not body.get("required"):
            yield f"{where} now requires a body"
        yield from self._content(body, later, f"{where} body", sent=True)
        for status, response in old["responses"].items():
            if status in new["responses"]:
                yield from self._content(response, new["responses"][status], f"{where} {status}", sent=False)
            else:
                yield f"{where} {status} is gone"

    def _parameters(self, old, new, where):
        before, after = ({f"{p['in']} {p['name']}": p for p in each.get("parameters", ())} for each in (old, new))
        for name, parameter in before.items():
            if name in after:
                yield from self._schema(parameter["schema"], after[name]["schema"], f"{where} {name}", sent=True)
            else:
                yield f"{where} {name} is gone"
        for name, parameter in after.items():
            if parameter.get("required") and not before.get(name, {}).get("required"):
                yield f"{where} {name} is now required"

    def _content(self, old, new, where, sent):
        for media, content in old.get("content", {}).items():
            if media in new.get("content", {}):
                yield from self._schema(content.get("schema", {}), new["content"][media].get("schema", {}), where, sent)
            else:
                yield f"{where} as {media} is gone"

    def _schema(self, old, new, where, sent):
        """What a client `sent` must still be accepted. What it gets must still be what it expects."""
        pair = (id(old), id(new), sent)
        if pair in self._within:  # a schema that holds itself
            return []
        self._within.append(pair)
        found = list(self._alternatives(old, new, where, sent))
        self._within.pop()
        return found

    def _alternatives(self, old, new, where, sent):
        before, after = _choices(old, self._old), _choices(new, self._new)
        if sent and isinstance(old, dict) and isinstance(new, dict) and old.get("default") != new.get("default"):
            yield f"{where} had the default {old.get('default')!r} and has {new.get('default')!r}"
        for choice in () if sent else after:
            if not any(_is_within(choice, each) for each in before):
                yield f"{where} may now be {choice.get('type', 'anything')}"
        for choice in before:
            if sent or choice.get("type") != "null":
                kin = [each for each in after if (_is_within(choice, each) if sent else _is_within(each, choice))]
                gone = [f"{where} is no longer {choice.get('type', 'anything')}"]
                yield from min((list(self._choice(choice, each, where, sent)) for each in kin), key=len, default=gone)

    def _choice(self, old, new, where, sent):
        for keyword in sorted((old.keys() | new.keys()) - _KNOWN):
            yield f"{where} uses {keyword}, which this comparison does not know"
        before, after = _values(old), _values(new)
        if after is not None and (lost := [each for each in before or () if each not in after]):
            yield f"{where} has lost the values {lost}"
        if sent:
            yield from _narrowings(old, new, where)
        elif "format" in old and old["format"] != new.get("format"):
            yield f"{where} is no longer of the format {old['format']}"
        yield from self._fields(old, new, where, sent)
        for key in ("items", "additionalProperties", "propertyNames") if sent else ("items", "additionalProperties"):
            inner = old.get(key, True), new.get(key, True)
            if any(isinstance(each, dict) for each in inner) or (sent and inner == (True, False)):
                yield from self._schema(*inner, f"{where}[{key}]", sent)
        before, after = old.get("prefixItems", ()), new.get("prefixItems", ())
        if len(before) != len(after):
            yield f"{where} had {len(before)} fixed items and has {len(after)}"
        for at, pair in enumerate(zip(before, after, strict=False)):
            yield from self._schema(*pair, f"{where}[{at}]", sent)

    def _fields(self, old, new, where, sent):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self._schema(field, new["properties"][name], f"{where}.{name}", sent)
            else:
                yield f"{where}.{name} is gone"
        before, after = set(old.get("required", ())), set(new.get("required", ()))
        for name in sorted(after - before if sent else (before - after) & new.get("properties", {}).keys()):
            yield f"{where}.{name} {'is now required' if sent else 'may now be missing'}"


def _choices(schema, document):
    """The schema as plain alternatives, each of at most one type."""
    if isinstance(schema, bool):
        return [{}] if schema else []
    rest = {key: value for key, value in schema.items() if key not in ("$ref", "anyOf", "oneOf")}
    if "$ref" in schema:
        inner = [document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]]
    elif isinstance(schema.get("type"), list):
        inner = [{"type": kind} for kind in rest.pop("type")]
    elif not (inner := schema.get("anyOf") or schema.get("oneOf")):
        return [schema]
    return [choice | rest for each in inner for choice in _choices(each, document)]


def _is_within(narrow, wide):
    kinds = narrow.get("type"), wide.get("type")
    return kinds[1] in (None, kinds[0]) or kinds == ("integer", "number")


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _narrowings(old, new, where):
    if _values(old) is None and _values(new) is not None:
        yield f"{where} now takes only {_values(new)}"
    narrowed = [
        *(key for key in _LOWER if new.get(key, 0) > old.get(key, 0)),
        *(key for key in _UPPER if new.get(key, math.inf) < old.get(key, math.inf)),
        *(key for key in _FIXED if key in new and new[key] != old.get(key)),
        *(key for key, sign in (("minimum", 1), ("maximum", -1)) if _bound(new, key, sign) > _bound(old, key, sign)),
    ]
    for key in narrowed:
        yield f"{where} has a narrower {key}"


def _bound(schema, key, sign):
    """Greater for a tighter bound."""
    bounds = ((key, False), (f"exclusive{key.capitalize()}", True))
    return max(((sign * schema[name], is_open) for name, is_open in bounds if name in schema), default=(-math.inf,))
