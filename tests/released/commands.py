"""The `crosshead` command as scripts see it: its arguments and flags, exit statuses and `--json` keys."""

import contextlib
import enum
import json
import re
import shlex
import shutil
import typing

import typer

from app.cli.main import _commands
from tests.released.documents import shape, shape_losses, value_losses
from tests.support.paths import ROOT
from tests.support.running.command import crosshead


def command_tree():
    """By command: its arguments in order, and its flags under each of their spellings."""
    tree, waiting = {}, [("crosshead", typer.main.get_command(_commands()))]
    for name, command in waiting:
        waiting += [(f"{name} {word}", inner) for word, inner in getattr(command, "commands", {}).items()]
        options = [each for each in command.params if each.param_type_name == "option"]
        tree[name] = {
            "arguments": [_parameter(each) for each in command.params if each not in options],
            "flags": {flag: _parameter(each) for each in options for flag in (*each.opts, *each.secondary_opts)},
        }
    return tree


def _parameter(parameter):
    kind, choices = parameter.type_descriptor.annotation, None
    if typing.get_origin(kind) is list:
        (kind,) = typing.get_args(kind)
    if typing.get_origin(kind) is typing.Literal:
        kind, choices = str, list(typing.get_args(kind))
    elif issubclass(kind, enum.Enum):
        kind, choices = str, [member.value for member in kind]
    variables = parameter.envvar or []
    described = {
        "type": {"Path": "str"}.get(kind.__name__, kind.__name__),
        "required": parameter.required,
        "default": json.loads(json.dumps(parameter.default, default=str)),
        "multiple": parameter.multiple or parameter.nargs == -1,
        "choices": choices,
        "min": parameter.min,
        "max": parameter.max,
        "variables": [variables] if isinstance(variables, str) else list(variables),
    }
    return {key: value for key, value in described.items() if not (value is None or value is False or value == [])}


def command_breaks(old, new):
    for name, command in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        before, after = (
            {f"argument {at}": each for at, each in enumerate(tree["arguments"], 1)} | tree["flags"]
            for tree in (command, new[name])
        )
        for flag, parameter in before.items():
            changes = _parameter_breaks(parameter, after[flag]) if flag in after else ["is gone"]
            yield from (f"{name} {flag} {change}" for change in changes)
        for flag, parameter in after.items():
            if parameter.get("required") and not before.get(flag, {}).get("required"):
                yield f"{name} {flag} is now required"


def _parameter_breaks(old, new):
    if old["type"] != new["type"] and (old["type"], new["type"]) != ("int", "float"):
        yield f"took {old['type']} and takes {new['type']}"
    if not old.get("required") and old.get("default") != new.get("default"):
        yield f"had the default {old.get('default')!r} and has {new.get('default')!r}"
    if old.get("multiple") and not new.get("multiple"):
        yield "can no longer be repeated"
    if "choices" in new and not ("choices" in old and set(old["choices"]) <= set(new["choices"])):
        yield f"now takes only {new['choices']}"
    for key, sign in (("min", 1), ("max", -1)):
        if key in new and not (key in old and sign * new[key] <= sign * old[key]):
            yield f"has a narrower {key}"
    for variable in old.get("variables", ()):
        if variable not in new.get("variables", ()):
            yield f"no longer reads {variable}"


def variables():
    """The `CROSSHEAD_` variables that the source names. Not all of them belong to a flag."""
    texts = (path.read_text(encoding="utf-8") for path in (ROOT / "app").rglob("*.py"))
    return sorted({name for text in texts for name in re.findall(r'"(CROSSHEAD_[A-Z_]+)"', text)})


def command_lines(stations):
    """Those of `commands.txt` among a release's station files."""
    lines = (stations / "commands.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def run_all(stations, scratch):
    """Run each command line in turn, in a copy of the station files."""
    with contextlib.chdir(shutil.copytree(stations, scratch / "stations")):
        return {line: run(line) for line in command_lines(stations)}


def run(line):
    status, out, _ = crosshead(*shlex.split(line))
    document = json.loads(out) if "--json" in line and out else {}
    output = {"status": status, "keys": shape(document)}
    if line.startswith("check") and "--connect" not in line and document:  # what the file says, and no result
        units = [{key: value for key, value in unit.items() if key != "not_checked"} for unit in document["units"]]
        output["facts"] = {"links": document["links"], "units": units}
    return output


def output_breaks(old, new):
    for line, before in old.items():
        if before["status"] != new[line]["status"]:
            yield f"{line}: exit status {new[line]['status']}, not {before['status']}"
        else:
            yield from (f"{line}: {loss}" for loss in shape_losses(before["keys"], new[line]["keys"]))
            yield from value_losses(before.get("facts", {}), new[line].get("facts", {}), f"{line}: ", rel_tol=1e-6)
