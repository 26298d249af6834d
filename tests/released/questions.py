"""What is read back through REST from a simulated shift's records."""

from typing import NamedTuple

from tests.released.simulated_shift import STATIONS, U1


class Question(NamedTuple):
    path: str
    shows: str
    """Something that the shift stored, without which the recorded answer would prove nothing."""
    keep: tuple[str, ...] = ()
    """Of a live view, the keys that hold records, at any depth. The rest is wording and the plant's state."""
    is_restored: bool = True
    """False for orders that a restore leaves out on purpose."""
    may_grow: bool = False


def questions(shift):
    period = f"since={shift['since']}&until={shift['until']}"
    tags = (
        "tag=ridge/units/U1/power_w&tag=ridge/units/U1/current_step&tag=prairie/units/C1/speed&tag=mine/units/N1/flow"
    )
    token = ("id", "name", "role", "stations", "state")
    limit = ("subject", "key", "value", "level", "limit", "deadband")
    signed = ("chosen", "by", "at", "reason")
    return [
        Question("people", "Simulated Opérateur"),
        Question("tokens", "simulated revoked", (*token, "created_at", "created_by", "expires_at", "revoked_at")),
        Question("certificates", "Simulated PLC", ("plcs",)),
        Question(f"audit?limit=500&{period}", "a pocket valve leaks, 5 € «part»"),
        Question(U1, "a pocket valve leaks", ("enabled", "disabled", "tuning_version")),
        Question(f"{U1}/model", "checked against the report", ("model", "tuning_set", "chosen", "approved")),
        Question("stations/ridge/units/U3/model", "as built", signed),
        Question(f"{U1}/runs?before={shift['lock']['run']}", "from the report"),
        Question(f"{U1}/tunings", "after the survey"),
        Question(f"{U1}/tunings/1", "checked against the report"),
        Question(f"alarms/journal?limit=500&{period}", "gas control knows"),
        Question("stations/ridge/alarms/settings", "link_lost", (*limit, "priority", "on_delay_s", "off_delay_s")),
        Question(f"history?{tags}&{period}", "ridge/units/U1/power_w"),
        Question(f"history?{tags}&{period}&step_s=60", "ridge/units/U1/power_w"),
        Question(f"history?{tags}&{period}&step_s=600", "ridge/units/U1/power_w"),
        Question("stations/ridge/history/tags", "power_w", ("tag", "subject", "name", "kind"), may_grow=True),
        *(Question(f"stations/{each}/file/versions?before=3", "keep the history") for each in STATIONS),
        Question("stations/mine/file/versions?before=5", "and forward again"),
        Question("stations/ridge/file/versions/2", "keep_alarms"),
        Question("stations/ridge/file/uploads", "draft.toml"),
        Question("stations/prairie/units/C1/evaluations", "simulated-export.csv"),
        Question(f"stations/prairie/units/C1/evaluations/{shift['evaluation']}/result.csv", "2026-01-01"),
        Question("stations/prairie/facility", "stays at rest", ("asked",), is_restored=False),
        Question("stations/ridge/dispatch", "overhaul", ("mode", "chosen", "setpoint_kg_s", "service")),
        Question("stations/mine/selector", "oil change", ("unavailable", "fixed_list")),
        Question("stations/mine/selector/schedules", "new shift times"),
        Question("stations/mine/selector/fits", "fits the history"),
    ]


def answer(api, path, keep=()):
    response = api.get(path)
    assert response.status_code == 200, f"{path}: {response.text}"
    document = response.json() if "json" in response.headers["content-type"] else response.text
    return _only(document, keep) if keep else document


def _only(document, keys):
    if isinstance(document, list):
        items = [_only(each, keys) for each in document if isinstance(each, dict | list)]
        return items if any(items) else []
    document = {key: each for key, each in document.items() if key not in ("values", "readings")}  # of the last scan
    inner = {key: _only(each, keys) for key, each in document.items() if isinstance(each, dict | list)}
    return {key: each if key in keys else inner[key] for key, each in document.items() if key in keys or inner.get(key)}
