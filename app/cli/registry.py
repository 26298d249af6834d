"""Every command, in the order of `crosshead --help`."""

from app.cli import check, init, schema, serve
from app.cli.admin import backup, token, user
from app.cli.imports import group as imports
from app.cli.machines import dispatch, evaluate, point, rundown, steps
from app.cli.networks import network, select, simulate
from app.cli.plc import browse, fallback, plc_code, trust

COMMANDS = (
    backup.register,
    browse.register,
    check.register,
    dispatch.register,
    evaluate.register,
    fallback.register,
    imports.register,
    init.register,
    network.register,
    plc_code.register,
    point.register,
    rundown.register,
    schema.register,
    select.register,
    serve.register,
    simulate.register,
    steps.register,
    token.register,
    trust.register,
    user.register,
)
